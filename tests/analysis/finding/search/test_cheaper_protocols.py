"""Each way to a cheaper protocol, on sets in random local bases and in random order."""

import math
from pathlib import Path

import numpy as np
import pytest

from dense_evaluator import evaluate
from locc_analysis import find, run, verify
from locc_analysis.finding.optimization import lower_entropy
from locc_analysis.finding.search import find_unassisted
from locc_circuits import InputError, StateSet, load_protocol, load_set, parse_set
from locc_circuits.model import Share, walk
from product_sets import disguised, pinwheels, pyramid_in_3x4, ring, tensor_product
from random_protocols import random_unitary

WEAK = -sum(w * math.log2(w) for w in (math.cos(math.pi / 8) ** 2, math.sin(math.pi / 8) ** 2))

TWO_RINGS_AT_ALICE = parse_set(
    "|0+1>|0>|0>, |0-1>|0>|0>, |0>|1+2>|0>, |0>|1-2>|0>, |1+2>|2>|0>, |1-2>|2>|0>, "
    "|2>|0+1>|0>, |2>|0-1>|0>, |0>|0>|1+2>, |0>|0>|1-2>, |1+3>|0>|2>, |1-3>|0>|2>, "
    "|3>|0>|0+1>, |3>|0>|0-1>"
)
UPB_WITHOUT_TILES = parse_set(
    "|0>|0>, |1>|0-2+3>, |2>|0+1-3>, |3>|3>, |1+2+3>|0-1+2>, |0-2+3>|2>, |0+1-3>|1>, |0-1+2>|1+2+3>"
)


def resources(found):
    shares = (step for step in walk(found.protocol.steps) if isinstance(step, Share))
    return {"".join(sorted(s.resource.parties)) + f":{s.rank}" for s in shares}


def rotated(states, seed):
    """Shuffled, and in random local bases. The states may be entangled."""
    rng = np.random.default_rng(seed)
    rows = states.amplitudes[rng.permutation(len(states))].reshape(-1, *states.dims)
    for dim in states.dims:
        rows = np.tensordot(rows, random_unitary(rng, dim), (1, 0))
    rows = rows.reshape(len(states), -1)
    return StateSet.from_amplitudes("rotated", states.labels, rows, states.dims)


@pytest.mark.parametrize("d", [7, 10])
def test_nested_rings_share_one_copy(find_by_work, d):
    found = find_by_work(disguised(pinwheels(d), d), objective="worst")
    assert found.supplied_ebits == pytest.approx(math.log2(math.ceil(d / 2)))


@pytest.mark.parametrize(
    ("first", "second"), [("tiles", "tiles"), ("pyramid", "domino"), ("shifts", "shifts")]
)
def test_a_tensor_product_costs_the_sum_of_its_factors(find_by_work, first, second):
    found = find_by_work(disguised(tensor_product(load_set(first), load_set(second)), 1))
    assert (found.mean_ebits, found.supplied_ebits) == pytest.approx((2, 2))


def test_the_factors_of_a_product_may_lie_with_different_parties(find_by_work):
    pyramid, ones = load_set("pyramid"), np.ones((5, 1))
    left, right = (
        StateSet("half", pyramid.labels, factors)
        for factors in ([*pyramid.factors, ones], [ones, *pyramid.factors])
    )
    found = find_by_work(tensor_product(left, right))
    assert (found.mean_ebits, resources(found)) == (pytest.approx(2), {"AB:2", "BC:2"})


@pytest.mark.parametrize(
    "states", [load_set("domino"), load_set("tiles"), ring(2, 4), ring(2, 7)], ids=repr
)
def test_a_weak_copy_breaks_a_ring_and_is_not_called_optimal(find_by_work, states):
    found = find_by_work(disguised(states, 2), partial=True)
    assert (found.mean_ebits, found.supplied_ebits) == pytest.approx((WEAK, WEAK))
    assert not found.meets_lower_bound


def test_the_least_error_without_entanglement_bounds_a_weak_pair(find_by_work):
    found = find_by_work(load_set("domino"), partial=True)
    assert 0.16 < found.lower_bound == found.supplied_lower_bound < 0.55
    assert found.resources.endswith("alike in every run")


def test_a_pair_is_weakened_step_by_step_and_stays_exact():
    domino = load_set("domino")
    start = find(domino, partial=True).protocol
    trials = list(lower_entropy(domino, "AB", 0.7, starts=[start], budget=math.inf, max_work=0.5))
    exact = [verify(trial.protocol) for trial in trials if trial.protocol]
    costs = [each.supplied_ebits for each in exact]
    assert all(each.perfect_to_rounding for each in exact)
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 0.66


def test_the_dense_evaluator_accepts_a_weak_copy(find_by_work):
    found = find_by_work(disguised(load_set("tiles"), 3), partial=True)
    assert evaluate(found.protocol).confusion.diagonal() == pytest.approx([1] * 5)


def test_weak_copies_of_tensor_factors_make_no_error_on_aer(find_by_work):
    found = find_by_work(tensor_product(load_set("tiles"), load_set("tiles")), partial=True)
    assert found.mean_ebits == pytest.approx(2 * WEAK)
    assert run(found.protocol, shots=25, seed=1).successes == 25


