"""From the best tree to a protocol with the verifier's results."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from locc_analysis.deadline import Deadline
from locc_analysis.exact import Verification, verify
from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.newton import make_exact
from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.pruning import prune_to_size
from locc_analysis.finding.optimization.tree import Tree
from locc_analysis.finding.optimization.work import Work
from locc_analysis.finding.optimization.writing import write_protocol
from locc_circuits import InputError, Protocol

_Result = TypeVar("_Result")

_log = logging.getLogger(__name__)


class Checked(NamedTuple):
    """A protocol, what the verifier says of it, and its depth."""

    protocol: Protocol
    verdict: Verification
    depth: int


def check_tree(tree: Tree, problem: Problem, deadline: Deadline) -> Checked:
    """Write the tree in its simplest form that loses nothing, and verify it.

    If its error is tiny, Newton steps try until the deadline to take that down to rounding.
    """
    if problem.is_unambiguous:
        simple = _check(tree, problem, tuning.NEGLIGIBLE)
        return simple if simple.verdict.error_is_rounding else check_exact_tree(tree, problem)
    if tree.error > tuning.MIN_ERROR_TO_ROUND:
        simple = _check(tree, problem, tuning.LOOSE_NEGLIGIBLE)
        if simple.verdict.success_probability >= tree.success - tuning.MAX_ROUNDING_LOSS:
            return simple
    checked = _check(tree, problem, tuning.NEGLIGIBLE)
    error = checked.verdict.error_probability
    if error < tuning.MAX_ERROR_TO_MAKE_EXACT and not checked.verdict.perfect_to_rounding:
        with suppress(InputError):  # the joint vectors are too large
            if exact := make_exact(tree, problem.rows, Work(deadline)):
                better = check_exact_tree(exact, problem)
                return better if better.verdict.error_probability < error else checked
    return checked


def check_exact_tree(tree: Tree, problem: Problem) -> Checked:
    """Write and verify a tree in which nothing above rounding may be dropped."""
    return _check(tree, problem, tuning.EXACT_NEGLIGIBLE)


def _check(tree: Tree, problem: Problem, negligible: float) -> Checked:
    return check_protocol(write_protocol(tree, problem, negligible), problem, tree.count_depth())


def check_protocol(protocol: Protocol, problem: Problem, depth: int) -> Checked:
    """Verify the protocol with the problem's noise."""
    return Checked(protocol, verify(protocol, pair_fidelity=problem.pair_fidelity), depth)


def check_within_limits(tree: Tree, problem: Problem, deadline: Deadline) -> Checked:
    """Verify the tree, or the largest part of it that is within the verifier's limits."""
    while True:
        try:
            return check_tree(tree, problem, deadline)
        except InputError:
            if not tree.children:
                raise
        leaves = tree.leaves
        tree = prune_to_size(problem.inputs, tree, tuning.SHRINKING_SHARE * leaves)
        _log.warning("too large to verify; pruned from %d to %d leaves", leaves, tree.leaves)


def fit_to_time(tree: Tree, problem: Problem, seconds: float) -> Tree:
    """Prune the tree if verifying it would take longer than this, as timed on a part of it."""
    is_quick = tree.leaves * math.prod(problem.dims) <= tuning.QUICK_TO_VERIFY
    if is_quick or tree.leaves <= tuning.TIMED_LEAVES or problem.is_unambiguous:
        return tree
    with suppress(InputError):  # two states may be too large for the search's arrays
        part = prune_to_size(problem.inputs, tree, tuning.TIMED_LEAVES)
        began = time.monotonic()
        _check(part, problem, tuning.NEGLIGIBLE)
        affordable = part.leaves * seconds / (time.monotonic() - began)
        if affordable < tree.leaves:
            smaller = prune_to_size(problem.inputs, tree, max(affordable, part.leaves))
            _log.warning("no time to verify %d leaves; pruned to %d", tree.leaves, smaller.leaves)
            return smaller
    return tree


def outlast_interrupt(verify_best: Callable[[], _Result]) -> tuple[_Result, bool]:
    """Call the function again if Ctrl-C stops it once, and also return whether it did.

    Nothing may be returned unverified, so this is how the best so far is kept.
    """
    try:
        return verify_best(), False
    except KeyboardInterrupt:
        announce_interrupt()
        return verify_best(), True


def announce_interrupt() -> None:
    _log.warning("interrupted; verifying the best protocol so far (Ctrl-C again would lose it)")
