"""Which tiles the parties can tell apart, worked out on bit masks.

A party sees the blocks of its own sites, and of other sites what has been copied to it. It can
test for a group of tiles if none of their cells looks to it like a cell of another tile still in
play. Tests are free and never hurt, so all are made. Where none is left the region is
stuck, and only another copy helps.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from operator import and_, or_
from typing import NamedTuple

from locc_analysis.finding.search.network import WEAK_EBITS, Network
from locc_analysis.finding.search.structure.tiling import Tiling

Region = int
"""The tiles still in play, one bit each."""

Partition = tuple[int, ...]
"""Classes of a site's blocks, each a bit mask, in rising order."""

Knowledge = tuple[tuple[Partition, ...], ...]
"""For each party and site, the classes of blocks that the party tells apart."""

Ambiguity = Sequence[Region]
"""For each tile, the tiles that one party can mistake it for."""


class WeakCopy(NamedTuple):
    """A weak copy of whether a site is in the blocks `ones`, and the test that uses it up.

    A tile that is in both of the test's `outcomes` reaches each with half of its probability.
    """

    site: int
    ones: int
    outcomes: tuple[Region, Region]


class Copies(NamedTuple):
    """Copies to one party: of each site, the class that its block is in. One class is no copy."""

    receiver: int
    partitions: tuple[Partition, ...]
    weak: WeakCopy | None = None


def list_members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def split_into_singletons(blocks: int) -> Partition:
    return tuple(1 << block for block in list_members(blocks))


@lru_cache(maxsize=2**14)
def refine_partition(first: Partition, second: Partition) -> Partition:
    return tuple(sorted(one & other for one in first for other in second if one & other))


def split_into_groups(region: Region, view: Ambiguity) -> list[Region]:
    """Return the outcomes of the finest test that a party can make."""
    found = []
    while region:
        group = frontier = region & -region
        while frontier and group != region:
            lowest = frontier & -frontier
            new = view[lowest.bit_length() - 1] & region & ~group
            group |= new
            frontier ^= lowest | new
        found.append(group)
        region ^= group
    return found


def find_stuck_regions(regions: Sequence[Region], views: Sequence[Ambiguity]) -> list[Region]:
    """Return the groups of several tiles that are left after all tests, in whatever order."""
    stuck, waiting = [], list(regions)
    while waiting:
        region = waiting.pop()
        if region & (region - 1):
            for view in views:
                if len(outcomes := split_into_groups(region, view)) > 1:
                    waiting += outcomes
                    break
            else:
                stuck.append(region)
    return sorted(set(stuck))


class TileStructure:
    """A tiling whose sites lie with `holders`."""

    def __init__(self, tiling: Tiling, holders: Sequence[int], network: Network) -> None:
        self.tiling = tiling
        self.holders = holders
        self.network = network
        self.everything: Region = (1 << len(tiling.tiles)) - 1
        self.sides = [[sum(1 << block for block in side) for side in t] for t in tiling.tiles]
        self._probabilities: list[float] = tiling.probabilities.sum(axis=1).tolist()
        self._tiles_at = [[0] * len(basis) for basis in tiling.bases]
        for index, tile in enumerate(tiling.tiles):
            for tiles_at, side in zip(self._tiles_at, tile, strict=True):
                for block in side:
                    tiles_at[block] |= 1 << index
        self._site_view = lru_cache(maxsize=2**18 // len(tiling.tiles))(self._compute_site_view)

    def sum_probability(self, region: Region) -> float:
        return sum(self._probabilities[tile] for tile in list_members(region))

    def list_blocks(self, region: Region) -> list[int]:
        """Return, for each site, the blocks that the region reaches."""
        return [
            sum(1 << block for block, tiles in enumerate(tiles_at) if tiles & region)
            for tiles_at in self._tiles_at
        ]

    def get_initial_knowledge(self) -> Knowledge:
        sites = list(zip(self.list_blocks(self.everything), self.holders, strict=True))
        return tuple(
            tuple(
                split_into_singletons(blocks) if holder == party else (blocks,)
                for blocks, holder in sites
            )
            for party in self.network.parties
        )

    def find_stuck_regions(self, knowledge: Knowledge) -> list[Region]:
        return find_stuck_regions([self.everything], list(map(self.compute_view, knowledge)))

    def restrict_knowledge(self, knowledge: Knowledge, region: Region) -> Knowledge:
        """Return the same knowledge without the blocks that are out of play."""
        reached = [(blocks,) for blocks in self.list_blocks(region)]
        return tuple(tuple(map(refine_partition, known, reached)) for known in knowledge)

    def count_ebits(self, copies: Copies) -> float:
        weak_ebits = WEAK_EBITS if copies.weak else 0
        return weak_ebits + sum(
            self.network.count_ebits(len(copy), holder, copies.receiver)
            for copy, holder in zip(copies.partitions, self.holders, strict=True)
        )

    def apply_copies(self, knowledge: Knowledge, copies: Copies) -> Knowledge:
        changed = [list(known) for known in knowledge]
        for site, copy in enumerate(copies.partitions):
            if len(copy) > 1:
                for party in self.network.list_recipients(self.holders[site], copies.receiver):
                    changed[party][site] = refine_partition(changed[party][site], copy)
        return tuple(map(tuple, changed))

    def compute_view(self, known: Sequence[Partition]) -> Ambiguity:
        view = self._site_view(0, known[0])
        for site in range(1, len(known)):
            if len(known[site]) > 1:
                view = list(map(and_, view, self._site_view(site, known[site])))
        return view

    def _compute_site_view(self, site: int, partition: Partition) -> Ambiguity:
        tiles_at = self._tiles_at[site]
        in_class = [union(tiles_at[b] for b in list_members(each)) for each in partition]
        classes = list(zip(partition, in_class, strict=True))
        alike = {
            side: union(tiles for blocks, tiles in classes if blocks & side)
            for side in {sides[site] for sides in self.sides}
        }
        return [alike[sides[site]] for sides in self.sides]
