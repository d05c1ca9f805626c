"""Presenting what a command did. Results go to stdout, and progress and messages go to stderr.

Users' text is never read as markup.
"""

import json
import logging
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table

from locc_analysis.cli.status import PROGRESS
from locc_circuits.model import ENTROPY_CAVEAT

INTERRUPTED = 130
"""The exit status after Ctrl-C."""

_log = logging.getLogger(__name__)


def select_fields(result: object, names: str) -> dict[str, object]:
    """Return the attributes of a result that `names` lists, with spaces between them."""
    return {name: getattr(result, name) for name in names.split()}


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, allow_nan=False))


def print_message(text: str) -> None:
    print(text, file=sys.stderr)


def print_values(values: Mapping[str, float | str | None]) -> None:
    """Print a line for each title whose value is not None. A number gets six decimals."""
    shown = {title: value for title, value in values.items() if value is not None}
    width = max(map(len, shown))
    for title, value in shown.items():
        print(f"{title:{width}}  {value if isinstance(value, str) else format(value, '.6f')}")


def print_entropy_caveat(before: str = "", after: str = "") -> None:
    """Say that a partly entangled pair is counted by its entropy."""
    print(before + ENTROPY_CAVEAT + after)


def rounded_up(upper_bound: float) -> str:
    """Write an upper bound with six decimals, so that it is still a bound."""
    return f"{math.ceil(upper_bound * 1e6) / 1e6:.6f}"


def round_down(lower_bound: float) -> str:
    """Write a lower bound with six decimals, so that it is still one but for its last bits."""
    return f"{math.floor(round(lower_bound * 1e6, 6)) / 1e6:.6f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    width = None if sys.stdout.isatty() else 200  # a pipe has no edge to wrap at
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `report(done, total)`: a bar on a terminal, else a line now and then on long runs."""
    if not sys.stderr.isatty():
        yield _make_line_reporter(unit)
        return
    columns = (BarColumn(), MofNCompleteColumn(), TextColumn(unit), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(unit, total=None)

        def report(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            _log.info("")  # the bar speaks for this stage

        yield report


@contextmanager
def search_progress(
    budget: float, describe: Callable[[float, float], str | None]
) -> Iterator[Callable[[float, float], None]]:
    """Yield `report(seconds, best)`, which shows the time used and any line from `describe`."""
    with progress_bar("seconds") as bar:

        def report(seconds: float, best: float) -> None:
            if line := describe(seconds, best):
                print_message(line)
            if math.isfinite(budget):
                bar(int(min(seconds, budget)), math.ceil(budget))

        yield report


def _make_line_reporter(unit: str) -> Callable[[int, int], None]:
    started = time.monotonic()
    done_at_start: int | None = None

    def report(done: int, total: int) -> None:
        nonlocal done_at_start, started
        now, line = time.monotonic(), f"{done}/{total} {unit}"
        if done_at_start is None:  # a resumed run does not begin at zero
            done_at_start, started = done, now
        elif done > done_at_start:
            left = (now - started) * (total - done) / (done - done_at_start)
            line += f", about {left:.0f} s left"
        _log.info(line, extra=PROGRESS)

    return report
