"""Sampling a grid of experiments in batches, into a results file that a later run resumes."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.sweeps.experiment import (
        DEFAULTS,
        SETTINGS,
        Batch,
        BatchResult,
        Experiment,
        in_order,
        varying,
    )
    from locc_analysis.running.sweeps.grid import expand
    from locc_analysis.running.sweeps.point_result import PointResult, pooled
    from locc_analysis.running.sweeps.results_file import (
        format_results,
        read_contents,
        read_results,
    )
    from locc_analysis.running.sweeps.rows import (
        COLUMNS,
        choose_version,
        format_row,
        parse_row,
        parsed,
    )
    from locc_analysis.running.sweeps.run_file import Goal
    from locc_analysis.running.sweeps.schedule import interval_width, list_looks
    from locc_analysis.running.sweeps.sweeping import sweep
    from locc_analysis.running.sweeps.tasks import sample_batch
else:
    __getattr__ = lazy_attributes(__name__)
