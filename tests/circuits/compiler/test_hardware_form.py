"""The hardware form waits little, shares rounds between branches, and changes no statistics."""

from collections import Counter
from itertools import count, groupby

import numpy as np
import pytest

from aer_checks import counts_of, disagreements, is_plausible
from locc_analysis import resources, run, verify
from locc_circuits import (
    REST,
    Kraus,
    Levels,
    P,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    hardware_violations,
    protocol,
)
from random_protocols import random_unitary


def rounds(circuit):
    """For each run of measurements, the names of the registers whose qubits it measures."""
    return [
        Counter(circuit.find_bit(each.qubits[0]).registers[0][0].name for each in run)
        for is_measurement, run in groupby(circuit.data, lambda each: each.name == "measure")
        if is_measurement
    ]


def kraus_tree(depth, party_of, ways=2, tests_before=0):
    """A full tree of dense measurements. `party_of` takes the outcomes so far."""
    rng, numbers = np.random.default_rng(1), count()
    factors = [random_unitary(rng, 3) for _ in "AB"]
    build = ProtocolBuilder(StateSet("s", ["x", "y", "z"], factors))
    for number in range(tests_before):
        build.measure(f"T{number}", {"stop": 0.1 * P[build.data[0](0)], "on": REST})
        with build.on("stop"):
            build.answer(None)

    def grow(outcomes):
        if len(outcomes) == depth:
            build.answer("xyz"[rng.integers(3)])
            return
        register, name = build.data[party_of(outcomes)], f"M{next(numbers)}"
        operators = np.split(random_unitary(rng, 3 * ways)[:, :3], ways)
        build.measure(name, {f"{name}.{m}": Kraus(register, k) for m, k in enumerate(operators)})
        for m in range(ways):
            with build.on(f"{name}.{m}"):
                grow((*outcomes, m))

    grow(())
    return build.finish()


def test_each_qubit_of_theorem_2_is_read_once_as_soon_as_its_basis_is_known():
    circuit = compile_protocol(protocol("thm2"), hardware=True, encoding="auto").circuit()
    assert rounds(circuit) == [
        {"anc_B": 1, "anc_C": 1},
        {"anc_A": 3},  # one flag for both of her outcomes, and the erasure of both copies
        {"C": 1},
        {"B": 2},
        {"A": 2},
        {"C": 1},
    ]
    assert "reset" not in circuit.count_ops()


def test_shallow_takes_five_rounds():
    shallow = protocol("shallow")
    assert len(rounds(compile_protocol(shallow, hardware=True, encoding="auto").circuit())) == 5
    assert (resources(shallow).rounds, verify(shallow).mean_ebits) == (5, pytest.approx(2))


def test_siblings_share_their_rounds_and_their_flag():
    tree = kraus_tree(4, lambda outcomes: len(outcomes) % 2)
    circuit = compile_protocol(tree, hardware=True).circuit()
    assert rounds(circuit) == [{"anc_A": 1}, {"anc_B": 1}] * 2
    assert circuit.num_qubits == 6


def test_siblings_of_different_parties_share_a_round_and_keep_the_statistics():
    tree = kraus_tree(4, lambda outcomes: (len(outcomes) + sum(outcomes[:1])) % 2)
    compiled = compile_protocol(tree, hardware=True)
    assert len(rounds(compiled.circuit())) == 4
    decoded, exact = compiled.decode(counts_of(compiled.circuit("x"), 300)), verify(tree).confusion
    assert all(is_plausible(decoded.get(x, 0), 300, exact.get(("x", x), 0)) for x in "xyz")


@pytest.mark.parametrize("hardware", [False, True])
def test_a_dense_test_on_a_qutrit_takes_four_two_qubit_gates(hardware):
    tree = kraus_tree(4, lambda outcomes: len(outcomes) % 2)
    assert resources(tree, hardware=hardware).two_qubit_gates <= 4 * 4


def test_a_dense_measurement_of_many_outcomes_takes_one_flag_and_keeps_the_statistics():
    tree = kraus_tree(3, lambda outcomes: len(outcomes) % 2, ways=3)
    assert resources(tree, hardware=True).qubits == {"A": 3, "B": 3}
    assert disagreements(run(tree, shots=3000, seed=1, hardware=True), verify(tree)) == []


def test_siblings_are_numbered_anew_when_their_path_passes_32_bits():
    build = ProtocolBuilder(StateSet("s", ["x", "y"], [[[1, 1], [1, -1]], np.eye(2)]))
    A, B = build.data
    build.measure("M", {"0": P[A(0)], "1": REST})
    for outcome, register in enumerate((A, B)):
        with build.on(outcome):
            for number in range(20):
                build.measure(f"M{number}", {"stop": 0.15 * P[register(0)], "on": REST})
                with build.on("stop"):
                    build.answer(None)
            build.identify({B: Levels()}, {(outcome,): "x", (1 - outcome,): "y"})
    long = build.finish()
    circuit = compile_protocol(long, hardware=True).circuit()
    assert hardware_violations(circuit) == []
    assert len(rounds(circuit)) <= 23
    assert disagreements(run(long, shots=200, seed=1, hardware=True), verify(long)) == []


def test_many_siblings_are_numbered_on_few_flags():
    """The path's 32 bits run out at 16 siblings, whose numbers take 5 digits on 4 flags."""
    tree = kraus_tree(5, lambda outcomes: len(outcomes) % 2, tests_before=28)
    circuit = compile_protocol(tree, hardware=True).circuit()
    assert [bits.size for bits in circuit.cregs if bits.name.endswith("path")] == [32, 5 + 1]
    assert circuit.num_qubits == 8
    assert disagreements(run(tree, shots=200, seed=1, hardware=True), verify(tree)) == []
