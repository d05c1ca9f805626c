"""Shot statistics: the result of a run, and its 95% intervals."""

from locc_analysis.statistics.intervals import TAIL, TAIL_AFTER_STOPPING, rate_interval
from locc_analysis.statistics.result import (
    Estimates,
    Loss,
    RunResult,
    Shots,
    Source,
    cost_counts,
    subset_counts,
    summarise,
)
