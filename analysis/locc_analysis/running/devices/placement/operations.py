"""The hardware form as a flat list of CNOTs, one-qubit gates and measurements, and back."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Gate,
    IfElseOp,
    Instruction,
)

from locc_circuits.compiler import SHARE_PREFIX, in_basis

ROUND = "round"
"""The label of the barrier that ends a round of measurements."""
COHERENT = "coherent"
"""The label of a barrier, just before a round, on the qubits whose phase matters during it."""


class Guard(NamedTuple):
    """A condition. Neighbouring operations with the same guard stand in one `if`."""

    operand: Clbit | ClassicalRegister
    value: int
    block: int


class Operation(NamedTuple):
    instruction: Instruction
    qubits: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()
    guard: Guard | None = None

    @property
    def name(self) -> str:
        return str(self.instruction.name)

    @property
    def ends_a_share(self) -> bool:
        return self.name == "barrier" and (self.instruction.label or "").startswith(SHARE_PREFIX)

    @property
    def ends_a_round(self) -> bool:
        return self.name == "barrier" and self.instruction.label == ROUND


def flatten_circuit(circuit: QuantumCircuit) -> list[Operation]:
    """Open every gate. End each share, and each round of measurements, with a labelled barrier."""
    operations: list[Operation] = []
    opener = _Opener(circuit)
    for is_round, instructions in groupby(circuit.data, lambda each: each.name == "measure"):
        added = [operation for each in instructions for operation in opener.open_instruction(each)]
        measured = sorted({operation.qubits[0] for operation in added})
        operations += [*added, barrier(measured, ROUND)] if is_round else added
    return operations


def barrier(qubits: Sequence[int], label: str | None = None) -> Operation:
    return Operation(Barrier(len(qubits), label), tuple(qubits))


def append_operations(operations: Sequence[Operation], circuit: QuantumCircuit) -> None:
    """Append the operations to the circuit."""
    for guard, group in groupby(operations, lambda operation: operation.guard):
        if guard is None:
            _append(group, circuit)
        else:
            with circuit.if_test((guard.operand, guard.value)):
                _append(group, circuit)


def _append(operations: Iterator[Operation], circuit: QuantumCircuit) -> None:
    for operation in operations:
        circuit.append(operation.instruction, operation.qubits, operation.clbits, copy=False)


class _Opener:
    def __init__(self, circuit: QuantumCircuit) -> None:
        self._index = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        self._definitions: dict[str, QuantumCircuit] = {}
        self._blocks = 0

    def open_instruction(self, instruction: CircuitInstruction) -> Iterator[Operation]:
        operation, qubits = instruction.operation, [self._index[q] for q in instruction.qubits]
        if not isinstance(operation, IfElseOp):
            yield from self._open_gate(operation, qubits, instruction.clbits)
            return
        (body,) = operation.blocks
        outer = dict(zip(body.qubits, qubits, strict=True))
        for inner in body.data:
            self._blocks += 1  # one `if` for each block, so that parties need not wait for others
            guard = Guard(operation.condition[0], int(operation.condition[1]), self._blocks)
            parts = self._open_gate(inner.operation, [outer[qubit] for qubit in inner.qubits], ())
            yield from (part._replace(guard=guard) for part in parts)

    def _open_gate(
        self, operation: Instruction, qubits: Sequence[int], clbits: tuple[Clbit, ...]
    ) -> Iterator[Operation]:
        if type(operation) is not Gate:
            yield Operation(operation, tuple(qubits), clbits)
            return
        if operation.name not in self._definitions:
            self._definitions[operation.name] = in_basis(operation.definition, ("cx", "u"))
        definition = self._definitions[operation.name]
        outer = dict(zip(definition.qubits, qubits, strict=True))
        for inner in definition.data:
            yield Operation(inner.operation, tuple(outer[qubit] for qubit in inner.qubits))
        if operation.name.startswith(SHARE_PREFIX):
            yield barrier(qubits, operation.label)
