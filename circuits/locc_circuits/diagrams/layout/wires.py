"""Placing a wire diagram on the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from locc_circuits.diagrams.content.wires import (
    CLASSICAL,
    Close,
    Column,
    Gate,
    Item,
    Lane,
    Open,
    Panel,
    Segment,
    split_into_lines,
    ties,
)
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.scene import (
    LINE_HEIGHT,
    Area,
    Disc,
    Line,
    Point,
    Remark,
    Scene,
    Shape,
    Text,
    add_title,
    crop_to_shapes,
    flow_scenes,
    rectangle,
)
from locc_circuits.diagrams.graphics.style import INK, MUTED, PAPER, party_colour, party_ink, tint
from locc_circuits.diagrams.layout.wire_sizes import (
    ANGLE_DROP,
    DIAL_ROOM,
    INLET_OFFSET,
    MARK_RADII,
    Sizes,
    dial_shapes,
    has_side_inlet,
    mark_shapes,
    message_line,
    shorten_label,
    title_width,
    wire_name,
)
from locc_circuits.notation import bold, join_labels, maths, party_label, words

_MAX_EXTRA_GAP = 9.0
_FRAME_INSET = 3.0
_JUNCTION = 2.0
"""The radius of the dot where classical wires meet."""
_CONTINUED = words(" (continued)")
_GOES_ON = maths("…")


def wire_scene(panels: Sequence[Panel], width: float) -> Scene:
    """Place the panels side by side, each broken into lines if it is wider than `width`."""
    scenes = (
        add_title(panel.title, flow_scenes(_lay_out_lines(panel, width), 0, 5), width)
        for panel in panels
    )
    return flow_scenes(scenes, width, gap=12)


def _lay_out_lines(panel: Panel, width: float) -> Iterator[Scene]:
    sizes = Sizes(panel)
    inputs = [name for _, name in panel.inputs]
    started = [name for column in panel.columns for _, name in column.starts]
    # Only if there are several lines does the margin name every wire, and is anything cut.
    onward = fonts.measure_label(_GOES_ON) + 2
    for names, cut_frames, right in ((inputs, 0, 0.0), (inputs + started, panel.depth, onward)):
        left = sizes.margin(names)
        room = width - left - right - 2 - (_FRAME_INSET * (cut_frames + 2) if cut_frames else 0)
        widths = sizes.widths(room)
        lines = list(split_into_lines(panel, widths, room, title_width))
        if len(lines) == 1:
            break
    used = [sum(widths[position] for position in segment.span) for segment in lines]
    counts = [
        max(1, sum(isinstance(panel.items[p], Column) for p in segment.span)) for segment in lines
    ]
    spread = _MAX_EXTRA_GAP / (3 if panel.qubits else 1)
    full = max(min(room, x + n * spread) for x, n in zip(used, counts, strict=True))
    for segment, x, n in zip(lines, used, counts, strict=True):
        extra = min(2 * _MAX_EXTRA_GAP, max(0, full - x) / n)
        yield _SegmentLayout(
            Sizes(panel, segment.lanes_of(panel)), segment, left, extra, widths
        ).scene()


@dataclass
class _SegmentLayout:
    """One line of a panel."""

    sizes: Sizes
    segment: Segment
    left: float
    extra: float
    widths: Sequence[float]
    x: dict[int, float] = field(default_factory=dict)
    """The middle of each column's gates, and the edge of each frame."""
    right: float = 0.0

    def scene(self) -> Scene:
        self.right = self.left + _FRAME_INSET * len(self.segment.frames)
        for position, item in self._items():
            width = self.widths[position]
            if isinstance(item, Column):
                width += self.extra
                self.x[position] = self.right + self.sizes.middle(item, width)
            else:
                self.x[position] = self.right + (1.5 if isinstance(item, Open) else width - 1.5)
            self.right += width
        classical = self._draw_bits() if self.sizes.panel.qubits else self._draw_messages()
        shapes = [*self._draw_bands(), *self._draw_frames(), *self._draw_wires(), *classical]
        if self.segment.span.start:
            shapes.append(Text((0, -6), words("continued"), "left", colour=MUTED))
        live = set(self.segment.live)
        for position, column in self._columns():
            live.update(dict(column.starts))
            shapes += self._draw_column(column, self.x[position], live)
            live.difference_update(column.ends)
        return crop_to_shapes(shapes)

    def _items(self) -> Iterator[tuple[int, Item]]:
        return ((position, self.sizes.panel.items[position]) for position in self.segment.span)

    def _columns(self) -> list[tuple[int, Column]]:
        return [(position, item) for position, item in self._items() if isinstance(item, Column)]

    @property
    def _bus_y(self) -> float:
        return self.sizes.bottom + (7 if self.sizes.panel.qubits else 5)

    @property
    def _notes_y(self) -> float:
        has_bus = self.segment.bus or any(column.reports for _, column in self._columns())
        return self._bus_y + 9 if has_bus else self.sizes.bottom + 8

    def _draw_bands(self) -> Iterator[Shape]:
        yield Remark(words("parties"))
        for party, (top, bottom) in self.sizes.bands.items():
            if party == CLASSICAL:
                yield Text((3, (top + bottom) / 2), bold("bits"), "left")
                continue
            yield Area(((0, top), (self.right, bottom)), tint(party_colour(party), 0.1), radius=2.5)
            yield Text((3, (top + bottom) / 2), party_label(party), "left", colour=party_ink(party))

    def _draw_frames(self) -> Iterator[Shape]:
        """Draw each frame as high as the frames inside it need."""
        opened = [
            (self.left + _FRAME_INSET * (depth + 0.2), frame.title + _CONTINUED, 0)
            for depth, frame in enumerate(self.segment.frames)
        ]
        lines = max((len(column.notes) for _, column in self._columns()), default=0)
        base = self._notes_y + (lines - 0.5) * LINE_HEIGHT + 1.5

        def close(right: float) -> Iterator[Shape]:
            left, title, inner = opened.pop()
            if opened:
                opened[-1] = (*opened[-1][:2], max(opened[-1][2], inner + 1))
            top, bottom = -(inner + 1) * (LINE_HEIGHT + 1.5) - 2, base + inner * 2.5
            corners = (left, top), (right, top), (right, bottom), (left, bottom), (left, top)
            yield Line(corners, MUTED, "dashed")
            if fonts.measure_label(title) > right - left - 5 and title[-1:] == _CONTINUED:
                title = words("continued")
            yield Text((left + 3, top + 6), fonts.fit_label(title, right - left - 5), "left")

        for position, item in self._items():
            if isinstance(item, Open):
                opened.append((self.x[position], item.title, 0))
            elif isinstance(item, Close):
                yield from close(self.x[position])
        while opened:
            yield from close(self.right + 2 * _FRAME_INSET / len(opened) - 1)

    def _draw_wires(self) -> Iterator[Shape]:
        sizes = self.sizes
        yield Remark(words("wires"))
        begun = dict.fromkeys(self.segment.live, self.left - 1)
        for lane, name in self.segment.live.items():
            yield Text((self.left - 3, sizes.y[lane]), wire_name(name), "right", sizes.size)

        def wire(lane: Lane, end: float) -> Line:
            ends = (begun.pop(lane), sizes.y[lane]), (end, sizes.y[lane])
            if lane.is_classical:
                return message_line(*ends)
            return Line(ends, party_ink(lane.party), width=0.7)

        for position, column in self._columns():
            x = self.x[position]
            for lane, name in column.starts:
                if lane in begun:
                    yield wire(lane, x - sizes.reach(column)[0] - 1)
                half = max(sizes.gate_size(gate, column)[0] for gate in column.gates) / 2
                yield Text((x - half - 2.5, sizes.y[lane]), wire_name(name), "right", sizes.size)
                begun[lane] = x
            yield from (wire(lane, x) for lane in column.ends)
        past_frames = self.right + (2 * _FRAME_INSET if sizes.panel.depth else 0)
        for lane in list(begun):
            yield wire(lane, self.right)
            if not self.segment.is_last:
                yield Text((past_frames + 2, sizes.y[lane] - 2), _GOES_ON, "left", colour=MUTED)

    def _draw_bits(self) -> Iterator[Shape]:
        """Draw one wire for all classical bits, which meters write and conditional gates read."""
        y = self._bus_y
        if not any(column.reports for column in self.sizes.panel.columns):
            return
        yield Remark(words("classical bits"))
        yield Text((self.left - 3, y), words("bits"), "right")
        yield message_line((self.left - 1, y), (self.right, y))
        for position, column in self._columns():
            x = self.x[position]
            if column.reports:
                yield message_line((x, self.sizes.lowest(column)), (x, y - 1.2), arrow=True)
            elif column.informed:
                yield message_line((x, y), (x, self.sizes.lowest(column)), arrow=True)
                yield Disc((x, y), _JUNCTION, INK)

    def _draw_messages(self) -> Iterator[Shape]:
        yield Remark(words("classical messages"))
        items = self.sizes.panel.items
        shown = [position for position, _ in self._columns()]
        if not shown:
            return
        before = next(
            (p for p in range(shown[0] - 1, -1, -1) if isinstance(items[p], Column)), None
        )
        after = (p for p in range(shown[-1] + 1, len(items)) if isinstance(items[p], Column))
        neighbours = [p for p in (before, *shown, next(after, None)) if p is not None]
        drops = [(self.x[p], column) for p, column in self._columns() if column.reports]
        for x, column in drops:
            yield message_line((x, self.sizes.lowest(column)), (x, self._bus_y))
        for source, target in pairwise(neighbours):
            yield from self._draw_handover(source, target)
        yield from self._draw_bus([x for x, _ in drops])

    def _draw_handover(self, source: int, target: int) -> Iterator[Shape]:
        """Draw the message from a measurement to the step that waits for it, between two lanes."""
        sizes = self.sizes
        sender, receiver = sizes.panel.items[source], sizes.panel.items[target]
        if not (isinstance(sender, Column) and isinstance(receiver, Column) and receiver.awaits):
            return
        top, bottom = sizes.extent(sender.gates[0], sender)
        gate = min(receiver.gates, key=lambda gate: abs(sizes.y[gate.lanes[0]] - top))
        if receiver.tie in ("entangled", "control"):  # enter at an end, clear of the tie
            ordered = sorted(receiver.gates, key=lambda gate: gate.lanes)
            gate = ordered[-1 if sizes.lowest(receiver) < top else 0]
        goal_top, goal_bottom = sizes.extent(gate, receiver)
        clearance = sizes.box_height / 2 + (sizes.pitch - sizes.box_height) * 0.72
        if goal_bottom < top:
            start, y, end = top, sizes.y[gate.lanes[-1]] + clearance, goal_bottom
        elif goal_top > bottom:
            start, y, end = bottom, sizes.y[gate.lanes[0]] - clearance, goal_top
        else:
            highest = min(gate.lanes[0], sender.gates[0].lanes[0])
            start, y, end = top, sizes.y[highest] - clearance, goal_top
        points: list[Point] = [(self.left - 1, y)]
        joins = start == bottom and sender.reports and source in self.x
        if source in self.x:
            points = [(self.x[source], height) for height in ([y] if joins else [start, y])]
        if target in self.x:
            x = self.x[target] - (INLET_OFFSET if has_side_inlet(receiver) else 0)
            points += [(x, y), (x, end)]
        else:
            points.append((self.right, y))
        yield message_line(*points, arrow=target in self.x)
        if joins:
            yield Disc(points[0], _JUNCTION, INK)

    def _draw_bus(self, drops: Sequence[float]) -> Iterator[Shape]:
        y = self._bus_y
        if any(column.informed for column in self.sizes.panel.columns) and (
            self.segment.bus or drops
        ):
            points = [(self.left - 1 if self.segment.bus else drops[0], y), (self.right, y)]
            readouts = [(self.x[p], column) for p, column in self._columns() if column.informed]
            for x, column in readouts:
                points[1:] = [(x, y), (x, self.sizes.lowest(column))]
            yield message_line(*points, arrow=bool(readouts))
        yield from (Disc((x, y), _JUNCTION, INK) for x in drops)

    def _draw_column(self, column: Column, x: float, live: set[Lane]) -> Iterator[Shape]:
        if names := [gate.label for gate in column.gates if gate.label] or column.notes[:1]:
            yield Remark(join_labels(names))
        yield from self._draw_ties(column, x)
        for gate in column.gates:
            if gate.kind in MARK_RADII:
                yield from mark_shapes(gate.kind, (x, self.sizes.y[gate.lanes[0]]))
            else:
                yield from self._draw_box(gate, column, x, live)
        for line, note in enumerate(column.notes):
            yield Text((x, self._notes_y + line * LINE_HEIGHT), shorten_label(note))

    def _draw_ties(self, column: Column, x: float) -> Iterator[Shape]:
        for upper, lower, tie in ties(column):
            above, below = self.sizes.extent(upper, column)[1], self.sizes.extent(lower, column)[0]
            ends = (x, above), (x, below)
            if tie == "message":
                upward = column.informed or below <= self.sizes.extent(column.gates[0], column)[0]
                yield message_line(*(ends[::-1] if upward else ends), arrow=True)
            elif tie == "bits":
                yield message_line(*ends)
            else:
                yield Line(ends, style="wavy" if tie == "entangled" else "solid", width=0.7)

    def _draw_box(self, gate: Gate, column: Column, x: float, live: set[Lane]) -> Iterator[Shape]:
        """Draw a gate's box, and over it any wire that the gate does not act on."""
        sizes, party = self.sizes, gate.lanes[0].party
        width, height = sizes.gate_size(gate, column)
        middle = sum(sizes.extent(gate, column)) / 2
        fill = PAPER if gate.kind == "unitary" else tint(party_colour(party), 0.36)
        radius = 0 if gate.kind == "unitary" else 2.5
        yield Area(rectangle((x, middle), width, height), fill, party_ink(party), radius, 0.7)
        covered = [lane for lane in sizes.y if gate.lanes[0] <= lane <= gate.lanes[-1]]
        stretches = []
        for skipped, lanes in groupby(
            covered, lambda lane: lane in live and lane not in gate.lanes
        ):
            heights = [sizes.y[lane] for lane in lanes]
            if skipped:
                for y in heights:
                    yield Line(
                        ((x - width / 2, y), (x + width / 2, y)), party_ink(party), width=0.7
                    )
            else:
                stretches.append(heights)
        longest = max(stretches, key=len)
        y = (longest[0] + longest[-1]) / 2
        yield from self._draw_face(gate, (x, y))

    def _draw_face(self, gate: Gate, centre: Point) -> Iterator[Shape]:
        """Draw what stands in a box. A measurement has a dial above or before its label."""
        (x, y), lines = centre, self.sizes.label_lines(gate)
        if gate.kind == "meter":
            yield from dial_shapes(centre)
            return
        if gate.kind == "measure" and self.sizes.is_tall(gate):
            yield from dial_shapes((x, y - LINE_HEIGHT / 2))
            y += LINE_HEIGHT / 2
        elif gate.kind == "measure":
            yield from dial_shapes((x - fonts.widest(lines, self.sizes.size) / 2 - 0.5, y))
            x += DIAL_ROOM / 2
        pitch = ANGLE_DROP if gate.angle else LINE_HEIGHT
        for number, line in enumerate(lines):
            yield Text((x, y + (number - (len(lines) - 1) / 2) * pitch), line, size=self.sizes.size)
