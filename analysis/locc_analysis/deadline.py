"""The clock of every search and proof: a time limit that long loops check."""

import math
import time


class Undecided(Exception):
    """A test cannot give its answer. The message says why."""


class OutOfTime(Undecided):
    """The deadline has passed."""


class Deadline:
    """A budget in seconds, which runs from now. It stays valid in a worker process."""

    def __init__(self, budget: float = math.inf) -> None:
        self.budget, self._began = float(budget), time.monotonic()

    @property
    def seconds_spent(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self.budget - self.seconds_spent

    @property
    def has_passed(self) -> bool:
        return self.seconds_left <= 0

    def shorten_to(self, share: float) -> "Deadline":
        """Return the deadline at which this share of the whole budget has been spent."""
        return Deadline(share * self.budget - self.seconds_spent)

    def check(self) -> float:
        """Return the seconds that are left, or raise `OutOfTime` if there are none."""
        if (left := self.seconds_left) <= 0:
            raise OutOfTime("the test reached the time limit")
        return left
