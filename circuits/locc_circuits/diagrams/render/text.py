"""Wire diagrams and trees in box-drawing characters, for the terminal."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from rich.cells import cell_len

from locc_circuits.diagrams.content.tree import DecisionTree
from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Gate,
    Item,
    Lane,
    Panel,
    Segment,
    key_entries,
    split_into_lines,
    ties,
)
from locc_circuits.notation import Label, join_labels, plain

_MARKS = {"dot": "●", "open dot": "○", "plus": "⊕", "cross": "×", "record": "▼"}
_SAMPLES = _MARKS | {"unitary": "[ ]", "measure": "(↗…)", "meter": "(↗)"}
_SAMPLES |= {"entangled": "≀", "message": "║", "frame": "┆"}
_TIES = {"control": "│┼╪", "message": "║╫╬", "bits": "║╫╬", "entangled": "≀≀≀"}
"""The vertical line between two wires, where it crosses one, and where it crosses a bit's."""


def wire_text(panels: Sequence[Panel], width: int) -> str:
    """Write the panels and their legend. Measurements stand in round brackets."""
    blocks = []
    for panel in panels:
        lines = [_SegmentText(panel, segment).text() for segment in _split_panel(panel, width)]
        blocks.append(
            (plain(panel.title) + "\n" if panel.title else "") + "\n\ncontinued\n".join(lines)
        )
    # The entries' own spaces are hidden from the line breaker.
    entries = (f"{_SAMPLES.get(s or '', '')} {plain(x)}".strip() for s, x in key_entries(panels))
    key = textwrap.fill("   ".join(entry.replace(" ", "\0") for entry in entries), width)
    return "\n\n".join([*blocks, key.replace("\0", " ")]).rstrip()


def _split_panel(panel: Panel, width: int) -> Iterator[Segment]:
    names = [name for column in panel.columns for _, name in column.starts]
    room = width - _margin(panel, names + [name for _, name in panel.inputs]) - 1
    return split_into_lines(panel, [_width(item) for item in panel.items], room, lambda _: 0)


def _margin(panel: Panel, names: Sequence[Label]) -> int:
    parties = max(len(lane.holder) for lane in panel.lanes)
    return parties + max((cell_len(plain(name)) for name in names), default=0) + 2


def _face(gate: Gate) -> str:
    if gate.kind in _MARKS:
        return _MARKS[gate.kind]
    label = plain(gate.label) + (f"({plain(gate.angle)})" if gate.angle else "")
    return f"[{label}]" if gate.kind == "unitary" else f"(↗{label})"


