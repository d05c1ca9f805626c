"""Reading a protocol as a person does: its moves, and the ending that its tiles share.

A copy, an erasure or a teleportation is one move. A group's kind is only a label, which a file may
give to any steps. So a group counts only if it equals the move rebuilt from what it seems to be.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from locc_circuits.errors import ProtocolError
from locc_circuits.evolution import TOLERANCE
from locc_circuits.model import (
    Fourier,
    Group,
    Identify,
    LocalUnitary,
    Measure,
    Permute,
    Phase,
    Protocol,
    Readout,
    Register,
    Share,
    Step,
    Steps,
    Unitary,
    moves,
    ungrouped,
    walk,
)


@dataclass(frozen=True)
class Move:
    """A group after which each of `held` is a copy of `values[source]`, or which erases one."""

    group: Group
    source: Register
    held: tuple[Register, ...]
    values: tuple[int, ...]

    @property
    def kind(self) -> str:
        return self.group.kind

    @property
    def name(self) -> str:
        return self.group.name

    @property
    def erases(self) -> bool:
        return self.kind in ("erase", "weak erase")

    @property
    def measured(self) -> tuple[Register, ...]:
        """The registers of the party that measures. The first is what the move is about."""
        return self.held if self.erases else (self.source, self.spent[0])

    @property
    def spent(self) -> tuple[Register, ...]:
        return tuple(step.register for step in self.group.steps if isinstance(step, Readout))

    @property
    def corrections(self) -> tuple[LocalUnitary, ...]:
        """What the other parties do."""
        unitaries = (step for step in walk(self.group.steps) if isinstance(step, LocalUnitary))
        return tuple(step for step in unitaries if set(step.registers).isdisjoint(self.measured))


def recognised(step: Step) -> Move | None:
    """Return the move that a step is, if it is one."""
    with suppress(ProtocolError):
        match step:
            case Group(
                kind="copy" | "teleport",
                steps=(
                    Permute(target=near, images=images, control=Register() as source),
                    Readout(arms=(_, shifts, *_)),
                    *_,
                ),
            ) if held := tuple(shift.target for shift in shifts if isinstance(shift, Permute)):
                values = tuple(-row[0] % near.dim for row in images)
                if step.kind == "copy":
                    rebuilt = moves.copy(step.name, source, near, held, values)
                else:
                    rebuilt = moves.teleport(step.name, source, near, held[0])
            case Group(
                kind="weak copy",
                steps=(
                    _,
                    Permute(target=near, images=images, control=Register() as source),
                    _,
                    Unitary(registers=held),
                ),
            ):
                values = tuple(row[0] for row in images)
                rebuilt = moves.weak_copy(step.name, source, near, held[0], values)
            case Group(kind="erase" | "weak erase", steps=(*_, Readout() as readout)) if (
                erased := _guess_erased_copy(readout)
            ):
                (source, values), held = erased, readout.registers
                erase = moves.erase if step.kind == "erase" else moves.weak_erase
                rebuilt = erase(step.name, held[0], source, values)
            case _:
                return None
        return Move(step, source, held, values) if step == rebuilt else None
    return None


def _guess_erased_copy(readout: Readout) -> tuple[Register, tuple[int, ...]] | None:
    """Guess a copy's source and values: outcome 2^k flips the levels whose value has bit k."""
    flips = {
        outcome: arm[0]
        for outcome, arm in enumerate(readout.arms)
        if outcome.bit_count() == 1 and arm and isinstance(arm[0], Phase)
    }
    if len({phase.register for phase in flips.values()}) != 1:
        return None
    source = next(iter(flips.values())).register
    return source, tuple(sum(b for b in flips if flips[b].turns[x]) for x in range(source.dim))


def without_false_moves(steps: Steps, untouched: Sequence[Share] = ()) -> Steps:
    """Turn each move that lacks its own fresh resource into a plain group.

    Over any other state the same steps do not copy or teleport, so they must not be called that.
    """
    checked: list[Step] = []
    for step in steps:
        if (move := recognised(step)) and not move.erases:
            if not any(_is_resource_of(move, share) for share in untouched):
                step = replace(move.group, kind="block")
        elif isinstance(step, Group):
            step = replace(step, steps=without_false_moves(step.steps, untouched))
        elif isinstance(step, Measure | Readout):
            inside = _keep_untouched(untouched, step.registers)
            step = _replace_arms(step, tuple(without_false_moves(arm, inside) for arm in step.arms))
        checked.append(step)
        for action in ungrouped([step]):
            used = {register for inner in walk([action]) for register in inner.registers}
            untouched = _keep_untouched(untouched, used)
            untouched += [action] if isinstance(action, Share) else []
    return tuple(checked)


def _is_resource_of(move: Move, share: Share) -> bool:
    weights = moves.WEAK_WEIGHTS if move.kind == "weak copy" else None
    return set(share.registers) == {move.spent[0], *move.held} and share.weights == weights


