"""Gates after which measuring a register's qubits reads it in a given basis.

Only the outcome matters, so the gates may leave any phase on each number that the qubits show.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit.synthesis import synth_qft_full

from locc_circuits.compiler.encoding import Code, code_width, width
from locc_circuits.compiler.synthesis.dense import dense_gate, rephase_rows
from locc_circuits.compiler.synthesis.parities import parity
from locc_circuits.compiler.synthesis.rotations import synth_rotation
from locc_circuits.model import Basis, Fourier, Hadamard

Outcomes = tuple[int | None, ...]
"""The outcome for each number that the qubits can show; None if only leakage gives it."""

Cnots = Sequence[tuple[int, int]]

_MAX_QUBITS_TO_TRY_EVERY_CNOT = 4
_MIN_OVERLAP = 1e-6


@lru_cache(maxsize=1024)
def synth_basis_change(basis: Basis, code: Code) -> tuple[QuantumCircuit, Outcomes]:
    """Find the gates that turn a basis into numbers on the qubits, and each number's outcome."""
    qubits, dim = code_width(code), len(code)
    circuit, numbers = QuantumCircuit(qubits), range(1 << qubits)
    if isinstance(basis, Hadamard) and dim > 1:
        # In the binary and Gray codes each qubit is a parity of the level's binary digits.
        circuit.h(range(qubits))
        digits = (parity(np.array(numbers), code[1 << digit]) << digit for digit in range(qubits))
        return circuit, tuple(np.sum(list(digits), axis=0).tolist())
    bras, outcome_of_bra = basis.bras(dim)
    if not isinstance(basis, Fourier) or basis.size == 1:
        return circuit, tuple(
            map(dict(zip(code, outcome_of_bra.tolist(), strict=True)).get, numbers)
        )
    circuit = _transform_range(code[basis.start : basis.start + basis.size], qubits)
    overlaps = np.abs(Operator(circuit).data[:, code] @ bras.conj().T)  # [number, bra]
    found = (
        int(outcome_of_bra[row.argmax()]) if row.max() > _MIN_OVERLAP else None for row in overlaps
    )
    return circuit, tuple(found)


def _transform_range(inside: Code, qubits: int) -> QuantumCircuit:
    """Gather the range on as few qubits as hold it, and transform those alone.

    The other qubits are made the same for the whole range, so they show a level outside it.
    """
    _, cnots, index = min(_list_gatherings(inside, qubits), key=lambda way: way[0])
    circuit, numbers = QuantumCircuit(qubits), _apply_cnots(cnots, inside)
    for control, target in cnots:
        circuit.cx(control, target)
    positions = _keep_qubits(index, numbers)
    for other in sorted(set(range(qubits)) - set(index)):
        if len(set(shown := _keep_qubits([other], numbers))) > 1:
            turn, needed = synth_rotation(np.array(positions), np.pi * np.array(shown), len(index))
            circuit.compose(turn.inverse(), [*(index[q] for q in needed), other], inplace=True)
    circuit.compose(_synth_fourier(positions), index, inplace=True)
    return circuit


def _list_gatherings(inside: Code, qubits: int) -> Iterator[tuple[int, Cnots, Sequence[int]]]:
    """Yield a rough cost, some CNOTs, and the qubits that then tell the range's levels apart."""
    size = width(len(inside))
    few = qubits <= _MAX_QUBITS_TO_TRY_EVERY_CNOT
    gray_to_binary = [(qubit, qubit - 1) for qubit in reversed(range(1, qubits))]
    single = [[pair] for pair in permutations(range(qubits), 2)] if few else []
    dense = 4**size // 2
    yield 4**qubits, [], range(qubits)
    for cnots in ([], *single, gray_to_binary):
        numbers = _apply_cnots(cnots, inside)
        for index in combinations(range(qubits), size):
            if len(set(positions := _keep_qubits(index, numbers))) < len(inside):
                continue
            cost = len(cnots) + (0 if _counts_upwards(positions) else dense)
            for other in set(range(qubits)) - set(index):
                if len(set(shown := _keep_qubits([other], numbers))) > 1:
                    is_copy = any(
                        len(set(zip(shown, _keep_qubits([q], numbers), strict=True))) == 2
                        for q in index
                    )
                    cost += 1 if is_copy else len(inside) - 1
            yield cost, cnots, index


def _synth_fourier(positions: Code) -> QuantumCircuit:
    """Transform the levels that are stored as these numbers."""
    size, qubits = len(positions), code_width(positions)
    circuit = QuantumCircuit(qubits)
    if not _counts_upwards(positions):
        unused = sorted(set(range(1 << qubits)) - set(positions))
        matrix = np.eye(1 << qubits, dtype=np.complex128)
        matrix[:size, :size] = Fourier(0, size).bras(size)[0]
        return dense_gate(rephase_rows(matrix[:, np.argsort([*positions, *unused])]))
    if qubits > 2:
        return synth_qft_full(qubits, do_swaps=False).reverse_bits().inverse()
    if qubits == 2:
        # Qubit 1's outcome says whether to read qubit 0 in X or in Y, and one CNOT swaps those.
        circuit.h(1)
        circuit.rz(-np.pi / 4, 0)
        circuit.cx(1, 0)
        circuit.rz(np.pi / 4, 0)
    circuit.h(0)
    return circuit


def _counts_upwards(positions: Code) -> bool:
    """Say whether these are all the numbers of some qubits, in cyclic order."""
    size = 1 << code_width(positions)
    return positions == tuple((positions[0] + step) % size for step in range(size))


def _apply_cnots(cnots: Cnots, numbers: Code) -> Code:
    for control, target in cnots:
        numbers = tuple(number ^ (number >> control & 1) << target for number in numbers)
    return numbers


def _keep_qubits(qubits: Sequence[int], numbers: Code) -> Code:
    """Keep only these qubits of each number."""
    return tuple(
        sum((n >> qubit & 1) << place for place, qubit in enumerate(qubits)) for n in numbers
    )
