"""Chooses the coordinates of a proof: only the levels that are used, and real ones if possible."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from locc_analysis.proving.bounds.question import Array, Frame, Question

UNUSED = 1e-13
"""A direction in which the states have a smaller amplitude is outside their support."""
NEARLY_REAL = 1e-11
MAX_ROWS_TO_MAKE_REAL = 512


def choose_frame(question: Question, *, may_be_real: bool) -> Frame:
    """Keep each party's support. Use real vectors if that is allowed, and the states permit it."""
    rows = question.states.rows
    every = tuple(range(len(rows)))
    if rows.is_product:
        if may_be_real and not question.resources:
            found = [_find_real_basis(factor) for factor in rows.factors]
            if len(bases := [basis for basis in found if basis is not None]) == len(found):
                return Frame(tuple(bases), every, is_real=True)
        return Frame(tuple(_find_support(factor) for factor in rows.factors), every)
    tensors = rows.amplitudes.reshape(len(rows), *rows.dims)
    fibres = [np.moveaxis(tensors, j + 1, -1).reshape(-1, d) for j, d in enumerate(rows.dims)]
    return Frame(tuple(map(_find_support, fibres)), every)


def choose_global_frame(question: Question) -> Frame:
    """Treat all the parties as one, and keep the span of the states."""
    rows = question.states.rows
    return Frame((_find_support(rows.amplitudes),), tuple(range(len(rows))))


def align_phases(vectors: Array, overlaps: Array) -> Array:
    """Rephase the rows so that their overlaps have the phases of `overlaps`, if that can be done.

    The largest overlaps are matched along a tree, which leaves no freedom for the others.
    """
    turned = vectors.astype(complex)
    order, parents = breadth_first_order(
        minimum_spanning_tree(2 - abs(overlaps)), 0, directed=False
    )
    for row in order[1:]:
        overlap = np.vdot(turned[parents[row]], turned[row])
        turned[row] *= np.exp(1j * (np.angle(overlaps[parents[row], row]) - np.angle(overlap)))
    return turned


def _find_support(vectors: Array) -> Array:
    """Return orthonormal columns that span the rows. Whole levels are kept if they will do."""
    vectors = vectors if vectors.imag.any() else vectors.real
    used = np.flatnonzero(vectors.any(axis=0))
    _, amplitudes, directions = np.linalg.svd(vectors[:, used], full_matrices=False)
    support = directions[amplitudes > UNUSED].T
    basis = np.zeros((vectors.shape[1], support.shape[1]), support.dtype)
    # Whole levels keep the zeros that make the program small.
    basis[used] = np.eye(len(used)) if support.shape[1] == len(used) else support
    return basis


def _find_real_basis(factors: Array) -> Array | None:
    """Return a basis in which every factor is real up to a phase, or None if there is none."""
    turned = factors * np.exp(-0.5j * np.angle((factors**2).sum(axis=1, keepdims=True)))
    if np.abs(turned.imag).max() <= NEARLY_REAL:
        return _find_support(turned.real)
    if len(factors) > MAX_ROWS_TO_MAKE_REAL:
        return None
    turned = align_phases(factors, np.abs(factors.conj() @ factors.T))
    if np.abs((turned.conj() @ turned.T).imag).max() > NEARLY_REAL:
        return None
    # Real combinations of vectors with real overlaps give the basis.
    mixtures, amplitudes, _ = np.linalg.svd(
        np.hstack([turned.real, turned.imag]), full_matrices=False
    )
    is_used = amplitudes > NEARLY_REAL
    return np.asarray(turned.T @ mixtures[:, is_used] / amplitudes[is_used])
