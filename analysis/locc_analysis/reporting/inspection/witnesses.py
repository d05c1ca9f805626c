"""Whether LOCC across each cut can tell a set apart, with the evidence."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.exact import verify
from locc_analysis.finding.search import find_unassisted
from locc_analysis.proving.nonlocality import Obstacle, regroup_across
from locc_circuits import InputError, Protocol, StateSet

_SECONDS_FOR_A_PROTOCOL = 5.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CutWitness:
    """Whether the two sides of a cut, each acting as one party, can tell the set apart by LOCC.

    Attributes:
        distinguishable: the answer, or None if it is undecided.
        reason: the evidence, in words.
        subset: the labels of a subset that is irreducible across the cut, if one was found.
        upper_bound: the PPT bound on the success for equally likely states, if it was computed.
        protocol: a verified perfect protocol that shares nothing, if one was found. Its party A
            holds the cut's first side and B the second, each in the order of `numpy.kron`.
    """

    distinguishable: bool | None
    reason: str
    subset: tuple[str, ...] | None = None
    upper_bound: float | None = None
    protocol: Protocol | None = field(default=None, repr=False)


def find_witnesses(
    states: StateSet, obstacles: Mapping[str, Obstacle], is_upb: bool, deadline: Deadline
) -> dict[str, CutWitness]:
    """Gather the evidence for each cut. No more protocols are sought once one is found."""
    found: dict[str, CutWitness] = {}
    for cut, obstacle in obstacles.items():
        if obstacle:
            found[cut] = _describe_obstacle(obstacle, len(states))
        elif is_upb and len(states.parties) == 2:
            found[cut] = CutWitness(False, "the set is a UPB")
        elif any(witness.protocol for witness in found.values()):
            found[cut] = CutWitness(None, "no obstacle was found, and no protocol was sought")
        else:
            found[cut] = _seek_protocol(states, cut, obstacle, deadline)
    return found


def _describe_obstacle(obstacle: Obstacle, size: int) -> CutWitness:
    subset = max(obstacle.subsets, key=len, default=None)
    if subset and len(subset) == size:
        reason = "the whole set is irreducible"
    elif subset:
        reason = f"a subset of {len(subset)} states is irreducible"
    elif obstacle.entropy:
        reason = f"naming the state would create {obstacle.entropy:.6g} ebits"
    else:
        reason = f"no PPT measurement exceeds {math.ceil(1e6 * (1 - obstacle.error)) / 1e6:g}"
    return CutWitness(False, reason, subset, obstacle.upper_bound)


def _seek_protocol(
    states: StateSet, cut: str, obstacle: Obstacle, deadline: Deadline
) -> CutWitness:
    _log.info("seeking a protocol across %s", cut)
    reason = "neither an obstacle nor a protocol was found"
    try:
        seconds = min(deadline.check(), _SECONDS_FOR_A_PROTOCOL)
        with suppress(InputError):  # past the search's limits
            if protocol := find_unassisted(regroup_across(states, cut), budget=seconds):
                verdict = verify(protocol)
                if verdict.perfect_to_rounding:
                    return CutWitness(True, "a verified protocol does it", protocol=protocol)
                reason = (
                    f"the best protocol found errs with {verdict.worst_failure:.2g}, "
                    "which is too much to be rounding"
                )
    except Undecided as doubt:
        reason = str(doubt)
    if obstacle.doubt:
        reason += f"; {obstacle.doubt}"
    return CutWitness(None, reason, upper_bound=obstacle.upper_bound)
