"""Proofs that LOCC across one cut cannot tell a set apart.

The main one is an irreducible subset, on which nobody can make a first measurement.
An operator that keeps the whole set orthogonal keeps a subset so, and on an irreducible one it
must act as a number. So states on which it differs lie in no such subset together, and the set can
be split again and again without losing any.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from locc_analysis.deadline import Deadline, OutOfTime, Undecided
from locc_analysis.proving.bounds import bound
from locc_analysis.proving.nonlocality.cuts import regroup_across, split_coefficients
from locc_analysis.proving.nonlocality.operators import find_preserving_operators, mix_operators
from locc_analysis.proving.nonlocality.views import Indices, LocalView, build_view
from locc_circuits import InputError, StateSet
from locc_circuits.states import Amplitudes

_MAX_LEVELS_FOR_ENTROPY = 1024
_NO_ENTROPY = 1e-6
_SECONDS_FOR_THE_SOLVER = 10.0

_log = logging.getLogger(__name__)

_MIN_SUBSET_SIZE = 3
"""LOCC tells any two orthogonal states apart."""
_DIFFERENT = 1e-6
_MAX_BRANCHINGS = 12


@dataclass(frozen=True)
class Obstacle:
    """Why the two sides of a cut need entanglement. It is false if nothing was proved.

    Attributes:
        subsets: the labels of subsets that are irreducible across the cut.
        entropy: the entanglement across the cut that identifying equally likely states would
            create, and so must consume on average, in ebits.
        upper_bound: the PPT bound on the success for equally likely states, if it was computed.
        doubt: why it could not be, such as a size limit.
    """

    subsets: tuple[tuple[str, ...], ...] = ()
    entropy: float = 0.0
    upper_bound: float | None = None
    doubt: str | None = None

    @property
    def error(self) -> float:
        """The least probability of a wrong answer that the PPT bound proves."""
        return 0.0 if self.upper_bound is None else 1 - self.upper_bound

    def __bool__(self) -> bool:
        return bool(self.subsets or self.entropy or self.error)


def find_obstacle(
    states: StateSet, cut: str, deadline: Deadline, *, is_irreducible: bool = False
) -> Obstacle:
    """Try the proofs, the slowest last. `is_irreducible` spares testing the whole set again."""
    _log.info("seeking irreducible subsets across %s", cut)
    sides = cut.split("|")
    subsets = (
        [states.labels] if is_irreducible else find_irreducible_subsets(states, sides, deadline)
    )
    found = Obstacle(tuple(subsets))
    if states.is_product:
        return found
    try:
        deadline.check()
        found = Obstacle(found.subsets, _compute_created_entropy(states, sides[0]))
        if found:
            return found
        seconds = min(deadline.check(), _SECONDS_FOR_THE_SOLVER)
        ppt = bound(regroup_across(states, cut), budget=seconds, measurements="ppt")
        if ppt.interrupted:
            raise KeyboardInterrupt
        return Obstacle(upper_bound=ppt.upper_bound)
    except (Undecided, InputError) as doubt:
        return replace(found, doubt=str(doubt))


def _compute_created_entropy(states: StateSet, side: str) -> float:
    """Return the entanglement that identifying equally likely states would create.

    Identifying the first half of sum_i |i>|i*> leaves |i*>, whose entanglement must be paid for.
    See Bandyopadhyay, Brassard, Kimmel and Wootters, arXiv:0809.2264.
    """
    matrices = split_coefficients(states, side)
    count, rows, columns = matrices.shape
    created = _sum_entropies(matrices) / count
    if count < rows * columns:  # for a complete basis, the sum is a product across the cut
        if rows * columns > _MAX_LEVELS_FOR_ENTROPY:
            return 0.0
        joint = np.tensordot(matrices, matrices.conj(), (0, 0)).swapaxes(1, 2) / np.sqrt(count)
        created -= _sum_entropies(joint.reshape(rows**2, columns**2))
    return round(created, 12) if created > _NO_ENTROPY else 0.0


def _sum_entropies(matrices: Amplitudes) -> float:
    """Return the entropies of entanglement of some coefficient matrices, summed."""
    return float(entr(np.linalg.svd(matrices, compute_uv=False) ** 2).sum() / np.log(2))


def find_irreducible_subsets(
    states: StateSet, sides: Sequence[str], deadline: Deadline
) -> Iterator[tuple[str, ...]]:
    """Yield subsets for which each side's orthogonality-preserving operators are trivial.

    Each holds a state that no earlier one does. The search ends quietly at the deadline.
    """
    waiting, covered, branchings = [np.arange(len(states))], np.zeros(len(states), bool), 0
    while waiting:
        members = waiting.pop()
        if len(members) < _MIN_SUBSET_SIZE or covered[members].all():
            continue
        subset = _take_subset(states, members)
        try:
            parts = _split_set(subset, sides, deadline)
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


def _take_subset(states: StateSet, members: Indices) -> StateSet:
    labels = [states.labels[member] for member in members]
    if states.is_product:
        return StateSet(states.name, labels, [rows[members] for rows in states.factors])
    return StateSet.from_amplitudes(states.name, labels, states.amplitudes[members], states.dims)


def _split_set(states: StateSet, sides: Sequence[str], deadline: Deadline) -> list[Indices] | None:
    """Return smaller sets that hold every irreducible subset, or None if the set is irreducible."""
    views = []
    for side in sides:
        views.append(build_view(states, side, deadline))
        if len(blocks := views[-1].find_blocks()) > 1:
            return blocks
    conflicts = []
    for view in views:
        operators = find_preserving_operators(view, deadline)
        if not len(operators):
            continue
        generic = mix_operators(operators)
        means = view.compute_probabilities(generic)
        order = np.argsort(means)
        steps = np.flatnonzero(np.diff(means[order]) > _DIFFERENT) + 1
        if len(steps):
            return [np.sort(part) for part in np.split(order, steps)]
        conflicts.append(_find_conflicts(view, generic - means[0] * np.eye(len(generic))))
    if not conflicts:
        return None
    # The operator has one mean on all states. The worst offender is in the subset, or it is not.
    conflict = np.any(conflicts, axis=0)
    if conflict.diagonal().any():
        return [np.flatnonzero(~conflict.diagonal())]
    state = conflict.sum(axis=1).argmax()
    without = np.delete(np.arange(len(states)), state)
    return [np.flatnonzero(~conflict[state]), without] if conflict.any() else []


def _find_conflicts(view: LocalView, operator: Amplitudes) -> NDArray[np.bool_]:
    """Return the pairs of states between whose supports the operator does not vanish."""
    images = operator @ view.rays.T
    by_ray = (np.abs(view.rays[own].conj() @ images).max(axis=0) for own in view.rays_of)
    return np.array([row[view.rays_of].max(axis=1) > _DIFFERENT for row in by_ray])
