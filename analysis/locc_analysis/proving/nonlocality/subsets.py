"""The search for irreducible subsets, on which nobody can make a first measurement.

An operator that keeps the whole set orthogonal keeps a subset so, and on an irreducible one it
must act as a number. So states on which it differs lie in no such subset together, and the set can
be split again and again without losing any.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from locc_analysis.deadline import Deadline, OutOfTime, Undecided
from locc_analysis.proving.nonlocality.operators import mix_operators, preserving_operators
from locc_analysis.proving.nonlocality.views import Indices, View, view_of
from locc_circuits import StateSet
from locc_circuits.states import Amplitudes

_SMALLEST = 3
"""LOCC tells any two orthogonal states apart."""
_DIFFERENT = 1e-6
_MAX_BRANCHINGS = 12


def irreducible_subsets(
    states: StateSet, sides: Sequence[str], deadline: Deadline
) -> Iterator[tuple[str, ...]]:
    """Subsets for which each side's orthogonality-preserving operators are trivial.

    Each holds a state that no earlier one does. The search ends quietly at the deadline.
    """
    waiting, covered, branchings = [np.arange(len(states))], np.zeros(len(states), bool), 0
    while waiting:
        members = waiting.pop()
        if len(members) < _SMALLEST or covered[members].all():
            continue
        subset = _subset(states, members)
        try:
            parts = _candidates(subset, sides, deadline)
        except OutOfTime:
            return
        except Undecided:
            continue
        if parts is None:
            covered[members] = True
            yield subset.labels
            continue
        if sum(map(len, parts)) > len(members):
            branchings += 1
            parts = parts[-1:] if branchings > _MAX_BRANCHINGS else parts
        waiting += [members[part] for part in parts]


def _subset(states: StateSet, members: Indices) -> StateSet:
    labels = [states.labels[member] for member in members]
    if states.is_product:
        return StateSet(states.name, labels, [rows[members] for rows in states.factors])
    return StateSet.from_amplitudes(states.name, labels, states.amplitudes[members], states.dims)


def _candidates(states: StateSet, sides: Sequence[str], deadline: Deadline) -> list[Indices] | None:
    """None for an irreducible set; else smaller sets, one of which holds any irreducible subset."""
    views = []
    for side in sides:
        views.append(view_of(states, side, deadline))
        if len(blocks := views[-1].blocks()) > 1:
            return blocks
    conflicts = []
    for view in views:
        operators = preserving_operators(view, deadline)
        if not len(operators):
            continue
        generic = mix_operators(operators)
        means = view.probabilities(generic)
        order = np.argsort(means)
        steps = np.flatnonzero(np.diff(means[order]) > _DIFFERENT) + 1
        if len(steps):
            return [np.sort(part) for part in np.split(order, steps)]
        conflicts.append(_conflicts(view, generic - means[0] * np.eye(len(generic))))
    if not conflicts:
        return None
    # The operator has one mean on all states. The worst offender is in the subset, or it is not.
    conflict = np.any(conflicts, axis=0)
    if conflict.diagonal().any():
        return [np.flatnonzero(~conflict.diagonal())]
    state = conflict.sum(axis=1).argmax()
    without = np.delete(np.arange(len(states)), state)
    return [np.flatnonzero(~conflict[state]), without] if conflict.any() else []


def _conflicts(view: View, operator: Amplitudes) -> NDArray[np.bool_]:
    """The pairs of states between whose supports the operator does not vanish."""
    images = operator @ view.rays.T
    by_ray = (np.abs(view.rays[own].conj() @ images).max(axis=0) for own in view.rays_of)
    return np.array([row[view.rays_of].max(axis=1) > _DIFFERENT for row in by_ray])
