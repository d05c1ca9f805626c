"""The two checkers: that a circuit is LOCC, and that IBM's devices would take it."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate
from qiskit.circuit.classical import expr

from locc_circuits import (
    InputError,
    compile_protocol,
    hardware_violations,
    list_protocols,
    locality_violations,
    protocol,
)

ANY_D = [info.name for info in list_protocols() if not info.special_case_of]
SHARE = Gate("share_pair", 2, [])
A, B, NEAR, FAR = range(4)


@pytest.fixture
def circuit():
    owners = {"A": "A", "B": "B", "near": "A", "far": "B"}
    registers = [QuantumRegister(1, name) for name in owners]
    return QuantumCircuit(*registers, ClassicalRegister(2, "c"), metadata={"owners": owners})


@pytest.mark.parametrize("name", ANY_D)
def test_the_hardware_form_passes_both(name):
    compiled = compile_protocol(protocol(name, 5), hardware=True).circuit("stopper")
    assert locality_violations(compiled) == hardware_violations(compiled) == []


def test_the_nested_form_is_local_but_not_for_hardware():
    nested = compile_protocol(protocol("thm5", 5)).circuit()
    assert locality_violations(nested) == []
    assert "measure stands inside a conditional" in hardware_violations(nested)


def test_a_gate_across_parties_is_caught_at_any_depth(circuit):
    with circuit.if_test((0, 1)) as otherwise:
        circuit.cx(A, NEAR)
    with otherwise, circuit.if_test((1, 1)):
        circuit.cz(NEAR, B)
    assert locality_violations(circuit) == ["cz acts on qubits of A and B"]


def test_sharing_may_not_touch_the_data(circuit):
    circuit.append(SHARE, [A, FAR])
    assert locality_violations(circuit) == ["share_pair touches the data"]


def test_sharing_may_not_smuggle_a_used_ancilla(circuit):
    circuit.swap(A, NEAR)
    with circuit.if_test((0, 1)):
        circuit.reset(NEAR)
    circuit.append(SHARE, [NEAR, FAR])
    assert "neither fresh nor reset" in locality_violations(circuit)[0]


def test_sharing_again_after_a_reset_is_local(circuit):
    for _ in range(2):
        circuit.append(SHARE, [NEAR, FAR])
        circuit.reset([NEAR, FAR])
    assert locality_violations(circuit) == []


@pytest.mark.parametrize("overwritten", [None, "measure", "store"])
def test_exclusive_branches_may_share_the_same_qubits(circuit, overwritten):
    for value in (0, 1):
        with circuit.if_test((0, value)):
            circuit.append(SHARE, [NEAR, FAR])
        if overwritten == "measure":
            circuit.measure(A, 0)
        elif overwritten == "store":
            circuit.store(circuit.clbits[0], True)
    assert bool(locality_violations(circuit)) == bool(overwritten)


def test_a_circuit_without_owners_cannot_be_audited():
    with pytest.raises(InputError, match="owners"):
        locality_violations(QuantumCircuit(2))


@pytest.mark.parametrize("inner", ["measure", "reset", "if_else"])
def test_a_conditional_may_hold_only_gates(circuit, inner):
    with circuit.if_test((0, 1)):
        if inner == "if_else":
            with circuit.if_test((1, 1)):
                circuit.x(A)
        else:
            circuit.measure(A, 1) if inner == "measure" else circuit.reset(A)
    assert hardware_violations(circuit) == [f"{inner} stands inside a conditional"]


def test_loops_and_switches_are_refused(circuit):
    with circuit.while_loop((0, 1)):
        circuit.x(A)
    with circuit.switch(circuit.cregs[0]) as case, case(1):
        circuit.x(A)
    assert [fault.split()[0] for fault in hardware_violations(circuit)] == [
        "while_loop",
        "switch_case",
    ]


@pytest.mark.parametrize(("bits", "faults"), [(32, 0), (33, 1)])
def test_an_operand_has_at_most_32_bits(circuit, bits, faults):
    circuit.add_register(wide := ClassicalRegister(bits, "wide"))
    with circuit.if_test((wide, 0)):
        circuit.x(A)
    assert len(hardware_violations(circuit)) == faults


def test_a_store_is_accepted_unless_it_computes(circuit):
    (bits,) = circuit.cregs
    circuit.store(bits[0], expr.logic_not(bits[1]))
    with circuit.if_test((0, 1)):
        circuit.store(bits[1], False)
    assert hardware_violations(circuit) == []
    circuit.store(bits, expr.add(bits, 1))
    assert hardware_violations(circuit) == ["a store uses arithmetic"]


def test_arithmetic_is_refused(circuit):
    with circuit.if_test(expr.equal(expr.add(circuit.cregs[0], 1), 2)):
        circuit.x(A)
    assert hardware_violations(circuit) == ["a condition uses arithmetic"]


@pytest.mark.parametrize(("broadcasts", "faults"), [(2400, 0), (2401, 1)])
def test_broadcasts_are_limited(circuit, broadcasts, faults):
    body = QuantumCircuit(1)
    for _ in range(broadcasts):
        circuit.measure(A, 0)
        circuit.if_test((circuit.clbits[0], 1), body, [A], [])
    assert len(hardware_violations(circuit)) == faults
