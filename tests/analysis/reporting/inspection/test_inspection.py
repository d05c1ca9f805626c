from functools import partial
from itertools import product

import numpy as np
import pytest

import locc_analysis
from locc_analysis import verify
from locc_analysis.deadline import Deadline
from locc_analysis.proving.nonlocality import (
    LowerBound,
    bound_entanglement,
    decide_irreducibility,
    examine_group,
)
from locc_circuits import InputError, StateSet, load_set, parse_set, set_from_arrays, upb

inspect_set = partial(locc_analysis.inspect_set, error_budget=0)
TILES = (*load_set("tiles").labels[:4], "|0+1+2>|0+1+2>")
ALL_CUTS = ("A|BC", "B|AC", "C|AB")


def verdicts(found):
    return found.upb, found.locally_irreducible, found.strongly_nonlocal


def every_run(found):
    return found.lower_bound.needs_entanglement, found.lower_bound.cuts, found.lower_bound.pairs


def inspected(lines, **options):
    return inspect_set(parse_set("\n".join(lines), **options))


@pytest.mark.parametrize("d", [3, 4, 5, 6])
def test_the_premise_of_the_paper(d):
    found = inspect_set(upb(d))
    assert verdicts(found) == (True, True, True)
    assert every_run(found) == (True, ALL_CUTS, 2)


@pytest.mark.parametrize(
    ("name", "d", "expected", "cuts"),
    [
        ("domino", None, (False, True, None), ("A|B",)),
        ("tiles", None, (True, True, None), ("A|B",)),
        ("pyramid", None, (True, True, None), ("A|B",)),
        ("gentiles1", 8, (True, True, None), ("A|B",)),
        ("gentiles2_4x7", None, (True, True, None), ("A|B",)),
        ("shifts", None, (True, True, False), ()),
        ("halder", None, (False, True, True), ALL_CUTS),
    ],
)
def test_published_sets(name, d, expected, cuts):
    found = inspect_set(load_set(name, d=d))
    assert verdicts(found) == expected
    assert every_run(found) == (True, cuts, max(1, len(cuts) - 1))


@pytest.mark.parametrize("k", [3, 6])
def test_generalised_shifts_on_many_qubits(k):
    angles = np.pi / 2 * np.arange(1, k) / k
    row = [[0, 1], *([np.cos(a), np.sin(a)] for a in angles)]
    row += [[-np.sin(a), np.cos(a)] for a in angles[::-1]]
    states = [[[1, 0]] * len(row), *(row[j:] + row[:j] for j in range(len(row)))]
    assert verdicts(inspect_set(set_from_arrays(states))) == (True, True, False)


def test_tiles_without_its_stopper():
    found = inspected(TILES[:4])
    assert verdicts(found) == (False, False, None)
    assert found.lower_bound == LowerBound()
    assert all(found.groups["A"].elimination.ruled_out)


def test_unused_levels_extend_a_set_but_do_not_reduce_it():
    found = inspected(TILES, dims=(4, 5))
    assert verdicts(found) == (False, True, None)
    assert [group.span for group in found.groups.values()] == [3, 3]


@pytest.mark.parametrize(("d", "is_upb"), [(1, True), (2, False)])
def test_a_party_that_holds_nothing_needs_no_entanglement(d, is_upb):
    found = inspected([state + "|0>" for state in TILES], dims=(3, 3, d))
    assert verdicts(found) == (is_upb, True, False)
    assert every_run(found) == (True, ("A|BC", "B|AC"), 1)


def test_two_sets_side_by_side():
    """Only cuts that split both are irreducible, but each that splits one needs a pair."""
    found = inspected(map("⊗".join, product(TILES, TILES)))
    assert verdicts(found) == (True, True, False)
    assert list(found.cuts.values()).count(False) == 5
    assert every_run(found) == (True, tuple(cut for cut in found.cuts if cut != "AB|CD"), 2)
    assert found.genuinely_nonlocal is False


def test_a_reducible_upb_needs_entanglement_but_not_in_every_run():
    found = inspected([*TILES, "|3>|0>", "|3>|1>", "|3>|2>"])
    assert verdicts(found) == (True, False, None)
    assert every_run(found) == (True, (), 0)
    assert found.witnesses["A|B"].subset == found.states.labels[:5]
    assert (found.lower_bound.mean_ebits, found.lower_bound.worst_ebits) == (5 / 8, 1)
    weighted = found.states.with_priors([0.02] * 5 + [0.3] * 3)
    assert bound_entanglement(weighted).probability == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("dims", "expected"),
    [((2, 2), (False, False, None)), ((1, 1), (False, False, None)), ((3, 1, 2), (False,) * 3)],
)
def test_one_state(dims, expected):
    found = inspected(["|0>" * len(dims)], dims=dims)
    assert verdicts(found) == expected
    assert (found.extension is None) == (dims == (1, 1))
    assert found.lower_bound == LowerBound()


def test_nontrivial_operators_alone_do_not_prove_reducibility():
    """Without this state, U_3 lets B and C measure together, but rule nothing out."""
    whole = upb(3)
    kept = [k for k, label in enumerate(whole.labels) if label != "A1_k0_i1_j1"]
    states = set_from_arrays([[rows[k] for rows in whole.factors] for k in kept])
    alone, together = (examine_group(states, side, (), Deadline()) for side in ("A", "BC"))
    assert (alone.operators, together.operators, together.elimination) == (1, 2, None)
    assert "none was found to eliminate" in together.doubt
    assert decide_irreducibility([alone, together]) is None
    assert bound_entanglement(states, budget=np.inf).cuts == ("C|AB",)


