"""Drawing once what recurs: like shells, like side paths, and like steps of a circuit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from string import ascii_lowercase

from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Item,
    Lane,
    Open,
    Panel,
    box_for_each_party,
)
from locc_circuits.model import Identify, Register, Steps, walk
from locc_circuits.notation import (
    Label,
    bold,
    in_terms_of_k,
    join_labels,
    maths,
    plain,
    shorten_name,
    symbol,
    words,
)

_NOT_IN_THE_LAST = words(" †")

MAX_PANELS = 12

_SHELL_MARK = re.compile(r"\^([0-9]{1,3})$")

_MIN_COLUMNS_FOLDED = 3

Columns = tuple[Column, ...]


@dataclass(frozen=True)
class Shell:
    """The columns of one group of kind `shell`."""

    name: str
    items: tuple[Item, ...]


def fold_shells(shells: Sequence[Shell]) -> Iterator[Item]:
    """Yield consecutive shells in frames, with each run of like ones in a single frame."""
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
            title = shorten_name(shell.name) + (", if reached" if leaves_early else "")
            yield from (Open(words(title)), *shell.items, Close())
        first += count


def generalise_panels(panels: Sequence[Panel], ks: Sequence[int | None]) -> Panel | None:
    """Find one panel that is `panels[i]` at k = `ks[i]`, or None if there is none."""
    if len(set(panels)) == 1:
        return panels[0]
    of_shell = {k: panel for k, panel in zip(ks, panels, strict=True) if k is not None}
    span = range(min(of_shell, default=0), max(of_shell, default=0) + 1)
    if len(of_shell) < len(span) or [of_shell.get(k) for k in ks if k is not None] != list(panels):
        return None
    rows = [(Column(starts=of_shell[k].inputs), *of_shell[k].items) for k in span]
    general = _generalise_items(rows, span) if len(set(map(len, rows))) == 1 else None
    if (
        general is None
        or _count_notes(general) != _count_notes(rows[0])
        or _mentions_the_last(general)
    ):
        return None
    inputs, *items = general
    assert isinstance(inputs, Column)
    return Panel(inputs.starts, tuple(items), glossary=panels[0].glossary)


def _count_notes(items: Sequence[Item]) -> int:
    return sum(len(item.notes) for item in items if isinstance(item, Column))


def _mentions_the_last(items: Sequence[Item]) -> bool:
    notes = (note for item in items if isinstance(item, Column) for note in item.notes)
    return any(note[-1:] == _NOT_IN_THE_LAST for note in notes)


def _reports(items: Sequence[Item]) -> bool:
    return any(isinstance(item, Column) and item.reports for item in items)


def _fold(shells: Sequence[Shell]) -> list[Item] | None:
    """Fold shells into one block, if they are alike. An ending in the last one follows it."""
    length, ending = len(shells[0].items), shells[-1].items[len(shells[0].items) :]
    if any(len(shell.items) != length for shell in shells[:-1]) or len(shells[-1].items) < length:
        return None
    if not length or (ending and not (isinstance(ending[-1], Column) and ending[-1].informed)):
        return None
    noun, ks = _read_numbering([shell.name for shell in shells])
    block = _generalise_items([shell.items for shell in shells], ks)
    if block is None:
        return None
    values = ",".join(map(str, ks)) if len(ks) < 4 else f"{ks[0]},…,{ks[-1]}"
    title = words(f"for each {noun} ") + maths(f"k={values}")
    if _reports(block):
        title += words(", until a subset is found")
    if _mentions_the_last(block):
        title += words(" († not in the last)")
    return [Open(title), *block, Close(), *ending]


def _read_numbering(names: Sequence[str]) -> tuple[str, range]:
    """Read what the shells are called and how they count, as in "round 2", "round 3"."""
    if match := re.fullmatch(r"(\D+) ([0-9]{1,3})", names[0]):
        ks = range(int(match[2]), int(match[2]) + len(names))
        if list(names) == [f"{match[1]} {k}" for k in ks]:
            return shorten_name(match[1]), ks
    return "shell", range(len(names))


def _generalise_items(rows: Sequence[Sequence[Item]], ks: range) -> list[Item] | None:
    items: list[Item] = []
    for same_place in zip(*rows, strict=False):
        columns = [item for item in same_place if isinstance(item, Column)]
        if len(set(same_place)) == 1:
            items.append(same_place[0])
        elif len(columns) == len(rows) and (general := _generalise_column(columns, ks)):
            items.append(general)
        else:
            return None
    return items


def _generalise_column(columns: Sequence[Column], ks: range) -> Column | None:
    if len(set(map(_sketch_column, columns))) > 1:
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
    notes = _generalise_notes(columns, ks)
    if len(found) < len(labels) or notes is None:
        return None
    gates = tuple(replace(gate, label=x) for gate, x in zip(first.gates, found, strict=False))
    starts = tuple(zip(dict(first.starts), found[len(gates) :], strict=True))
    return replace(first, gates=gates, starts=starts, notes=notes)


def _sketch_column(column: Column) -> object:
    gates = tuple((gate.kind, gate.lanes) for gate in column.gates)
    return gates, column.tie, tuple(dict(column.starts)), column.ends, column.reports


def _generalise_notes(columns: Sequence[Column], ks: range) -> tuple[Label, ...] | None:
    """Write the notes in terms of k. Only the outcomes of the innermost shell may differ."""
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
            general += _NOT_IN_THE_LAST if len(outer) > 1 else ()
            only_last[:0] = last[line : line + 1]
        notes.append(general)
    return (*notes, *only_last)


@dataclass(frozen=True)
class SidePath:
    """The steps after `outcome`. For a readout, `of` says which one."""

    outcome: str
    of: Label
    live: tuple[Register, ...]
    steps: Steps

    @property
    def shell(self) -> int | None:
        match = _SHELL_MARK.search(self.outcome)
        return int(match[1]) if match else None


class SidePanels:
    """Hands out letters. With `shared`, paths that take the same steps get the same one."""

    def __init__(self, *, shared: bool) -> None:
        self.paths: list[SidePath] = []
        self._shared = shared
        self._members: dict[object, list[int]] = {}

    def letter_for(self, path: SidePath) -> Label | None:
        """Return the letter of the path's panel, or None once the panels have run out."""
        key = _sketch_steps(path.steps) if self._shared else len(self.paths)
        if key not in self._members and len(self._members) == MAX_PANELS - 1:
            return None
        self._members.setdefault(key, []).append(len(self.paths))
        self.paths.append(path)
        return _label_panel(list(self._members).index(key))

    def merge_panels(self, panels: Sequence[Panel]) -> list[Panel] | None:
        """Merge the paths' panels into one for each letter, or return None if they differ."""
        merged = []
        for number, members in enumerate(self._members.values()):
            paths = [self.paths[member] for member in members]
            panel = generalise_panels(
                [panels[member] for member in members], [p.shell for p in paths]
            )
            if panel is None:
                return None
            merged.append(
                replace(panel, title=_label_panel(number) + words(" after ") + _label_causes(paths))
            )
        return merged


