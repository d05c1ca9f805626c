"""Reading a compiled protocol into the instructions to simulate, with ideal or noisy gates."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, Gate, IfElseOp

from locc_analysis.running.sampling.channels import depolarising
from locc_analysis.running.sampling.fusion import Factor, factor_circuit
from locc_analysis.running.sampling.instructions import (
    Conditional,
    Instruction,
    Measurement,
    Reset,
    convert_gate_to_factor,
    read_qiskit_condition,
)
from locc_analysis.running.sampling.noise import Noise
from locc_analysis.running.sampling.preparation import (
    build_exact_preparation,
    list_preparation_parts,
)
from locc_analysis.running.sampling.resource_noise import build_resource_noise
from locc_analysis.running.sampling.simulation import NoisyCircuit
from locc_analysis.running.sampling.user_model import (
    choose_gates,
    select_applicable_errors,
    translate_to_gates,
)
from locc_analysis.running.sampling.wire_order import order_qubits_along_line, place_wires
from locc_circuits import StateSet, compiler
from locc_circuits.compiler import (
    NATIVE_GATES,
    SHARE_PREFIX,
    Block,
    Clear,
    CompiledProtocol,
    If,
    Placed,
    Read,
    Wire,
    get_shares,
)

_FLIP = np.array([[0, 1], [1, 0]], dtype=np.complex128)
_SHARE_OF_GATE_ERROR = {"cz": 1.0, "sx": 0.1, "x": 0.1}


def with_ideal_gates(compiled: CompiledProtocol, pair_fidelity: float) -> NoisyCircuit:
    """Return the circuit to simulate when gates and measurements are noiseless.

    It is the audited circuit's program, step for step: Aer makes every measurement and takes every
    branch. Only the gates are multiplied out, and the wires are put where the simulator likes them.
    """
    placed, qubits = place_wires(compiled)
    record = [bit for register in placed.registers.values() for bit in register]
    reader = _IdealGateReader(compiled, placed, qubits, record, pair_fidelity)
    data = [[qubits[wire] for wire in wires] for wires in placed.data.values()]
    return NoisyCircuit(
        list(reader.read(placed.instructions)),
        build_exact_preparation(compiled, data),
        range(max(qubits.values()) + 1),
        len(record),
        has_ideal_gates=True,
    )


class _IdealGateReader:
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
                    yield from self._read_block(each)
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
                        *read_qiskit_condition(tested, self._bits), body, otherwise, each.stops
                    )

    def _read_block(self, block: Block) -> Iterator[Instruction]:
        for part in block.parts:
            if id(part.circuit) not in self._factors:
                found = factor_circuit(part.circuit, is_diagonal=part.is_diagonal)
                self._factors[id(part.circuit)] = found
            qubits = [self._qubits[wire] for wire in part.wires]
            yield from (factor.on(qubits) for factor in self._factors[id(part.circuit)])
        if block.resource:
            qubits = [self._qubits[wire] for wire in block.wires]
            code = self._code_of(block.resource.registers[0])
            yield from build_resource_noise(block.resource, self._fidelity, qubits, code)


def with_noisy_gates(compiled: CompiledProtocol, noise: Noise) -> NoisyCircuit:
    """Return the audited circuit in native gates, with uniform errors or a user's noise model."""
    circuit, states = compiled.circuit(), compiled.protocol.states.rows
    reader, every = _NoisyGateReader(compiled, circuit, noise), range(circuit.num_qubits)
    body = list(reader.read(circuit, every))
    data = [[circuit.find_bit(q).index for q in r] for r in circuit.qregs[: len(states.dims)]]

    def by_gates(row: int) -> list[Instruction]:
        return list(reader.preparation(states.labels[row]))

    preparation = by_gates if noise.noisy_preparation else build_exact_preparation(compiled, data)
    if noise.model is None:
        return NoisyCircuit(
            body, preparation, order_qubits_along_line(every, body), circuit.num_clbits
        )
    preparations = _prepare_each_part_once(states, by_gates) if noise.noisy_preparation else []
    errors = select_applicable_errors(noise.model, circuit, body, preparations)
    # A model's errors may be for certain qubits, so it keeps the circuit's numbering.
    return NoisyCircuit(body, preparation, every, circuit.num_clbits, {"errors": errors})


def _prepare_each_part_once(
    states: StateSet, preparation: Callable[[int], list[Instruction]]
) -> Iterator[Instruction]:
    """Yield the gates of enough preparations to show every gate that any of them has."""
    seen: set[bytes] = set()
    for row, label in enumerate(states.labels):
        if not seen.issuperset(parts := list_preparation_parts(states, label)):
            seen.update(parts)
            yield from preparation(row)


class _NoisyGateReader:
    def __init__(self, compiled: CompiledProtocol, circuit: QuantumCircuit, noise: Noise) -> None:
        self._compiled, self._noise = compiled, noise
        self._gates = NATIVE_GATES if noise.model is None else choose_gates(noise.model)
        self._bits: dict[Clbit, int] = {bit: place for place, bit in enumerate(circuit.clbits)}
        self._opened: dict[str | bytes, list[Factor]] = {}

    def read(self, block: QuantumCircuit, outer: Sequence[int]) -> Iterator[Instruction]:
        for instruction in block.data:
            operation = instruction.operation
            qubits = [outer[block.find_bit(qubit).index] for qubit in instruction.qubits]
            if isinstance(operation, IfElseOp):
                arms = (list(self.read(arm, qubits)) for arm in operation.blocks)
                yield Conditional(
                    *read_qiskit_condition(operation.condition, self._bits),
                    next(arms),
                    next(arms, ()),
                )
            elif isinstance(operation, Gate):
                yield from self._open_gate(operation, qubits, key=operation.name)
            elif operation.name == "measure":
                flip = self._noise.readout_error
                yield Measurement(qubits[0], self._bits[instruction.clbits[0]], (flip, flip))
            elif operation.name == "reset":
                yield Reset(qubits[0])
            elif operation.name != "barrier":
                raise RuntimeError(f"cannot simulate {operation.name}, which is a bug")

    def preparation(self, label: str) -> Iterator[Instruction]:
        circuit = self._compiled.preparation(label)
        states = list_preparation_parts(self._compiled.protocol.states.rows, label)
        for gate, state in zip(circuit.data, states, strict=True):
            qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
            yield from self._open_gate(gate.operation, qubits, key=state)

    def _open_gate(
        self, gate: Gate, qubits: Sequence[int], key: str | bytes
    ) -> Iterator[Instruction]:
        if key not in self._opened:
            alone = QuantumCircuit(gate.num_qubits)
            alone.append(gate, alone.qubits, copy=False)
            native = translate_to_gates(
                gate.definition if type(gate) is Gate else alone, self._gates
            )
            self._opened[key] = [
                convert_gate_to_factor(
                    each.operation, [native.find_bit(qubit).index for qubit in each.qubits]
                )
                for each in native.data
            ]
        for factor in (each.on(qubits) for each in self._opened[key]):
            yield factor
            if error := self._noise.gate_error * _SHARE_OF_GATE_ERROR.get(factor.name, 0):
                yield depolarising(error, factor.qubits)
        if gate.name.startswith(SHARE_PREFIX):
            share = get_shares(self._compiled)[gate.label]
            code = self._compiled.code_of(share.registers[0])
            yield from build_resource_noise(share, self._noise.pair_fidelity, qubits, code)
