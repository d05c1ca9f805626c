"""Reading a run file: its keys and the type of each value. docs/sweeps.md describes it."""

import math
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from os import PathLike as OsPath
from typing import Any

from locc_analysis.arguments import MAX_SHOTS
from locc_analysis.running.sampling import Noise
from locc_analysis.running.sweeps.experiment import SETTING_TYPES
from locc_circuits import InputError, Protocol
from locc_circuits.compiler import check_encoding
from locc_circuits.errors import unknown
from locc_circuits.files import MEBIBYTE, PathLike, check_format_version, read_text

VERSION = 1
MAX_POINTS = 100_000
MAX_SEED = 2**32 - 1  # a spreadsheet rounds numbers of twelve digits or more

_DEFAULT_SHOTS = 2000
_DEFAULT_SHOTS_FOR_A_WIDTH = 1_000_000
_DIGITS_IN_A_RANGE = 6  # as many as a spreadsheet keeps


@dataclass(frozen=True)
class Goal:
    """When a point is done: at `shots`, or sooner if its success interval is within `width`."""

    shots: int = _DEFAULT_SHOTS
    width: float | None = None
    batch_shots: int = 500
    seed: int = 0


@dataclass(frozen=True)
class RunGrid:
    """The values of each axis that one `[[grid]]` table gives."""

    axes: Mapping[str, list[Any]]
    goal: Goal


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path, limit=MEBIBYTE)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has a value that is too long or nested too deeply") from None


def read_grids(run: Mapping[str, Any]) -> list[RunGrid]:
    """Read a run's grids, each of which inherits the keys at the top. With none, the top is one."""
    check_format_version("run", _read_whole("version", run.get("version", VERSION), 1), VERSION)
    tables = run.get("grid", {})
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError("grid must be one or more tables, each headed [[grid]]")
    shared = _check_table(run, also=("version", "grid"))
    grids = [_make_grid(shared | _check_table(table)) for table in tables]
    points = sum(math.prod(map(len, grid.axes.values())) for grid in grids)
    if points > MAX_POINTS:
        raise InputError(f"the grid has {points:,} points; the limit is {MAX_POINTS:,}")
    return grids


def _make_grid(table: dict[str, Any]) -> RunGrid:
    if "protocols" not in table:
        raise InputError('no protocols are given; add a line such as protocols = ["thm2"]')
    goal = Goal(**{key: value for key, value in table.items() if key in _GOAL})
    if goal.width is not None and "shots" not in table:
        goal = replace(goal, shots=_DEFAULT_SHOTS_FOR_A_WIDTH)
    return RunGrid({key: value for key, value in table.items() if key in _AXES}, goal)


def _check_table(table: object, also: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"a grid must be a table, headed [[grid]], not {table!r:.40}")
    checked = {}
    for key, value in table.items():
        if key in _GOAL:
            checked[key] = _GOAL[key](key, value)
        elif key in _AXES:
            checked[key] = [_AXES[key](key, each) for each in _list_values(key, value)]
        elif key == "version" and not also:
            raise InputError("version belongs at the top of the file, before any [[grid]]")
        elif key not in also:
            raise unknown("key", str(key), (*_AXES, *_GOAL, *also))
    return checked


def _list_values(key: str, given: object) -> list[Any]:
    if isinstance(given, Mapping) and _AXES[key] in (_read_probability, _read_nanoseconds):
        return _expand_range(key, given)
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    values = [each for each, _ in zip(given, range(MAX_POINTS + 1), strict=False)]
    if not values:
        raise InputError(f"{key} is an empty list")
    return values


def _expand_range(key: str, table: Mapping[str, Any]) -> list[float]:
    names = ("from", "to", "count", "log")
    for name in table:
        if name not in names:
            raise unknown(f"key of {key}'s range", str(name), names)
    if missing := [name for name in names[:3] if name not in table]:
        raise InputError(f"{key}'s range needs {missing[0]!r}: {{from = 0, to = 1, count = 5}}")
    first, last = _AXES[key](key, table["from"]), _AXES[key](key, table["to"])
    count = _read_whole(f"{key}'s count", table["count"], 2, MAX_POINTS)
    shares = [step / (count - 1) for step in range(count)]
    if not _read_flag(f"{key}'s log", table.get("log", False)):
        values = [first * (1 - share) + last * share for share in shares]
    elif first and last:
        values = [first ** (1 - share) * last**share for share in shares]
    else:
        raise InputError(f"{key}'s range is logarithmic, so it cannot reach 0")
    rounded = [float(f"{value:.{_DIGITS_IN_A_RANGE}g}") for value in values]
    if len(set(rounded)) < count:
        raise InputError(f"{key}'s range has steps finer than {_DIGITS_IN_A_RANGE} digits")
    return rounded


def _read_whole(key: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, float) and value.is_integer():  # 1e4
        value = int(value)
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        allowed = f"from {least} up" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{key} must be a whole number {allowed}, not {value!r:.40}")
    return int(value)


def _read_probability(key: str, value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value <= 1:
        raise InputError(f"{key} must be a number from 0 to 1, such as 0.05, not {value!r:.40}")
    return abs(float(value))  # -0.0 is 0.0


def _read_nanoseconds(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{key} must be a number of nanoseconds, such as 600, not {value!r:.40}")
    return abs(Noise(latency=float(value)).latency)  # which checks its range


def _read_width(key: str, value: Any) -> float:
    if not (width := _read_probability(key, value)):
        raise InputError(f"{key} must be more than 0")
    return width


def _read_flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, without quotes, not {value!r:.40}")
    return value


def _read_name(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise InputError(f"{key} takes names in quotes, not {value!r:.40}")
    return str(value)


def _read_encoding(key: str, value: Any) -> str:
    check_encoding(name := _read_name(key, value))
    return name


def _read_protocol(key: str, value: Any) -> str | OsPath[str] | Protocol:
    return value if isinstance(value, Protocol | OsPath) else _read_name(key, value)


_Check = Callable[[str, Any], Any]


def _allow_unset(check: _Check) -> _Check:
    """Extend a check to take `false` for no value, since TOML has no null."""
    return lambda key, value: None if value is None or value is False else check(key, value)


_CHECKS_BY_TYPE: dict[Any, _Check] = {
    bool: _read_flag,
    float: _read_probability,
    str | None: _allow_unset(_read_name),
}
_SET_BY_THE_PROTOCOL = ("protocol", "protocol_hash", "task")
_OWN_CHECKS: dict[str, _Check] = {
    "d": lambda key, value: _read_whole(key, value, 3),
    "max_rank": _allow_unset(lambda key, value: _read_whole(key, value, 2)),
    "latency": _read_nanoseconds,
    "encoding": _read_encoding,
}
_AXES: dict[str, _Check] = {"protocols": _read_protocol} | {
    name: _OWN_CHECKS.get(name) or _CHECKS_BY_TYPE[kind]
    for name, kind in SETTING_TYPES.items()
    if name not in _SET_BY_THE_PROTOCOL
}
_GOAL: dict[str, _Check] = {
    "shots": lambda key, value: _read_whole(key, value, 1, MAX_SHOTS),
    "width": _allow_unset(_read_width),
    "batch_shots": lambda key, value: _read_whole(key, value, 1, MAX_SHOTS),
    "seed": lambda key, value: _read_whole(key, value, 0, MAX_SEED),
}
