"""Searches in which only a perfect protocol is of use: for given resources, and for ever less."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from locc_analysis.arguments import check_budget
from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.forest import evaluate
from locc_analysis.finding.optimization.growth import Attempt, Target, advance, finish, settle
from locc_analysis.finding.optimization.known import unroll_known_protocols
from locc_analysis.finding.optimization.newton import make_exact, refine
from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.proposals import Position, Proposer, Shape
from locc_analysis.finding.optimization.pruning import prune_root
from locc_analysis.finding.optimization.reading import unroll
from locc_analysis.finding.optimization.restarts import Search, SearchWorkers
from locc_analysis.finding.optimization.tree import LEAF, Tree, no_operations
from locc_analysis.finding.optimization.two_states import build_two_state_tree
from locc_analysis.finding.optimization.verifying import check_exact_tree, check_tree
from locc_analysis.finding.optimization.work import Work
from locc_circuits import InputError, Protocol, StateSet
from locc_circuits.model import Resource, ResourceSource, entropy
from locc_circuits.states import find_offending_pair

_MIN_WEIGHT = 1e-12


def perfect_protocol(
    states: StateSet, resources: ResourceSource = (), *, budget: float = 10.0, seed: int = 0
) -> Protocol | None:
    """Search for a protocol that the verifier calls perfect. None proves nothing.

    It gives up at once on a problem past the limits, after `budget` seconds, or when the error
    has long stopped halving. The error is taken down to rounding if an exact protocol is near.
    """
    check_budget(budget)
    deadline = Deadline(budget)
    if find_offending_pair(states):
        return None
    with suppress(InputError):  # past the limits
        problem = Problem.from_arguments(states.with_priors(None), resources)
        if len(states) <= 2 and not states.is_mixed:
            problem = Problem(problem.states)
            tree: Tree | None = build_two_state_tree(problem.states)
        else:
            tree = _search_for_perfect_tree(problem, seed, deadline)
        if tree and (checked := check_tree(tree, problem, deadline)).verdict.perfect:
            return replace(checked.protocol, states=states)
    return None


def _search_for_perfect_tree(problem: Problem, seed: int, deadline: Deadline) -> Tree | None:
    search = Search(problem, seed, only_perfect=True)
    for known in unroll_known_protocols(problem):
        search.offer(known, Deadline())
    patience = tuning.PERFECT_PATIENCE if problem.resources else tuning.PERFECT_PATIENCE_UNASSISTED
    error, work = 1.0, 0.0

    def has_stalled() -> bool:
        return search.work - work > patience

    with SearchWorkers() as workers:
        for _ in search.run(deadline, has_stalled, workers):
            if search.best.tree.error < error / 2:
                error, work = search.best.tree.error, search.work
    return finish(search.best, search.target, deadline) if search.is_done else None


def choose_weights(ebits: float) -> tuple[float, float]:
    """Return the Schmidt weights of a pair of rank 2 with this entropy."""
    if ebits >= 1:
        return 0.5, 0.5
    small = brentq(lambda weight: entropy((1 - weight, weight)) - ebits, _MIN_WEIGHT, 0.5)
    return 1 - small, small


class Trial(NamedTuple):
    """One tree of a descent: the weakened pair's entropy, the error, and a perfect protocol."""

    ebits: float
    error: float
    protocol: Protocol | None = None


def lower_entropy(
    states: StateSet,
    link: Sequence[str],
    below: float,
    *,
    others: ResourceSource = (),
    starts: Sequence[Protocol] = (),
    budget: float,
    max_work: float = math.inf,
    seed: int = 0,
) -> Iterator[Trial]:
    """Weaken one pair of rank 2 step by step, and yield every trial.

    Each protocol among the trials errs only by rounding, and is cheaper than those before it.

    Args:
        states: an orthogonal set.
        link: the two parties who share the pair.
        below: the entropy to beat, 1 at most.
        others: further resources, which stay as they are.
        starts: protocols to breed from. Those that need other resources are ignored.
        budget: the most seconds to spend.
        max_work: the most work to do, as for `optimize`.
        seed: the same seed gives the same trials.
    """
    work = Work(Deadline(budget))
    fixed = Problem.from_arguments(states.with_priors(None), others)
    descent = _Descent(fixed, tuple(link), below, np.random.default_rng(seed), work)
    last_gain = 0.0
    for trial in descent.run(starts):
        if trial.protocol:
            last_gain = work.done
            yield trial._replace(protocol=replace(trial.protocol, states=states))
        else:
            yield trial
        if work.deadline.has_passed or work.done > min(
            max_work, last_gain + tuning.DESCENT_PATIENCE
        ):
            return


