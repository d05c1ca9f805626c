"""Where a weak copy can stand in for a full copy of one bit.

The receiver's qubit is |0> where the bit is 0 and |+> where it is 1. On some of his cells he reads
the qubit, and on the others he does not, so a tile may reach both outcomes. It stays undistorted
only if all of its cells have equal chances. Those with the bit 0 have a sure outcome, so only a
tile whose bit is 1 throughout can be halved. If the other tiles fall into groups that look
different without any copy, each outcome can rule some of these groups out.
"""

from collections.abc import Iterator
from itertools import combinations

from locc_analysis.finding.search.copies.tile_structure import (
    Copies,
    Knowledge,
    Region,
    TileStructure,
    WeakCopy,
    groups,
    members,
    union,
)

_MOST_GROUPS_FOR_ALL_SUBSETS = 6


def weakened(
    structure: TileStructure, region: Region, knowledge: Knowledge, copies: Copies
) -> Iterator[Copies]:
    """The ways to make one of these copies weak."""
    receiver, partitions = copies.receiver, copies.partitions
    with_full_copy = groups(region, structure.view(structure.after(knowledge, copies)[receiver]))
    for site, partition in enumerate(partitions):
        route = structure.network.route(structure.holders[site], receiver)
        if len(partition) != 2 or len(route) != 2:
            continue
        others = Copies(receiver, (*partitions[:site], (sum(partition),), *partitions[site + 1 :]))
        view = structure.view(structure.after(knowledge, others)[receiver])
        for ones in partition:
            halvable = {
                group: union(view[tile] for tile in members(group))
                for group in with_full_copy
                if all(not structure.sides[tile][site] & ~ones for tile in members(group))
            }
            sure = region & ~sum(halvable)
            for first in _proper_unions(groups(sure, view)):
                outcomes = [first, sure ^ first]
                for group, alike in halvable.items():
                    outcomes[0] |= group if alike & first or not alike & sure else 0
                    outcomes[1] |= group if alike & (sure ^ first) else 0
                if outcomes[0] & outcomes[1]:
                    yield others._replace(weak=WeakCopy(site, ones, (outcomes[0], outcomes[1])))


def _proper_unions(regions: list[Region]) -> Iterator[Region]:
    """One side of each way to put the regions in two classes; if there are many, one at a time."""
    if len(regions) > _MOST_GROUPS_FOR_ALL_SUBSETS:
        yield from regions
        return
    for count in range(1, len(regions)):
        yield from map(sum, combinations(regions[1:], count))
