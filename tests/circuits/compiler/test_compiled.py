"""The circuits that users get, run on Aer without the sampler's own passes."""

import json

import numpy as np
import pytest
from qiskit import qasm3, qpy
from qiskit.circuit import IfElseOp
from qiskit.quantum_info import Statevector, partial_trace, random_statevector, state_fidelity
from qiskit_aer import AerSimulator

from aer_checks import counts_after_transpiling, counts_of, in_native_gates
from locc_circuits import (
    REST,
    InputError,
    Levels,
    P,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    list_protocols,
    protocol,
)
from locc_circuits.compiler import encoded, rewrite_circuit
from random_protocols import random_protocol

SAME_AT_D_3 = {"thm4", "thm5", "thm6", "staged", "coded"}  # as thm1 or thm2
PERFECT = sorted({info.name for info in list_protocols()} - {"unassisted", "faces", *SAME_AT_D_3})
both_forms = pytest.mark.parametrize("hardware", [False, True], ids=["nested", "hardware"])


def instructions(circuit):
    for instruction in circuit.data:
        yield instruction
        if isinstance(instruction.operation, IfElseOp):
            for block in instruction.operation.blocks:
                yield from instructions(block)


@both_forms
@pytest.mark.parametrize("name", PERFECT)
def test_the_exported_circuit_names_its_input(name, hardware):
    compiled = compile_protocol(protocol(name), hardware=hardware)
    for label in ("A1_k0_i1_j1", "B3_k0_i1_j0", "stopper"):
        assert compiled.decode(counts_of(compiled.circuit(label), 4)) == {label: 4}


@pytest.mark.parametrize(
    ("name", "d", "label", "suffix", "hardware"),
    [
        ("thm2", 3, "A2_k0_i1_j1", ".qasm", False),  # Qiskit reads deeper nesting very slowly
        ("thm3", 3, "B1_k0_i1_j1", ".qasm", True),
        ("thm2", 3, "A2_k0_i1_j1", ".qpy", True),
        ("staged", 5, "B2_k1_i1_j0", ".qpy", False),
    ],
)
def test_a_file_reloads_and_runs(tmp_path, name, d, label, suffix, hardware):
    compiled = compile_protocol(protocol(name, d), hardware=hardware)
    path = tmp_path / f"circuit{suffix}"
    compiled.export(path, label)
    with path.open("rb") as file:
        loaded = qpy.load(file)[0] if suffix == ".qpy" else qasm3.loads(file.read().decode())
    # Qiskit's importer escapes a name that begins with a capital.
    assert [register.name.removeprefix("esc_") for register in loaded.qregs[:3]] == ["A", "B", "C"]
    assert compiled.decode(counts_after_transpiling(loaded, 4)) == {label: 4}


def test_users_text_cannot_break_openqasm(tmp_path):
    nasty = 'x; reset q; // "é" \\ share'
    build = ProtocolBuilder(StateSet(nasty, [nasty, "1"], [np.eye(2), np.eye(2)]), nasty)
    A, B = build.data
    build.erase(build.copy(nasty, B, build.share(2, {nasty: "A", "gate": "B"}), [0, 1]))
    build.unitary(B, [[0, 1], [1, 0]], name="share")
    build.identify({A: Levels()}, {(0,): nasty, (1,): "1"}, subset=nasty)
    compiled = compile_protocol(build.finish())
    compiled.export(tmp_path / "c.qasm", nasty)
    text = (tmp_path / "c.qasm").read_text()
    assert compiled.decode(counts_after_transpiling(qasm3.loads(text), 5)) == {nasty: 5}
    assert json.loads(text.split("// locc-circuits ")[1])["owners"]["anc_B"] == "B"


def test_one_circuit_serves_every_input():
    compiled = compile_protocol(protocol("thm5", 5))
    alone, prepared = compiled.circuit(), compiled.circuit("stopper")
    assert [i.name for i in prepared.data[:3]] == ["prepare_A", "prepare_B", "prepare_C"]
    assert list(prepared.data[3:]) == list(alone.data)


def test_a_users_own_preparation_puts_qubit_0_lowest():
    compiled = compile_protocol(protocol("thm2"))
    circuit = compiled.circuit().copy_empty_like()
    for register, factor in zip(
        circuit.qregs, ([0, 1, -1, 0], [1, 0, 0, 0], [1, 1, 0, 0]), strict=False
    ):
        circuit.initialize(factor, register, normalize=True)
    circuit.compose(compiled.circuit(), inplace=True)
    assert compiled.decode(counts_after_transpiling(circuit, 20)) == {"A1_k0_i0_j1": 20}


@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_teleportation_has_fidelity_1_on_every_outcome_seen(d):
    build = ProtocolBuilder(StateSet("one", ["x"], [[np.ones(d)], [[1]]]))
    build.teleport(build.data[0], to="B")
    build.answer("x")
    compiled = compile_protocol(build.finish())
    body, state = compiled.circuit(), encoded(random_statevector(d, seed=d).data, tuple(range(d)))
    source, far = (next(r for r in body.qregs if r.name == name) for name in ("A", "anc_B"))
    circuit = body.copy_empty_like()
    circuit.initialize(state, source)
    circuit.compose(in_native_gates(body), inplace=True)
    circuit.save_density_matrix(far, pershot=True)
    result = AerSimulator(method="statevector").run(circuit, shots=40, seed_simulator=1).result()
    assert len(result.get_counts()) >= min(d * d, 16) // 2
    for received in result.data()["density_matrix"]:
        assert state_fidelity(received, state) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "d", "step", "rank"),
    [("thm6", 5, "share a1 b1", 3), ("thm6", 9, "share a2 c1", 5), ("thm3", 3, "share a b c", 3)],
)
def test_gates_prepare_a_resource_of_exactly_its_rank(name, d, step, rank):
    block = compile_protocol(protocol(name, d)).blocks[step]
    state, size = Statevector(block), len(block.qregs[0])
    expected = np.zeros(len(state))
    expected[[sum(x << size * i for i in range(len(block.qregs))) for x in range(rank)]] = 1
    assert state.equiv(expected / np.sqrt(rank))
    assert partial_trace(state, range(size)).purity() == pytest.approx(1 / rank)


