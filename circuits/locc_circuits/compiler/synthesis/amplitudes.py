"""Gates that set the amplitudes of a register: their phases alone, or a whole state from |0>."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import Code, code_width, gray_code, list_bits, width
from locc_circuits.compiler.synthesis.parities import (
    NEGLIGIBLE,
    Points,
    Values,
    find_spanning_masks,
    solve_coefficients,
)
from locc_circuits.compiler.synthesis.rotations import synth_rotation


def padded(amplitudes: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.pad(amplitudes, (0, (1 << width(len(amplitudes))) - len(amplitudes)))


def prepare_amplitudes(amplitudes: NDArray[np.complex128]) -> QuantumCircuit:
    """Set the magnitudes from the top qubit down, then the phases. Exact up to a global phase."""
    qubits, weights = width(len(amplitudes)), np.abs(padded(amplitudes)) ** 2
    circuit = QuantumCircuit(qubits)
    for target in reversed(range(qubits)):
        halves = np.sqrt(weights.reshape(-1, 2, 1 << target).sum(axis=2))
        above = np.flatnonzero(halves.max(axis=1) > NEGLIGIBLE)
        angles = 2 * np.arctan2(halves[above, 1], halves[above, 0])
        turn, needed = synth_rotation(above, angles, qubits - target - 1)
        circuit.compose(turn, [*(target + 1 + qubit for qubit in needed), target], inplace=True)
    occupied = np.flatnonzero(np.abs(amplitudes) > NEGLIGIBLE)
    turns = np.angle(amplitudes[occupied]) / (2 * np.pi)
    circuit.compose(synth_diagonal(occupied, turns, qubits), inplace=True)
    return circuit


def unwrap_values(values: Sequence[float], modulus: float, code: Code) -> Values:
    """Write the levels' values as a plain sum over each level's qubits if, modulo, they are one."""
    given = np.array(values, dtype=np.float64)
    levels, weights = _find_independent_levels(code)
    additive = weights @ given[levels]
    wraps = (additive - given) / modulus
    return np.asarray(additive if np.abs(wraps - wraps.round()).max() < NEGLIGIBLE else given)


@lru_cache(maxsize=256)
def _find_independent_levels(code: Code) -> tuple[list[int], Values]:
    """Find levels whose values fix a sum over qubits, and the weights [level, one of those]."""
    bits = np.array([[1, *(n >> qubit & 1 for qubit in range(code_width(code)))] for n in code])
    levels: list[int] = []
    for level in range(len(code)):
        if np.linalg.matrix_rank(bits[[*levels, level]]) > len(levels):
            levels.append(level)
    return levels, (bits @ np.linalg.pinv(bits[levels])).round(9)


def synth_diagonal(points: Points, turns: Values, qubits: int) -> QuantumCircuit:
    """Multiply each |point> by exp(2 pi i turns), up to a global phase."""
    masks = find_spanning_masks(points, sorted(range(1 << qubits), key=int.bit_count))
    angles = dict(zip(masks, -4 * np.pi * solve_coefficients(points, masks, turns), strict=True))
    circuit = QuantumCircuit(qubits)
    for target in range(qubits):
        here = 0
        for below in gray_code(1 << target):
            angle = angles.get(1 << target | below, 0.0)
            if abs(np.sin(angle / 2)) > NEGLIGIBLE:
                for control in list_bits(here ^ below):
                    circuit.cx(control, target)
                circuit.rz(angle, target)
                here = below
        for control in list_bits(here):
            circuit.cx(control, target)
    return circuit
