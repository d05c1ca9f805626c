"""Folding the conditional bodies of a circuit that differ only in a few gates into one panel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from string import ascii_lowercase

from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Item,
    Lane,
    Open,
    box_for_each_party,
)
from locc_circuits.notation import Label, bold, words

IF, ELSE = words("if "), words("else")
_SHORTEST_OPENING = 3

Columns = tuple[Column, ...]


@dataclass(frozen=True)
class _Body:
    """A frame with no frame inside: feed-forward, then gates, then meters.

    The first `lead` columns are its own, and stay where they are.
    """

    position: int
    opening: Columns
    middle: Columns
    closing: Columns
    lead: int = 0

    @property
    def columns(self) -> Columns:
        return self.opening + self.middle + self.closing


def with_subroutines(items: Sequence[Item]) -> tuple[list[Item], dict[Label, Columns]]:
    """The items with a call for each body that recurs, and what each call stands for."""
    alike: dict[tuple[Columns, Columns], list[_Body]] = {}
    for body in sorted(_bodies(items), key=lambda body: len(body.opening)):
        leads = (n for n in range(len(body.opening)) if (body.opening[n:], body.closing) in alike)
        lead = next(leads, 0)
        body = replace(body, opening=body.opening[lead:], lead=lead)
        alike.setdefault((body.opening, body.closing), []).append(body)
    recurring = (bodies for bodies in alike.values() if len(bodies) > 1)
    calls: dict[int, tuple[_Body, Column]] = {}
    subroutines: dict[Label, Columns] = {}
    for letter, bodies in zip(ascii_lowercase[1:], recurring, strict=False):
        name = bold(f"({letter})")
        middles = dict.fromkeys(b.middle for b in sorted(bodies, key=lambda b: b.position))
        cases = {x: (words(f"case {n}"),) * (len(middles) > 1) for n, x in enumerate(middles, 1)}
        marked = (replace(c, notes=c.notes + case) for x, case in cases.items() for c in x)
        subroutines[name] = (*bodies[0].opening, *marked, *bodies[0].closing)
        for body in bodies:
            boxes = box_for_each_party(lanes_of(body.columns), name)
            calls[body.position] = body, Column(boxes, "bits", notes=cases[body.middle])
    folded = list(items)
    for position, (body, call) in sorted(calls.items(), reverse=True):
        frame, end = items[position], position + body.lead + len(body.columns) + 2
        assert isinstance(frame, Open)
        if body.lead or frame.title == ELSE or Open(ELSE) in items[end : end + 1]:
            folded[position + 1 + body.lead : end - 1] = [call]
        else:
            test = frame.title[len(IF) :]
            folded[position:end] = [replace(call, notes=(test, *call.notes), informed=True)]
    return folded, subroutines


def lanes_of(columns: Sequence[Column]) -> list[Lane]:
    return sorted({lane for column in columns for gate in column.gates for lane in gate.lanes})


def _bodies(items: Sequence[Item]) -> Iterator[_Body]:
    for position, frame in enumerate(items):
        if not isinstance(frame, Open):
            continue
        columns: Columns = ()
        while isinstance(item := items[position + 1 + len(columns)], Column):
            columns += (item,)
        start = max((i + 1 for i, column in enumerate(columns) if column.informed), default=0)
        stop = len(columns) - len(list(takewhile(lambda column: column.reports, columns[::-1])))
        if isinstance(item, Close) and start >= _SHORTEST_OPENING:
            yield _Body(position, columns[:start], columns[start:stop], columns[stop:])
