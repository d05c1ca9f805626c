"""The sizes of a wire diagram's lanes and columns, and the shapes of its symbols."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from locc_circuits.diagrams.content.wires import (
    CLASSICAL,
    Close,
    Column,
    Gate,
    KeyEntry,
    Lane,
    Open,
    Panel,
    Sample,
)
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.scene import (
    SAMPLE,
    Area,
    Disc,
    Line,
    Point,
    Scene,
    Shape,
    add_legend,
)
from locc_circuits.diagrams.graphics.style import (
    FAINT,
    FONT_SIZE,
    INK,
    MUTED,
    PAPER,
    SMALL_FONT_SIZE,
    tint,
)
from locc_circuits.notation import Label, Run, bold

MARK_RADII = {"dot": 1.9, "open dot": 1.9, "plus": 3.6, "cross": 2.4, "record": 2.6}
DIAL_WIDTH = 7.2
_DIAL_CORNERS = 9
_NARROWEST_KEY = 330.0

GAP = 3.5
INLET_OFFSET = 5.5
DIAL_ROOM = DIAL_WIDTH + 1.5
ANGLE_DROP = 8.5
"""How far a rotation's angle stands below its label."""
_BIT_PITCH = 9.0
_SPACE = Run(" ")
_FRAME_EDGE = 4.0
_BAND_GAP = 3.0
_LONGEST_LABEL = 78.0
_LONGEST_WIRE_NAME = 42.0


def message_line(*points: Point, arrow: bool = False) -> Line:
    return Line(points, style="double", width=0.45, arrow=arrow)


def mark_shapes(kind: str, centre: Point) -> Iterator[Shape]:
    """Draw a control, a target, half of a swap, or the arrowhead where a meter writes its bit."""
    (x, y), radius = centre, MARK_RADII[kind]
    if kind == "record":
        yield Area(((x - radius, y - radius), (x + radius, y - radius), (x, y + radius / 2)), INK)
    elif kind != "cross":
        yield Disc(centre, radius, INK if kind == "dot" else PAPER, INK)
    strokes = {"plus": [(radius, 0), (0, radius)], "cross": [(radius, radius), (radius, -radius)]}
    for dx, dy in strokes.get(kind, []):
        yield Line(((x - dx, y - dy), (x + dx, y + dy)), width=0.6)


def dial_shapes(centre: Point) -> Iterator[Shape]:
    """Draw the scale and the needle that mark every measurement."""
    x, y, radius = centre[0], centre[1] + 2.4, DIAL_WIDTH / 2
    angles = (math.pi * corner / (_DIAL_CORNERS - 1) for corner in range(_DIAL_CORNERS))
    yield Line(tuple((x + radius * math.cos(a), y - radius * math.sin(a)) for a in angles))
    yield Line(((x, y), (x + 2.8, y - 5.6)))


def add_key(scene: Scene, entries: Sequence[KeyEntry], width: float) -> Scene:
    """Put the legend of a wire diagram under it."""
    room = min(width, max(scene.width, _NARROWEST_KEY))
    return add_legend(scene, ((_sample_shapes(s) if s else [], x) for s, x in entries), room)


def _sample_shapes(sample: Sample) -> list[Shape]:
    (left, top), (right, bottom) = SAMPLE
    if sample in MARK_RADII:
        return list(mark_shapes(sample, (0, 0)))
    if sample in ("measure", "meter"):
        box = Area(SAMPLE, tint(FAINT, 0.6), INK, radius=2)
        return [box, *dial_shapes((0, 0.3))]
    if sample == "unitary":
        return [Area(SAMPLE, PAPER, INK)]
    if sample == "frame":
        corners = (left, top), (right, top), (right, bottom), (left, bottom), (left, top)
        return [Line(corners, MUTED, "dashed")]
    ends = (left, 0.0), (right, 0.0)
    return [Line(ends, style="wavy", width=0.7) if sample == "entangled" else message_line(*ends)]


def shorten_label(label: Label, size: float = SMALL_FONT_SIZE) -> Label:
    return fonts.fit_label(label, _LONGEST_LABEL, size)


def wire_name(label: Label) -> Label:
    return fonts.fit_label(label, _LONGEST_WIRE_NAME, FONT_SIZE)


def title_width(frame: Open) -> float:
    return fonts.measure_label(frame.title) + 10


