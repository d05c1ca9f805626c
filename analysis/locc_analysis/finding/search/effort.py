"""What the search minimises, and how long and how widely it may look."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import announce_interrupt

Objective = Literal["mean", "worst"]
Option = TypeVar("Option")
Found = TypeVar("Found", bound="WithCost")

SLACK = 1e-9
"""Costs that differ by less are equal."""

SEARCH_SHARE = 0.8
"""The search through tiles and copies ends at this share of the budget."""

_SECONDS_BETWEEN_REPORTS = 0.5


class Ebits(NamedTuple):
    """Ebits from one point of a protocol on. `mean` includes the probability of getting there."""

    mean: float = 0.0
    worst: float = 0.0

    def add_payment(self, ebits: float, probability: float) -> "Ebits":
        """Return the cost if `ebits` is paid first."""
        return Ebits(self.mean + ebits * probability, self.worst + ebits)


FREE = Ebits()
IMPOSSIBLE = Ebits(math.inf, math.inf)


@dataclass(frozen=True)
class WithCost:
    cost: Ebits


def combine_outcomes(costs: Iterable[Ebits]) -> Ebits:
    listed = [FREE, *costs]
    return Ebits(sum(cost.mean for cost in listed), max(cost.worst for cost in listed))


class Effort:
    """The objective and the limits of one search, which all of its parts share.

    Attributes:
        width: how many options of a kind are followed at each point, in this pass.
        weak_copies: whether this pass may use them.
        narrowed: whether this pass has left an option out, so that a wider one may do better.
        work: what has been done, in units of about one candidate. Unlike time it is reproducible.
        deadline: the time limit on everything.
        max_work: the limit on work, in seconds of a nominal core.
        timed_out: whether anything was left out for lack of time.
        interrupted: whether Ctrl-C was pressed, so that only verifying is still to be done.
    """

    def __init__(
        self,
        objective: Objective,
        budget: float,
        max_work: float = math.inf,
        progress: Callable[[float, float], None] | None = None,
        *,
        outlasts_interrupt: bool = True,
    ) -> None:
        self.objective = objective
        self.width, self.narrowed, self.work, self.timed_out = 1, False, 0, False
        self.weak_copies = self.interrupted = False
        self.deadline, self.max_work, self._last_report = Deadline(budget), max_work, 0.0
        self._outlasts_interrupt = outlasts_interrupt
        self._progress, self._best = progress, math.inf

    def is_out_of_time(self, work: int = 1) -> bool:
        """Count a piece of work, and say whether it is too late for it."""
        self.work += work
        spent = self.deadline.seconds_spent
        if spent - self._last_report >= _SECONDS_BETWEEN_REPORTS:
            self.report(self._best)
        self.timed_out |= spent >= SEARCH_SHARE * self.deadline.budget
        return self.timed_out

    @contextmanager
    def catch_interrupt(self) -> Iterator[None]:
        """Let Ctrl-C end only the enclosed work, so that the best protocol so far is kept."""
        try:
            yield
        except KeyboardInterrupt:
            if self.interrupted or not self._outlasts_interrupt:
                raise
            self.interrupted = True
            announce_interrupt()

    def complete(self, needed: Callable[[], Option]) -> Option:
        """Do work without which there is no result, and do it again if Ctrl-C stops it once."""
        with self.catch_interrupt():
            return needed()
        return needed()

    def report(self, best: float) -> None:
        self._best, self._last_report = best, self.deadline.seconds_spent
        if self._progress:
            self._progress(self._last_report, best)

    def recall(
        self, known: dict[Hashable, tuple[Found, float]], key: Hashable, limit: float
    ) -> Found | None:
        """Return an earlier result, unless it is above its old limit and the limit has risen."""
        best, earlier = known.get(key, (None, 0))
        return best if best and min(limit, self.score(best.cost)) <= earlier + SLACK else None

    def take_first(self, options: Sequence[Option], count: int) -> Sequence[Option]:
        self.narrowed |= len(options) > count
        return options[:count]

    def score(self, cost: Ebits) -> float:
        return cost.mean if self.objective == "mean" else cost.worst

    def is_better(self, cost: Ebits, rival: Ebits) -> bool:
        """Compare two costs by the objective, and on a tie by the other kind of cost."""
        if abs(self.score(cost) - self.score(rival)) > SLACK:
            return self.score(cost) < self.score(rival)
        return sum(cost) < sum(rival) - 2 * SLACK

    def is_promising(self, at_least: Ebits, rival: Ebits, limit: float) -> bool:
        return self.score(at_least) <= limit + SLACK and self.is_better(at_least, rival)

    def compute_outcome_limit(self, limit: float, paid: Ebits, other_outcomes: float) -> float:
        """Return one outcome's limit, if the others' means come to at least `other_outcomes`."""
        if math.isinf(other_outcomes):
            return -math.inf
        return limit - self.score(paid) - (other_outcomes if self.objective == "mean" else 0)
