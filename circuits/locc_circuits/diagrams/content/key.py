"""What each symbol of a wire diagram means. Every format sets these entries as its legend."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from locc_circuits.diagrams.content.wires import Column, GateKind, Panel, ties
from locc_circuits.notation import Label, words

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
