"""`optimize`: the best protocol that a search finds for given states, resources and task."""

import math
from collections.abc import Callable
from dataclasses import replace

from locc_analysis.arguments import check_budget, check_whole_number
from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.proposals import MAX_DEPTH
from locc_analysis.finding.optimization.restarts import SearchWorkers
from locc_analysis.finding.optimization.result import Optimization
from locc_analysis.finding.optimization.schedule import Options, Schedule
from locc_analysis.finding.optimization.two_states import build_two_state_tree
from locc_analysis.finding.optimization.verifying import (
    announce_interrupt,
    check_tree,
    fit_to_time,
    outlast_interrupt,
)
from locc_analysis.proving.bounds import quick_bound
from locc_circuits import InputError
from locc_circuits.model import ResourceSource
from locc_circuits.sources import ProtocolSource, SetSource, resolve_protocol
from locc_circuits.states import Task


def optimize(
    states: SetSource,
    resources: ResourceSource = (),
    *,
    task: Task = "identify",
    pair_fidelity: float = 1.0,
    max_depth: int | None = None,
    one_way: bool = False,
    budget: float = 60.0,
    max_work: float = math.inf,
    with_bound: bool = True,
    seed: int = 0,
    start: ProtocolSource | None = None,
    workers: int | None = None,
    progress: Callable[[float, float], None] | None = None,
    rounds: int | None = None,
) -> Optimization:
    r"""Search for the LOCC protocol of the highest success with the given entanglement.

    The success is $\sum_i p_i \Pr(\text{a right answer} \mid \rho_i)$. The search ends when it
    meets `bound`, has long stopped gaining, runs out of time or gets Ctrl-C, and returns its best.

    Args:
        states: a set, or its name or file. The states may be mixed, and need not be orthogonal.
        resources: the shared entanglement, such as `["AB:2", "AB:0.8,0.2", "ABC:2"]`.
        task: "identify", "subset", "exclude", or "unambiguous", which allows no wrong answer.
        pair_fidelity: of every resource, which is mixed with white noise as in `verify`.
        max_depth: the largest number of measurements on any path through the protocol.
        one_way: let each party measure once at most, in one order on all paths.
        budget: about how many seconds to spend at most, on everything. It may be infinite.
        max_work: end the search after about this much work, counted in seconds of a nominal core.
            Unlike the budget, this limit gives the same protocol on a busy machine.
        with_bound: False spares the time of the upper bound, which is then 1.
        seed: the same seed and budget give the same protocol, unless time runs out.
        start: a protocol to improve on, or its name or file. It may share nothing beyond
            `resources`, though their Schmidt weights may differ.
        workers: how many processes to use; by default one for each core, and 4 at most.
        progress: called now and then with the seconds spent and the best success so far.
        rounds: another name for `max_depth`. Give only one of the two.

    Raises:
        InputError: for a bad option, a `start` that does not fit, or a problem past the limits.

    >>> found = optimize("bell", ["AB:0.8,0.2"])
    >>> round(found.success_probability, 6), found.meets_upper_bound
    (0.9, True)
    """
    check_budget(budget, max_work)
    deadline = Deadline(budget)
    problem = Problem.from_arguments(states, resources, task, pair_fidelity)
    if problem.pair_fidelity < 1 and not problem.resources:
        raise InputError("a pair fidelity needs a pair; add one, as in --resource AB:2")
    check_whole_number("the seed", seed, 0)
    check_whole_number("max_depth", max_depth, 1)
    check_whole_number("rounds", rounds, 1)
    if max_depth is not None and rounds is not None:
        raise InputError("rounds is another name for max_depth; give only one of the two")
    check_whole_number("workers", workers, 1)
    max_depth = min(max_depth or rounds or MAX_DEPTH, MAX_DEPTH)
    options = Options(deadline, max_work, max_depth, one_way, seed, with_bound, progress)
    if found := _solve_two_states(problem, options):
        return found

    schedule, interrupted = Schedule(problem, options), False
    if start is not None:
        schedule.start_from(resolve_protocol(start))
    try:
        with SearchWorkers(workers) as processes:
            schedule.run(processes)
    except KeyboardInterrupt:
        announce_interrupt()
        found, interrupted = schedule.verify_best(), True
    else:
        found, interrupted = outlast_interrupt(schedule.verify_best)
    return replace(found, interrupted=interrupted)


def _solve_two_states(problem: Problem, options: Options) -> Optimization | None:
    """Return the known optimum, if the task is to identify one of two pure states."""
    if len(problem.states) > 2 or not problem.table.is_pure_identification:
        return None
    alone = Problem(problem.states)
    tree = build_two_state_tree(problem.states)
    if tree.count_depth() > options.max_depth:
        return None
    fitting = fit_to_time(tree, alone, options.verifying_seconds())
    helstrom = quick_bound(problem.states)
    return replace(
        Optimization.from_checked(check_tree(fitting, alone, options.deadline)),
        upper_bound=helstrom.upper_bound,
        bound_covers=helstrom.covers,
        timed_out=fitting is not tree,
    )
