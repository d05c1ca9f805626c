import numpy as np
import pytest
from scipy.stats import unitary_group

from locc_circuits import InputError, StateSet, load_set, parse_set
from locc_circuits.states import (
    find_offending_pair,
    measure_largest_move,
    require_orthogonal,
    restore_orthogonality,
)


def rounded(name, digits):
    states = load_set(name)
    rng = np.random.default_rng(digits)
    turned = [rows @ unitary_group.rvs(rows.shape[1], random_state=rng) for rows in states.factors]
    return StateSet(name, states.labels, [rows.round(digits) for rows in turned])


@pytest.mark.parametrize("name", ["domino", "pyramid", "shifts", "gentiles2_3x5", "halder", "upb"])
@pytest.mark.parametrize("digits", [2, 3, 6])
def test_the_suggested_tolerance_restores_a_rounded_set(name, digits):
    written = rounded(name, digits)
    fault = find_offending_pair(written)
    assert (
        f"look rounded: give them exactly, or pass --tolerance {fault.suggested_tolerance:g}"
        in str(fault)
    )
    states = restore_orthogonality(written, fault.suggested_tolerance)
    assert find_offending_pair(states, 1e-13) is None
    assert measure_largest_move(written, states) < 3 * 10.0**-digits


def test_a_real_overlap_is_not_put_down_to_rounding():
    states = parse_set("a: |0>|0>\nb: |1>|0+1+2>\nc: |1>|0+1>\nd: |2>|0>", tolerance=0.1)
    fault = find_offending_pair(states)
    assert (fault.states, fault.suggested_tolerance) == (("b", "c"), None)
    assert fault.overlap == pytest.approx(np.sqrt(2 / 3))
    with pytest.raises(
        InputError, match=r"not orthogonal: states 'b' and 'c' have overlap 0\.816$"
    ):
        require_orthogonal(states)


def test_the_offending_pair_is_found_at_the_end_of_a_large_set():
    alice, bob = np.repeat(np.eye(34), 34, axis=0), np.tile(np.eye(34), (34, 1))
    bob[-1, -2] = 1
    fault = find_offending_pair(StateSet("large", [f"s{k}" for k in range(34**2)], [alice, bob]))
    assert (fault.states, fault.overlap) == (("s1154", "s1155"), pytest.approx(np.sqrt(0.5)))


def test_an_exact_set_is_left_alone():
    assert load_set("pyramid", tolerance=1e-3) == load_set("pyramid")


@pytest.mark.parametrize("tolerance", [0, -1, 0.5, float("nan"), "1e-3"])
def test_bad_tolerances(tolerance):
    with pytest.raises(InputError, match="tolerance must be"):
        load_set("tiles", tolerance=tolerance)


def test_rounded_full_vectors_become_products_again_and_bell_states_do_not():
    exact = load_set("pyramid")
    rounded = StateSet.from_amplitudes("s", exact.labels, exact.amplitudes.round(4), exact.dims)
    assert not rounded.is_product
    mended = restore_orthogonality(rounded, 1e-3)
    assert mended.is_product
    assert find_offending_pair(mended, 1e-13) is None
    assert restore_orthogonality(load_set("bell"), 0.1) == load_set("bell")
