"""The best protocol for two pure states, which needs no entanglement and no search.

Helstrom's measurement tells two orthogonal vectors in the states' span apart, and LOCC can do
that too (Virmani, Sacchi, Plenio and Markham, quant-ph/0102073): each party in turn finds a basis
that keeps them orthogonal (Walgate, Short, Hardy and Vedral, quant-ph/0007098).
"""

import math

import numpy as np

from locc_analysis.finding.optimization.product_terms import Array, adjoint
from locc_analysis.finding.optimization.tree import Tree
from locc_circuits import InputError, StateSet

_MAX_ENTRIES = 2**23
_ZERO = 1e-10
_ROUNDING = 1e-17


def build_two_state_tree(states: StateSet) -> Tree:
    """Build a one-way tree for a set of one or two states that attains Helstrom's success."""
    size = math.prod(states.dims)
    if len(states) == 1 or size == 1:
        return Tree(guess=int(states.priors.argmax()))
    span, columns = np.linalg.qr(np.array([states.vector(label) for label in states.labels]).T)
    _, vectors = np.linalg.eigh((columns * states.priors * [-1, 1]) @ adjoint(columns))
    return _separate((span @ vectors).T.reshape(2, *states.dims), 0, _MAX_ENTRIES)


def _separate(pair: Array, party: int, entries: float) -> Tree:
    """Tell apart [2, level of A, ...], on which the parties before `party` have finished."""
    norms = np.linalg.norm(pair.reshape(2, -1), axis=1)
    if norms.min() < _ZERO:
        return Tree(guess=int(norms.argmax()))
    for later in range(party, pair.ndim - 1):
        first, second = _rows(pair, later)
        support = _support(first)
        if party == pair.ndim - 2 or np.abs(adjoint(support) @ second).max() < _ZERO:
            projector = support @ adjoint(support)
            kraus = np.array([projector, np.eye(len(projector)) - projector])
            return Tree(later, kraus, [Tree(guess=0), Tree(guess=1)])
    first, second = _rows(pair, party)
    support = _support(np.hstack([first, second]))
    basis = support @ _zero_diagonal_basis(adjoint(support) @ first @ adjoint(second) @ support)
    dim, count = basis.shape
    if count * dim**2 > entries:
        raise InputError("too large to optimise: the two states' protocol has too many outcomes")
    after = (np.tensordot(bra, pair, (0, party + 1)) for bra in adjoint(basis))
    children = [_separate(np.expand_dims(x, party + 1), party + 1, entries / count) for x in after]
    if count == 1:
        return children[0]
    kraus = np.einsum("im,jm->mij", basis, basis.conj())
    if count < dim:  # neither state gives the last outcome
        kraus = np.concatenate([kraus, [np.eye(dim) - kraus.sum(axis=0)]])
        children.append(Tree())
    return Tree(party, kraus, children)


def _rows(pair: Array, party: int) -> Array:
    return np.moveaxis(pair, party + 1, 1).reshape(2, pair.shape[party + 1], -1)


def _support(columns: Array) -> Array:
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, values >= min(_ZERO, values[0])])


def _zero_diagonal_basis(matrix: Array) -> Array:
    """Columns in which a matrix without trace has only zeros on its diagonal."""
    size = len(matrix)
    # A basis that is unbiased to the Hermitian part's eigenbasis clears the diagonal's real part.
    basis = np.linalg.eigh(matrix + adjoint(matrix))[1] @ np.fft.fft(np.eye(size), norm="ortho")
    for _ in range(size - 1):
        diagonal = np.einsum("im,im->m", basis.conj(), matrix @ basis).imag
        two = [int(diagonal.argmax()), int(diagonal.argmin())]
        high, low = diagonal[two]
        if min(high, -low) < _ROUNDING:
            break
        block = adjoint(basis[:, two]) @ matrix @ basis[:, two]
        # This phase keeps the real parts at zero, and this angle clears one imaginary part.
        phase = 1j * np.exp(-1j * np.angle(block[0, 1] + block[1, 0].conj()))
        cross = (phase * block[0, 1] + block[1, 0] / phase).imag / 2
        angle = math.atan2(cross + math.sqrt(cross**2 - high * low), -low)
        cos, sin = math.cos(angle), math.sin(angle)
        basis[:, two] = basis[:, two] @ [[cos, -sin], [phase * sin, phase * cos]]
    return np.asarray(basis)
