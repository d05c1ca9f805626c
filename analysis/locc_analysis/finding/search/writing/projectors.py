"""Short sums of P[...] boxes for a test that is only specified on the cells still possible."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from locc_analysis.finding.search.structure.subspaces import Indices
from locc_analysis.finding.search.writing.embedding import Names
from locc_circuits import REST, Register
from locc_circuits.model import Ancilla, Box, BoxSum, LevelSet, Operator, Step, moves

Visible = Mapping[Register, Indices]
"""The registers in which a party sees one site, and the level of each at each joint level."""

Cells = Sequence[Indices]
"""A box: some joint levels of every site."""

NO_STATE = -1


def write_projectors(
    visible: Sequence[Visible], outcomes: Sequence[Sequence[Cells]]
) -> list[Operator]:
    """Return one operator for each outcome, given as boxes of cells. The last is `REST`."""
    registers = [register for seen in visible for register in seen]
    return [
        *write_box_sums(registers, tabulate_outcomes(visible, outcomes), len(outcomes) - 1),
        REST,
    ]


def write_box_sums(registers: Sequence[Register], grid: Indices, count: int) -> list[BoxSum]:
    """Write disjoint boxes for the first `count` outcomes. The grid has an axis per register."""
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
            sides = _grow_box(wanted, foreign | taken)
            taken[np.ix_(*sides)] = True
            pairs = zip(registers, sides, strict=True)
            boxes.append(Box(tuple(r(*side) for r, side in pairs if len(side) < r.dim)))
        operators.append(BoxSum(tuple(boxes)))
    return operators


def tabulate_outcomes(visible: Sequence[Visible], outcomes: Sequence[Sequence[Cells]]) -> Indices:
    """Return the outcome for each joint level of the visible registers, or `NO_STATE`."""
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


def _grow_box(wanted: NDArray[np.bool_], barred: NDArray[np.bool_]) -> list[list[int]]:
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


class WeakTest:
    """The test that uses up a weak copy. `copies/candidates.py` says why it distorts no tile.

    `sure` has the tiles that reach one outcome alone, and `halved` those that reach both.
    On a cell of a halved tile the receiver reads the qubit. Level 0 gives the outcome of the sure
    tile that looks the same to him, since that tile's copy is |0>.
    """

    def __init__(
        self,
        qubit: Register,
        visible: Sequence[Visible],
        sure: Sequence[Sequence[Cells]],
        halved: Sequence[Cells],
    ) -> None:
        self._qubit = qubit
        self._registers = [register for seen in visible for register in seen]
        self._sure = tabulate_outcomes(visible, sure)
        self._is_read = tabulate_outcomes(visible, [halved]) != NO_STATE

    def write_operators(self) -> list[Operator]:
        by_level = [np.where(self._is_read, (self._sure == 1) ^ q, self._sure) for q in (0, 1)]
        return [
            *write_box_sums([*self._registers, self._qubit], np.stack(by_level, axis=-1), 1),
            REST,
        ]

    def reset(self, outcome: int, names: Names) -> list[Step]:
        """Put the qubit back to level 0 where it was read, or it would mark a tile's cells."""
        is_one = self._is_read & ((self._sure == 1) != outcome)
        is_reached = self._is_read | (self._sure == outcome)
        (flipped,) = write_box_sums(self._registers, np.where(is_reached, 1 - is_one, NO_STATE), 1)
        return [step for box in flipped.boxes for step in self._write_flip(box, names)]

    def _write_flip(self, box: Box, names: Names) -> list[Step]:
        if len(box.sides) == 1:
            return [_write_addition("flip", self._qubit, 1, box.sides[0])]
        # A step has one control, so an ancilla counts the conditions that hold.
        count = names.register(len(box.sides) + 1, self._qubit.owner)
        return [
            Ancilla(count),
            *(_write_addition("add", count, 1, side) for side in box.sides),
            _write_addition("flip", self._qubit, 1, count(len(box.sides))),
            *(_write_addition("subtract", count, -1, side) for side in box.sides),
        ]


def _write_addition(name: str, target: Register, amount: int, where: LevelSet) -> Step:
    amounts = [amount if level in where.levels else 0 for level in range(where.register.dim)]
    return moves.shift(name, target, amounts, where.register)
