"""Undo rounding: move factors a little, to a set that is orthogonal to machine precision."""

from numbers import Real

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import InputError
from locc_circuits.states.linear_algebra import Amplitudes, nearest_products, polar_factor
from locc_circuits.states.overlaps import distinct_rays, largest_overlap, local_overlaps
from locc_circuits.states.state_set import StateSet

MAX_TOLERANCE = 0.1
REACH = 3
"""A factor may move by this many times the tolerance."""

_EXACT = 1e-14
_MAX_STEPS = 60
_MAX_JACOBIAN_ENTRIES = 2**22


def check_tolerance(tolerance: float | None) -> None:
    if tolerance is None:
        return
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) <= MAX_TOLERANCE:
        raise InputError(
            f"the tolerance must be above 0 and at most {MAX_TOLERANCE}, not {tolerance!r}"
        )


def restored(states: StateSet, tolerance: float | None) -> StateSet:
    """An exactly orthogonal set near `states`, or `states` itself if none is needed or found.

    Factors that agree within the tolerance become equal, those that are orthogonal within it
    become orthogonal, and amplitudes that are zero stay zero. Of mixed states, only the supports
    are turned.
    """
    check_tolerance(tolerance)
    if tolerance is None:
        return states
    if states.is_mixed:
        return _separate_supports(states, tolerance)
    states = _factorised(states, tolerance)
    worst = largest_overlap(states)
    if not _EXACT < worst <= tolerance:
        return states
    rays, which = zip(
        *(distinct_rays(rows, tolerance) for rows in states.tensor_factors), strict=True
    )
    factors = []
    for rows, vectors, ray_of, edges in zip(
        states.tensor_factors,
        rays,
        which,
        _orthogonality_graphs(states, which, tolerance),
        strict=True,
    ):
        solved = _orthogonalised(vectors, *np.nonzero(np.triu(edges)))
        if solved is None:
            return states
        along = np.sum(solved[ray_of].conj() * rows, axis=1)
        factors.append(solved[ray_of] * np.exp(1j * np.angle(along))[:, None])
    moved = states.with_tensor_factors(factors)
    return moved if largest_move(states, moved) <= REACH * tolerance else states


def _separate_supports(states: StateSet, tolerance: float) -> StateSet:
    """Turn nearly orthogonal supports by the least amount that makes them orthogonal (Löwdin)."""
    rows = states.rows.amplitudes
    if len(rows) > rows.shape[1]:
        return states
    bases = [np.linalg.qr(rows[states.rows_of(label)].T) for label in states.labels]
    columns = np.hstack([basis for basis, _ in bases])
    if not _EXACT < np.abs(columns.conj().T @ columns - np.eye(len(rows))).max() <= tolerance:
        return states
    turned = polar_factor(columns)
    vectors = [
        turned[:, states.rows_of(label)] @ coordinates
        for label, (_, coordinates) in zip(states.labels, bases, strict=True)
    ]
    moved = states.with_rows(
        StateSet.from_amplitudes(states.name, states.rows.labels, np.hstack(vectors).T, states.dims)
    )
    return moved if largest_move(states, moved) <= REACH * tolerance else states


def _factorised(states: StateSet, tolerance: float) -> StateSet:
    """A set that only rounding has made entangled, as the product set that it was."""
    if states.is_product:
        return states
    factors, distances = nearest_products(states.amplitudes, states.dims)
    if distances.max() > tolerance:
        return states
    return StateSet(states.name, states.labels, factors, states.subsets, priors=states.priors)


def largest_move(before: StateSet, after: StateSet) -> float:
    """The greatest distance between a unit factor and its counterpart."""
    before, after = before.rows, after.rows
    pairs = list(zip(before.tensor_factors, after.tensor_factors, strict=False))
    if before.is_product != after.is_product:
        pairs = [(before.amplitudes, after.amplitudes)]
    return max(float(np.linalg.norm(old - new, axis=1).max()) for old, new in pairs)


def _orthogonality_graphs(
    states: StateSet, which: tuple[NDArray[np.intp], ...], tolerance: float
) -> list[NDArray[np.bool_]]:
    """For each party, the pairs of rays to make orthogonal. Every two states get some party."""
    graphs = [np.zeros((ray_of.max() + 1,) * 2, bool) for ray_of in which]
    for start, block in local_overlaps(states):
        wanted = block <= np.maximum(tolerance, block.min(axis=0))
        for graph, ray_of, pairs in zip(graphs, which, wanted, strict=True):
            first, second = np.nonzero(np.triu(pairs, start + 1))
            graph[ray_of[start + first], ray_of[second]] = True
    return [graph | graph.T for graph in graphs]


def _orthogonalised(
    vectors: Amplitudes, first: NDArray[np.intp], second: NDArray[np.intp]
) -> Amplitudes | None:
    """Solve <first|second> = 0 by damped Gauss-Newton steps of least length."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import lsqr

    free = np.abs(vectors) > _EXACT
    vectors = np.where(free, vectors, 0)
    if 8 * len(first) * vectors.shape[1] > _MAX_JACOBIAN_ENTRIES:
        return None
    edge, level = np.nonzero(free[first] & free[second])
    left, right = (np.ravel_multi_index((end[edge], level), free.shape) for end in (first, second))
    # The unknowns are the amplitudes' real parts, then their imaginary parts.
    columns = np.concatenate([left, left + free.size, right, right + free.size])
    places = (
        np.concatenate([np.tile(edge, 4), np.tile(edge, 4) + len(first)]),
        np.tile(columns, 2),
    )
    for _ in range(_MAX_STEPS):
        overlaps = np.sum(vectors[first].conj() * vectors[second], axis=1)
        error = np.abs(overlaps).max(initial=0)
        if error <= _EXACT:
            return vectors
        bra, ket = vectors.flat[left].conj(), vectors.flat[right]
        slopes = np.concatenate([ket, -1j * ket, bra, 1j * bra])
        jacobian = coo_array(
            (np.concatenate([slopes.real, slopes.imag]), places),
            shape=(2 * len(first), 2 * free.size),
        ).tocsr()
        target = -np.concatenate([overlaps.real, overlaps.imag])
        # The equations are redundant. Damping keeps the step off the nearly free directions.
        step = lsqr(jacobian, target, damp=np.sqrt(error), atol=1e-10, btol=1e-10, iter_lim=300)[0]
        vectors = vectors + (step[: free.size] + 1j * step[free.size :]).reshape(free.shape)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return None
