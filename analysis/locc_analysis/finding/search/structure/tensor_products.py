"""Recognising the tensor product of two sets, in whatever bases and order it is written.

If state (i, j) is the product of state i of one set and state j of another, each site's matrix of
squared overlaps is a Kronecker product, and so are its powers. The logarithm of a power without
zeros is then a sum, and its centred rows are points f(i) + g(j) with f orthogonal to g. The
shortest edges between such points change only i or only j. So the edges of a minimum spanning
tree fall into orthogonal classes, and projecting on a class gives one of the two indices. The
guess is accepted only if an isometry at each site turns every factor into the product.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from locc_analysis.finding.search.structure.ensembles import Ensemble, Site
from locc_analysis.finding.search.structure.subspaces import (
    ZERO,
    Indices,
    Subspace,
    find_sparse_basis,
)
from locc_circuits.states import find_span, polar_factor

MAX_STATES = 1024

_APART = 1e-6
"""Cosines and coordinates that differ by more are not equal."""


class TensorProduct(NamedTuple):
    """Each state of a factor is known by one of the set's states that contains it.

    Attributes:
        first: one factor, with the marginal probabilities.
        second: the other.
        products: the set's state for each state of the first and of the second.
        bases: for each site, the products of the two factors' levels, in `numpy.kron` order.
    """

    first: Ensemble
    second: Ensemble
    products: Mapping[tuple[int, int], int]
    bases: tuple[Subspace, ...]


def find_tensor_product(ensemble: Ensemble) -> TensorProduct | None:
    """Return two factors, if some are found. No site's factors may fall into orthogonal groups."""
    count = len(ensemble.states)
    if count > MAX_STATES or all(count % divisor for divisor in range(2, count)):
        return None
    return next(
        filter(None, (_try_factoring(ensemble, grid) for grid in _guess_grids(ensemble))), None
    )


def _guess_grids(ensemble: Ensemble) -> Iterator[Indices]:
    """Yield guesses at the position of state (i, j) in the ensemble."""
    points = np.hstack([_compute_log_overlaps(ensemble.sites[site]) for site in ensemble.active])
    starts, ends = minimum_spanning_tree(squareform(pdist(points))).nonzero()
    edges = points[starts] - points[ends]
    edges /= np.linalg.norm(edges, axis=1)[:, None]
    count, classes = connected_components(np.abs(edges @ edges.T) > _APART, directed=False)
    # One generic direction in a subspace separates the points as well as the subspace does.
    along = points @ edges.T * np.random.default_rng(0).normal(size=len(edges))
    for each in range(count if count > 1 else 0):
        rows, columns = (
            _number_values(along @ chosen) for chosen in (classes == each, classes != each)
        )
        if (rows.max() + 1) * (columns.max() + 1) == len(points):
            grid = np.full((rows.max() + 1, columns.max() + 1), -1)
            grid[rows, columns] = np.arange(len(points))
            if grid.min() >= 0 and min(grid.shape) > 1:
                yield grid


def _compute_log_overlaps(site: Site) -> NDArray[np.float64]:
    power = np.abs(site.rays.conj() @ site.rays.T) ** 2 * site.overlapping
    for _ in range(len(power).bit_length()):
        power = power if power.all() else power @ power
    logs = np.log(np.maximum(power, np.finfo(float).tiny))
    return np.asarray(logs - logs.mean(axis=1, keepdims=True), np.float64)[site.ray_of]


def _number_values(values: NDArray[np.float64]) -> Indices:
    """Give equal values one number, in the order of their first appearance."""
    order = values.argsort()
    classes = np.cumsum(np.diff(values[order], prepend=-np.inf) > _APART)[order.argsort()]
    _, firsts, which = np.unique(classes, return_index=True, return_inverse=True)
    return np.asarray(firsts.argsort().argsort()[which], np.intp)


def _try_factoring(ensemble: Ensemble, grid: Indices) -> TensorProduct | None:
    firsts, seconds, bases = [], [], []
    for site in ensemble.sites:
        first, second = (
            factors @ find_sparse_basis(find_span(factors, ZERO)).conj()
            for factors in (site.factors[grid[:, 0]], site.factors[grid[0]])
        )
        if first.shape[1] * second.shape[1] != site.rank:
            return None
        wanted, given = np.kron(first, second), site.factors[grid.ravel()]
        # Each state has a phase of its own. By Perron's theorem, the leading eigenvector has them.
        ratios = (wanted @ wanted.conj().T).conj() * (given @ given.conj().T)
        wanted *= np.exp(1j * np.angle(np.linalg.eigh(ratios)[1][:, -1:]))
        basis = polar_factor(given.T @ wanted.conj())
        if np.abs(wanted @ basis.T - given).max() > ZERO:
            return None
        firsts.append(Site.of(first))
        seconds.append(Site.of(second))
        bases.append(basis)
    states, probabilities = ensemble.states[grid], ensemble.probabilities[grid]
    return TensorProduct(
        Ensemble(states[:, 0], probabilities.sum(axis=1), tuple(firsts)),
        Ensemble(states[0], probabilities.sum(axis=0), tuple(seconds)),
        {(states[i, 0], states[0, j]): int(state) for (i, j), state in np.ndenumerate(states)},
        tuple(bases),
    )
