from math import prod, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import polar

from locc_analysis import verify
from locc_analysis.proving.bounds import bound
from locc_circuits import InputError, Levels, Protocol, Register, StateSet, load_set, upb
from locc_circuits.model import Identify, Matrix, Resource, Share, Unitary, moves
from locc_circuits.states import set_from_mixtures
from random_protocols import random_unitary


def set_of(rows, dims, priors=None):
    labels = [f"s{number}" for number in range(len(rows))]
    return StateSet.from_amplitudes("set", labels, rows, dims, priors=priors)


def random_set(rng, count, dims):
    rows = random_unitary(rng, prod(dims))[:count]
    rows = rows + rng.choice([0, 0.3]) * rng.normal(size=rows.shape)
    return set_of(rows, dims, rng.dirichlet(np.full(count, 5)))


def assert_just_above(found, exact):
    assert exact <= found.upper_bound <= exact + 1e-6
    assert found.converged
    assert not found.trivial


@pytest.mark.parametrize("e", [0.02, 0.2, 0.45])
def test_bell_states_with_a_partly_entangled_pair(e):
    assert_just_above(bound(load_set("bell"), f"AB:{1 - e},{e}"), 1 / 2 + sqrt(e * (1 - e)))


def test_three_bell_states():
    three = set_of(load_set("bell").amplitudes[:3], (2, 2))
    assert_just_above(bound(three), 2 / 3)
    # The separable optimum is attained by LOCC, and PPT measurements do better.
    assert (
        bound(three, "AB:0.95,0.05", level=1).upper_bound > 2 / 3 * (1 + sqrt(0.95 * 0.05)) + 0.01
    )


@pytest.mark.parametrize(
    ("name", "d", "resources", "exact"),
    [
        ("bell", 2, [], 1 / 2),
        ("bell", 3, [], 1 / 3),
        ("yu_duan_ying", None, [], 7 / 8),
        ("ghz", 2, ["AB:2"], 1 / 2),
    ],
)
def test_closed_forms(name, d, resources, exact):
    assert_just_above(bound(load_set(name, d=d), resources, measurements="ppt"), exact)


def test_priors():
    """The best is to tell the two likeliest Bell states apart."""
    assert_just_above(bound(load_set("bell").with_priors([0.4, 0.1, 0.2, 0.3])), 0.7)


def test_local_bases_and_unused_levels_change_nothing():
    rng = np.random.default_rng(0)
    embedding = np.kron(random_unitary(rng, 40)[:2], random_unitary(rng, 30)[:2])
    assert_just_above(bound(set_of(load_set("bell").amplitudes @ embedding, (40, 30))), 1 / 2)


@pytest.mark.parametrize("seed", range(3))
def test_two_states_have_helstroms_value(seed):
    states = random_set(np.random.default_rng(seed), 2, (2, 3))
    rows = states.amplitudes
    first, second = np.einsum("i,ij,ik->ijk", states.priors, rows, rows.conj())
    exact = (1 + np.abs(np.linalg.eigvalsh(first - second)).sum()) / 2
    assert bound(states).upper_bound == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize(
    ("states", "resources", "reason"),
    [
        (upb(8), [], "even a UPB"),
        (set_of(load_set("ghz").amplitudes[:2], (2, 2, 2)), [], "two orthogonal states"),
        (load_set("bell", d=4), ["AB:2", "BA:2"], "teleport"),
        (load_set("ghz"), ["AC:2", "BC:3"], "teleport everything to C"),
    ],
)
def test_theorems_explain_a_bound_of_one(states, resources, reason):
    found = bound(states, resources)
    assert (found.upper_bound, found.trivial) == (1, True)
    assert reason in found.reason


def test_a_solved_bound_of_one_is_trivial():
    assert bound(load_set("yu_duan_ying"), "AB:2", level=1).trivial


@pytest.mark.parametrize(
    ("states", "options", "cause"),
    [
        (3, {}, "StateSet is needed"),
        (load_set("bell"), {"budget": 0}, "positive"),
        (load_set("bell"), {"measurements": "lo"}, "one of one-way, locc"),
        (load_set("bell"), {"task": "guess"}, "one of identify"),
        (load_set("bell"), {"level": 0}, "from 1 to"),
        (load_set("bell"), {"pair_fidelity": 0.9}, "needs a resource"),
        (load_set("bell"), {"resources": "AB:2", "pair_fidelity": 1.1}, "between 0 and 1"),
        (load_set("bell"), {"resources": "AC:2"}, "party C"),
        (load_set("ghz"), {"resources": ["ABC:64"] * 9}, "matrix entries, past the limit"),
    ],
)
def test_bad_input(states, options, cause):
    with pytest.raises(InputError, match=cause):
        bound(states, **options)


