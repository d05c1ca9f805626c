"""Whether a set is orthogonal, which pair is at fault, and undoing the rounding that spoils it."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import InputError
from locc_circuits.states.linear_algebra import Amplitudes, find_nearest_products, polar_factor
from locc_circuits.states.state_set import StateSet

ORTHOGONAL = 1e-9
"""The largest overlap of two unit vectors that counts as zero."""

_SUGGESTED_TOLERANCES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 3e-2)

_BLOCK_ENTRIES = 2**21

MAX_TOLERANCE = 0.1
MAX_MOVE_IN_TOLERANCES = 3
"""A factor may move by this many times the tolerance."""

_EXACT = 1e-14
_MAX_STEPS = 60
_MAX_JACOBIAN_ENTRIES = 2**22


@dataclass(frozen=True)
class Overlap:
    """The two states of a set that are furthest from orthogonal.

    Attributes:
        states: their labels.
        overlap: |<first|second>| of the normalised states.
        suggested_tolerance: if the amplitudes merely look rounded, a tolerance that restores an
            orthogonal set; else None.
    """

    states: tuple[str, str]
    overlap: float
    suggested_tolerance: float | None

    def __str__(self) -> str:
        first, second = self.states
        fault = f"states {first!r} and {second!r} have overlap {self.overlap:.3g}"
        if self.suggested_tolerance is None:
            return fault
        return (
            f"{fault}; the amplitudes look rounded: give them exactly, "
            f"or pass --tolerance {self.suggested_tolerance:g}"
        )


def find_offending_pair(states: StateSet, tolerance: float | None = None) -> Overlap | None:
    """Return the pair with the largest overlap, or None if no overlap is above the tolerance.

    For mixed states it is the largest overlap of their rows, which is 0 if their supports are
    orthogonal.
    """
    check_tolerance(tolerance)
    rows, owners = states.rows, states.state_of_row
    worst, pair, local_error = 0.0, (0, 0), 0.0
    for start, block in local_overlaps(rows):
        if states.is_mixed:
            block[:, owners[start : start + block.shape[1], None] == owners] = 0
        overlaps = block.prod(axis=0)
        row, column = divmod(int(overlaps.argmax()), len(rows))
        if overlaps[row, column] > worst:
            worst, pair = float(overlaps[row, column]), (start + row, column)
        local_error = max(local_error, block.min(axis=0).max())
    if worst <= (tolerance or ORTHOGONAL):
        return None
    labels = states.labels[owners[min(pair)]], states.labels[owners[max(pair)]]
    suggested = None if states.is_mixed else _suggest_tolerance(states, local_error)
    return Overlap(labels, worst, suggested)


def require_orthogonal(states: StateSet, tolerance: float | None = None) -> None:
    """Raise `InputError`, naming the pair and its overlap, unless the set is orthogonal.

    `tolerance` is the largest overlap to let through, 1e-9 by default. A set that `load_set` has
    restored is exact and needs none.
    """
    fault = find_offending_pair(states, tolerance)
    if fault is not None:
        raise InputError(f"the set is not orthogonal: {fault}")


def suggest_tolerances(error: float) -> list[float]:
    """List round tolerances that cover an error, or none if rounding cannot explain it."""
    return [tolerance for tolerance in _SUGGESTED_TOLERANCES if tolerance >= 2 * error]


def _suggest_tolerance(states: StateSet, local_error: float) -> float | None:
    for tolerance in suggest_tolerances(local_error)[:2]:
        moved = restore_orthogonality(states, tolerance)
        if moved is not states and find_largest_overlap(moved) <= ORTHOGONAL:
            return tolerance
    return None


def local_overlaps(states: StateSet) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Yield `(start, block)`: `block[p, i, j]` is party p's overlap of states start + i and j.

    An entangled set counts as one party. A state's overlap with itself is given as 0.
    """
    height = max(1, _BLOCK_ENTRIES // (len(states) * len(states.dims)))
    for start in range(0, len(states), height):
        block = np.array(
            [np.abs(rows[start : start + height].conj() @ rows.T) for rows in states.tensor_factors]
        )
        diagonal = np.arange(block.shape[1])
        block[:, diagonal, start + diagonal] = 0
        yield start, block


def find_largest_overlap(states: StateSet) -> float:
    return max(float(block.prod(axis=0).max()) for _, block in local_overlaps(states))


def find_distinct_rays(rows: Amplitudes, within: float) -> tuple[Amplitudes, NDArray[np.intp]]:
    """Return the unit rows that differ by more than a phase, and which of them each row is."""
    which = np.full(len(rows), -1, np.intp)
    firsts: list[int] = []
    for row, vector in enumerate(rows):
        if which[row] >= 0:
            continue
        along = rows @ vector.conj()
        near = np.flatnonzero((which < 0) & (np.abs(along) > 0.9))
        # 1 - |along| would lose half of the digits.
        apart = np.linalg.norm(rows[near] - np.outer(along[near], vector), axis=1)
        which[near[apart <= within]] = which[row] = len(firsts)
        firsts.append(row)
    return rows[firsts], which


def check_tolerance(tolerance: float | None) -> None:
    if tolerance is None:
        return
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) <= MAX_TOLERANCE:
        raise InputError(
            f"the tolerance must be above 0 and at most {MAX_TOLERANCE}, not {tolerance!r}"
        )


