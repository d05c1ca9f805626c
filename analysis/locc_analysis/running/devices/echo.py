"""Echo pulses in long waits.

A backend reports T2 from a Hahn echo, so that value holds only for a qubit that gets one. But a
pulse also lifts a qubit at 0 to 1, where it decays. So only qubits whose phase matters get them.

Fixed delays centre the pulses only if feed-forward takes no time. All else runs as late as it can,
so a latency lengthens the gap just after a round. With `stretch`, that gap gets an echo of its own,
whose delays the device's compiler resolves.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Gate, Instruction
from qiskit.circuit.classical import expr
from qiskit.circuit.library import XGate

from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.placement.operations import COHERENT, ROUND, Operation, barrier
from locc_analysis.running.devices.schedule import FENCE, Timed, schedule_circuit

# In seconds. In a shorter wait two pulses would cost more than they could save.
_LONG_WAIT = 1e-6
_MIN_AMPLITUDE = 1e-9
_CANNOT_SUPERPOSE = {"x", "rz", "id", "barrier"}


def mark_coherent_qubits(
    operations: Sequence[Operation], data: Collection[Collection[int]]
) -> list[Operation]:
    """Put a barrier before each round on the qubits whose phase matters during it.

    Those may be in a superposition by then, and a phase flip on them can change a later result.
    `data` has the groups of qubits that are prepared together, just before one of them is used.
    """
    sensitive, now = {}, set[int]()
    for position, operation in reversed(list(enumerate(operations))):
        if operation.name in ("measure", "reset"):
            now -= set(operation.qubits)
            sensitive[position] = set(now)
        elif operation.name == "cx" and operation.qubits[0] in now:
            now.add(operation.qubits[1])
        elif _mixes_levels(operation):
            now.update(operation.qubits)

    marked: list[Operation] = []
    superposed, unprepared = set[int](), [set(group) for group in data]
    for position, operation in enumerate(operations):
        for group in [group for group in unprepared if group.intersection(operation.qubits)]:
            unprepared.remove(group)
            superposed |= group
        opens_a_round = operation.name == "measure" and not (
            marked and marked[-1].name == "measure"
        )
        if opens_a_round and (coherent := superposed & sensitive[position]):
            marked.append(barrier(sorted(coherent), COHERENT))
        if operation.name in ("measure", "reset"):
            superposed -= set(operation.qubits)
        elif _mixes_levels(operation) or (
            operation.name == "cx" and operation.qubits[0] in superposed
        ):
            superposed.add(operation.qubits[-1])
        marked.append(operation)
    return marked


def can_echo(device: Calibration) -> bool:
    return bool(device.target.dt) and {"delay", "x"} <= set(device.target.operation_names)


def insert_pulses(
    circuit: QuantumCircuit, device: Calibration, *, echo: bool, stretch: bool = False
) -> QuantumCircuit:
    """Drop the marks and, with `echo`, put two X pulses in each long wait of a coherent qubit."""
    timed, result = schedule_circuit(circuit, device), circuit.copy_empty_like()
    elastic = _find_gaps_with_feed_forward(timed) if stretch else set()
    before: dict[int, list[tuple[Instruction, int]]] = defaultdict(list)
    for qubit, wait in _find_coherent_waits(timed) if echo else ():
        if not all(device.target.instruction_supported(n, (qubit,)) for n in ("x", "delay")):
            continue
        own = {position for position, other in elastic if other == qubit}
        for is_elastic, run in groupby(wait, partial(_ends_among, own)):
            gaps = list(run)
            pulses = (
                _place_stretch_echo(gaps, result)
                if is_elastic
                else _place_echo(qubit, gaps, device)
            )
            for position, instruction in pulses:
                before[position].append((instruction, qubit))
    for position, each in enumerate(timed):
        for instruction, qubit in before[position]:
            result.append(instruction, [qubit], copy=False)
        if each.instruction.label != COHERENT:
            result.append(each.instruction, copy=False)
    return result


class _Gap(NamedTuple):
    """The part of a wait that lies between two barriers, and ends at the instruction `position`."""

    position: int
    start: float
    end: float


def _ends_among(positions: Collection[int], gap: _Gap) -> bool:
    return gap.position in positions


def _find_coherent_waits(timed: Sequence[Timed]) -> Iterator[tuple[int, list[_Gap]]]:
    """Yield each wait from one operation on a qubit to the next, if its phase matters then."""
    free_since: dict[int, float] = {}
    gaps: dict[int, list[_Gap]] = defaultdict(list)
    coherent, marked = set[int](), set[int]()
    for position, each in enumerate(timed):
        name, label = each.instruction.name, each.instruction.label
        if label == COHERENT:
            marked.update(each.qubits)
            continue
        for qubit in each.qubits:
            gaps[qubit].append(_Gap(position, free_since.get(qubit, each.start), each.start))
            free_since[qubit] = each.end
            if name != "barrier" and (wait := gaps.pop(qubit)) and qubit in coherent:
                yield qubit, wait
        if label == FENCE:
            coherent = coherent.difference(each.qubits) | marked.intersection(each.qubits)
            marked.difference_update(each.qubits)
        elif name.startswith(("measure", "reset")):
            coherent.difference_update(each.qubits)
        else:
            for inner in each.body if each.instruction.is_control_flow() else [each]:
                if inner.instruction.name not in _CANNOT_SUPERPOSE:
                    coherent.update(inner.qubits)


def _find_gaps_with_feed_forward(timed: Sequence[Timed]) -> set[tuple[int, int]]:
    """Find each qubit's first gap after a round that a conditional follows: (position, qubit)."""
    found, gaps = set[tuple[int, int]](), list[tuple[int, int]]()
    after_a_round, has_conditional = set[int](), False
    for position, each in enumerate(timed):
        if each.instruction.label == COHERENT:
            continue
        gaps += [(position, qubit) for qubit in after_a_round.intersection(each.qubits)]
        after_a_round.difference_update(each.qubits)
        has_conditional |= each.instruction.is_control_flow()
        if each.instruction.label == ROUND:
            found.update(gaps if has_conditional else ())
            gaps, after_a_round, has_conditional = [], set(each.qubits), False
    return found


