"""The test that uses up a weak copy. `copies/weak_copies.py` says why it distorts no tile."""

from collections.abc import Sequence

import numpy as np

from locc_analysis.finding.search.writing.names import Names
from locc_analysis.finding.search.writing.projectors import (
    NO_STATE,
    Cells,
    Visible,
    box_sums,
    outcome_grid,
)
from locc_circuits import REST, Register
from locc_circuits.model import Ancilla, Box, LevelSet, Operator, Step, moves


class WeakTest:
    """`sure` has the tiles that reach one outcome alone, and `halved` those that reach both.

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
        self._sure = outcome_grid(visible, sure)
        self._is_read = outcome_grid(visible, [halved]) != NO_STATE

    def operators(self) -> list[Operator]:
        by_level = [np.where(self._is_read, (self._sure == 1) ^ q, self._sure) for q in (0, 1)]
        return [*box_sums([*self._registers, self._qubit], np.stack(by_level, axis=-1), 1), REST]

    def reset(self, outcome: int, names: Names) -> list[Step]:
        """Put the qubit back to level 0 where it was read, or it would mark a tile's cells."""
        is_one = self._is_read & ((self._sure == 1) != outcome)
        is_reached = self._is_read | (self._sure == outcome)
        (flipped,) = box_sums(self._registers, np.where(is_reached, 1 - is_one, NO_STATE), 1)
        return [step for box in flipped.boxes for step in self._flip(box, names)]

    def _flip(self, box: Box, names: Names) -> list[Step]:
        if len(box.sides) == 1:
            return [_add("flip", self._qubit, 1, box.sides[0])]
        # A step has one control, so an ancilla counts the conditions that hold.
        count = names.register(len(box.sides) + 1, self._qubit.owner)
        return [
            Ancilla(count),
            *(_add("add", count, 1, side) for side in box.sides),
            _add("flip", self._qubit, 1, count(len(box.sides))),
            *(_add("subtract", count, -1, side) for side in box.sides),
        ]


def _add(name: str, target: Register, amount: int, where: LevelSet) -> Step:
    amounts = [amount * (level in where.levels) for level in range(where.register.dim)]
    return moves.shift(name, target, amounts, where.register)
