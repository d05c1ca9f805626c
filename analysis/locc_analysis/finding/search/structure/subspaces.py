"""Subspaces, each given by orthonormal columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.complex128]
"""One vector a row."""

Subspace = NDArray[np.complex128]
Indices = NDArray[np.intp]

ZERO = 1e-7
"""An amplitude that counts as zero. Its square is far below the verifier's tolerance."""


def find_complement(whole: Subspace, taken: Subspace) -> Subspace:
    """Return what is orthogonal to `taken` within `whole`, which contains it."""
    directions = np.linalg.svd(whole.conj().T @ taken)[0]
    return np.asarray(whole @ directions[:, taken.shape[1] :], np.complex128)


def find_sparse_basis(subspace: Subspace) -> Subspace:
    """Return a basis from the largest columns of the projector, which is sparse if one can be."""
    projector = subspace @ subspace.conj().T
    basis = np.empty_like(subspace)
    for column in basis.T:
        column[:] = projector[:, projector.diagonal().real.round(6).argmax()]
        column /= np.linalg.norm(column)
        projector -= np.outer(column, column.conj())
    return basis


def are_orthogonal(subspaces: Sequence[Subspace]) -> bool:
    columns = np.hstack(subspaces)
    return bool(np.abs(columns.conj().T @ columns - np.eye(columns.shape[1])).max() <= ZERO)


def compute_weights(vectors: Vectors, subspace: Subspace) -> NDArray[np.float64]:
    """Return the squared length of each vector's projection."""
    return np.asarray((np.abs(vectors.conj() @ subspace) ** 2).sum(axis=1), np.float64)


def find_projected_overlaps(vectors: Vectors, subspace: Subspace) -> NDArray[np.bool_]:
    """Return, for each two vectors, whether their projections overlap."""
    coordinates = vectors.conj() @ subspace
    return np.asarray(np.abs(coordinates @ coordinates.conj().T) > ZERO, np.bool_)
