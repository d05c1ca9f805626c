"""Executors, processes and made-up rows for the tests of sweeps."""

import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress

import numpy as np
import psutil

from locc_analysis.running.sweeps import (
    Batch,
    BatchResult,
    Experiment,
    choose_version,
    format_results,
    read_contents,
    sample_batch,
)

PATIENCE = 300  # seconds; only a failing test waits this long


class Inline(Executor):
    """Samples on Aer in this process, and remembers each batch."""

    def __init__(self):
        self.batches = []

    def submit(self, task, *arguments):
        future = Future()
        try:
            future.set_result(self.call(task, *arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def call(self, task, *arguments):
        if task is sample_batch:
            self.batches.append(arguments[0])
        return task(*arguments)


class Coins(Inline):
    """Tosses coins in place of shots, to test the bookkeeping on many batches."""

    def __init__(self, circuit="today"):
        super().__init__()
        self.circuit = circuit

    def call(self, task, *arguments):
        if task is not sample_batch:
            return self.circuit
        self.batches.append(arguments[0])
        return tossed(arguments[0], self.circuit)


def tossed(batch, circuit="today"):
    """A shot succeeds with the probability `pair_fidelity`."""
    rng = np.random.default_rng(batch.entropy)
    successes = int(rng.binomial(batch.shots, batch.experiment.pair_fidelity))
    costly = int(rng.binomial(batch.shots, 0.25))
    ebits = {2.0: batch.shots - costly, 4.0: costly}
    invalid = (batch.shots - successes) // 2
    versions = "coins=1"
    if circuit and batch.experiment.depends_on_circuit:
        versions += f" circuit={circuit}"
    return BatchResult(batch, successes, invalid, ebits, {0.0: batch.shots}, 0.25, versions)


def made_up(protocol="thm2", shots=400, **settings):
    return tossed(Batch(Experiment(protocol, **settings), 0, 0, shots))


def write_rows(path, rows):
    path.write_bytes(format_results(rows, choose_version(rows)).encode())
    return path


def rows_in(path):
    """By batch. It fails if the file has a line that is not a row, or has a batch twice."""
    rows = read_contents(path).rows
    assert len(path.read_bytes().splitlines()) == 1 + len(rows)
    return {row.batch.identity: row for row in rows}


def count_rows(path):
    return max(0, path.read_bytes().count(b"\n") - 1) if path.exists() else 0


def wait_until(condition, while_running=None):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert while_running is None or while_running.poll() is None, while_running.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def python(*arguments, **options):
    """A Python process that ends with the block, as do its children."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.pid).children(recursive=True):
                        child.kill()
                process.kill()
