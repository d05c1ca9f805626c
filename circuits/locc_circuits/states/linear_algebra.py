"""The linear algebra that all parts share: tensor products, spans and polar factors."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Amplitudes = NDArray[np.complex128]

PRODUCT = 1e-9
"""A unit vector this near to a product is one."""


def polar_factor(matrices: NDArray[Any]) -> NDArray[Any]:
    """Return the isometry nearest to each matrix of an array with the axes (..., row, column)."""
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return np.asarray(left @ right)


def find_span(rows: NDArray[Any], cutoff: float) -> NDArray[Any]:
    """Return orthonormal columns that span the rows, ignoring singular values up to `cutoff`."""
    directions, sizes, _ = np.linalg.svd(rows.T, full_matrices=False)
    return np.asarray(directions[:, sizes > cutoff])


def tensor_rows(factors: Sequence[Amplitudes]) -> Amplitudes:
    """Return the Kronecker product, row by row."""
    return reduce(lambda x, y: (x[:, :, None] * y[:, None, :]).reshape(len(x), -1), factors)


def find_nearest_products(
    rows: Amplitudes, dims: Sequence[int]
) -> tuple[list[Amplitudes], NDArray[np.float64]]:
    """Return each party's unit factors, and how far each unit row is from their product.

    A factor is the row's fibre through its largest amplitude. That is exact for a product, keeps
    its zeros, and for a rounded product is off by about the rounding.
    """
    tensor, every = rows.reshape(len(rows), *dims), np.arange(len(rows))
    largest = np.abs(rows).argmax(axis=1)
    levels, pivots = np.unravel_index(largest, dims), rows[every, largest][:, None]
    fibres = [
        tensor[(every, *levels[:party], slice(None), *levels[party + 1 :])] / pivots
        for party in range(len(dims))
    ]
    fibres[0] = fibres[0] * pivots
    factors = [fibre / np.linalg.norm(fibre, axis=1, keepdims=True) for fibre in fibres]
    return factors, np.linalg.norm(tensor_rows(factors) - rows, axis=1)