class _Descent:
    """Breeds trees for a pair that is a little weaker than the best so far.

    Newton steps follow a perfect tree down until its family of protocols ends. A cheaper family
    seldom lies near it, but often has one good tree after one outcome of a weak test and a
    different one after the other. So good trees are crossed in that way.
    """

    def __init__(
        self,
        fixed: Problem,
        link: tuple[str, ...],
        below: float,
        rng: np.random.Generator,
        work: Work,
    ) -> None:
        self._fixed, self._link, self._rng, self._work = fixed, link, rng, work
        self._best = math.ceil(round(below / tuning.ENTROPY_STEP, 6))
        """The entropy to beat. All entropies here are counted in steps."""
        self._problem = self._make_problem(self._level)
        self._founders: list[Tree] = []
        self._crossed: list[Tree] = []

    @property
    def _level(self) -> int:
        """Where trees are bred."""
        return max(self._best - tuning.SEARCH_GAP, 1)

    def run(self, starts: Sequence[Protocol]) -> Iterator[Trial]:
        for start in starts:
            with suppress(InputError):  # it needs other resources
                tree = unroll(start, self._problem.inputs, self._problem.resources)
                yield from self._take_first_step(tree)
                yield from self._try_tree(self._settle(tree, [tuning.SETTLE]), self._founders)
        while self._best > 1:
            is_short = len(self._founders) < tuning.POPULATION
            if is_short or self._rng.random() < tuning.FOUNDER_SHARE:
                yield from self._try_tree(self._draw_founder(), self._founders)
            else:
                yield from self._try_tree(self._cross_trees(), self._crossed)

    def _make_problem(self, steps: int) -> Problem:
        pair = Resource(self._link, choose_weights(steps * tuning.ENTROPY_STEP))
        return replace(self._fixed, resources=(*self._fixed.resources, pair))

    def _take_first_step(self, tree: Tree) -> Iterator[Trial]:
        """Try a given tree just one step below the best, and follow it down if it is perfect."""
        steps = max(self._best - 1, 1)
        problem = self._make_problem(steps)
        inputs = problem.inputs.as_complex()
        tree = prune_root(inputs, evaluate(inputs, tree), tuning.MIN_LEAF_PRICE)
        refined = refine(tree, problem.rows, tuning.BREEDING_RANK_CUT, self._work)
        yield Trial(steps * tuning.ENTROPY_STEP, refined.error / len(problem.rows.priors))
        if refined.error < tuning.MAX_ERROR_TO_MAKE_EXACT:
            yield from self._follow_down(refined, steps)

    def _draw_founder(self) -> Tree:
        inputs = self._make_problem(self._level + tuning.FOUNDER_BOOST).inputs
        tests, seed = int(self._rng.choice(tuning.FOUNDER_TESTS)), int(self._rng.integers(2**32))
        target = Target(1.0, may_be_perfect=False, only_perfect=True)
        attempt, done = advance(
            Attempt(inputs, Shape()),
            target,
            tests,
            [seed],
            tuning.FOUNDER_WORK,
            self._work.deadline,
        )
        self._work.done += done
        return self._settle(attempt.tree, [tuning.SETTLE, tuning.SETTLE])

    def _cross_trees(self) -> Tree:
        parents, inputs = [*self._founders, *self._crossed], self._problem.inputs
        first, second = (parents[index] for index in self._rng.choice(len(parents), 2, False))
        proposer = Proposer(inputs, Shape(), Position(LEAF, no_operations(inputs)), self._rng)
        child = proposer.shake(proposer.add_weak_test(first, second), tuning.CROSSING_NOISE)
        return self._settle(child, [tuning.LOOSEN, tuning.SETTLE, tuning.CONVERGE])

    def _settle(self, tree: Tree, stages: Sequence[tuning.Sweeps]) -> Tree:
        inputs = self._problem.inputs
        if tree.is_complex:
            inputs = inputs.as_complex()
        return settle(inputs, [tree], stages, tuning.BREEDING_LEAF_PRICE, self._work)[0]

    def _try_tree(self, tree: Tree, population: list[Tree]) -> Iterator[Trial]:
        """Take Newton steps on a good tree, and follow it down if they make it perfect."""
        level, refined = self._level, None
        if tree.error < tuning.MAX_ERROR_FOR_NEWTON:
            refined = refine(tree, self._problem.rows, tuning.BREEDING_RANK_CUT, self._work)
            tree = self._settle(refined, [tuning.Sweeps(0, 0)])
        population.append(tree)
        yield Trial(level * tuning.ENTROPY_STEP, tree.error)
        if refined and refined.error < tuning.MAX_ERROR_TO_MAKE_EXACT:
            yield from self._follow_down(refined, level)
        # A small tree is worth more, since its children have room to grow.
        population.sort(key=lambda each: each.error * each.leaves**tuning.SIZE_EXPONENT)
        del population[tuning.POPULATION :]

    def _follow_down(self, tree: Tree, steps: int) -> Iterator[Trial]:
        """Make the tree exact at this entropy and then at ever lower ones, while that works."""
        stride, level = tuning.FIRST_STRIDE, self._level
        while stride and steps > 0 and not self._work.deadline.has_passed:
            problem = self._make_problem(steps)
            exact = make_exact(tree, problem.rows, self._work, tuning.RANK_CUTS[:2])
            if exact and (checked := check_exact_tree(exact, problem)).verdict.perfect_to_rounding:
                tree, self._best = exact, steps
                error = checked.verdict.error_probability
                yield Trial(steps * tuning.ENTROPY_STEP, error, checked.protocol)
            else:
                stride //= 2
            steps = self._best - stride
        if self._level != level:
            self._problem = self._make_problem(self._level)
            for trees in (self._founders, self._crossed):
                trees[:] = [self._settle(each, [tuning.SETTLE]) for each in trees]
