"""The lists of states in a proof: the set, what a step makes of it, and what an outcome leaves."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from locc_circuits.notation.dialects import PlainText
from locc_circuits.notation.kets import MAX_KETS_IN_A_STATE, IndexValues, Kets, KetWriter
from locc_circuits.notation.labels import state_indices
from locc_circuits.notation.numbering import ProseLine
from locc_circuits.notation.sentences import capitalise_outcome, join_words
from locc_circuits.states import StateSet

MAX_KETS_IN_A_REMAINDER = 8
"""What the other projectors leave of a state is written out if it takes no more kets than this."""


class _StateFormula(NamedTuple):
    name: str
    formula: str
    size: int
    """The number of kets in the formula."""


class StateLists:
    """Words states by subset where one formula is faithful to all members, and else one by one.

    Attributes:
        definitions: the set itself, which the proof's statement refers to.
        ket_count: how many kets the lists so far have taken.
    """

    def __init__(self, states: StateSet, initial: Mapping[str, Kets], dialect: PlainText) -> None:
        self._in, self._writer = dialect, KetWriter(dialect)
        self.ket_count = 0
        self._labels = states.rows.labels
        self._sizes = {subset: len(kets.rows) for subset, kets in initial.items()}
        self._indices: dict[str, IndexValues] = {}
        ranges: dict[str, list[str]] = {}
        for subset, kets in initial.items():
            if len(kets.rows) > 1:
                indices, meaning = self._choose_indices(subset, kets)
                if self._writer.write(kets, indices, name_factors=True):
                    self._indices[subset] = indices
                    ranges.setdefault(meaning, []).append(self._in.label(subset))
        self.definitions = [
            ProseLine(f"The states of {dialect.label(states.name)}, without normalisation, are"),
            *(
                ProseLine(self._write_equation(each, "="), is_displayed=True)
                for subset, kets in initial.items()
                for each in self._write(subset, kets)
            ),
            *map(ProseLine, self._explain(states, initial, ranges)),
        ]

    def changes(self, states: Mapping[str, Kets], known: Mapping[str, Kets]) -> list[ProseLine]:
        """List the states that differ from those that the reader knows, and say which are gone."""
        changed = [
            ProseLine(self._write_equation(each, self._in.arrow), is_displayed=True)
            for subset, kets in states.items()
            if kets.registers and not kets.is_like(known.get(subset))
            for each in self._write(subset, kets)
        ]
        rows = {row for kets in states.values() for row in kets.rows}
        lines = [ProseLine("The states become"), *changed] if changed else []
        if any(row not in rows for kets in known.values() for row in kets.rows):
            lines.insert(0, ProseLine(f"This leaves {join_words(self._name_all(states))}."))
        return lines

    def survivors(
        self, outcome: str, states: Mapping[str, Kets], known: Mapping[str, Kets], *, may_omit: bool
    ) -> list[ProseLine]:
        """Say which states an outcome leaves, and what it makes of them.

        With `may_omit`, the outcome is the last of a set of projectors, so a long state can be
        given as what the others have left of it.
        """
        names: list[str] = []
        remainders: list[str] = []
        changed: list[_StateFormula] = []
        for subset, kets in states.items():
            if not kets.registers or self._is_unchanged(kets, known.get(subset)):
                names += self._name_all({subset: kets})
                continue
            for each in self._write(subset, kets):
                if may_omit and len(kets.rows) == 1 and each.size > MAX_KETS_IN_A_REMAINDER:
                    remainders.append(f"what remains of {self._in.math(each.name)}")
                else:
                    changed.append(each)
        start, names = f"{capitalise_outcome(outcome)} leaves", names + remainders
        equations = [self._write_equation(each, self._in.arrow) for each in changed]
        if len(changed) < 2:
            return [ProseLine(f"{start} {join_words(names + equations)}.", opens_line=True)]
        opening = f"{start} {', '.join(names)} and" if names else start
        return [ProseLine(opening, opens_line=True), *(ProseLine(each, True) for each in equations)]

    @staticmethod
    def _is_unchanged(kets: Kets, before: Kets | None) -> bool:
        if before is None or not set(kets.rows) <= set(before.rows):
            return False
        return kets.is_like(before.select([before.rows.index(row) for row in kets.rows]))

    def _name_all(self, states: Mapping[str, Kets]) -> list[str]:
        names = []
        for subset, kets in states.items():
            is_whole = len(kets.rows) == self._sizes[subset] > 1
            names += [subset] if is_whole else [self._labels[row] for row in kets.rows]
        return list(map(self._in.label, names))

    def _write(self, subset: str, kets: Kets) -> list[_StateFormula]:
        is_family = subset in self._indices and len(kets.rows) == self._sizes[subset]
        if is_family and (written := self._writer.write(kets, self._indices[subset])):
            return [_StateFormula(self._in.label_formula(subset), *written)]
        singles = []
        for position, row in enumerate(kets.rows):
            written = self._writer.write(kets.select([position]), {})
            assert written is not None  # one state always has a formula
            singles.append(_StateFormula(self._in.label_formula(self._labels[row]), *written))
        return singles

    def _write_equation(self, written: _StateFormula, relation: str) -> str:
        self.ket_count += written.size
        if written.size <= MAX_KETS_IN_A_STATE:
            return self._in.math(f"{written.name} {relation} {written.formula}")
        start = self._in.math(f"{written.name} {relation}")
        return f"{start} a state of {written.size} kets, too dense to print"

    def _choose_indices(self, subset: str, kets: Kets) -> tuple[IndexValues, str]:
        """Take the indices from the labels if they fill a box, and otherwise count the members."""
        labels = [self._labels[row] for row in kets.rows]
        read = [state_indices(label, subset) for label in labels]
        if read[0] and all(list(each) == list(read[0]) for each in read):
            indices = {letter: np.array([each[letter] for each in read]) for letter in read[0]}
            orders = {letter: int(values.max()) + 1 for letter, values in indices.items()}
            lacks_zero = all(any(each.values()) for each in read)
            if len(read) + lacks_zero == math.prod(orders.values()):
                ranges = self._in.index_ranges(orders)
                return indices, f"{ranges}, not all zero" if lacks_zero else ranges
        counts = self._in.math("n = " + ", ".join(map(str, range(len(labels)))))
        meaning = f"{counts} for {join_words(map(self._in.label, labels))}"
        return {"n": np.arange(len(labels))}, meaning

    def _explain(
        self, states: StateSet, initial: Mapping[str, Kets], ranges: Mapping[str, list[str]]
    ) -> list[str]:
        sentences = []
        if self._writer.definitions:
            sentences.append(f"Here {join_words(self._writer.definitions)}.")
        for meaning, names in ranges.items():
            who = "Each subset has" if len(names) == len(self._indices) > 1 else ""
            who = who or f"{join_words(names)} {'have' if names[1:] else 'has'}"
            sentences.append(f"{who} {meaning}.")
        for label in states.labels if states.is_mixed else ():
            parts = [
                f"{self._in.label(self._labels[row])} with weight "
                + self._in.probability(float(states.row_weights[row]))
                for row in states.rows_of(label)
            ]
            if len(parts) > 1 or self._labels[states.rows_of(label)[0]] != label:
                sentences.append(f"{self._in.label(label)} mixes {join_words(parts)}.")
        for subset, kets in initial.items():
            if len(kets.rows) > 1 and subset not in self._indices and subset not in states:
                members = (self._in.label(self._labels[row]) for row in kets.rows)
                sentences.append(f"{self._in.label(subset)} consists of {join_words(members)}.")
        return sentences
