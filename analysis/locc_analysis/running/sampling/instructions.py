"""A circuit with all of its noise written out: what is simulated, however it was made."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from qiskit.circuit import ClassicalRegister, Clbit, Gate
from qiskit.quantum_info import Operator

from locc_analysis.running.sampling.channels import Channel
from locc_analysis.running.sampling.fusion import Factor
from locc_analysis.statistics import Source

_DIGITS_COMPARED = 5  # so that two machines' rounding gives one fingerprint


class Mixture(NamedTuple):
    """A resource's noise: one of `terms` is applied, each a probability and gates on 0, 1, ..."""

    terms: Sequence[tuple[float, Sequence[Factor]]]
    qubits: tuple[int, ...]


class Measurement(NamedTuple):
    """A measurement, with the probabilities that a 0 is recorded as 1, and a 1 as 0."""

    qubit: int
    bit: int
    misreadings: tuple[float, float] = (0.0, 0.0)


class Reset(NamedTuple):
    qubit: int


class Conditional(NamedTuple):
    """`body` if `bits == value`, first bit lowest. After a body that `stops`, nothing runs."""

    bits: tuple[int, ...]
    value: int
    body: "Instructions"
    otherwise: "Instructions" = ()
    stops: bool = False


Instruction = Factor | Channel | Mixture | Measurement | Reset | Conditional
Instructions = Sequence[Instruction]


def convert_gate_to_factor(gate: Gate, qubits: Sequence[int]) -> Factor:
    """Return a gate's matrix under its name, by which a noise model knows it."""
    matrix = gate.to_matrix() if hasattr(gate, "__array__") else Operator(gate).data
    return Factor(matrix, tuple(qubits), gate.name)


def read_qiskit_condition(
    condition: tuple[Clbit | ClassicalRegister, int], places: Mapping[Clbit, int]
) -> tuple[tuple[int, ...], int]:
    """Convert Qiskit's condition to the first two fields of a `Conditional`."""
    operand, value = condition
    bits = [operand] if isinstance(operand, Clbit) else operand
    return tuple(places[bit] for bit in bits), int(value)


def in_order(instructions: Instructions) -> Iterator[Instruction]:
    """Yield every instruction on any path."""
    for instruction in instructions:
        yield instruction
        if isinstance(instruction, Conditional):
            yield from in_order([*instruction.body, *instruction.otherwise])


def find_noise_source(instruction: Instruction) -> Source | None:
    match instruction:
        case Channel():
            return instruction.source
        case Mixture():
            return "pairs"
        case Measurement() if any(instruction.misreadings):
            return "readout"
    return None


def with_only(source: Source, instructions: Instructions) -> Instructions:
    """Remove all noise but that from one source."""
    kept: list[Instruction] = []
    for each in instructions:
        if isinstance(each, Conditional):
            body, otherwise = (with_only(source, arm) for arm in (each.body, each.otherwise))
            kept.append(each._replace(body=body, otherwise=otherwise))
        elif find_noise_source(each) in (None, source):
            kept.append(each)
        elif isinstance(each, Measurement):
            kept.append(Measurement(each.qubit, each.bit))
    return kept


def fingerprint(instructions: Instructions, context: str) -> str:
    """Hash where each instruction acts and how strong its noise is, together with `context`."""

    def describe(each: Instruction) -> object:
        match each:
            case Factor():
                return each.name, each.qubits
            case Channel():
                return each.qubits, format_numbers(
                    *(1 - each.superoperator.diagonal()[[1, -1]].real)
                )
            case Mixture():
                return each.qubits, format_numbers(each.terms[0][0])
            case Measurement():
                return each.qubit, each.bit, format_numbers(*each.misreadings)
            case Conditional():
                return each.bits, each.value, len(each.body), len(each.otherwise)
        return tuple(each)

    def format_numbers(*numbers: float) -> list[str]:
        return [f"{number:.{_DIGITS_COMPARED}g}" for number in numbers]

    text = repr([describe(each) for each in in_order(instructions)]) + context
    return hashlib.sha256(text.encode()).hexdigest()[:16]
