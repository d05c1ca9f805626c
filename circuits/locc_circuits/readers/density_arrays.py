"""Telling density matrices from square tables of factors, which have the same shape."""

from collections.abc import Sequence
from math import prod

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.states import MAX_DENSITY_DIMENSION, ORTHOGONAL, Amplitudes

MIN_SHARED_SIDE = 4
"""The side of the smallest density matrix that two parties can share."""

_TYPED_ROUNDING = 0.01
"""A matrix may look like a state although its entries were typed with a few digits."""
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)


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
