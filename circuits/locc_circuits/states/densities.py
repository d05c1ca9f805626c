"""From density matrices to weighted pure rows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from locc_circuits.errors import InputError
from locc_circuits.states.linear_algebra import Amplitudes
from locc_circuits.states.mixtures import check_row_count, set_from_mixtures
from locc_circuits.states.state_set import StateSet, check_dense_size, check_labels

MAX_DENSITY_DIMENSION = 1024
"""The side of the largest density matrix, which must be diagonalised."""

MAX_DEFECT = 1e-6
"""How far from Hermitian and positive a matrix may be. It covers single precision."""

MAX_TRACE_DEFECT = 0.01 + 1e-9
"""As for priors, this lets 0.33 three times through."""

_DOUBLE_NOISE = 1e-14
_SINGLE_NOISE = float(np.finfo(np.float32).eps)


def set_from_densities(
    name: str,
    labels: Sequence[str],
    matrices: Sequence[ArrayLike],
    dims: Sequence[int],
    subsets: Sequence[str] | None = None,
    *,
    priors: ArrayLike | None = None,
    tolerance: float | None = None,
) -> StateSet:
    """Make a set from density matrices in the order of `numpy.kron`.

    A vector among them stands for its projector. If every matrix has rank 1, the result is an
    ordinary pure set. `tolerance` is how far rounding may have moved an entry.

    Raises:
        InputError: for a matrix that is not Hermitian, positive and of trace 1, or is too large.
    """
    check_labels(labels)
    if len(matrices) != len(labels):
        raise InputError(f"there are {len(labels)} labels but {len(matrices)} states")
    check_density_size(dims)
    check_dense_size(len(labels), dims)
    arrays = []
    for label, matrix in zip(labels, matrices, strict=True):
        with _naming(label):
            arrays.append(_as_array(matrix, dims))
    ranks = list(map(_bound_rank_from_below, arrays))
    mixtures = []
    for position, (label, array) in enumerate(zip(labels, arrays, strict=True)):
        check_row_count(sum(ranks), dims)
        with _naming(label):
            mixtures.append(_split_into_rows(array, tolerance))
        ranks[position] = len(mixtures[-1])
    check_row_count(sum(ranks), dims)
    return set_from_mixtures(name, labels, mixtures, dims, subsets, priors=priors)


def check_density_size(dims: Sequence[int]) -> None:
    """Refuse density matrices in `dims` if they are too large to diagonalise."""
    if (size := math.prod(dims)) > MAX_DENSITY_DIMENSION:
        raise InputError(
            f"a density matrix in {'x'.join(map(str, dims))} has {size} rows, "
            f"past the limit of {MAX_DENSITY_DIMENSION}"
        )


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"state {label!r}: {error}") from None


def _as_array(given: ArrayLike, dims: Sequence[int]) -> Amplitudes:
    size = math.prod(dims)
    try:
        array = np.asarray(given, dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError("its density matrix is not numbers in rows of one length") from None
    if array.shape not in ((size,), (size, size)):
        raise InputError(
            f"a density matrix in {'x'.join(map(str, dims))} is {size} x {size}, "
            f"not {' x '.join(map(str, array.shape)) or 'one number'}"
        )
    return array


def _bound_rank_from_below(array: Amplitudes) -> int:
    """A state's rank is at least the inverse of its purity, which needs no diagonalisation."""
    if array.ndim == 1:
        return 1
    with np.errstate(all="ignore"):
        rank = abs(np.trace(array)) ** 2 / np.vdot(array, array).real
    return max(1, int(rank)) if np.isfinite(rank) else 1


def _split_into_rows(matrix: Amplitudes, tolerance: float | None) -> list[tuple[float, Amplitudes]]:
    """Write a state as rank-many weighted vectors, which are as sparse as its matrix allows.

    Eigenvectors of a repeated eigenvalue are arbitrary and dense, and so costly to prepare. The
    rows of the pivoted Cholesky factor are levels for a diagonal matrix, and stay within blocks.
    """
    from scipy.linalg import qr

    if matrix.ndim == 1:
        return [(1.0, matrix)]
    root = _square_root(matrix, tolerance)  # axes: (eigenvector, cell)
    triangle, order = qr(root, mode="r", pivoting=True)
    rows = np.empty_like(triangle)
    rows[:, order] = triangle * np.sign(triangle.diagonal().real)[:, None]
    parts = rows.view(np.float64)
    parts[np.abs(parts) < _DOUBLE_NOISE] = 0
    return [(float(np.vdot(row, row).real), row) for row in rows]


def _square_root(matrix: Amplitudes, tolerance: float | None) -> Amplitudes:
    """Check that a matrix is a state, and return its eigenvectors with the state's weights."""
    if not np.isfinite(matrix).all():
        raise InputError("its density matrix has NaN or infinity")
    if (largest := np.abs(matrix.view(np.float64)).max()) > 1 + MAX_TRACE_DEFECT:
        raise InputError(
            f"a density matrix has trace 1 and no entry above 1, but this has {largest:.6g}; "
            "divide it by its trace"
        )
    allowed = max(MAX_DEFECT, (tolerance or 0) * math.sqrt(len(matrix)))
    if (asymmetry := np.abs(matrix - matrix.conj().T).max()) > allowed:
        raise InputError(
            "its density matrix is not Hermitian: an entry differs from the conjugate of its "
            f"mirror image by {asymmetry:.3g}"
        )
    hermitian = (matrix + matrix.conj().T) / 2
    values, vectors = np.linalg.eigh(hermitian if hermitian.imag.any() else hermitian.real)
    if values[0] < -allowed:
        may_be_rounded = tolerance is None and values[0] > -MAX_TRACE_DEFECT
        advice = "; if its entries are rounded, give --tolerance" if may_be_rounded else ""
        raise InputError(
            f"its density matrix is not positive: it has the eigenvalue {values[0]:.3g}{advice}"
        )
    if abs((trace := values.sum()) - 1) > max(MAX_TRACE_DEFECT, allowed):
        raise InputError(
            f"its density matrix has trace {trace:.6g}, not 1; divide it by its trace, "
            "and give any priors separately"
        )
    # Rounding moves the zero eigenvalues both ways, so the negative ones show its size.
    noise = max(_DOUBLE_NOISE, -2 * values[0])
    if np.array_equal(matrix, matrix.astype(np.complex64)):
        noise = max(noise, _SINGLE_NOISE * float(np.linalg.norm(values)))
    kept = values > min(noise, values[-1] / 2)
    return np.ascontiguousarray((vectors[:, kept] * np.sqrt(values[kept])).T, np.complex128)
