"""What each group of parties can do first, measuring jointly, without spoiling orthogonality.

The identity preserves orthogonality, so any preserving E with 0 <= E <= 1 gives such a
measurement {E, 1 - E}, if it is not zero and sends some state to zero. The searches only propose
elements; `eliminates` judges each.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import cho_solve

from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.proving.nonlocality.operators import find_preserving_operators, mix_operators
from locc_analysis.proving.nonlocality.views import (
    LocalView,
    Reals,
    build_view,
    pack_operators,
    unpack_operators,
)
from locc_circuits import StateSet
from locc_circuits.states import ORTHOGONAL, Amplitudes, find_span

_QUICK_SPAN = 36
_PRESERVED_IN_A_COUNT = 1e-8
"""A null space is less accurate than one operator that is checked on its own."""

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


@dataclass(frozen=True, eq=False)
class Elimination:
    """A measurement {E, 1 - E} that keeps the states orthogonal and can rule some of them out.

    Attributes:
        parties: who measures, such as "BC".
        element: E, on those parties' levels in the order of `numpy.kron`.
        ruled_out: the labels that the outcome E rules out, and those that 1 - E does.
    """

    parties: str
    element: Amplitudes = field(repr=False)
    ruled_out: tuple[tuple[str, ...], tuple[str, ...]]


@dataclass(frozen=True)
class PartyGroup:
    """The orthogonality-preserving measurements of some parties who act as one.

    Attributes:
        parties: their letters, such as "BC".
        span: the dimension that the states' supports span, or None if it was not computed.
        operators: the dimension of the space of preserving operators on that span, or None. It
            is 1 when only multiples of the identity preserve orthogonality there.
        elimination: a measurement by some or all of them that rules out a state, if one was found.
        doubt: why neither `operators` is 1 nor an elimination is known; else None.
        levels: the parties' joint dimension. If it exceeds `span`, they can also test for levels
            that no state uses, which is a nontrivial measurement but tells them nothing.
    """

    parties: str
    span: int | None = None
    operators: int | None = None
    elimination: Elimination | None = None
    doubt: str | None = None
    levels: int | None = None

    @property
    def is_trivial(self) -> bool | None:
        """Whether every preserving measurement is a multiple of the identity on all the levels."""
        if self.elimination or (self.span is not None and self.span != self.levels):
            return False
        return None if self.operators is None else self.operators == 1


def examine_group(
    states: StateSet, parties: str, earlier: Iterable[PartyGroup], deadline: Deadline
) -> PartyGroup:
    """Test one group. It can also make any measurement that an `earlier` part of it can."""
    parts = (part.elimination for part in earlier if set(part.parties) <= set(parties))
    levels = math.prod(states.dims[states.parties.index(party)] for party in parties)
    group = PartyGroup(parties, elimination=next(filter(None, parts), None), levels=levels)
    try:
        view = build_view(states, parties, deadline)
        group = _add_elimination(
            replace(group, span=view.dimension), states, view, propose_block_projectors(view)
        )
        # Once the answer is known, the operators are only worth counting if that is quick.
        if group.elimination and view.dimension > _QUICK_SPAN:
            return group
        operators = find_preserving_operators(view, deadline)
        if not len(operators):
            return replace(group, operators=1)
        overlap = view.bound_disturbance(mix_operators(operators))
        if overlap <= _PRESERVED_IN_A_COUNT:
            group = replace(group, operators=len(operators) + 1)
        group = _add_elimination(group, states, view, propose_elements(view, operators, deadline))
        if group.operators is None:
            raise Undecided("too close to call: an operator nearly preserves orthogonality")
    except Undecided as doubt:
        return _note_doubt(group, str(doubt))
    return _note_doubt(
        group, "a nontrivial measurement preserves orthogonality, but none was found to eliminate"
    )


def decide_irreducibility(groups: Sequence[PartyGroup]) -> bool | None:
    """Say whether the set is locally irreducible when each of these groups is one laboratory.

    A nontrivial measurement that rules out nothing may still let another party do so afterwards,
    so it proves neither answer.
    """
    if any(group.elimination for group in groups):
        return False
    return True if all(group.operators == 1 for group in groups) else None


def _note_doubt(group: PartyGroup, doubt: str) -> PartyGroup:
    return group if group.elimination else replace(group, doubt=doubt)


def _add_elimination(
    group: PartyGroup, states: StateSet, view: LocalView, proposals: Iterable[Amplitudes]
) -> PartyGroup:
    """Give the group the first proposal that eliminates, unless it has a measurement already."""
    if group.elimination:
        return group
    element = next((each for each in proposals if eliminates(view, each)), None)
    if element is None:
        return group
    probabilities = view.compute_probabilities(element)
    first, second = (
        tuple(states.labels[state] for state in np.flatnonzero(outcome <= IMPOSSIBLE))
        for outcome in (probabilities, 1 - probabilities)
    )
    on_levels = view.basis @ element @ view.basis.conj().T
    return replace(group, elimination=Elimination(group.parties, on_levels, (first, second)))


def eliminates(view: LocalView, element: Amplitudes) -> bool:
    """Say whether an element 0 <= E <= 1 occurs, rules out a state and keeps all orthogonal."""
    probabilities = view.compute_probabilities(element)
    return bool(
        probabilities.min() <= IMPOSSIBLE
        and probabilities.max() >= _OCCURS
        and view.bound_disturbance(element) <= ORTHOGONAL
    )


def propose_block_projectors(view: LocalView) -> Iterator[Amplitudes]:
    """Yield the projector onto the first block, if the supports fall into orthogonal blocks."""
    first, *others = view.find_blocks()
    if others:
        yield _build_projector(find_span(view.rays[np.unique(view.rays_of[first])], ORTHOGONAL))


def propose_elements(view: LocalView, operators: Reals, deadline: Deadline) -> Iterator[Amplitudes]:
    """Yield elements in the span of the identity and the traceless `operators`, simplest first."""
    # A projector that some state passes with certainty eliminates in both outcomes.
    projectors = _list_spectral_projectors(operators)
    yield from sorted(projectors, key=lambda each: -view.compute_probabilities(each).max())
    yield from propose_extremes(view, operators, deadline)


def propose_extremes(view: LocalView, operators: Reals, deadline: Deadline) -> Iterator[Amplitudes]:
    """Yield, for each state's support, the preserving element that is least likely on it."""
    if operators.size > _MAX_NEWTON_ENTRIES:
        return
    basis = unpack_operators(np.linalg.qr(operators.T)[0].T)
    for support in view.list_supports():
        deadline.check()
        directions = _restrict_to_eigenspace(basis, support)
        if len(directions):
            yield _minimize_probability(directions, support[0], deadline)


