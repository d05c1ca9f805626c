"""Diagonal gates."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import Code, code_width, gray_code, set_bits
from locc_circuits.compiler.synthesis.parities import (
    NEGLIGIBLE,
    Points,
    Values,
    coefficients,
    spanning_masks,
)


def unwrapped(values: Sequence[float], modulus: float, code: Code) -> Values:
    """Write the levels' values as a plain sum over each level's qubits if, modulo, they are one."""
    given = np.array(values, dtype=np.float64)
    levels, weights = _independent_levels(code)
    additive = weights @ given[levels]
    wraps = (additive - given) / modulus
    return np.asarray(additive if np.abs(wraps - wraps.round()).max() < NEGLIGIBLE else given)


@lru_cache(maxsize=256)
def _independent_levels(code: Code) -> tuple[list[int], Values]:
    """Find levels whose values fix a sum over qubits, and the weights [level, one of those]."""
    bits = np.array([[1, *(n >> qubit & 1 for qubit in range(code_width(code)))] for n in code])
    levels: list[int] = []
    for level in range(len(code)):
        if np.linalg.matrix_rank(bits[[*levels, level]]) > len(levels):
            levels.append(level)
    return levels, (bits @ np.linalg.pinv(bits[levels])).round(9)


def diagonal(points: Points, turns: Values, qubits: int) -> QuantumCircuit:
    """Multiply each |point> by exp(2 pi i turns), up to a global phase."""
    masks = spanning_masks(points, sorted(range(1 << qubits), key=int.bit_count))
    angles = dict(zip(masks, -4 * np.pi * coefficients(points, masks, turns), strict=True))
    circuit = QuantumCircuit(qubits)
    for target in range(qubits):
        here = 0
        for below in gray_code(1 << target):
            angle = angles.get(1 << target | below, 0.0)
            if abs(np.sin(angle / 2)) > NEGLIGIBLE:
                for control in set_bits(here ^ below):
                    circuit.cx(control, target)
                circuit.rz(angle, target)
                here = below
        for control in set_bits(here):
            circuit.cx(control, target)
    return circuit
