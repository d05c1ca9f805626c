"""A wire diagram and its legend before they have a size, as the views hand them to a layout."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from locc_circuits.model import party_name
from locc_circuits.notation import Label, maths, words

_CUT_MESSAGE, _CUT_FRAME, _UNEVEN, _CUT_TITLE = 0.015, 0.04, 0.1, 2.0

CLASSICAL = "~"
"""The `party` of a classical bit's lane. It sorts after every letter, so these lanes come last."""

GateKind = Literal["unitary", "measure", "meter", "dot", "open dot", "plus", "cross", "record"]
Tie = Literal["control", "message", "bits", "entangled", "none"]
Glossary = tuple[tuple[Label, str], ...]
"""Symbols with their meanings, for the legend."""

Sample = GateKind | Literal["entangled", "message", "frame"]

_MEANINGS: dict[Sample, str] = {
    "entangled": "shared entanglement",
    "unitary": "local unitary",
    "measure": "local measurement",
    "meter": "measurement of the level",
    "dot": "control on 1",
    "open dot": "control on 0",
    "plus": "NOT",
    "cross": "swap",
    "message": "classical information",
    "record": "the outcome is written to this bit",
    "frame": "steps under one heading",
}


class Lane(NamedTuple):
    """A party's `slot`-th wire from the top. A lane is used again once its register is spent."""

    party: str
    slot: int

    @property
    def is_classical(self) -> bool:
        return self.party == CLASSICAL

    @property
    def holder(self) -> str:
        """What stands in the margin beside the lane."""
        return "bits" if self.is_classical else party_name(self.party)


@dataclass(frozen=True)
class Gate:
    """A box or a mark on some lanes of one party.

    Attributes:
        kind: a `measure` is a meter with a label, and a `record` is where a meter writes its bit.
        angle: a rotation's angle, which stands under its label.
        is_untied: whether the column's vertical line stops short of it, from above.
    """

    kind: GateKind
    lanes: tuple[Lane, ...]
    label: Label = ()
    angle: Label = ()
    glossary: Glossary = ()
    is_untied: bool = False


@dataclass(frozen=True)
class Column:
    """One step.

    Attributes:
        gates: with a `message` tie, the first is the sender.
        tie: the vertical line through the gates.
        starts: the wires that begin here, with their names.
        ends: the wires that end here.
        notes: lines of text under the step.
        awaits: whether the step depends on the outcome of the column before.
        reports: whether an outcome leaves the main line, by the classical wire at the bottom.
        informed: whether the step depends on that wire.
    """

    gates: tuple[Gate, ...] = ()
    tie: Tie = "control"
    starts: tuple[tuple[Lane, Label], ...] = ()
    ends: tuple[Lane, ...] = ()
    notes: tuple[Label, ...] = ()
    awaits: bool = False
    reports: bool = False
    informed: bool = False


def ties(column: Column) -> Iterator[tuple[Gate, Gate, Tie]]:
    """Yield each pair of gates that a vertical line joins, the upper one first, and its kind."""
    for upper, lower in pairwise(sorted(column.gates, key=lambda gate: gate.lanes)):
        if column.tie != "none" and not lower.is_untied:
            yield upper, lower, "bits" if lower.lanes[0].is_classical else column.tie


@dataclass(frozen=True)
class Open:
    """The start of a frame round some columns."""

    title: Label


@dataclass(frozen=True)
class Close:
    """The end of the innermost frame."""


Item = Column | Open | Close


@dataclass(frozen=True)
class Panel:
    """Steps from left to right, on the `inputs` and on the wires that they start.

    A panel of `qubits` is set closer, and its classical wire runs from end to end.
    """

    inputs: tuple[tuple[Lane, Label], ...]
    items: tuple[Item, ...]
    title: Label = ()
    qubits: bool = False
    glossary: Glossary = ()

    @property
    def depth(self) -> int:
        """How deeply the frames are nested."""
        changes = (isinstance(item, Open) - isinstance(item, Close) for item in self.items)
        return max(accumulate(changes, initial=0))

    @property
    def columns(self) -> list[Column]:
        return [item for item in self.items if isinstance(item, Column)]

    @property
    def lanes(self) -> list[Lane]:
        started = (lane for column in self.columns for lane, _ in column.starts)
        return sorted({*dict(self.inputs), *started})


def box_for_each_party(
    lanes: Iterable[Lane], label: Label, glossary: Glossary = ()
) -> tuple[Gate, ...]:
    by_party: dict[str, list[Lane]] = {}
    for lane in sorted(lanes):
        by_party.setdefault(lane.party, []).append(lane)
    return tuple(
        Gate("unitary", tuple(held), label, glossary=glossary) for held in by_party.values()
    )


def add_referee(panel: Panel, data: Collection[Lane]) -> Panel:
    """Open the panel with a frame in which a referee prepares the entangled input."""
    starts = tuple((lane, name) for lane, name in panel.inputs if lane in data)
    boxes = box_for_each_party(data, maths("|ψ⟩"), ((maths("|ψ⟩"), "the unknown state"),))
    column = Column(boxes, "entangled", starts, notes=(words("unknown"), words("state")))
    others = tuple(wire for wire in panel.inputs if wire not in starts)
    return replace(
        panel, inputs=others, items=(Open(words("referee")), column, Close(), *panel.items)
    )


