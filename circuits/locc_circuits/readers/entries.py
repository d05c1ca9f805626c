"""What one entry of a user's list is: a vector, a table of factors or a density matrix.

The functions `as_...` give None for an entry of another shape. QuTiP and Qiskit states are known by
their attributes, and neither library is imported.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from math import prod
from operator import mul
from typing import Any

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.readers.array_formats import check_bytes
from locc_circuits.states import MAX_DENSITY_DIMENSION, ORTHOGONAL, Amplitudes

MIN_SHARED_SIDE = 4
"""The side of the smallest density matrix that two parties can share."""

_TYPED_ROUNDING = 0.01
"""A matrix may look like a state although its entries were typed with a few digits."""
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)


def expand_sparse(entry: Any) -> Any:
    """Write out a SciPy sparse matrix, once its size is checked. Anything else stays as it is."""
    if not hasattr(entry, "toarray"):
        return entry
    check_bytes(16 * prod(entry.shape))
    return entry.toarray()


def as_vectors(entry: Any) -> list[Amplitudes]:
    """Return one state as a list: its full vector alone, or its factors."""
    if (whole := as_vector(entry)) is not None:
        return [whole]
    parts = [as_vector(part) for part in entry] if np.iterable(entry) else []
    factors = [part for part in parts if part is not None]
    if not parts or len(factors) < len(parts):
        raise InputError("a state must be a vector of numbers, or one such vector for each party")
    return factors


def as_vector(entry: Any) -> Amplitudes | None:
    """Flatten a vector, a row, a column or a pure QuTiP or Qiskit state."""
    array = _read_numbers(unwrap_state(expand_sparse(entry)))
    if array is None or not (array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)):
        return None
    return array.ravel()


def as_matrix(entry: Any) -> Amplitudes | None:
    """Return plain numbers with two axes as an array."""
    array = _read_numbers(entry)
    return array if array is not None and array.ndim == 2 else None


def as_square(entry: Any) -> Amplitudes | None:
    """Return what has the shape of a density matrix, also from a QuTiP or Qiskit object."""
    matrix = get_array(entry) if get_subsystems(entry) else as_matrix(entry)
    is_square = matrix is not None and matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 1
    return matrix if is_square else None


def as_table(entry: Any) -> Amplitudes | None:
    """Return a matrix that was given as one. A tuple, or a list of arrays, holds factors."""
    is_plain = isinstance(entry, list) and all(isinstance(row, list) for row in entry)
    matrix = as_matrix(entry) if is_plain or isinstance(entry, np.ndarray) else None
    return None if matrix is None or 1 in matrix.shape else matrix


def _read_numbers(entry: Any) -> Amplitudes | None:
    parts = entry[:1] if isinstance(entry, list | tuple) else [entry]
    if any(map(get_subsystems, parts)):
        return None
    with suppress(TypeError, ValueError, OverflowError):
        array = np.asarray(entry)
        if array.dtype.kind in "biufcO" and array.size:
            return array.astype(np.complex128, copy=False)
    return None


def get_subsystems(state: Any) -> tuple[int, ...] | None:
    """Return a QuTiP or Qiskit state's dimensions in the order of `numpy.kron`, or else None."""
    if _is_qutip(state):
        return tuple(map(int, np.ravel(state.dims[0])))
    if _is_qiskit(state):
        return tuple(map(int, state.dims()))[::-1]  # Qiskit lists the last factor first
    return None


def get_array(state: Any) -> Amplitudes:
    """Return the vector or the matrix that a QuTiP or Qiskit object holds."""
    return np.asarray(state.full() if _is_qutip(state) else state.data, np.complex128)


def unwrap_state(state: Any) -> Any:
    """Return the vector of a pure QuTiP or Qiskit state. Anything else is returned as it is."""
    if not get_subsystems(state):
        return state
    array = get_array(state)
    if array.ndim == 1 or array.shape[1] == 1:
        return array.ravel()
    if array.shape[0] != array.shape[1]:
        raise InputError("it is a bra or an operator, not a ket or a density matrix")
    if (vector := find_pure_vector(array)) is None:
        raise InputError("a factor must be pure; give a mixed state as one density matrix")
    return vector


