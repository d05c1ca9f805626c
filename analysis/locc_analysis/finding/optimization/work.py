"""Counting work, so that the course of a search does not depend on the clock."""

from dataclasses import dataclass

from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import tuning


@dataclass
class Work:
    """Work done so far, in seconds of a nominal core that updates matrix entries at a fixed rate.

    Only `deadline` looks at the real time.
    """

    deadline: Deadline
    done: float = 0.0

    def count(self, entries: float) -> None:
        """Add the work of updating so many entries of Kraus operators."""
        self.done += entries / tuning.ENTRIES_PER_SECOND
