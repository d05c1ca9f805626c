"""Preparing the unknown state."""

from collections.abc import Callable, Sequence

from locc_analysis.running.sampling.fusion import (
    MAX_QUBITS_IN_A_MATRIX,
    Factor,
    complete_to_unitary,
    factor_circuit,
)
from locc_circuits import StateSet
from locc_circuits.compiler import CompiledProtocol, data_amplitudes, encoded


def list_preparation_parts(states: StateSet, label: str) -> list[bytes]:
    """Return a key for each gate of a state's preparation. Many states share a party's part."""
    factors = states.factors_of(label)
    if factors is None:
        return [label.encode()]
    # Two parties may store their levels in different codes.
    return [
        party.encode() + own.tobytes() for party, own in zip(states.parties, factors, strict=True)
    ]


def build_exact_preparation(
    compiled: CompiledProtocol, data: Sequence[Sequence[int]]
) -> Callable[[int], list[Factor]]:
    """Return a function from a row of the set to noiseless gates on the parties' `data` qubits."""
    states, every = compiled.protocol.states.rows, tuple(qubit for own in data for qubit in own)
    codes = list(compiled.encoding.values())

    def preparation(row: int) -> list[Factor]:
        label = states.labels[row]
        if (own_states := states.factors_of(label)) is not None:
            parts = zip(own_states, codes, data, strict=True)
            return [
                Factor(complete_to_unitary(encoded(state, code)), tuple(own))
                for state, code, own in parts
            ]
        if len(every) <= MAX_QUBITS_IN_A_MATRIX:
            return [Factor(complete_to_unitary(data_amplitudes(states, label, codes)), every)]
        (referees,) = compiled.preparation(label).data
        gates = factor_circuit(referees.operation.definition, is_diagonal=False)
        return [gate.on(every) for gate in gates]

    return preparation
