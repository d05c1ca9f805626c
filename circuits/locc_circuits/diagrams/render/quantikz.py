"""A wire diagram as quantikz source: a table of gates, which TeX lays out and an author can edit.

Every stretch of wire is spelt out, as quantikz 0.9 needs. The automatic wires of quantikz2 are
switched off, so the same source serves both.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Gate,
    Item,
    Lane,
    Open,
    Panel,
    Segment,
    key_entries,
    split_into_lines,
    ties,
)
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.style import COLUMN_WIDTHS, FLOAT_HEIGHTS
from locc_circuits.diagrams.layout.pages import PART_NOTE, mark_part
from locc_circuits.diagrams.layout.wire_sizes import shorten_label, title_width, wire_name
from locc_circuits.notation import (
    Label,
    bold,
    latex,
    latex_maths,
    latex_text,
    maths,
    words,
    wrap_latex,
)

_PREAMBLE = (
    r"\usepackage{amsmath,amssymb,tikz}",
    r"\usetikzlibrary{decorations.markings,quantikz} % or quantikz2",
)
_COLUMN_GAP = 5
_WIRE_PITCH, _LINE_PITCH = 19, 10
"""The distance in points from a wire to the next row, and from a bit's wire or a note."""
_STYLES = (
    f"locc/.style={{column sep={_COLUMN_GAP}pt, row sep={{{_WIRE_PITCH}pt,between origins}}}}",
    "meter/.append style={minimum width=20pt, minimum height=15pt}",
    "measurement/.style={rounded corners=2pt, fill=black!12}",
    "entangled/.style={decorate, decoration={snake, amplitude=1.4pt, segment length=5pt}}",
    "message/.style={draw=none, postaction={decorate, decoration={markings, mark=at position "
    r"-0.1pt with {\fill (0,0) -- (-4pt,3pt) -- (-4pt,-3pt) -- cycle;}}}}",
    "bit/.style={circle, draw, thin, fill=#1, inner sep=0, minimum size=4pt}",
    "frame/.style={dashed, inner xsep=-2pt, inner ysep=#1}",
)
_MACROS = (
    r"\def\dial{\mathord{\rlap{$\frown$}{\nearrow}}}",
    # The double lines of quantikz2 are so close that they run together on a screen.
    r"\def\cw{\arrow[arrows, yshift=1.2pt]{l}\arrow[arrows, yshift=-1.2pt]{l}}",
    r"\def\cwire#1{\arrow[arrows, xshift=1.2pt]{#1}\arrow[arrows, xshift=-1.2pt]{#1}}",
)
_MARKS = {
    "dot": r"\control{}",
    "open dot": r"\ocontrol{}",
    "plus": r"\targ{}",
    "cross": r"\targX{}",
    "meter": r"\meter{}",
}
_MARKS_ON_BITS = {"dot": "|[bit=black]|", "open dot": "|[bit=white]|", "record": ""}
_SAMPLES = {
    **{"unitary": "white box", "measure": r"$\dial$", "meter": "meter"},
    **{"dot": r"$\bullet$", "open dot": r"$\circ$", "plus": r"$\oplus$", "cross": r"$\times$"},
    **{"entangled": "wavy line", "message": "double line", "frame": "dashed frame"},
    "record": r"$\blacktriangledown$",
}
# What quantikz takes, in points, for a mark, for a meter and for the padding of a box.
_MARK_WIDTH, _METER_WIDTH, _BOX_PADDING, _DIAL_WIDTH = 12.0, 21.0, 9.0, 10.0
_MARGIN_PADDING, _DOTS_WIDTH = 26.0, 14.0
"""For the braces and gaps on the left, and for the dots at the end of a line that goes on."""
_TITLE_HEIGHT = 14
_TABLE_MARGIN = 22.0
"""The height of a table beyond the distance between its first and last rows."""


class _Strip(NamedTuple):
    """Source that no page break may part, and a height in points that it stays within."""

    lines: list[str]
    height: float


