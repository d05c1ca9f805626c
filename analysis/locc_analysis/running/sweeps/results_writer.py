"""Adding rows to a results file, so that no failure loses a row or leaves half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from locc_analysis.running.sweeps.experiment import BatchResult
from locc_analysis.running.sweeps.results_file import (
    MAX_BYTES,
    ResultsContents,
    format_line,
    format_results,
    read_contents,
)
from locc_analysis.running.sweeps.rows import choose_version, format_row
from locc_analysis.running.sweeps.workers import RESUMES
from locc_circuits import InputError
from locc_circuits.files import MEBIBYTE, PathLike, check_writable, write_file

if TYPE_CHECKING:
    from hashlib import _Hash


class ResultsWriter:
    """The rows of a locked results file, which is not touched until there is a new row."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp, self._content = self._read_stamp(), self._read_hash()
        self.rows, self._additions = read_contents(path) if path.exists() else ResultsContents([])
        self._version = self._size = 0  # known once the file is tidy

    def check_appendable(self) -> None:
        if self._additions:
            raise InputError(
                f"cannot add to {self._path} without losing {self._additions}, which no sweep "
                "wrote; remove that, or use another file"
            )

    def check_unchanged(self) -> None:
        """Raise unless the file holds just what this sweep found in it and added to it."""
        found, expected = (each and each.digest() for each in (self._read_hash(), self._content))
        if found != expected:
            raise self._report_change()

    def append(self, row: BatchResult) -> None:
        # A new stamp alone proves nothing: a network file system may give one to the same file.
        if self._read_stamp() != self._stamp:
            self.check_unchanged()
        try:
            if self._version < choose_version([row]):
                self._tidy(choose_version([*self.rows, row]))
            self._write(format_line(format_row(row, self._version)).encode())
        except FileNotFoundError:
            raise self._report_change() from None
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}; {RESUMES}") from None
        self.rows.append(row)

    def _tidy(self, version: int) -> None:
        """Drop a torn line, and undo a spreadsheet's changes of form, so that new rows match."""
        tidy = format_results(self.rows, version).encode()
        if self._path.exists() and self._path.read_bytes().startswith(tidy):
            os.truncate(self._path, len(tidy))  # this needs no free space
        else:
            write_file(self._path, tidy)
        self._content, self._size, self._version = sha256(tidy), len(tidy), version

    def _write(self, line: bytes) -> None:
        with self._path.open("r+b", buffering=0) as file:  # "ab" would make a removed file anew
            if file.seek(0, os.SEEK_END) != self._size:
                raise self._report_change()
            if self._size + len(line) > MAX_BYTES:
                raise InputError(
                    f"{self._path} has reached the limit of {MAX_BYTES // MEBIBYTE} MiB; "
                    "use another file, and a larger batch_shots"
                )
            rest = line
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            finally:
                if rest:
                    with suppress(OSError):
                        file.truncate(self._size)
            self._stamp = _make_stamp(os.fstat(file.fileno()))
            assert self._content
            self._content.update(line)
            self._size += len(line)
            os.fsync(file.fileno())

    def _report_change(self) -> InputError:
        return InputError(
            f"another program changed or removed {self._path} during the sweep, which has "
            "stopped; the same command samples what the file lacks"
        )

    def _read_stamp(self) -> tuple[int, ...] | None:
        try:
            return _make_stamp(self._path.stat())
        except OSError:
            return None

    def _read_hash(self) -> "_Hash | None":
        with suppress(OSError):
            if self._path.is_file() and self._path.stat().st_size <= MAX_BYTES:
                return sha256(self._path.read_bytes())
        return None


def _make_stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def lock_results(path: PathLike) -> Iterator[ResultsWriter]:
    """Lock a results file and yield its writer. The lock ends with the process, however it ends."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"cannot keep results in {path}: it is not an ordinary file")
    lock = FileLock(f"{os.path.realpath(path)}.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another sweep is writing {path}; wait for it to end, or use another file"
        ) from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}") from None
    try:
        yield (writer := ResultsWriter(Path(path)))
        writer.check_unchanged()
    finally:
        lock.release()
