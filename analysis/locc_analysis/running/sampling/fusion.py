"""Multiplying neighbouring gates into a few small matrices."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from locc_circuits.compiler import in_basis

MAX_QUBITS_IN_A_MATRIX = 6
MAX_QUBITS_FUSED = 3

Array = NDArray[np.complex128]


class Factor(NamedTuple):
    """A matrix, or a diagonal one's entries, on some qubits with the first least significant.

    A user's noise model finds it by its `name`.
    """

    array: Array
    qubits: tuple[int, ...]
    name: str = "noiseless"

    @property
    def matrix(self) -> Array:
        return np.diag(self.array) if self.array.ndim == 1 else self.array

    def on(self, qubits: Sequence[int]) -> "Factor":
        return self._replace(qubits=tuple(qubits[qubit] for qubit in self.qubits))


def complete_to_unitary(state: Array) -> Array:
    """Return a unitary that takes level 0 to this state, up to a phase."""
    return np.asarray(np.linalg.qr(state[:, None], mode="complete").Q, dtype=np.complex128)


def factor_circuit(circuit: QuantumCircuit, *, is_diagonal: bool) -> list[Factor]:
    """Multiply a small circuit into one factor, unless its qubits never meet or it is too wide."""
    every = tuple(range(circuit.num_qubits))
    if circuit.num_nonlocal_gates() == 0 or circuit.count_ops() == {"unitary": 1}:
        return list(_factor_each_gate(circuit))
    if is_diagonal:
        return [Factor(Statevector(np.ones(1 << len(every))).evolve(circuit).data, every)]
    if len(every) <= MAX_QUBITS_IN_A_MATRIX:
        return [Factor(Operator(circuit).data, every)]
    return list(_factor_each_gate(in_basis(circuit, ("cx", "u"))))


def fuse_factors(sequence: Sequence[Factor]) -> list[Factor]:
    """Merge each factor into those before it that it overlaps, keeping their product."""
    done: list[Factor] = []
    for factor in sequence:
        passed: set[int] = set()
        for position in reversed(range(len(done))):
            earlier = done[position]
            is_free = passed.isdisjoint(earlier.qubits)
            if is_free and _is_worth_merging(earlier, factor):
                factor = _multiply_factors(done.pop(position), factor)
            else:
                passed.update(earlier.qubits)
                if passed.issuperset(factor.qubits):
                    break
        done.append(factor)
    return done


def _factor_each_gate(circuit: QuantumCircuit) -> Iterator[Factor]:
    for instruction in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        yield Factor(instruction.operation.to_matrix(), qubits)


def _is_worth_merging(first: Factor, second: Factor) -> bool:
    sizes = len(first.qubits), len(second.qubits)
    together = len({*first.qubits, *second.qubits})
    limit = max(MAX_QUBITS_FUSED, min(max(sizes), MAX_QUBITS_IN_A_MATRIX))
    return together < sum(sizes) and together <= limit


def _multiply_factors(first: Factor, second: Factor) -> Factor:
    qubits = sorted({*first.qubits, *second.qubits}, reverse=True)  # as the axes of an array
    product = np.eye(1 << len(qubits), dtype=np.complex128).reshape((2,) * len(qubits) + (-1,))
    for factor in (first, second):
        axes = [qubits.index(qubit) for qubit in reversed(factor.qubits)]
        order = axes + [axis for axis in range(product.ndim) if axis not in axes]
        moved = product.transpose(order)
        product = factor.matrix @ moved.reshape(len(factor.array), -1)
        product = product.reshape(moved.shape).transpose(np.argsort(order))
    return Factor(product.reshape(1 << len(qubits), -1), tuple(reversed(qubits)))
