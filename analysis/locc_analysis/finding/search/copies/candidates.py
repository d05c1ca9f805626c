"""The copies worth considering where no party can make a test.

A copy that is not yet needed can wait, and then costs no more. So it is enough to consider copies
to one party that let it make a test at once.
"""

import math
from collections.abc import Iterator
from itertools import combinations, takewhile, zip_longest
from typing import NamedTuple

from locc_analysis.finding.search.copies.tile_structure import (
    Copies,
    Knowledge,
    Partition,
    Region,
    TileStructure,
    groups,
    members,
    refined,
    singletons,
    stuck_regions,
)
from locc_analysis.finding.search.copies.weak_copies import weakened
from locc_analysis.finding.search.effort import Effort


class Candidate(NamedTuple):
    """Copies, the regions that are stuck after them, and the chance of ending in one of them.

    `confusion` counts the pairs of tiles that still look alike to the receiver.
    """

    copies: Copies
    ebits: float
    stuck: list[Region]
    unsolved: float
    confusion: int


class CandidateCopies:
    """The candidates at one stuck region."""

    def __init__(
        self, structure: TileStructure, region: Region, knowledge: Knowledge, effort: Effort
    ) -> None:
        self._structure = structure
        self._region = region
        self._knowledge = knowledge
        self._effort = effort
        self._blocks = structure.blocks(region)
        self._tiles = list(members(region))
        self._views = {known: structure.view(known) for known in knowledge}
        self._seen: dict[Copies, Candidate | None] = {}

    def candidates(self) -> list[Candidate]:
        """Whatever the time, these include telling one party everything, if the links allow."""
        structure = self._structure
        holders = zip(structure.holders, self._blocks, strict=True)
        involved = sorted({holder for holder, blocks in holders if blocks.bit_count() > 1})
        receivers = involved if structure.network.is_complete else structure.network.parties
        for receiver in receivers:
            self._consider(Copies(receiver, tuple(map(_completion, self._open(receiver)))))
        for receiver in receivers:
            for tile in self._tiles:
                if not self._effort.expired():
                    self._isolate(tile, receiver)
        self._effort.narrowed |= self._effort.width == 1
        if self._effort.width > 1:
            for receiver in receivers:
                self._coarsen(receiver)
        found = [candidate for candidate in self._seen.values() if candidate]
        return found + self._refinements(found) + self._with_weak_copies(found)

    def _refinements(self, found: list[Candidate]) -> list[Candidate]:
        """Refine the best beginnings until nothing is stuck.

        Nested rings of tiles take one bit each if their copies are made in turn, but only one
        more level each if a single copy serves them all.
        """
        cheapest = min((each.ebits for each in found if not each.stuck), default=math.inf)
        starts = sorted((each for each in found if each.stuck), key=_cost_then_unsolved)
        refinements = []
        for start in starts[: self._effort.width]:
            current: Candidate | None = start
            while current and current.stuck and current.ebits < cheapest:
                finer = filter(None, map(self._outcome, self._finer(current)))
                left = sum(current.stuck)
                useful = (each for each in finer if sum(each.stuck) != left)
                current = min(useful, key=_cost_then_unsolved, default=None)
            if current and current.ebits < cheapest:
                cheapest = current.ebits
                refinements.append(current)
        return refinements

    def _finer(self, candidate: Candidate) -> Iterator[Copies]:
        """Split a copy's classes along a side of a tile that is still stuck."""
        receiver, partitions, _ = candidate.copies
        tiles = list(members(candidate.stuck[0]))
        for site, (copy, blocks) in enumerate(zip(partitions, self._blocks, strict=True)):
            sides = dict.fromkeys(self._structure.sides[tile][site] for tile in tiles)
            for side in sides if len(copy) > 1 else ():
                if not self._effort.expired():
                    finer = refined(copy, (side, blocks ^ side))
                    yield Copies(receiver, (*partitions[:site], finer, *partitions[site + 1 :]))

    def _with_weak_copies(self, found: list[Candidate]) -> list[Candidate]:
        weak: list[Copies] = []
        for each in found if self._effort.weak_copies else ():
            if 2 in map(len, each.copies.partitions) and not self._effort.expired():
                weak += weakened(self._structure, self._region, self._knowledge, each.copies)
        in_time = takewhile(lambda _: not self._effort.expired(), weak)
        return list(filter(None, map(self._outcome, in_time)))

    def _open(self, receiver: int) -> list[Partition]:
        """What the receiver knows, with the sites that cannot reach it counted as known."""
        structure = self._structure
        sites = zip(self._knowledge[receiver], structure.holders, self._blocks, strict=True)
        return [
            known if structure.network.route(holder, receiver) else singletons(blocks)
            for known, holder, blocks in sites
        ]

    def _isolate(self, tile: int, receiver: int) -> None:
        """Copy whether each site is within the tile's side, then drop the copies not needed."""
        sites = zip(self._structure.sides[tile], self._blocks, self._open(receiver), strict=True)
        partitions = tuple(
            tuple(sorted((side, blocks ^ side)))
            if any(each & side and each & ~side for each in known)
            else (blocks,)
            for side, blocks, known in sites
        )
        waiting = [Copies(receiver, partitions)]
        while waiting and not self._effort.expired():
            copies = waiting.pop()
            if copies not in self._seen and self._consider(copies):
                waiting += _coarser(copies)

    def _coarsen(self, receiver: int) -> None:
        """From copies of everything, merge two classes at a time, keeping those that lose least."""
        partitions = tuple(
            (blocks,) if len(known) == blocks.bit_count() else singletons(blocks)
            for known, blocks in zip(self._open(receiver), self._blocks, strict=True)
        )
        layer = [Copies(receiver, partitions)]
        while layer:
            found: list[Candidate] = []
            for copies in dict.fromkeys(each for kept in layer for each in _coarser(kept)):
                if self._effort.expired():
                    return
                found += filter(None, [self._consider(copies)])
            found.sort(key=lambda candidate: (candidate.unsolved, candidate.confusion))
            layer = [each.copies for each in self._effort.first(found, self._effort.width**2 // 2)]

    def _consider(self, copies: Copies) -> Candidate | None:
        if copies not in self._seen:
            self._seen[copies] = self._outcome(copies)
        return self._seen[copies]

    def _outcome(self, copies: Copies) -> Candidate | None:
        structure, region = self._structure, self._region
        knowledge = structure.after(self._knowledge, copies)
        view = structure.view(knowledge[copies.receiver])
        outcomes = copies.weak.outcomes if copies.weak else groups(region, view)
        if len(outcomes) == 1 or math.isinf(ebits := structure.ebits(copies)):
            return None
        others = (
            self._views.get(known) or structure.view(known)
            for party, known in enumerate(knowledge)
            if party != copies.receiver
        )
        stuck = stuck_regions(outcomes, [*others, view])
        confusion = sum((view[tile] & region).bit_count() for tile in self._tiles)
        unsolved = round(sum(map(structure.chance, stuck)), 10)
        return Candidate(copies, ebits, stuck, unsolved, confusion)


def _cost_then_unsolved(candidate: Candidate) -> tuple[float, float]:
    return round(candidate.ebits, 9), candidate.unsolved


def _completion(known: Partition) -> Partition:
    """The copy of least rank that tells the rest: a block's position within its known class."""
    return tuple(sorted(map(sum, zip_longest(*map(singletons, known), fillvalue=0))))


def _coarser(copies: Copies) -> Iterator[Copies]:
    receiver, partitions, _ = copies
    for site, copy in enumerate(partitions):
        for one, other in combinations(copy, 2):
            merged = sorted([one | other, *(each for each in copy if each not in (one, other))])
            yield Copies(receiver, (*partitions[:site], tuple(merged), *partitions[site + 1 :]))
