"""What the search minimises, and how long and how widely it may look."""

import math
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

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
    """Ebits from one point of a protocol on. `mean` includes the chance of getting there."""

    mean: float = 0.0
    worst: float = 0.0

    def after(self, ebits: float, chance: float) -> "Ebits":
        """The cost if `ebits` is paid first."""
        return Ebits(self.mean + ebits * chance, self.worst + ebits)


FREE = Ebits()
IMPOSSIBLE = Ebits(math.inf, math.inf)


@dataclass(frozen=True)
class WithCost:
    cost: Ebits


def over_outcomes(costs: Iterable[Ebits]) -> Ebits:
    listed = [FREE, *costs]
    return Ebits(sum(cost.mean for cost in listed), max(cost.worst for cost in listed))


class Effort:
    """Shared by all of one search.

    Attributes:
        width: how many options of a kind are followed at each point, in this pass.
        weak_copies: whether this pass may use them.
        narrowed: whether this pass has left an option out, so that a wider one may do better.
        work: what has been done, in units of about one candidate. Unlike time it is reproducible.
        budget: the seconds that everything may take.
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
        self._started = self._last_report = time.monotonic()
        self.budget, self.max_work = budget, max_work
        self._outlasts_interrupt = outlasts_interrupt
        self._progress, self._best = progress, math.inf

    def expired(self, work: int = 1) -> bool:
        """Count a piece of work, and say whether it is too late for it."""
        self.work += work
        if time.monotonic() - self._last_report >= _SECONDS_BETWEEN_REPORTS:
            self.report(self._best)
        self.timed_out = self.timed_out or self.seconds >= SEARCH_SHARE * self.budget
        return self.timed_out

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return self.budget - self.seconds

    @contextmanager
    def noting_interrupt(self) -> Iterator[None]:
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
        with self.noting_interrupt():
            return needed()
        return needed()

    def report(self, best: float) -> None:
        self._best, self._last_report = best, time.monotonic()
        if self._progress:
            self._progress(self._last_report - self._started, best)

    def recalled(
        self, known: dict[Hashable, tuple[Found, float]], key: Hashable, limit: float
    ) -> Found | None:
        """Return an earlier result, unless it is above its old limit and the limit has risen."""
        best, earlier = known.get(key, (None, 0))
        return best if best and min(limit, self.value(best.cost)) <= earlier + SLACK else None

    def first(self, options: Sequence[Option], count: int) -> Sequence[Option]:
        self.narrowed |= len(options) > count
        return options[:count]

    def value(self, cost: Ebits) -> float:
        return cost.mean if self.objective == "mean" else cost.worst

    def is_better(self, cost: Ebits, rival: Ebits) -> bool:
        """By the objective, and on a tie by the other figure."""
        if abs(self.value(cost) - self.value(rival)) > SLACK:
            return self.value(cost) < self.value(rival)
        return sum(cost) < sum(rival) - 2 * SLACK

    def is_promising(self, at_least: Ebits, rival: Ebits, limit: float) -> bool:
        return self.value(at_least) <= limit + SLACK and self.is_better(at_least, rival)

    def left_for_outcome(self, limit: float, paid: Ebits, other_outcomes: float) -> float:
        """The limit for one outcome, if the others' means come to at least `other_outcomes`."""
        if math.isinf(other_outcomes):
            return -math.inf
        return limit - self.value(paid) - (other_outcomes if self.objective == "mean" else 0)
