"""A set as it is seen by some parties who act together.

A POVM element E of theirs leaves the overlaps <i|E ⊗ 1|j>. Only its action on the span of the
states' local supports matters, so everything here is in coordinates on that span.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas
from scipy.sparse import csc_array

from locc_analysis.deadline import Deadline
from locc_analysis.proving.nonlocality.cuts import (
    check_joint_levels,
    join_factors,
    locate_parties,
    split_coefficients,
)
from locc_circuits import StateSet
from locc_circuits.states import (
    ORTHOGONAL,
    Amplitudes,
    find_distinct_rays,
    find_span,
    local_overlaps,
)

Reals = NDArray[np.float64]
Indices = NDArray[np.intp]

_ROWS_AT_ONCE = 256
_ROUNDING = 1e-14


@dataclass(frozen=True)
class LocalView(ABC):
    """What product and entangled sets have in common.

    Attributes:
        basis: orthonormal columns that span the states' supports.
        rays: unit vectors in that basis, one a row: factors, or Schmidt vectors.
        rays_of: a row for each state, with the rays that span its support. Some may repeat.
    """

    basis: Amplitudes
    rays: Amplitudes
    rays_of: Indices

    @property
    def dimension(self) -> int:
        return int(self.rays.shape[1])

    def list_supports(self) -> Iterator[Amplitudes]:
        """Return the states' supports as orthonormal rows, each set of rays once."""
        return (self.rays[np.unique(own)] for own in np.unique(self.rays_of, axis=0))

    def find_blocks(self) -> list[Indices]:
        """Return the states in as many groups as have mutually orthogonal supports."""
        left, blocks = np.arange(len(self.rays_of)), []
        while len(left):
            block, newest, left = [left[:1]], left[:1], left[1:]
            while len(newest) and len(left):
                span = find_span(self.rays[np.unique(self.rays_of[newest])], ORTHOGONAL)
                meets = np.linalg.norm(self.rays @ span.conj(), axis=1) > ORTHOGONAL
                joins = meets[self.rays_of[left]].any(axis=1)
                newest, left = left[joins], left[~joins]
                block.append(newest)
            blocks.append(np.sort(np.concatenate(block)))
        return blocks

    @abstractmethod
    def compute_probabilities(self, element: Amplitudes) -> Reals:
        """Return <i|E ⊗ 1|i> for each state."""

    @abstractmethod
    def bound_disturbance(self, element: Amplitudes) -> float:
        """Return a bound on every overlap that E leaves between two states."""

    @abstractmethod
    def build_quadratic_form(self, deadline: Deadline) -> Reals:
        """Return the matrix of the sum of the squared overlaps that a packed E leaves."""


