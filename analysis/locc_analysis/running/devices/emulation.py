"""A protocol's transpiled circuit under a device's noise. No job is sent to the device."""

import logging
import math
from collections.abc import Collection
from statistics import median
from typing import TYPE_CHECKING

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import average_gate_fidelity
from qiskit_aer.noise import NoiseModel

from locc_analysis.arguments import check_qubits
from locc_analysis.running.devices.backends import resolve_backend
from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.device_noise import find_pair_noise
from locc_analysis.running.devices.echo import can_echo
from locc_analysis.running.devices.placement.operations import flatten_circuit
from locc_analysis.running.devices.transpiled import TranspiledProtocol, add_device_noise
from locc_analysis.running.sampling import Noise, NoisyCircuit
from locc_circuits import InputError, Protocol
from locc_circuits.compiler import compile_protocol

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_log = logging.getLogger(__name__)

_MAX_LIFETIMES = 3
# Aer and this package round a calibration's gaps differently.
_RELATIVE_TOLERANCE, _TOLERANCE = 0.1, 1e-5


def emulate_device(
    protocol: Protocol,
    backend: "str | BackendV2",
    noise: Noise,
    echo: bool,
    measure_2: bool,
    encoding: str = "auto",
    likeliest: bool = True,
) -> tuple[TranspiledProtocol, NoisyCircuit]:
    """Fit a protocol to a device, and add the device's noise. The arguments are `run`'s."""
    if noise.affects_gates:
        raise InputError(
            "a backend brings its own gate and readout errors; only the pair fidelity, the "
            "latency and a noiseless preparation can be set with it"
        )
    found = resolve_backend(backend)
    device = Calibration(found, measure_2=measure_2)
    compiled = compile_protocol(protocol, hardware=True, encoding=encoding)
    check_qubits(compiled.num_qubits)
    _log.info("timing %s on %s", protocol.name, device.name)
    check_duration(compiled.circuit(), device)
    pairs = find_pair_noise(compiled, noise.pair_fidelity)
    transpiled = TranspiledProtocol(compiled, device, echo=echo, likeliest=likeliest)
    occupied = [qubit for patch in transpiled.patches.values() for qubit in patch]
    check_qubits(len(occupied))
    check_no_other_noise(found, device, occupied)
    if not (echo and can_echo(device)) and math.isfinite(device.relaxation_times(occupied[0])[1]):
        _log.warning(
            "without echo pulses this result is optimistic: the T2 that a backend reports is "
            "measured with an echo"
        )
    _log.info("adding the noise of %s", device.name)
    return transpiled, add_device_noise(transpiled, noise.latency, pairs, noise.noisy_preparation)


def check_duration(circuit: QuantumCircuit, device: Calibration) -> None:
    """Refuse, before the minutes that routing would take, a circuit that outlasts the qubits."""
    if not device.neighbours:
        return
    read = min(device.duration(device.mid_circuit_measurement(q), (q,)) for q in device.neighbours)
    busy_until = np.zeros(circuit.num_qubits)
    for operation in flatten_circuit(circuit):
        if operation.ends_a_round:
            busy_until[:] = busy_until.max() + read
        elif operation.name == "cx":
            qubits = list(operation.qubits)
            busy_until[qubits] = busy_until[qubits].max() + device.typical_gate_time
    seconds = busy_until.max()
    lifetime = median(device.relaxation_times(qubit)[0] for qubit in device.neighbours)
    if seconds > _MAX_LIFETIMES * lifetime:
        raise InputError(
            f"the circuit takes at least {seconds * 1e6:,.0f} us even before routing, and the "
            f"qubits of {device.name} decay in about {lifetime * 1e6:,.0f} us; past "
            f"{_MAX_LIFETIMES} such lifetimes nothing is left to sample"
        )


def check_no_other_noise(backend: BackendV2, device: Calibration, qubits: Collection[int]) -> None:
    """Refuse a simulator whose own noise model is not just its calibration over again."""
    model = getattr(backend.options, "noise_model", None)
    if (
        model is not None
        and not model.is_ideal()
        and not _matches_calibration(model, device, qubits)
    ):
        raise InputError(
            f"{device.name} carries a noise model that differs from its calibration, and a device "
            "is emulated from its calibration alone; to sample under that model, pass "
            "noise=Noise(model=...) and no backend"
        )


def _matches_calibration(model: NoiseModel, device: Calibration, qubits: Collection[int]) -> bool:
    """Compare the errors of a model with the calibration's. Aer has no public look-up for one."""

    def infidelity(name: str, on: tuple[int, ...]) -> float:
        default = model._default_quantum_errors.get(name)
        error = model._local_quantum_errors.get(name, {}).get(on, default)
        return 1 - average_gate_fidelity(error.to_quantumchannel()) if error else 0.0

    def misreading(qubit: int) -> float:
        error = model._local_readout_errors.get((qubit,), model._default_readout_error)
        return 1 - np.trace(error.probabilities) / 2 if error else 0.0

    pairs = [(infidelity(*gate), device.gate_error(*gate)) for gate in device.gates_among(qubits)]
    pairs += [(misreading(qubit), device.error("measure", (qubit,))) for qubit in qubits]
    # A model may have a qubit decay during a measurement or a reset, as the emulation does.
    slow = [(name, (q,)) for name in ("measure", "reset") for q in qubits]
    allowed = [(name, on) for name, on in slow if device.target.instruction_supported(name, on)]
    pairs += [
        (max(infidelity(*each), device.gate_error(*each)), device.gate_error(*each))
        for each in allowed
    ]
    modelled, reported = np.array(pairs).T
    # With nothing reported, whatever the model has lies on instructions not compared here.
    return bool(reported.any()) and np.allclose(modelled, reported, _RELATIVE_TOLERANCE, _TOLERANCE)