def find_party_dims(state: Any, stated: tuple[int, ...] | None) -> tuple[int, ...] | None:
    """Return the parties' dimensions: the state's own, or the stated groups of its subsystems."""
    own = get_subsystems(state)
    if own is None or len(own) == 1:
        return stated
    if stated is None or (_is_qiskit(state) and stated == own[::-1]):
        return own
    if prod(stated) == prod(own) and not _list_boundaries(stated) <= {1, *_list_boundaries(own)}:
        raise InputError(f"its subsystems are {own}, which dims {stated} would cut in two")
    return stated


def _is_qutip(state: Any) -> bool:
    return hasattr(state, "full") and isinstance(getattr(state, "dims", None), list)


def _is_qiskit(state: Any) -> bool:
    return hasattr(state, "data") and callable(getattr(state, "dims", None))


def _list_boundaries(dims: Sequence[int]) -> set[int]:
    return set(accumulate(dims, mul))


def are_densities(
    matrices: Sequence[Amplitudes], dims: Sequence[int] | None, layout: str | None
) -> bool:
    """Say whether square matrices are meant as density matrices, even faulty ones.

    Raises:
        InputError: if all are states, but not of a space that the parties share, and no `layout`
            says that they are tables of factors.
    """
    sides = {len(matrix) for matrix in matrices}
    if dims is not None and prod(dims) in sides:
        return layout != "columns" or all(map(is_state_or_projector, matrices))
    if dims is None and min(sides) >= MIN_SHARED_SIDE:
        if layout is None:
            return _resemble_densities(matrices)
        return all(map(is_state_or_projector, matrices))
    if layout is None and all(map(looks_like_a_state, matrices)):
        side = max(sides)
        fault = (
            f"a space of {side} levels has room for one party, and a set needs at least two"
            if dims is None
            else f"the dims {list(dims)} need matrices of {prod(dims)} x {prod(dims)}"
        )
        raise InputError(
            f"these are density matrices of {side} x {side}, but {fault}. If they are tables of "
            "product states' factors instead, pass --layout rows or --layout columns"
        )
    return False


def _resemble_densities(matrices: Sequence[Amplitudes]) -> bool:
    if all(map(_is_nearly_positive, matrices)):
        return True
    with np.errstate(all="ignore"):
        norms = np.concatenate([np.linalg.norm(matrix, axis=1) for matrix in matrices])
    if np.abs(norms - 1).max() <= _TYPED_ROUNDING:
        return False
    return all(map(_has_unit_trace, matrices)) or any(map(looks_like_a_state, matrices))


def looks_like_a_state(matrix: Amplitudes) -> bool:
    """Say whether a matrix is square, positive and of trace 1, to a few digits."""
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 1
    return is_square and _has_unit_trace(matrix) and _is_nearly_positive(matrix)


def is_state_or_projector(matrix: Amplitudes) -> bool:
    """Say whether a square matrix looks like a state, or like a pure one of any trace."""
    return looks_like_a_state(matrix) or find_pure_vector(matrix) is not None


def _has_unit_trace(matrix: Amplitudes) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(np.trace(matrix) - 1) <= _TYPED_ROUNDING)


def _is_nearly_positive(matrix: Amplitudes) -> bool:
    if not np.isfinite(matrix).all() or not matrix.any():
        return False
    scaled = matrix / np.abs(matrix).max()
    if np.abs(scaled - scaled.conj().T).max() > _TYPED_ROUNDING:
        return False
    # A corner is evidence enough, and nothing past the limit is ever diagonalised.
    corner = scaled[:MAX_DENSITY_DIMENSION, :MAX_DENSITY_DIMENSION]
    try:
        np.linalg.cholesky(corner + _TYPED_ROUNDING * np.eye(len(corner)))
    except np.linalg.LinAlgError:
        return False
    return True


def find_pure_vector(matrix: Amplitudes) -> Amplitudes | None:
    """Return the vector whose projector this is a positive multiple of, or None."""
    peak = int(matrix.diagonal().real.argmax())
    if not np.isfinite(matrix).all() or not matrix[peak, peak].real > 0:
        return None
    with np.errstate(all="ignore"):
        scaled = matrix / matrix[peak, peak].real
        vector: Amplitudes = scaled[:, peak]
        projector = np.outer(vector, vector.conj())
        is_single = np.array_equal(matrix, matrix.astype(np.complex64))
        allowed = ORTHOGONAL + (_SINGLE_ROUNDING * np.abs(projector) if is_single else 0)
        return vector if np.all(np.abs(scaled - projector) <= allowed) else None