@dataclass(frozen=True)
class ProductView(LocalView):
    """Each state has one ray, and equal factors share theirs.

    Attributes:
        weights: for two rays, the other parties' squared overlaps, summed over pairs of states.
        linked: for two rays, whether some pair of states is orthogonal at no other party.
        other_levels: the other parties' joint dimension, or the number of states if that is less.
    """

    weights: Reals
    linked: NDArray[np.bool_]
    other_levels: int

    def compute_probabilities(self, element: Amplitudes) -> Reals:
        by_ray = np.sum((self.rays.conj() @ element) * self.rays, axis=1).real
        return np.asarray(by_ray[self.rays_of[:, 0]])

    def bound_disturbance(self, element: Amplitudes) -> float:
        """Count linked rays in full, since small overlaps elsewhere would hide one here."""
        worst = 0.0
        for start in range(0, len(self.rays), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            overlaps = np.abs(self.rays[rows].conj() @ element @ self.rays.T)
            scales = np.where(self.linked[rows], 1, np.sqrt(self.weights[rows]))
            worst = max(worst, float(np.max(overlaps * scales)))
        return worst

    def sum_neighbours(self, ray: int) -> Amplitudes:
        """Return N_a, the weighted sum of projectors onto the rays that E|a> must avoid."""
        return np.asarray((self.rays.T * self.weights[ray]) @ self.rays.conj())

    def build_quadratic_form(self, deadline: Deadline) -> Reals:
        """Sum tr(E |a><a| E N_a) over the rays a, which needs no row for each pair of states."""
        rays, size = self.rays, self.dimension
        neighbours = np.empty((len(rays), size * size), np.complex128)
        for ray in range(len(rays)):
            deadline.check()
            neighbours[ray] = self.sum_neighbours(ray).ravel()
        form = np.empty((size,) * 4)
        for column in range(size):
            deadline.check()
            terms = ((rays.conj().T * rays[:, column]) @ neighbours).reshape((size,) * 3)
            form[:, column] = terms.real.transpose(2, 1, 0) - terms.imag.transpose(2, 0, 1)
        return form.reshape(size * size, -1)


@dataclass(frozen=True)
class EntangledView(LocalView):
    """With M_i the coefficient matrix of state i, the overlap that E leaves is tr(M_i^† E M_j)."""

    matrices: Amplitudes

    def compute_probabilities(self, element: Amplitudes) -> Reals:
        return np.asarray(np.sum(self.matrices.conj() * (element @ self.matrices), (1, 2)).real)

    def bound_disturbance(self, element: Amplitudes) -> float:
        before, after = (m.reshape(len(m), -1) for m in (self.matrices, element @ self.matrices))
        return float(np.abs(np.triu(before.conj() @ after.T, 1)).max())

    def build_quadratic_form(self, deadline: Deadline) -> Reals:
        form = np.zeros((self.dimension**2,) * 2, order="F")
        for state, matrix in enumerate(self.matrices[:-1]):
            deadline.check()
            products = self.matrices[state + 1 :] @ matrix.conj().T
            products = products[np.abs(products).max(axis=(1, 2)) > _ROUNDING]
            if len(products):
                adjoints = products.conj().swapaxes(1, 2)
                rows = pack_operators(
                    np.concatenate([products + adjoints, 1j * (products - adjoints)])
                )
                form = blas.dsyrk(0.5, rows.T, beta=1, c=form, overwrite_c=True)
        return np.ascontiguousarray(form + np.triu(form, 1).T)


def build_view(states: StateSet, parties: str, deadline: Deadline) -> LocalView:
    deadline.check()
    if not states.is_product:
        return _build_entangled_view(states, parties)
    rays, ray_of = find_distinct_rays(join_factors(states, parties), ORTHOGONAL)
    basis = find_span(rays, ORTHOGONAL)
    others = np.setdiff1d(range(len(states.dims)), locate_parties(states, parties))
    members = csc_array((np.ones(len(states)), (ray_of, np.arange(len(states)))))
    weights, links = np.zeros((2, len(rays), len(rays)))
    for start, block in local_overlaps(states):
        deadline.check()
        by_ray = (members @ block[others].prod(axis=0).T ** 2).T
        own_rays = ray_of[start : start + len(by_ray)]
        np.add.at(weights, own_rays, by_ray)
        overlap_elsewhere = np.asarray((block[others] > ORTHOGONAL).all(axis=0), np.float64)
        np.add.at(links, own_rays, np.asarray(members @ overlap_elsewhere.T).T)
    other_levels = int(min(len(states), np.array(states.dims, float)[others].prod()))
    rays = rays @ basis.conj()
    return ProductView(basis, rays, ray_of[:, None], weights, links > 0, other_levels)


def pack_operators(operators: Amplitudes) -> Reals:
    """Return each Hermitian E as one real row, Re E + Im E. This map keeps inner products."""
    return (operators.real + operators.imag).reshape(len(operators), -1)


def unpack_operators(rows: Reals) -> Amplitudes:
    size = isqrt(rows.shape[-1])
    squares = rows.reshape(*rows.shape[:-1], size, size)
    return np.asarray(((1 + 1j) * squares + (1 - 1j) * squares.swapaxes(-1, -2)) / 2)


def _build_entangled_view(states: StateSet, parties: str) -> EntangledView:
    check_joint_levels(states, parties)
    matrices = split_coefficients(states, parties)
    basis = find_span(matrices.swapaxes(1, 2).reshape(-1, matrices.shape[1]), ORTHOGONAL)
    matrices = basis.conj().T @ matrices
    vectors, lengths, _ = np.linalg.svd(matrices, full_matrices=False)
    used = lengths > ORTHOGONAL
    numbers = used.cumsum().reshape(used.shape) - 1  # an unused place repeats the ray before it
    return EntangledView(basis, vectors.swapaxes(1, 2)[used], numbers, matrices)