def _build_projector(columns: Amplitudes) -> Amplitudes:
    return columns @ columns.conj().T


def _list_spectral_projectors(operators: Reals) -> Iterator[Amplitudes]:
    """Return a generic operator's projectors. In an algebra, they preserve orthogonality too."""
    values, vectors = np.linalg.eigh(mix_operators(operators))
    steps = np.flatnonzero(np.diff(values) > _DEGENERATE) + 1
    return map(_build_projector, np.split(vectors, steps, axis=1))


def _restrict_to_eigenspace(basis: Amplitudes, support: Amplitudes) -> Amplitudes:
    """Keep the operators that act as a number on a state's support, as ruling it out needs."""
    images = (basis @ support.T).reshape(len(basis), -1)
    images -= np.outer(basis @ support[0] @ support[0].conj(), support.T)
    mixtures, lengths, _ = np.linalg.svd(np.hstack([images.real, images.imag]))
    return np.tensordot(mixtures[:, np.count_nonzero(lengths > _DEGENERATE) :].T, basis, 1)


def _minimize_probability(
    directions: Amplitudes, ray: Amplitudes, deadline: Deadline
) -> Amplitudes:
    """Find the positive E = 1 + (a mixture of directions) of least <ray|E|ray>, scaled to norm 1.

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
        step = -cho_solve((np.linalg.qr(pack_operators(whitened).T, mode="r"), False), gradient)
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
            effects = pack_operators(kernel.conj().T @ generators @ kernel).T
            excess = pack_operators((kernel.conj().T @ element @ kernel)[None])[0]
            step = np.linalg.lstsq(effects, excess, rcond=_DEGENERATE)[0]
            element = element - np.tensordot(step, generators, 1)
    values, vectors = np.linalg.eigh(element)
    return np.asarray((vectors * (values.clip(0) / values[-1])) @ vectors.conj().T)