class Sizes:
    """The sizes in a panel, or in one line of it that has only some of its lanes."""

    def __init__(self, panel: Panel, shown: Sequence[Lane] | None = None) -> None:
        self.panel = panel
        self.pitch, self.box_height = (13.5, 11.0) if panel.qubits else (22.0, 13.0)
        self.size = SMALL_FONT_SIZE if panel.qubits else FONT_SIZE
        self.y: dict[Lane, float] = {}
        self.bands: dict[str, tuple[float, float]] = {}
        top = 0.0
        for party, lanes in groupby(shown or panel.lanes, lambda lane: lane.party):
            pitch = _BIT_PITCH if party == CLASSICAL else self.pitch
            heights = {lane: top + (i + 0.5) * pitch for i, lane in enumerate(lanes)}
            self.y |= heights
            self.bands[party] = (top, top + len(heights) * pitch)
            top = self.bands[party][1] + _BAND_GAP
        self.bottom = top - _BAND_GAP

    def margin(self, names: list[Label]) -> float:
        """Return the room on the left for the parties' names and for these names of wires."""
        parties = fonts.widest([bold(lane.holder) for lane in self.y])
        return parties + fonts.widest([wire_name(name) for name in names], self.size) + 9

    def widths(self, room: float) -> list[float]:
        """Return each item's width. The columns of a frame spread out to fit its title."""
        items = self.panel.items
        widths = [
            self._natural_width(x) + GAP if isinstance(x, Column) else _FRAME_EDGE for x in items
        ]
        opened: list[tuple[int, Open]] = []
        for position, item in enumerate(items):
            if isinstance(item, Open):
                opened.append((position, item))
            elif isinstance(item, Close):
                start, frame = opened.pop()
                wanted = min(title_width(frame), room - 2 * _FRAME_EDGE * len(opened))
                missing = max(0.0, wanted - sum(widths[start : position + 1]))
                inside = [p for p in range(start, position) if isinstance(items[p], Column)]
                for column in inside:
                    widths[column] += missing / len(inside)
        return widths

    def middle(self, column: Column, width: float) -> float:
        """Say where the gates stand in a column that is given this width."""
        return self.reach(column)[0] + (width - self._natural_width(column)) / 2

    def _natural_width(self, column: Column) -> float:
        return sum(self.reach(column))

    def reach(self, column: Column) -> tuple[float, float]:
        """Say how far the column reaches to the left and to the right of its gates' middle."""
        gates = max((self.gate_size(gate, column)[0] for gate in column.gates), default=0) / 2
        notes = fonts.widest([shorten_label(note) for note in column.notes]) / 2
        names = fonts.widest([wire_name(name) for _, name in column.starts], self.size)
        return max(gates + (names + 2.5 if names else 0), notes), max(gates, notes)

    def is_tall(self, gate: Gate) -> bool:
        """Say whether a box has room for two lines, with no other wire drawn over it."""
        return 1 < len(gate.lanes) == sum(gate.lanes[0] <= x <= gate.lanes[-1] for x in self.y)

    def label_lines(self, gate: Gate) -> list[Label]:
        """Break a label in two before its angle, or between its two words if the box is tall."""
        lines = [gate.label, gate.angle] if gate.angle else [gate.label]
        if self.is_tall(gate) and gate.kind == "unitary" and gate.label.count(_SPACE) == 1:
            gap = gate.label.index(_SPACE)
            lines = [gate.label[:gap], gate.label[gap + 1 :]]
        return [shorten_label(line, self.size) for line in lines]

    def gate_size(self, gate: Gate, column: Column) -> tuple[float, float]:
        if gate.kind in MARK_RADII:
            return 2 * MARK_RADII[gate.kind], 2 * MARK_RADII[gate.kind]
        least = 2 * INLET_OFFSET + 7 if has_side_inlet(column) else self.box_height
        dial = DIAL_ROOM if gate.kind == "measure" and not self.is_tall(gate) else 0
        width = max(least, dial + fonts.widest(self.label_lines(gate), self.size) + 4)
        span = self.y[gate.lanes[-1]] - self.y[gate.lanes[0]]
        return width, span + self.box_height + (ANGLE_DROP if gate.angle else 0)

    def extent(self, gate: Gate, column: Column) -> tuple[float, float]:
        """Return the gate's top and bottom."""
        middle = (self.y[gate.lanes[0]] + self.y[gate.lanes[-1]]) / 2
        half = self.gate_size(gate, column)[1] / 2
        return middle - half, middle + half

    def lowest(self, column: Column) -> float:
        return max(self.extent(gate, column)[1] for gate in column.gates)


def has_side_inlet(column: Column) -> bool:
    """Say whether a message must come in off centre, because one goes out at the centre."""
    return column.awaits and bool(column.gates) and column.gates[0].kind == "measure"
