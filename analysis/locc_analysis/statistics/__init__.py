"""Shot statistics: the result of a run, and its 95% intervals."""

from locc_analysis.statistics.intervals import (
    TAIL,
    TAIL_AFTER_STOPPING,
    make_tallies,
    mean_interval,
    rate_interval,
)
from locc_analysis.statistics.result import (
    Estimates,
    Loss,
    RunResult,
    Shots,
    ShotsByCost,
    Source,
    cost_counts,
    summarise,
)
