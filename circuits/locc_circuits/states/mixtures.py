"""Sets with mixed states, given as mixtures or density matrices and kept as weighted pure rows."""

import hashlib
import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locc_circuits.errors import InputError, prefix_errors
from locc_circuits.states.linear_algebra import Amplitudes
from locc_circuits.states.state_set import (
    MAX_AMPLITUDES,
    StateSet,
    check_dense_size,
    check_labels,
    resolve_priors,
    resolve_subsets,
)

_SAME_RAY = 1e-14

MAX_DENSITY_DIMENSION = 1024
"""The side of the largest density matrix, which must be diagonalised."""

MAX_DEFECT = 1e-6
"""How far from Hermitian and positive a matrix may be. It covers single precision."""

MAX_TRACE_DEFECT = 0.01 + 1e-9
"""As for priors, this lets 0.33 three times through."""

_DOUBLE_NOISE = 1e-14
_SINGLE_NOISE = float(np.finfo(np.float32).eps)


class MixedSet(StateSet):
    """A set in which some state is mixed. Make one with `set_from_mixtures` or `with_rows`.

    `labels`, `priors`, `subsets` and the length are those of the states, as in any set. Whatever
    would give one vector for a state raises `InputError`, so that code which is written for pure
    states cannot return a wrong number. Such code works on `rows` instead.
    """

    _rows: StateSet
    _weights: tuple[NDArray[np.float64], ...]

    def __init__(
        self,
        name: str,
        labels: Sequence[str],
        rows: StateSet,
        weights: Sequence[NDArray[np.float64]],
        subsets: Sequence[str] | None = None,
        *,
        priors: ArrayLike | None = None,
    ) -> None:
        check_labels(labels)
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "labels", tuple(labels))
        object.__setattr__(self, "subsets", resolve_subsets(subsets, labels))
        object.__setattr__(self, "dims", rows.dims)
        object.__setattr__(self, "priors", resolve_priors(priors, len(labels)))
        object.__setattr__(self, "_weights", tuple(weights))
        named_rows = rows.with_labels(
            name,
            label_rows(labels, [len(own) for own in weights]),
            [self.subsets[state] for state in self.state_of_row],
            self.priors[self.state_of_row] * self.row_weights,
        )
        object.__setattr__(self, "_rows", named_rows)

    @property
    def is_mixed(self) -> bool:
        return True

    @property
    def is_product(self) -> bool:
        return False

    @property
    def rows(self) -> StateSet:
        return self._rows

    @cached_property
    def state_of_row(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self)), [len(own) for own in self._weights])

    @cached_property
    def row_weights(self) -> NDArray[np.float64]:
        return np.concatenate(self._weights)

    def with_priors(self, priors: ArrayLike | None) -> StateSet:
        return MixedSet(
            self.name, self.labels, self.rows, self._weights, self.subsets, priors=priors
        )

    def with_rows(self, rows: StateSet) -> StateSet:
        return MixedSet(
            self.name, self.labels, rows, self._weights, self.subsets, priors=self.priors
        )

    @property
    def tensor_factors(self) -> tuple[Amplitudes, ...]:
        self._refuse()

    @property
    def factors(self) -> tuple[Amplitudes, ...]:
        self._refuse()

    def require_pure(self, purpose: str) -> None:
        self._refuse(purpose)

    def _refuse(self, purpose: str = "this") -> NoReturn:
        label = self.labels[int(np.bincount(self.state_of_row).argmax())]
        raise InputError(f"{purpose} needs pure states, but {label!r} of {self.name} is mixed")

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(json.dumps(self.labels).encode() + self.rows._digest)
        digest.update(self.priors.tobytes() + self.row_weights.tobytes())
        return digest.digest()

    def __repr__(self) -> str:
        shape = "x".join(map(str, self.dims))
        return f"<StateSet {self.name!r}: {len(self)} states in {shape}, not all pure>"


def label_rows(labels: Sequence[str], counts: Sequence[int]) -> list[str]:
    """Label the rows of each state, as `rho[0]`, `rho[1]` and so on."""
    return [f"{label}[{k}]" for label, n in zip(labels, counts, strict=True) for k in range(n)]


