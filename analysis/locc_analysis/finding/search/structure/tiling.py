"""Tiles: the boxes of cells that a test must keep whole for the states to stay orthogonal.

With a basis at every site, the overlap of two states is a sum over cells, one block a site. It
vanishes along each line of cells through a site at which the two are orthogonal. So a test is
safe if it cuts no such line. A stopper needs no special treatment.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import entr

from locc_analysis.finding.search.structure.block_bases import Blocks
from locc_analysis.finding.search.structure.ensembles import Ensemble, Site
from locc_analysis.finding.search.structure.subspaces import (
    ZERO,
    Indices,
    compute_weights,
    find_projected_overlaps,
)

MAX_CELLS = 2**14
MAX_TILES = 2**11

Sides = tuple[tuple[int, ...], ...]
"""For each site, some blocks of its basis."""


@dataclass(frozen=True, eq=False)
class Tiling:
    """Disjoint boxes that hold all of an ensemble. `probabilities` has axes (tile, state).

    `entropy` is the entropy of the state given the tile, before equivalent tiles are merged.
    """

    ensemble: Ensemble
    bases: tuple[Blocks, ...]
    tiles: tuple[Sides, ...]
    probabilities: NDArray[np.float64]
    entropy: float
    _pieces: dict[int, Ensemble] = field(default_factory=dict)

    @cached_property
    def states_in(self) -> list[frozenset[int]]:
        """For each tile, the states that reach it, by their positions in the set."""
        return [frozenset(self.ensemble.states[row > 0].tolist()) for row in self.probabilities]

    @cached_property
    def outline(self) -> tuple[object, ...]:
        """Equal for tilings that a symmetry of the set turns into each other."""
        sizes = (tuple(map(len, tile)) for tile in self.tiles)
        return tuple(
            sorted(zip(self.probabilities.sum(axis=1).round(9).tolist(), sizes, strict=True))
        )

    def restrict_to_tile(self, tile: int) -> Ensemble:
        """Return what is left to tell apart once the tile is known."""
        if tile not in self._pieces:
            sides = enumerate(zip(self.bases, self.tiles[tile], strict=True))
            self._pieces[tile] = self.ensemble.project_onto(
                {site: np.hstack([basis[b] for b in side]) for site, (basis, side) in sides}
            )
        return self._pieces[tile]


class BlockOverlaps:
    """For one site and basis, where each two rays overlap, and whether that sums to zero."""

    def __init__(self, site: Site, basis: Blocks) -> None:
        self.basis = basis
        layers = [find_projected_overlaps(site.rays, block) for block in basis]
        packed = np.packbits(np.stack([*layers, site.overlapping], axis=-1), axis=-1)
        kinds, kind_of = np.unique(packed.view(f"V{packed.shape[-1]}"), return_inverse=True)
        flags = np.unpackbits(kinds.view(np.uint8).reshape(len(kinds), -1), axis=1)
        self.kind_of = kind_of.reshape(site.overlapping.shape)
        self.blocks = [tuple(row[: len(layers)].nonzero()[0].tolist()) for row in flags]
        self.touching = np.array(list(map(bool, self.blocks)))
        self.cancels = flags[:, len(layers)] == 0


def find_tiling(ensemble: Ensemble, overlaps: Sequence[BlockOverlaps]) -> Tiling | None:
    """Return the finest tiling in these bases, or None if it is a single tile or is too large."""
    shape = [len(each.basis) for each in overlaps]
    if math.prod(shape) > MAX_CELLS:
        return None
    labels = np.arange(math.prod(shape)).reshape(shape)
    constraints = list(_list_constraints(ensemble, overlaps))
    labels = _connect_cells(
        labels, [(box, sites) for box, sites, choice in constraints if not choice]
    )
    for box, sites, choice in constraints:
        if choice and labels.any():
            cells = labels[np.ix_(*box)]
            if all(np.ptp(cells, axis=site).any() for site in sites):
                labels = _connect_cells(labels, [(box, sites[:1])])
    bases = [each.basis for each in overlaps]
    boxes = _close_boxes(labels)
    probabilities = _compute_probabilities(ensemble, bases, boxes)
    boxes = [box for box, row in zip(boxes, probabilities, strict=True) if row.any()]
    if len(boxes) == 1:
        return None
    entropy = entr(probabilities).sum() - entr(probabilities.sum(axis=1)).sum()
    for site in range(len(bases)):
        bases[site], boxes = _merge_blocks(site, bases[site], boxes)
    if len(boxes) > MAX_TILES:
        return None
    probabilities = _compute_probabilities(ensemble, bases, boxes)
    return Tiling(ensemble, tuple(bases), tuple(boxes), probabilities, round(float(entropy), 9))


def _merge_blocks(site: int, basis: Blocks, boxes: list[Sides]) -> tuple[Blocks, list[Sides]]:
    """Merge blocks that play the same role. Telling them apart can wait until the tile is known."""
    roles: list[set[object]] = [set() for _ in basis]
    for box in boxes:
        for block in box[site]:
            roles[block].add(box if len(box[site]) > 1 else box[:site] + box[site + 1 :])
    numbers: dict[frozenset[object], int] = {}
    number_of = [numbers.setdefault(frozenset(role), len(numbers)) for role in roles]
    merged = dict.fromkeys(
        (*box[:site], tuple(sorted({number_of[block] for block in box[site]})), *box[site + 1 :])
        for box in boxes
    )
    if len(merged) == 1:
        return basis, boxes
    alike = (
        [b for b, its in zip(basis, number_of, strict=True) if its == n] for n in numbers.values()
    )
    return tuple(map(np.hstack, alike)), list(merged)


def _list_constraints(
    ensemble: Ensemble, overlaps: Sequence[BlockOverlaps]
) -> Iterator[tuple[Sides, tuple[int, ...], bool]]:
    """Yield boxes whose lines along the sites must stay whole, and whether any one site will do."""
    first, second = np.triu_indices(len(ensemble.states), 1)
    for site, each in zip(ensemble.sites, overlaps, strict=True):
        touching = each.touching[each.kind_of][site.ray_of[first], site.ray_of[second]]
        first, second = first[touching], second[touching]
    columns = (
        each.kind_of[site.ray_of[first], site.ray_of[second]].tolist()
        for site, each in zip(ensemble.sites, overlaps, strict=True)
    )
    everywhere = tuple(range(len(overlaps)))
    for kinds in dict.fromkeys(zip(*columns, strict=True)):
        box = tuple(each.blocks[kind] for each, kind in zip(overlaps, kinds, strict=True))
        sites = tuple(site for site in everywhere if overlaps[site].cancels[kinds[site]])
        yield box, sites or everywhere, len(sites) > 1


def _connect_cells(
    labels: Indices, constraints: Sequence[tuple[Sides, tuple[int, ...]]]
) -> Indices:
    """Give one label to the cells of each box that differ only at its sites."""
    if not constraints:
        return labels
    starts, ends = [], []
    for box, sites in constraints:
        cells = labels[np.ix_(*box)]
        starts.append(cells.ravel())
        ends.append(np.broadcast_to(cells.min(axis=sites, keepdims=True), cells.shape).ravel())
    edges = np.concatenate(starts), np.concatenate(ends)
    graph = coo_array((np.ones(len(edges[0])), edges), shape=(int(labels.max()) + 1,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][labels], np.intp)


def _close_boxes(labels: Indices) -> list[Sides]:
    """Connect cells until every label's cells are a box, in which the states are products again."""
    while True:
        counts = np.bincount(labels.ravel())
        sides = []
        for levels, size in zip(np.indices(labels.shape), labels.shape, strict=True):
            reached = np.zeros((len(counts), size), np.bool_)
            reached[labels, levels] = True
            sides.append([tuple(row.nonzero()[0].tolist()) for row in reached])
        boxes: list[Sides] = list(zip(*sides, strict=True))
        ragged = [b for b, n in zip(boxes, counts, strict=True) if math.prod(map(len, b)) > n]
        if not ragged:
            return boxes
        labels = _connect_cells(labels, [(box, tuple(range(labels.ndim))) for box in ragged])


def _compute_probabilities(
    ensemble: Ensemble, bases: Sequence[Blocks], boxes: Sequence[Sides]
) -> NDArray[np.float64]:
    probabilities = np.tile(ensemble.probabilities, (len(boxes), 1))
    for site, basis, sides in zip(ensemble.sites, bases, zip(*boxes, strict=True), strict=True):
        in_block = np.array([compute_weights(site.rays, block) for block in basis])
        in_block = np.where(in_block > ZERO**2, in_block, 0)[:, site.ray_of]
        in_side = {side: in_block[list(side)].sum(axis=0) for side in set(sides)}
        probabilities *= np.array([in_side[side] for side in sides])
    return probabilities
