"""Tiles: the cells that each subset lies on, and their cover by few rectangles."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from locc_circuits.evolution import NEGLIGIBLE
from locc_circuits.states import StateSet

Kind = TypeVar("Kind", bound=Hashable)
Cell = tuple[int, int]
"""A row and a column."""
Tile = tuple[str, ...]
"""The subsets that reach a cell."""


class Patch(NamedTuple):
    rows: range
    columns: range

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)


def cover_with_patches(cells: Mapping[Cell, Kind]) -> Iterator[tuple[Kind, Patch]]:
    """Cover the cells with rectangles of like cells, grown to the right and then down."""
    left = dict(cells)
    for top, first in sorted(cells):
        if (top, first) not in left:
            continue
        kind, stop, bottom = left[top, first], first + 1, top + 1
        while (top, stop) in left and left[top, stop] == kind:
            stop += 1
        while all((bottom, x) in left and left[bottom, x] == kind for x in range(first, stop)):
            bottom += 1
        patch = Patch(range(top, bottom), range(first, stop))
        for row in patch.rows:
            for column in patch.columns:
                del left[row, column]
        yield kind, patch


def remove_background(cells: Mapping[Kind, Tile]) -> tuple[dict[Kind, Tile], Tile]:
    """Take out the subsets that reach every cell, as a stopper does, unless all of them do."""
    tiles = list(dict.fromkeys(cells.values()))
    everywhere = tuple(name for name in tiles[0] if all(name in tile for tile in tiles))
    if len(tiles) == 1:
        return dict(cells), ()
    own = {tile: tuple(name for name in tile if name not in everywhere) for tile in tiles}
    return {cell: own[tile] for cell, tile in cells.items()}, everywhere


def subset_members(states: StateSet) -> dict[str, list[int]]:
    members: dict[str, list[int]] = {}
    for position, subset in enumerate(states.subsets):
        members.setdefault(subset, []).append(position)
    return members


def support(states: StateSet, members: Sequence[int]) -> tuple[list[int], ...]:
    """Return each party's levels that any of these states reaches, or may if entangled."""
    if not states.is_product:
        return tuple(list(range(dim)) for dim in states.dims)
    weights = (np.abs(factor[list(members)]).max(axis=0) ** 2 for factor in states.factors)
    return tuple(np.flatnonzero(levels > NEGLIGIBLE).tolist() for levels in weights)