def _width(item: Item) -> int:
    if not isinstance(item, Column):
        return 2
    half = max((cell_len(_face(gate)) // 2 for gate in item.gates), default=0)
    names = max((cell_len(plain(name)) + 1 for _, name in item.starts), default=0)
    notes = max((cell_len(plain(note)) for note in item.notes), default=0)
    return max(2 * (half + names) + 1, notes | 1) + 1


class _SegmentText:
    """One line of a panel. Wires take every other row, and the classical wire the one below."""

    def __init__(self, panel: Panel, segment: Segment) -> None:
        self._panel, self._segment = panel, segment
        self._cells: dict[int, dict[int, str]] = {}
        lanes = segment.lanes_of(panel)
        rows = list(accumulate((1 if lane.is_classical else 2 for lane in lanes), initial=0))
        self._y, self._bus = dict(zip(lanes, rows, strict=False)), rows[-1]
        self._left = _margin(panel, list(segment.live.values()))

    def text(self) -> str:
        segment, x = self._segment, self._left
        live, bus = set(segment.live), segment.bus
        frames = [(x, f"… {plain(frame.title)}") for frame in segment.frames]
        titles: list[tuple[int, int, str]] = []
        self._put_names()
        for item in self._panel.items[segment.span.start : segment.span.stop]:
            width = _width(item)
            for lane in live:
                self._put(x, self._y[lane], ("═" if lane.is_classical else "─") * width)
            self._put(x, self._bus, "═" * width if bus else "")
            if isinstance(item, Column):
                bus = self._put_column(item, range(x, x + width), live, bus)
            else:
                self._put_vertical(x, -1, self._bus - 1, "┆┆┆")
                if isinstance(item, Close):
                    start, title = frames.pop()
                    titles.append((start, x, title))
                else:
                    frames.append((x, plain(item.title)))
            x += width
        self._put_titles(titles + [(start, x, title) for start, title in frames[::-1]])
        lines = (self._cells.get(y, {}) for y in range(min(self._cells), max(self._cells) + 1))
        return "\n".join(
            "".join(line.get(x, " ") for x in range(max(line, default=0) + 1)).rstrip()
            for line in lines
        )

    def _put_names(self) -> None:
        for holder, lanes in groupby(self._y, lambda lane: lane.holder):
            self._put(0, self._y[next(lanes)], holder)
        for lane, name in self._segment.live.items():
            self._put(self._left - cell_len(plain(name)) - 1, self._y[lane], plain(name))

    def _put_titles(self, titles: Sequence[tuple[int, int, str]]) -> None:
        """Put each title in the lowest free row above its frame, inner frames first."""
        taken: list[tuple[int, int, int]] = []
        for start, end, title in titles:
            corner = "┐" if len(title) + 3 <= end - start else ""
            text = f"┌ {title} ".ljust(end - start, "┄") + corner
            stop = start + cell_len(text)
            y = (
                min((y for left, right, y in taken if left < stop and start < right), default=-1)
                - 1
            )
            taken.append((start, stop, y))
            self._put(start, y, text)

    def _put_column(self, column: Column, span: range, live: set[Lane], bus: bool) -> bool:
        """Draw a step, update `live`, and say whether the classical wire goes on after it."""
        x = span.start + (len(span) - 1) // 2
        for lane, name in column.starts:
            half = max(cell_len(_face(gate)) for gate in column.gates) // 2
            self._put(span.start, self._y[lane], f"{plain(name)} ".rjust(x - half - span.start))
            self._put(x, self._y[lane], "─" * (span.stop - x))
            live.add(lane)
        for lane in column.ends:
            self._put(x, self._y[lane], " " * (span.stop - x))
            live.discard(lane)
        for upper, lower, tie in ties(column):
            self._put_vertical(
                x, self._y[upper.lanes[-1]] + 1, self._y[lower.lanes[0]] - 1, _TIES[tie]
            )
        for gate in column.gates:
            self._put_vertical(x, self._y[gate.lanes[0]], self._y[gate.lanes[-1]], "┃╂╂")
            for lane in gate.lanes:
                self._put_centred(x, self._y[lane], _face(gate))
        for line, note in enumerate(column.notes):
            self._put_centred(x, self._bus + 1 + line, plain(note))
        if not (column.reports or column.informed):
            return bus
        goes_on = column.reports and any(other.informed for other in self._panel.columns)
        goes_on |= self._panel.qubits and (bus or goes_on)
        lowest = max(self._y[gate.lanes[-1]] for gate in column.gates)
        self._put_vertical(x, lowest + 1, self._bus - 1, _TIES["bits"])
        self._put(x, self._bus, ("═" if goes_on else " ") * (span.stop - x))
        self._put(x, self._bus, ("╩" if bus else "╚") if goes_on else "╝" if bus else "╨")
        return goes_on

    def _put_vertical(self, x: int, top: int, bottom: int, marks: str) -> None:
        for y in range(top, bottom + 1):
            self._put(x, y, marks[{"─": 1, "═": 2}.get(self._cells.get(y, {}).get(x, ""), 0)])

    def _put_centred(self, x: int, y: int, text: str) -> None:
        self._put(x - cell_len(text) // 2, y, text)

    def _put(self, x: int, y: int, text: str) -> None:
        line = self._cells.setdefault(y, {})
        for character in text:
            if cells := cell_len(character):
                line |= dict.fromkeys(range(x, x + cells), "") | {x: character}
                x += cells
            else:
                line[x - 1] = line.get(x - 1, " ") + character


def tree_text(tree: DecisionTree) -> str:
    return "\n".join(_tree_lines(tree))


def _tree_lines(tree: DecisionTree) -> Iterator[str]:
    notes = "".join(f"  [{plain(note)}]" for note in (tree.answer, tree.cost) if note)
    yield plain(join_labels(tree.survivors)) + notes
    for node in tree.nodes:
        comment = f"  ({plain(node.comment)})" if node.comment else ""
        yield f"● {plain(node.action)} {plain(node.subject)}".rstrip() + comment
        goes_on = node is not tree.nodes[-1] or tree.rejoins
        for position, (outcome, fork) in enumerate(node.forks, start=1):
            is_last = position == len(node.forks) and not goes_on
            first, *rest = _tree_lines(fork)
            yield ("└─ " if is_last else "├─ ") + (f"{plain(outcome)}: " if outcome else "") + first
            yield from (("   " if is_last else "│  ") + line for line in rest)
        for edge in node.onward:
            yield f"│ {plain(edge.outcome)}: {plain(join_labels(edge.survivors))}"
    if tree.rejoins:
        yield "↓ rejoins the other outcomes"


def add_text_notes(text: str, notes: Sequence[str], width: int) -> str:
    return "\n\n".join([text, *(textwrap.fill(note, width) for note in notes)])
