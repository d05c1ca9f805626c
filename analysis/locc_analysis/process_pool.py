"""Worker processes on this machine.

They are plain child processes that take calls on standard input and exit when it closes, since the
usual pools fail `test_failures.py`. The standard library's runs the caller's script again in each
worker. With it and with loky 3.7, workers outlive `kill -9`, one death fails every batch, and
Ctrl-C prints each worker's traceback. Mending that around loky takes over half of this code, and
leaves the traceback during start-up and a warning of leaked semaphores.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_ATTEMPTS = 3
_ONE_THREAD_EACH = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalPool(ThreadPoolExecutor):
    """A pool whose threads each hand their calls to a process, and replace it if it dies."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._is_closed = False

    def submit(
        self,
        fn: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> Future[_Result]:
        return super().submit(self._call, pickle.dumps(partial(fn, *args, **kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes at once, with whatever they are doing."""
        with self._starting:
            self._is_closed = True
            for process in list(self._processes.values()):
                process.kill()
        super().shutdown(cancel_futures=True)
        while self._processes:
            _end_process(self._processes.popitem()[1])

    def _call(self, request: bytes) -> Any:
        for _ in range(_ATTEMPTS):
            process = self._get_own_process()
            assert process.stdin and process.stdout  # noqa: PT018
            try:
                process.stdin.write(request)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _end_process(self._processes.pop(threading.get_ident()))
                continue
            if error is not None:
                raise error
            return result
        raise BrokenExecutor(
            f"its worker died {_ATTEMPTS} times, last with status {process.returncode}; "
            "if memory ran out, use fewer workers"
        )

    def _get_own_process(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._is_closed:
                raise BrokenExecutor("the pool is shut down")
            if threading.get_ident() not in self._processes:
                self._processes[threading.get_ident()] = _start_process()
            return self._processes[threading.get_ident()]


def _start_process() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(filter(None, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD_EACH, "PYTHONPATH": path},
        start_new_session=True,  # Ctrl-C is for the sweep, which then ends its workers
    )


def _end_process(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:  # closes the pipes and waits
        pass


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's print must not land among the replies
    calls: SimpleQueue[Callable[[], object]] = SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    while True:
        try:
            reply: tuple[object, Exception | None] = calls.get()(), None
        except Exception as error:
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            reply = None, error
        try:
            replies.write(pickle.dumps(reply))
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(calls: SimpleQueue[Callable[[], object]]) -> None:
    """Queue the calls, and exit when the parent ends and so closes standard input."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    except EOFError:
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


if __name__ == "__main__":
    _serve()