class QuantikzFigure:
    """One `quantikz` environment for each line of the figure, dealt into pages for floats."""

    def __init__(self, panels: Sequence[Panel], notes: Sequence[str], columns: int) -> None:
        self._panels, self._notes, self._columns = panels, notes, columns

    @cached_property
    def _footer(self) -> _Strip:
        return _write_footer(self._panels, self._notes, COLUMN_WIDTHS[self._columns])

    @cached_property
    def _pages(self) -> list[list[_Strip]]:
        width = COLUMN_WIDTHS[self._columns]
        strips = [strip for panel in self._panels for strip in _write_strips(panel, width)]
        room = FLOAT_HEIGHTS[self._columns] - self._footer.height
        if sum(strip.height for strip in strips) > room:
            room -= PART_NOTE
        pages: list[list[_Strip]] = [[]]
        for strip in strips:
            if pages[-1] and sum(x.height for x in (*pages[-1], strip)) > room:
                pages.append([])
            pages[-1].append(strip)
        return pages

    @property
    def page_heights(self) -> list[float]:
        footer = self._footer.height + (PART_NOTE if len(self._pages) > 1 else 0)
        return [footer + sum(strip.height for strip in page) for page in self._pages]

    def source(self, caption: Sequence[str], *, fragment: bool, page: int | None) -> str:
        """Write one page, or else all lines in a row, between which TeX can break pages."""
        pages = self._pages if page is None else [self._pages[int(page) - 1]]
        body = [*caption, r"\begingroup\scriptsize\raggedright\setlength{\parindent}{0pt}"]
        body += [*_MACROS, r"\tikzset{", *(f"  {style}," for style in _STYLES), "}"]
        body += (line for strips in pages for strip in strips for line in strip.lines)
        body += self._footer.lines
        body += mark_part(int(page), len(self._pages)) if page else []
        layout = rf"\usepackage[textwidth={COLUMN_WIDTHS[2]:.1f}bp, vmargin=2cm]{{geometry}}"
        opening = (r"\documentclass{article}", layout, r"\pagestyle{empty}")
        return wrap_latex([*body, r"\par\endgroup"], _PREAMBLE, fragment=fragment, opening=opening)


def _write_strips(panel: Panel, width: float) -> Iterator[_Strip]:
    for number, table in enumerate(_split_into_tables(panel, width)):
        title = words("continued") if number else fonts.fit_label(panel.title, width)
        lines = [rf"{latex(title)}\par\nopagebreak"] if title else []
        options = f"thin lines, locc, wire types/.try={{{','.join('n' * table.row_count)}}}"
        lines += [rf"\begin{{quantikz}}[{options}]", *table.rows(), r"\end{quantikz}\par\medskip"]
        yield _Strip(lines, table.height + (_LINE_PITCH if title else 0))


def _write_footer(panels: Sequence[Panel], notes: Sequence[str], width: float) -> _Strip:
    entries = [
        (f"{_SAMPLES[sample]}: " if sample else "", meaning)
        for sample, meaning in key_entries(panels)
    ]
    key = "; ".join(sample + latex(meaning) for sample, meaning in entries)
    lengths = [
        sum(fonts.measure_label(words(f"{sample}; ") + meaning) for sample, meaning in entries)
    ]
    lengths += (fonts.measure_label(words(note)) for note in notes)
    height = _LINE_PITCH * sum(math.ceil(length / width) for length in lengths)
    return _Strip([rf"{text}\par" for text in (key, *map(latex_text, notes))], height)


def _split_into_tables(panel: Panel, width: float) -> Iterator["_GateTable"]:
    names = [name for _, name in panel.inputs] + [n for c in panel.columns for _, n in c.starts]
    margin = fonts.widest([bold(lane.holder) for lane in panel.lanes])
    margin += fonts.widest([words("bits"), *map(wire_name, names)]) + _MARGIN_PADDING
    room = width - margin - 2 * _COLUMN_GAP * panel.depth
    widths = list(map(_width, panel.items))
    if sum(widths) > room:
        room -= _DOTS_WIDTH
    for segment in split_into_lines(panel, widths, room, title_width):
        yield _GateTable(panel, segment, room - sum(widths[position] for position in segment.span))


def _width(item: Item) -> float:
    if not isinstance(item, Column):
        return _COLUMN_GAP + 0.5
    faces = [_MARK_WIDTH, *(fonts.measure_label(shorten_label(note)) for note in item.notes)]
    for gate in item.gates:
        dial = _DIAL_WIDTH if gate.kind == "measure" else 0
        box = fonts.measure_label(_face(gate)) + _BOX_PADDING + dial
        faces.append(_METER_WIDTH if gate.kind == "meter" else box)
    names = fonts.widest([wire_name(name) for _, name in item.starts])
    return max(faces) + _COLUMN_GAP + (names + _COLUMN_GAP + 2 if names else 0)


def _face(gate: Gate) -> Label:
    return shorten_label(gate.label) + (maths("(") + gate.angle + maths(")") if gate.angle else ())


def _find_messages(panel: Panel) -> dict[int, tuple[bool, bool]]:
    """For each step that uses the classical wire, say whether it sends and whether it takes."""
    columns = [(p, item) for p, item in enumerate(panel.items) if isinstance(item, Column)]
    senders = {p for (p, _), (_, following) in pairwise(columns) if following.awaits}
    uses = {p: (c.reports or p in senders, c.informed or c.awaits) for p, c in columns if c.gates}
    return {position: use for position, use in uses.items() if any(use)}


