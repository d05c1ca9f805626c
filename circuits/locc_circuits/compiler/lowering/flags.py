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

from locc_circuits.compiler.encoding import binary_code, cell_numbers, set_bits, width
from locc_circuits.compiler.lowering.operations import (
    Block,
    Measurement,
    Part,
    Wire,
    Wires,
    blocks_of,
)
from locc_circuits.compiler.synthesis.parities import deciding_parities
from locc_circuits.compiler.synthesis.permutations import flip
from locc_circuits.compiler.synthesis.rotations import rotation
from locc_circuits.errors import InputError

Angles = NDArray[np.float64]

_MAX_VARIABLES_WITHOUT_SCRATCH = 4
_MAX_VARIABLES = 10


def flag_block(label: str, axes: Sequence[Wires], angles: Angles, flag: Wire) -> tuple[Block, ...]:
    """Turn `flag` by the table's angle. `axes` has the wires of each of the table's axes."""
    points, values, controls = _listed(axes, angles)
    variables = deciding_parities(points, values, len(controls))
    if len(variables) <= _MAX_VARIABLES_WITHOUT_SCRATCH or len(axes) == 1:
        return blocks_of(label, [_turn(axes, angles, flag)])
    return blocks_of(label, _by_classes(label, axes, angles, flag))


def direct_measurement(label: str, axes: Sequence[Wires], angles: Angles) -> Measurement | None:
    """If one qubit already shows the result, measuring it is the test, and disturbs no more."""
    points, values, controls = _listed(axes, angles)
    for position, wire in enumerate(controls):
        shown = np.pi * (points >> position & 1)
        if np.array_equal(shown, values):
            return Measurement(label, (), (wire,), kept=True)
        if np.array_equal(np.pi - shown, values):
            flips = blocks_of(label, [Part(flip(), (wire,))])
            return Measurement(label, flips, (wire,), flips, kept=True)
    return None


def undone(parts: Sequence[Part]) -> list[Part]:
    return [replace(part, circuit=part.circuit.inverse()) for part in reversed(parts)]


def _listed(axes: Sequence[Wires], angles: Angles) -> tuple[NDArray[np.int64], Angles, Wires]:
    possible = ~np.isnan(angles)
    controls = tuple(wire for wires in axes for wire in wires)
    return (
        cell_numbers([binary_code(size) for size in angles.shape])[possible],
        angles[possible],
        controls,
    )


def _turn(axes: Sequence[Wires], angles: Angles, flag: Wire) -> Part:
    points, values, controls = _listed(axes, angles)
    circuit, needed = rotation(points, values, len(controls))
    return Part(circuit, (*(controls[position] for position in needed), flag))


def _by_classes(label: str, axes: Sequence[Wires], angles: Angles, flag: Wire) -> list[Part]:
    compute: list[Part] = []
    class_axes: list[Wires] = []
    for wires in axes:
        classes, merged = _merge_levels(angles)
        if len(merged) == 1:
            angles = merged[0]
            continue
        if width(len(merged)) < len(wires):
            wires, angles = _class_wires(wires, classes, merged, compute)
        class_axes.append(wires)
        angles = np.moveaxis(angles, 0, -1)
    if sum(map(len, class_axes)) > _MAX_VARIABLES:
        raise InputError(
            f"{label} depends on more than {_MAX_VARIABLES} qubits in a way that has no ranges "
            "to exploit, which is past the compiler's limit"
        )
    return [*compute, _turn(class_axes, angles, flag), *undone(compute)]


def _class_wires(
    wires: Wires, classes: Angles, merged: Angles, compute: list[Part]
) -> tuple[Wires, Angles]:
    """Wires that show the class of a register's level, and the table indexed by their number."""
    if len(merged) == 2:
        points, values, _ = _listed([wires], classes)
        (first, *others) = deciding_parities(points, values, len(wires))
        if not others and first.bit_count() == 1:
            inverted = values[0] != bool(points[0] & first)
            return (wires[set_bits(first)[0]],), merged[::-1] if inverted else merged
    scratch = tuple(Wire(wires[0].home) for _ in range(width(len(merged))))
    for bit, wire in enumerate(scratch):
        compute.append(_turn([wires], np.pi * (classes // 2**bit % 2), wire))
    return scratch, merged


def _merge_levels(angles: Angles) -> tuple[Angles, Angles]:
    """Merge levels of the first axis that never disagree: each level's class, and the new table."""
    classes = np.full(len(angles), np.nan)
    merged: list[Angles] = []
    for level, row in enumerate(angles):
        if np.isnan(row).all():
            continue
        agreeing = (i for i, other in enumerate(merged) if not (np.abs(other - row) > 1e-12).any())
        index = classes[level] = next(agreeing, len(merged))
        if index == len(merged):
            merged.append(row)
        merged[index] = np.fmax(merged[index], row)
    return classes, np.array(merged)
