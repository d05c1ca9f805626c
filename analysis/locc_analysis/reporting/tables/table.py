"""A table whose cells are ready to print, and its three file formats."""

import csv
import io
import logging
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from locc_circuits import InputError
from locc_circuits.files import PathLike, check_writable, write_file

TABLE_SUFFIXES = (".tex", ".csv", ".md")
TABLE_VERSION = 1

# For guessing a table's width in REVTeX, in TeX points: a character at 9 pt, the gap between two
# columns, a column of text and the page.
_CHARACTER_WIDTH, _GAP, _COLUMN_WIDTH, _PAGE_WIDTH = 4.4, 8, 246, 510
_COMMENT_WIDTH = 96
_BYTES_IN_A_HEADER = 8192
_UPB = re.compile(r"\bU\\?_(\d+)\b")  # the name of a built-in set, after escaping

_log = logging.getLogger(__name__)


class TableColumn(NamedTuple):
    """One column of a table.

    Attributes:
        key: its name in a CSV file.
        heading: its name in print. A line break splits it into two lines in LaTeX.
        cells: one for each row.
        is_text: whether the cells are words, which may be the user's, and not numbers.
        intervals: the lower and the upper end for each cell, if the cells are estimates.
        is_printed: false if the caption says it all. A CSV file has the column all the same.
    """

    key: str
    heading: str
    cells: Sequence[str]
    is_text: bool = False
    intervals: Sequence[tuple[str, str]] = ()
    is_printed: bool = True


@dataclass(frozen=True)
class Table:
    """What `results_table` and `resources_table` return. It shows itself in Jupyter.

    Attributes:
        columns: each with its `key`, `heading` and rounded `cells`.
        caption: says what the numbers are, and whether they are sampled or exact.
    """

    columns: tuple[TableColumn, ...]
    caption: str

    @property
    def rows(self) -> list[list[str]]:
        """The headings and then each row, as plain text."""
        columns = self._printed_columns()
        headings = [" ".join(column.heading.split()) for column in columns]
        return [headings, *map(list, zip(*(column.cells for column in columns), strict=True))]

    def to_latex(self) -> str:
        """Write a `tabular` that needs only amsmath and amssymb, with the caption in a comment."""
        columns = self._printed_columns()
        headings = [("\n" + column.heading).split("\n")[-2:] for column in columns]
        head = [line for line in zip(*headings, strict=True) if any(line)]
        caption = textwrap.wrap(
            rf"\caption{{{_escape_latex(self.caption)}}}",
            _COMMENT_WIDTH,
            break_long_words=False,
            break_on_hyphens=False,
        )
        alignment = r"@{\hspace{8pt}}".join("l" if each.is_text else "c" for each in columns)
        lines = [
            f"% For a {'table' if self._guess_width() <= _COLUMN_WIDTH else 'table*'} environment.",
            *(f"% {line}" for line in caption),
            rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
            r"\hline\hline",
            *map(_latex_row, head),
            r"\hline",
            *map(_latex_row, self.rows[1:]),
            r"\hline\hline",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def to_markdown(self) -> str:
        """Write a pipe table, with the caption below it."""
        headings, *rows = ([_escape_markdown(cell) for cell in row] for row in self.rows)
        rule = ["---" if column.is_text else "---:" for column in self._printed_columns()]
        lines = (f"| {' | '.join(row)} |\n" for row in (headings, rule, *rows))
        return f"{''.join(lines)}\n{_escape_markdown(self.caption)}\n"

    def to_csv(self) -> str:
        """Write every column, with the ends of an interval in `KEY_low` and `KEY_high`."""
        columns: dict[str, Sequence[str]] = {}
        for key, _, cells, is_text, intervals, _ in self.columns:
            columns[key] = list(map(_escape_spreadsheet, cells)) if is_text else cells
            if intervals:
                columns[f"{key}_low"], columns[f"{key}_high"] = zip(*intervals, strict=True)
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*columns, "table_version"])
        writer.writerows([*row, TABLE_VERSION] for row in zip(*columns.values(), strict=True))
        return text.getvalue()

    def save(self, path: PathLike) -> None:
        """Write the table as `.tex`, `.csv` or `.md`. Warn if LaTeX's will not fit a column.

        Raises:
            InputError: for another suffix, a path that cannot be written, or a sweep's results.
        """
        check_table_path(path)
        suffix = Path(path).suffix.lower()
        writers = {".tex": self.to_latex, ".csv": self.to_csv, ".md": self.to_markdown}
        write_file(path, writers[suffix]())
        if suffix == ".tex" and (width := self._guess_width()) > _COLUMN_WIDTH:
            mend = (
                "put it in a table*" if width <= _PAGE_WIDTH else "it needs a page turned sideways"
            )
            _log.warning(
                "%s is about %d pt wide, too wide for one REVTeX column: %s", path, width, mend
            )

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _printed_columns(self) -> list[TableColumn]:
        """List the printed columns, with one more for each interval that is not a point."""
        printed = []
        for column in (column for column in self.columns if column.is_printed):
            printed.append(column)
            if any(low != high for low, high in column.intervals):
                ranges = [
                    f"[{low}, {high}]" if low != high else "" for low, high in column.intervals
                ]
                printed.append(TableColumn("", "95%\ninterval", ranges))
        return printed

    def _guess_width(self) -> float:
        columns = self._printed_columns()
        longest = (max(map(len, [*each.heading.split("\n"), *each.cells])) for each in columns)
        return _CHARACTER_WIDTH * sum(longest) + _GAP * (len(columns) - 1)


def check_table_path(path: PathLike) -> None:
    """Refuse a path that no table can be written to, or where it would replace a sweep's shots."""
    target = Path(path)
    if target.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"cannot write {path}: a table's name must end in .tex, .csv or .md")
    check_writable(path)
    if target.is_file():
        with target.open("rb") as file:
            start = file.read(_BYTES_IN_A_HEADER).replace(b"\0", b"").lower()  # UTF-16 too
        if re.search(rb"first[_ ]shot", start) and re.search(rb"format[_ ]version", start):
            raise InputError(
                f"{path} holds a sweep's results, which the table would replace; use another name"
            )


def _escape_latex(text: str) -> str:
    from locc_circuits.notation import latex_text

    return _UPB.sub(r"$U_{\1}$", latex_text(text))


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(map(_escape_latex, cells)) + r" \\"


def _escape_markdown(text: str) -> str:
    """Escape what could be markup. An underscore inside a word is not, and nor is an interval."""
    line = " ".join(text.split())
    if re.fullmatch(r"\[[\d., ]+\]", line):
        return line
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)


def _escape_spreadsheet(text: str) -> str:
    """Add the apostrophe that keeps =A1 from running and 1-2 from being a date."""
    return text if not text or text[0].isalpha() else f"'{text}"
