"""`find`: a verified perfect protocol of low cost for any orthogonal set."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

from locc_analysis.arguments import check_budget
from locc_analysis.finding.optimization import perfect_protocol
from locc_analysis.finding.search.combinatorial import search_tiles_and_copies
from locc_analysis.finding.search.effort import FREE, SLACK, Ebits, Effort, Objective
from locc_analysis.finding.search.network import WEAK_EBITS, AllowedResources, Network
from locc_analysis.finding.search.numerical import try_cheaper_resources, weaken_pair
from locc_analysis.finding.search.teleportation import teleport_everything
from locc_analysis.finding.search.verified import PROTOCOL_NAME, Verified, verify_if_perfect
from locc_analysis.proving.bounds import bound, least_entanglement, quick_bound
from locc_analysis.proving.nonlocality import LowerBound, bound_entanglement
from locc_circuits import InputError, Protocol, StateSet
from locc_circuits.errors import unknown
from locc_circuits.evolution import MAX_CELLS
from locc_circuits.sources import SetSource, resolve_set
from locc_circuits.states import check_size, require_orthogonal

_BOUND_SHARE = 0.15
"""Each of the two lower bounds may take this share of the budget."""
_MAX_SECONDS_FOR_LEAST_ERROR = 60.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Finding:
    """A protocol that `verify` has accepted. Its costs are the verifier's.

    Attributes:
        protocol: the protocol, named "found".
        mean_ebits: consumed on average, under the set's priors.
        supplied_ebits: the most that any path uses.
        teleportation_ebits: the cost of teleporting every whole system to one party, over the
            same links and ranks; None if the links do not connect the parties.
        proved_optimal: another name for `needs_no_entanglement`.
        timed_out: whether the budget cut the search short. If not, the protocol is reproducible.
        mean_ghz: GHZ states consumed on average.
        supplied_ghz: the most GHZ states that any path uses.
        lower_bound: what the objective is proved to cost at least with `resources`: ebits, or
            the number of GHZ states. It is 0 if nothing was proved in time.
        meets_lower_bound: whether the protocol costs just that, and errs only by rounding. Then no
            perfect protocol with `resources` and finitely many rounds does better by the objective.
        resources: the kind of resources that the search and the bound are about, in words.
        supplied_lower_bound: the same for the most expensive path, whatever the objective is.
        worst_error: the largest probability with which a state is misidentified. It is below the
            verifier's tolerance of 1e-9.
        perfect_to_rounding: whether that is at most 1e-24. If not, it is undecided whether a
            perfect protocol of this cost exists.
        interrupted: whether Ctrl-C ended the search.

    >>> found = find("domino")
    >>> found.meets_lower_bound, found.lower_bound, found.resources
    (True, 1.0, 'maximally entangled pairs')
    """

    protocol: Protocol
    mean_ebits: float
    supplied_ebits: float
    teleportation_ebits: float | None
    proved_optimal: bool
    timed_out: bool
    mean_ghz: float = 0.0
    supplied_ghz: float = 0.0
    lower_bound: float = 0.0
    meets_lower_bound: bool = False
    resources: str = "maximally entangled pairs"
    supplied_lower_bound: float = 0.0
    worst_error: float = 0.0
    perfect_to_rounding: bool = True
    interrupted: bool = False

    @property
    def needs_no_entanglement(self) -> bool:
        """Whether the protocol uses no entanglement and errs only by rounding.

        False does not prove that entanglement is needed; a positive `supplied_lower_bound` does.
        """
        return self.proved_optimal


def find(
    states: SetSource,
    *,
    objective: Objective = "mean",
    epr_only: bool = False,
    between: Iterable[Sequence[str]] | None = None,
    ghz: bool = False,
    partial: bool = False,
    budget: float = 30.0,
    max_work: float = math.inf,
    progress: Callable[[float, float], None] | None = None,
) -> Finding:
    r"""Search for a perfect protocol of low cost, with teleportation as the fallback.

    Product sets are searched for tiles and copies. If that ends above the lower bound and the
    set is small, the optimiser is asked for a perfect protocol with cheaper resources. After
    Ctrl-C the best protocol so far is verified and returned.

    Args:
        states: an orthogonal set of pure states, product or entangled, or its name or file.
        objective: "mean" for the least cost on average, "worst" for the least on the worst path.
        epr_only: share pairs of rank 2 only.
        between: the only parties that may share pairs, as in `["AB", "AC"]`. Others relay.
        ghz: use GHZ states of qubits, shared by all parties, in place of pairs.
        partial: allow partly entangled pairs. Each costs its entropy $-\sum_i w_i \log_2 w_i$.
            With a budget above 30, the entropy of a single pair is then lowered step by step.
        budget: about how many seconds to spend at most. It may be infinite. Verifying is never
            cut short.
        max_work: a limit on the passes of the search and on the lowering, as for `optimize`.
        progress: called now and then with the seconds spent and the objective's best value yet.

    Raises:
        InputError: if the set is mixed, not orthogonal or too large, an option is invalid, or
            `between` leaves parties unconnected and no protocol is found without them.

    >>> found = find("tiles")
    >>> round(found.mean_ebits, 6), round(found.teleportation_ebits, 6)
    (1.0, 1.584963)
    >>> round(find("tiles", partial=True).mean_ebits, 6)
    0.600876
    """
    states = resolve_set(states)
    _check_arguments(states, objective, budget, max_work)
    allowed = AllowedResources.from_options(states.parties, between, epr_only, ghz, partial)
    effort = Effort(objective, budget, max_work, progress)
    require_orthogonal(states)
    limits = _CostBounds(states, allowed, effort)
    best = _find_cheapest(states, allowed, effort, lambda: limits.by_cuts)
    if best is None:
        if effort.interrupted:
            raise KeyboardInterrupt
        raise _explain_missing_links(Network(states.parties, allowed), effort.timed_out)
    is_free, is_exact = best.cost.worst == 0, best.verdict.perfect_to_rounding
    if not (is_free or effort.interrupted):
        with effort.catch_interrupt():
            limits.prove()
            if partial:
                for cheaper in weaken_pair(states, allowed, best, limits.by_cuts, effort):
                    best, is_exact = cheaper, cheaper.verdict.perfect_to_rounding
    least, resources = limits.least, str(allowed)
    if partial and least.mean < least.worst and math.isclose(*best.cost, rel_tol=SLACK):
        # Among protocols like this one, a bound on the most expensive path is one on the mean too.
        least, resources = Ebits(least.worst, least.worst), f"{resources} and alike in every run"
    meets = math.isclose(effort.score(best.cost), effort.score(least), rel_tol=SLACK)
    pairs = Network(states.parties, replace(allowed, ghz=False, qubits_only=epr_only))
    teleportation = pairs.choose_receiver(states.dims, pairs.parties)[0]
    return Finding(
        protocol=best.protocol,
        mean_ebits=best.verdict.mean_ebits,
        supplied_ebits=best.verdict.supplied_ebits,
        teleportation_ebits=teleportation if math.isfinite(teleportation) else None,
        proved_optimal=is_free and is_exact,
        timed_out=effort.timed_out and not is_free,
        mean_ghz=best.verdict.mean_ghz,
        supplied_ghz=best.supplied_ghz,
        lower_bound=effort.score(least),
        meets_lower_bound=meets and is_exact,
        resources=resources,
        supplied_lower_bound=least.worst,
        worst_error=best.verdict.worst_error,
        perfect_to_rounding=is_exact,
        interrupted=effort.interrupted,
    )


def find_unassisted(states: StateSet, *, budget: float) -> Protocol | None:
    """Search for a protocol that shares nothing and is perfect to the verifier's tolerance.

    Its error may lie above rounding. Ctrl-C is passed on to the caller.
    """
    states.require_pure("the search for a perfect protocol")
    effort = Effort("mean", budget, outlasts_interrupt=False)
    best = _find_cheapest(states, AllowedResources(frozenset()), effort, LowerBound)
    return best.protocol if best else None


class _CostBounds:
    """The lower bounds on the cost. Each is proved when it is first needed."""

    def __init__(self, states: StateSet, allowed: AllowedResources, effort: Effort) -> None:
        self._states, self._allowed, self._effort = states, allowed, effort
        self.least = FREE
        """The best that `prove` has shown so far."""

    @cached_property
    def by_cuts(self) -> LowerBound:
        _log.info("proving a lower bound")
        return bound_entanglement(self._states, budget=_BOUND_SHARE * self._effort.deadline.budget)

    def prove(self) -> None:
        """Find `least`. The least error without entanglement limits how weak the pairs can be."""
        self.least = self._allowed.compute_least_cost(self.by_cuts)
        if not self._allowed.partial:
            return
        effort, uniform = self._effort, self._states.with_priors(None)
        seconds = min(
            _BOUND_SHARE * min(effort.deadline.budget, effort.max_work),
            _MAX_SECONDS_FOR_LEAST_ERROR,
            effort.deadline.seconds_left,
        )
        proved = quick_bound(uniform)
        if proved.trivial and seconds > 0:
            with suppress(InputError):  # too large for every method
                proved = bound(uniform, budget=seconds)
        worst = max(self.least.worst, least_entanglement(proved.least_error))
        self.least = Ebits(self.least.mean, worst)
        if proved.interrupted:
            raise KeyboardInterrupt


def _find_cheapest(
    states: StateSet, allowed: AllowedResources, effort: Effort, by_cuts: Callable[[], LowerBound]
) -> Verified | None:
    def is_least(cost: Ebits) -> bool:
        """Say whether neither cost can fall. The search has no pair below the weak copy's."""
        if cost.mean > len(states.parties) - 1 + SLACK:  # no bound for product sets is higher
            return False
        least = replace(allowed, partial=False).compute_least_cost(by_cuts())
        scale = WEAK_EBITS if allowed.partial else 1
        return cost.mean <= scale * least.mean + SLACK and cost.worst <= scale * least.worst + SLACK

    if states.is_product:
        best = search_tiles_and_copies(states, allowed, effort, is_least)
    else:
        best = effort.complete(lambda: _solve_entangled_set(states, allowed))
    if effort.interrupted:
        return best
    with effort.catch_interrupt():
        cost = effort.score(best.cost) if best else math.inf
        if not states.is_product:
            effort.report(cost)
        # The search's protocol is the one that people can read, so only a cheaper one replaces it.
        if cheaper := try_cheaper_resources(states, allowed, cost, by_cuts, effort):
            best = cheaper
            effort.report(effort.score(cheaper.cost))
    return best


