"""Folding shells that take the same steps into one block, written in terms of k."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from locc_circuits.diagrams.content.wires import Close, Column, Item, Open, Panel
from locc_circuits.notation import Label, in_terms_of_k, maths, shortened, words

_NOT_IN_THE_LAST = words(" †")


@dataclass(frozen=True)
class Shell:
    """The columns of one group of kind `shell`."""

    name: str
    items: tuple[Item, ...]


def folded(shells: Sequence[Shell]) -> Iterator[Item]:
    """Consecutive shells in frames, with each run of like ones in a single frame."""
    first = 0
    while first < len(shells):
        count, block = 1, None
        while first + count < len(shells) and (longer := _fold(shells[first : first + count + 1])):
            count, block = count + 1, longer
        shell = shells[first]
        if block:
            yield from block
        elif len(shells) == 1:
            yield from shell.items
        else:
            leaves_early = any(_reports(earlier.items) for earlier in shells[:first])
            title = shortened(shell.name) + ", if reached" * leaves_early
            yield from (Open(words(title)), *shell.items, Close())
        first += count


def general_panel(panels: Sequence[Panel], ks: Sequence[int | None]) -> Panel | None:
    """One panel that is `panels[i]` at k = `ks[i]`, or None if there is none."""
    if len(set(panels)) == 1:
        return panels[0]
    of_shell = {k: panel for k, panel in zip(ks, panels, strict=True) if k is not None}
    span = range(min(of_shell, default=0), max(of_shell, default=0) + 1)
    if len(of_shell) < len(span) or [of_shell.get(k) for k in ks if k is not None] != list(panels):
        return None
    rows = [(Column(starts=of_shell[k].inputs), *of_shell[k].items) for k in span]
    general = _general_items(rows, span) if len(set(map(len, rows))) == 1 else None
    if (
        general is None
        or _note_count(general) != _note_count(rows[0])
        or _mentions_the_last(general)
    ):
        return None
    inputs, *items = general
    assert isinstance(inputs, Column)
    return Panel(inputs.starts, tuple(items), glossary=panels[0].glossary)


def _note_count(items: Sequence[Item]) -> int:
    return sum(len(item.notes) for item in items if isinstance(item, Column))


def _mentions_the_last(items: Sequence[Item]) -> bool:
    notes = (note for item in items if isinstance(item, Column) for note in item.notes)
    return any(note[-1:] == _NOT_IN_THE_LAST for note in notes)


def _reports(items: Sequence[Item]) -> bool:
    return any(isinstance(item, Column) and item.reports for item in items)


def _fold(shells: Sequence[Shell]) -> list[Item] | None:
    """The last shell may hold the protocol's ending too, which then follows the block."""
    length, ending = len(shells[0].items), shells[-1].items[len(shells[0].items) :]
    if any(len(shell.items) != length for shell in shells[:-1]) or len(shells[-1].items) < length:
        return None
    if not length or (ending and not (isinstance(ending[-1], Column) and ending[-1].informed)):
        return None
    noun, ks = _numbering([shell.name for shell in shells])
    block = _general_items([shell.items for shell in shells], ks)
    if block is None:
        return None
    values = ",".join(map(str, ks)) if len(ks) < 4 else f"{ks[0]},…,{ks[-1]}"
    title = words(f"for each {noun} ") + maths(f"k={values}")
    if _reports(block):
        title += words(", until a subset is found")
    if _mentions_the_last(block):
        title += words(" († not in the last)")
    return [Open(title), *block, Close(), *ending]


def _numbering(names: Sequence[str]) -> tuple[str, range]:
    """What the shells are called and how they count, as in "round 2", "round 3"."""
    if match := re.fullmatch(r"(\D+) ([0-9]{1,3})", names[0]):
        ks = range(int(match[2]), int(match[2]) + len(names))
        if list(names) == [f"{match[1]} {k}" for k in ks]:
            return shortened(match[1]), ks
    return "shell", range(len(names))


def _general_items(rows: Sequence[Sequence[Item]], ks: range) -> list[Item] | None:
    items: list[Item] = []
    for same_place in zip(*rows, strict=False):
        columns = [item for item in same_place if isinstance(item, Column)]
        if len(set(same_place)) == 1:
            items.append(same_place[0])
        elif len(columns) == len(rows) and (general := _general_column(columns, ks)):
            items.append(general)
        else:
            return None
    return items


def _general_column(columns: Sequence[Column], ks: range) -> Column | None:
    if len(set(map(_outline, columns))) > 1:
        return None
    first = columns[0]
    labels = [
        in_terms_of_k(same, ks)
        for same in zip(
            *([g.label for g in c.gates] + [name for _, name in c.starts] for c in columns),
            strict=True,
        )
    ]
    found = [label for label in labels if label is not None]
    notes = _general_notes(columns, ks)
    if len(found) < len(labels) or notes is None:
        return None
    gates = tuple(replace(gate, label=x) for gate, x in zip(first.gates, found, strict=False))
    starts = tuple(zip(dict(first.starts), found[len(gates) :], strict=True))
    return replace(first, gates=gates, starts=starts, notes=notes)


def _outline(column: Column) -> object:
    gates = tuple((gate.kind, gate.lanes) for gate in column.gates)
    return gates, column.tie, tuple(dict(column.starts)), column.ends, column.reports


def _general_notes(columns: Sequence[Column], ks: range) -> tuple[Label, ...] | None:
    """Only the last shell's outcomes may differ, since nothing lies inside it."""
    *outer, last = (column.notes for column in columns)
    if len(set(map(len, outer))) > 1 or (len(last) != len(outer[0]) and not columns[0].reports):
        return None
    notes, only_last = list[Label](), list(last[len(outer[0]) :])
    for line, same in enumerate(zip(*outer, strict=True)):
        general = in_terms_of_k([*same, last[line]], ks) if line < len(last) else None
        if general is None:
            general = in_terms_of_k(same, ks[:-1])
            if general is None or not columns[0].reports:
                return None
            general += _NOT_IN_THE_LAST * (len(outer) > 1)
            only_last[:0] = last[line : line + 1]
        notes.append(general)
    return (*notes, *only_last)
