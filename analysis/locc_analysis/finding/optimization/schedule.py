"""How `optimize` spends its budget: the search first, then the bound, then the search again."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.growth import finish
from locc_analysis.finding.optimization.known import read_levels, unroll_known_protocols
from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.reading import unroll
from locc_analysis.finding.optimization.restarts import Search, SearchWorkers
from locc_analysis.finding.optimization.result import Optimization, compute_slack
from locc_analysis.finding.optimization.tree import Tree
from locc_analysis.finding.optimization.verifying import (
    Checked,
    check_protocol,
    check_within_limits,
    fit_to_time,
)
from locc_analysis.proving.bounds import Bound, bound, quick_bound
from locc_circuits import InputError, Protocol

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """The arguments of `optimize` that steer the search, already checked."""

    deadline: Deadline
    max_work: float
    max_depth: int
    one_way: bool
    seed: int
    with_bound: bool
    progress: Callable[[float, float], None] | None

    @property
    def nominal_budget(self) -> float:
        return (
            self.deadline.budget if math.isfinite(self.deadline.budget) else tuning.NOMINAL_BUDGET
        )

    @property
    def work_limit(self) -> float:
        """A search may creep on for ever, so even one with no limit on time has one on work."""
        is_endless = math.isinf(self.deadline.budget) and math.isinf(self.max_work)
        return tuning.ENDLESS_WORK if is_endless else self.max_work

    def verifying_seconds(self) -> float:
        return max(self.deadline.seconds_left, tuning.MIN_VERIFYING_SHARE * self.deadline.budget)


class Schedule:
    """One call of `optimize`. `verify_best` may be called whenever `run` has been interrupted."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._search = self._make_search(problem)
        self._unassisted: Search | None = None
        self._finished: dict[Search, Tree] = {}
        self._readers = min(options.max_depth, len(problem.states.parties))
        self._levels_success, self._levels = read_levels(problem, self._readers)
        self._bound: Bound | None = None
        self._seconds_bounding = 0.0
        self._timed_out = self._is_bound_final = False

    @property
    def _is_done(self) -> bool:
        """Whether any protocol so far meets the target."""
        return self._best_success >= self._search.target.success

    @property
    def _best_success(self) -> float:
        return max(self._choose_best()[1].success, self._levels_success)

    def start_from(self, start: Protocol) -> None:
        """Offer the user's protocol to the search, or raise `InputError` if it does not fit."""
        problem = self._problem
        if start.states.dims != problem.states.dims:
            dims = " x ".join(map(str, start.states.dims))
            raise InputError(f"cannot start from {start.name}: it is for states in {dims}")
        tree = unroll(start, problem.inputs, problem.resources)
        if not self._search.offer(tree, self._options.deadline.shorten_to(tuning.OPENING_SHARE)):
            raise InputError(
                f"cannot start from {start.name}: it is deeper than allowed, or is not one way"
            )

    def run(self, workers: SearchWorkers) -> None:
        """Search and bound until the bound is met, the search stalls or the budget is spent."""
        search, budget = self._search, self._options.nominal_budget
        self._offer_known(search)
        # The PPT bound is quick and often met. The tighter ones may take all the time they get.
        for work, level in zip(tuning.WORK_BEFORE_BOUNDS, (1, None), strict=True):
            self._run_search(search, workers, tuning.OPENING_SHARE, work)
            if self._options.with_bound and not self._is_done:
                began = time.monotonic()
                self._prove_bound(level)
                self._seconds_bounding += time.monotonic() - began
        if self._problem.resources:
            self._run_search(search, workers, tuning.ASSISTED_SHARE, tuning.ASSISTED_SHARE * budget)
            if not self._is_done:
                self._search_without_resources(workers)
        self._run_search(search, workers, tuning.SEARCH_END_SHARE)
        self._finish(search)

    def verify_best(self) -> Optimization:
        """Verify the best of the searches' trees, or read the levels if that does better."""
        _log.info("verifying the best protocol")
        search, tree = self._choose_best()
        checked: Checked | None = None
        if tree.success > self._levels_success + tuning.ZERO_ERROR:
            fitting = fit_to_time(tree, search.problem, self._options.verifying_seconds())
            self._timed_out |= fitting is not tree
            checked = check_within_limits(fitting, search.problem, self._options.deadline)
        if checked is None or self._is_worse_than_levels(checked):
            checked = check_protocol(self._levels, self._problem, self._readers)
        found = replace(Optimization.from_checked(checked), timed_out=self._timed_out)
        if self._bound is None:
            return found
        return replace(found, upper_bound=self._bound.upper_bound, bound_covers=self._bound.covers)

    def _is_worse_than_levels(self, checked: Checked) -> bool:
        verdict = checked.verdict
        if self._problem.is_unambiguous and not verdict.error_is_rounding:
            return True
        return verdict.success_probability < self._levels_success - tuning.ZERO_ERROR

    def _choose_best(self) -> tuple[Search, Tree]:
        """Choose the tree of the higher success. A tie goes to the one that uses no resource."""
        searches = [search for search in (self._unassisted, self._search) if search]
        trees = [(search, self._finished.get(search, search.best.result)) for search in searches]
        highest = max(tree.success for _, tree in trees)
        return next(pair for pair in trees if pair[1].success >= highest - tuning.ZERO_ERROR)

    def _make_search(self, problem: Problem) -> Search:
        options = self._options
        return Search(problem, options.seed, max_depth=options.max_depth, one_way=options.one_way)

    def _offer_known(self, search: Search) -> None:
        problem, deadline = (
            search.problem,
            self._options.deadline.shorten_to(tuning.SEARCH_END_SHARE),
        )
        for tree in unroll_known_protocols(problem):
            search.offer(tree, deadline)
            if search.is_done or deadline.has_passed:
                return

    def _run_search(
        self, search: Search, workers: SearchWorkers, end_share: float, max_work: float = math.inf
    ) -> None:
        """Go on until that share of the budget or that much work in all, or until it stalls."""
        options = self._options

        def is_over() -> bool:
            # A larger budget buys more patience, and so does a larger tree, which has more to try.
            size = search.best.tree.leaves / tuning.LEAVES_FOR_FULL_PATIENCE
            patience = min(1.0, max(tuning.MIN_PATIENCE_SHARE, size)) * options.nominal_budget
            has_stalled = search.work - search.work_at_progress > patience
            return self._is_done or has_stalled or search.work >= min(max_work, options.work_limit)

        if search.is_done or is_over():
            return
        _log.info("optimising a protocol for %s", self._problem.states.name)
        for _ in search.run(options.deadline.shorten_to(end_share), is_over, workers):
            if options.progress:
                options.progress(options.deadline.seconds_spent, self._best_success)
        self._timed_out |= not self._is_done and options.deadline.shorten_to(end_share).has_passed

    def _finish(self, search: Search) -> None:
        deadline = self._options.deadline.shorten_to(tuning.FINISH_END_SHARE)
        self._finished[search] = finish(search.best, search.target, deadline)
        self._timed_out |= deadline.has_passed

    def _search_without_resources(self, workers: SearchWorkers) -> None:
        """Make the search that `optimize` would make with nothing shared, unless it is far behind.

        Random trees learn a weak or noisy resource slowly, and could end below that search.
        """
        alone = self._unassisted = self._make_search(
            Problem(self._problem.states, (), self._problem.task)
        )
        alone.target = replace(alone.target, success=self._search.target.success)
        self._offer_known(alone)
        trial = tuning.UNASSISTED_TRIAL_SHARE * self._options.nominal_budget
        self._run_search(alone, workers, tuning.UNASSISTED_END_SHARE, trial)
        if 1 - self._search.success < tuning.CLEAR_LEAD * (1 - alone.success):
            return
        self._run_search(alone, workers, tuning.UNASSISTED_END_SHARE)
        self._finish(alone)
        tree = self._finished[alone]
        if tree.leaves * max(self._problem.dims) ** 2 <= tuning.MAX_WIDENED_ENTRIES:
            deadline = self._options.deadline.shorten_to(tuning.SEARCH_END_SHARE)
            self._search.offer(tree.widen(self._problem.dims), deadline)

    def _prove_bound(self, level: int | None) -> None:
        """Bound the class of protocols that is being searched, and make that the target."""
        problem, options = self._problem, self._options
        # With two parties, two measurements are one way. With more, the second party could vary.
        is_one_way = options.one_way or (options.max_depth <= len(problem.states.parties) == 2)
        arguments: dict[str, Any] = {"task": problem.task, "pair_fidelity": problem.pair_fidelity}
        arguments["measurements"] = "one-way" if is_one_way else "locc"
        seconds = min(
            tuning.BOUND_SHARE * options.nominal_budget - self._seconds_bounding,
            options.deadline.shorten_to(tuning.SEARCH_END_SHARE).seconds_left,
        )
        if seconds <= 0:
            return
        if self._bound is None:
            quick = quick_bound(problem.states, problem.resources, **arguments)
            self._is_bound_final = quick.converged
            self._aim_at(quick)
        if not (self._is_done or self._is_bound_final):
            with suppress(InputError):  # too large for every method
                self._aim_at(
                    bound(
                        problem.states, problem.resources, budget=seconds, level=level, **arguments
                    )
                )

    def _aim_at(self, proved: Bound) -> None:
        if self._bound is None or proved.upper_bound < self._bound.upper_bound:
            self._bound = proved
        if (least := self._bound.upper_bound) < 1:
            success = least - tuning.BOUND_SLACK * compute_slack(least)
            self._search.target = replace(
                self._search.target, success=success, may_be_perfect=False
            )
        if proved.interrupted:
            raise KeyboardInterrupt
