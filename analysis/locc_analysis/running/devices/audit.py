"""Checking, from a transpiled circuit and the patches alone, that it is still LOCC.

The audit follows what each qubit holds. A run of gates on two qubits that multiplies out to a swap
exchanges their contents; any other that is not a product joins them. A content is free of the data
if no chain of joins that can happen in one shot leads from it to a data qubit's.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, ControlFlowOp, Gate, IfElseOp, Instruction
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

from locc_circuits import InputError
from locc_circuits.compiler import SHARE_PREFIX

Facts = frozenset[tuple[tuple[Clbit, int], int]]
"""What must hold for an instruction to run: ((bit, how often it has been written), its value)."""

REFEREE = "referee"

_ALWAYS: Facts = frozenset()
_SWAP = np.eye(4)[[0, 2, 1, 3]]
_TOLERANCE = 1e-8


def patch_violations(
    circuit: QuantumCircuit, patches: Mapping[str, Collection[int]], data: Iterable[int]
) -> list[str]:
    """List every way in which a circuit on a device's qubits breaks LOCC.

    A gate may cross between patches only inside a share, which ends at a barrier whose label
    begins with `share`. Up to there, the share's qubits must have had nothing to do with the data.
    An entangled input is the referee's work: gates at the very start, up to a barrier labelled
    `referee`, are not held to this.

    Args:
        circuit: with flat conditionals only.
        patches: each party's qubits.
        data: the qubits that hold the unknown state at the start.

    Returns:
        One message for each violation, so an empty list means that there is none.

    Raises:
        InputError: if a data qubit is in no patch.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.cx(0, 1)
    >>> patch_violations(circuit, {"A": [0], "B": [1]}, data=[0, 1])[0]
    'cx on qubits [0, 1] carries data between patches'
    """
    audit = _PatchAudit(patches, data)
    circuit = _skip_referee(circuit)
    audit.scan(circuit, range(circuit.num_qubits), _ALWAYS)
    strays = [f"{gate} crosses between patches outside a share" for gate, _ in audit.crossings]
    return list(dict.fromkeys(audit.violations + strays))


def target_violations(circuit: QuantumCircuit, target: Target) -> list[str]:
    """List the instructions that the device does not have on those qubits, in that direction."""

    def list_unsupported(block: QuantumCircuit, outer: Sequence[int]) -> Iterable[str]:
        for instruction in block.data:
            name = instruction.name
            qubits = tuple(outer[block.find_bit(qubit).index] for qubit in instruction.qubits)
            if instruction.is_control_flow() and name in target.operation_names:
                for inner in instruction.operation.blocks:
                    yield from list_unsupported(inner, qubits)
            elif name != "barrier" and not target.instruction_supported(name, qubits):
                yield f"the device has no {name} on qubits {list(qubits)}"

    return list(dict.fromkeys(list_unsupported(circuit, range(circuit.num_qubits))))


def _skip_referee(circuit: QuantumCircuit) -> QuantumCircuit:
    for position, instruction in enumerate(circuit.data):
        if instruction.name == "barrier" and instruction.label == REFEREE:
            rest = circuit.copy()
            del rest.data[:position]
            return rest
        if not isinstance(instruction.operation, Gate):
            break
    return circuit


class _PatchAudit:
    def __init__(self, patches: Mapping[str, Collection[int]], data: Iterable[int]) -> None:
        self._owner = {qubit: party for party, patch in patches.items() for qubit in patch}
        self._new = count()
        self._holds = {qubit: next(self._new) for qubit in self._owner}
        if strays := (data := set(data)) - self._owner.keys():
            raise InputError(f"data qubit {min(strays)} is in no patch")
        self._data = {self._holds[qubit] for qubit in data}
        self._joins: dict[int, set[tuple[int, Facts]]] = defaultdict(set)
        self._writes: dict[Clbit, int] = defaultdict(int)
        self._runs: dict[tuple[int, ...], NDArray[np.complex128]] = {}
        self.crossings: list[tuple[str, set[int]]] = []
        self.violations: list[str] = []

    def scan(self, block: QuantumCircuit, outer: Sequence[int], facts: Facts) -> None:
        for instruction in block.data:
            operation = instruction.operation
            qubits = [outer[block.find_bit(qubit).index] for qubit in instruction.qubits]
            if not self._owner.keys() >= set(qubits):
                self.violations.append(f"{operation.name} uses a qubit outside every patch")
            elif operation.name == "delay":
                continue
            elif isinstance(operation, Gate) and len(qubits) <= 2:
                self._scan_gate(operation, qubits, facts)
            else:
                self._close_runs(qubits, facts)
                self._scan_other(operation, qubits, facts)
                for bit in () if instruction.is_control_flow() else instruction.clbits:
                    self._writes[bit] += 1
        self._close_runs(outer, facts)

    def _scan_other(self, operation: Instruction, qubits: list[int], facts: Facts) -> None:
        if operation.name == "barrier":
            if (operation.label or "").startswith(SHARE_PREFIX):
                self._end_share(operation.label, qubits, facts)
        elif isinstance(operation, IfElseOp) and not facts and len(operation.blocks) == 1:
            self._scan_conditional(operation, qubits)
        elif operation.name == "reset" and not facts:
            self._holds[qubits[0]] = next(self._new)
        elif facts or len(qubits) > 1 or isinstance(operation, ControlFlowOp):
            self.violations.append(f"{operation.name} cannot be audited here")

    def _scan_conditional(self, operation: IfElseOp, qubits: list[int]) -> None:
        if not isinstance(operation.condition, tuple):
            self.violations.append("a condition other than `bits == value` cannot be audited")
            return
        self._close_runs(self._owner.keys() & set(qubits), _ALWAYS)
        operand, value = operation.condition
        bits = [operand] if isinstance(operand, Clbit) else operand
        facts = frozenset(((b, self._writes[b]), int(value) >> i & 1) for i, b in enumerate(bits))
        before = dict(self._holds)
        self.scan(operation.blocks[0], qubits, facts)
        for qubit in qubits:  # after a conditional swap, a qubit may hold either content
            self._join(before[qubit], self._holds[qubit], facts)
        self._holds = before

    def _scan_gate(self, gate: Gate, qubits: list[int], facts: Facts) -> None:
        if len(qubits) == 1:
            for pair in (pair for pair in self._runs if qubits[0] in pair):
                single = Operator(gate).data
                factors = (np.eye(2), single) if qubits[0] == pair[0] else (single, np.eye(2))
                self._runs[pair] = np.kron(*factors) @ self._runs[pair]
            return
        pair = tuple(sorted(qubits))
        if self._owner[pair[0]] != self._owner[pair[1]]:
            self._note_crossing(f"{gate.name} on qubits {qubits}", qubits, facts)
            return
        if pair not in self._runs:
            self._close_runs(pair, facts)
        matrix = Operator(gate).data
        matrix = matrix if qubits[0] == pair[0] else _SWAP @ matrix @ _SWAP
        self._runs[pair] = run = matrix @ self._runs.get(pair, np.eye(4))
        if _is_product(_SWAP @ run):
            first, second = pair
            self._holds[first], self._holds[second] = self._holds[second], self._holds[first]
            del self._runs[pair]
        elif _is_product(run):
            del self._runs[pair]

    def _note_crossing(self, gate: str, qubits: list[int], facts: Facts) -> None:
        self._close_runs(qubits, facts)
        if self._reaches_data(qubits, facts):
            self.violations.append(f"{gate} carries data between patches")
        first, second = (self._holds[qubit] for qubit in qubits)
        self._join(first, second, facts)
        self.crossings.append((gate, {first, second}))

    def _end_share(self, label: str, qubits: list[int], facts: Facts) -> None:
        if self._reaches_data(qubits, facts):
            self.violations.append(f"{label} acts on a qubit that is neither fresh nor reset")
        shared = {self._holds[qubit] for qubit in qubits}
        self.crossings = [each for each in self.crossings if not each[1] <= shared]

    def _close_runs(self, qubits: Iterable[int], facts: Facts) -> None:
        touched = set(qubits)
        for pair in [pair for pair in self._runs if not touched.isdisjoint(pair)]:
            del self._runs[pair]
            self._join(self._holds[pair[0]], self._holds[pair[1]], facts)

    def _join(self, first: int, second: int, facts: Facts) -> None:
        self._joins[first].add((second, facts))
        self._joins[second].add((first, facts))

    def _reaches_data(self, qubits: Iterable[int], facts: Facts) -> bool:
        reached = {self._holds[qubit] for qubit in qubits}
        frontier = list(reached)
        while frontier:
            for other, when in self._joins[frontier.pop()]:
                if other not in reached and not any((bit, 1 - v) in facts for bit, v in when):
                    reached.add(other)
                    frontier.append(other)
        return not reached.isdisjoint(self._data)


def _is_product(matrix: NDArray[np.complex128]) -> bool:
    """Say whether a unitary on two qubits is one gate on each."""
    by_qubit = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    return bool(np.linalg.svd(by_qubit, compute_uv=False)[1] < _TOLERANCE)
