"""What each group of parties can do first, measuring jointly, without spoiling orthogonality."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.proving.nonlocality.elimination import (
    IMPOSSIBLE,
    block_projectors,
    elements_among,
    eliminates,
)
from locc_analysis.proving.nonlocality.operators import mix_operators, preserving_operators
from locc_analysis.proving.nonlocality.views import View, view_of
from locc_circuits import StateSet
from locc_circuits.states import Amplitudes

_QUICK_SPAN = 36
_PRESERVED_IN_A_COUNT = 1e-8
"""A null space is less accurate than one operator that is checked on its own."""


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
class Group:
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


def examine(states: StateSet, parties: str, earlier: Iterable[Group], deadline: Deadline) -> Group:
    """Test one group. It can also make any measurement that an `earlier` part of it can."""
    parts = (part.elimination for part in earlier if set(part.parties) <= set(parties))
    levels = math.prod(states.dims[states.parties.index(party)] for party in parties)
    group = Group(parties, elimination=next(filter(None, parts), None), levels=levels)
    try:
        view = view_of(states, parties, deadline)
        group = _eliminating(
            replace(group, span=view.dimension), states, view, block_projectors(view)
        )
        # Once the answer is known, the operators are only worth counting if that is quick.
        if group.elimination and view.dimension > _QUICK_SPAN:
            return group
        operators = preserving_operators(view, deadline)
        if not len(operators):
            return replace(group, operators=1)
        overlap = view.disturbance(mix_operators(operators))
        if overlap <= _PRESERVED_IN_A_COUNT:
            group = replace(group, operators=len(operators) + 1)
        group = _eliminating(group, states, view, elements_among(view, operators, deadline))
        if group.operators is None:
            raise Undecided("too close to call: an operator nearly preserves orthogonality")
    except Undecided as doubt:
        return _stopped(group, str(doubt))
    return _stopped(
        group,
        "a nontrivial measurement preserves orthogonality, but none was found to eliminate",
    )


def irreducible(groups: Sequence[Group]) -> bool | None:
    """Whether the set is locally irreducible when each of these groups is one laboratory.

    A nontrivial measurement that rules out nothing may still let another party do so afterwards,
    so it proves neither answer.
    """
    if any(group.elimination for group in groups):
        return False
    return True if all(group.operators == 1 for group in groups) else None


def _stopped(group: Group, doubt: str) -> Group:
    return group if group.elimination else replace(group, doubt=doubt)


def _eliminating(
    group: Group, states: StateSet, view: View, proposals: Iterable[Amplitudes]
) -> Group:
    """The group with the first proposal that eliminates, unless it has a measurement already."""
    if group.elimination:
        return group
    element = next((each for each in proposals if eliminates(view, each)), None)
    if element is None:
        return group
    probabilities = view.probabilities(element)
    first, second = (
        tuple(states.labels[state] for state in np.flatnonzero(outcome <= IMPOSSIBLE))
        for outcome in (probabilities, 1 - probabilities)
    )
    on_levels = view.basis @ element @ view.basis.conj().T
    return replace(group, elimination=Elimination(group.parties, on_levels, (first, second)))
