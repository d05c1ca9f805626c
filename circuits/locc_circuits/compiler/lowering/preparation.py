"""The referee's gates, which prepare the unknown state. They are no part of the protocol."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from locc_circuits.compiler.encoding import Code, binary_code, encoded, width
from locc_circuits.compiler.synthesis.amplitudes import prepare_amplitudes
from locc_circuits.compiler.synthesis.parities import NEGLIGIBLE
from locc_circuits.errors import InputError
from locc_circuits.states import StateSet

PREPARE_PREFIX = "prepare"
REFEREE = "referee"

_MAX_QUBITS = 16
_MAX_AMPLITUDES = 1024


def data_amplitudes(
    states: StateSet, label: str, codes: Sequence[Code] | None = None
) -> NDArray[np.complex128]:
    """Write the state as a vector on all data qubits, with qubit 0 of the first party lowest."""
    return encoded(states.vector(label), *(codes or map(binary_code, states.dims)))


def append_preparation(
    circuit: QuantumCircuit, states: StateSet, label: str, codes: Sequence[Code]
) -> None:
    """Add one gate for each party if the state is a product, and otherwise one across them all.

    `label` is that of a state or of one of its pure rows. A mixed state is prepared as a pure one
    that is entangled with a new register of the referee's, which nothing touches again.
    """
    data, rows = circuit.qregs[: len(states.dims)], states.rows
    own = [rows.index(label)] if label in rows.labels else states.rows_of(label)
    labels = [rows.labels[row] for row in own]
    if len(labels) == 1 and (factors := rows.factors_of(labels[0])) is not None:
        for register, factor, code in zip(data, factors, codes, strict=True):
            circuit.append(_make_gate([register.name], encoded(factor, code)), register, copy=False)
        return
    qubits = [qubit for register in data for qubit in register]
    if len(labels) > 1:
        circuit.add_register(referee := QuantumRegister(width(len(labels)), REFEREE))
        circuit.metadata["owners"][REFEREE] = REFEREE
        qubits += referee
    occupied = sum(np.count_nonzero(np.abs(rows.vector(row)) > NEGLIGIBLE) for row in labels)
    if len(qubits) > _MAX_QUBITS or occupied > _MAX_AMPLITUDES:
        kind = "mixed" if len(labels) > 1 else "entangled"
        raise InputError(
            f"{label} is {kind}, with {occupied} amplitudes on {len(qubits)} qubits; gates "
            f"prepare at most {_MAX_AMPLITUDES} amplitudes on {_MAX_QUBITS} qubits"
        )
    weights = states.row_weights[list(own)]
    amplitudes = np.array([data_amplitudes(rows, row, codes) for row in labels])  # [row, number]
    amplitudes *= np.sqrt(weights / weights.sum())[:, None]
    circuit.append(_make_gate(states.parties, amplitudes.ravel()), qubits, copy=False)


def _make_gate(parties: Sequence[str], amplitudes: NDArray[np.complex128]) -> Gate:
    holders, definition = "".join(parties), prepare_amplitudes(amplitudes)
    gate = Gate(f"{PREPARE_PREFIX}_{holders}", definition.num_qubits, [], f"prepare {holders}")
    gate.definition = definition
    return gate
