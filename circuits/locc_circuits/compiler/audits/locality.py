"""Checking, from a Qiskit circuit alone, that it is LOCC but for its `share` gates."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    Gate,
    IfElseOp,
    Instruction,
    Qubit,
)

from locc_circuits.compiler.assembly.circuits import SHARE_PREFIX
from locc_circuits.compiler.audits.ibm_rules import list_written_bits
from locc_circuits.compiler.lowering.preparation import PREPARE_PREFIX
from locc_circuits.errors import InputError

Known = frozenset[tuple[Clbit, int]]
"""Values that classical bits must have had for an instruction to run."""

Uses = dict[Qubit, frozenset[Known]]
"""For each qubit, the circumstances in which it has been used since its last reset."""

_ALWAYS: Known = frozenset()


class _OuterBits(NamedTuple):
    """The outer circuit's bit for each bit of a block."""

    qubits: Mapping[Qubit, Qubit]
    clbits: Mapping[Clbit, Clbit]


def locality_violations(circuit: QuantumCircuit) -> list[str]:
    """List every way in which the circuit breaks LOCC; an empty list proves that it does not.

    Only unitary gates whose names begin with `share` may touch two parties' qubits, and only
    ancillas that are fresh or reset on every path. The one exception is the referee's preparation
    of an entangled state: a gate named `prepare...`, on the data alone, before all else.

    Args:
        circuit: with the party of each quantum register in `metadata["owners"]`.

    Raises:
        InputError: if a qubit has no owner.

    >>> from locc_circuits import compile_protocol, protocol
    >>> circuit = compile_protocol(protocol("thm2")).circuit()
    >>> _ = circuit.cx(circuit.qregs[0][0], circuit.qregs[1][0])
    >>> locality_violations(circuit)
    ['cx acts on qubits of A and B']
    """
    audit = _LocalityAudit(circuit)
    same = _OuterBits({q: q for q in circuit.qubits}, {c: c for c in circuit.clbits})
    instructions = audit.skip_referee(circuit)
    end = max((i + 1 for i, each in enumerate(instructions) if _has_a_share(each)), default=0)
    audit.scan(instructions[:end], same, _ALWAYS)
    for instruction in instructions[end:]:
        audit.used_when = {}  # only a share asks, and a large tree's uses are slow to keep
        audit.scan([instruction], same, _ALWAYS)
    return audit.violations


class _LocalityAudit:
    def __init__(self, circuit: QuantumCircuit) -> None:
        owners = (circuit.metadata or {}).get("owners", {})
        self._owner = {q: owners[r.name] for r in circuit.qregs if r.name in owners for q in r}
        if len(self._owner) < circuit.num_qubits:
            raise InputError('the circuit\'s metadata["owners"] does not cover all its qubits')
        self._data = {q for r in circuit.qregs if owners.get(r.name) == r.name for q in r}
        self.used_when: Uses = {}
        self.violations: list[str] = []

    def skip_referee(self, circuit: QuantumCircuit) -> list[CircuitInstruction]:
        resets = len(list(takewhile(lambda each: each.name == "reset", circuit.data)))
        instructions = list(circuit.data[resets:])  # fresh qubits are at 0 already
        prepares = any(
            isinstance(first.operation, Gate)
            and first.name.startswith(PREPARE_PREFIX)
            and self._data.issuperset(first.qubits)
            for first in instructions[:1]
        )
        return instructions[1:] if prepares else instructions

    def scan(
        self, instructions: Sequence[CircuitInstruction], bits: _OuterBits, known: Known
    ) -> None:
        for instruction in instructions:
            operation = instruction.operation
            qubits = [bits.qubits[qubit] for qubit in instruction.qubits]
            clbits = [bits.clbits.get(clbit, clbit) for clbit in list_written_bits(instruction)]
            if isinstance(operation, ControlFlowOp):
                self._scan_control_flow(operation, qubits, clbits, bits)
            elif operation.name == "reset":
                self.used_when.pop(qubits[0], None)
            elif operation.name != "barrier":
                self._check_operation(operation, qubits, known)
                self._forget(clbits)
                for qubit in qubits:
                    self._note_uses(qubit, {known})

    def _note_uses(self, qubit: Qubit, when: set[Known] | frozenset[Known]) -> None:
        uses = self.used_when.get(qubit, frozenset()) | when
        self.used_when[qubit] = frozenset([_ALWAYS]) if _ALWAYS in uses else uses

    def _check_operation(self, operation: Instruction, qubits: list[Qubit], known: Known) -> None:
        name = operation.name
        parties = sorted({self._owner[qubit] for qubit in qubits})
        if not (name.startswith(SHARE_PREFIX) and isinstance(operation, Gate)):
            if len(parties) > 1:
                self.violations.append(f"{name} acts on qubits of {' and '.join(parties)}")
        elif self._data.intersection(qubits):
            self.violations.append(f"{name} touches the data")
        elif not all(
            _are_exclusive(when, known) for q in qubits for when in self.used_when.get(q, ())
        ):
            self.violations.append(f"{name} acts on a qubit that is neither fresh nor reset")

    def _scan_control_flow(
        self, operation: ControlFlowOp, qubits: list[Qubit], clbits: list[Clbit], outer: _OuterBits
    ) -> None:
        is_if = isinstance(operation, IfElseOp)
        ends = [dict(self.used_when)]
        for position, block in enumerate(operation.blocks):
            inner = _OuterBits(
                dict(zip(block.qubits, qubits, strict=True)),
                dict(zip(block.clbits, clbits, strict=True)),
            )
            only_gates = is_if and position == 0 and not any(map(list_written_bits, block.data))
            known = _read_condition(operation.condition, outer) if only_gates else _ALWAYS
            self.used_when = dict(ends[0])
            for _ in range(1 if is_if else 2):  # a loop's second pass meets its first
                self.scan(block.data, inner, known)
            ends.append(self.used_when)
        self.used_when = {}
        for end in ends:
            for qubit, when in _forget_bits(end, _list_overwritten(operation, clbits)).items():
                self._note_uses(qubit, when)

    def _forget(self, overwritten: list[Clbit]) -> None:
        self.used_when = _forget_bits(self.used_when, overwritten)


def _has_a_share(instruction: CircuitInstruction) -> bool:
    blocks = instruction.operation.blocks if instruction.is_control_flow() else ()
    inner = (each for block in blocks for each in block.data)
    return instruction.name.startswith(SHARE_PREFIX) or any(map(_has_a_share, inner))


def _list_overwritten(operation: ControlFlowOp, clbits: list[Clbit]) -> list[Clbit]:
    return (
        clbits
        if any(list_written_bits(i) for block in operation.blocks for i in block.data)
        else []
    )


def _forget_bits(uses: Uses, overwritten: Sequence[Clbit]) -> Uses:
    """Return the uses without what was known about the bits that have since been written."""
    if not overwritten:
        return uses
    gone = set(overwritten)
    return {
        qubit: frozenset(frozenset(fact for fact in known if fact[0] not in gone) for known in when)
        for qubit, when in uses.items()
    }


def _read_condition(condition: object, bits: _OuterBits) -> Known:
    if not isinstance(condition, tuple):
        return _ALWAYS
    operand, value = condition
    clbits = operand if isinstance(operand, ClassicalRegister) else [operand]
    return frozenset((bits.clbits[bit], int(value) >> i & 1) for i, bit in enumerate(clbits))


def _are_exclusive(first: Known, second: Known) -> bool:
    return any((bit, 1 - value) in second for bit, value in first)
