"""Gates that bring a measurement's outcome onto qubits that can be measured."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from locc_circuits.compiler.encoding import cell_numbers, width
from locc_circuits.compiler.lowering.flags import Angles, compute_flag, measure_directly
from locc_circuits.compiler.lowering.operations import (
    Block,
    Dilation,
    Part,
    Qudit,
    Tree,
    Wire,
    WireMeasurement,
    Wires,
    make_blocks,
)
from locc_circuits.compiler.lowering.unitaries import check_dense, dense_part
from locc_circuits.compiler.synthesis.parities import NEGLIGIBLE
from locc_circuits.compiler.synthesis.permutations import flip
from locc_circuits.model import Measure

Probabilities = NDArray[np.float64]
"""The probability of an outcome at each cell of the measured registers; 0 at impossible cells."""


def measure_yes_or_no(
    name: str, axes: Sequence[Wires], hit: Probabilities, miss: Probabilities
) -> WireMeasurement:
    """Make a measurement that shows 1 for a hit, on a flag unless one qubit already shows it."""
    angles = _compute_angles(miss, hit)
    if direct := measure_directly(name, axes, angles):
        return direct
    flag = Wire(axes[0][0].home)
    return WireMeasurement(name, compute_flag(name, axes, angles, flag), (flag,))


def measure_into_flags(
    name: str, axes: Sequence[Wires], probabilities: Sequence[Probabilities]
) -> WireMeasurement:
    """Write the outcome's position in binary onto flags, each given those before it."""
    flags = tuple(Wire(axes[0][0].home) for _ in range(width(len(probabilities))))
    by_code = np.zeros((*probabilities[0].shape, 1 << len(flags)))
    by_code[..., : len(probabilities)] = np.stack(probabilities, axis=-1)
    blocks: list[Block] = []
    for bit, flag in enumerate(flags):
        split = by_code.reshape(*probabilities[0].shape, -1, 2, 1 << bit).sum(axis=-3)
        angles = _compute_angles(split[..., 0, :], split[..., 1, :])
        if bit:
            blocks += compute_flag(name, [*axes, flags[:bit]], angles, flag)
        else:
            blocks += compute_flag(name, axes, angles[..., 0], flag)
    return WireMeasurement(name, tuple(blocks), flags)


def dilate_measurement(
    step: Measure, qudits: Sequence[Qudit], order: Sequence[int]
) -> WireMeasurement:
    """Apply Naimark's dilation, which takes |x>|0> to the sum of M_m |x>|position of m>."""
    data = tuple(wire for qudit in qudits for wire in qudit.wires)
    flags = tuple(Wire(data[0].home) for _ in range(width(len(order))))
    check_dense(step.name, data + flags)
    size, codes = 1 << len(data), cell_numbers([qudit.code for qudit in qudits]).ravel()
    isometry = np.eye(size << len(flags), size, dtype=np.complex128)
    matrices = step.matrices()
    for position, outcome in enumerate(order):
        isometry[np.ix_(position * size + codes, codes)] = matrices[outcome]
    unitary = np.hstack([isometry, np.linalg.svd(isometry)[0][:, size:]])
    blocks = make_blocks(step.name, [dense_part(unitary, data + flags)])
    operators = isometry.reshape(-1, size, size)[: len(order), :, codes]
    return WireMeasurement(
        step.name, blocks, flags, kraus=Dilation(data, tuple(codes.tolist()), operators)
    )


def reduce_to_one_qubit(name: str, kraus: Dilation) -> tuple[WireMeasurement, Tree] | None:
    """Recognise the operators |c><v| on one wire, with the others left alone, and just read it.

    The wire is at 0 after that. The gates that are returned too take it to c.
    """
    numbers = np.array(kraus.numbers)
    for (place, wire), left_at in product(enumerate(kraus.wires), (0, 1)):
        values, after = numbers >> place & 1, numbers & ~(1 << place) | left_at << place
        if len(kraus.operators) != 2 or values.min() == values.max():
            continue
        firsts = [values.argmin(), values.argmax()]
        bras = kraus.operators[:, after[firsts], firsts]  # [result, value]
        expected = np.zeros_like(kraus.operators)
        expected[:, after, range(len(numbers))] = bras[:, values]
        is_basis = np.abs(bras @ bras.conj().T - np.eye(2)).max() < NEGLIGIBLE
        if is_basis and np.abs(expected - kraus.operators).max() < NEGLIGIBLE:
            turn = make_blocks(name, [dense_part(bras, (wire,))])
            flips = make_blocks(name, [Part(flip(), (wire,))]) if left_at else ()
            return WireMeasurement(name, turn, (wire,)), flips
    return None


def _compute_angles(zero: Probabilities, one: Probabilities) -> Angles:
    return np.where(zero + one > 0, 2 * np.arctan2(np.sqrt(one), np.sqrt(zero)), np.nan)
