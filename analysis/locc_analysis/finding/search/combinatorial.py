"""The search through measurements, tiles and copies, from a product set to a verified protocol."""

import logging
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from locc_analysis.finding.search.effort import FREE, Ebits, Effort
from locc_analysis.finding.search.network import AllowedResources, Network
from locc_analysis.finding.search.strategies import OneByOne, Strategy, StrategySearch
from locc_analysis.finding.search.structure.ensembles import Ensemble, Site
from locc_analysis.finding.search.structure.ordering import find_structural_order
from locc_analysis.finding.search.verified import Verified, verify_if_perfect
from locc_analysis.finding.search.writing.writer import StepWriter
from locc_circuits import InputError, ProtocolError, StateSet

_log = logging.getLogger(__name__)

_WIDTHS = (1, 2, 4, 8, 16, 32, 64)
_WORK_PER_SECOND = 1000
"""No wider pass starts after this much work for each second of the budget: it would seldom end."""

_CALLS_PER_LEVEL = 12
_MIN_PROBABILITY = 1e-12
"""A state with a prior of zero must be identified too."""


def search_tiles_and_copies(
    states: StateSet, allowed: AllowedResources, effort: Effort, is_least: Callable[[Ebits], bool]
) -> Verified | None:
    """Return the cheapest protocol found, or None if the links allow none that the search knows.

    The search stops early at a cost for which `is_least` holds.
    """
    _log.info("searching for measurements, tiles and copies")
    parties, order = find_structural_order(states, allowed.links)
    network = Network([states.parties[party] for party in parties], allowed)
    sites = tuple(Site.of(states.factors[party][order]) for party in parties)
    ensemble = Ensemble(order, np.maximum(states.priors[order], _MIN_PROBABILITY), sites)
    search = StrategySearch(network, effort)
    teleportation = search.plan_teleportation(ensemble, network.parties)
    with _raise_recursion_limit(_CALLS_PER_LEVEL * sum(states.dims)):
        found: list[Strategy] = [teleportation]
        with effort.catch_interrupt():
            effort.report(effort.score(teleportation.cost))
            _widen_passes(search, ensemble, found, effort, is_least, weak_copies=allowed.partial)
        if math.isinf(found[-1].cost.mean):
            return None
        # Overlaps that are tiny but not zero can mislead the search. The last resort needs none.
        for strategy in (*reversed(found), replace(teleportation, then=OneByOne(FREE))):
            write = partial(_write_and_verify, states, network, search, strategy, ensemble)
            if verified := effort.complete(write):
                return verified
    raise InputError(
        "no protocol passed verification: some factors of the set are almost, but not exactly, "
        "orthogonal or parallel; give the amplitudes exactly, or pass --tolerance"
    )


def _widen_passes(
    search: StrategySearch,
    ensemble: Ensemble,
    found: list[Strategy],
    effort: Effort,
    is_least: Callable[[Ebits], bool],
    *,
    weak_copies: bool,
) -> None:
    """Make ever wider passes, and append to `found` each strategy that is cheaper than the last."""
    # Weak copies have a pass of their own, so that they crowd out no full copy.
    kinds_of_pass = (False, True) if weak_copies else (False,)
    max_work = _WORK_PER_SECOND * min(effort.deadline.budget, effort.max_work) * len(kinds_of_pass)
    for width in _WIDTHS:
        effort.width, effort.narrowed = width, False
        for has_weak_copies in kinds_of_pass:
            effort.weak_copies = has_weak_copies
            strategy = search.run_pass(ensemble, effort.score(found[-1].cost))
            if effort.is_better(strategy.cost, found[-1].cost):
                found.append(strategy)
                effort.report(effort.score(strategy.cost))
        is_over = not effort.narrowed or effort.timed_out or effort.work > max_work
        if is_over or found[-1].cost == FREE or is_least(found[-1].cost):
            return


def _write_and_verify(
    states: StateSet,
    network: Network,
    search: StrategySearch,
    strategy: Strategy,
    ensemble: Ensemble,
) -> Verified | None:
    if math.isinf(strategy.cost.mean):
        return None
    try:
        verified = verify_if_perfect(
            StepWriter(states, network, search).write_protocol(strategy, ensemble)
        )
        problem = "it is not perfect, since some factors are almost orthogonal or parallel"
    except ProtocolError as error:
        verified, problem = None, str(error)
    if not verified:
        _log.warning("giving up a protocol of %.6f ebits: %s", strategy.cost.mean, problem)
    return verified


@contextmanager
def _raise_recursion_limit(calls: int) -> Iterator[None]:
    """Yield a protocol may rule out one level at a time, and each is a few calls deeper."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + calls)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
