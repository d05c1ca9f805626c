"""What is left to tell apart at a point of a protocol where the states are product states."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from locc_analysis.finding.search.structure.subspaces import (
    ZERO,
    Indices,
    Subspace,
    Vectors,
    compute_weights,
)
from locc_circuits.states import find_distinct_rays, find_span

_NEGLIGIBLE = 1e-10
"""A state that reaches an outcome less often may be misidentified there: the verifier allows 1e-9.
What is left of it would be rounding error, and no longer orthogonal to the others."""


@dataclass(frozen=True, eq=False)
class Site:
    """One tensor factor: at first a party's system, later perhaps several that a party joined.

    State i has the factor `rays[ray_of[i]]`. Rays come in the order of their first states.
    """

    rays: Vectors
    ray_of: Indices

    @classmethod
    def of(cls, factors: Vectors) -> "Site":
        return cls(*find_distinct_rays(factors / np.linalg.norm(factors, axis=1)[:, None], ZERO))

    @property
    def factors(self) -> Vectors:
        return self.rays[self.ray_of]

    @property
    def dim(self) -> int:
        return int(self.rays.shape[1])

    @cached_property
    def span(self) -> Subspace:
        return find_span(self.rays, ZERO)

    @property
    def rank(self) -> int:
        return int(self.span.shape[1])

    @cached_property
    def overlapping(self) -> NDArray[np.bool_]:
        """For each two rays, whether they are not orthogonal."""
        return np.asarray(np.abs(self.rays.conj() @ self.rays.T) > ZERO, np.bool_)

    @property
    def is_classical(self) -> bool:
        """Whether one measurement identifies the ray."""
        return int(self.overlapping.sum()) == len(self.rays)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Orthogonal product states: their positions in the set, and their probabilities here."""

    states: Indices
    probabilities: NDArray[np.float64]
    sites: tuple[Site, ...]
    _joined: dict[tuple[int, ...], "Ensemble"] = field(default_factory=dict)

    @cached_property
    def probability(self) -> float:
        return float(self.probabilities.sum())

    @cached_property
    def active(self) -> list[int]:
        """The sites at which the states differ."""
        return [i for i, site in enumerate(self.sites) if len(site.rays) > 1 and site.rank > 1]

    @cached_property
    def identifying_sites(self) -> list[int] | None:
        """A few classical sites whose rays identify the state, or None if there are none such.

        If no site is active, all states but the likeliest are traces left by tiny overlaps.
        """
        chosen = [index for index in self.active if self.sites[index].is_classical]
        if self.active and not self._is_identified_by(chosen):
            return None
        for index in list(chosen):
            if self._is_identified_by(others := [other for other in chosen if other != index]):
                chosen = others
        return chosen

    def find_confusable_pairs(self, sites: Sequence[int]) -> NDArray[np.bool_]:
        """Return, for each two states, whether they overlap at every one of these sites."""
        pairs = np.ones((len(self.states),) * 2, np.bool_)
        for site in (self.sites[index] for index in sites):
            pairs &= site.overlapping[site.ray_of][:, site.ray_of]
        return pairs

    def project_onto(self, subspaces: Mapping[int, Subspace]) -> "Ensemble":
        """Return what is left once some sites have been found in these subspaces."""
        kept = np.ones(len(self.states))
        for index, subspace in subspaces.items():
            kept *= compute_weights(self.sites[index].rays, subspace)[self.sites[index].ray_of]
        probabilities, alive = self.probabilities * kept, kept >= min(_NEGLIGIBLE, kept.max())
        factors = [site.rays[site.ray_of[alive]] for site in self.sites]
        for index, subspace in subspaces.items():
            factors[index] = factors[index] @ subspace.conj() @ subspace.T
        return Ensemble(self.states[alive], probabilities[alive], tuple(map(Site.of, factors)))

    def join_sites(self, sites: tuple[int, ...]) -> "Ensemble":
        """Return the same states with these sites taken as one, which comes last."""
        if sites not in self._joined:
            factors = np.ones((len(self.states), 1), np.complex128)
            for index in sites:
                outer = factors[:, :, None] * self.sites[index].factors[:, None, :]
                factors = outer.reshape(len(factors), -1)
            others = (site for index, site in enumerate(self.sites) if index not in sites)
            self._joined[sites] = Ensemble(
                self.states, self.probabilities, (*others, Site.of(factors))
            )
        return self._joined[sites]

    def joint_dim(self, sites: Sequence[int]) -> int:
        return math.prod(self.sites[index].dim for index in sites)

    def _is_identified_by(self, sites: Sequence[int]) -> bool:
        records = set(zip(*(self.sites[index].ray_of.tolist() for index in sites), strict=True))
        return max(len(records), 1) == len(self.states)
