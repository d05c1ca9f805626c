"""A row of a results file as cells of text, which must survive a trip through a spreadsheet."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from functools import lru_cache
from typing import Any, get_args

from locc_analysis.running.sweeps.experiment import (
    DEFAULTS,
    SETTING_TYPES,
    SETTING_VERSIONS,
    SETTINGS,
    Batch,
    BatchResult,
    Experiment,
)
from locc_circuits import InputError
from locc_circuits.files import check_format_version

# The key is last and of a fixed length, so a line that was cut short anywhere can be told.
_COLUMN_TYPES: dict[str, Any] = {
    "format_version": int,
    **SETTING_TYPES,
    **dict.fromkeys(("seed", "first_shot", "shots", "successes", "invalid", "inconclusive"), int),
    **dict.fromkeys(("total_ebits", "total_ghz"), float),
    **dict.fromkeys(("ebit_counts", "ghz_counts"), dict),
    "stops_at_width": bool,
    "seconds": float,
    "versions": str,
    "key": str,
}
_ADDED_IN_VERSION = SETTING_VERSIONS | {"inconclusive": 3, "stops_at_width": 3}
COLUMNS = {
    version: tuple(c for c in _COLUMN_TYPES if _ADDED_IN_VERSION.get(c, 1) <= version)
    for version in (1, 2, 3)
}
"""The columns of each version of the format."""

_FLAGS = {"0": False, "1": True, "false": False, "true": True, "no": False, "yes": True}
_SPREADSHEET = "if a spreadsheet changed it, save the column unformatted and with every digit"


def choose_version(rows: Iterable[BatchResult]) -> int:
    """Find the oldest version that holds the rows, so a file changes its form only if it must."""
    needed = {1}
    for row in rows:
        for column, version in _ADDED_IN_VERSION.items():
            holder = row.batch.experiment if column in SETTINGS else row
            if getattr(holder, column) != DEFAULTS.get(column, 0):
                needed.add(version)
    return max(needed)


def format_row(row: BatchResult, version: int) -> list[str]:
    """Write a row as the cells of this version's columns."""
    values = {
        **vars(row),
        **row.batch._asdict(),
        **asdict(row.batch.experiment),
        "format_version": version,
        "total_ebits": _sum_costs(row.ebit_counts),
        "total_ghz": round(_sum_costs(row.ghz_counts)),
        "seconds": round(row.seconds, 3),
        "key": row.batch.experiment.key,
    }
    return [_format_cell(values[column]) for column in COLUMNS[version]]


def _sum_costs(counts: Mapping[float, int]) -> float:
    return round(math.fsum(cost * shots for cost, shots in counts.items()), 6)


def _format_cell(value: object) -> str:
    if isinstance(value, str):  # the apostrophe keeps =A1 from running and 1-2 from being a date
        return value if value[:1].isalpha() else f"'{value}"
    if isinstance(value, Mapping):
        return " ".join(f"{shots}x{cost!r}" for cost, shots in sorted(value.items()))
    if isinstance(value, bool):  # a spreadsheet would translate true and false
        return str(int(value))
    return "" if value is None else repr(value)


def parse_version(cell: str) -> int:
    version = parsed("format_version", cell)
    if version < 1:
        raise InputError("format_version is 0, and there is no such version")
    check_format_version("results", version, max(COLUMNS))
    return int(version)


def parse_row(cells: Mapping[str, str]) -> BatchResult:
    """Read a row from its cells, and check that they agree with each other."""
    columns = COLUMNS[parse_version(cells["format_version"])]
    experiment = _parse_experiment(tuple(cells[name] for name in SETTINGS if name in columns))
    if cells["key"].lower() != experiment.key:
        raise InputError(
            f"the key {cells['key'][:40]!r} is not that of the row's settings ({experiment}); "
            f"one of them was edited or rounded: {_SPREADSHEET}"
        )

    def read_values(*names: str) -> list[Any]:
        return [parsed(name, cells[name]) for name in names if name in columns]

    batch = Batch(experiment, *read_values("seed", "first_shot", "shots"))
    row = BatchResult(
        batch,
        *read_values("successes", "invalid", "ebit_counts", "ghz_counts", "seconds", "versions"),
        *read_values("inconclusive", "stops_at_width"),
    )
    totals = {sum(row.ebit_counts.values()), sum(row.ghz_counts.values())}
    graded = row.successes + row.invalid + row.inconclusive
    if not batch.shots or totals != {batch.shots} or graded > batch.shots:
        raise InputError(f"the counts do not add up to the row's {batch.shots} shots")
    if row.inconclusive and experiment.task != "unambiguous":
        raise InputError(f"the task {experiment.task!r:.40} has no inconclusive shots")
    return row


@lru_cache(maxsize=1024)
def _parse_experiment(cells: tuple[str, ...]) -> Experiment:
    return Experiment(*map(parsed, SETTINGS, cells))


def parsed(column: str, cell: str) -> Any:
    """Read the value of a cell, or raise an `InputError` that names the column."""
    kind, *is_optional = get_args(_COLUMN_TYPES[column]) or [_COLUMN_TYPES[column]]
    if is_optional and not cell:
        return None
    read, expected = _READERS[kind]
    try:
        return read(cell)
    except (ValueError, KeyError):
        raise InputError(f"{column} is {cell[:60]!r}, not {expected}") from None


def _parse_whole(cell: str) -> int:
    # 1.000 may be one or a thousand, and 1.2E+11 has lost digits.
    digits = re.fullmatch(r"(\d{1,15})([.,](0{1,2}|0{4,}))?", cell)
    return int(digits[1] if digits else "")


def _parse_number(cell: str) -> float:
    text = cell.replace(",", ".")
    value = float(text[:-1].strip() + "e-2" if text.endswith("%") else text)
    if not 0 <= value < 1e15:
        raise ValueError
    return value


def _parse_text(cell: str) -> str:
    if not (text := cell.removeprefix("'")) or not text.isprintable():
        raise ValueError
    return text


def _parse_counts(cell: str) -> dict[float, int]:
    pairs = (part.split("x") for part in cell.split())
    return {_parse_number(cost): _parse_whole(shots) for shots, cost in pairs}


_READERS: dict[type, tuple[Callable[[str], object], str]] = {
    int: (_parse_whole, "a whole number in plain digits"),
    float: (_parse_number, "a number"),
    str: (_parse_text, "a line of text"),
    bool: (lambda cell: _FLAGS[cell.lower().removesuffix(".0")], "0 or 1"),
    dict: (_parse_counts, "shots by cost, such as 480x2.0 20x4.0"),
}
