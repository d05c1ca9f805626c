"""`distinguish_rest`: find an ending for the path being written, verify it, and add it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from locc_analysis.arguments import check_budget
from locc_analysis.deadline import Deadline
from locc_analysis.exact import verify
from locc_analysis.finding.endings.embedding import search_ending
from locc_analysis.finding.endings.plain_steps import propose_step
from locc_analysis.finding.endings.remaining import Remaining, collect_states
from locc_circuits import Protocol, ProtocolBuilder, ProtocolError, Register
from locc_circuits.evolution import Branch, Inputs, arrivals, squared
from locc_circuits.model import (
    Steps,
    append_steps,
    close_other_paths,
    current_scope,
    list_taken_names,
    write_answer,
)
from locc_circuits.states import ORTHOGONAL

_MAX_FAILURE = 1e-12
"""The probability that an ending may lose to rounding."""
_MAX_LABELS_SHOWN = 12


def distinguish_rest(build: ProtocolBuilder, *, budget: float = 20.0) -> tuple[str, ...]:
    """End the path being written with "the rest is locally distinguishable", and check the claim.

    It looks for local measurements that identify every state that can still occur there, with
    the registers in play and no new entanglement. It verifies them and adds them to the protocol.

    Args:
        build: the builder, inside a `with build.on(...)` block or after the last one.
        budget: about how many seconds to search at most. It may be infinite.

    Returns:
        The answers that the ending tells apart.

    Raises:
        ProtocolError: naming the states, if two of them are no longer orthogonal or no ending is
            found. Nothing is added then.

    >>> from locc_circuits import parse_set
    >>> build = ProtocolBuilder(parse_set("a: |0>|0>; b: |1>|0+1>; c: |1>|0-1>"))
    >>> distinguish_rest(build)
    ('a', 'b', 'c')
    """
    if not isinstance(build, ProtocolBuilder):
        raise ProtocolError(f"distinguish_rest needs a ProtocolBuilder, not {build!r:.60}")
    check_budget(budget)
    deadline = Deadline(budget)
    if current_scope(build).finished:
        raise ProtocolError("nothing is left to distinguish: every path has named the state")
    marker = write_answer(None)
    unfinished = close_other_paths(build, (marker,))
    if unfinished.task == "exclude":
        raise ProtocolError("distinguish_rest identifies states, which the task 'exclude' does not")
    branches = next((reached for step, reached in arrivals(unfinished) if step is marker), [])
    table = unfinished.rewards
    answers = [table.answers[own] for own in table.rewards.argmax(axis=1)]
    left = collect_states(build.states.rows, answers, branches)
    overlap, first, second = left.find_largest_overlap()
    if overlap > ORTHOGONAL:
        raise ProtocolError(
            f"the rest is not distinguishable: on this path {first!r} and {second!r} have an "
            f"overlap of {overlap:.3g}"
        )
    taken = list_taken_names(build)
    search = _EndingSearch(
        build.data, deadline, _name_freshly("E", taken), _name_freshly("e", taken)
    )
    ending = search.find_ending(left)
    _check_ending(unfinished, close_other_paths(build, ending), branches)
    append_steps(build, ending)
    return tuple(left.labels)


class _Stuck(Exception):
    def __init__(self, left: Remaining) -> None:
        self.left = left


@dataclass(frozen=True)
class _EndingSearch:
    data: Sequence[Register]
    deadline: Deadline
    step_names: Iterator[str]
    register_names: Iterator[str]

    def find_ending(self, left: Remaining) -> Steps:
        """Try plain steps first. One of them may have done harm, so `find` then gets the whole."""
        try:
            return self._take_plain_steps(left)
        except _Stuck as stuck:
            if stuck.left is not left and (ending := self._call_find(left)):
                return ending
            labels = stuck.left.labels
        shown = ", ".join(map(repr, labels[:_MAX_LABELS_SHOWN]))
        if len(labels) > _MAX_LABELS_SHOWN:
            shown += f" and {len(labels) - _MAX_LABELS_SHOWN} more"
        raise ProtocolError(
            f"found no local ending that separates {shown}. They are orthogonal, so they may need "
            "more entanglement, a step of your own, or a larger budget"
        )

    def _take_plain_steps(self, left: Remaining) -> Steps:
        if len(left.labels) <= 1:
            return (write_answer(next(iter(left.labels), None)),)
        if not self.deadline.has_passed and (step := propose_step(left, self.data)):
            name = next(self.step_names)
            return (step.write(name, [self._take_plain_steps(after) for after in step.outcomes]),)
        if ending := self._call_find(left):
            return ending
        raise _Stuck(left)

    def _call_find(self, left: Remaining) -> Steps | None:
        seconds = self.deadline.seconds_left / 2  # the other half is for the other branches
        return search_ending(left, self.register_names, seconds) if seconds > 0 else None


def _name_freshly(stem: str, taken: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{stem}{number}") not in taken)


def _check_ending(unfinished: Protocol, finished: Protocol, branches: Sequence[Branch]) -> None:
    """Ask the verifier whether the ending wins all of the probability that reaches it."""
    rows = unfinished.states.rows
    inputs = Inputs(rows)
    arriving = sum(
        branch.weight * float(rows.priors[which] @ squared(images).sum(axis=0))
        for branch in branches
        for which, images in inputs.images(branch.map.compact)
    )
    gain = verify(finished).success_probability - verify(unfinished).success_probability
    if arriving - gain > _MAX_FAILURE:
        raise ProtocolError(f"the best ending found fails with probability {arriving - gain:.3g}")
