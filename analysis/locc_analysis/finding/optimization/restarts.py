"""The search as a whole: several attempts, of which the promising ones get more work.

It goes in generations of a fixed number of jobs, each with a seed and an amount of work of its
own. So the result depends neither on the number of workers nor on their speed.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.forest import evaluate
from locc_analysis.finding.optimization.growth import (
    Attempt,
    Target,
    adopt_tree,
    advance,
    is_better,
)
from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.proposals import MAX_DEPTH, Shape
from locc_analysis.finding.optimization.pruning import prune_root
from locc_analysis.finding.optimization.tree import LEAF, Tree
from locc_analysis.finding.optimization.work import Work
from locc_analysis.process_pool import LocalPool, usable_cores
from locc_circuits.evolution import TOLERANCE
from locc_circuits.states import find_offending_pair


class SearchWorkers(ExitStack):
    """Processes that are started once a search has proved long, and end with this context."""

    def __init__(self, count: int | None = None) -> None:
        super().__init__()
        self._count = min(count or usable_cores(), tuning.JOBS)
        self._pool: Executor | None = None

    def get_pool(self, work_so_far: float) -> Executor | None:
        if self._pool is None and self._count > 1 and work_so_far > tuning.WORK_BEFORE_WORKERS:
            self._pool = self.enter_context(LocalPool(self._count))
        return self._pool


@dataclass
class _Contender:
    attempt: Attempt
    idle: int = 0
    """Jobs since its last progress."""


class Search:
    """A search that can be paused between generations. `best` is usable even after Ctrl-C.

    Raises:
        InputError: if the problem is past the limits.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        *,
        max_depth: int = MAX_DEPTH,
        one_way: bool = False,
        only_perfect: bool = False,
    ) -> None:
        self.problem, self._seed, self._max_depth, self._one_way = problem, seed, max_depth, one_way
        self._objectives = [problem.inputs]
        self.target = _choose_target(problem, only_perfect)
        if problem.is_unambiguous:
            self._objectives = [problem.penalise_errors(each) for each in tuning.SEARCH_PENALTIES]
        self._rng = np.random.default_rng(seed)
        self._entries: list[_Contender] = []
        self._starts = self._generations = 0
        self.work = self.work_at_progress = 0.0
        blind = Attempt(self._objectives[0], Shape(max_depth))
        self.best = adopt_tree(blind, evaluate(blind.inputs, LEAF), self.target, Work(Deadline()))

    @property
    def success(self) -> float:
        return self.best.result.success

    @property
    def is_done(self) -> bool:
        return self.target.is_met(self.best.result)

    def offer(self, tree: Tree, deadline: Deadline) -> bool:
        """Take in a tree from elsewhere, and say whether the limits on depth and order allow it."""
        inputs = self._objectives[-1]
        if tree.is_complex:
            inputs = inputs.as_complex()
        tree = prune_root(inputs, evaluate(inputs, tree), tuning.MIN_LEAF_PRICE)
        shape = Shape(
            self._max_depth, _find_order(tree, len(inputs.dims)) if self._one_way else None
        )
        if not shape.allows(tree):
            return False
        attempt = adopt_tree(Attempt(inputs, shape), tree, self.target, Work(deadline))
        self._entries.append(_Contender(attempt))
        self._note(attempt)
        return True

    def run(
        self, deadline: Deadline, is_over: Callable[[], bool], workers: SearchWorkers
    ) -> Iterator[None]:
        """Search until the target is met or `is_over` says so, and yield after every job."""
        while not (self.is_done or is_over() or deadline.has_passed):
            yield from self._run_generation(deadline, workers.get_pool(self.work))

    def _run_generation(self, deadline: Deadline, pool: Executor | None) -> Iterator[None]:
        self._generations += 1
        entries = self._select_promising()
        entries += [_Contender(self._make_blank()) for _ in range(tuning.JOBS - len(entries))]
        work = min(tuning.JOB_WORK_STEP * self._generations, tuning.MAX_JOB_WORK)
        if self.problem.inputs.is_product and self._generations > 1:
            work = max(work, tuning.MIN_PRODUCT_JOB_WORK)
        # The very first job tries the plainest trees, which read each party out in turn.
        jobs: list[Callable[[], tuple[Attempt, float]]] = [
            partial(
                advance,
                entry.attempt,
                self.target,
                self._draw_tests(entry.attempt.tree) if index or self._generations > 1 else 0,
                (self._seed, self._generations, index),
                work,
                deadline,
            )
            for index, entry in enumerate(entries)
        ]
        results = [pool.submit(job).result if pool else job for job in jobs]
        for entry, result in zip(entries, results, strict=True):
            attempt, done = result()
            self.work += done
            if not entry.attempt.tree.children:
                self._entries.append(entry)
            entry.idle = 0 if _is_progress(attempt, entry.attempt) else entry.idle + 1
            entry.attempt = attempt
            self._note(attempt)
            yield
            if self.is_done or (deadline.has_passed and not pool):
                return

    def _select_promising(self) -> list[_Contender]:
        """Choose the best attempt, and the best others that still gain. The other jobs restart."""
        ranked = sorted(self._entries, key=lambda entry: -entry.attempt.result.success)
        ranked = [entry for entry in ranked if entry.attempt.tree.children]
        self._entries = ranked[:1] + [e for e in ranked[1:] if e.idle < tuning.MAX_IDLE_JOBS]
        if self.target.only_perfect:  # that comes from a lucky start more often than from growth
            return self._entries[:1]
        is_early = self._generations < tuning.EARLY_GENERATIONS
        return self._entries[
            : min(tuning.JOBS // 2 if is_early else tuning.JOBS - 1, self._generations)
        ]

    def _make_blank(self) -> Attempt:
        inputs = self._objectives[self._starts % len(self._objectives)]
        self._starts += 1
        # For real product states, the real parts of the effects do as well. Not so otherwise.
        if not inputs.is_product and self._rng.random() < tuning.COMPLEX_SHARE:
            inputs = inputs.as_complex()
        order = tuple(self._rng.permutation(len(inputs.dims)).tolist()) if self._one_way else None
        return Attempt(inputs, Shape(self._max_depth, order, self.best.tree.turns()))

    def _draw_tests(self, tree: Tree) -> int:
        """Draw how many two-outcome tests a job's random trees have. Later ones are deeper."""
        if tree.children:
            return tuning.SUBTREE_TESTS
        if self.problem.inputs.is_product:
            cheap = (tuning.SMALL_TREE // math.prod(self.problem.dims)).bit_length() - 1
            fewest = max(cheap, tuning.MIN_PRODUCT_TESTS if self._generations > 1 else 1)
            return int(self._rng.integers(fewest, fewest + tuning.PRODUCT_TEST_CHOICES))
        most = min(self._generations + 1, tuning.MAX_TESTS)
        return int(self._rng.integers(max(0, most + 1 - tuning.TEST_CHOICES), most + 1))

    def _note(self, attempt: Attempt) -> None:
        if _is_progress(attempt, self.best):
            self.work_at_progress = self.work
        if is_better(attempt.result, self.best.result):
            self.best = attempt


def _choose_target(problem: Problem, only_perfect: bool) -> Target:
    """Aim at an error so small that even the least likely state's is within the tolerance."""
    states = problem.states
    error = max(2 * tuning.ZERO_ERROR, tuning.TOLERANCE_SHARE * TOLERANCE * states.priors.min())
    may_be_perfect = not problem.table.is_pure_identification or find_offending_pair(states) is None
    rows = problem.rows if problem.is_unambiguous else None
    return Target(1 - float(error), may_be_perfect, only_perfect, rows)


def _is_progress(attempt: Attempt, before: Attempt) -> bool:
    return (
        attempt.result.success > before.result.success + tuning.MIN_PROGRESS * before.result.error
    )


def _find_order(tree: Tree, parties: int) -> tuple[int, ...]:
    """Find the order in which the parties measure, if there is one."""
    later: list[set[int]] = [set() for _ in range(parties)]
    for node in tree.nodes():
        if node.children:
            later[node.party] |= {below.party for below in node.nodes()}
    for middle, first in product(range(parties), repeat=2):
        if middle in later[first]:
            later[first] |= later[middle]
    return tuple(sorted(range(parties), key=lambda party: -len(later[party])))
