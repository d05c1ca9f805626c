"""Sampling a grid of experiments in batches, into a results file that a later run resumes."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.sweeps.experiment import (
        DEFAULTS,
        SETTINGS,
        Experiment,
        in_order,
        varying,
    )
    from locc_analysis.running.sweeps.point_result import PointResult
    from locc_analysis.running.sweeps.results_file import read_results
    from locc_analysis.running.sweeps.rows import parsed
    from locc_analysis.running.sweeps.sweeping import sweep
else:
    __getattr__ = lazy_attributes(__name__)
