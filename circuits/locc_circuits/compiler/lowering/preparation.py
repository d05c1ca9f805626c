"""The referee's gates, which prepare the unknown state. They are no part of the protocol."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from locc_circuits.compiler.encoding import Code, binary_code, encoded
from locc_circuits.compiler.synthesis.amplitudes import preparation
from locc_circuits.compiler.synthesis.parities import NEGLIGIBLE
from locc_circuits.errors import InputError
from locc_circuits.states import StateSet

PREPARE_PREFIX = "prepare"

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
    """Add one gate for each party if the state is a product, and otherwise one across them all."""
    data = circuit.qregs[: len(states.dims)]
    if (factors := states.factors_of(label)) is not None:
        for register, factor, code in zip(data, factors, codes, strict=True):
            circuit.append(_gate([register.name], encoded(factor, code)), register, copy=False)
        return
    qubits = [qubit for register in data for qubit in register]
    occupied = np.count_nonzero(np.abs(states.vector(label)) > NEGLIGIBLE)
    if len(qubits) > _MAX_QUBITS or occupied > _MAX_AMPLITUDES:
        raise InputError(
            f"{label} is entangled, with {occupied} amplitudes on {len(qubits)} qubits; gates "
            f"prepare at most {_MAX_AMPLITUDES} amplitudes on {_MAX_QUBITS} qubits"
        )
    circuit.append(_gate(states.parties, data_amplitudes(states, label, codes)), qubits, copy=False)


def _gate(parties: Sequence[str], amplitudes: NDArray[np.complex128]) -> Gate:
    holders, definition = "".join(parties), preparation(amplitudes)
    gate = Gate(f"{PREPARE_PREFIX}_{holders}", definition.num_qubits, [], f"prepare {holders}")
    gate.definition = definition
    return gate
