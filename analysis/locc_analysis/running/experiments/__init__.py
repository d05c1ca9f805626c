"""A whole experiment on a device: the jobs for every state, and the statistics of their results."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.experiments.analysis import (
        Counts,
        analyse_experiment,
        analyze_experiment,
    )
    from locc_analysis.running.experiments.counts import Results, save_counts
    from locc_analysis.running.experiments.jobs import DeviceExperiment, Job, prepare_experiment
else:
    __getattr__ = lazy_attributes(__name__)
