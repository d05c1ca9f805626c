"""The bounds past PPT: their values, and that no protocol beats them."""

import signal
from math import cos, log2, sin, sqrt

import numpy as np
import pytest
from scipy.linalg import polar

from locc_analysis import optimize, verify
from locc_analysis.proving.bounds import bound, least_entanglement, quick_bound
from locc_circuits import InputError, StateSet, load_set, protocol
from random_protocols import random_unitary

NO_HURRY = 1e4


def product_set(*factors):
    return StateSet("set", [f"s{number}" for number in range(len(factors[0]))], factors)


def disguise(states, rng):
    """Shuffle and rephase the states, and rotate each party by a complex unitary."""
    order = rng.permutation(len(states))
    phases = np.exp(2j * np.pi * rng.random((len(states.dims), len(states), 1)))
    return product_set(
        *[
            p * f[order] @ random_unitary(rng, f.shape[1])
            for p, f in zip(phases, states.factors, strict=True)
        ]
    )


@pytest.mark.parametrize(
    ("name", "measurements", "attained", "promised"),
    [
        ("domino", "locc", 0.960880, 0.9723),
        ("tiles", "locc", 0.995164, 0.9975),
        ("shifts", "locc", 0.984703, 0.9913),
        ("upb", "locc", 0.934228, 0.9687),
        ("domino", "one-way", 0.835741, 0.835742),
        ("tiles", "one-way", 0.9634789, 0.9634799),
        ("shifts", "one-way", 0.9552625, 0.9552635),
        ("upb", "one-way", 0.862390, 0.8630),
    ],
)
def test_a_disguised_built_in_set_gets_its_stored_bound(name, measurements, attained, promised):
    found = bound(disguise(load_set(name), np.random.default_rng(0)), measurements=measurements)
    assert attained <= found.upper_bound <= promised
    assert found.measurements == measurements


@pytest.mark.parametrize(
    ("name", "attained"), [("tiles", 0.9634789), ("double_trine", (2 + sqrt(3)) / 4)]
)
def test_the_one_way_bound_is_attained(name, attained):
    states = disguise(load_set(name), np.random.default_rng(1))
    found = bound(states, measurements="one-way", level=3, budget=NO_HURRY)
    assert attained <= found.upper_bound <= attained + 1e-6
    assert (found.method, found.converged) == ("one-way", True)
    assert "fixed beforehand" in found.covers


def test_the_one_way_bound_is_that_of_the_best_order():
    """These states are told apart if A measures first, and not if B does."""
    first, second = np.eye(2)[[0, 0, 1, 1]], [[1, 0], [0, 1], [1, 1], [1, -1]]
    for states in (product_set(first, second), product_set(second, first)):
        assert bound(states, measurements="one-way", level=2, budget=NO_HURRY).trivial


def test_the_any_depth_bound_is_found_afresh_for_a_disguised_set():
    found = bound(disguise(load_set("shifts"), np.random.default_rng(2)), level=2, budget=NO_HURRY)
    assert 0.984703 < found.upper_bound < 0.9931
    assert (found.method, found.converged) == ("any-depth", True)


def test_separable_measurements_on_yu_duan_ying():
    found = bound(load_set("yu_duan_ying"), measurements="separable", level=2, budget=NO_HURRY)
    assert 0.75 <= found.upper_bound <= 0.750001
    assert found.method == "separable"


def test_separable_measurements_on_fengs_basis():
    first = [*np.eye(4), [0, 1, 1, 1], [1, 0, -1, 1], [1, 1, 0, -1], [1, -1, 1, 0]]
    second = [first[row] for row in (0, 5, 6, 3, 7, 2, 1, 4)]
    found = bound(product_set(first, second), measurements="separable", level=2, budget=NO_HURRY)
    assert 0.98 <= found.upper_bound <= 0.99672


def test_real_entangled_states_get_no_real_shortcut():
    """Measuring Y on both qubits tells these apart. No product of real operators sees it."""
    rows = [[1, 0, 0, 1], [0, 1, -1, 0], [1, 0, 0, -1], [0, 1, 1, 0]]
    states = StateSet.from_amplitudes("set", list("abcd"), rows, (2, 2), list("xxyy"))
    assert bound(states, task="subset", measurements="one-way", level=2, budget=NO_HURRY).trivial


