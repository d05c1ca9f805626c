"""`sweep`: sample a grid of experiments into a results file."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

from locc_analysis.running.sweeps.dispatch import Dispatch
from locc_analysis.running.sweeps.grid import expand
from locc_analysis.running.sweeps.point_result import PointResult, group_by_key, sum_points, warn_of
from locc_analysis.running.sweeps.results_writer import lock_results
from locc_analysis.running.sweeps.schedule import BatchSchedule
from locc_analysis.running.sweeps.workers import check_workers, start_workers
from locc_circuits.files import PathLike

_log = logging.getLogger(__name__)


def sweep(
    run: PathLike | Mapping[str, Any],
    results: PathLike,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[PointResult, ...]:
    """Sample on Aer whatever a grid of experiments still lacks in a results file.

    The counts depend on the run alone: not on the workers, nor on any interruption.

    Args:
        run: a TOML run file, or a mapping with the same keys, whose `protocols` may also be
            `Protocol` objects. docs/sweeps.md lists the keys.
        results: the CSV file. Each finished batch adds a row, and none is sampled twice.
        workers: how many local processes to start, or how many workers `executor` has. By
            default, one for each core.
        executor: runs the batches in place of local processes. It is not shut down.
        scheduler: the address of a Dask scheduler whose workers run the batches.
        progress: called with the shots sampled in this call, and an estimate of their total.

    Returns:
        For each point in the grid's order, the sum of its rows in the file. Rows of another
        noisy circuit than the one sampled last are not counted, and a warning says so.

    Raises:
        InputError: before any sampling, for a fault in the run or the results file, or if another
            sweep is writing that file; later, if the disk is full, another program changes the
            file, or the workers are lost.

    >>> import tempfile
    >>> run = {"protocols": ["thm1", "thm2"], "shots": 100}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     points = sweep(run, f"{folder}/results.csv", workers=1)
    >>> [(point.experiment.protocol, point.successes) for point in points]
    [('thm1', 100), ('thm2', 100)]
    """
    check_workers(workers, executor, scheduler)
    expanded = expand(run)
    with lock_results(results) as writer:
        for reason in expanded.left_out:
            _log.warning("left out: %s", reason)
        rows = group_by_key(writer.rows)
        schedules = [BatchSchedule(point, rows[point.experiment.key]) for point in expanded.points]
        if unfinished := [schedule for schedule in schedules if not schedule.is_done]:
            writer.check_appendable()
            with start_workers(workers, executor, scheduler) as pool:
                Dispatch(unfinished, pool, writer).run(progress or (lambda done, total: None))
    found = sum_points([schedule.rows for schedule in schedules])
    too_wide = {}
    for point, result in zip(expanded.points, found, strict=True):
        low, high = result.success_interval
        too_wide[point.experiment] = high - low > (point.goal.width or 1)
    warn_of(too_wide, "ran out of shots before reaching the width")
    return found
