"""Turning a clean qubit by an angle that depends on other qubits.

An angle of 0 or pi computes a Boolean function with no phase on the controls. For the AND of two
qubits that takes 3 CNOTs, as a relative-phase Toffoli does, and for three it takes 7.
"""

from functools import lru_cache, reduce
from itertools import permutations
from operator import xor

import numpy as np
from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import gray_code, set_bits
from locc_circuits.compiler.synthesis.parities import (
    NEGLIGIBLE,
    Points,
    Values,
    coefficients,
    deciding_parities,
    parity,
    project,
    spanning_masks,
)

_MAX_VARIABLES_TO_REORDER = 3

Walk = list[tuple[int, float]]
"""The control qubits to XOR into the target, then the angle to turn it by; and so on."""


def rotation(points: Points, angles: Values, controls: int) -> tuple[QuantumCircuit, list[int]]:
    """Take |point>|0> to |point> (cos(angle/2)|0> + sin(angle/2)|1>), for angles in [0, pi].

    Returns a circuit and the controls that it needs. Its qubits are those, then the target.
    """
    return _rotation(tuple(points.tolist()), tuple(angles.tolist()), controls)


@lru_cache(maxsize=1024)
def _rotation(
    points: tuple[int, ...], angles: tuple[float, ...], controls: int
) -> tuple[QuantumCircuit, list[int]]:
    point_array, angle_array = np.array(points), np.array(angles)
    variables = sorted(deciding_parities(point_array, angle_array, controls), key=int.bit_count)
    few = len(variables) <= _MAX_VARIABLES_TO_REORDER
    orders = permutations(variables) if few else [tuple(variables)]
    walk = min(
        (_walk(point_array, angle_array, order) for order in orders),
        key=lambda walk: sum(toggled.bit_count() for toggled, _ in walk),
    )
    needed = sorted({qubit for toggled, _ in walk for qubit in set_bits(toggled)})
    circuit = QuantumCircuit(len(needed) + 1)
    for toggled, angle in walk:
        for qubit in set_bits(toggled):
            circuit.cx(needed.index(qubit), len(needed))
        if abs(angle) > NEGLIGIBLE:
            circuit.ry(angle, len(needed))
    return circuit, needed


def _walk(points: Points, angles: Values, variables: tuple[int, ...]) -> Walk:
    distinct, first = np.unique(project(points, variables), return_index=True)
    masks = spanning_masks(distinct, gray_code(1 << len(variables)))
    # The walk does not return to its start: the flip that it leaves is folded into the angles.
    targets = np.where(parity(distinct, masks[-1]), np.pi - angles[first], angles[first])
    walk: Walk = []
    here = 0
    for mask, angle in zip(masks, coefficients(distinct, masks, targets), strict=True):
        if abs(angle) > NEGLIGIBLE or mask == masks[-1]:
            walk.append((reduce(xor, (variables[i] for i in set_bits(here ^ mask)), 0), angle))
            here = mask
    return walk
