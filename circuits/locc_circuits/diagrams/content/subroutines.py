"""Folding the steps that open many conditionals of a circuit, such as an erasure, into a panel."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from string import ascii_lowercase

from locc_circuits.diagrams.content.wires import Column, Item, Lane, Open, Panel, box_for_each_party
from locc_circuits.notation import Label, bold, plain, words

_MIN_COLUMNS_FOLDED = 3

Columns = tuple[Column, ...]


def fold_subroutines(panel: Panel) -> list[Panel]:
    """Put one box in the place of each opening that recurs, and give each opening a panel."""
    places: dict[Columns, list[int]] = {}
    for position, item in enumerate(panel.items):
        if isinstance(item, Open) and (opening := _opening(panel.items[position + 1 :])):
            places.setdefault(opening, []).append(position + 1)
    recurring = (opening for opening in places if len(places[opening]) > 1)
    calls: dict[int, tuple[int, Column]] = {}
    others = []
    for letter, opening in zip(ascii_lowercase[1:], recurring, strict=False):
        gates = [gate for column in opening for gate in column.gates]
        erases = any(plain(gate.label).startswith("erase") for gate in gates)
        name, mark = words("erase" if erases else "steps"), bold(f"({letter})")
        lanes = sorted({lane for gate in gates for lane in gate.lanes})
        boxes = box_for_each_party(lanes, name, ((name, "the steps in the panel named below it"),))
        call = Column(boxes, "bits", notes=(mark,))
        calls |= dict.fromkeys(places[opening], (len(opening), call))
        names = _names_at(panel, places[opening][0])
        shown = tuple((lane, names[lane]) for lane in lanes)
        others.append(Panel(shown, opening, mark + words(" ") + name, qubits=True))
    items = list(panel.items)
    for start, (length, call) in sorted(calls.items(), reverse=True):
        items[start : start + length] = [call]
    return [replace(panel, items=tuple(items), title=bold("(a)")), *others] if others else [panel]


def _opening(items: Sequence[Item]) -> Columns:
    """Return a frame's first columns up to its last correction, if they are worth folding."""
    leading = takewhile(lambda item: isinstance(item, Column) and not item.starts, items)
    columns = [item for item in leading if isinstance(item, Column)]
    length = max((n for n, column in enumerate(columns, start=1) if column.informed), default=0)
    return tuple(columns[:length]) if length >= _MIN_COLUMNS_FOLDED else ()


def _names_at(panel: Panel, position: int) -> dict[Lane, Label]:
    columns = (item for item in panel.items[:position] if isinstance(item, Column))
    return dict(panel.inputs) | dict(start for column in columns for start in column.starts)
