"""What OpenQASM 3 asks of a circuit beyond what Qiskit does."""

from collections.abc import Mapping

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, IfElseOp

from locc_circuits.compiler.lowering.preparation import PREPARE_PREFIX


def with_defined_start(circuit: QuantumCircuit) -> QuantumCircuit:
    """Begin with what Qiskit takes for granted and OpenQASM leaves undefined: all is at 0.

    Without a preparation the data are left alone, since the user's own goes in front.
    """
    written = _with_every_bit_written(circuit)
    owners, result = written.metadata["owners"], written.copy_empty_like()
    is_prepared = any(first.name.startswith(PREPARE_PREFIX) for first in circuit.data[:1])
    for register in written.qregs:
        if is_prepared or owners[register.name] != register.name:
            result.reset(register)
    result.compose(written, inplace=True)
    return result


def _with_every_bit_written(circuit: QuantumCircuit) -> QuantumCircuit:
    """Measure a fresh ancilla into each bit that a shot could test, or return, unwritten.

    An initialiser would be plainer, and Qiskit's importer refuses one.
    """
    tested_early: set[Clbit] = set()
    written = _written(circuit, {bit: bit for bit in circuit.clbits}, set(), tested_early)
    blank = [bit for bit in circuit.clbits if bit in tested_early or bit not in written]
    if not blank:
        return circuit
    result, owners = circuit.copy_empty_like(), dict(circuit.metadata["owners"])
    if all(name == party for name, party in owners.items()):
        party = circuit.qregs[0].name
        result.add_register(QuantumRegister(1, f"anc_{party}"))
        result.metadata = {**circuit.metadata, "owners": {**owners, f"anc_{party}": party}}
    fresh = next(each for each in reversed(result.qregs) if each.name.startswith("anc_"))[0]
    prepared = sum(instruction.name.startswith(PREPARE_PREFIX) for instruction in circuit.data)
    for instruction in circuit.data[:prepared]:
        result.append(instruction, copy=False)
    for bit in blank:
        result.measure(fresh, bit)
    result.reset(fresh)  # for the audit, which takes a measured qubit as used
    for instruction in circuit.data[prepared:]:
        result.append(instruction, copy=False)
    return result


def _written(
    block: QuantumCircuit, outer: Mapping[Clbit, Clbit], before: set[Clbit], early: set[Clbit]
) -> set[Clbit]:
    """The bits written on every path through the block. Those tested too `early` are added."""
    written = set(before)
    for instruction in block.data:
        bits = [outer[bit] for bit in instruction.clbits]
        if not isinstance(operation := instruction.operation, IfElseOp):
            written.update(bits)
            continue
        operand = operation.condition[0]
        early |= {
            outer[bit] for bit in ([operand] if isinstance(operand, Clbit) else operand)
        } - written
        ends = [
            _written(body, dict(zip(body.clbits, bits, strict=True)), written, early)
            for body in operation.blocks
        ]
        if len(ends) == 2:
            written = ends[0] & ends[1]
    return written
