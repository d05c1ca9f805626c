"""Dense matrices as gates, and the freedom that makes them cheaper."""

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

Matrix = NDArray[np.complex128]

_HADAMARD = np.array([[1.0, 1.0], [1.0, -1.0]]) / np.sqrt(2)
_HADAMARD_TOLERANCE, _TRACE_TOLERANCE = 1e-14, 1e-12
_YY = np.fliplr(np.diag([-1.0, 1.0, 1.0, -1.0]))
_ZZ = np.array([1.0, -1.0, -1.0, 1.0])


def dense_gate(matrix: Matrix) -> QuantumCircuit:
    """Wrap a matrix as one gate, which Qiskit synthesises only when a device or a file needs it."""
    # Synthesis wants a matrix that is unitary to rounding, not only to the model's tolerance.
    left, _, right = np.linalg.svd(matrix)
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    if len(matrix) == 2 and np.abs(matrix - _HADAMARD).max() < _HADAMARD_TOLERANCE:
        circuit.h(0)
    else:
        circuit.append(UnitaryGate(left @ right, check_input=False), circuit.qubits, copy=False)
    return circuit


def rephase_rows(unitary: Matrix) -> Matrix:
    """Give the rows of a two-qubit unitary the phases with which it takes two CNOTs, not three.

    A unitary U of determinant 1 takes two CNOTs when the trace of U YY U^T YY is real (Shende,
    Markov and Bullock, arXiv:quant-ph/0308033). Other sizes are returned as they are.
    """
    if len(unitary) != len(_ZZ):
        return unitary
    entries = np.diag(unitary @ _YY @ unitary.T @ _YY) / np.sqrt(np.linalg.det(unitary) + 0j)
    if abs(entries.sum().imag) < _TRACE_TOLERANCE:
        return unitary
    angle = np.arctan2(-entries.sum().imag, (_ZZ @ entries).real)
    return np.asarray(np.exp(0.5j * angle * _ZZ)[:, None] * unitary)


def rephase_unused_number(unitary: Matrix, unused: int) -> Matrix:
    """Do as `rephase_rows` does, with a phase on one number that the qubits never show."""
    phases = np.diag(rephase_rows(unitary) @ unitary.conj().T)
    changed = unitary.copy()
    changed[unused] *= np.prod(phases**_ZZ) ** _ZZ[unused]
    return changed


def drop_idle_qubits(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """Give the same gates on only the qubits that they touch, and the positions of those."""
    touched = {qubit for gate in circuit.data for qubit in gate.qubits}
    if len(touched) == circuit.num_qubits:
        return circuit, list(range(circuit.num_qubits))
    used = [qubit for qubit in circuit.qubits if qubit in touched]
    narrow = QuantumCircuit(len(used))
    for gate in circuit.data:
        narrow.append(gate.operation, [used.index(qubit) for qubit in gate.qubits], copy=False)
    return narrow, [circuit.find_bit(qubit).index for qubit in used]


def split_by_qubit(circuit: QuantumCircuit) -> list[QuantumCircuit]:
    """Give a circuit for each qubit that has gates, or the circuit whole if a gate joins two."""
    if circuit.num_nonlocal_gates():
        return [circuit]
    pieces = {qubit: circuit.copy_empty_like() for qubit in circuit.qubits}
    for gate in circuit.data:
        pieces[gate.qubits[0]].append(gate)
    return [piece for piece in pieces.values() if piece.size()]


def count_cnots(circuit: QuantumCircuit) -> int:
    """Estimate the CNOTs that a circuit takes, without synthesising its larger gates."""
    total = 0
    for gate in circuit.data:
        if (qubits := len(gate.qubits)) == 1:
            continue
        if gate.name == "unitary":
            total += _count_matrix_cnots(gate.matrix)
        else:
            total += 1 if gate.name in ("cx", "cz", "ch") else 2**qubits - 2
    return total


def _count_matrix_cnots(unitary: Matrix) -> int:
    size = len(unitary)
    if size == len(_ZZ):
        return 2 if rephase_rows(unitary) is unitary else 3
    return (22 * size**2 - 72 * size + 80) // 48  # the quantum Shannon decomposition
