"""Turning a clean qubit by an angle that depends on other qubits.

An angle of 0 or pi computes a Boolean function with no phase on the controls. For the AND of two
qubits that takes 3 CNOTs, as a relative-phase Toffoli does, and for three it takes 7. Each CNOT
steps from one parity of the controls to the next, and the walk must visit enough parities to write
the angle as their sum. So don't-cares shorten it.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import permutations
from operator import or_, xor

import numpy as np
from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import gray_code, list_bits
from locc_circuits.compiler.synthesis.parities import (
    MIN_NORM,
    NEGLIGIBLE,
    Points,
    Values,
    find_parities,
    find_spanning_masks,
    parity,
    project,
    solve_coefficients,
)

_MAX_VARIABLES_TO_REORDER = 3
_MAX_QUBITS_TO_SEARCH = 4
_WALKS_KEPT = 48

Walk = list[tuple[int, float]]
"""The control qubits to XOR into the target, then the angle to turn it by; and so on."""


def synth_rotation(
    points: Points, angles: Values, controls: int
) -> tuple[QuantumCircuit, list[int]]:
    """Take |point>|0> to |point> (cos(angle/2)|0> + sin(angle/2)|1>), for angles in [0, pi].

    Returns a circuit and the controls that it needs. Its qubits are those, then the target.
    """
    return _synth_rotation(tuple(points.tolist()), tuple(angles.tolist()), controls)


@lru_cache(maxsize=1024)
def _synth_rotation(
    points: tuple[int, ...], angles: tuple[float, ...], controls: int
) -> tuple[QuantumCircuit, list[int]]:
    point_array, angle_array = np.array(points), np.array(angles)
    variables = sorted(find_parities(point_array, angle_array, controls), key=int.bit_count)
    few = len(variables) <= _MAX_VARIABLES_TO_REORDER
    orders = permutations(variables) if few else [tuple(variables)]
    walk = min(
        (_walk_gray_code(point_array, angle_array, order) for order in orders), key=_count_steps
    )
    qubits = [1 << qubit for qubit in list_bits(reduce(or_, variables, 0))]
    if len(qubits) < _count_steps(walk) and 2 < len(qubits) <= _MAX_QUBITS_TO_SEARCH:
        distinct, first = np.unique(project(point_array, qubits), return_index=True)
        table = tuple(distinct.tolist()), tuple(angle_array[first].tolist())
        if masks := _search_for_walk(*table, len(qubits), _count_steps(walk)):
            walk = _assign_angles(distinct, angle_array[first], qubits, masks)
    needed = sorted({qubit for toggled, _ in walk for qubit in list_bits(toggled)})
    circuit = QuantumCircuit(len(needed) + 1)
    for toggled, angle in walk:
        for qubit in list_bits(toggled):
            circuit.cx(needed.index(qubit), len(needed))
        if abs(angle) > NEGLIGIBLE:
            circuit.ry(angle, len(needed))
    return circuit, needed


def _walk_gray_code(points: Points, angles: Values, variables: tuple[int, ...]) -> Walk:
    distinct, first = np.unique(project(points, variables), return_index=True)
    masks = find_spanning_masks(distinct, gray_code(1 << len(variables)))
    return _assign_angles(distinct, angles[first], variables, masks)


def _assign_angles(
    points: Points, angles: Values, variables: Sequence[int], masks: Sequence[int]
) -> Walk:
    """Find the angle to turn by at each mask of a walk, and skip the masks that need none."""
    # The walk does not return to its start: the flip that it leaves is folded into the angles.
    targets = np.where(parity(points, masks[-1]), np.pi - angles, angles)
    useful = find_spanning_masks(points, masks)
    angle_at = dict(zip(useful, solve_coefficients(points, useful, targets), strict=True))
    walk: Walk = []
    here = 0
    for step, mask in enumerate(masks, start=1):
        if abs(angle := angle_at.pop(mask, 0.0)) > NEGLIGIBLE or step == len(masks):
            walk.append((reduce(xor, (variables[i] for i in list_bits(here ^ mask)), 0), angle))
            here = mask
    return walk


@lru_cache(maxsize=1024)
def _search_for_walk(
    points: tuple[int, ...], angles: tuple[float, ...], qubits: int, to_beat: int
) -> list[int] | None:
    """Look for the masks of a shorter walk. It is grown backwards, from its last mask.

    Of the walks of each length, those are kept that leave the least of the angles unexplained.
    """
    signs = [1.0 - 2 * parity(np.array(points), mask) for mask in range(1 << qubits)]
    # [walk, mask or lastly the angles, point], less all that the walk's masks already span.
    unexplained = np.array([[*signs, angles]])
    unexplained -= unexplained.mean(axis=2, keepdims=True)
    walks = np.zeros((1, 1), dtype=np.int64)  # [walk, step]
    for _ in range(to_beat - 1):
        parents = np.repeat(np.arange(len(walks)), qubits)
        masks = (walks[:, -1:] ^ 1 << np.arange(qubits)).ravel()
        walks, added = np.column_stack([walks[parents], masks]), unexplained[parents, masks]
        norms = np.linalg.norm(added, axis=1, keepdims=True)
        added = np.where(norms > MIN_NORM, added / np.maximum(norms, MIN_NORM), 0.0)
        left = unexplained[parents, -1]
        errors = np.linalg.norm(left - added * (added * left).sum(axis=1, keepdims=True), axis=1)
        if errors.min() < NEGLIGIBLE:
            found = walks[np.argmax(errors < NEGLIGIBLE)]
            return [int(mask) for mask in found[::-1] ^ found[-1]]
        visited = np.bitwise_or.reduce(1 << walks, axis=1)
        distinct = np.unique(visited << qubits | masks, return_index=True)[1]
        kept = distinct[np.argsort(errors[distinct].round(9), kind="stable")[:_WALKS_KEPT]]
        walks, added, unexplained = walks[kept], added[kept], unexplained[parents[kept]]
        unexplained -= (unexplained @ added[:, :, None]) * added[:, None, :]
    return None


def _count_steps(walk: Walk) -> int:
    return sum(toggled.bit_count() for toggled, _ in walk)
