"""The copies worth considering where no party can make a test.

A copy that is not yet needed can wait, and then costs no more. So it is enough to consider copies
to one party that let it make a test at once.

A weak copy can sometimes stand in for a full copy of one bit; see `_weaken_copies`.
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
    WeakCopy,
    find_stuck_regions,
    list_members,
    refine_partition,
    split_into_groups,
    split_into_singletons,
    union,
)
from locc_analysis.finding.search.effort import Effort

_MAX_GROUPS_FOR_ALL_SUBSETS = 6


class Candidate(NamedTuple):
    """Copies, the regions that are stuck after them, and the probability of ending in one of them.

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
        self._blocks = structure.list_blocks(region)
        self._tiles = list(list_members(region))
        self._views = {known: structure.compute_view(known) for known in knowledge}
        self._seen: dict[Copies, Candidate | None] = {}

    def list_candidates(self) -> list[Candidate]:
        """List the candidates. If the links allow, they always include telling a party all."""
        structure = self._structure
        holders = zip(structure.holders, self._blocks, strict=True)
        involved = sorted({holder for holder, blocks in holders if blocks.bit_count() > 1})
        receivers = involved if structure.network.is_complete else structure.network.parties
        for receiver in receivers:
            self._consider_copies(
                Copies(
                    receiver, tuple(map(_complete_partition, self._list_known_classes(receiver)))
                )
            )
        for receiver in receivers:
            for tile in self._tiles:
                if not self._effort.is_out_of_time():
                    self._isolate_tile(tile, receiver)
        self._effort.narrowed |= self._effort.width == 1
        if self._effort.width > 1:
            for receiver in receivers:
                self._coarsen_copies(receiver)
        found = [candidate for candidate in self._seen.values() if candidate]
        return found + self._refine_candidates(found) + self._list_weak_candidates(found)

    def _refine_candidates(self, found: list[Candidate]) -> list[Candidate]:
        """Refine the best beginnings until nothing is stuck.

        Nested rings of tiles take one bit each if their copies are made in turn, but only one
        more level each if a single copy serves them all.
        """
        cheapest = min((each.ebits for each in found if not each.stuck), default=math.inf)
        starts = sorted((each for each in found if each.stuck), key=_rank_by_cost)
        refinements = []
        for start in starts[: self._effort.width]:
            current: Candidate | None = start
            while current and current.stuck and current.ebits < cheapest:
                finer = filter(None, map(self._evaluate_copies, self._list_finer_copies(current)))
                left = sum(current.stuck)
                useful = (each for each in finer if sum(each.stuck) != left)
                current = min(useful, key=_rank_by_cost, default=None)
            if current and current.ebits < cheapest:
                cheapest = current.ebits
                refinements.append(current)
        return refinements

    def _list_finer_copies(self, candidate: Candidate) -> Iterator[Copies]:
        """Split a copy's classes along a side of a tile that is still stuck."""
        receiver, partitions, _ = candidate.copies
        tiles = list(list_members(candidate.stuck[0]))
        for site, (copy, blocks) in enumerate(zip(partitions, self._blocks, strict=True)):
            sides = dict.fromkeys(self._structure.sides[tile][site] for tile in tiles)
            for side in sides if len(copy) > 1 else ():
                if not self._effort.is_out_of_time():
                    finer = refine_partition(copy, (side, blocks ^ side))
                    yield Copies(receiver, (*partitions[:site], finer, *partitions[site + 1 :]))

    def _list_weak_candidates(self, found: list[Candidate]) -> list[Candidate]:
        weak: list[Copies] = []
        for each in found if self._effort.weak_copies else ():
            if 2 in map(len, each.copies.partitions) and not self._effort.is_out_of_time():
                weak += _weaken_copies(self._structure, self._region, self._knowledge, each.copies)
        in_time = takewhile(lambda _: not self._effort.is_out_of_time(), weak)
        return list(filter(None, map(self._evaluate_copies, in_time)))

    def _list_known_classes(self, receiver: int) -> list[Partition]:
        """Return what the receiver knows, with the sites that cannot reach it counted as known."""
        structure = self._structure
        sites = zip(self._knowledge[receiver], structure.holders, self._blocks, strict=True)
        return [
            known
            if structure.network.get_route(holder, receiver)
            else split_into_singletons(blocks)
            for known, holder, blocks in sites
        ]

    def _isolate_tile(self, tile: int, receiver: int) -> None:
        """Copy whether each site is within the tile's side, then drop the copies not needed."""
        sites = zip(
            self._structure.sides[tile],
            self._blocks,
            self._list_known_classes(receiver),
            strict=True,
        )
        partitions = tuple(
            tuple(sorted((side, blocks ^ side)))
            if any(each & side and each & ~side for each in known)
            else (blocks,)
            for side, blocks, known in sites
        )
        waiting = [Copies(receiver, partitions)]
        while waiting and not self._effort.is_out_of_time():
            copies = waiting.pop()
            if copies not in self._seen and self._consider_copies(copies):
                waiting += _list_coarser_copies(copies)

    def _coarsen_copies(self, receiver: int) -> None:
        """From copies of everything, merge two classes at a time, keeping those that lose least."""
        partitions = tuple(
            (blocks,) if len(known) == blocks.bit_count() else split_into_singletons(blocks)
            for known, blocks in zip(self._list_known_classes(receiver), self._blocks, strict=True)
        )
        layer = [Copies(receiver, partitions)]
        while layer:
            found: list[Candidate] = []
            for copies in dict.fromkeys(
                each for kept in layer for each in _list_coarser_copies(kept)
            ):
                if self._effort.is_out_of_time():
                    return
                found += filter(None, [self._consider_copies(copies)])
            found.sort(key=lambda candidate: (candidate.unsolved, candidate.confusion))
            layer = [
                each.copies for each in self._effort.take_first(found, self._effort.width**2 // 2)
            ]

    def _consider_copies(self, copies: Copies) -> Candidate | None:
        if copies not in self._seen:
            self._seen[copies] = self._evaluate_copies(copies)
        return self._seen[copies]

    def _evaluate_copies(self, copies: Copies) -> Candidate | None:
        structure, region = self._structure, self._region
        knowledge = structure.apply_copies(self._knowledge, copies)
        view = structure.compute_view(knowledge[copies.receiver])
        outcomes = copies.weak.outcomes if copies.weak else split_into_groups(region, view)
        if len(outcomes) == 1 or math.isinf(ebits := structure.count_ebits(copies)):
            return None
        others = (
            self._views.get(known) or structure.compute_view(known)
            for party, known in enumerate(knowledge)
            if party != copies.receiver
        )
        stuck = find_stuck_regions(outcomes, [*others, view])
        confusion = sum((view[tile] & region).bit_count() for tile in self._tiles)
        unsolved = round(sum(map(structure.sum_probability, stuck)), 10)
        return Candidate(copies, ebits, stuck, unsolved, confusion)


def _rank_by_cost(candidate: Candidate) -> tuple[float, float]:
    return round(candidate.ebits, 9), candidate.unsolved


def _complete_partition(known: Partition) -> Partition:
    """Return the smallest copy that tells the rest: a block's position within its known class."""
    return tuple(sorted(map(sum, zip_longest(*map(split_into_singletons, known), fillvalue=0))))


def _list_coarser_copies(copies: Copies) -> Iterator[Copies]:
    receiver, partitions, _ = copies
    for site, copy in enumerate(partitions):
        for one, other in combinations(copy, 2):
            merged = sorted([one | other, *(each for each in copy if each not in (one, other))])
            yield Copies(receiver, (*partitions[:site], tuple(merged), *partitions[site + 1 :]))


def _weaken_copies(
    structure: TileStructure, region: Region, knowledge: Knowledge, copies: Copies
) -> Iterator[Copies]:
    """Yield the ways to make one of these copies weak.

    The receiver's qubit is |0> where the bit is 0 and |+> where it is 1. On some cells the receiver
    reads the qubit, and on the others not, so a tile may reach both outcomes. It stays undistorted
    only if all of its cells have equal probabilities. Those with the bit 0 have a sure outcome, so
    only a tile whose bit is 1 throughout can be halved. If the other tiles fall into groups that
    look different without any copy, each outcome can rule some of these groups out.
    """
    receiver, partitions = copies.receiver, copies.partitions
    with_full_copy = split_into_groups(
        region, structure.compute_view(structure.apply_copies(knowledge, copies)[receiver])
    )
    for site, partition in enumerate(partitions):
        route = structure.network.get_route(structure.holders[site], receiver)
        if len(partition) != 2 or len(route) != 2:
            continue
        others = Copies(receiver, (*partitions[:site], (sum(partition),), *partitions[site + 1 :]))
        view = structure.compute_view(structure.apply_copies(knowledge, others)[receiver])
        for ones in partition:
            halvable = {
                group: union(view[tile] for tile in list_members(group))
                for group in with_full_copy
                if all(not structure.sides[tile][site] & ~ones for tile in list_members(group))
            }
            sure = region & ~sum(halvable)
            for first in _list_proper_unions(split_into_groups(sure, view)):
                outcomes = [first, sure ^ first]
                for group, alike in halvable.items():
                    outcomes[0] |= group if alike & first or not alike & sure else 0
                    outcomes[1] |= group if alike & (sure ^ first) else 0
                if outcomes[0] & outcomes[1]:
                    yield others._replace(weak=WeakCopy(site, ones, (outcomes[0], outcomes[1])))


def _list_proper_unions(regions: list[Region]) -> Iterator[Region]:
    """Yield one side of each way to split the regions in two, or single ones if there are many."""
    if len(regions) > _MAX_GROUPS_FOR_ALL_SUBSETS:
        yield from regions
        return
    for count in range(1, len(regions)):
        yield from map(sum, combinations(regions[1:], count))