def test_a_near_miss_is_undecided():
    """This skewed Tiles is a UPB, but a product state is within 1e-7 of extending it."""
    found = inspected([*TILES[:3], "(|1> - 1e-7|2>)|0>", "(1e-7|0> + 1e-7|1> + |2>)|0+1+2>"])
    assert found.orthogonal
    assert found.upb is None
    assert "too close to call" in found.reasons["upb"]


def test_a_set_that_is_not_orthogonal():
    found = inspected(["a: |0>|0>|0>", "b: |0>|0>|+>"])
    assert (found.orthogonal, *verdicts(found)) == (False, False, None, None)
    assert found.overlap.states == ("a", "b")
    assert found.lower_bound == LowerBound()


def test_past_the_time_limit_nothing_is_claimed():
    found = inspect_set(upb(3), budget=1e-12)
    assert verdicts(found) == (None, None, None)
    assert sum("time limit" in reason for reason in found.reasons.values()) == 4
    assert found.lower_bound == LowerBound()


def test_a_span_past_the_limit_is_left_undecided():
    rows = np.linalg.qr(np.random.default_rng(0).normal(size=(82 * 82, 3)))[0].T
    states = StateSet.from_amplitudes("wide", list("xyz"), rows, (82, 82))
    group = examine_group(states, "A", (), Deadline())
    assert (group.operators, group.elimination) == (None, None)
    assert "82 dimensions is past the limit" in group.doubt


def test_past_a_size_limit_the_rest_is_still_decided():
    found = inspected([state + "|0>" for state in TILES], dims=(5, 5, 103))
    assert found.locally_irreducible is True
    assert found.cuts == {"A|BC": None, "B|AC": None, "C|AB": False}
    assert "515 joint levels are past the limit" in found.groups["BC"].doubt
    assert every_run(found) == (True, (), 1)


@pytest.mark.parametrize(
    ("states", "budget", "cause"),
    [(3, 1, "StateSet is needed"), (upb(3), 0, "positive"), (upb(3), np.nan, "positive")],
)
def test_bad_arguments(states, budget, cause):
    with pytest.raises(InputError, match=cause):
        inspect_set(states, budget=budget)


def test_a_subset_for_each_cut_binds_only_the_runs_on_it():
    """A level 3 shows which party stands aside, and the other two hold Tiles."""
    tiles = list(
        zip(*(np.pad(f, ((0, 0), (0, 1))) for f in load_set("tiles").factors), strict=True)
    )
    aside = np.eye(4)[3]
    found = inspect_set(
        set_from_arrays([(*pair[:k], aside, *pair[k:]) for k in range(3) for pair in tiles])
    )
    assert (found.locally_irreducible, found.genuinely_nonlocal) == (False, True)
    assert [len(witness.subset) for witness in found.witnesses.values()] == [5, 5, 5]
    bound = found.lower_bound
    assert (bound.cuts, bound.cuts_in_some_run) == ((), ALL_CUTS)
    assert (bound.pairs, bound.worst_pairs, bound.links, bound.mean_ebits) == (1, 1, 2, 1)
    assert bound_entanglement(found.states) == bound


def test_a_protocol_across_one_cut_refutes_genuine_nonlocality():
    found = inspect_set("shifts", budget=np.inf)
    assert found.genuinely_nonlocal is False
    protocol = found.witnesses["A|BC"].protocol
    np.testing.assert_allclose(protocol.states.amplitudes, found.states.amplitudes)
    assert protocol.states.dims == (2, 4)
    verdict = verify(protocol)
    assert (verdict.perfect, verdict.supplied_ebits) == (True, 0)


@pytest.mark.parametrize(
    ("name", "ebits", "entropy"),
    [("bell", 1, 1), ("generalised_bell", np.log2(3), np.log2(3)), ("ghz", 2, 1.5)],
)
def test_entangled_bases(name, ebits, entropy):
    found = inspect_set(load_set(name))
    assert verdicts(found) == (None, True, False if name == "ghz" else None)
    assert found.genuinely_nonlocal is True
    bound = found.lower_bound
    assert (bound.mean_ebits, bound.worst_ebits) == pytest.approx((ebits, ebits))
    assert (bound.mean_entropy, bound.worst_entropy) == pytest.approx((entropy, entropy))


def test_the_mean_entropy_follows_the_priors():
    bound = bound_entanglement(load_set("bell").with_priors([0.1, 0.3, 0.3, 0.3]))
    assert (bound.mean_entropy, bound.worst_entropy) == pytest.approx((0.4, 1))


def test_a_bound_below_one_is_a_witness():
    found = inspect_set(load_set("yu_duan_ying"))
    assert found.genuinely_nonlocal is True
    assert found.witnesses["A|B"].upper_bound == pytest.approx(7 / 8, abs=1e-6)
    assert (found.lower_bound.pairs, found.lower_bound.worst_ebits) == (0, 1)


def test_entangled_states_that_locc_tells_apart_get_no_bound():
    states = set_from_arrays(list(load_set("generalised_bell").amplitudes[::3]))
    assert bound_entanglement(states) == LowerBound()


def test_the_least_error_is_proved_and_bounds_the_entropy():
    found = inspect_set(load_set("domino"))
    assert 0.0245 < found.least_error < 1 - 0.9608  # a protocol attains the latter
    assert 0.166 < found.lower_bound.worst_entropy < 0.555
    assert inspected(TILES[:4]).least_error is None


def test_a_set_with_no_stored_proof_gets_its_least_error_from_the_solver():
    states = load_set("yu_duan_ying")
    assert inspect_set(states).least_error < 1 / 8 - 1e-5
    assert 1 / 8 - 1e-5 < inspect_set(states, error_budget=2).least_error <= 1 / 4


def test_mixed_states_are_refused():
    with pytest.raises(InputError, match="mixed"):
        inspect_set(load_set("werner"))
