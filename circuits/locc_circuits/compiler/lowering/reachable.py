"""The cells of its own registers that each party can still be in. All others are don't-cares.

Only a party's own steps narrow its cells, and a shared register may start at any level. So the
circuit applies the protocol's operators exactly for every input, and for noisy pairs too.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import InputError
from locc_circuits.model import Measure, Permute, Register, Step, Unitary, party_name, ungrouped

MAX_LOCAL_CELLS = 2**24

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Reachable:
    """`masks[party]` has one axis for each of that party's `live` registers, by name."""

    live: frozenset[Register]
    masks: Mapping[str, Mask]

    @classmethod
    def at_start(cls, data: Sequence[Register]) -> "Reachable":
        return cls(frozenset(data), {r.owner: np.ones(r.dim, dtype=np.bool_) for r in data})

    def cells(self, registers: Sequence[Register]) -> Mask:
        """Return the reachable cells of some of a party's registers, with axes in their order."""
        leading = self._move_to_front(registers)
        return np.asarray(leading.any(axis=tuple(range(len(registers), leading.ndim))))

    def with_fresh(self, register: Register, *, any_level: bool) -> "Reachable":
        live = self.live | {register}
        axes = _sort_registers(live, register.owner)
        if math.prod(r.dim for r in axes) > MAX_LOCAL_CELLS:
            raise InputError(
                f"{party_name(register.owner)} holds more than 2^24 levels at once, "
                "which is past the compiler's limit"
            )
        levels = (np.arange(register.dim) == 0) | any_level
        mask = np.logical_and.outer(levels, self.masks[register.owner])
        return Reachable(
            live, {**self.masks, register.owner: np.moveaxis(mask, 0, axes.index(register))}
        )

    def without(self, register: Register) -> "Reachable":
        mask = np.asarray(self._move_to_front([register]).any(axis=0))
        return Reachable(self.live - {register}, {**self.masks, register.owner: mask})

    def within(self, registers: Sequence[Register], allowed: Mask) -> "Reachable":
        leading = self._move_to_front(registers)
        spare_axes = (1,) * (leading.ndim - allowed.ndim)
        return self._restore_axes(registers, leading & allowed.reshape(allowed.shape + spare_axes))

    def mix(self, registers: Sequence[Register]) -> "Reachable":
        """Follow an operator that may take these registers anywhere."""
        leading = self._move_to_front(registers)
        anywhere = leading.any(axis=tuple(range(len(registers))), keepdims=True)
        return self._restore_axes(registers, np.broadcast_to(anywhere, leading.shape))

    def compute_probabilities(self, step: Measure) -> NDArray[np.float64]:
        """Give a diagonal measurement's probabilities [outcome, *levels], 0 where unreachable."""
        possible = self.cells(step.registers)
        levels = np.indices(possible.shape).reshape(possible.ndim, -1)
        amplitudes = step.diagonals(dict(zip(step.registers, levels, strict=True)))
        return np.asarray(amplitudes.reshape(-1, *possible.shape) ** 2 * possible)

    def after(self, unitaries: Sequence[Step]) -> "Reachable":
        """Follow steps that measure nothing."""
        cells = self
        for step in ungrouped(unitaries):
            if isinstance(step, Permute):
                cells = cells._permute(step)
            elif isinstance(step, Unitary):
                cells = cells.mix(step.registers)
        return cells

    def _permute(self, step: Permute) -> "Reachable":
        leading = self._move_to_front(step.registers)
        rows = leading if step.control else leading[None]
        moved = np.array([r[np.argsort(i)] for r, i in zip(rows, step.images, strict=True)])
        return self._restore_axes(step.registers, moved.reshape(leading.shape))

    def _find_axes(self, registers: Sequence[Register]) -> list[int]:
        axes = _sort_registers(self.live, registers[0].owner)
        return [axes.index(register) for register in registers]

    def _move_to_front(self, registers: Sequence[Register]) -> Mask:
        mask = self.masks[registers[0].owner]
        return np.moveaxis(mask, self._find_axes(registers), range(len(registers)))

    def _restore_axes(self, registers: Sequence[Register], leading: Mask) -> "Reachable":
        mask = np.moveaxis(leading, range(len(registers)), self._find_axes(registers))
        return Reachable(self.live, {**self.masks, registers[0].owner: mask})


def union(branches: Sequence[Reachable]) -> Reachable:
    """Return what is reachable once the branches have merged."""
    masks = {
        party: np.asarray(np.logical_or.reduce([branch.masks[party] for branch in branches]))
        for party in branches[0].masks
    }
    return Reachable(branches[0].live, masks)


def _sort_registers(live: Iterable[Register], party: str) -> list[Register]:
    return sorted((r for r in live if r.owner == party), key=lambda register: register.name)