def teleporting_protocol(states, pair):
    """B is teleported through the pair, however weak, and A makes the pretty good measurement."""
    alice, bob, far, near = (Register(name, 2, name.upper()) for name in "ABab")
    basis = polar(np.sqrt(states.priors)[:, None] * states.amplitudes)[0]
    names = tuple(zip(np.ndindex(2, 2), states.labels, strict=True))
    return Protocol(
        "teleport",
        states,
        (
            Share((far, near), pair.weights),
            moves.teleport("teleport", bob, near, far),
            Unitary("U", (alice, far), Matrix(basis.conj())),
            Identify("all", ((alice, Levels()), (far, Levels())), names, None),
        ),
    )


@settings(max_examples=2)
@given(seed=st.integers(0, 2**32), weight=st.floats(0.5, 0.99))
def test_no_protocol_beats_the_bound(seed, weight):
    states = random_set(np.random.default_rng(seed), 4, (2, 2))
    pair = Resource(("A", "B"), (weight, 1 - weight))
    success = verify(teleporting_protocol(states, pair)).success_probability
    assert success - 1e-12 <= bound(states, pair, level=1).upper_bound <= success + 0.5


ZERO, PLUS = [1, 0], [1, 1]
OTHER_SETS = {
    "three_bell": set_of(load_set("bell").amplitudes[:3], (2, 2)),
    "pbr": StateSet("pbr", list("abcd"), [[ZERO, ZERO, PLUS, PLUS], [ZERO, PLUS, ZERO, PLUS]]),
}
TRINE = 1 / 2 + sqrt(2) / 3


@pytest.mark.parametrize(
    ("name", "options", "with_global", "with_ppt"),
    [
        ("werner", {}, 1, 1 / 2 + 1 / 3),
        ("bell", {"resources": "AB:2", "pair_fidelity": 0.8}, 1, 0.8),
        ("double_trine", {}, TRINE, TRINE),
        ("double_trine", {"task": "unambiguous"}, 3 / 4, 1 / 2),
        ("three_bell", {"task": "unambiguous"}, 1, 1 / 3),
        ("yu_duan_ying", {"task": "unambiguous"}, 1, 3 / 4),
        ("pbr", {"task": "exclude"}, 1, 1 - ((2 - sqrt(2)) / 4) ** 2),
    ],
)
def test_mixed_states_other_tasks_and_noisy_pairs(name, options, with_global, with_ppt):
    states = OTHER_SETS[name] if name in OTHER_SETS else load_set(name)
    for measurements, exact in (("global", with_global), ("ppt", with_ppt)):
        found = bound(states, measurements=measurements, **options)
        assert exact <= found.upper_bound <= exact + 1e-6


def test_two_mixed_states_get_no_shortcut():
    """Two orthogonal pure states would give 1."""
    assert_just_above(bound(load_set("werner", d=3), level=1), 1 / 2 + 1 / 4)


@pytest.mark.parametrize("task", ["identify", "unambiguous", "exclude"])
@pytest.mark.parametrize("priors", [[0.5, 0.5], [0.97, 0.03]])
def test_the_formulas_for_two_states_agree_with_the_program(task, priors):
    """A useless mixed qubit beside the states takes away the shortcut."""
    first, second = [1, 0, 0, 1j], [1, 1, 0, 0.5]
    formula = bound(set_of([first, second], (2, 2), priors), task=task)
    parts = [[(0.5, np.kron(state, level)) for level in np.eye(2)] for state in (first, second)]
    solved = bound(
        set_from_mixtures("set", ["a", "b"], parts, (2, 4), priors=priors),
        task=task,
        measurements="global",
    )
    assert (formula.method, solved.method) == ("two-states", "global")
    assert formula.upper_bound == pytest.approx(solved.upper_bound, abs=5e-6)


def test_naming_a_subset_is_easier():
    rows = load_set("bell").amplitudes
    states = StateSet.from_amplitudes("set", list("abcd"), rows, (2, 2), list("xyyy"))
    assert_just_above(bound(states, task="subset", level=1), 3 / 4)
