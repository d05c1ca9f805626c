"""A wire diagram as quantikz source: a table of gates, which TeX lays out and an author can edit.

It is written for `\\usetikzlibrary{quantikz}`, in which every stretch of wire is spelt out.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Gate,
    Item,
    Lane,
    Open,
    Panel,
    Segment,
    segments,
)
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.style import COLUMN_WIDTHS
from locc_circuits.diagrams.layout.wire_sizes import short, title_width, wire_name
from locc_circuits.notation import (
    Label,
    latex,
    latex_maths,
    latex_text,
    party_label,
    words,
    wrap_latex,
)

_PREAMBLE = (r"\usepackage{amsmath,amssymb,tikz}", r"\usetikzlibrary{quantikz}")
_COLUMN_GAP = 5
_STYLES = (
    f"locc/.style={{thin lines, column sep={_COLUMN_GAP}pt, row sep={{19pt,between origins}}}}",
    "measurement/.style={rounded corners=2pt, fill=black!12}",
    "entangled/.style={decorate, decoration={snake, amplitude=1.4pt, segment length=5pt}}",
    "frame/.style={dashed, inner xsep=-2pt, inner ysep=#1}",
)
_MARKS = {
    "dot": r"\control{}",
    "open dot": r"\ocontrol{}",
    "plus": r"\targ{}",
    "cross": r"\targX{}",
    "meter": r"\meter[minimum width=20pt, minimum height=15pt]{}",
}
# What quantikz takes, in points, for a mark, for a meter and for the padding of a box.
_MARK_WIDTH, _METER_WIDTH, _BOX_PADDING = 12.0, 21.0, 9.0
_TITLE_HEIGHT = 14


def quantikz_source(
    panels: Sequence[Panel], notes: Sequence[str], width: float, *, fragment: bool
) -> str:
    """One `quantikz` environment for each line of the figure. Pages can break between them."""
    body = [r"\begingroup\scriptsize\raggedright\setlength{\parindent}{0pt}", r"\tikzset{"]
    body += [*(f"  {style}," for style in _STYLES), "}"]
    for panel in panels:
        title = fonts.fitted(panel.title, width)
        body += [rf"{latex(title)}\par\nopagebreak"] * bool(title)
        for table in _tables(panel, width):
            body += [r"\begin{quantikz}[locc]", *table.rows(), r"\end{quantikz}\par\medskip"]
    body += [*(rf"{latex_text(note)}\par" for note in notes), r"\endgroup"]
    page = rf"\usepackage[textwidth={COLUMN_WIDTHS[2]:.1f}bp, vmargin=2cm]{{geometry}}"
    opening = (r"\documentclass{article}", page, r"\pagestyle{empty}")
    return wrap_latex(body, _PREAMBLE, fragment=fragment, opening=opening)


def _tables(panel: Panel, width: float) -> Iterator["_Table"]:
    names = [name for _, name in panel.inputs] + [n for c in panel.columns for _, n in c.starts]
    margin = fonts.widest([party_label(lane.party) for lane in panel.lanes])
    margin += fonts.widest([words("bits"), *map(wire_name, names)]) + 26
    room = width - margin - 2 * _COLUMN_GAP * panel.depth
    widths = list(map(_width, panel.items))
    for segment in segments(panel, widths, room, title_width):
        yield _Table(panel, segment, room - sum(widths[position] for position in segment.span))


def _width(item: Item) -> float:
    if not isinstance(item, Column):
        return _COLUMN_GAP + 0.5
    faces = [_MARK_WIDTH, *(fonts.width(short(note)) for note in item.notes)]
    for gate in item.gates:
        box = fonts.width(short(gate.label)) + _BOX_PADDING
        faces.append(_METER_WIDTH if gate.kind == "meter" else box)
    names = fonts.widest([wire_name(name) for _, name in item.starts])
    return max(faces) + _COLUMN_GAP + (names + _COLUMN_GAP + 2 if names else 0)


def _on_classical_wire(panel: Panel) -> list[int]:
    """The positions of the steps that send or take a message to or from another column."""
    columns = [(p, item) for p, item in enumerate(panel.items) if isinstance(item, Column)]
    senders = {p for (p, _), (_, following) in pairwise(columns) if following.awaits}
    return [
        p for p, c in columns if c.gates and (c.reports or c.informed or c.awaits or p in senders)
    ]


class _Table:
    """One line of a panel: a row for each wire, then the classical wire, then the notes."""

    def __init__(self, panel: Panel, segment: Segment, slack: float) -> None:
        items = [(position, panel.items[position]) for position in segment.span]
        steps = [item for _, item in items if isinstance(item, Column)]
        lanes = {*segment.live, *(lane for step in steps for lane, _ in step.starts)}
        self._row = {lane: row for row, lane in enumerate(sorted(lanes))}
        self._messages = _on_classical_wire(panel)
        self._classical_row = len(self._row)
        self._first_note = self._classical_row + bool(self._messages)
        self._live, self._slack = set(segment.live), slack
        self._columns: list[dict[int, str]] = []
        self._gaps: dict[int, float] = {}
        self._frames: list[tuple[Label, int, int]] = []
        """The open frames: each one's title, first column, and how many lie nested in it."""
        self._x: list[float] = [0.0]
        """The estimated left edge of each column, and the right edge of the last."""
        self._height = self._first_note + max((len(step.notes) for step in steps), default=0)
        self._margin(segment)
        for frame in segment.frames:
            self._add(Open(frame.title + words(" (continued)")), segment.span.start)
        for position, item in items:
            self._add(item, position)
        while self._frames:
            self._add(Close(), segment.span.stop)
        self._wires(segment.span.stop, 0)

    def rows(self) -> Iterator[str]:
        for row in range(self._height):
            cells = [column.get(row, "").strip() for column in self._columns]
            gaps = self._gaps if row == 0 else {}  # TikZ takes the columns' gaps from one row
            signs = [f"&[{gaps[i]:.0f}pt]" if i in gaps else "&" for i in range(1, len(cells))]
            end = r"\\[-9pt]" if row >= self._classical_row else r"\\"
            parts = [cells[0], *(x for pair in zip(signs, cells[1:], strict=True) for x in pair)]
            yield "  " + " ".join(filter(None, [*parts, end * (row < self._height - 1)]))

    def _margin(self, segment: Segment) -> None:
        parties, names = {}, {self._row[lane]: _name(n) for lane, n in segment.live.items()}
        for party, lanes in groupby(self._row, lambda lane: lane.party):
            rows = [self._row[lane] for lane in lanes]
            span = f"[wires={len(rows)}]" * (len(rows) > 1)
            parties[rows[0]] = rf"\lstick{span}{{{latex(party_label(party))}}}"
        if self._messages:
            names[self._classical_row] = _name(words("bits"))
        self._columns += [parties, names]
        self._x += [0.0, 0.0]

    def _wires(self, position: int, width: float) -> dict[int, str]:
        """A new column, with the wires that run into it."""
        cells = {self._row[lane]: r"\qw" for lane in self._live}
        if self._messages and position <= self._messages[-1]:
            cells[self._classical_row] = r"\cw"
        self._columns.append(cells)
        self._x.append(self._x[-1] + width)
        return cells

    def _add(self, item: Item, position: int) -> None:
        if isinstance(item, Column):
            self._step(item, position)
            return
        self._wires(position, _COLUMN_GAP)
        if isinstance(item, Open):
            self._frames.append((item.title, len(self._columns) - 1, 0))
        else:
            self._close_frame()

    def _close_frame(self) -> None:
        """A frame widens for its title while the line has room, and then the title is cut."""
        title, first, nested = self._frames.pop()
        if self._frames:
            self._frames[-1] = (*self._frames[-1][:2], max(self._frames[-1][2], nested + 1))
        missing = fonts.width(title) + 4 - (self._x[-1] - self._x[first])
        if (extra := min(missing, self._slack)) >= 1:
            self._gaps[len(self._columns) - 1] = extra
            self._slack -= extra
            self._x[-1] += extra
        title = fonts.fitted(title, self._x[-1] - self._x[first] + 1)
        options = (
            f"wires={self._height}, steps={len(self._columns) - first}, "
            f"style={{frame={3 + nested * _TITLE_HEIGHT}pt}}"
        )
        top = self._columns[first]
        top[0] = top.get(0, "") + rf" \gategroup[{options}]{{{latex(title)}}}"

    def _step(self, column: Column, position: int) -> None:
        if column.starts:
            self._wires(position, 0).update({self._row[x]: _name(n) for x, n in column.starts})
            self._live.update(dict(column.starts))
        cells = self._wires(position, _width(column))
        extents = sorted(self._gate(gate, cells) for gate in column.gates)
        for (_, above), (below, _) in pairwise(extents if column.tie != "none" else ()):
            cells[above] += " " + _tie(column.tie, below - above)
        if position in self._messages:
            wire = cells.get(self._classical_row, "")
            up = extents[-1][1] - self._classical_row
            cells[self._classical_row] = rf"|[phase]| {wire} \vcw{{{up}}}"
        for line, note in enumerate(column.notes):
            cells[self._first_note + line] = _cell(short(note))
        self._live.difference_update(column.ends)

    def _gate(self, gate: Gate, cells: dict[int, str]) -> tuple[int, int]:
        """Returns its first and last rows. Where it skips a wire it is two boxes, joined."""
        top, bottom = self._row[gate.lanes[0]], self._row[gate.lanes[-1]]
        if gate.kind in _MARKS:
            cells[top] = _MARKS[gate.kind]
            return top, bottom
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
            cells.update(dict.fromkeys((self._row[lane] for lane in box), ""))
            cells[self._row[box[0]]] = self._box(gate, box)
        for upper, lower in pairwise(boxes):
            above = self._row[upper[-1]]
            cells[above] += " " + _tie("control", self._row[lower[0]] - above)
        return top, bottom

    def _box(self, gate: Gate, lanes: Sequence[Lane]) -> str:
        absent = [str(n) for n, lane in enumerate(lanes, start=1) if lane not in self._live]
        options = [f"wires={len(lanes)}"] * (len(lanes) > 1)
        options += [f"nwires={{{','.join(absent)}}}"] * bool(absent)
        options += ["style=measurement"] * (gate.kind == "measure")
        given = f"[{', '.join(options)}]" * bool(options)
        return rf"\gate{given}{{{_cell(short(gate.label))}}}"


def _cell(label: Label) -> str:
    source = latex_maths(label)
    return "{}" * source.startswith("|") + source  # in a TikZ matrix a first bar opens options


def _name(name: Label) -> str:
    return _cell(wire_name(name)) + r"\,"


def _tie(kind: str, rows: int) -> str:
    if kind == "entangled":
        return rf"\arrow[arrows, entangled]{{{'d' * rows}}}"
    return rf"\vqw{{{rows}}}" if kind == "control" else rf"\vcw{{{rows}}}"
