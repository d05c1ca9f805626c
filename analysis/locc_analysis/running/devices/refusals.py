"""Emulations that would mislead or tell nothing."""

from collections.abc import Collection
from statistics import median

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import average_gate_fidelity
from qiskit_aer.noise import NoiseModel

from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.placement.operations import flattened
from locc_circuits import InputError

_MAX_LIFETIMES = 3
# Aer and this package round a calibration's gaps differently.
_RELATIVE_TOLERANCE, _TOLERANCE = 0.1, 1e-5


def check_not_hopeless(circuit: QuantumCircuit, device: Calibration) -> None:
    """Refuse, before the minutes that routing would take, a circuit that outlasts the qubits."""
    if not device.neighbours:
        return
    read = min(device.duration(device.mid_circuit_measurement(q), (q,)) for q in device.neighbours)
    busy_until = np.zeros(circuit.num_qubits)
    for operation in flattened(circuit):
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
    if model is not None and not model.is_ideal() and not _agrees(model, device, qubits):
        raise InputError(
            f"{device.name} carries a noise model that differs from its calibration, and a device "
            "is emulated from its calibration alone; to sample under that model, pass "
            "noise=Noise(model=...) and no backend"
        )


def _agrees(model: NoiseModel, device: Calibration, qubits: Collection[int]) -> bool:
    """Aer has no public way to look up one error of a model."""

    def infidelity(name: str, on: tuple[int, ...]) -> float:
        default = model._default_quantum_errors.get(name)
        error = model._local_quantum_errors.get(name, {}).get(on, default)
        return 1 - average_gate_fidelity(error.to_quantumchannel()) if error else 0.0

    def misreading(qubit: int) -> float:
        error = model._local_readout_errors.get((qubit,), model._default_readout_error)
        return 1 - np.trace(error.probabilities) / 2 if error else 0.0

    figures = [(infidelity(*gate), device.gate_error(*gate)) for gate in device.gates_among(qubits)]
    figures += [(misreading(qubit), device.error("measure", (qubit,))) for qubit in qubits]
    # A model may have a qubit decay during a measurement or a reset, as the emulation does.
    slow = [(name, (q,)) for name in ("measure", "reset") for q in qubits]
    allowed = [(name, on) for name, on in slow if device.target.instruction_supported(name, on)]
    figures += [
        (max(infidelity(*each), device.gate_error(*each)), device.gate_error(*each))
        for each in allowed
    ]
    modelled, reported = np.array(figures).T
    # With nothing reported, whatever the model has lies on instructions not compared here.
    return bool(reported.any()) and np.allclose(modelled, reported, _RELATIVE_TOLERANCE, _TOLERANCE)
