"""What the commands that compare protocols share: choosing several, and a table or a picture."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from locc_analysis.arguments import MAX_DIMENSION, check_dimension
from locc_analysis.cli import options
from locc_analysis.cli.output import print_message, print_table
from locc_analysis.reporting.tables import TABLE_SUFFIXES, Table, check_table_path
from locc_circuits import InputError, Protocol
from locc_circuits.protocols import check_choice, names_a_file

ColumnsOption = Annotated[int, typer.Option(help="For a picture: REVTeX columns to span, 1 or 2.")]

_PICTURE_SUFFIXES = (".pdf", ".svg", ".png")
_DIMENSIONS = re.compile(r"\s*(-?\d{1,18})(?:\s*(?:-|\.\.)\s*(\d{1,18}))?\s*")

_log = logging.getLogger(__name__)


def print_with_caption(table: Table) -> None:
    headings, *rows = table.rows
    print_table(headings, rows)
    print(f"\n{table.caption}")


@contextmanager
def save_afterwards(table: Table, path: Path | None) -> Iterator[None]:
    """Save the table after the block that prints it, even if the reader has closed the pipe."""
    try:
        yield
    finally:
        if path:
            table.save(path)
            print_message(f"wrote {path}")


def check_picture_or_table(path: Path, columns: int) -> bool:
    """Refuse an output that cannot be written, and return whether it is a picture."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        check_table_path(path)
        return False
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(
            f"cannot write {path}: a plot's name must end in .pdf, .svg or .png, and a table's in "
            ".tex, .csv or .md"
        )
    from locc_analysis.plot_style import check_plot_path

    check_plot_path(path, columns)
    return True


def parse_dimensions(texts: Sequence[str], purpose: str) -> list[int]:
    """Read values of d such as `5`, `3-12` and `3,5,8`."""
    found: list[int] = []
    for part in (part for text in texts for part in text.split(",")):
        ends = _DIMENSIONS.fullmatch(part)
        if not ends or not 3 <= int(ends[1]) <= int(ends[2] or ends[1]):
            raise InputError(
                f"-d takes a whole number of at least 3, or a range such as 3-12, not {part!r:.40}"
            )
        check_dimension(last := int(ends[2] or ends[1]), purpose=purpose)
        found += range(int(ends[1]), last + 1)
    return list(dict.fromkeys(found))


def choose_protocols(
    names: Sequence[str],
    dimensions: Sequence[int | None],
    as_printed: bool,
    max_rank: int | None,
    purpose: str,
) -> list[Protocol]:
    """Build each protocol in each of the dimensions where it exists, and load each file once.

    An option applies to the protocols that have it. One that applies to none is refused.
    """
    built_in = [name for name in names if not names_a_file(name, Path())]
    if not built_in:
        return [
            options.choose_protocol(name, dimensions[0], as_printed, max_rank) for name in names
        ]
    for name in built_in:
        check_choice(name, 3)
    printed = _select_by_option(built_in, as_printed=as_printed)
    ranked = _select_by_option(built_in, max_rank=max_rank)
    protocols = []
    for position, d in enumerate(dimensions):
        for name in names:
            if name not in built_in:
                if position == 0:
                    protocols.append(options.choose_protocol(name, None, False, None))
            elif _is_possible(name, d) or not any(_is_possible(name, x) for x in dimensions):
                choice = as_printed and name in printed, max_rank if name in ranked else None
                protocols.append(
                    options.choose_protocol(name, d, *choice, limit=(MAX_DIMENSION, purpose))
                )
    for name in built_in:
        if not all(_is_possible(name, d) for d in dimensions):
            _log.warning("%s is for d = 3 only, and is left out elsewhere", name)
    return protocols


def _select_by_option(names: Sequence[str], **option: Any) -> list[str]:
    if not (having := [name for name in names if _is_possible(name, 3, **option)]):
        check_choice(names[0], 3, **option)
    return having


def _is_possible(name: str, d: int | None, **choice: Any) -> bool:
    try:
        check_choice(name, 3 if d is None else d, **choice)
    except InputError:
        return False
    return True