def _label_panel(number: int) -> Label:
    return bold(f"({ascii_lowercase[number + 1]})")


def _sketch_steps(steps: Steps) -> tuple[object, ...]:
    """Return a key that is equal for steps that are likely to differ only in their shell."""
    return tuple(
        (
            type(step),
            _SHELL_MARK.sub("", getattr(step, "name", "")),
            tuple(register.name.rstrip("0123456789") for register in step.registers),
            tuple(type(basis) for _, basis in step.readings) if isinstance(step, Identify) else (),
        )
        for step in walk(steps)
    )


def _label_causes(paths: Sequence[SidePath]) -> Label:
    """List the outcomes that lead here, with k for the shell of those that recur."""
    causes: list[Label] = []
    ordered = sorted(paths, key=lambda path: (_SHELL_MARK.sub("", path.outcome), path.shell or 0))
    for _, same in groupby(ordered, lambda path: _SHELL_MARK.sub("", path.outcome)):
        shells = {symbol(path.outcome) + path.of: path.shell or 0 for path in same}
        general = in_terms_of_k(list(shells), list(shells.values()))
        causes += [general] if general else shells
    return join_labels(causes)


def fold_subroutines(panel: Panel) -> list[Panel]:
    """Put one box in the place of each opening that recurs, and give each opening a panel."""
    places: dict[Columns, list[int]] = {}
    for position, item in enumerate(panel.items):
        if isinstance(item, Open) and (opening := _find_opening(panel.items[position + 1 :])):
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


def _find_opening(items: Sequence[Item]) -> Columns:
    """Return a frame's first columns up to its last correction, if they are worth folding."""
    leading = takewhile(lambda item: isinstance(item, Column) and not item.starts, items)
    columns = [item for item in leading if isinstance(item, Column)]
    length = max((n for n, column in enumerate(columns, start=1) if column.informed), default=0)
    return tuple(columns[:length]) if length >= _MIN_COLUMNS_FOLDED else ()


def _names_at(panel: Panel, position: int) -> dict[Lane, Label]:
    columns = (item for item in panel.items[:position] if isinstance(item, Column))
    return dict(panel.inputs) | dict(start for column in columns for start in column.starts)