def restore_orthogonality(states: StateSet, tolerance: float | None) -> StateSet:
    """Return an exactly orthogonal set near `states`, or `states` if none is needed or found.

    Factors that agree within the tolerance become equal, those that are orthogonal within it
    become orthogonal, and amplitudes that are zero stay zero. Of mixed states, only the supports
    are turned.
    """
    check_tolerance(tolerance)
    if tolerance is None:
        return states
    if states.is_mixed:
        return _separate_supports(states, tolerance)
    states = _factorise(states, tolerance)
    worst = find_largest_overlap(states)
    if not _EXACT < worst <= tolerance:
        return states
    rays, which = zip(
        *(find_distinct_rays(rows, tolerance) for rows in states.tensor_factors), strict=True
    )
    factors = []
    for rows, vectors, ray_of, edges in zip(
        states.tensor_factors,
        rays,
        which,
        _build_orthogonality_graphs(states, which, tolerance),
        strict=True,
    ):
        solved = _orthogonalise(vectors, *np.nonzero(np.triu(edges)))
        if solved is None:
            return states
        along = np.sum(solved[ray_of].conj() * rows, axis=1)
        factors.append(solved[ray_of] * np.exp(1j * np.angle(along))[:, None])
    moved = states.with_tensor_factors(factors)
    return (
        moved
        if measure_largest_move(states, moved) <= MAX_MOVE_IN_TOLERANCES * tolerance
        else states
    )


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
    return (
        moved
        if measure_largest_move(states, moved) <= MAX_MOVE_IN_TOLERANCES * tolerance
        else states
    )


def _factorise(states: StateSet, tolerance: float) -> StateSet:
    """Return a set that only rounding has made entangled, as the product set that it was."""
    if states.is_product:
        return states
    factors, distances = find_nearest_products(states.amplitudes, states.dims)
    if distances.max() > tolerance:
        return states
    return StateSet(states.name, states.labels, factors, states.subsets, priors=states.priors)


def measure_largest_move(before: StateSet, after: StateSet) -> float:
    """Return the greatest distance between a unit factor and its counterpart."""
    before, after = before.rows, after.rows
    pairs = list(zip(before.tensor_factors, after.tensor_factors, strict=False))
    if before.is_product != after.is_product:
        pairs = [(before.amplitudes, after.amplitudes)]
    return max(float(np.linalg.norm(old - new, axis=1).max()) for old, new in pairs)


def _build_orthogonality_graphs(
    states: StateSet, which: tuple[NDArray[np.intp], ...], tolerance: float
) -> list[NDArray[np.bool_]]:
    """Mark each party's pairs of rays to make orthogonal. Every two states get some party."""
    graphs = [np.zeros((ray_of.max() + 1,) * 2, bool) for ray_of in which]
    for start, block in local_overlaps(states):
        wanted = block <= np.maximum(tolerance, block.min(axis=0))
        for graph, ray_of, pairs in zip(graphs, which, wanted, strict=True):
            first, second = np.nonzero(np.triu(pairs, start + 1))
            graph[ray_of[start + first], ray_of[second]] = True
    return [graph | graph.T for graph in graphs]


def _orthogonalise(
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