class _GateTable:
    """One line of a panel: a row for each wire, then the classical wire, then the notes."""

    def __init__(self, panel: Panel, segment: Segment, slack: float) -> None:
        items = [(position, panel.items[position]) for position in segment.span]
        steps = [item for _, item in items if isinstance(item, Column)]
        lanes = {*segment.live, *(lane for step in steps for lane, _ in step.starts)}
        self._row = {lane: row for row, lane in enumerate(sorted(lanes))}
        self._messages = _find_messages(panel)
        self._classical_row = len(self._row)
        self._first_note = self._classical_row + bool(self._messages)
        self._live, self._slack = set(segment.live), slack
        self._columns: list[dict[int, str]] = []
        self._gaps: dict[int, float] = {}
        self._frames: list[tuple[Label, int, int]] = []
        """The open frames: each one's title, first column, and how many lie nested in it."""
        self._x: list[float] = [0.0]
        """The estimated left edge of each column, and the right edge of the last."""
        self.row_count = self._first_note + max((len(step.notes) for step in steps), default=0)
        self._first_close = sum(not lane.is_classical for lane in self._row)
        """The first of the rows that stand closer together."""
        self._frame_depth = 0
        self._add_margin(segment)
        for frame in segment.frames:
            self._add(Open(frame.title + words(" (continued)")), segment.span.start)
        for position, item in items:
            self._add(item, position)
        while self._frames:
            self._add(Close(), segment.span.stop)
        last = self._add_wires(segment.span.stop, 0)
        if not segment.is_last:
            self._columns.append(dict.fromkeys(last, r"\cdots"))

    @property
    def height(self) -> float:
        close = self.row_count - self._first_close
        frames = max(0, 2 * _TITLE_HEIGHT * self._frame_depth - _TITLE_HEIGHT // 2)
        wires = _WIRE_PITCH * (self._first_close if close else self._first_close - 1)
        return wires + _LINE_PITCH * max(close - 1, 0) + frames + _TABLE_MARGIN

    def rows(self) -> Iterator[str]:
        for row in range(self.row_count):
            cells = [column.get(row, "").strip() for column in self._columns]
            gaps = self._gaps if row == 0 else {}  # TikZ takes the columns' gaps from one row
            signs = [f"&[{gaps[i]:.0f}pt]" if i in gaps else "&" for i in range(1, len(cells))]
            end = r"\\" + (f"[{_LINE_PITCH - _WIRE_PITCH}pt]" if row >= self._first_close else "")
            parts = [cells[0], *(x for pair in zip(signs, cells[1:], strict=True) for x in pair)]
            yield "  " + " ".join(filter(None, [*parts, end if row < self.row_count - 1 else ""]))

    def _add_margin(self, segment: Segment) -> None:
        parties, names = {}, {self._row[lane]: _write_name(n) for lane, n in segment.live.items()}
        for holder, lanes in groupby(self._row, lambda lane: lane.holder):
            rows = [self._row[lane] for lane in lanes]
            span = f"[wires={len(rows)}]" if len(rows) > 1 else ""
            parties[rows[0]] = rf"\lstick{span}{{{latex(bold(holder))}}}"
        if self._messages:
            names[self._classical_row] = _write_name(words("bits"))
        self._columns += [parties, names]
        self._x += [0.0, 0.0]

    def _add_wires(self, position: int, width: float) -> dict[int, str]:
        """Add a new column, with the wires that run into it."""
        cells = {self._row[lane]: r"\cw" if lane.is_classical else r"\qw" for lane in self._live}
        if self._messages and position <= max(self._messages):
            cells[self._classical_row] = r"\cw"
        self._columns.append(cells)
        self._x.append(self._x[-1] + width)
        return cells

    def _add(self, item: Item, position: int) -> None:
        if isinstance(item, Column):
            self._add_step(item, position)
            return
        self._add_wires(position, _COLUMN_GAP)
        if isinstance(item, Open):
            self._frames.append((item.title, len(self._columns) - 1, 0))
            self._frame_depth = max(self._frame_depth, len(self._frames))
        else:
            self._close_frame()

    def _close_frame(self) -> None:
        """Close a frame. It widens for its title while there is room, and then cuts the title."""
        title, first, nested = self._frames.pop()
        if self._frames:
            self._frames[-1] = (*self._frames[-1][:2], max(self._frames[-1][2], nested + 1))
        missing = fonts.measure_label(title) + 4 - (self._x[-1] - self._x[first])
        if (extra := min(missing, self._slack)) >= 1:
            self._gaps[len(self._columns) - 1] = extra
            self._slack -= extra
            self._x[-1] += extra
        title = fonts.fit_label(title, self._x[-1] - self._x[first] + 1)
        options = (
            f"wires={self.row_count}, steps={len(self._columns) - first}, "
            f"style={{frame={3 + nested * _TITLE_HEIGHT}pt}}"
        )
        top = self._columns[first]
        top[0] = top.get(0, "") + rf" \gategroup[{options}]{{{latex(title)}}}"

    def _add_step(self, column: Column, position: int) -> None:
        if column.starts:
            self._add_wires(position, 0).update(
                {self._row[x]: _write_name(n) for x, n in column.starts}
            )
            self._live.update(dict(column.starts))
        cells = self._add_wires(position, _width(column))
        for gate in column.gates:
            self._add_gate(gate, cells)
        for upper, lower, tie in ties(column):
            above, below = self._row[upper.lanes[-1]], self._row[lower.lanes[0]]
            cells[above] += " " + _write_tie(tie, below - above)
            if tie == "message" and (column.informed or lower.lanes <= column.gates[0].lanes):
                cells[below] += " " + _arrowhead(above - below)
            elif tie == "message" or lower.kind == "record":
                cells[above] += " " + _arrowhead(below - above)
        if position in self._messages:
            sends, takes = self._messages[position]
            lowest = max(self._row[gate.lanes[-1]] for gate in column.gates)
            down, wire = self._classical_row - lowest, cells.get(self._classical_row, "")
            cells[lowest] += f" {_write_tie('bits', down)} " + (_arrowhead(down) if sends else "")
            arrow = _arrowhead(-down) if takes else ""
            cells[self._classical_row] = f"|[bit=black]| {wire} {arrow}"
        for line, note in enumerate(column.notes):
            cells[self._first_note + line] = _write_cell(shorten_label(note))
        self._live.difference_update(column.ends)

    def _add_gate(self, gate: Gate, cells: dict[int, str]) -> None:
        """Put a gate in its cells. Where it skips a wire it is two boxes, joined."""
        top, bottom = self._row[gate.lanes[0]], self._row[gate.lanes[-1]]
        if gate.lanes[0].is_classical or gate.kind in _MARKS:
            marks = _MARKS_ON_BITS if gate.lanes[0].is_classical else _MARKS
            cells[top] = f"{marks[gate.kind]} {cells.get(top, '')}"
            return
        covered = [lane for lane in self._row if top <= self._row[lane] <= bottom]
        boxes = [
            list(lanes)
            for skipped, lanes in groupby(
                covered, lambda x: x in self._live and x not in gate.lanes
            )
            if not skipped
        ]
        boxes = [box for box in boxes if not set(box).isdisjoint(gate.lanes)]
        for box in boxes:
            cells[self._row[box[0]]] = (
                f"{self._write_box(gate, box)} {cells.get(self._row[box[0]], '')}"
            )
        for upper, lower in pairwise(boxes):
            above = self._row[upper[-1]]
            cells[above] += " " + _write_tie("control", self._row[lower[0]] - above)

    def _write_box(self, gate: Gate, lanes: Sequence[Lane]) -> str:
        absent = [str(n) for n, lane in enumerate(lanes, start=1) if lane not in self._live]
        options = [f"wires={len(lanes)}"] if len(lanes) > 1 else []
        options += [f"nwires={{{','.join(absent)}}}"] if absent else []
        options += ["style=measurement"] if gate.kind == "measure" else []
        given = f"[{', '.join(options)}]" if options else ""
        dial = r"\dial\," if gate.kind == "measure" else ""
        return rf"\gate{given}{{{dial}{_write_cell(_face(gate))}}}"


def _write_cell(label: Label) -> str:
    source = latex_maths(label)
    # In a TikZ matrix, a bar at the start of a cell opens options.
    return "{}" + source if source.startswith("|") else source


def _write_name(name: Label) -> str:
    return _write_cell(wire_name(name)) + r"\,"


def _arrowhead(rows: int) -> str:
    """Mark where a message ends, this many rows down, or up if the number is negative."""
    return rf"\arrow[arrows, message]{{{'d' * rows or 'u' * -rows}}}"


def _write_tie(kind: str, rows: int) -> str:
    if kind == "entangled":
        return rf"\arrow[arrows, entangled]{{{'d' * rows}}}"
    return rf"\vqw{{{rows}}}" if kind == "control" else rf"\cwire{{{'d' * rows}}}"
