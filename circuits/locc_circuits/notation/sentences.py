"""What each kind of step does, in words. Each method gives a sentence, then lines of detail."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby, product
from typing import assert_never

import numpy as np

from locc_circuits.model import (
    REST,
    Ancilla,
    Basis,
    Fourier,
    Group,
    Identify,
    Kraus,
    Levels,
    Measure,
    Operator,
    Permute,
    Phase,
    Readout,
    Register,
    Share,
    Step,
    Unitary,
    party_name,
)
from locc_circuits.notation.dialects import PlainText
from locc_circuits.notation.labels import as_formula
from locc_circuits.notation.recognition import Move, TileReadout, recognised
from locc_circuits.notation.remarks import ADAPTIVE
from locc_circuits.notation.rounds import RoundStatistics, is_projective
from locc_circuits.states import INCONCLUSIVE, Task

_NO_CHANGE = "no change"
_ROUNDING = 1e-12
_ANSWERS: dict[Task, tuple[str, str, str]] = {
    "identify": ("The state is", "the state", "names"),
    "unambiguous": ("The state is", "the answer", "gives"),
    "subset": ("The subset is", "the subset", "names"),
    "exclude": ("The state is not", "a state that is ruled out", "rules out"),
}
"""For each task: how an answer is given, what outcomes name, and what one outcome does."""


class Sentences:
    """Words steps in one dialect.

    Attributes:
        terms: the kinds of move and of basis that have been mentioned, and so need explaining.
    """

    def __init__(self, dialect: PlainText, task: Task) -> None:
        self.dialect = self._in = dialect
        self._answer_is, self._what_is_named, self._names_verb = _ANSWERS[task]
        self._abstention = INCONCLUSIVE if task == "unambiguous" else None
        self.terms: set[object] = set()

    def lines(self, unbranched: Step) -> list[str]:
        """Word a move, or a step after which there is one way to go or none."""
        step = recognised(unbranched) or unbranched
        assert not isinstance(step, Measure | Readout | Group)
        if isinstance(step, Move):
            self.terms.add(step.kind)
        match step:
            case Share():
                return [self._word_share(step)]
            case Ancilla(register):
                name = self._in.name(register.name)
                return [f"{_owner(register)} takes {name}, with {register.dim} levels, at level 0."]
            case Permute():
                return self._word_permutation(step)
            case Phase():
                return [self._word_phase(step)]
            case Unitary():
                return self._word_unitary(step)
            case Identify():
                return self._word_last_readout(step)
            case Move(kind="copy"):
                return self._word_copy(step)
            case Move(kind="weak copy"):
                return self._word_weak_copy(step)
            case Move(erases=True):
                return [self._word_erasure(step)]
            case Move(source=source, held=held, spent=spent_halves):
                near, far = spent_halves[0], held[0]
                old, spent, new = (self._in.name(each.name) for each in (source, near, far))
                return [
                    f"{_owner(source)} teleports {old} to {_owner(far)} over {spent} and {new}. "
                    f"It is {new} from here on."
                ]
            case _:
                assert_never(step)

    def paragraph(self, steps: Sequence[Step]) -> Iterator[list[str]]:
        """Word steps as running sentences. Only a matrix keeps its lines of detail."""
        for images, run in groupby(steps, _plain_relabelling):
            alike = list(run)
            targets = [step.target for step in alike if isinstance(step, Permute)]
            if images and len(set(targets)) == len(alike) > 1:
                owners = list(dict.fromkeys(map(_owner, targets)))
                who = f"{join_words(owners)} {'relabel' if owners[1:] else 'relabels'}"
                yield [f"{who} {self._names(targets)}: {self._word_relabelling(images)}."]
            else:
                yield from map(self._run_on, alike)

    def _run_on(self, step: Step) -> list[str]:
        if isinstance(step, Identify) and step.readings:
            return [self._identify_in_a_sentence(step)]
        sentence, *details = self.lines(step)
        if isinstance(step, Unitary) or not details:
            return [sentence, *details]
        if isinstance(step, Permute):
            changes = (detail for detail in details if not detail.endswith(_NO_CHANGE))
            return [f"{sentence[:-1]} ({'; '.join(changes) or _NO_CHANGE})."]
        # A copy's last line says what the copy holds, which a proof shows by its states.
        first, *others = (each.removesuffix(".") for each in details[:-1])
        return [" ".join([sentence, *(f"{each}." for each in (first, *others))])]

    def measurement(self, step: Measure | Readout) -> str:
        if isinstance(step, Measure):
            return f"{_owner(step.registers[0])} measures {self._in.step(step.name)}"
        return f"{self._word_reading(step.register, step.basis)}, which uses it up"

    def measurement_in_full(self, step: Measure | Readout) -> str:
        if isinstance(step, Readout):
            return f"{self.measurement(step)}."
        return f"{self.measurement(step)}, with {join_words(self.outcomes(step))}."

    def outcome_names(self, step: Measure | Readout) -> list[str]:
        if isinstance(step, Readout):
            return [f"outcome {name}" for name in step.outcome_names]
        return [self._in.math(self._operator_name(name)) for name in step.outcome_names]

    def outcomes(self, step: Measure | Readout) -> list[str]:
        """Word each outcome with its operator."""
        if isinstance(step, Readout):
            return self.outcome_names(step)
        return [
            self._in.math(
                f"{self._operator_name(each.name)} = {self._write_operator(each.operator, step)}"
            )
            for each in step.outcomes
        ]

    def subset_found(self, subset: str) -> str:
        return f"This finds {self._in.label(subset)}."

    def shared_readout(self, readout: TileReadout) -> str:
        self.terms.add(Fourier)
        places = "there" if readout.registers == readout.data else f"at {self._names(readout.data)}"
        otherwise = (
            "no state" if readout.otherwise is None else self._word_answer(readout.otherwise)
        )
        return (
            f"The parties read {self._names(readout.registers)} in the Fourier bases of the levels "
            f"that the subset has {places}. Each of its states is a product of vectors of these "
            f"bases, and is named by those outcomes. Any other outcomes give {otherwise}."
        )

    def rounds(self, rounds: Sequence[RoundStatistics]) -> list[str]:
        rows = [["round", "who measures", "cases", "outcomes", "reached", "best guess"]]
        for number, each in enumerate(rounds, start=1):
            fewest, most = min(each.outcome_counts), max(each.outcome_counts)
            counts = str(most) if fewest == most else f"{fewest} to {most}"
            who = join_words(map(party_name, each.parties), "or")
            numbers = f"{each.reached:.6f}", f"{each.best_guess:.6f}"
            rows.append([str(number), who, str(len(each.outcome_counts)), counts, *numbers])
        sentence = f"The parties measure in at most {len(rounds)} rounds, and then name the state."
        return [f"{sentence} {ADAPTIVE}", *self._in.table(rows)]

    def _operator_name(self, outcome: str) -> str:
        """Keep a name such as M31. One such as `0` or `yes` becomes the index of an M."""
        is_symbol = as_formula(outcome) and outcome[0].isalpha() and outcome != "I"
        return self._in.symbol(outcome) if is_symbol else self._in.indexed("M", outcome)

    def _write_operator(self, operator: Operator, step: Measure) -> str:
        if isinstance(operator, Kraus):
            return self._write_kraus(operator)
        if operator is not REST:
            return self._in.operator(operator)
        others = [each for each in step.outcomes if each.operator is not REST]
        names = [self._operator_name(each.name) for each in others]
        matrices = (each.operator for each in others if isinstance(each.operator, Kraus))
        if is_projective(step) and all(_is_projector(each.matrix.array) for each in matrices):
            return " - ".join(["I", *names])
        return self._in.square_root(" - ".join(["I", *map(self._in.effect, names)]))

    def _write_kraus(self, operator: Kraus) -> str:
        matrix, levels = operator.matrix.array, _joint_levels(operator.registers)
        if _is_projector(matrix) and (basis := _find_spanning_vectors(matrix)):
            kets = ", ".join(self._sum(vector, map(self._in.ket, levels)) for vector in basis)
            return f"P[{self._in.on(f'({kets})', *operator.registers)}]"
        rows = (
            (self._in.ket(level), self._sum(row, map(self._in.bra, levels)))
            for level, row in zip(levels, matrix, strict=True)
        )
        entries = " + ".join(f"{ket}({bras})" for ket, bras in rows if bras) or "0"
        return f"{self._in.operator(operator)} = {entries}"

    def _word_share(self, step: Share) -> str:
        registers = sorted(step.registers, key=lambda register: register.owner)
        if not step.is_maximal:
            kets = (self._in.ket(",".join([str(i)] * len(registers))) for i in range(step.rank))
            state = self._in.math(self._sum(np.array(step.amplitudes), kets))
            what = f"the partly entangled pair {state} ({step.ebits:.6g} ebits)"
            what = f"the weighted GHZ state {state}" if step.is_ghz else what
        elif step.is_ghz:
            what = f"a GHZ state of {step.rank} levels"
        elif step.rank == 2:
            what = "an EPR pair (1 ebit)"
        else:
            what = f"a maximally entangled pair of rank {step.rank} ({step.ebits:.4g} ebits)"
        return f"{join_words(map(_owner, registers))} share {what} in {self._names(registers)}."

    def _word_copy(self, step: Move) -> list[str]:
        (spent,), copies = step.spent, sorted(step.held, key=lambda register: register.owner)
        near, far = self._in.name(spent.name), self._names(copies)
        subtract, are = ("subtract", "are each") if copies[1:] else ("subtracts", "is")
        m = self._in.math("m")
        classes = self._group_levels(step.source, step.values)
        terms = (
            f"P[{side}; {self._in.level_of(f'm+{value}' if value else 'm', spent.name)}]"
            for value, side in classes.items()
        )
        held = (f"{value} for {self._in.math(side)}" for value, side in classes.items())
        return [
            f"{_owner(step.source)} measures {self._in.step(step.name)}, whose outcome {m} "
            f"(modulo {spent.dim}) has the projector",
            self._in.math(" + ".join(terms)),
            f"{_owner(step.source)} uncomputes and drops {near}, and "
            f"{join_words(map(_owner, copies))} {subtract} {m} from {far}.",
            f"Now {far} {are} a coherent copy: {', '.join(held)}.",
        ]

    def _word_weak_copy(self, step: Move) -> list[str]:
        near, far = self._names(step.spent), self._names(step.held)
        x, z, r = map(self._in.math, "XZR")
        sender, receiver = _owner(step.source), _owner(step.held[0])
        classes = {
            v: self._in.math(s) for v, s in self._group_levels(step.source, step.values).items()
        }
        held = (f"{self._in.math(self._in.ket('0+'[v]))} for {side}" for v, side in classes.items())
        flips = f"applies {z} to {near} for {classes[1]}, and " if 1 in classes else ""
        return [
            f"{sender} measures {self._in.step(step.name)}, which makes a weak copy:",
            f"{sender} {flips}reads {near} in the {x} basis.",
            f"{receiver} applies {z} to {far} if the outcome is minus, and then {r} in any case.",
            f"Now {far} is {' and '.join(held)}.",
        ]

    def _word_erasure(self, step: Move) -> str:
        held, source = self._names(step.held), self._in.name(step.source.name)
        return f"{_owner(step.held[0])} erases {held}; {_owner(step.source)} corrects {source}."

    def _word_permutation(self, step: Permute) -> list[str]:
        who, target = _owner(step.target), self._in.name(step.target.name)
        if step.control is None:
            return [f"{who} relabels {target}: {self._word_relabelling(step.images[0])}."]
        rows = list(dict.fromkeys(step.images))
        classes = self._group_levels(step.control, list(map(rows.index, step.images)))
        return [
            f"{who} relabels {target} according to {self._in.name(step.control.name)}:",
            *(
                f"for {self._in.math(s)}: {self._word_relabelling(rows[i])}"
                for i, s in classes.items()
            ),
        ]

    def _word_relabelling(self, images: Sequence[int]) -> str:
        if all(image == (images[0] + y) % len(images) for y, image in enumerate(images)):
            return f"add {images[0]} modulo {len(images)}" if images[0] else _NO_CHANGE
        changes = (f"{y} {self._in.arrow} {image}" for y, image in enumerate(images) if y != image)
        return ", ".join(map(self._in.math, changes))

    def _word_phase(self, step: Phase) -> str:
        turns = ", ".join(map(_write_turns, step.turns))
        register = self._in.name(step.register.name)
        return f"{_owner(step.register)} turns the phases of {register} by ({turns}) of a circle."

    def _word_unitary(self, step: Unitary) -> list[str]:
        kets = list(map(self._in.ket, _joint_levels(step.registers)))
        before = [self._sum(row.conj(), kets) for row in step.matrix.array]
        changes = [(old, new) for old, new in zip(before, kets, strict=True) if old != new]
        return [
            f"{_owner(step.registers[0])} applies {self._in.name(step.name)} to "
            f"{self._names(step.registers)}{':' if changes else ', which changes nothing.'}",
            *(self._in.math(f"{old} {self._in.arrow} {new}") for old, new in changes),
        ]

    def _word_last_readout(self, step: Identify) -> list[str]:
        if not step.readings:
            if step.sole_answer is None:
                return ["Give up."]
            opening = "The answer is" if step.sole_answer == self._abstention else self._answer_is
            return [f"{opening} {self._word_answer(step.sole_answer)}."]
        names = [
            f"{', '.join(map(str, key))}: {self._word_answer(name)}" for key, name in step.names
        ]
        if step.otherwise is not None:
            names.append(f"any other: {self._word_answer(step.otherwise)}")
        results = "outcome names" if len(step.readings) == 1 else "outcomes name"
        return [f"{self._word_readings(step)}. The {results} {self._what_is_named}:", *names]

    def _identify_in_a_sentence(self, step: Identify) -> str:
        cases = [
            (str(key[0]) if len(key) == 1 else f"({', '.join(map(str, key))})", name)
            for key, name in step.names
        ]
        if step.otherwise is not None:
            cases.append(("any other" if cases else "whatever it is", step.otherwise))
        if not cases:
            return f"{self._word_readings(step)}, and no answer is given."
        table = join_words(
            f"{key} {self._names_verb} {self._word_answer(name)}" for key, name in cases
        )
        return f"{self._word_readings(step)}: outcome {table}."

    def _word_readings(self, step: Identify) -> str:
        return "; ".join(self._word_reading(*reading) for reading in step.readings)

    def _word_answer(self, answer: str) -> str:
        return self._in.dont_know if answer == self._abstention else self._in.label(answer)

    def _word_reading(self, register: Register, basis: Basis) -> str:
        who, name = _owner(register), self._in.name(register.name)
        self.terms.add(type(basis))
        if isinstance(basis, Fourier):
            side = self._in.side(register.span(basis.start, basis.start + basis.size - 1))
            return f"{who} reads {self._in.math(side)} in the Fourier basis"
        if isinstance(basis, Levels):
            return f"{who} reads the level of {name}"
        return f"{who} reads {name} in the Hadamard basis"

    def _group_levels(self, register: Register, values: Sequence[int]) -> dict[int, str]:
        """Write, for each value, the levels that have it."""
        return {
            value: self._in.side(register(*(x for x, its in enumerate(values) if its == value)))
            for value in sorted(set(values))
        }

    def _sum(self, coefficients: np.ndarray, terms: Iterable[str]) -> str:
        return self._in.combination(zip(coefficients.tolist(), terms, strict=True))

    def _names(self, registers: Iterable[Register]) -> str:
        return join_words(self._in.name(register.name) for register in registers)


def _owner(register: Register) -> str:
    return party_name(register.owner)


def join_words(items: Iterable[str], conjunction: str = "and") -> str:
    """Join items as a sentence does: a, b and c."""
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def capitalise_outcome(sentence: str) -> str:
    """Begin a sentence with an outcome. Only the word takes a capital, and never a name."""
    return "O" + sentence[1:] if sentence.startswith("outcome ") else sentence


def _plain_relabelling(step: Step) -> tuple[int, ...] | None:
    return step.images[0] if isinstance(step, Permute) and step.control is None else None


def _is_projector(matrix: np.ndarray) -> bool:
    return bool(np.abs(matrix.conj().T @ matrix - matrix).max() <= _ROUNDING)


def _find_spanning_vectors(projector: np.ndarray) -> list[np.ndarray]:
    """Find orthogonal vectors that span a projector's range, each with 1 as its first entry."""
    vectors, left = [], projector.copy()
    for level in range(len(left)):
        if abs(left[level, level]) > _ROUNDING**0.5:
            vectors.append(left[:, level] / left[level, level])
            left = left - np.outer(vectors[-1], left[level])
    return vectors


def _joint_levels(registers: Sequence[Register]) -> list[str]:
    return [",".join(map(str, cell)) for cell in product(*(range(r.dim) for r in registers))]


def _write_turns(turns: float) -> str:
    simple = Fraction(turns % 1).limit_denominator(256)
    return str(simple) if abs(simple - turns % 1) < _ROUNDING else f"{turns % 1:.6f}"
