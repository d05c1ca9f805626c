"""The operators with which some parties, acting together, keep a set orthogonal.

The sum of the squared overlaps that E leaves is a quadratic form in E, and they are its null space.
On a span of D dimensions the form has D^4 entries, so a smaller one is tried first.
"""

import numpy as np
from scipy.linalg import eigh, lapack, null_space, qr, solve_triangular

from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.proving.nonlocality.views import (
    Indices,
    LocalView,
    ProductView,
    Reals,
    pack_operators,
    unpack_operators,
)
from locc_circuits.states import Amplitudes

DISTURBING = 1e-5
"""An operator of unit norm that leaves overlaps of this size, as the root of the sum of their
squares, certainly does not preserve orthogonality."""

MAX_SPAN = 81
"""For the whole form."""

_MIN_SPAN_TO_RESTRICT = 13
_MAX_UNKNOWNS = 2500
_FORBIDDEN = 0.01
"""A direction in which N_a is above this is closed to E|a>. Any positive value is sound."""


def find_preserving_operators(view: LocalView, deadline: Deadline) -> Reals:
    """Return a basis of the traceless Hermitian operators that preserve orthogonality, packed.

    It is empty when only multiples of the identity do. It raises `Undecided` past a limit.
    """
    size = view.dimension
    if isinstance(view, ProductView) and size >= _MIN_SPAN_TO_RESTRICT:
        operators = solve_restricted_form(view, deadline)
        if operators is not None:
            return operators
    if size > MAX_SPAN:
        raise Undecided(f"a span of {size} dimensions is past the limit of {MAX_SPAN}")
    form = view.build_quadratic_form(deadline)
    diagonal = np.arange(size) * (size + 1)
    form[np.ix_(diagonal, diagonal)] += 1 / size  # lifts the identity out of the null space
    if _has_eigenvalues_above(form, DISTURBING**2):
        return np.zeros((0, size * size))
    deadline.check()
    null = _find_null_space(form, DISTURBING**2)
    if not len(null):
        raise Undecided("too close to call: an operator nearly preserves orthogonality")
    return null


def mix_operators(operators: Reals) -> Amplitudes:
    """Return a generic mixture of packed operators, which is the same in every run."""
    return unpack_operators(np.random.default_rng(0).normal(size=len(operators)) @ operators)


def solve_restricted_form(view: ProductView, deadline: Deadline) -> Reals | None:
    """Return the same answer from far fewer unknowns, or None if it cannot be had that way.

    E is fixed by its action on a basis of rays a_k, and E|a_k> must avoid the ray's neighbours.
    So E is a sum of terms |u><w_k|, with w_k the dual basis and u one of few free directions.
    """
    chosen = _choose_connected_basis(view)
    free = []
    for ray in chosen:
        deadline.check()
        values, vectors = np.linalg.eigh(view.sum_neighbours(ray))
        free.append(vectors[:, values <= _FORBIDDEN])
        if sum(each.shape[1] for each in free) > min(_MAX_UNKNOWNS, view.dimension**2 / 3):
            return None
    images, ray_of = np.hstack(free), np.repeat(range(len(free)), [f.shape[1] for f in free])
    duals = np.asarray(np.linalg.inv(view.rays[chosen].T), np.complex128)
    metric = (images.conj().T @ images) * (duals.conj() @ duals.T)[np.ix_(ray_of, ray_of)]
    # An E that leaves overlaps s is within `reach` s of those sums, and the form's norm is at most
    # `other_levels`. So a gap of this size among the sums proves DISTURBING for every E.
    reach = float(np.linalg.norm(duals, 2)) / np.sqrt(_FORBIDDEN)
    gap = DISTURBING * (1 + 2 * reach * np.sqrt(view.other_levels))
    if gap > 1:
        return None
    form = _build_restricted_form(view, images, ray_of, duals, deadline)
    values, mixtures = eigh(form, metric, lower=False, subset_by_value=(-np.inf, gap**2))
    if not len(values) or values.max() > DISTURBING**2:
        return None
    traces = np.sum(images * duals[ray_of].T, axis=0) @ mixtures
    mixtures = mixtures @ null_space(traces[None])
    # The space is closed under the adjoint, so with generic phases the Hermitian parts span it.
    mixtures *= np.exp(2j * np.pi * np.random.default_rng(0).random(mixtures.shape[1]))
    operators = np.zeros((mixtures.shape[1], view.dimension**2))
    for row, mixture in zip(operators, mixtures.T, strict=True):
        operator = (images * mixture) @ duals[ray_of]
        row[:] = pack_operators((operator + operator.conj().T)[None])[0]
    return np.asarray(operators / np.linalg.norm(operators, axis=1, keepdims=True))


def _choose_connected_basis(view: ProductView) -> Indices:
    """Return independent rays, preferring those with many neighbours, which leave few unknowns."""
    degrees = 1 + np.count_nonzero(view.weights > DISTURBING, axis=1)
    pivots = qr(view.rays.T * (degrees / degrees.max()) ** 2, mode="r", pivoting=True)[1]
    return np.asarray(pivots[: view.dimension], np.intp)


def _build_restricted_form(
    view: ProductView, images: Amplitudes, ray_of: Indices, duals: Amplitudes, deadline: Deadline
) -> Amplitudes:
    """Return the upper triangle of sum_ab W_ab |<b|E|a>|^2, for E a sum of the terms |u><w_k|."""
    along = np.ascontiguousarray(view.rays @ duals.T)  # <w_k|a>
    onto = view.rays.conj() @ images  # <b|u>
    form = np.zeros((len(ray_of),) * 2, np.complex128)
    for k in np.unique(ray_of):
        deadline.check()
        start, stop = np.searchsorted(ray_of, [k, k + 1])
        used = np.abs(along[:, k]) > 1e-14
        pairs = along[used, k : k + 1].conj() * along[used, k:]
        summed = (view.weights[used].T @ pairs.view(np.float64)).view(np.complex128)
        later = onto[:, start:] * summed[:, ray_of[start:] - k]
        form[start:stop, start:] = onto[:, start:stop].conj().T @ later
    return form


def _has_eigenvalues_above(form: Reals, floor: float) -> bool:
    """Say whether every eigenvalue is above the floor, by Cholesky's method, which is quick."""
    shifted = form.copy()
    shifted.flat[:: len(form) + 1] -= floor
    return bool(lapack.dpotrf(shifted.T, overwrite_a=True, clean=False)[1] == 0)


def _find_null_space(form: Reals, floor: float) -> Reals:
    """Return rows that span the null space of a positive semidefinite matrix, and overwrite it."""
    factor, pivots, rank, _ = lapack.dpstrf(form.T, tol=floor, overwrite_a=True)
    null = np.zeros((len(form) - rank, len(form)))
    null[:, pivots[:rank] - 1] = -solve_triangular(factor[:rank, :rank], factor[:rank, rank:]).T
    null[np.arange(len(null)), pivots[rank:] - 1] = 1
    null /= np.linalg.norm(null, axis=1, keepdims=True)
    return null
