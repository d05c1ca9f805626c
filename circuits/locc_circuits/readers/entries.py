"""The shapes that one entry of a user's list can have. An entry of another shape gives None.

QuTiP and Qiskit states are known by their attributes, and neither library is imported.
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
from locc_circuits.readers.density_arrays import find_pure_vector
from locc_circuits.states import Amplitudes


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
