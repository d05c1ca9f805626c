import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, Statevector

from locc_circuits import Fourier
from locc_circuits.compiler import binary_code, encoded, gray_code, threshold_code, width
from locc_circuits.compiler.synthesis import (
    prepare_amplitudes,
    synth_basis_change,
    synth_diagonal,
    synth_permutation,
    synth_rotation,
)

AMPLITUDES = st.lists(st.sampled_from([0, 1, -1, 1j, 0.3 - 2j]), min_size=1, max_size=9).filter(any)


def on_some_points(values):
    return st.dictionaries(st.integers(0, 15), values, min_size=1)


@settings(max_examples=30)
@given(AMPLITUDES)
def test_any_state_is_prepared(amplitudes):
    state = np.array(amplitudes, dtype=complex) / np.linalg.norm(amplitudes)
    assert Statevector(prepare_amplitudes(state)).equiv(encoded(state, binary_code(len(state))))


@settings(max_examples=30)
@given(st.integers(1, 9).flatmap(lambda dim: st.permutations(range(dim))))
def test_a_permutation_moves_its_levels_and_keeps_unused_ones_unused(images):
    matrix = Operator(
        synth_permutation(binary_code(len(images)), tuple(images), width(len(images)))
    ).data
    np.testing.assert_allclose(matrix[:, : len(images)], np.eye(len(matrix))[:, images], atol=1e-9)


@settings(max_examples=30)
@given(on_some_points(st.floats(0, 1)))
def test_a_diagonal_gate_has_the_phases_asked_for(table):
    points, turns = np.array(list(table)), np.array(list(table.values()))
    ratios = np.diag(Operator(synth_diagonal(points, turns, 4)).data)[points] / np.exp(
        2j * np.pi * turns
    )
    np.testing.assert_allclose(ratios, ratios[0] / abs(ratios[0]), atol=1e-9)


@settings(max_examples=30)
@given(on_some_points(st.sampled_from([0, np.pi, np.pi / 2, 1.0])))
def test_a_flag_is_turned_without_a_phase_on_its_controls(table):
    circuit, needed = synth_rotation(np.array(list(table)), np.array(list(table.values())), 4)
    matrix = Operator(circuit).data
    for point, angle in table.items():
        code = sum((point >> qubit & 1) << place for place, qubit in enumerate(needed))
        turned = matrix[[code, code + (1 << len(needed))], code]
        np.testing.assert_allclose(turned, [np.cos(angle / 2), np.sin(angle / 2)], atol=1e-9)


@pytest.mark.parametrize(
    "code",
    [*map(binary_code, range(2, 10)), *map(gray_code, range(3, 9)), *map(threshold_code, (4, 5))],
    ids=str,
)
def test_every_fourier_readout_gives_the_models_probabilities(code):
    dim = len(code)
    rng = np.random.default_rng(dim)
    state = rng.normal(size=dim) + 1j * rng.normal(size=dim)
    state /= np.linalg.norm(state)
    for basis in (Fourier(a, n) for a in range(dim) for n in range(1, dim - a + 1)):
        circuit, outcomes = synth_basis_change(basis, code)
        probabilities = Statevector(encoded(state, code)).evolve(circuit).probabilities()
        bras, outcome_of_bra = basis.bras(dim)
        expected = np.bincount(outcome_of_bra, np.abs(bras @ state) ** 2)
        found = [sum(probabilities[np.equal(outcomes, m)]) for m in range(len(expected))]
        np.testing.assert_allclose(found, expected, atol=1e-9)
