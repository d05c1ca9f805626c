"""The free measurements, tensor factors and tilings of an ensemble, whoever holds its sites."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from locc_analysis.finding.search.structure.block_bases import BlockBasis, NaturalSubspaces
from locc_analysis.finding.search.structure.ensembles import Ensemble
from locc_analysis.finding.search.structure.subspaces import (
    ZERO,
    Subspace,
    are_orthogonal,
    find_complement,
)
from locc_analysis.finding.search.structure.tensor_products import (
    TensorProduct,
    find_tensor_product,
)
from locc_analysis.finding.search.structure.tiling import BlockOverlaps, Tiling, find_tiling
from locc_circuits.states import find_span

_MAX_MEASUREMENTS = 8
_MAX_CHOICES_OF_BASES = 128


class FreeMeasurement(NamedTuple):
    """A measurement of one site that keeps the states orthogonal, and what each outcome leaves."""

    site: int
    blocks: Sequence[Subspace]
    outcomes: Sequence[Ensemble]


class LocalStructure:
    """Everything is worked out when first needed, and kept for the wider passes."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        self._overlaps: dict[BlockBasis, BlockOverlaps] = {}
        self._tilings: dict[tuple[BlockBasis, ...], Tiling | None] = {}

    @cached_property
    def nondisturbing(self) -> FreeMeasurement | None:
        """A measurement that disturbs no state, and so is never a mistake."""
        for index in self._ensemble.active:
            site = self._ensemble.sites[index]
            count, labels = connected_components(site.overlapping, directed=False)
            if count > 1:
                blocks = [find_span(site.rays[labels == each], ZERO) for each in range(count)]
                # Nearly parallel factors can span a direction that another block shares.
                if are_orthogonal(blocks):
                    return self._build_measurement(index, blocks)
        return None

    @cached_property
    def tensor_product(self) -> TensorProduct | None:
        return find_tensor_product(self._ensemble)

    @cached_property
    def measurements(self) -> list[FreeMeasurement]:
        """Tests for a subspace that keep the states orthogonal, though they disturb some."""
        active, sites = self._ensemble.active, self._ensemble.sites
        found = [(site, each) for site in active for each in self._list_safe_subspaces(site)]
        tests = [
            self._build_measurement(site, [subspace, find_complement(sites[site].span, subspace)])
            for site, subspace in found[:_MAX_MEASUREMENTS]
        ]
        return sorted(tests, key=lambda test: sum(len(each.states) for each in test.outcomes))

    @cached_property
    def choices_of_bases(self) -> list[tuple[BlockBasis, ...]]:
        """A basis for every site; the best choices first."""
        choices: list[tuple[BlockBasis, ...]] = [()]
        for subspaces in self._subspaces:
            choices = [(*chosen, basis) for chosen in choices for basis in subspaces.bases]
            choices.sort(key=lambda bases: round(sum(basis.spread for basis in bases), 8))
            del choices[_MAX_CHOICES_OF_BASES:]
        return choices

    def list_tilings(self, choices: Iterable[tuple[BlockBasis, ...]]) -> list[Tiling]:
        """Return the distinct tilings that these choices give, the most informative first."""
        distinct: dict[object, Tiling] = {}
        for tiling in filter(None, map(self._get_tiling, choices)):
            distinct.setdefault(tiling.outline, tiling)
        return sorted(distinct.values(), key=lambda tiling: tiling.entropy)

    def _get_tiling(self, bases: tuple[BlockBasis, ...]) -> Tiling | None:
        if bases not in self._tilings:
            for site, basis in zip(self._ensemble.sites, bases, strict=True):
                if basis not in self._overlaps:
                    self._overlaps[basis] = BlockOverlaps(site, basis.blocks)
            self._tilings[bases] = find_tiling(self._ensemble, [self._overlaps[f] for f in bases])
        return self._tilings[bases]

    @cached_property
    def _subspaces(self) -> list[NaturalSubspaces]:
        return [NaturalSubspaces(self._ensemble, site) for site in range(len(self._ensemble.sites))]

    def _list_safe_subspaces(self, index: int) -> list[Subspace]:
        ensemble, site = self._ensemble, self._ensemble.sites[index]
        only_here = ensemble.find_confusable_pairs(
            [other for other in ensemble.active if other != index]
        )
        first, second = np.triu(only_here, 1).nonzero()
        needed = np.zeros_like(site.overlapping)
        needed[site.ray_of[first], site.ray_of[second]] = True
        first, second = needed.nonzero()
        safe = []
        for subspace in self._subspaces[index].subspaces:
            inside = site.rays.conj() @ subspace
            if (np.abs((inside[first] * inside[second].conj()).sum(axis=1)) <= ZERO).all():
                safe.append(subspace)
        return safe

    def _build_measurement(self, site: int, blocks: Sequence[Subspace]) -> FreeMeasurement:
        return FreeMeasurement(
            site, blocks, [self._ensemble.project_onto({site: b}) for b in blocks]
        )
