"""Reading a results file, as a sweep left it or as a spreadsheet saved it."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from locc_analysis.running.sweeps.experiment import BatchResult
from locc_analysis.running.sweeps.point_result import PointResult, pooled
from locc_analysis.running.sweeps.rows import COLUMNS, format_row, parse_row, parse_version
from locc_circuits import InputError
from locc_circuits.files import MEBIBYTE, PathLike, read_text

MAX_BYTES = 256 * MEBIBYTE
_DELIMITERS = ",;\t|"
MAX_LINES_ABOVE_THE_HEADER = 20


class ResultsContents(NamedTuple):
    """A file's rows, and the name of anything that a user added, which a rewrite would lose."""

    rows: list[BatchResult]
    additions: str | None = None


def read_results(*paths: PathLike) -> tuple[PointResult, ...]:
    """Add up the batches in results files, for each experiment.

    A batch that appears twice counts once, and a last line that was cut short is passed over, so
    a file can be read while a sweep writes it. Shots of different noisy circuits are never added:
    a point takes those of the circuit that comes last, with a warning.

    Args:
        paths: one or more files that `sweep` wrote. A spreadsheet may have saved them since.

    Raises:
        InputError: for a file that is not a results file, is of a newer version, is larger than
            256 MiB or has a damaged row.

    >>> import tempfile
    >>> from locc_analysis import sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = sweep({"protocols": "thm2", "shots": 100}, f"{folder}/results.csv", workers=1)
    ...     (point,) = read_results(f"{folder}/results.csv")
    >>> point.experiment.protocol, point.successes, point.mean_ebits
    ('thm2', 100, 2.0)
    """
    return pooled(_drop_repeats(row for path in paths for row in read_contents(path).rows))


def format_line(cells: Sequence[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def format_results(rows: Iterable[BatchResult], version: int) -> str:
    return "".join(
        map(format_line, (COLUMNS[version], *(format_row(row, version) for row in rows)))
    )


def read_contents(path: PathLike) -> ResultsContents:
    text = _read_whole_characters(path)
    if any(format_line(columns).startswith(text.rstrip("\0\n")) for columns in COLUMNS.values()):
        return ResultsContents([])  # cut short before its first row
    # Files that were joined end to end have a header, and perhaps a byte-order mark, within.
    stripped = (line.lstrip("\ufeff") for line in text.rstrip("\0\x1a").split("\n"))
    lines = [(n, line) for n, line in enumerate(stripped, 1) if line.strip(f'{_DELIMITERS} "')]
    start, delimiter = _find_header(path, [line for _, line in lines])
    header = _split_names(lines[start][1], delimiter)
    names = list(header)
    additions = [f"line {n}" for n, line in lines[:start] if not line.startswith("sep=")]
    rows, version = [], 1
    for number, line in lines[start + 1 :]:
        try:
            cells = _split_cells(line, delimiter)
            if "version" in line.lower() and {"format_version", "key"} <= {
                *_split_names(line, delimiter)
            }:
                header = _split_names(line, delimiter)
                names += header
                continue
            if any(cell for at, cell in enumerate(cells) if not any(header[at : at + 1])):
                additions.append(f"a cell with no heading on line {number}")
            named = dict(zip(header, cells, strict=False))
            if not (number == lines[-1][0] and _is_torn(named, header)):
                rows.append(_parse_line(named, header))
                version = max(version, parse_version(named["format_version"]))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    kept = COLUMNS[version if rows else max(COLUMNS)]
    columns = [f"the column {name!r}" for name in names if name and name not in kept]
    return ResultsContents(_drop_repeats(rows), next(iter(columns + additions), None))


def _read_whole_characters(path: PathLike) -> str:
    try:
        return read_text(path, limit=MAX_BYTES)
    except InputError:
        with suppress(OSError, UnicodeDecodeError):  # perhaps it ends in half of a character
            if Path(path).is_file() and Path(path).stat().st_size <= MAX_BYTES:
                return codecs.getincrementaldecoder("utf-8-sig")().decode(Path(path).read_bytes())
        raise


def _find_header(path: PathLike, lines: list[str]) -> tuple[int, str]:
    for position, line in enumerate(lines[:MAX_LINES_ABOVE_THE_HEADER]):
        for delimiter in _DELIMITERS:
            with suppress(InputError):
                names = _split_names(line, delimiter)
                if "format_version" in names and len(names) > 1:
                    return position, delimiter
    raise InputError(f"{path} is not a sweep's results file: it has no format_version column")


def _split_cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"not CSV: {error}") from None
    return [cell.strip() for cell in cells]


def _split_names(line: str, delimiter: str) -> list[str]:
    return [cell.lower().replace(" ", "_") for cell in _split_cells(line, delimiter)]


def _is_torn(cells: dict[str, str], header: list[str]) -> bool:
    """Tell whether this is the start of a row. No other last line may be dropped."""
    if "key" not in header or not cells.get("format_version", "").isdecimal():
        return False
    parse_version(cells["format_version"])
    return bool(re.fullmatch(r"(h[0-9a-f]{0,15})?", cells.get("key", "")))


def _parse_line(cells: dict[str, str], header: list[str]) -> BatchResult:
    for column in COLUMNS[parse_version(cells.get("format_version", ""))]:
        if header.count(column) != 1:
            raise InputError(f"the header needs one column {column!r}, not {header.count(column)}")
        if column not in cells:
            raise InputError(f"the row ends before {column}; delete it to have it sampled again")
    return parse_row(cells)


def _drop_repeats(rows: Iterable[BatchResult]) -> list[BatchResult]:
    """Keep the first row of each batch, since a second comes from the same random numbers."""
    first: dict[object, BatchResult] = {}
    for row in rows:
        first.setdefault((row.batch.identity, row.circuit), row)
    return list(first.values())
