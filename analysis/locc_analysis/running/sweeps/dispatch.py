"""Keeping the workers busy, and writing each batch down as soon as it is back."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from locc_analysis.running.sweeps.experiment import BatchResult
from locc_analysis.running.sweeps.point_result import warn_of
from locc_analysis.running.sweeps.results_writer import ResultsWriter
from locc_analysis.running.sweeps.schedule import BatchSchedule
from locc_analysis.running.sweeps.tasks import (
    check_circuit,
    check_device,
    drop_noise_and_state,
    sample_batch,
)
from locc_analysis.running.sweeps.workers import RESUMES, SweepWorkers
from locc_circuits import InputError

Progress = Callable[[int, int], None]

_SECONDS_BETWEEN_POLLS = 1.0

_log = logging.getLogger(__name__)


class Dispatch:
    """The tasks of one sweep: first the checks of its circuits, and then its batches."""

    def __init__(
        self, schedules: Sequence[BatchSchedule], workers: SweepWorkers, writer: ResultsWriter
    ) -> None:
        self._open = dict.fromkeys(schedules)
        self._workers, self._writer = workers, writer
        self._running: dict[Future[Any], BatchSchedule] = {}
        self._done = self._left = 0
        self._capacity, self._polled = 0, -_SECONDS_BETWEEN_POLLS

    def run(self, progress: Progress) -> None:
        try:
            with self._report_losses("the sweep"):
                self._check_circuits()
                self._check_resumed()
                self._sample(progress)
        finally:
            for future in self._running:
                future.cancel()

    def _check_circuits(self) -> None:
        """Check the devices' names, and then the circuits, since transpiling takes a while."""
        submit, devices, circuits = self._workers.executor.submit, set(), set()
        for schedule in self._open:
            if (name := schedule.point.experiment.backend) and name not in devices:
                devices.add(name)
                self._running[submit(check_device, name)] = schedule
        self._await_checks()
        for schedule in self._open:
            experiment, _, document = schedule.point
            if drop_noise_and_state(experiment) not in circuits:
                circuits.add(drop_noise_and_state(experiment))
                self._running[submit(check_circuit, experiment, document)] = schedule
        _log.info("compiling %d circuits", len(circuits))
        self._await_checks()

    def _check_resumed(self) -> None:
        """Start a point afresh if its rows are of another noisy circuit than the workers have."""
        for schedule in self._open:
            experiment, _, document = schedule.point
            if schedule.rows and experiment.depends_on_circuit:
                future = self._workers.executor.submit(check_circuit, experiment, document)
                self._running[future] = schedule
        changed = dict.fromkeys((schedule.point.experiment for schedule in self._open), False)
        for schedule, circuit in self._await_checks().items():
            changed[schedule.point.experiment] = circuit != schedule.rows[-1].circuit
            schedule.continue_with(circuit)
            if schedule.is_done:
                del self._open[schedule]
        warn_of(changed, "to sample have another circuit or noise model now, and start afresh")

    def _await_checks(self) -> dict[BatchSchedule, Any]:
        answers = {}
        while self._running:
            for future in self._wait_for_tasks():
                schedule = self._running[future]
                answers[schedule] = self._take_result(future)
        return answers

    def _sample(self, progress: Progress) -> None:
        self._left = sum(schedule.shots_left for schedule in self._open)
        try:
            while self._open:
                progress(self._done, self._done + self._left)
                self._submit()
                for future in self._wait_for_tasks():
                    self._record(future)
        except BaseException:  # Ctrl-C, or one batch's failure, loses no other that is finished
            for future in list(self._running):
                if future.done() and not future.cancelled() and future.exception() is None:
                    self._record(future)
            raise
        progress(self._done, self._done)

    def _submit(self) -> None:
        """Submit batches of the earliest points, so that a worker reuses its compiled circuit."""
        for schedule in self._open:
            while len(self._running) < self._capacity and (batch := schedule.next_batch()):
                future = self._workers.executor.submit(sample_batch, batch, schedule.point.document)
                self._running[future] = schedule
            if len(self._running) >= self._capacity:
                return

    def _wait_for_tasks(self) -> set[Future[Any]]:
        if time.monotonic() >= self._polled + _SECONDS_BETWEEN_POLLS:
            self._capacity, self._polled = self._workers.capacity(), time.monotonic()
        return wait(self._running, _SECONDS_BETWEEN_POLLS, FIRST_COMPLETED).done

    def _take_result(self, future: Future[Any]) -> Any:
        with self._report_losses(str(self._running.pop(future).point.experiment)):
            return future.result()

    def _record(self, future: Future[BatchResult]) -> None:
        schedule = self._running[future]
        row = replace(
            self._take_result(future), stops_at_width=schedule.point.goal.width is not None
        )
        self._writer.append(row)
        self._left -= schedule.shots_left
        schedule.record(row)
        self._left += schedule.shots_left
        self._done += row.batch.shots
        if schedule.is_done:
            del self._open[schedule]

    @contextmanager
    def _report_losses(self, work: str) -> Iterator[None]:
        try:
            yield
        except self._workers.lost as error:
            raise InputError(
                f"could not finish {work}: {str(error) or type(error).__name__}; {RESUMES}"
            ) from error
