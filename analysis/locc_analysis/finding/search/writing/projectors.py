"""Short sums of P[...] boxes for a test that is only specified on the cells still possible."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from locc_analysis.finding.search.structure.subspaces import Indices
from locc_circuits import REST, Register
from locc_circuits.model import Box, BoxSum, Operator

Visible = Mapping[Register, Indices]
"""The registers in which a party sees one site, and the level of each at each joint level."""

Cells = Sequence[Indices]
"""A box: some joint levels of every site."""

NO_STATE = -1


def projectors(visible: Sequence[Visible], outcomes: Sequence[Sequence[Cells]]) -> list[Operator]:
    """One operator for each outcome, given as boxes of cells. The last is `REST`."""
    registers = [register for seen in visible for register in seen]
    return [*box_sums(registers, outcome_grid(visible, outcomes), len(outcomes) - 1), REST]


def box_sums(registers: Sequence[Register], grid: Indices, count: int) -> list[BoxSum]:
    """Disjoint boxes for each of the first outcomes. The grid has an axis for each register."""
    registers = list(registers)
    for register in reversed(registers.copy()):
        axis = registers.index(register)
        highest = grid.max(axis=axis, keepdims=True)
        if ((grid == highest) | (grid == NO_STATE)).all():
            grid = highest.squeeze(axis)
            registers.remove(register)

    taken = np.zeros(grid.shape, np.bool_)
    operators = []
    for outcome in range(count):
        foreign, boxes = (grid != outcome) & (grid != NO_STATE), []
        while (wanted := (grid == outcome) & ~taken).any():
            sides = _largest_box(wanted, foreign | taken)
            taken[np.ix_(*sides)] = True
            pairs = zip(registers, sides, strict=True)
            boxes.append(Box(tuple(r(*side) for r, side in pairs if len(side) < r.dim)))
        operators.append(BoxSum(tuple(boxes)))
    return operators


def outcome_grid(visible: Sequence[Visible], outcomes: Sequence[Sequence[Cells]]) -> Indices:
    """The outcome for each joint level of the visible registers, or `NO_STATE`."""
    registers = [register for seen in visible for register in seen]
    dims = [register.dim for register in registers]
    strides = {register: math.prod(dims[axis + 1 :]) for axis, register in enumerate(registers)}
    offsets = {
        site: np.sum([strides[register] * levels for register, levels in seen.items()], axis=0)
        for site, seen in enumerate(visible)
        if seen
    }
    grid = np.full(dims, NO_STATE, np.intp)
    for outcome, boxes in enumerate(outcomes):
        for cells in boxes:
            parts = (np.unique(offset[cells[site]]) for site, offset in offsets.items())
            grid.flat[reduce(np.add.outer, parts)] = outcome
    return grid


def _largest_box(wanted: NDArray[np.bool_], barred: NDArray[np.bool_]) -> list[list[int]]:
    """Grow a box from the first wanted cell, then leave out each register that it can."""
    sides = [[int(level)] for level in np.unravel_index(wanted.argmax(), wanted.shape)]

    def slabs(cells: NDArray[np.bool_], axis: int) -> NDArray[np.bool_]:
        opened = [*sides[:axis], list(range(cells.shape[axis])), *sides[axis + 1 :]]
        others = tuple(other for other in range(cells.ndim) if other != axis)
        return np.asarray(cells[np.ix_(*opened)].any(axis=others))

    for axis in range(wanted.ndim):
        sides[axis] = np.flatnonzero(slabs(wanted, axis) & ~slabs(barred, axis)).tolist()
    for axis in range(wanted.ndim):
        if not slabs(barred, axis).any():
            sides[axis] = list(range(wanted.shape[axis]))
    return sides
