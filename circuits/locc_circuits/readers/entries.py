"""The shapes that one entry of a user's list can have. An entry of another shape gives None."""

from contextlib import suppress
from math import prod
from typing import Any

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.readers.numpy_format import check_bytes
from locc_circuits.readers.quantum_objects import array_of, subsystems, unwrapped
from locc_circuits.states import Amplitudes


def without_sparse(entry: Any) -> Any:
    """Write out a SciPy sparse matrix, once its size is checked. Anything else stays as it is."""
    if not hasattr(entry, "toarray"):
        return entry
    check_bytes(16 * prod(entry.shape))
    return entry.toarray()


def as_vectors(entry: Any) -> list[Amplitudes]:
    """One state as a list: its full vector alone, or its factors."""
    if (whole := as_vector(entry)) is not None:
        return [whole]
    parts = [as_vector(part) for part in entry] if np.iterable(entry) else []
    factors = [part for part in parts if part is not None]
    if not parts or len(factors) < len(parts):
        raise InputError("a state must be a vector of numbers, or one such vector for each party")
    return factors


def as_vector(entry: Any) -> Amplitudes | None:
    """Flatten a vector, a row, a column or a pure QuTiP or Qiskit state."""
    array = _numbers(unwrapped(without_sparse(entry)))
    if array is None or not (array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)):
        return None
    return array.ravel()


def as_matrix(entry: Any) -> Amplitudes | None:
    """Return plain numbers with two axes as an array."""
    array = _numbers(entry)
    return array if array is not None and array.ndim == 2 else None


def as_square(entry: Any) -> Amplitudes | None:
    """Return what has the shape of a density matrix, also from a QuTiP or Qiskit object."""
    matrix = array_of(entry) if subsystems(entry) else as_matrix(entry)
    is_square = matrix is not None and matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 1
    return matrix if is_square else None


def as_table(entry: Any) -> Amplitudes | None:
    """A matrix that was given as one. A tuple, or a list of arrays, is plainly of factors."""
    is_plain = isinstance(entry, list) and all(isinstance(row, list) for row in entry)
    matrix = as_matrix(entry) if is_plain or isinstance(entry, np.ndarray) else None
    return None if matrix is None or 1 in matrix.shape else matrix


def _numbers(entry: Any) -> Amplitudes | None:
    parts = entry[:1] if isinstance(entry, list | tuple) else [entry]
    if any(map(subsystems, parts)):
        return None
    with suppress(TypeError, ValueError, OverflowError):
        array = np.asarray(entry)
        if array.dtype.kind in "biufcO" and array.size:
            return array.astype(np.complex128, copy=False)
    return None
