"""`inspect_set`: orthogonality, unextendibility, irreducibility and nonlocality."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from numbers import Real
from typing import NamedTuple

from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.proving.bounds import bound, least_entanglement, quick_bound
from locc_analysis.proving.nonlocality import (
    MAX_PARTIES_FOR_CUTS,
    Group,
    Obstacle,
    cuts_of,
    examine,
    extendibility,
    for_upb,
    irreducible,
    lower_bound,
    obstacle,
)
from locc_analysis.reporting.inspection.findings import Inspection
from locc_analysis.reporting.inspection.witnesses import CutWitness, witnesses
from locc_circuits import InputError, StateSet
from locc_circuits.sources import SetSource, resolve_set
from locc_circuits.states import ORTHOGONAL, Overlap, check_size, offending_pair

_log = logging.getLogger(__name__)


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
    deadline = Deadline(budget)
    if not isinstance(error_budget, Real) or not float(error_budget) >= 0:
        raise InputError(f"the error budget must be 0 or more seconds, not {error_budget!r:.40}")
    check_size(len(states), states.dims)
    if overlap := offending_pair(states):
        return _not_orthogonal(states, overlap)
    report = progress or (lambda done, total: None)
    cut_names = cuts_of(states.parties) if len(states) > 1 else []
    names = _group_names(states.parties, cut_names) if len(states) > 1 else []
    total = 1 + len(names) + len(cut_names)
    report(0, total)
    _log.info("seeking a product state that extends the set")
    extension = extendibility(states, Deadline(budget / 2))
    groups: dict[str, Group] = {}
    for name in names:
        report(1 + len(groups), total)
        _log.info("testing the measurements of %s", name)
        groups[name] = examine(states, name, groups.values(), deadline)
    cuts = {cut: irreducible([groups[side] for side in cut.split("|")]) for cut in cut_names}
    obstacles: dict[str, Obstacle] = {}
    for cut, answer in cuts.items():
        report(1 + len(names) + len(obstacles), total)
        obstacles[cut] = obstacle(states, cut, deadline, is_irreducible=bool(answer))
    local = _local_irreducibility(states, groups, [cut for cut in cuts if cuts[cut]])
    needed = lower_bound(states, obstacles, deadline, is_irreducible=bool(local.answer))
    evidence = witnesses(states, obstacles, bool(extension.upb), deadline)
    genuine = _genuine_nonlocality(states, evidence)
    strong = _strong_nonlocality(states, groups, cuts)
    for cut in (cut for cut, witness in evidence.items() if witness.distinguishable):
        # A perfect protocol keeps the states orthogonal throughout, and in the end rules some out.
        cuts[cut] = False
        in_rounds = _Verdict(False, f"across {cut}, LOCC rules states out in several rounds")
        if len(states.parties) == 2 and local.answer is None:
            local = in_rounds
        if len(states.parties) > 2 and strong.answer is None:
            strong = in_rounds
    needed = for_upb(needed, states) if extension.upb else needed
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


def _not_orthogonal(states: StateSet, overlap: Overlap) -> Inspection:
    moot = ["locally_irreducible", "strongly_nonlocal", "genuinely_nonlocal"]
    upb = _Verdict(False, "a UPB is orthogonal")
    if not states.is_product:
        upb = _Verdict(None, "a UPB holds product states")
    reasons = {"orthogonal": str(overlap), "upb": upb.reason}
    reasons |= dict.fromkeys(moot, "it is defined for orthogonal sets")
    return Inspection(states, False, upb.answer, None, None, reasons, overlap)


def _group_names(parties: Sequence[str], cuts: Sequence[str]) -> list[str]:
    """Small groups come first: they are quick, and larger ones inherit their measurements."""
    sides = {side for cut in cuts for side in cut.split("|")}
    # Where there are too many cuts, two parties together can still disprove strong nonlocality.
    sides = sides or set(map("".join, combinations(parties, 2)))
    return sorted(sides.union(parties), key=lambda name: (len(name), name))


def _local_irreducibility(
    states: StateSet, groups: Mapping[str, Group], crossed: Sequence[str]
) -> _Verdict:
    if len(states) == 1:
        return _ONE_STATE
    alone = [groups[party] for party in states.parties]
    if irreducible(alone):
        reason = "every party's orthogonality-preserving measurements are trivial"
        if not all(group.is_trivial for group in alone):
            reason += " on the levels that the states use"
        return _Verdict(True, reason)
    if crossed:
        return _Verdict(True, f"it is irreducible even across {crossed[0]}")
    return _unproved(alone)


def _strong_nonlocality(
    states: StateSet, groups: Mapping[str, Group], cuts: Mapping[str, bool | None]
) -> _Verdict:
    if len(states.parties) == 2:
        return _Verdict(None, "it is defined for three or more parties")
    if len(states) == 1:
        return _ONE_STATE
    if cuts and all(cuts.values()):
        return _Verdict(True, "it is irreducible across every cut")
    if not cuts and irreducible(list(groups.values())) is not False:
        return _TOO_MANY_CUTS
    return _unproved(groups.values())


def _genuine_nonlocality(states: StateSet, evidence: Mapping[str, CutWitness]) -> _Verdict:
    if len(states) == 1:
        return _ONE_STATE
    for cut, witness in evidence.items():
        if witness.distinguishable:
            return _Verdict(False, f"LOCC tells the states apart across {cut}")
    for cut, witness in evidence.items():
        if witness.distinguishable is None:
            return _Verdict(None, f"for {cut}, {witness.reason}")
    return _Verdict(True, "LOCC fails across every cut") if evidence else _TOO_MANY_CUTS


def _unproved(groups: Iterable[Group]) -> _Verdict:
    """The verdict when some group is not known to be trivial: one that eliminates settles it."""
    doubts = []
    for group in groups:
        if group.elimination:
            return _Verdict(False, f"a measurement by {group.parties} can rule out a state")
        if group.doubt:
            doubts.append(f"for {group.parties}, {group.doubt}")
    return _Verdict(None, doubts[0])
