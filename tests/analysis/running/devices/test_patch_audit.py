"""Hand-built circuits on four qubits: Alice has 0 and 1, Bob 2 and 3, and the data are 0 and 3."""

import pytest
from qiskit import QuantumCircuit

from locc_analysis import patch_violations
from locc_circuits import InputError

PATCHES = {"A": (0, 1), "B": (2, 3)}


def violations(circuit):
    return " ".join(patch_violations(circuit, PATCHES, data=[0, 3]))


def share(circuit):
    circuit.h(1)
    circuit.cx(1, 2)
    circuit.barrier(1, 2, label="share")


def swap_by_cnots(circuit, first, second):
    for control, target in ((first, second), (second, first), (first, second)):
        circuit.cx(control, target)


@pytest.fixture
def circuit():
    return QuantumCircuit(5, 1)


def test_a_share_and_local_gates_pass(circuit):
    share(circuit)
    circuit.cx(0, 1)
    circuit.cx(2, 3)
    assert violations(circuit) == ""


def test_a_crossing_outside_a_share_is_caught(circuit):
    circuit.cx(1, 2)
    assert "outside a share" in violations(circuit)


def test_a_crossing_inside_a_conditional_is_caught(circuit):
    with circuit.if_test((0, 1)):
        circuit.cx(0, 3)
    assert "carries data" in violations(circuit)


def test_data_swapped_into_a_share_are_caught(circuit):
    swap_by_cnots(circuit, 0, 1)
    share(circuit)
    assert "carries data" in violations(circuit)


def test_data_swapped_out_of_the_way_again_are_not(circuit):
    swap_by_cnots(circuit, 0, 1)
    swap_by_cnots(circuit, 1, 0)
    share(circuit)
    assert violations(circuit) == ""


@pytest.mark.parametrize("reset", [False, True])
def test_a_qubit_that_touched_the_data_must_be_reset_before_a_share(circuit, reset):
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    if reset:
        circuit.reset(1)
    share(circuit)
    assert (violations(circuit) == "") == reset


def test_a_qubit_of_no_party_is_caught(circuit):
    circuit.cx(3, 4)
    assert "outside every patch" in violations(circuit)


@pytest.mark.parametrize("too_late", [False, True])
def test_the_referee_comes_first_or_not_at_all(circuit, too_late):
    if too_late:
        circuit.measure(1, 0)
    circuit.cx(0, 3)
    circuit.barrier(range(4), label="referee")
    assert ("carries data" in violations(circuit)) == too_late


def test_data_outside_the_patches_are_refused(circuit):
    with pytest.raises(InputError, match="qubit 4 is in no patch"):
        patch_violations(circuit, PATCHES, data=[4])
