"""Saying what slow work is doing. The library logs its stages; a quick command prints none."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

SECONDS_BEFORE_A_STAGE = 2.0
_SECONDS_BEFORE_A_REPEAT = 10.0
_SECONDS_BETWEEN_LOOKS = 0.25
_PACKAGES = ("locc_circuits", "locc_analysis")

PROGRESS = {"is_progress": True}
"""The `extra` of a record that only counts on, and so is printed no more often than a repeat."""


class _Status(logging.Handler):
    """A handler that prints a warning at once, and the current stage after a silence."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.stopped = threading.Event()
        self._started = self._last_line = time.monotonic()
        self._stage, self._is_new, self._has_spoken = "working", False, False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._say(record.getMessage())
            return
        self._stage = record.getMessage()
        self._is_new = not (self._has_spoken and hasattr(record, "is_progress"))
        self._say_if_due()  # compiled code may keep the watching thread waiting

    def watch(self) -> None:
        while not self.stopped.wait(_SECONDS_BETWEEN_LOOKS):
            self.acquire()
            try:
                self._say_if_due()
            finally:
                self.release()

    def _say_if_due(self) -> None:
        silence = time.monotonic() - self._last_line - SECONDS_BEFORE_A_STAGE
        patience = _SECONDS_BEFORE_A_REPEAT if self._has_spoken else SECONDS_BEFORE_A_STAGE
        if self._stage and silence >= (0 if self._is_new else patience):
            self._say(f"{self._stage} ({time.monotonic() - self._started:.0f} s)")
            self._is_new, self._has_spoken = False, True

    def _say(self, text: str) -> None:
        self._last_line = time.monotonic()
        with suppress(OSError):  # a lost message must not stop the work
            print(f"locc: {text}", file=sys.stderr)


@contextmanager
def status_on_stderr() -> Iterator[None]:
    status = _Status()
    levels = {log: log.level for log in map(logging.getLogger, _PACKAGES)}
    for log in levels:
        log.addHandler(status)
        log.setLevel(logging.INFO)
    watcher = threading.Thread(target=status.watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        status.stopped.set()
        watcher.join()
        for log, level in levels.items():
            log.removeHandler(status)
            log.setLevel(level)
