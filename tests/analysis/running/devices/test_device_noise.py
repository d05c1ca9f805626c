"""Each source of a device's noise alone, on two qubits, against its closed form."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import IfElseOp, Measure, Reset
from qiskit.circuit.library import CZGate, HGate, XGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

from aer_checks import is_plausible, records_of
from locc_analysis.running.devices import Calibration, list_noisy_instructions

SHOTS, READ_TIME = 4000, 1e-6


class TwoQubits(BackendV2):
    """Only qubit 0 decays. Measurements take time, and gates take none."""

    target = max_circuits = run = None

    def __init__(self, t1=math.inf, t2=math.inf, **errors):
        super().__init__(name="two qubits")
        qubits = [QubitProperties(t1=t1, t2=t2), QubitProperties(t1=math.inf, t2=math.inf)]
        self.target = Target(num_qubits=2, dt=1e-9, qubit_properties=qubits)
        for gate in (XGate(), HGate(), CZGate(), Measure(), Reset()):
            seconds = READ_TIME * (gate.name == "measure")
            figures = InstructionProperties(seconds, errors.get(gate.name, 0.0))
            places = [(0, 1)] if gate.name == "cz" else [(0,), (1,)]
            self.target.add_instruction(gate, dict.fromkeys(places, figures))
        self.target.add_instruction(IfElseOp, name="if_else")

    @classmethod
    def _default_options(cls):
        return Options()


def reads_one_with(probability, circuit, backend, latency=0):
    circuit.measure(0, 0)
    noisy = list_noisy_instructions(circuit, Calibration(backend), latency)
    ones = sum(shots for record, shots in records_of(noisy, 2, 2, SHOTS).items() if record & 1)
    return is_plausible(ones, SHOTS, probability)


def wait_for_the_other_qubit(circuit):
    circuit.barrier()
    circuit.measure(1, 1)
    circuit.barrier()


@pytest.fixture
def circuit():
    return QuantumCircuit(2, 2)


def test_a_qubit_decays_while_another_is_measured(circuit):
    circuit.x(0)
    wait_for_the_other_qubit(circuit)
    assert reads_one_with(math.exp(-1 / 2), circuit, TwoQubits(t1=2 * READ_TIME))


def test_a_qubit_dephases_while_another_is_measured(circuit):
    circuit.h(0)
    wait_for_the_other_qubit(circuit)
    circuit.h(0)
    assert reads_one_with((1 - math.exp(-1)) / 2, circuit, TwoQubits(t2=READ_TIME))


@pytest.mark.parametrize("latency", [0, 600])
def test_a_qubit_decays_while_it_waits_for_feed_forward(circuit, latency):
    circuit.x(0)
    circuit.cz(0, 1)
    circuit.measure(1, 1)
    with circuit.if_test((1, 1)):
        circuit.x(0)
    assert reads_one_with(math.exp(-1 - latency / 1000), circuit, TwoQubits(t1=READ_TIME), latency)


def test_a_measurement_that_feeds_nothing_forward_has_no_latency(circuit):
    circuit.x(0)
    wait_for_the_other_qubit(circuit)
    assert reads_one_with(math.exp(-1), circuit, TwoQubits(t1=READ_TIME), latency=600)


def test_an_echo_lets_a_qubit_at_0_decay(circuit):
    circuit.x(0)
    circuit.delay(500, 0)
    circuit.x(0)
    assert reads_one_with(1 - math.exp(-1 / 2), circuit, TwoQubits(t1=READ_TIME))


def test_a_gate_inside_a_conditional_has_its_reported_error(circuit):
    with circuit.if_test((1, 0)):
        circuit.x(0)
    assert reads_one_with(0.8, circuit, TwoQubits(x=0.2))


def test_a_misread_bit_is_fed_forward(circuit):
    circuit.measure(1, 1)
    with circuit.if_test((1, 1)):
        circuit.x(0)
    assert reads_one_with(2 * 0.2 * 0.8, circuit, TwoQubits(measure=0.2))


def test_a_reset_can_fail(circuit):
    circuit.reset(0)
    assert reads_one_with(0.25, circuit, TwoQubits(reset=0.25))


def test_a_faulty_coupler_is_not_used():
    assert Calibration(TwoQubits(cz=0.01)).neighbours == {0: {1: 0.01}, 1: {0: 0.01}}
    assert Calibration(TwoQubits(cz=1.0)).neighbours == {0: {}, 1: {}}
