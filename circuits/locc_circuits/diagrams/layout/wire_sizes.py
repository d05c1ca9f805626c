"""The heights of a wire diagram's lanes and the widths of its columns."""

from collections.abc import Sequence
from itertools import groupby

from locc_circuits.diagrams.content.wires import CLASSICAL, Close, Column, Gate, Lane, Open, Panel
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.style import FONT_SIZE, SMALL_FONT_SIZE
from locc_circuits.diagrams.layout.marks import DIAL_WIDTH, MARK_RADII
from locc_circuits.notation import Label, Run, bold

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


def short(label: Label, size: float = SMALL_FONT_SIZE) -> Label:
    return fonts.fitted(label, _LONGEST_LABEL, size)


def wire_name(label: Label) -> Label:
    return fonts.fitted(label, _LONGEST_WIRE_NAME, FONT_SIZE)


def title_width(frame: Open) -> float:
    return fonts.width(frame.title) + 10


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
        """The room on the left for the parties' names and for these names of wires."""
        parties = fonts.widest([bold(lane.holder) for lane in self.y])
        return parties + fonts.widest([wire_name(name) for name in names], self.size) + 9

    def widths(self, room: float) -> list[float]:
        """Each item's width. The columns of a frame spread out if its title needs the room."""
        items = self.panel.items
        widths = [self._natural(x) + GAP if isinstance(x, Column) else _FRAME_EDGE for x in items]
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
        """Where the gates stand in a column that is given this width."""
        return self.reach(column)[0] + (width - self._natural(column)) / 2

    def _natural(self, column: Column) -> float:
        return sum(self.reach(column))

    def reach(self, column: Column) -> tuple[float, float]:
        """How far the column reaches to the left and to the right of its gates' middle."""
        gates = max((self.gate_size(gate, column)[0] for gate in column.gates), default=0) / 2
        notes = fonts.widest([short(note) for note in column.notes]) / 2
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
        return [short(line, self.size) for line in lines]

    def gate_size(self, gate: Gate, column: Column) -> tuple[float, float]:
        if gate.kind in MARK_RADII:
            return 2 * MARK_RADII[gate.kind], 2 * MARK_RADII[gate.kind]
        least = 2 * INLET_OFFSET + 7 if has_side_inlet(column) else self.box_height
        dial = DIAL_ROOM * (gate.kind == "measure" and not self.is_tall(gate))
        width = max(least, dial + fonts.widest(self.label_lines(gate), self.size) + 4)
        span = self.y[gate.lanes[-1]] - self.y[gate.lanes[0]]
        return width, span + self.box_height + ANGLE_DROP * bool(gate.angle)

    def extent(self, gate: Gate, column: Column) -> tuple[float, float]:
        """The gate's top and bottom."""
        middle = (self.y[gate.lanes[0]] + self.y[gate.lanes[-1]]) / 2
        half = self.gate_size(gate, column)[1] / 2
        return middle - half, middle + half

    def lowest(self, column: Column) -> float:
        return max(self.extent(gate, column)[1] for gate in column.gates)


def has_side_inlet(column: Column) -> bool:
    """A message comes in off centre where the centre is taken by one that goes out."""
    return column.awaits and bool(column.gates) and column.gates[0].kind == "measure"
