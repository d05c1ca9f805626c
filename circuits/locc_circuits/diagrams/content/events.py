"""Which subsets reach each step of a protocol, read off the verifier's exact evolution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from locc_circuits.diagrams.content.tiles import subset_members, support
from locc_circuits.errors import InputError
from locc_circuits.evolution import (
    NEGLIGIBLE,
    Branch,
    BranchPool,
    Inputs,
    Overlaps,
    SparseMap,
    evolve_branches,
    outcomes,
)
from locc_circuits.model import (
    Identify,
    Measure,
    Protocol,
    Readout,
    Register,
    Share,
    Step,
    Steps,
    names_the_state,
)
from locc_circuits.notation import (
    Move,
    as_ending,
    recognised,
    with_moves_whole,
    without_false_moves,
)

Subsets = tuple[str, ...]


@dataclass(frozen=True)
class TracedOutcome:
    """One outcome: the subsets that can give it, and its own steps. It `ends` or else merges."""

    outcome: str
    survivors: Subsets
    events: tuple["Event", ...]
    ends: bool


@dataclass(frozen=True)
class Event:
    """A step that some state reaches, and the branches that enter it."""

    step: Share | Move | Measure | Readout | Identify
    before: Sequence[Branch] = ()
    arms: tuple[TracedOutcome, ...] = ()


def all_events(events: Sequence[Event]) -> Iterator[Event]:
    for event in events:
        yield event
        for arm in event.arms:
            yield from all_events(arm.events)


class Trace:
    """A protocol's `events`, and what can be asked about the states at one of them."""

    def __init__(self, protocol: Protocol, opening: Steps | None = None) -> None:
        """Follow the protocol's steps, or only those of its `opening` if that is given."""
        steps = without_false_moves(protocol.steps if opening is None else opening)
        self._protocol, self._rows = protocol, protocol.states.rows
        self._inputs, self._members = Inputs(self._rows), subset_members(self._rows)
        self._boxes = {s: np.ix_(*support(self._rows, x)) for s, x in self._members.items()}
        self.subsets = tuple(self._members)
        start = Branch(SparseMap.identity(protocol.data))
        try:
            self.events, _ = self._follow(steps, [start], self.subsets)
        except InputError as error:
            raise InputError(f"{error}. The protocol view has no such limit") from None

    def cut(self, event: Event) -> Subsets:
        """Find the subsets whose states stop being orthogonal to all others at this step."""
        # Only pure states that must each be named have to stay orthogonal to all the others.
        if not (
            self._protocol.rewards.is_pure_identification
            and isinstance(event.step, Measure | Readout)
        ):
            return ()
        after = self._find_overlapping(
            [b for each in outcomes(event.step, event.before) for b in each]
        )
        lost = after and after - self._find_overlapping(event.before)
        return tuple(name for name in self.subsets if name in lost)

    def occupied(self, event: Event) -> tuple[list[str], dict[Register, NDArray[np.uint8]]]:
        """Return a table with a row for each subset and joint level that it has weight on."""
        registers = [r for r in self._protocol.registers if r in event.before[0].map.levels]
        place = {name: index for index, name in enumerate(self.subsets)}
        subset_of = np.array([place[name] for name in self._rows.subsets])
        tables = []
        for branch in event.before:
            for which, images in self._inputs.images(branch.map.compact):
                rows, columns = (branch.weight * np.abs(images) ** 2 > NEGLIGIBLE).nonzero()
                pairs = np.unique(subset_of[which[columns]] * len(images) + rows)
                entries = branch.map.compact.row_entries[pairs % len(images)]
                levels = (branch.map.levels[register][entries] for register in registers)
                tables.append(np.column_stack([pairs // len(images), *levels]))
        subsets, *table = np.unique(np.vstack(tables), axis=0).T
        return [self.subsets[i] for i in subsets], dict(zip(registers, table, strict=True))

    def _follow(
        self, steps: Sequence[Step], branches: list[Branch], left: Subsets
    ) -> tuple[tuple[Event, ...], list[Branch]]:
        """Return the events of these steps, and the branches that go on after them."""
        events: list[Event] = []
        opened = list(with_moves_whole(steps))
        for position, step in enumerate(opened):
            if not branches:
                break
            if ending := as_ending(opened[position:]):
                return (*events, Event(ending[1])), []
            if not isinstance(step, Measure | Readout):
                shown = step if isinstance(step, Share) else recognised(step)
                events += [Event(shown, branches)] if shown else []
                branches = evolve_branches([step], branches)
                continue
            arms, merged = [], BranchPool()
            results = zip(step.outcome_names, step.arms, outcomes(step, branches), strict=True)
            for name, arm, entering in results:
                survivors = self._find_survivors(entering, left)
                inside, going_on = self._follow(arm, entering if survivors else [], survivors)
                arms.append(TracedOutcome(name, survivors, inside, names_the_state(arm)))
                for branch in going_on:
                    merged.add(branch)
            events.append(Event(step, branches, tuple(arms)))
            branches = merged.branches
            left = tuple(s for s in left if any(s in arm.survivors for arm in arms if not arm.ends))
        return tuple(events), branches

    def _find_survivors(self, branches: Sequence[Branch], candidates: Subsets) -> Subsets:
        states, found = self._rows, set[str]()
        for branch in branches:
            accepted = np.zeros(states.dims, np.bool_)
            accepted.flat[branch.map.cells] = True
            met = [s for s in candidates if s not in found and accepted[self._boxes[s]].any()]
            for part in (slice(1), slice(1, None)):  # a subset's first state mostly settles it
                among = [i for name in met if name not in found for i in self._members[name][part]]
                if not among:
                    continue
                for which, images in self._inputs.images(branch.map.compact, np.sort(among)):
                    probabilities = branch.weight * (np.abs(images) ** 2).sum(axis=0)
                    found.update(states.subsets[i] for i in which[probabilities > NEGLIGIBLE])
        return tuple(name for name in candidates if name in found)

    def _find_overlapping(self, branches: Sequence[Branch]) -> set[str]:
        subsets = self._rows.subsets
        return {subsets[i] for branch in branches for i in self._overlaps.overlapping(branch)}

    @cached_property
    def _overlaps(self) -> Overlaps:
        return Overlaps(self._inputs)
