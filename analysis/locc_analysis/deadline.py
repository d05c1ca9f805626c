"""A time limit that long loops check."""

import time
from numbers import Real

from locc_circuits import InputError


class Undecided(Exception):
    """A test cannot give its answer. The message says why."""


class OutOfTime(Undecided):
    """The deadline has passed."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        if not isinstance(seconds, Real) or not float(seconds) > 0:
            raise InputError(
                f"the time limit must be a positive number of seconds, not {seconds!r}"
            )
        self._end: float = time.monotonic() + seconds

    def check(self) -> float:
        """The seconds that are left. It raises `OutOfTime` if there are none."""
        left = self._end - time.monotonic()
        if left <= 0:
            raise OutOfTime("the test reached the time limit")
        return left
