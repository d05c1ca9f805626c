"""Entangled inputs, partly entangled resources, and copies through them."""

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.circuit import Gate
from qiskit.quantum_info import Statevector

from aer_checks import counts_after_transpiling, counts_of
from locc_circuits import (
    Fourier,
    InputError,
    Levels,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    load_set,
    locality_violations,
    protocol,
)
from locc_circuits.compiler import Decoder, get_shares

both_forms = pytest.mark.parametrize("hardware", [False, True], ids=["standard", "hardware"])


def idle_protocol(states):
    build = ProtocolBuilder(states)
    build.answer(None)
    return build.finish()


def bell_by_teleportation():
    states = load_set("bell")
    build = ProtocolBuilder(states)
    A, B = build.data
    far = build.teleport(B, to="A")
    build.unitary([A, far], states.amplitudes.conj(), name="prepare nothing")
    names = {divmod(row, 2): label for row, label in enumerate(states.labels)}
    build.identify({A: Levels(), far: Levels()}, names)
    return build.finish()


def test_an_entangled_state_of_unequal_parts_is_prepared_exactly():
    rng = np.random.default_rng(1)
    vector = rng.normal(size=(3, 2, 5)) + 1j * rng.normal(size=(3, 2, 5))
    states = StateSet.from_amplitudes("s", ["x"], [vector.ravel()], (3, 2, 5))
    circuit = compile_protocol(idle_protocol(states)).preparation("x")
    expected = np.zeros((2, 8, 2, 4), dtype=complex)  # Qiskit's order: one ancilla, C, B, A
    expected[0, :5, :, :3] = vector.T / np.linalg.norm(vector)
    assert [instruction.name for instruction in circuit.data] == ["prepare_ABC"]
    assert Statevector(circuit).equiv(expected.ravel())


def test_a_dense_state_too_large_for_gates_is_refused():
    vector = np.random.default_rng(1).normal(size=40 * 40)
    compiled = compile_protocol(
        idle_protocol(StateSet.from_amplitudes("s", ["x"], [vector], (40, 40)))
    )
    with pytest.raises(InputError, match="1600 amplitudes"):
        compiled.circuit("x")


@both_forms
def test_the_bell_states_are_told_apart_after_the_referees_gate(hardware, tmp_path):
    compiled = compile_protocol(bell_by_teleportation(), hardware=hardware)
    for label in compiled.protocol.states.labels:
        circuit = compiled.circuit(label)
        assert list(circuit.data[1:]) == list(compiled.circuit().data)
        assert locality_violations(circuit) == []
        assert compiled.decode(counts_of(circuit, 8)) == {label: 8}
    compiled.export(tmp_path / "c.qasm", label)
    loaded = qasm3.loads((tmp_path / "c.qasm").read_text())
    assert compiled.decode(counts_after_transpiling(loaded, 8)) == {label: 8}


@pytest.mark.parametrize("place", ["twice", "last", "on an ancilla"])
def test_only_a_first_gate_on_the_data_is_the_referees(place):
    compiled = compile_protocol(bell_by_teleportation())
    label = compiled.protocol.states.labels[0]
    circuit = compiled.preparation(label) if place == "twice" else compiled.circuit()
    if place == "on an ancilla":
        circuit.clear()
    circuit.append(Gate("prepare_AB", 2, []), [0, -1 if place == "on an ancilla" else 1])
    assert locality_violations(circuit) == ["prepare_AB acts on qubits of A and B"]


@pytest.mark.parametrize("owners", ["AB", "ABC"])
def test_gates_prepare_a_resource_with_its_weights(owners):
    weights = (0.5, 0.2, 0.3)
    build = ProtocolBuilder(StateSet("s", ["x"], [[[1, 0]]] * 3))
    build.share(3, {party.lower(): party for party in owners}, weights)
    build.answer("x")
    compiled = compile_protocol(build.finish())
    (label,) = get_shares(compiled)
    expected = np.zeros(4 ** len(owners))
    expected[[level * (len(expected) - 1) // 3 for level in range(3)]] = np.sqrt(weights)
    assert Statevector(compiled.blocks[label]).equiv(expected)


@both_forms
def test_branches_may_share_different_states_on_the_same_registers(hardware):
    build = ProtocolBuilder(StateSet("s", ["0", "1"], [np.eye(2), [[1, 0]] * 2]))
    build.read_out("M", build.data[0])
    for outcome, weights in enumerate([(0.5, 0.5), (0.8, 0.2)]):
        with build.on(outcome):
            build.share(2, {"a": "A", "b": "B"}, weights)
            build.answer(str(outcome))
    compiled = compile_protocol(build.finish(), hardware=hardware)
    assert [share.weights for share in get_shares(compiled).values()] == [None, (0.8, 0.2)]
    stored = Decoder.from_json(compiled.decoder.to_json())
    (verdict,) = stored.verdicts(counts_of(compiled.circuit("1"), 4))
    assert verdict == ("1", pytest.approx(0.721928), 0)


@both_forms
def test_a_copy_through_a_ghz_state_reaches_both_and_is_erased(hardware):
    build = ProtocolBuilder(StateSet("s", ["+", "-"], [[[1, 1], [1, -1]], *[[[1, 0]] * 2] * 2]))
    A = build.data[0]
    for held in build.copy("M", A, build.share(2, {"a": "A", "b": "B", "c": "C"}), [0, 1]):
        build.erase(held)
    build.identify({A: Fourier(0, 2)}, {(0,): "+", (1,): "-"})
    compiled = compile_protocol(build.finish(), hardware=hardware)
    assert compiled.verdicts(counts_of(compiled.circuit("-"), 30)) == {("-", 0, 1): 30}


@both_forms
def test_weak_is_charged_its_entropy(hardware):
    compiled = compile_protocol(protocol("weak"), hardware=hardware)
    (verdict,) = compiled.verdicts(counts_of(compiled.circuit("A3_k0_i1_j1"), 20))
    assert verdict == ("A3_k0_i1_j1", pytest.approx(2.185839, abs=1e-6), 0)
