"""A protocol's transpiled circuit under a device's noise. No job is sent to the device."""

import logging
import math
from typing import TYPE_CHECKING

from locc_analysis.arguments import check_qubits
from locc_analysis.running.devices.backends import resolve_backend
from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.device_noise import find_pair_noise
from locc_analysis.running.devices.echo import can_echo
from locc_analysis.running.devices.refusals import check_no_other_noise, check_not_hopeless
from locc_analysis.running.devices.transpiled import TranspiledProtocol, add_device_noise
from locc_analysis.running.sampling import Noise, NoisyCircuit
from locc_circuits import InputError, Protocol
from locc_circuits.compiler import compile_protocol

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_log = logging.getLogger(__name__)


def on_device(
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
    check_not_hopeless(compiled.circuit(), device)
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
