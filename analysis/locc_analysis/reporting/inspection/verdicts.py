"""`inspect_set`: orthogonality, unextendibility, irreducibility and nonlocality."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from numbers import Real
from typing import NamedTuple

from locc_analysis.arguments import check_budget
from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.proving.bounds import bound, least_entanglement, quick_bound
from locc_analysis.proving.nonlocality import (
    MAX_PARTIES_FOR_CUTS,
    LowerBound,
    Obstacle,
    PartyGroup,
    decide_extendibility,
    decide_irreducibility,
    derive_lower_bound,
    examine_group,
    find_obstacle,
    include_upb_bound,
    list_cuts,
)
from locc_analysis.reporting.inspection.witnesses import CutWitness, find_witnesses
from locc_circuits import InputError, StateSet
from locc_circuits.sources import SetSource, resolve_set
from locc_circuits.states import ORTHOGONAL, Amplitudes, Overlap, check_size, find_offending_pair

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Inspection:
    """What `inspect_set` found. An answer of None is undecided, or does not apply.

    Attributes:
        states: the set.
        orthogonal: whether no two states have an overlap above 1e-9.
        upb: whether the set is orthogonal and incomplete, and no product state extends it.
            None for a set with entangled states.
        locally_irreducible: whether no orthogonality-preserving local measurement can rule out
            a state.
        strongly_nonlocal: whether that holds across every cut. None for two parties.
        reasons: why, in words, under the name of each of the five answers.
        overlap: the two states that are furthest from orthogonal, if the set is not.
        extension: the factors of a product state that is orthogonal to all, if one was found.
        cuts: for each cut, such as "A|BC", whether the set is irreducible across it.
        groups: the test of each party and of each side of a cut, by its letters.
        lower_bound: the entanglement that perfect discrimination must use.
        genuinely_nonlocal: whether LOCC fails to tell the set apart across every cut.
        witnesses: the evidence for that, by cut.
        least_error: an error probability that no LOCC protocol without entanglement goes below.
            It is 0 if none was proved, and None unless the set is known to need entanglement.
    """

    states: StateSet
    orthogonal: bool
    upb: bool | None
    locally_irreducible: bool | None
    strongly_nonlocal: bool | None
    reasons: Mapping[str, str] = field(repr=False)
    overlap: Overlap | None = field(default=None, repr=False)
    extension: tuple[Amplitudes, ...] | None = field(default=None, repr=False)
    cuts: Mapping[str, bool | None] = field(default_factory=dict, repr=False)
    groups: Mapping[str, PartyGroup] = field(default_factory=dict, repr=False)
    lower_bound: LowerBound = field(default_factory=LowerBound)
    genuinely_nonlocal: bool | None = None
    witnesses: Mapping[str, CutWitness] = field(default_factory=dict, repr=False)
    least_error: float | None = None

    @property
    def dims(self) -> tuple[int, ...]:
        """Each party's local dimension."""
        return self.states.dims

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.states)


def inspect_set(
    states: SetSource,
    *,
    budget: float = 60,
    error_budget: float = 5,
    progress: Callable[[int, int], None] | None = None,
) -> Inspection:
    """Decide whether a set is orthogonal, a UPB, irreducible, and strongly or genuinely nonlocal.

    An answer is True or False only when it is proved, within the tolerances of docs/inspect.md.
    Otherwise it is None, and `reasons` says why.

    Args:
        states: a set of pure states, or its name or file.
        budget: the time limit in seconds, which may be infinite. The search for an extension may
            take half of it.
        error_budget: how many of those seconds may go to proving the least error of a set that
            needs entanglement. With 0, only formulas and stored proofs are used.
        progress: called with the number of tests done and their total.

    Raises:
        InputError: for a time limit that is not positive, or a set past the size limits.

    >>> from locc_circuits import upb
    >>> found = inspect_set(upb(3))
    >>> found.upb, found.strongly_nonlocal, found.lower_bound.cuts
    (True, True, ('A|BC', 'B|AC', 'C|AB'))
    """
    states = resolve_set(states)
    states.require_pure("inspect")
    check_budget(budget)
    deadline = Deadline(budget)
    if not isinstance(error_budget, Real) or not float(error_budget) >= 0:
        raise InputError(f"the error budget must be 0 or more seconds, not {error_budget!r:.40}")
    check_size(len(states), states.dims)
    if overlap := find_offending_pair(states):
        return _report_overlap(states, overlap)
    report = progress or (lambda done, total: None)
    cut_names = list_cuts(states.parties) if len(states) > 1 else []
    names = _list_groups(states.parties, cut_names) if len(states) > 1 else []
    total = 1 + len(names) + len(cut_names)
    report(0, total)
    _log.info("seeking a product state that extends the set")
    extension = decide_extendibility(states, Deadline(budget / 2))
    groups: dict[str, PartyGroup] = {}
    for name in names:
        report(1 + len(groups), total)
        _log.info("testing the measurements of %s", name)
        groups[name] = examine_group(states, name, groups.values(), deadline)
    cuts = {
        cut: decide_irreducibility([groups[side] for side in cut.split("|")]) for cut in cut_names
    }
    obstacles: dict[str, Obstacle] = {}
    for cut, answer in cuts.items():
        report(1 + len(names) + len(obstacles), total)
        obstacles[cut] = find_obstacle(states, cut, deadline, is_irreducible=bool(answer))
    local = _decide_local_irreducibility(states, groups, [cut for cut in cuts if cuts[cut]])
    needed = derive_lower_bound(states, obstacles, deadline, is_irreducible=bool(local.answer))
    evidence = find_witnesses(states, obstacles, bool(extension.upb), deadline)
    genuine = _decide_genuine_nonlocality(states, evidence)
    strong = _decide_strong_nonlocality(states, groups, cuts)
    for cut in (cut for cut, witness in evidence.items() if witness.distinguishable):
        # A perfect protocol keeps the states orthogonal throughout, and in the end rules some out.
        cuts[cut] = False
        in_rounds = _Verdict(False, f"across {cut}, LOCC rules states out in several rounds")
        if len(states.parties) == 2 and local.answer is None:
            local = in_rounds
        if len(states.parties) > 2 and strong.answer is None:
            strong = in_rounds
    needed = include_upb_bound(needed, states) if extension.upb else needed
    least_error = None
    if needed.needs_entanglement:
        least_error = _prove_least_error(states, error_budget, deadline)
        entropy = max(needed.worst_entropy, least_entanglement(least_error))
        needed = replace(needed, worst_entropy=entropy)
    return Inspection(
        states,
        orthogonal=True,
        upb=extension.upb,
        locally_irreducible=local.answer,
        strongly_nonlocal=strong.answer,
        reasons={
            "orthogonal": f"no overlap is above {ORTHOGONAL:g}",
            "upb": extension.reason,
            "locally_irreducible": local.reason,
            "strongly_nonlocal": strong.reason,
            "genuinely_nonlocal": genuine.reason,
        },
        extension=extension.extension,
        cuts=cuts,
        groups=groups,
        lower_bound=needed,
        genuinely_nonlocal=genuine.answer,
        witnesses=evidence,
        least_error=least_error,
    )


