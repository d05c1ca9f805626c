"""When each instruction of a transpiled circuit runs: as late as possible, as Qiskit schedules.

A conditional starts once its bits are measured and the latency has passed. It holds all its
qubits for as long as its body takes, whether or not the body runs.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit

from locc_analysis.running.devices.calibration import Calibration, Qubits


class Timed(NamedTuple):
    """An instruction on the device's `qubits`. Times are seconds from the end, so at most 0."""

    instruction: CircuitInstruction
    qubits: Qubits
    start: float
    end: float
    body: "Sequence[Timed]" = ()


def scheduled(
    circuit: QuantumCircuit,
    device: Calibration,
    latency: float = 0.0,
    outer: Sequence[int] | None = None,
) -> list[Timed]:
    """`latency` is in seconds. `outer` has the device's qubit for each of a conditional body's."""
    places = dict(zip(circuit.qubits, outer or range(circuit.num_qubits), strict=True))
    next_use: dict[int, float] = defaultdict(float)
    next_read: dict[Clbit, float] = defaultdict(float)
    next_write: dict[Clbit, float] = defaultdict(float)
    timed: list[Timed] = []
    for instruction in reversed(circuit.data):
        qubits, bits = tuple(places[qubit] for qubit in instruction.qubits), instruction.clbits
        end = min(next_use[qubit] for qubit in qubits)
        body: list[Timed] = []
        if instruction.is_control_flow():
            body = scheduled(instruction.operation.blocks[0], device, outer=qubits)
            start = min(end - length(body), *(next_write[bit] for bit in bits))
            end = start + length(body)
            next_read.update({bit: min(next_read[bit], start - latency) for bit in bits})
        else:
            end = min([end, *(next_read[bit] for bit in bits)])
            start = end - _duration(instruction, qubits, device)
            next_write.update(dict.fromkeys(bits, start))
        next_use.update(dict.fromkeys(qubits, start))
        timed.append(Timed(instruction, qubits, start, end, body))
    return timed[::-1]


def length(timed: Sequence[Timed]) -> float:
    return -min((each.start for each in timed), default=0.0)


def _duration(instruction: CircuitInstruction, qubits: Qubits, device: Calibration) -> float:
    if instruction.name == "delay":
        return float(instruction.params[0] * device.target.dt)
    return 0.0 if instruction.name == "barrier" else device.duration(instruction.name, qubits)