def _place_stretch_echo(
    gaps: Iterable[_Gap], circuit: QuantumCircuit
) -> Iterator[tuple[int, Instruction]]:
    """Fill each gap with a balanced echo. IBM allows a qubit one stretch between two barriers."""
    for gap in gaps:
        quarter = circuit.add_stretch(f"echo_{circuit.num_stretches}")
        pulses = (Delay(quarter), XGate(), Delay(expr.mul(quarter, 2)), XGate(), Delay(quarter))
        yield from ((gap.position, instruction) for instruction in pulses)


def _place_echo(
    qubit: int, gaps: list[_Gap], device: Calibration
) -> Iterator[tuple[int, Instruction]]:
    """Yield pulses at a quarter and three quarters of a long wait, and the delays between."""
    target = device.target
    pulse, start, end = device.duration("x", (qubit,)), gaps[0].start, gaps[-1].end
    roomy = [gap for gap in gaps if gap.end - gap.start > 2 * pulse]
    if end - start < _LONG_WAIT or not roomy:
        return
    step = math.lcm(target.pulse_alignment, target.acquire_alignment, target.granularity)

    def delay(seconds: float) -> list[Instruction]:
        ticks = step * math.floor(seconds / (step * target.dt) + 1e-6)
        return [Delay(ticks)] if ticks >= max(1, target.min_length) else []

    pulses = defaultdict(list)
    for centre in (start + (end - start) * part for part in (1 / 4, 3 / 4)):
        nearest = min(roomy, key=lambda gap: max(gap.start - centre, centre - gap.end))
        pulses[nearest].append(centre - pulse / 2)
    for (position, now, until), wanted in pulses.items():
        for number, time in enumerate(wanted):
            time = max(now, min(time, until - (len(wanted) - number) * pulse))
            yield from ((position, each) for each in (*delay(time - now), XGate()))
            now = time + pulse
        yield from ((position, each) for each in delay(until - now))


def _mixes_levels(operation: Operation) -> bool:
    if not isinstance(operation.instruction, Gate) or len(operation.qubits) != 1:
        return False
    return bool(np.abs(operation.instruction.to_matrix()).min() > _MIN_AMPLITUDE)
