"""Rewriting circuits gate by gate, conditionals included, without ever mixing two steps' gates."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, IfElseOp
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler import PassManager, generate_preset_pass_manager

NATIVE_GATES = ("cz", "rz", "sx", "x")

Rewrite = Callable[[QuantumCircuit, CircuitInstruction], None]
"""Appends to a circuit whatever should stand for one instruction."""


def rewrite_circuit(circuit: QuantumCircuit, rewrite: Rewrite) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        operation = instruction.operation
        if isinstance(operation, IfElseOp):
            blocks = [rewrite_circuit(block, rewrite) for block in operation.blocks]
            result.append(instruction.replace(operation=operation.replace_blocks(blocks)))
        else:
            rewrite(result, instruction)
    return result


def in_basis(circuit: QuantumCircuit, gates: Sequence[str]) -> QuantumCircuit:
    """Write the same unitary in these gates, whatever state its qubits start in."""
    return _build_translator(tuple(gates)).run(circuit)


@lru_cache(maxsize=16)
def _build_translator(gates: tuple[str, ...]) -> PassManager:
    # Level 1 keeps the order of the qubits; higher levels turn swaps into a relabelling.
    return generate_preset_pass_manager(
        optimization_level=1,
        basis_gates=list(gates),
        seed_transpiler=0,
        qubits_initially_zero=False,
    )


def synthesize_matrices(circuit: QuantumCircuit) -> QuantumCircuit:
    """Turn dense matrices into gates at any depth, since OpenQASM 3 cannot write them."""

    def rewrite(result: QuantumCircuit, instruction: CircuitInstruction) -> None:
        operation = instruction.operation
        if isinstance(operation, UnitaryGate) or operation.name == "mcx":
            alone = QuantumCircuit(operation.num_qubits)
            alone.append(operation, alone.qubits)
            result.compose(in_basis(alone, ("cx", "u")), instruction.qubits, inplace=True)
        elif type(operation) is Gate:
            gate = Gate(operation.name, operation.num_qubits, [], label=operation.label)
            gate.definition = synthesize_matrices(operation.definition)
            result.append(gate, instruction.qubits, copy=False)
        else:
            result.append(instruction, copy=False)

    return rewrite_circuit(circuit, rewrite)