def _success(compiled, change):
    labels = compiled.protocol.states.labels[::3]
    circuits = {label: change(compiled.circuit(label)) for label in labels}
    right = sum(compiled.decode(counts_of(c, 20)).get(x, 0) for x, c in circuits.items())
    return right / (20 * len(labels))


@pytest.mark.parametrize(
    ("name", "correction"), [("thm2", "shift"), ("thm2", "erase a1"), ("thm1", "phase")]
)
def test_dropping_a_correction_is_caught(name, correction):
    def drop(result, instruction):
        if instruction.label != correction:
            result.append(instruction)

    assert _success(compile_protocol(protocol(name)), lambda c: rewrite_circuit(c, drop)) < 0.95


def test_dephasing_a_pair_is_caught():
    def dephase(result, instruction):
        result.append(instruction)
        if instruction.name.startswith("share"):  # the next measurement overwrites the bit
            result.measure(instruction.qubits[0], result.cregs[1][0])

    assert (
        0.5
        < _success(compile_protocol(protocol("thm2")), lambda c: rewrite_circuit(c, dephase))
        < 0.9
    )


@both_forms
@pytest.mark.parametrize("name", ["thm3", "thm5", "staged"])
def test_a_later_resource_is_made_only_under_a_condition(name, hardware):
    circuit = compile_protocol(protocol(name, 5), hardware=hardware).circuit()
    always = sum(i.name.startswith("share") for i in circuit.data)
    anywhere = sum(i.name.startswith("share") for i in instructions(circuit))
    assert (always, anywhere) == {"thm3": (1, 2), "thm5": (2, 3), "staged": (2, 4)}[name]


def test_measured_ancillas_are_reused():
    few_rounds, many_rounds = (compile_protocol(protocol("thm5", d)).circuit() for d in (9, 16))
    assert many_rounds.num_qubits <= few_rounds.num_qubits + 1


def test_no_gate_is_a_dense_matrix_over_several_registers():
    blocks = compile_protocol(protocol("thm6", 16)).blocks
    assert blocks["M31^3"].count_ops()["cx"] < 200


@both_forms
def test_a_level_above_d_gives_a_verdict_too(hardware):
    compiled = compile_protocol(protocol("thm2"), hardware=hardware)
    circuit = compiled.circuit().copy_empty_like()
    circuit.x([qubit for register in circuit.qregs[:3] for qubit in register])
    named = compiled.decode(counts_of(circuit.compose(compiled.circuit()), 50))
    assert sum(named.values()) == 50


@both_forms
def test_an_unused_number_is_invalid_only_if_all_its_qubits_matter(hardware):
    def decoded(names):
        build = ProtocolBuilder(StateSet("s", ["x", "y", "z"], [np.eye(3), [[1]] * 3]))
        build.identify({build.data[0]: Levels()}, {(m,): name for m, name in enumerate(names)})
        compiled = compile_protocol(build.finish(), hardware=hardware)
        circuit = compiled.circuit().copy_empty_like()
        circuit.x(circuit.qregs[0])
        return compiled.decode(counts_of(circuit.compose(compiled.circuit()), 5))

    assert decoded("xyz") == {"invalid": 5}
    assert decoded("xxz") == {"z": 5}


@both_forms
@pytest.mark.parametrize("seed", [4, 9])
def test_a_users_perfect_protocol_stays_perfect(seed, hardware):
    compiled = compile_protocol(random_protocol(seed), hardware=hardware)
    assert compiled.decode(counts_of(compiled.circuit("s2"), 20)) == {"s2": 20}


def test_untouched_ancillas_are_read_as_0():
    build = ProtocolBuilder(StateSet("s", ["x"], [[[0, 1]], [[1, 0]]]))
    used, idle = build.ancilla("used", 2, "A"), build.ancilla("idle", 2, "A")
    build.shift(used, 1)
    build.identify({used: Levels(), idle: Levels()}, {(1, 0): "x"})
    compiled = compile_protocol(build.finish())
    assert compiled.decode(counts_of(compiled.circuit("x"), 5)) == {"x": 5}


def test_a_protocol_that_measures_nothing_still_has_counts():
    build = ProtocolBuilder(StateSet("s", ["x"], [[[1, 1]], [[1, 0]]]))
    build.measure("M", {"always": P[build.data[0](0, 1)], "never": REST})
    build.answer("x")
    compiled = compile_protocol(build.finish())
    assert compiled.decode(counts_of(compiled.circuit("x"), 5)) == {"x": 5}


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({}, "must map each record"),
        (["0"], "must map each record"),
        ({"0x1f": 3}, "not a record"),
        ({"01 1": 3}, "from another circuit"),
    ],
)
def test_foreign_counts_are_refused(counts, cause):
    with pytest.raises(InputError, match=cause):
        compile_protocol(protocol("thm2")).decode(counts)


def test_changing_a_returned_circuit_does_not_change_the_next():
    compiled = compile_protocol(protocol("thm2"))
    first = compiled.circuit()
    size = len(first.data)
    first.metadata["owners"]["A"] = "B"
    first.x(0)
    assert (len(compiled.circuit().data), compiled.circuit().metadata["owners"]["A"]) == (size, "A")
