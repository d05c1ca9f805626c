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


def span(vectors: Vectors) -> Subspace:
    directions, sizes, _ = np.linalg.svd(vectors.T, full_matrices=False)
    return np.asarray(directions[:, sizes > ZERO], np.complex128)


def remainder(whole: Subspace, taken: Subspace) -> Subspace:
    """What is orthogonal to `taken` within `whole`, which contains it."""
    directions = np.linalg.svd(whole.conj().T @ taken)[0]
    return np.asarray(whole @ directions[:, taken.shape[1] :], np.complex128)


def sparse_basis(subspace: Subspace) -> Subspace:
    """The basis of the subspace that its projector's largest columns give: sparse if it can be."""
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


def weights_in(vectors: Vectors, subspace: Subspace) -> NDArray[np.float64]:
    """The squared length of each vector's projection."""
    return np.asarray((np.abs(vectors.conj() @ subspace) ** 2).sum(axis=1), np.float64)


def projected_overlaps(vectors: Vectors, subspace: Subspace) -> NDArray[np.bool_]:
    """For each two vectors, whether their projections overlap."""
    coordinates = vectors.conj() @ subspace
    return np.asarray(np.abs(coordinates @ coordinates.conj().T) > ZERO, np.bool_)
