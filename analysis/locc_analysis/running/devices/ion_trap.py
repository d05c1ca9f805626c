"""A device like a trap of ions: every pair of qubits is coupled, and coherence lasts seconds.

It is built from the round numbers below, and is the calibration of no real machine.
"""

from qiskit.providers import BackendV2, QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties

NUM_QUBITS = 32
T1, T2 = 1000.0, 10.0  # seconds
# Each instruction's time in seconds, which includes moving the ions, and its error.
INSTRUCTIONS = {
    "rz": (0.0, 0.0),
    "sx": (10e-6, 3e-5),
    "x": (10e-6, 3e-5),
    "cz": (1e-3, 2e-3),
    "measure": (1e-3, 2e-3),
    "reset": (1e-3, 2e-3),
}
_CLOCK_STEP = 1e-7


def build_ion_trap(name: str) -> BackendV2:
    """Build a backend on which every qubit and every pair has the same calibration."""
    gates = ["rz", "sx", "x", "cz"]
    backend = GenericBackendV2(NUM_QUBITS, gates, control_flow=True, dt=_CLOCK_STEP, seed=0)
    backend.name, target = name, backend.target
    target.qubit_properties = [QubitProperties(T1, T2)] * NUM_QUBITS
    for instruction, (seconds, error) in INSTRUCTIONS.items():
        for qubits in list(target[instruction]):
            properties = InstructionProperties(seconds, error)
            target.update_instruction_properties(instruction, qubits, properties)
    return backend
