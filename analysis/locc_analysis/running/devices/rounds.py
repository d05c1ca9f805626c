"""Rounds of measurement on a device: their fences, and the measurement that each one uses."""

from collections.abc import Sequence
from itertools import groupby

from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.placement.operations import ROUND, Operation, barrier

FENCE = "measuring"


def fenced(operations: Sequence[Operation], device: Calibration) -> list[Operation]:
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
            reads = [_with_name(read, choose(read.qubits[0]), device) for read in reads]
            added = [barrier(sorted(in_use), FENCE), *reads, barrier(sorted(in_use), ROUND)]
        result += added
    return result


def _with_name(read: Operation, name: str, device: Calibration) -> Operation:
    return read._replace(instruction=device.target.operation_from_name(name))
