"""`tradeoff`: the success against the entanglement, attained and bounded."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from locc_analysis.arguments import check_budget
from locc_analysis.finding.optimization.optimizer import optimize
from locc_analysis.finding.optimization.perfection import choose_weights
from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.restarts import Search
from locc_analysis.finding.optimization.result import Optimization
from locc_analysis.finding.optimization.verifying import check_protocol, outlast_interrupt
from locc_circuits import InputError, StateSet
from locc_circuits.model import (
    Kraus,
    Matrix,
    Measure,
    Outcome,
    Resource,
    Share,
    Step,
    Unitary,
    resolve_resources,
)
from locc_circuits.sources import SetSource
from locc_circuits.states import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_POINTS = 101

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tradeoff:
    """What `tradeoff` returns. The three tuples have an entry for each point, cheapest first.

    Attributes:
        ebits: the entropy of entanglement that is supplied, over all pairs.
        resources: those pairs.
        results: the best protocol found with them, its exact success and the upper bound.
        interrupted: whether Ctrl-C ended the work, so that points are missing or unfinished.
    """

    ebits: tuple[float, ...]
    resources: tuple[tuple[Resource, ...], ...]
    results: tuple[Optimization, ...]
    interrupted: bool = False

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both curves on `ax`, or on a new figure. The optimum lies between them."""
        from locc_analysis.finding.optimization.tradeoff_plot import plot_bounds

        attained = [found.success_probability for found in self.results]
        bounds = [found.upper_bound for found in self.results]
        return plot_bounds(self.results[0].protocol.states.name, self.ebits, attained, bounds, ax)


def tradeoff(
    states: SetSource,
    between: Iterable[Sequence[str]] | None = None,
    *,
    task: Task = "identify",
    pair_fidelity: float = 1.0,
    points: int = 6,
    budget: float = 20.0,
    max_work: float = math.inf,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Tradeoff:
    r"""Optimise and bound the success for pairs from no entanglement to one ebit each.

    Every link has one pair $\sqrt{1 - e}\,|00\rangle + \sqrt{e}\,|11\rangle$, with the same $e$.
    Without noise the attained success never falls as the entanglement grows, since LOCC can
    weaken a pair (Nielsen, arXiv:quant-ph/9811053). After Ctrl-C, the points so far are returned.

    Args:
        states: a set, or its name or file. The states may be mixed.
        between: the links, as in `["AB", "BC"]`; by default from A to every other party.
        task: as for `optimize`.
        pair_fidelity: as for `optimize`.
        points: how many amounts of entanglement, evenly spaced in entropy.
        budget: about how many seconds to spend at most on each point. It may be infinite.
        max_work: as for `optimize`, for each point.
        seed: as for `optimize`.
        progress: called with the points done and their total.

    Raises:
        InputError: for a bad link or option, or a problem past the limits of `optimize`.

    >>> curve = tradeoff("bell", points=3)
    >>> [round(found.success_probability, 4) for found in curve.results]
    [0.5, 0.8129, 1.0]
    """
    problem = Problem.from_arguments(states, (), task, pair_fidelity)
    check_budget(budget, max_work)
    if not isinstance(points, Integral) or not 2 <= points <= MAX_POINTS:
        raise InputError(f"points must be a whole number from 2 to {MAX_POINTS}, not {points!r}")
    links = _check_links(problem.states, between)
    Search(replace(problem, resources=links), 0)  # a size is refused before any point is begun
    done: list[tuple[Problem, Optimization]] = []
    interrupted = False
    try:
        # From the top, since a protocol for a stronger pair is a good start for a weaker one.
        for ebits in np.linspace(1, 0, points).tolist():
            if progress:
                progress(len(done), points)
            pairs = tuple(Resource(link.parties, choose_weights(ebits)) for link in links if ebits)
            _log.info("optimising with %.3f ebits", ebits * len(links))
            found = optimize(
                problem.states,
                pairs,
                task=task,
                pair_fidelity=pair_fidelity if pairs else 1.0,
                budget=budget,
                max_work=max_work,
                seed=seed,
                start=done[-1][1].protocol if done and pairs else None,
            )
            done.append((replace(problem, resources=pairs), found))
            if interrupted := found.interrupted:
                break
    except KeyboardInterrupt:
        if not done:
            raise
        interrupted = True
    done.reverse()
    results, interrupted_late = outlast_interrupt(lambda: make_rising(done))
    resources = tuple(point.resources for point, _ in done)
    supplied = tuple(math.fsum(pair.ebits for pair in pairs) for pairs in resources)
    return Tradeoff(supplied, resources, results, interrupted or interrupted_late)


def _check_links(states: StateSet, between: Iterable[Sequence[str]] | None) -> tuple[Resource, ...]:
    if between is None:
        between = [(states.parties[0], other) for other in states.parties[1:]]
    names = ["".join(link).upper() for link in ([between] if isinstance(between, str) else between)]
    if not names or any(len(set(name)) != 2 or len(name) != 2 for name in names):
        raise InputError(f"each link joins two parties, as in AB; not {','.join(names)!r:.40}")
    return resolve_resources([Resource.maximal(name, 2) for name in names], states)


def make_rising(points: Sequence[tuple[Problem, Optimization]]) -> tuple[Optimization, ...]:
    """Where a point is below the cheaper one before it, weaken its pairs and go on as that does."""
    results = [points[0][1]]
    for problem, found in points[1:]:
        weaker, best = results[-1], found
        if not found.perfect and found.success_probability < weaker.success_probability:
            weights, steps = problem.resources[0].weights, weaker.protocol.steps
            parts = [
                _weaken(step, weights) if isinstance(step, Share) else [step] for step in steps
            ]
            protocol = replace(weaker.protocol, steps=tuple(chain.from_iterable(parts)))
            depth = weaker.depth + sum(isinstance(step, Share) for step in steps)
            checked = check_protocol(protocol, problem, depth)
            # A noisy pair that is weakened is no longer the weaker point's noisy pair.
            is_allowed = checked.verdict.error_is_rounding or not problem.is_unambiguous
            if is_allowed and checked.verdict.success_probability > found.success_probability:
                best = found.with_protocol(checked)
        results.append(best)
    return tuple(results)


def _weaken(share: Share, supplied: tuple[float, ...]) -> list[Step]:
    """Make the pair of `share`, on both outcomes, from a pair of the supplied weights."""
    near, far = share.registers
    wanted, flip = np.array(share.resource.weights), np.eye(2)[::-1]
    probability = (supplied[0] - wanted[1]) / (wanted[0] - wanted[1])
    kept = np.diag(np.sqrt(probability * wanted / supplied))
    swapped = flip @ np.diag(np.sqrt((1 - probability) * wanted[::-1] / supplied))
    name = f"{near.name} to {share.resource.ebits:.4f} ebit"
    correction = Unitary(f"X for {name}", (far,), Matrix(flip))
    outcomes = (
        Outcome("0", Kraus((near,), kept)),
        Outcome("1", Kraus((near,), swapped), (correction,)),
    )
    return [Share(share.registers, supplied), Measure(name, outcomes)]
