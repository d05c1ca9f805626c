"""A transpiled circuit with the noise that the device's calibration implies."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from qiskit import QuantumCircuit
from qiskit.circuit import Clbit

from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.schedule import Timed, schedule_circuit
from locc_analysis.running.sampling import (
    Conditional,
    Instruction,
    Measurement,
    Reset,
    build_resource_noise,
    convert_gate_to_factor,
    depolarising,
    failed_reset,
    read_qiskit_condition,
    relaxation,
)
from locc_circuits.compiler import CompiledProtocol, get_shares

PairNoise = dict[str, Callable[[Sequence[int]], Sequence[Instruction]]]
"""By the label of the barrier that ends a resource's making, its noise on given qubits."""

_MIN_WAIT = 1e-12  # anything less is rounding


def find_pair_noise(compiled: CompiledProtocol, fidelity: float) -> PairNoise:
    """Find each resource's noise. Raises `InputError` if one is too large to be noisy."""
    noise: PairNoise = {}
    for label, share in get_shares(compiled).items():
        noise[label] = partial(
            build_resource_noise, share, fidelity, code=compiled.code_of(share.registers[0])
        )
        noise[label](())  # to refuse it now, and not after the routing
    return noise


def list_noisy_instructions(
    circuit: QuantumCircuit,
    device: Calibration,
    latency: float = 0.0,
    pairs: PairNoise | None = None,
) -> list[Instruction]:
    """Write out the circuit's noise. `latency` is in ns, and `pairs` is from `find_pair_noise`.

    Every qubit is at 0 until its first instruction, and so has nothing to lose before it.
    """
    timed = schedule_circuit(circuit, device, latency * 1e-9)
    bits = {bit: place for place, bit in enumerate(circuit.clbits)}
    return list(_NoiseWriter(device, bits, pairs or {}).write(timed, {}))


class _NoiseWriter:
    def __init__(self, device: Calibration, bits: dict[Clbit, int], pairs: PairNoise) -> None:
        self._device, self._bits, self._pairs = device, bits, pairs

    def write(self, timed: Sequence[Timed], since: dict[int, float]) -> Iterator[Instruction]:
        """Yield the noisy instructions. `since` says up to when each qubit's noise is written."""
        for each in timed:
            name = each.instruction.name
            if name in ("barrier", "delay"):
                since.update({q: each.start for q in each.qubits if q not in since})
                if each.instruction.label in self._pairs:
                    yield from self._write_wait(since, each.qubits, each.start)
                    yield from self._pairs[each.instruction.label](each.qubits)
                continue
            yield from self._write_wait(since, each.qubits, each.start)
            yield from self._write_instruction(each)
            # A qubit that is used again goes on decaying while it is measured.
            written = each.start if name.startswith("measure") else each.end
            since.update(dict.fromkeys(each.qubits, written))

    def _write_instruction(self, each: Timed) -> Iterator[Instruction]:
        name, qubit = each.instruction.name, each.qubits[0]
        if each.instruction.is_control_flow():
            start = dict.fromkeys(each.qubits, each.start - each.end)
            since = dict(start)
            body = [*self.write(each.body, since), *self._write_wait(since, each.qubits, 0.0)]
            skipped = list(self._write_wait(start, each.qubits, 0.0))
            condition = read_qiskit_condition(each.instruction.operation.condition, self._bits)
            yield Conditional(*condition, body, skipped)
        elif name.startswith("measure"):
            bit = self._bits[each.instruction.clbits[0]]
            yield Measurement(qubit, bit, self._device.misreadings(name, qubit))
        elif name == "reset":
            yield Reset(qubit)
            if flip := self._device.reset_error(qubit):
                yield failed_reset(flip, qubit)
        else:
            yield convert_gate_to_factor(each.instruction.operation, each.qubits)
            if infidelity := self._device.gate_error(name, each.qubits):
                levels = 2 ** len(each.qubits)
                yield depolarising(infidelity * levels / (levels - 1), each.qubits)

    def _write_wait(
        self, since: dict[int, float], qubits: Iterable[int], until: float
    ) -> Iterator[Instruction]:
        for qubit in qubits:
            seconds = until - since.get(qubit, until)
            t1, t2 = self._device.relaxation_times(qubit)
            if seconds > _MIN_WAIT and math.isfinite(t2):
                yield relaxation(t1, t2, seconds, qubit)
            since[qubit] = until
