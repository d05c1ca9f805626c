"""When each instruction of a transpiled circuit runs: as late as possible, as Qiskit schedules.

A conditional starts once its bits are measured and the latency has passed. It holds all its
qubits for as long as its body takes, whether or not the body runs.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit

from locc_analysis.running.devices.calibration import Calibration, Qubits
from locc_analysis.running.devices.placement.operations import ROUND, Operation, barrier

FENCE = "measuring"


class Timed(NamedTuple):
    """An instruction on the device's `qubits`. Times are seconds from the end, so at most 0."""

    instruction: CircuitInstruction
    qubits: Qubits
    start: float
    end: float
    body: "Sequence[Timed]" = ()


def schedule_circuit(
    circuit: QuantumCircuit,
    device: Calibration,
    latency: float = 0.0,
    outer: Sequence[int] | None = None,
) -> list[Timed]:
    """Give each instruction its start and its end.

    `latency` is in seconds. `outer` has the device's qubit for each of a conditional body's.
    """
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
            body = schedule_circuit(instruction.operation.blocks[0], device, outer=qubits)
            start = min(end - total_duration(body), *(next_write[bit] for bit in bits))
            end = start + total_duration(body)
            next_read.update({bit: min(next_read[bit], start - latency) for bit in bits})
        else:
            end = min([end, *(next_read[bit] for bit in bits)])
            start = end - _find_duration(instruction, qubits, device)
            next_write.update(dict.fromkeys(bits, start))
        next_use.update(dict.fromkeys(qubits, start))
        timed.append(Timed(instruction, qubits, start, end, body))
    return timed[::-1]


def total_duration(timed: Sequence[Timed]) -> float:
    return -min((each.start for each in timed), default=0.0)


def _find_duration(instruction: CircuitInstruction, qubits: Qubits, device: Calibration) -> float:
    if instruction.name == "delay":
        return float(instruction.params[0] * device.target.dt)
    return 0.0 if instruction.name == "barrier" else device.duration(instruction.name, qubits)


def fence_rounds(operations: Sequence[Operation], device: Calibration) -> list[Operation]:
    """Stand each round between two barriers on all qubits that are in use by then.

    A scheduler puts everything off for as long as it can. The barriers keep a round together, and
    have the qubits wait through it in the state that the compiler meant them to wait in.
    """
    rounds_left = sum(operation.ends_a_round for operation in operations)
    in_use: set[int] = set()
    result: list[Operation] = []
    for is_round, run in groupby(
        operations, lambda each: each.name == "measure" or each.ends_a_round
    ):
        added = list(run)
        in_use.update(qubit for operation in added for qubit in operation.qubits)
        if is_round:
            rounds_left -= sum(operation.ends_a_round for operation in added)
            reads = [operation for operation in added if operation.name == "measure"]
            choose = device.mid_circuit_measurement if rounds_left else device.last_measurement
            reads = [_replace_measurement(read, choose(read.qubits[0]), device) for read in reads]
            added = [barrier(sorted(in_use), FENCE), *reads, barrier(sorted(in_use), ROUND)]
        result += added
    return result


def _replace_measurement(read: Operation, name: str, device: Calibration) -> Operation:
    return read._replace(instruction=device.target.operation_from_name(name))
