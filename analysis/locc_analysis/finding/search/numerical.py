"""Asking the optimiser for a perfect protocol with fewer resources than the search needs."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import lower_entropy, perfect_protocol
from locc_analysis.finding.search.effort import SLACK, Effort
from locc_analysis.finding.search.network import AllowedResources
from locc_analysis.finding.search.verified import PROTOCOL_NAME, Verified, verify_if_perfect
from locc_analysis.proving.nonlocality import LowerBound
from locc_circuits import StateSet
from locc_circuits.model import Resource, Share, moves, walk

MAX_AMPLITUDES = 1024
"""Of all the states together, with the resources. Past this the optimiser seldom ends in time."""

SPARE_BUDGET = 30.0
"""Only a budget above this, the default, is spent on lowering a pair's entropy."""

_END_SHARE = 0.97
"""The optimiser stops at this share of the budget, to leave time for verifying."""
_MAX_RESOURCES = 2
_RANKS = (2, 3)
_LOWERING = "lowering the pair's entropy"

_log = logging.getLogger(__name__)


def try_cheaper_resources(
    states: StateSet,
    allowed: AllowedResources,
    below: float,
    bound: Callable[[], LowerBound],
    effort: Effort,
) -> Verified | None:
    """Try the cheapest resources first, until the budget is spent.

    The optimiser shares its resources on every path, so their cost is both mean and worst.
    """
    choices = [
        resources
        for resources in _list_choices(states, allowed)
        if _sum_costs(resources) < below - SLACK and _is_small(states, resources)
    ]
    choices = [resources for resources in choices if _may_suffice(resources, allowed, bound())]
    deadline = effort.deadline.shorten_to(_END_SHARE)
    for position, resources in enumerate(choices):
        turn = Deadline(deadline.seconds_left / (len(choices) - position))
        if not turn.has_passed:
            shared = " and ".join(map(str, resources)) or "nothing"
            _log.info("optimising a protocol with %s shared", shared)
            if protocol := perfect_protocol(states, resources, budget=turn.budget):
                return verify_if_perfect(replace(protocol, name=PROTOCOL_NAME))
        effort.timed_out |= turn.has_passed
    return None


def weaken_pair(
    states: StateSet, allowed: AllowedResources, best: Verified, bound: LowerBound, effort: Effort
) -> Iterator[Verified]:
    """Yield ever cheaper protocols with one partly entangled pair, if there is budget to spare."""
    cost = effort.score(best.cost)
    pairs = [Resource.maximal(link, 2) for link in sorted(map(sorted, allowed.links))]
    pairs = [p for p in pairs if _is_small(states, [p]) and _may_suffice([p], allowed, bound)]
    if min(effort.deadline.budget, effort.max_work) <= SPARE_BUDGET or not 0 < cost <= 1 + SLACK:
        return
    # The pair that the best protocol uses is known to serve.
    used = [
        set(step.resource.parties) for step in walk(best.protocol.steps) if isinstance(step, Share)
    ]
    if (pair := next((p for p in pairs if set(p.parties) in used), None)) is None:
        return
    deadline = effort.deadline.shorten_to(_END_SHARE)
    seconds = deadline.seconds_left
    _log.info(_LOWERING)
    for trial in lower_entropy(
        states, pair.parties, cost, starts=[best.protocol], budget=seconds, max_work=effort.max_work
    ):
        if trial.protocol and (
            found := verify_if_perfect(replace(trial.protocol, name=PROTOCOL_NAME))
        ):
            yield found
            cost = effort.score(found.cost)
            _log.info(_LOWERING)
        effort.report(cost)
    effort.timed_out |= deadline.has_passed


def _list_choices(states: StateSet, allowed: AllowedResources) -> list[tuple[Resource, ...]]:
    links = sorted(map(sorted, allowed.links))
    ranks = _RANKS[:1] if allowed.qubits_only else _RANKS
    kinds = [Resource.maximal(link, rank) for link in links for rank in ranks]
    if allowed.partial:
        kinds += [Resource(tuple(link), moves.WEAK_WEIGHTS) for link in links]
    if allowed.ghz:
        kinds = [Resource.maximal(states.parties, 2)]
    counts = range(_MAX_RESOURCES + 1)
    return sorted(
        (c for n in counts for c in combinations_with_replacement(kinds, n)), key=_sum_costs
    )


def _sum_costs(resources: Sequence[Resource]) -> float:
    return sum(1 if each.is_ghz else each.ebits for each in resources)


def _is_small(states: StateSet, resources: Sequence[Resource]) -> bool:
    levels = math.prod(each.rank ** len(each.parties) for each in resources)
    return len(states) * math.prod(states.dims) * levels <= MAX_AMPLITUDES


def _may_suffice(
    resources: Sequence[Resource], allowed: AllowedResources, bound: LowerBound
) -> bool:
    """Say whether they pass the lower bound, and cross every cut that must be crossed."""
    sides = [set(cut.partition("|")[0]) for cut in (*bound.cuts, *bound.cuts_in_some_run)]
    holders = [set(each.parties) for each in resources]
    return (
        len(resources) >= bound.needs_entanglement
        and _sum_costs(resources) >= allowed.compute_least_cost(bound).worst - SLACK
        and all(any(each & side and each - side for each in holders) for side in sides)
    )