def _solve_entangled_set(states: StateSet, allowed: AllowedResources) -> Verified | None:
    if len(states) <= 2 and (protocol := perfect_protocol(states)):
        return verify_if_perfect(replace(protocol, name=PROTOCOL_NAME))
    return teleport_everything(states, allowed)


def check_set_size(count: int, dims: Sequence[int]) -> None:
    """Refuse a set whose protocol could not be verified, so that it need not be read."""
    check_size(count, dims)
    if (cells := math.prod(dims)) > MAX_CELLS:
        raise InputError(
            f"the parties' joint space has {cells:,} dimensions, past the limit of {MAX_CELLS:,} "
            "for verifying a protocol"
        )


def _check_arguments(
    states: StateSet, objective: Objective, budget: float, max_work: float
) -> None:
    if objective not in get_args(Objective):
        raise unknown("objective", str(objective), get_args(Objective))
    check_budget(budget, max_work)
    if states.is_mixed:
        raise InputError(
            f"find needs pure states, but {states.name} has a mixed one; "
            "`optimize` searches for a protocol with the resources that you name"
        )
    check_set_size(len(states), states.dims)


def _explain_missing_links(network: Network, timed_out: bool) -> InputError:
    apart = [network.names[party] for party in network.parties if not network.get_route(0, party)]
    return InputError(
        f"no protocol was found{' within the budget' if timed_out else ''} with these links: "
        f"nothing joins A to {', '.join(apart)}, so teleportation is no fallback. "
        "`locc inspect` tells which cuts the entanglement must cross"
    )