def _keep_untouched(shares: Sequence[Share], used: Collection[Register]) -> list[Share]:
    return [share for share in shares if set(share.registers).isdisjoint(used)]


def _replace_arms(step: Measure | Readout, arms: tuple[Steps, ...]) -> Step:
    if arms == step.arms:
        return step
    if isinstance(step, Readout):
        return replace(step, arms=arms)
    pairs = zip(step.outcomes, arms, strict=True)
    return replace(step, outcomes=tuple(replace(outcome, then=arm) for outcome, arm in pairs))


def with_moves_whole(steps: Sequence[Step]) -> Iterator[Step]:
    """Yield the steps with every group opened that is not a move."""
    for step in steps:
        if isinstance(step, Group) and not recognised(step):
            yield from with_moves_whole(step.steps)
        else:
            yield step


def walk_with_moves(steps: Sequence[Step]) -> Iterator[tuple[Step, list[Step]]]:
    """Yield each move or other step on any path, with the list of steps that it stands in."""
    opened = list(with_moves_whole(steps))
    for step in opened:
        yield step, opened
        if isinstance(step, Measure | Readout):
            for arm in step.arms:
                yield from walk_with_moves(arm)


def is_cleanup(step: Step | Move) -> bool:
    """Say whether the step is an erasure or a local unitary, which learn and cost nothing."""
    move = step if isinstance(step, Move) else recognised(step)
    return move.erases if move else isinstance(step, LocalUnitary)


def as_ending(steps: Sequence[Step]) -> tuple[tuple[Step, ...], Identify] | None:
    """Return the erasures and unitaries, and the last readout, if the steps are only that."""
    ending: list[Step] = []
    for step in with_moves_whole(steps):
        if isinstance(step, Identify):
            return tuple(ending), step
        if not is_cleanup(step):
            break
        ending.append(step)
    return None


class TileReadout(NamedTuple):
    """Each register is read in the Fourier basis of a subset's levels at the matching party."""

    registers: tuple[Register, ...]
    data: tuple[Register, ...]
    otherwise: str | None


class SharedEnding(NamedTuple):
    """What is left of a path that has found `subset`: this cleanup, then the shared readout."""

    subset: str
    cleanup: Steps


class SharedEndings:
    """Finds the last readout, and the erasures before it, that several paths have in common."""

    def __init__(self, protocol: Protocol, steps: Steps) -> None:
        self._protocol, self._sizes = protocol, Counter(protocol.states.subsets)
        tiles = [
            (_final_cleanup(path), leaf, readout)
            for leaf, path in walk_with_moves(steps)
            if isinstance(leaf, Identify) and (readout := self._as_tile_readout(leaf))
        ]
        counts = Counter(readout for _, _, readout in tiles).most_common(1)
        self.readout = counts[0][0] if counts and counts[0][1] > 1 else None
        self._leaves = {leaf for _, leaf, readout in tiles if readout == self.readout}
        self._cleanups = Counter(cleanup for cleanup, leaf, _ in tiles if leaf in self._leaves)

    def __contains__(self, leaf: Identify) -> bool:
        return leaf in self._leaves

    def split(self, steps: list[Step]) -> tuple[list[Step], SharedEnding | None]:
        """Part steps, with their groups opened, into their own and the shared ending, if any."""
        if not steps or not isinstance(leaf := steps[-1], Identify) or leaf not in self:
            return steps, None
        cleanup = _final_cleanup(steps)
        if self._cleanups[cleanup] < 2:
            cleanup = ()
        return steps[: -1 - len(cleanup)], SharedEnding(leaf.subset, cleanup)

    def _as_tile_readout(self, leaf: Identify) -> TileReadout | None:
        """Recognise a readout whose table gives each state of a subset its own Fourier vectors."""
        states = self._protocol.states
        if self._protocol.task not in ("identify", "unambiguous") or not states.is_product:
            return None
        labels = set(leaf.table.values())
        if len(leaf.readings) != len(states.dims) or not all(x in states for x in labels):
            return None
        rows = [states.index(label) for label in leaf.table.values()]
        if {states.subsets[row] for row in rows} != {leaf.subset}:
            return None
        if not len(rows) == len(labels) == self._sizes[leaf.subset] > 1:
            return None
        outcomes = np.array(list(leaf.table)).T  # axes: register, state
        for (register, basis), factor, frequencies in zip(
            leaf.readings, states.factors, outcomes, strict=True
        ):
            if not isinstance(basis, Fourier) or register.dim != factor.shape[1]:
                return None
            if frequencies.max() >= basis.size:
                return None
            bras = basis.bras(register.dim)[0][basis.start + frequencies]
            if np.abs(np.abs((bras * factor[rows]).sum(axis=1)) - 1).max() > TOLERANCE:
                return None
        return TileReadout(leaf.registers, self._protocol.data, leaf.otherwise)


def _final_cleanup(steps: Sequence[Step]) -> Steps:
    """Return the erasures and unitaries that stand just before the last step."""
    return tuple(takewhile(is_cleanup, steps[-2::-1]))[::-1]
