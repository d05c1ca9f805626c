import math

import pytest
from qiskit import transpile

from locc_analysis import resources
from locc_circuits import REST, Levels, P, ProtocolBuilder, StateSet, compile_protocol, protocol


def two_qubit_gates(circuit):
    """In every branch."""
    inner = [
        [two_qubit_gates(block) for block in instruction.operation.blocks]
        for instruction in circuit.data
        if instruction.is_control_flow()
    ]
    return circuit.count_ops().get("cz", 0) + sum(map(sum, inner))


@pytest.mark.parametrize("hardware", [False, True])
def test_theorem_2_takes_few_two_qubit_gates(hardware):
    assert resources("thm2", hardware=hardware).two_qubit_gates <= 25


@pytest.mark.parametrize(("name", "hardware"), [("thm1", False), ("thm2", True), ("thm3", False)])
def test_the_counts_are_those_of_the_compiled_circuit(name, hardware):
    counted = resources(protocol(name), hardware=hardware)
    circuit = compile_protocol(protocol(name), hardware=hardware).circuit()
    native = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=0)
    assert sum(counted.qubits.values()) == circuit.num_qubits
    assert counted.two_qubit_gates < counted.two_qubit_gates_in_all == two_qubit_gates(native)


def test_a_protocol_small_enough_to_count_by_hand():
    build = ProtocolBuilder(
        StateSet("bit", ["0", "1"], [[[1, 0], [0, 1]], [[1, 0], [1, 0]]]), "copy"
    )
    A, _ = build.data
    b = build.copy("M1", A, build.share(2, {"a": "A", "b": "B"}), [0, 1])
    build.measure("M2", {"low": P[b(0)], "high": REST})
    with build.on("low"):
        build.answer("0")
    build.identify({A: Levels()}, {(1,): "1"})

    counted = resources(build.finish())
    assert counted.qubits == {"A": 2, "B": 2}
    assert (counted.two_qubit_gates, counted.mid_circuit_measurements) == (2, 2)
    assert (counted.message_rounds, counted.classical_bits, counted.mean_ebits) == (3, 3, 1)
    assert counted.rounds == counted.message_rounds


def test_the_command_prints_a_row_for_each_protocol_and_d(locc):
    rows = locc("resources", "thm6", "staged", "-d", 3, "-d", 5, "--json").json["rows"]
    ebits = {(row["protocol"], row["set"]): row["supplied_ebits"] for row in rows}
    assert ebits == pytest.approx(
        {
            ("thm6", "U_3"): 2,
            ("staged", "U_3"): 2,
            ("thm6", "U_5"): 2 * math.log2(3),
            ("staged", "U_5"): 4,
        }
    )
