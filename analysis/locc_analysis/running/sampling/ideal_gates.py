"""The circuit to simulate when gates and measurements are noiseless.

It is the audited circuit's program, step for step: Aer makes every measurement and takes every
branch. Only the gates are multiplied out, and the wires are put where the simulator likes them.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from qiskit.circuit import Clbit

from locc_analysis.running.sampling.fusion import Factor, factors
from locc_analysis.running.sampling.instructions import (
    Conditional,
    Instruction,
    Measurement,
    condition_of,
)
from locc_analysis.running.sampling.preparation import exact_preparation
from locc_analysis.running.sampling.resource_noise import pair_noise
from locc_analysis.running.sampling.simulation import NoisyCircuit
from locc_analysis.running.sampling.wire_order import simulator_places
from locc_circuits import compiler
from locc_circuits.compiler import Block, Clear, CompiledProtocol, If, Placed, Read, Wire

_FLIP = np.array([[0, 1], [1, 0]], dtype=np.complex128)


def with_ideal_gates(compiled: CompiledProtocol, pair_fidelity: float) -> NoisyCircuit:
    placed, qubits = simulator_places(compiled)
    record = [bit for register in placed.registers.values() for bit in register]
    reader = _Reader(compiled, placed, qubits, record, pair_fidelity)
    data = [[qubits[wire] for wire in wires] for wires in placed.data.values()]
    return NoisyCircuit(
        list(reader.read(placed.instructions)),
        exact_preparation(compiled, data),
        range(max(qubits.values()) + 1),
        len(record),
        has_ideal_gates=True,
    )


class _Reader:
    def __init__(
        self,
        compiled: CompiledProtocol,
        placed: Placed,
        qubits: Mapping[Wire, int],
        record: Sequence[Clbit],
        fidelity: float,
    ) -> None:
        self._classical, self._qubits, self._fidelity = placed.classical, qubits, fidelity
        self._code_of = compiled.code_of
        self._bits = {bit: place for place, bit in enumerate(record)}
        self._factors: dict[int, list[Factor]] = {}

    def read(self, instructions: Sequence[compiler.Instruction]) -> Iterator[Instruction]:
        for each in instructions:
            match each:
                case Block():
                    yield from self._block(each)
                case Read(wire, bit):
                    yield Measurement(self._qubits[wire], self._bits[self._classical(bit)])
                case Clear(wire, bit):
                    flip = Factor(_FLIP, (self._qubits[wire],))
                    yield Conditional((self._bits[self._classical(bit)],), 1, [flip])
                case If(implied=True):
                    yield from self.read(each.body)
                case If(condition):
                    tested = self._classical(condition.operand), condition.value
                    body, otherwise = (list(self.read(arm)) for arm in (each.body, each.otherwise))
                    yield Conditional(
                        *condition_of(tested, self._bits), body, otherwise, each.stops
                    )

    def _block(self, block: Block) -> Iterator[Instruction]:
        for part in block.parts:
            if id(part.circuit) not in self._factors:
                found = factors(part.circuit, is_diagonal=part.is_diagonal)
                self._factors[id(part.circuit)] = found
            qubits = [self._qubits[wire] for wire in part.wires]
            yield from (factor.on(qubits) for factor in self._factors[id(part.circuit)])
        if block.resource:
            qubits = [self._qubits[wire] for wire in block.wires]
            code = self._code_of(block.resource.registers[0])
            yield from pair_noise(block.resource, self._fidelity, qubits, code)