def _prove_least_error(states: StateSet, seconds: float, deadline: Deadline) -> float:
    _log.info("bounding the error without entanglement")
    known = quick_bound(states)
    if known.converged or not seconds:
        return known.least_error
    try:
        solved = bound(states, budget=min(seconds, deadline.check()))
    except (Undecided, InputError):  # out of time, or past the size limits
        return known.least_error
    if solved.interrupted:
        raise KeyboardInterrupt
    return solved.least_error


class _Verdict(NamedTuple):
    answer: bool | None
    reason: str


_ONE_STATE = _Verdict(False, "a single state is identified without any measurement")
_TOO_MANY_CUTS = _Verdict(None, f"cuts are tested for up to {MAX_PARTIES_FOR_CUTS} parties")


def _report_overlap(states: StateSet, overlap: Overlap) -> Inspection:
    moot = ["locally_irreducible", "strongly_nonlocal", "genuinely_nonlocal"]
    upb = _Verdict(False, "a UPB is orthogonal")
    if not states.is_product:
        upb = _Verdict(None, "a UPB holds product states")
    reasons = {"orthogonal": str(overlap), "upb": upb.reason}
    reasons |= dict.fromkeys(moot, "it is defined for orthogonal sets")
    return Inspection(states, False, upb.answer, None, None, reasons, overlap)


def _list_groups(parties: Sequence[str], cuts: Sequence[str]) -> list[str]:
    """List the groups, small ones first, since larger ones inherit their measurements."""
    sides = {side for cut in cuts for side in cut.split("|")}
    # Where there are too many cuts, two parties together can still disprove strong nonlocality.
    sides = sides or set(map("".join, combinations(parties, 2)))
    return sorted(sides.union(parties), key=lambda name: (len(name), name))


def _decide_local_irreducibility(
    states: StateSet, groups: Mapping[str, PartyGroup], crossed: Sequence[str]
) -> _Verdict:
    if len(states) == 1:
        return _ONE_STATE
    alone = [groups[party] for party in states.parties]
    if decide_irreducibility(alone):
        reason = "every party's orthogonality-preserving measurements are trivial"
        if not all(group.is_trivial for group in alone):
            reason += " on the levels that the states use"
        return _Verdict(True, reason)
    if crossed:
        return _Verdict(True, f"it is irreducible even across {crossed[0]}")
    return _decide_from_eliminations(alone)


def _decide_strong_nonlocality(
    states: StateSet, groups: Mapping[str, PartyGroup], cuts: Mapping[str, bool | None]
) -> _Verdict:
    if len(states.parties) == 2:
        return _Verdict(None, "it is defined for three or more parties")
    if len(states) == 1:
        return _ONE_STATE
    if cuts and all(cuts.values()):
        return _Verdict(True, "it is irreducible across every cut")
    if not cuts and decide_irreducibility(list(groups.values())) is not False:
        return _TOO_MANY_CUTS
    return _decide_from_eliminations(groups.values())


def _decide_genuine_nonlocality(states: StateSet, evidence: Mapping[str, CutWitness]) -> _Verdict:
    if len(states) == 1:
        return _ONE_STATE
    for cut, witness in evidence.items():
        if witness.distinguishable:
            return _Verdict(False, f"LOCC tells the states apart across {cut}")
    for cut, witness in evidence.items():
        if witness.distinguishable is None:
            return _Verdict(None, f"for {cut}, {witness.reason}")
    return _Verdict(True, "LOCC fails across every cut") if evidence else _TOO_MANY_CUTS


def _decide_from_eliminations(groups: Iterable[PartyGroup]) -> _Verdict:
    """Decide when some group is not known to be trivial. One that eliminates settles it."""
    doubts = []
    for group in groups:
        if group.elimination:
            return _Verdict(False, f"a measurement by {group.parties} can rule out a state")
        if group.doubt:
            doubts.append(f"for {group.parties}, {group.doubt}")
    return _Verdict(None, doubts[0])
