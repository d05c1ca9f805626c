"""Real signals, processes and file-size limits. Tests wait for conditions, never for a time."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import BrokenExecutor

import psutil
import pytest

from locc_analysis import sweep
from locc_analysis.process_pool import LocalPool
from locc_analysis.running.sweeps import read_contents, sample_batch
from locc_circuits import InputError
from sweep_rig import PATIENCE, Coins, Inline, count_rows, is_alive, python, rows_in, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

SMALL = {"protocols": "unassisted", "pair_fidelity": 0.5, "shots": 160, "batch_shots": 20}
ENDLESS = SMALL | {"shots": 10**9}

# A module's command line, kept from the outside address that Dask may use to look up its own.
ON_LOOPBACK = """
import runpy, sys

def refuse_other_hosts(event, arguments):
    if event == "socket.connect" and arguments[1][0] != "127.0.0.1":
        raise OSError("loopback only")

sys.addaudithook(refuse_other_hosts)
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.csv"


def command(run, path, *options):
    toml = path.with_name("run.toml")
    toml.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in run.items()))
    return python("-c", ON_LOOPBACK, "locc_analysis", "sweep", toml, "-o", path, *options)


def assert_resumes_to_the_uninterrupted_counts(path):
    kept, inline = read_contents(path).rows, Inline()
    run = SMALL | {"shots": max(row.batch.end for row in kept) + 20}
    sweep(run, path, executor=inline)
    sweep(run, path.with_name("calm.csv"), executor=Inline())
    assert rows_in(path) == rows_in(path.with_name("calm.csv"))
    assert len(kept) + len(inline.batches) == run["shots"] // 20


def test_ctrl_c_ends_the_workers_and_says_how_to_resume(path):
    with command(ENDLESS, path, "--workers", 1) as process:
        wait_until(lambda: count_rows(path) >= 2, process)
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert "the same command resumes" in errors
    assert "Traceback" not in errors
    assert [is_alive(worker) for worker in workers] == [False]
    assert_resumes_to_the_uninterrupted_counts(path)


def test_ctrl_c_while_a_worker_starts_prints_no_traceback(path):
    with command(ENDLESS, path, "--workers", 1) as process:
        wait_until(psutil.Process(process.pid).children, process)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, "Traceback" in errors) == (130, False)


def test_a_second_sweep_is_refused_until_kill_9_ends_the_first_and_its_workers(path):
    alias = path.with_name("alias.csv")
    alias.symlink_to(path)
    with command(ENDLESS, path, "--workers", 2) as process:
        wait_until(lambda: count_rows(path) >= 3, process)
        for name in (path, alias):
            with pytest.raises(InputError, match="another sweep is writing"):
                sweep(SMALL, name, executor=Coins())
        workers, written = psutil.Process(process.pid).children(), path.read_bytes()
        process.kill()
    assert len(workers) == 2
    wait_until(lambda: not any(map(is_alive, workers)))
    assert_resumes_to_the_uninterrupted_counts(path)
    assert path.read_bytes().startswith(written)


def test_a_busy_worker_does_not_outlive_kill_9(tmp_path):
    started = tmp_path / "started"
    work = f"open({str(started)!r}, 'w').close()\nwhile True: pass"
    script = (
        "from locc_analysis.process_pool import LocalPool\n"
        f"LocalPool(1).submit(exec, {work!r}).result()"
    )
    with python("-c", script) as process:
        wait_until(started.exists, process)
        (worker,) = psutil.Process(process.pid).children()
        process.kill()
    try:
        assert wait_until(lambda: not is_alive(worker))
    finally:
        if is_alive(worker):
            worker.kill()


def test_a_dead_worker_is_replaced_unless_the_task_keeps_killing_it():
    with LocalPool(1) as pool:
        first = pool.submit(os.getpid).result()
        os.kill(first, signal.SIGKILL)
        assert pool.submit(os.getpid).result() != first
        assert pool.submit(print, "not a reply").result() is None
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()
        with pytest.raises(BrokenExecutor, match="died 3 times, last with status 7"):
            pool.submit(os._exit, 7).result()


def test_a_script_needs_no_main_guard(path):
    script = path.with_name("script.py")
    script.write_text(
        "from locc_analysis import sweep\n"
        f"print(sweep({SMALL!r}, {str(path)!r}, workers=1)[0].shots)"
    )
    path.with_name("numpy.py").write_text("raise SystemExit('the folder is not for workers')")
    with python("-P", script, cwd=path.parent) as process:
        assert process.communicate(timeout=PATIENCE)[0] == "160\n"
    assert_resumes_to_the_uninterrupted_counts(path)


def test_a_torn_last_line_is_sampled_again(path):
    sweep(SMALL, path, executor=Coins())
    whole, expected = path.read_bytes(), rows_in(path)
    for lost in (2, 10, 18, 19, 60, len(whole.splitlines()[-1])):
        path.write_bytes(whole[:-lost])
        sweep(SMALL, path, executor=(coins := Coins()))
        assert (len(coins.batches), rows_in(path)) == (1, expected)