def set_from_mixtures(
    name: str,
    labels: Sequence[str],
    mixtures: Sequence[Sequence[tuple[float, ArrayLike]]],
    dims: Sequence[int],
    subsets: Sequence[str] | None = None,
    *,
    priors: ArrayLike | None = None,
) -> StateSet:
    """Make a set whose states are weighted sums of projectors.

    Args:
        name: what to call the set.
        labels: one distinct label for each state.
        mixtures: for each state, its (weight, vector) terms. The vectors are in the order of
            `numpy.kron` and need not be orthogonal. Each vector is normalised, and then the
            weights of a state are scaled to sum to 1. Terms of weight 0 are left out.
        dims: each party's local dimension.
        subsets: as for `StateSet`.
        priors: as for `StateSet`.

    Returns:
        An ordinary pure set if every state has one term, up to phases, and else a mixed one.

    >>> even = [(1, [1, 0, 0, 0]), (1, [0, 0, 0, 1])]
    >>> odd = [(1, [0, 1, 1, 0])]
    >>> set_from_mixtures("parity", ["even", "odd"], [even, odd], [2, 2]).rows.labels
    ('even[0]', 'even[1]', 'odd[0]')
    """
    check_labels(labels)
    if len(mixtures) != len(labels):
        raise InputError(f"there are {len(labels)} labels but {len(mixtures)} states")
    check_row_count(sum(map(len, mixtures)), dims)
    weights = []
    vectors: list[Any] = []
    for label, terms in zip(labels, mixtures, strict=True):
        kept = [(weight, vector) for weight, vector in terms if weight != 0]
        weights.append(normalise_weights(label, [weight for weight, _ in kept]))
        vectors += [vector for _, vector in kept]
    counts = [len(own) for own in weights]
    rows = StateSet.from_amplitudes(name, label_rows(labels, counts), vectors, dims)
    firsts = np.cumsum([0, *counts[:-1]])
    amplitudes = rows.amplitudes
    leaders = np.repeat(amplitudes[firsts], counts, axis=0)
    along = np.sum(leaders.conj() * amplitudes, axis=1, keepdims=True)
    if np.abs(amplitudes - along * leaders).max() <= _SAME_RAY:
        pure = amplitudes[firsts]
        return StateSet.from_amplitudes(name, labels, pure, dims, subsets, priors=priors)
    return MixedSet(name, labels, rows, weights, subsets, priors=priors)


def check_row_count(count: int, dims: Sequence[int]) -> None:
    """Refuse a mixed set in `dims` that has at least `count` rows, if that is past the limit."""
    if count > (limit := MAX_AMPLITUDES // max(1, math.prod(dims))):
        raise InputError(
            f"the states are mixtures of at least {count} vectors in all, "
            f"past the limit of {limit} in {'x'.join(map(str, dims))}"
        )


def normalise_weights(label: str, weights: Sequence[float]) -> NDArray[np.float64]:
    """Scale the weights of one state's rows to sum to 1, unless they already do to rounding."""
    given = np.array(weights)
    is_real = given.ndim == 1 and given.dtype.kind in "iuf"
    if not (is_real and len(given) and np.all(given > 0) and np.isfinite(given.sum())):
        raise InputError(f"state {label!r}: the weights of a mixture must be positive numbers")
    scaled = given.astype(np.float64)
    if abs(scaled.sum() - 1) > 1e-14:  # otherwise they stay bit for bit, so that a file loads equal
        scaled /= scaled.sum()
    scaled.flags.writeable = False
    return scaled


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
        with prefix_errors(f"state {label!r}"):
            arrays.append(_as_array(matrix, dims))
    ranks = list(map(_bound_rank_from_below, arrays))
    mixtures = []
    for position, (label, array) in enumerate(zip(labels, arrays, strict=True)):
        check_row_count(sum(ranks), dims)
        with prefix_errors(f"state {label!r}"):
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
    """Bound a state's rank by the inverse of its purity, which needs no diagonalisation."""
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
    root = _take_square_root(matrix, tolerance)  # axes: (eigenvector, cell)
    triangle, order = qr(root, mode="r", pivoting=True)
    rows = np.empty_like(triangle)
    rows[:, order] = triangle * np.sign(triangle.diagonal().real)[:, None]
    parts = rows.view(np.float64)
    parts[np.abs(parts) < _DOUBLE_NOISE] = 0
    return [(float(np.vdot(row, row).real), row) for row in rows]


def _take_square_root(matrix: Amplitudes, tolerance: float | None) -> Amplitudes:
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