@dataclass(frozen=True)
class Segment:
    """As much of a panel as fits on one line, and what is carried over from the line before."""

    span: range
    live: dict[Lane, Label]
    frames: tuple[Open, ...]
    bus: bool
    is_last: bool

    def lanes_of(self, panel: Panel) -> list[Lane]:
        """Return the lanes to leave room for: every qubit's, and those of the bits in use."""
        return [lane for lane in panel.lanes if lane in self.live or not lane.is_classical]


def split_into_lines(
    panel: Panel, widths: Sequence[float], room: float, title_width: Callable[[Open], float]
) -> Iterator[Segment]:
    """Break a panel into lines, given the width of each item."""
    live, frames = dict(panel.inputs), list[Open]()
    written: set[Lane] = set()
    bus, has_bus = False, any(column.informed for column in panel.columns)
    for span in _choose_spans(_price_breaks(panel.items, widths, title_width), widths, room):
        # A bit has no wire in the lines before the one that writes it.
        so_far = (item for item in panel.items[span.start : span.stop] if isinstance(item, Column))
        written.update(gate.lanes[0] for column in so_far for gate in column.gates)
        shown = {x: name for x, name in live.items() if x in written or not x.is_classical}
        yield Segment(
            span,
            shown,
            tuple(frames),
            bus or (panel.qubits and has_bus),
            span.stop == len(panel.items),
        )
        for item in panel.items[span.start : span.stop]:
            if isinstance(item, Open):
                frames.append(item)
            elif isinstance(item, Close):
                frames.pop()
            else:
                live.update(item.starts)
                live = {lane: name for lane, name in live.items() if lane not in item.ends}
                bus = has_bus and (bus or item.reports) and not item.informed


def _price_breaks(
    items: Sequence[Item], widths: Sequence[float], title_width: Callable[[Open], float]
) -> dict[int, float]:
    """Say where a line may begin, and what that costs in lines.

    Cutting a frame or a message only breaks ties. Cutting a title is worse than one more line.
    """
    breaks = {0: 0.0}
    title_ends: list[float] = []
    for position, (item, x) in enumerate(zip(items, accumulate(widths, initial=0.0), strict=False)):
        if position and not isinstance(item, Close) and not isinstance(items[position - 1], Open):
            awaits = isinstance(item, Column) and item.awaits
            cuts_title = any(x < end for end in title_ends)
            breaks[position] = _CUT_FRAME * len(title_ends) + (_CUT_MESSAGE if awaits else 0)
            breaks[position] += _CUT_TITLE if cuts_title else 0
        if isinstance(item, Open):
            title_ends.append(x + title_width(item))
        elif isinstance(item, Close):
            title_ends.pop()
    return breaks | {len(items): 0.0}


def _choose_spans(breaks: dict[int, float], widths: Sequence[float], room: float) -> list[range]:
    """Choose the fewest lines, about equally full, and break outside frames where possible."""
    places = list(breaks)
    best: dict[int, tuple[float, int]] = {0: (0.0, 0)}
    for index, stop in enumerate(places[1:], start=1):
        used, choices = 0.0, list[tuple[float, int]]()
        for before in range(index - 1, -1, -1):
            start = places[before]
            used += sum(widths[start : places[before + 1]])
            if used > room + 1e-6 and choices:
                break
            slack = max(0.0, 1 - used / room)
            choices.append((best[start][0] + 1 + _UNEVEN * slack**2 + breaks[stop], start))
        best[stop] = min(choices)
    spans, stop = list[range](), len(widths)
    while stop:
        spans.append(range(best[stop][1], stop))
        stop = best[stop][1]
    return spans[::-1] or [range(0)]


class KeyEntry(NamedTuple):
    """A shape and its meaning, or with no shape a label that names itself in the meaning."""

    sample: Sample | None
    meaning: Label


def key_entries(panels: Sequence[Panel]) -> list[KeyEntry]:
    """List the shapes that the panels use, and then their letters."""
    columns = [column for panel in panels for column in panel.columns]
    used = {sample for column in columns for sample in _list_samples(column)}
    used.update(["frame"] if any(panel.depth for panel in panels) else [])
    meanings = dict(_MEANINGS)
    if not any(panel.qubits for panel in panels):
        meanings["dot"] = "control: its level decides the unitary"
    letters = [entry for column in columns for gate in column.gates for entry in gate.glossary]
    letters += (entry for panel in panels for entry in panel.glossary)
    senses: dict[Label, list[str]] = {}
    for label, text in dict.fromkeys(letters):
        senses.setdefault(label, []).append(text)
    return [
        *(KeyEntry(sample, words(text)) for sample, text in meanings.items() if sample in used),
        *(KeyEntry(None, label + words(f": {', or '.join(x)}")) for label, x in senses.items()),
    ]


def _list_samples(column: Column) -> Iterator[Sample]:
    for gate in column.gates:
        is_end_of_a_link = gate.kind == "dot" and column.tie == "entangled"
        is_explained = gate.kind == "unitary" and gate.glossary
        if not (is_end_of_a_link or is_explained):
            yield gate.kind
    for _, _, tie in ties(column):
        if tie != "control":
            yield "entangled" if tie == "entangled" else "message"
    if column.awaits or column.reports or column.informed:
        yield "message"
