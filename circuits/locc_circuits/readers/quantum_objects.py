"""States as other libraries hold them. They are known by their attributes, and none is imported."""

from collections.abc import Sequence
from itertools import accumulate
from math import prod
from operator import mul
from typing import Any

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.readers.density_arrays import pure_vector
from locc_circuits.states import Amplitudes


def subsystems(state: Any) -> tuple[int, ...] | None:
    """The dimensions of a QuTiP or Qiskit state in the order of `numpy.kron`, or else None."""
    if _is_qutip(state):
        return tuple(map(int, np.ravel(state.dims[0])))
    if _is_qiskit(state):
        return tuple(map(int, state.dims()))[::-1]  # Qiskit lists the last factor first
    return None


def array_of(state: Any) -> Amplitudes:
    """Return the vector or the matrix that a QuTiP or Qiskit object holds."""
    return np.asarray(state.full() if _is_qutip(state) else state.data, np.complex128)


def unwrapped(state: Any) -> Any:
    """The vector of a pure QuTiP or Qiskit state. Anything else is returned as it is."""
    if not subsystems(state):
        return state
    array = array_of(state)
    if array.ndim == 1 or array.shape[1] == 1:
        return array.ravel()
    if array.shape[0] != array.shape[1]:
        raise InputError("it is a bra or an operator, not a ket or a density matrix")
    if (vector := pure_vector(array)) is None:
        raise InputError("a factor must be pure; give a mixed state as one density matrix")
    return vector


def parties_of(state: Any, stated: tuple[int, ...] | None) -> tuple[int, ...] | None:
    """The parties' dimensions: the state's own, or the groups of its subsystems that are stated."""
    own = subsystems(state)
    if own is None or len(own) == 1:
        return stated
    if stated is None or (_is_qiskit(state) and stated == own[::-1]):
        return own
    if prod(stated) == prod(own) and not _boundaries(stated) <= {1, *_boundaries(own)}:
        raise InputError(f"its subsystems are {own}, which dims {stated} would cut in two")
    return stated


def _is_qutip(state: Any) -> bool:
    return hasattr(state, "full") and isinstance(getattr(state, "dims", None), list)


def _is_qiskit(state: Any) -> bool:
    return hasattr(state, "data") and callable(getattr(state, "dims", None))


def _boundaries(dims: Sequence[int]) -> set[int]:
    return set(accumulate(dims, mul))
