"""Where batches run: in local processes, on the caller's executor, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from typing import Any, NamedTuple

from locc_analysis.arguments import check_whole_number
from locc_analysis.process_pool import LocalPool, usable_cores
from locc_circuits import InputError
from locc_circuits.errors import missing_extra

MAX_WORKERS = 10_000
RESUMES = "finished batches are kept, and the same command resumes"
_TASKS_PER_WORKER = 2  # one running and one waiting
MAX_SECONDS_TO_CONNECT = 10
_LOST = (BrokenExecutor, CancelledError, MemoryError)
_DASK_LOGS = (
    "distributed.client",
    "distributed.batched",
    "distributed.core",
    "tornado.application",
)

_log = logging.getLogger(__name__)


class SweepWorkers(NamedTuple):
    """An executor, with the number of tasks to keep submitted and the errors of a dead worker."""

    executor: Executor
    capacity: Callable[[], int]
    lost: tuple[type[BaseException], ...] = _LOST


def check_workers(workers: int | None, executor: Executor | None, scheduler: str | None) -> None:
    check_whole_number("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None and (executor is not None or workers is not None):
        raise InputError("a scheduler brings its own workers: give no workers or executor with it")
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"a {type(executor).__name__} is not a concurrent.futures.Executor; "
            "for a Dask client, pass client.get_executor()"
        )


@contextmanager
def start_workers(
    workers: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[SweepWorkers]:
    """Start the workers, and end them after the block. The caller's executor is left running."""
    count = workers or usable_cores()
    if scheduler is not None:
        with _connect_to_cluster(scheduler) as cluster:
            yield cluster
    elif executor is not None:
        yield SweepWorkers(executor, lambda: _TASKS_PER_WORKER * count)
    else:
        with LocalPool(count) as pool:
            yield SweepWorkers(pool, lambda: _TASKS_PER_WORKER * count)


@contextmanager
def _connect_to_cluster(address: str) -> Iterator[SweepWorkers]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("a Dask scheduler", "cluster") from None
    dask: Any = distributed  # it has few annotations
    with _without_dask_tracebacks():
        try:
            client = dask.Client(address, timeout=MAX_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

        def capacity() -> int:
            """Count the tasks to keep submitted now, since workers may join and leave."""
            if client.status != "running":
                raise ConnectionError
            return _TASKS_PER_WORKER * max(1, sum(client.nthreads().values()))

        with client:
            try:
                if not client.nthreads():
                    _log.warning("waiting for a worker to join %s", address)
                yield SweepWorkers(
                    client.get_executor(pure=False), capacity, (*_LOST, dask.KilledWorker)
                )
            except Exception as error:  # which one Dask raises depends on what it was doing
                if client.status == "running" and not isinstance(error, OSError):
                    raise
                raise InputError(f"lost the Dask scheduler at {address}; {RESUMES}") from error


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """Hide Dask's traceback for each lost connection. The sweep reports that in one line."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logs = [logging.getLogger(name) for name in _DASK_LOGS]
    for log in logs:
        log.addFilter(has_no_traceback)
    try:
        yield
    finally:
        for log in logs:
            log.removeFilter(has_no_traceback)
