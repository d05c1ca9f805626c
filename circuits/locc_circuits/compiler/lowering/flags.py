"""Computing a test into a flag qubit, register by register.

A test is a table of flag angles, with an axis for the number on each register's qubits: 0 for a
miss, pi for a hit, in between for a POVM, and NaN where the cell cannot occur. Each register first
reduces its level to the class that the table cares about, on scratch qubits beside it. A small gate
combines the classes, and the scratch is uncomputed. So the cost grows with the sum of the
registers' sizes, not with their product.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from locc_circuits.compiler.encoding import binary_code, cell_numbers, list_bits, width
from locc_circuits.compiler.lowering.operations import (
    Block,
    Part,
    Wire,
    WireMeasurement,
    Wires,
    make_blocks,
)
from locc_circuits.compiler.synthesis.parities import find_parities
from locc_circuits.compiler.synthesis.permutations import flip
from locc_circuits.compiler.synthesis.rotations import synth_rotation
from locc_circuits.errors import InputError

Angles = NDArray[np.float64]

_MAX_VARIABLES_WITHOUT_SCRATCH = 4
_MAX_VARIABLES = 10
_ANGLE_TOLERANCE = 1e-12


def compute_flag(
    label: str, axes: Sequence[Wires], angles: Angles, flag: Wire
) -> tuple[Block, ...]:
    """Turn `flag` by the table's angle. `axes` has the wires of each of the table's axes."""
    points, values, controls = _list_cells(axes, angles)
    variables = find_parities(points, values, len(controls))
    if len(variables) <= _MAX_VARIABLES_WITHOUT_SCRATCH or len(axes) == 1:
        return make_blocks(label, [_turn_flag(axes, angles, flag)])
    return make_blocks(label, _turn_flag_by_classes(label, axes, angles, flag))


def measure_directly(label: str, axes: Sequence[Wires], angles: Angles) -> WireMeasurement | None:
    """Make the test by measuring one qubit, if one already shows the result."""
    points, values, controls = _list_cells(axes, angles)
    for position, wire in enumerate(controls):
        shown = np.pi * (points >> position & 1)
        if np.array_equal(shown, values):
            return WireMeasurement(label, (), (wire,), kept=True)
        if np.array_equal(np.pi - shown, values):
            flips = make_blocks(label, [Part(flip(), (wire,))])
            return WireMeasurement(label, flips, (wire,), flips, kept=True)
    return None


def invert_parts(parts: Sequence[Part]) -> list[Part]:
    return [replace(part, circuit=part.circuit.inverse()) for part in reversed(parts)]


def _list_cells(axes: Sequence[Wires], angles: Angles) -> tuple[NDArray[np.int64], Angles, Wires]:
    possible = ~np.isnan(angles)
    controls = tuple(wire for wires in axes for wire in wires)
    return (
        cell_numbers([binary_code(size) for size in angles.shape])[possible],
        angles[possible],
        controls,
    )


def _turn_flag(axes: Sequence[Wires], angles: Angles, flag: Wire) -> Part:
    points, values, controls = _list_cells(axes, angles)
    circuit, needed = synth_rotation(points, values, len(controls))
    return Part(circuit, (*(controls[position] for position in needed), flag))


def _turn_flag_by_classes(
    label: str, axes: Sequence[Wires], angles: Angles, flag: Wire
) -> list[Part]:
    compute: list[Part] = []
    class_axes: list[Wires] = []
    for wires in axes:
        classes, merged = _merge_levels(angles)
        if len(merged) == 1:
            angles = merged[0]
            continue
        if width(len(merged)) < len(wires):
            wires, angles = _compute_classes(wires, classes, merged, compute)
        class_axes.append(wires)
        angles = np.moveaxis(angles, 0, -1)
    if sum(map(len, class_axes)) > _MAX_VARIABLES:
        raise InputError(
            f"{label} depends on more than {_MAX_VARIABLES} qubits in a way that has no ranges "
            "to exploit, which is past the compiler's limit"
        )
    return [*compute, _turn_flag(class_axes, angles, flag), *invert_parts(compute)]


def _compute_classes(
    wires: Wires, classes: Angles, merged: Angles, compute: list[Part]
) -> tuple[Wires, Angles]:
    """Find wires that show the class of a register's level, and index the table by them."""
    if len(merged) == 2:
        points, values, _ = _list_cells([wires], classes)
        (first, *others) = find_parities(points, values, len(wires))
        if not others and first.bit_count() == 1:
            inverted = values[0] != bool(points[0] & first)
            return (wires[list_bits(first)[0]],), merged[::-1] if inverted else merged
    scratch = tuple(Wire(wires[0].home) for _ in range(width(len(merged))))
    for bit, wire in enumerate(scratch):
        compute.append(_turn_flag([wires], np.pi * (classes // 2**bit % 2), wire))
    return scratch, merged


def _merge_levels(angles: Angles) -> tuple[Angles, Angles]:
    """Merge levels of the first axis that never disagree: each level's class, and the new table."""
    classes = np.full(len(angles), np.nan)
    merged: list[Angles] = []
    for level, row in enumerate(angles):
        if np.isnan(row).all():
            continue
        agreeing = (
            i
            for i, other in enumerate(merged)
            if not (np.abs(other - row) > _ANGLE_TOLERANCE).any()
        )
        index = classes[level] = next(agreeing, len(merged))
        if index == len(merged):
            merged.append(row)
        merged[index] = np.fmax(merged[index], row)
    return classes, np.array(merged)
