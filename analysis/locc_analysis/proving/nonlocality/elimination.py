"""The search for a measurement that keeps the states orthogonal and can rule one of them out.

The identity preserves orthogonality, so any preserving E with 0 <= E <= 1 gives such a
measurement {E, 1 - E}, if it is not zero and sends some state to zero. The searches only propose
elements; `eliminates` judges each.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_solve

from locc_analysis.deadline import Deadline
from locc_analysis.proving.nonlocality.operators import mix_operators
from locc_analysis.proving.nonlocality.views import Reals, View, packed, span_of, unpacked
from locc_circuits.states import ORTHOGONAL, Amplitudes

IMPOSSIBLE = 1e-13
"""An outcome with at most this probability rules a state out."""

_NEWTON_GOAL = 1e-10
_NEARLY_ZERO = 1e-8
"""Newton's method only approaches the edge of the cone, so such an eigenvalue is set to zero."""
_OCCURS = 1e-4
_DEGENERATE = 1e-7
_MAX_NEWTON_STEPS = 150
_STEPS_TO_THE_EDGE = 2
_MAX_NEWTON_ENTRIES = 2**23


def eliminates(view: View, element: Amplitudes) -> bool:
    """Whether an element with 0 <= E <= 1 occurs, rules out a state and keeps all orthogonal."""
    probabilities = view.probabilities(element)
    return bool(
        probabilities.min() <= IMPOSSIBLE
        and probabilities.max() >= _OCCURS
        and view.disturbance(element) <= ORTHOGONAL
    )


def block_projectors(view: View) -> Iterator[Amplitudes]:
    """If the supports fall into mutually orthogonal blocks, the projector onto the first."""
    first, *others = view.blocks()
    if others:
        yield _projector(span_of(view.rays[np.unique(view.rays_of[first])]))


def elements_among(view: View, operators: Reals, deadline: Deadline) -> Iterator[Amplitudes]:
    """Proposals from the span of the identity and the traceless `operators`, simplest first."""
    # A projector that some state passes with certainty eliminates in both outcomes.
    yield from sorted(_spectral_projectors(operators), key=lambda P: -view.probabilities(P).max())
    if operators.size > _MAX_NEWTON_ENTRIES:
        return
    basis = unpacked(np.linalg.qr(operators.T)[0].T)
    for support in view.supports():
        deadline.check()
        directions = _with_eigenspace(basis, support)
        if len(directions):
            yield _least_likely(directions, support[0], deadline)


def _projector(columns: Amplitudes) -> Amplitudes:
    return columns @ columns.conj().T


def _spectral_projectors(operators: Reals) -> Iterator[Amplitudes]:
    """Those of a generic operator. They preserve orthogonality if the space is an algebra."""
    values, vectors = np.linalg.eigh(mix_operators(operators))
    steps = np.flatnonzero(np.diff(values) > _DEGENERATE) + 1
    return map(_projector, np.split(vectors, steps, axis=1))


def _with_eigenspace(basis: Amplitudes, support: Amplitudes) -> Amplitudes:
    """The operators that act as a number on a state's support, as any that rules it out must."""
    images = (basis @ support.T).reshape(len(basis), -1)
    images -= np.outer(basis @ support[0] @ support[0].conj(), support.T)
    mixtures, lengths, _ = np.linalg.svd(np.hstack([images.real, images.imag]))
    return np.tensordot(mixtures[:, np.count_nonzero(lengths > _DEGENERATE) :].T, basis, 1)


def _least_likely(directions: Amplitudes, ray: Amplitudes, deadline: Deadline) -> Amplitudes:
    """The positive E = 1 + (a mixture of directions) with least <ray|E|ray>, scaled to norm 1.

    This semidefinite program is solved by Newton steps on weight <ray|E|ray> - log det E.
    """
    size = len(ray)
    slopes = (directions @ ray @ ray.conj()).real
    element = np.eye(size, dtype=np.complex128)
    weight = float(size)
    for _ in range(_MAX_NEWTON_STEPS):
        deadline.check()
        values, vectors = np.linalg.eigh(element)
        probability = (ray.conj() @ element @ ray).real
        if probability <= _NEWTON_GOAL / 10 or values[0] <= 1e-15 * size:
            break
        whitening = vectors / np.sqrt(values)
        whitened = whitening.conj().T @ directions @ whitening
        gradient = weight * slopes - np.trace(whitened, axis1=1, axis2=2).real
        # A QR factor stands in for the Hessian, whose condition number is its square.
        step = -cho_solve((np.linalg.qr(packed(whitened).T, mode="r"), False), gradient)
        changes = np.linalg.eigvalsh(np.tensordot(step, whitened, 1))
        if np.linalg.norm(changes) < 0.5:  # near the central path, where the gap is known
            if probability > 2 * size / weight + _NEWTON_GOAL:
                break
            weight *= 20
            continue
        lengths = 0.8 ** np.arange(40) * min(1, 0.95 / max(-changes[0], 0.5))
        barrier = np.log1p(np.outer(lengths, changes)).sum(axis=1)
        length = lengths[np.argmin(lengths * weight * (slopes @ step) - barrier)]
        element = element + length * np.tensordot(step, directions, 1)
    return _move_to_edge(element, directions)


def _move_to_edge(element: Amplitudes, directions: Amplitudes) -> Amplitudes:
    """Make the element's smallest eigenvalues zero, and its largest 1, by preserving operators."""
    generators = np.concatenate([directions, np.eye(len(element))[None]])
    for _ in range(_STEPS_TO_THE_EDGE):
        values, vectors = np.linalg.eigh(element)
        kernel = vectors[:, values <= _NEARLY_ZERO * values[-1]]
        if kernel.size:
            effects = packed(kernel.conj().T @ generators @ kernel).T
            excess = packed((kernel.conj().T @ element @ kernel)[None])[0]
            step = np.linalg.lstsq(effects, excess, rcond=_DEGENERATE)[0]
            element = element - np.tensordot(step, generators, 1)
    values, vectors = np.linalg.eigh(element)
    return np.asarray((vectors * (values.clip(0) / values[-1])) @ vectors.conj().T)