@pytest.mark.parametrize("room", [10, 700])
def test_a_full_disk_leaves_whole_rows_and_a_message(path, room):
    # Past this limit the kernel writes part of a row and then fails, as it does on a full disk.
    script = (
        "import resource, sys, sweep_rig\n"
        "from locc_analysis import sweep\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))\n"
        f"sweep({SMALL!r}, {str(path)!r}, executor=sweep_rig.Coins())"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with python("-B", "-c", script, env=environment) as process:
        _, errors = process.communicate(timeout=PATIENCE)
    assert f"InputError: cannot write {path}: File too large" in errors.splitlines()[-1]
    kept = len(rows_in(path)) if path.exists() else 0
    assert kept == (4 if room == 700 else 0)
    (point,) = sweep(SMALL, path, executor=(coins := Coins()))
    assert (point.shots, len(coins.batches), len(rows_in(path))) == (160, 8 - kept, 8)


def replace(path, content):
    path.with_name("draft").write_bytes(content)
    path.with_name("draft").replace(path)


def edit_in_place(path):
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"coins=1", b"coins=2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns + 1))


CHANGES = {
    "removed": lambda path: path.unlink(),
    "emptied": lambda path: os.truncate(path, 0),
    "cut": lambda path: os.truncate(path, path.stat().st_size - 5),
    "saved over": lambda path: path.write_text("someone else's"),
    "replaced at the same size": lambda path: replace(path, path.read_bytes().upper()),
    "edited at the same size": edit_in_place,
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("at_shot", [40, 160])
def test_a_file_changed_between_rows_stops_the_sweep_and_is_left_alone(path, change, at_shot):
    left = []

    def meddle(done, total):
        if done >= at_shot and not left:
            CHANGES[change](path)
            left.append(path.exists() and path.read_bytes())

    with pytest.raises(InputError, match="another program changed or removed"):
        sweep(SMALL, path, executor=Coins(), workers=1, progress=meddle)
    assert [path.exists() and path.read_bytes()] == left


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("during", ["fstat", "fsync"])
def test_a_file_changed_just_as_a_row_lands_stops_the_sweep(path, monkeypatch, change, during):
    call, changes = getattr(os, during), [CHANGES[change]]

    def meddling(descriptor):
        if count_rows(path) == 3 and changes:
            changes.pop()(path)
        return call(descriptor)

    monkeypatch.setattr(os, during, meddling)
    with pytest.raises(InputError, match="another program changed or removed"):
        sweep(SMALL, path, executor=Coins(), workers=1)
    assert path.exists() == (change != "removed")


def test_a_file_replaced_by_its_own_copy_is_no_change(path):
    def copy(done, total):
        if done:
            replace(path, path.read_bytes())

    sweep(SMALL, path, executor=Coins(), workers=1, progress=copy)
    assert len(rows_in(path)) == 8


def test_a_failed_batch_is_named_and_loses_no_other(path):
    class OutOfMemory(Coins):
        def call(self, task, *arguments):
            if task is sample_batch and arguments[0].first_shot == 60:
                raise MemoryError
            return super().call(task, *arguments)

    with pytest.raises(InputError, match=r"could not finish unassisted, pair.*: MemoryError"):
        sweep(SMALL, path, executor=OutOfMemory(), workers=4)
    assert len(rows_in(path)) == 7


def test_a_dask_cluster_outlives_a_killed_worker_and_a_lost_scheduler_is_reported(path):
    distributed = pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": path.parent}
    card = path.with_name("scheduler.json")
    as_scheduler = ("-c", ON_LOOPBACK, "dask", "scheduler", "--port", 0, "--scheduler-file", card)
    as_worker = ("-c", ON_LOOPBACK, "dask", "worker", "--no-nanny", "--nthreads", 1, *local)
    with python(*as_scheduler, *local, **quiet) as scheduler:
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), scheduler)
        address = json.loads(card.read_text())["address"]
        with python(*as_worker, address, **quiet), python(*as_worker, address, **quiet) as victim:
            with distributed.Client(address, timeout=PATIENCE) as client:
                client.wait_for_workers(2, timeout=PATIENCE)
            killed_at = []

            def kill_a_worker(done, total):
                if not done:  # from here it holds the batches that it is given
                    victim.send_signal(signal.SIGSTOP)
                elif not killed_at:
                    killed_at.append(done)
                    victim.kill()

            (point,) = sweep(SMALL, path, scheduler=address, progress=kill_a_worker)
            assert killed_at[0] < point.shots == 160
            assert len(rows_in(path)) == 8

            with command(ENDLESS, path, "--scheduler", address) as process:
                wait_until(lambda: count_rows(path) > 8, process)
                scheduler.kill()
                _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 2
    assert f"lost the Dask scheduler at {address}" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert_resumes_to_the_uninterrupted_counts(path)


def test_a_scheduler_that_is_not_there_is_named(path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("locc_analysis.running.sweeps.workers.MAX_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            sweep(SMALL, path, scheduler=address)


def test_a_missing_extra_is_named(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        sweep(SMALL, path, scheduler="unused")
