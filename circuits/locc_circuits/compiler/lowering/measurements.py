"""Gates that bring a measurement's outcome onto qubits that can be measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locc_circuits.compiler.encoding import cell_numbers, width
from locc_circuits.compiler.lowering.flags import Angles, direct_measurement, flag_block
from locc_circuits.compiler.lowering.operations import (
    Block,
    Measurement,
    Qudit,
    Wire,
    Wires,
    blocks_of,
)
from locc_circuits.compiler.lowering.unitaries import check_dense, dense_part
from locc_circuits.model import Measure

Chances = NDArray[np.float64]
"""The probability of an outcome at each cell of the measured registers; 0 at impossible cells."""


class OutcomeTest(NamedTuple):
    """What a test for one outcome of a `step` is made from. Its tests have the same `axes`."""

    step: str
    axes: Sequence[Wires]
    hit: Chances
    miss: Chances


def yes_no_measurement(
    name: str, axes: Sequence[Wires], hit: Chances, miss: Chances, *, allow_direct: bool
) -> Measurement:
    """A yes-or-no measurement that shows 1 for a hit."""
    angles = _angles(miss, hit)
    if allow_direct and (direct := direct_measurement(name, axes, angles)):
        return direct
    flag = Wire(axes[0][0].home)
    return Measurement(name, flag_block(name, axes, angles, flag), (flag,))


def coded_measurement(name: str, axes: Sequence[Wires], chances: Sequence[Chances]) -> Measurement:
    """A measurement that shows the outcome's position in binary, one flag given those before it."""
    flags = tuple(Wire(axes[0][0].home) for _ in range(width(len(chances))))
    by_code = np.zeros((*chances[0].shape, 1 << len(flags)))
    by_code[..., : len(chances)] = np.stack(chances, axis=-1)
    blocks: list[Block] = []
    for bit, flag in enumerate(flags):
        split = by_code.reshape(*chances[0].shape, -1, 2, 1 << bit).sum(axis=-3)
        angles = _angles(split[..., 0, :], split[..., 1, :])
        if bit:
            blocks += flag_block(name, [*axes, flags[:bit]], angles, flag)
        else:
            blocks += flag_block(name, axes, angles[..., 0], flag)
    return Measurement(name, tuple(blocks), flags)


def kraus_measurement(step: Measure, qudits: Sequence[Qudit], order: Sequence[int]) -> Measurement:
    """Naimark's dilation: a unitary that takes |x>|0> to the sum of M_m |x>|position of m>."""
    data = tuple(wire for qudit in qudits for wire in qudit.wires)
    flags = tuple(Wire(data[0].home) for _ in range(width(len(order))))
    check_dense(step.name, data + flags)
    size, codes = 1 << len(data), cell_numbers([qudit.code for qudit in qudits]).ravel()
    isometry = np.eye(size << len(flags), size, dtype=np.complex128)
    matrices = step.matrices()
    for position, outcome in enumerate(order):
        isometry[np.ix_(position * size + codes, codes)] = matrices[outcome]
    unitary = np.hstack([isometry, np.linalg.svd(isometry)[0][:, size:]])
    blocks = blocks_of(step.name, [dense_part(unitary, data + flags)])
    return Measurement(
        step.name, blocks, flags, kraus=isometry.reshape(-1, size, size)[: len(order)]
    )


def _angles(zero: Chances, one: Chances) -> Angles:
    return np.where(zero + one > 0, 2 * np.arctan2(np.sqrt(one), np.sqrt(zero)), np.nan)