def test_a_weak_copy_is_tested_together_with_a_teleported_system(find_by_work):
    found = find_by_work(load_set("halder"), partial=True, objective="worst")
    assert found.supplied_ebits <= math.log2(3) + WEAK + 1e-9


def test_one_ghz_state_serves_two_rings(find_by_work):
    found = find_by_work(disguised(TWO_RINGS_AT_ALICE, 4), ghz=True, objective="worst")
    assert (found.mean_ghz, found.supplied_ghz, found.supplied_ebits) == pytest.approx((1, 1, 0))
    assert resources(found) == {"ABC:2"}
    assert (found.meets_lower_bound, found.needs_no_entanglement) == (True, False)


def test_the_ghz_state_of_two_parties_is_an_epr_pair(find_by_work):
    found = find_by_work(load_set("tiles"), ghz=True)
    assert (found.mean_ebits, found.mean_ghz, found.resources) == (pytest.approx(1), 0, "EPR pairs")


@pytest.mark.parametrize("options", [{"partial": True}, {"between": ["AB"]}])
def test_ghz_states_go_with_no_option_about_pairs(options):
    with pytest.raises(InputError, match=f"does not go with --{next(iter(options))}"):
        find(load_set("shifts"), ghz=True, **options)


def test_the_optimiser_finds_a_povm(find_by_work):
    assert find_by_work(disguised(pyramid_in_3x4(), 5)).needs_no_entanglement


def test_the_optimiser_finds_a_protocol_without_tiles(find_by_work):
    found = find_by_work(disguised(UPB_WITHOUT_TILES, 6))
    assert (found.mean_ebits, found.meets_lower_bound) == (pytest.approx(1), True)


@pytest.mark.parametrize("dims", [(2, 2), (3, 5), (2, 3, 2)])
def test_two_orthogonal_states_are_free(dims):
    rows = random_unitary(np.random.default_rng(7), math.prod(dims))[:2]
    states = StateSet.from_amplitudes("two", ["x", "y"], rows, dims)
    assert find(states).needs_no_entanglement
    assert find_unassisted(states, budget=math.inf) is not None


@pytest.mark.parametrize(
    ("name", "d", "ebits"),
    [("bell", None, 1), ("yu_duan_ying", None, 1), ("generalised_bell", 4, 2), ("ghz", None, 2)],
)
def test_entangled_sets(find_by_work, name, d, ebits):
    found = find_by_work(rotated(load_set(name, d=d), 8), objective="worst")
    assert (found.mean_ebits, found.meets_lower_bound) == (pytest.approx(ebits), True)


def test_only_the_levels_in_use_are_teleported(find_by_work):
    rows = np.zeros((4, 5, 4, 3), complex)
    rows[:, 1:3, 2:, 1] = load_set("bell").amplitudes.reshape(4, 2, 2)
    states = StateSet.from_amplitudes("padded", list("wxyz"), rows.reshape(4, -1), (5, 4, 3))
    assert resources(find_by_work(rotated(states, 9))) == {"AB:2"}


def test_a_joint_measurement_past_the_limit_is_refused():
    rows = np.linalg.qr(np.random.default_rng(1).normal(size=(33 * 33, 3)))[0].T
    with pytest.raises(InputError, match="1,089 levels"):
        find(StateSet.from_amplitudes("large", list("xyz"), rows, (33, 33)))


def test_a_set_that_needs_entanglement_has_no_unassisted_protocol():
    assert find_unassisted(load_set("bell"), budget=math.inf) is None


def test_the_likely_states_are_named_first(find_by_work):
    states = pinwheels(5)
    inner = np.array(
        [not (f[0] or f[-1] or g[0] or g[-1]) for f, g in zip(*states.factors, strict=True)]
    )
    on_the_outside = find_by_work(states.with_priors(~inner / (~inner).sum()))
    on_the_inside = find_by_work(states.with_priors(inner / inner.sum()))
    # Outer states need one bit and then mostly no more. For inner ones a single qutrit is cheaper.
    assert on_the_outside.mean_ebits < 1.1
    assert on_the_inside.mean_ebits == pytest.approx(math.log2(3))


def test_a_bound_on_the_worst_run_is_not_held_against_the_mean(find_by_work):
    domino = load_set("domino")
    factors = [np.vstack([np.pad(f, ((0, 0), (0, 1))), [0, 0, 0, 1]]) for f in domino.factors]
    states = StateSet("one more", [*domino.labels, "apart"], factors)
    mean, worst = (find_by_work(states, objective=each) for each in ("mean", "worst"))
    assert (mean.mean_ebits, worst.lower_bound) == pytest.approx((0.9, 1))
    assert mean.lower_bound <= 0.9 + 1e-9
    assert worst.meets_lower_bound


@pytest.mark.parametrize("name", ["domino", "tiles"])
def test_the_stored_protocols_with_a_weakened_pair_are_exact(name):
    folder = Path(__file__).parents[4] / "runs" / "optimized"
    stored = load_protocol(folder / f"{name}_partial.json.gz")
    exact = verify(stored)
    assert stored.states == load_set(name)
    assert exact.perfect_to_rounding
    assert exact.supplied_ebits < 0.555
    assert f"| `{name}` | {exact.supplied_ebits:.4f} |" in (folder / "README.md").read_text("utf-8")