def list_adaptive_basis(rng, spaces, turn, is_real):
    """List a random product basis that the parties tell apart by measuring in turn."""
    if all(space.shape[1] == 1 for space in spaces):
        return [[space[:, 0] for space in spaces]]
    party = turn % len(spaces)
    size = spaces[party].shape[1]
    rotation = polar(rng.normal(size=(size, size)))[0] if is_real else random_unitary(rng, size)
    return [
        state
        for part in np.array_split(spaces[party] @ rotation, min(size, 2), axis=1)
        for state in list_adaptive_basis(
            rng, [*spaces[:party], part, *spaces[party + 1 :]], turn + 1, is_real
        )
    ]


@pytest.mark.parametrize(("dims", "is_real"), [((3, 2), True), ((2, 2, 2), True), ((2, 2), False)])
def test_a_basis_that_locc_tells_apart_gives_one(dims, is_real):
    basis = list_adaptive_basis(np.random.default_rng(3), list(map(np.eye, dims)), 0, is_real)
    assert bound(product_set(*zip(*basis, strict=True)), level=2, budget=NO_HURRY).trivial


def test_shifts_without_one_state_gives_one():
    states = product_set(*[factor[1:] for factor in load_set("shifts").factors])
    assert bound(states, level=2, budget=NO_HURRY).trivial


@pytest.mark.parametrize("one_way", [False, True])
def test_no_optimised_protocol_beats_the_bound_on_a_complex_set(one_way):
    """Tilting the double trine leaves no basis in which it is real."""
    rng = np.random.default_rng(4)
    states = product_set(
        *[f + 0.1j * rng.normal(size=f.shape) for f in load_set("double_trine").factors]
    )
    found = bound(states, measurements="one-way" if one_way else "locc", level=2, budget=NO_HURRY)
    best = optimize(states, one_way=one_way, budget=0.5, workers=1)
    assert found.method == ("one-way" if one_way else "any-depth")
    assert not found.certificate.proof.frame.is_real
    assert best.success_probability <= found.upper_bound < bound(states, level=1).upper_bound


def test_the_unassisted_protocol_is_below_the_bound_and_theorem_2_above():
    unassisted, assisted = (
        verify(protocol(name)).success_probability for name in ("unassisted", "thm2")
    )
    assert unassisted < quick_bound(load_set("upb")).upper_bound < assisted


def test_weak_or_noisy_pairs_leave_some_of_the_error():
    tiles = load_set("tiles")
    error = quick_bound(tiles).least_error
    assert quick_bound(tiles, "AB:2", pair_fidelity=0.5).least_error == pytest.approx(error)
    assert quick_bound(tiles, "AB:2", pair_fidelity=0.9).least_error == pytest.approx(0.2 * error)
    assert 0 < quick_bound(tiles, "AB:0.998,0.002").least_error < error / 10
    assert quick_bound(tiles, f"AB:{1 - error},{error}").trivial
    assert quick_bound(tiles, "AB:2").trivial


def test_the_least_entanglement():
    assert 0.177 <= least_entanglement(quick_bound(load_set("domino")).least_error) < 0.555
    assert least_entanglement(0) == 0
    # Teleporting tells the d^2 Bell states apart, where LOCC alone errs with 1 - 1/d.
    for d in (2, 3, 5):
        least_error = quick_bound(load_set("bell", d=d)).least_error
        assert log2(d) - 1e-9 < least_entanglement(least_error) <= log2(d)
    with pytest.raises(InputError, match="below 1"):
        least_entanglement(1)


def test_an_oversized_problem_falls_back_and_says_so():
    bell, rotation = load_set("bell", d=16), random_unitary(np.random.default_rng(5), 16)
    rows = bell.amplitudes @ np.kron(rotation, np.eye(16))
    found = bound(StateSet.from_amplitudes("set", bell.labels, rows, bell.dims))
    assert found.upper_bound == pytest.approx(1 / 16)
    assert found.method == "schmidt"
    assert all("past the limit" in note for note in found.notes)
    assert len(found.notes) == 3


def test_a_spent_budget_begins_no_program():
    found = bound(load_set("halder"), budget=1e-9)
    assert (found.trivial, found.converged) == (True, False)
    assert "not begun" in found.notes[0]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer of CPU time")
def test_ctrl_c_stops_the_solver_and_keeps_the_best_so_far():
    c, s, e = cos(0.7), sin(0.7), np.eye(3)
    low, high = [[c, s, 0], [-s, c, 0]], [[0, c, s], [0, -s, c]]
    states = product_set(
        [e[1], e[0], e[0], e[2], e[2], *high, *low], [e[1], *low, *high, e[0], e[0], e[2], e[2]]
    )
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 2)
    try:
        found = bound(states, budget=NO_HURRY)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert (found.interrupted, found.converged) == (True, False)
    assert 0.96 < found.upper_bound < 1
