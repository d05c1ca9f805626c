"""A user's Aer noise model gives what plain Aer gives, and is never ignored in silence."""

import numpy as np
import pytest
from qiskit.circuit import Gate, IfElseOp
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, kraus_error, pauli_error

from aer_checks import are_alike, is_plausible, records_of
from locc_analysis import Noise, run
from locc_analysis.running.sampling import (
    Conditional,
    Factor,
    Measurement,
    NoisyCircuit,
    Simulation,
    choose_gates,
    translate_to_gates,
)
from locc_circuits import InputError, Levels, ProtocolBuilder, StateSet, compile_protocol, protocol

STANDARD = get_standard_gate_name_mapping()
ENTANGLERS = sorted(
    name
    for name in AerSimulator().configuration().basis_gates
    if name in STANDARD and STANDARD[name].num_qubits == 2 and name != "swap"
)
FLIP = ReadoutError([[0.7, 0.3], [0.3, 0.7]])


def read_in_own_basis():
    """One party tells four generic states of two qubits apart, so a wrong gate shows."""
    basis, labels = random_unitary(4, seed=1).data, ["a", "b", "c", "d"]
    build = ProtocolBuilder(StateSet("four", labels, [basis, np.eye(2)[[0] * 4]]))
    A, B = build.data
    build.unitary([A], basis.conj())
    build.identify({A: Levels(), B: Levels()}, {(x, 0): label for x, label in enumerate(labels)})
    return build.finish()


def model_with(error, gates):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(error, gates)
    return model


def sample(model, shots=2000, chosen=None, state="b"):
    noise = Noise(model=model)
    return run(
        chosen or read_in_own_basis(),
        shots=shots,
        seed=1,
        state=state,
        noise=noise,
        encoding="binary",
    )


def open_gates(circuit, gates):
    opened = circuit.copy_empty_like()
    for each in circuit.data:
        assert not isinstance(each.operation, IfElseOp)
        if isinstance(each.operation, Gate):
            opened.compose(
                translate_to_gates(each.operation.definition, gates), each.qubits, inplace=True
            )
        else:
            opened.append(each)
    return opened


@pytest.mark.parametrize("gate", ENTANGLERS)
def test_every_two_qubit_gate_of_aer_gives_what_plain_aer_gives(gate, caplog):
    assert sample(model_with(depolarizing_error(1e-9, 2), [gate]), 50).success_rate == 1
    # It acts on one of the qubits only, so that their order matters.
    model = model_with(pauli_error([("IY", 0.06), ("II", 0.94)]), [gate])
    compiled = compile_protocol(read_in_own_basis())
    circuit = open_gates(compiled.circuit("b"), choose_gates(model))
    assert circuit.count_ops()[gate] == circuit.num_nonlocal_gates() > 0
    job = AerSimulator(noise_model=model).run(circuit, shots=400, seed_simulator=1)
    ours = sample(model, 400)
    assert ours.success_rate < 0.95
    assert are_alike(
        compiled.decode(job.result().get_counts()),
        {name: n for (_, name), n in ours.counts.items()},
    )
    assert "never apply" not in caplog.text


@pytest.mark.parametrize("gate", ["ecr", "iswap"])
def test_theorem_2_in_a_devices_own_gate(gate):
    def rate(error):
        model = model_with(depolarizing_error(error, 2), [gate])
        return sample(model, 20, protocol("thm2"), None).success_rate

    assert rate(1e-9) == 1
    assert rate(0.5) < 0.5


@pytest.mark.parametrize("merge", [False, True])
def test_a_matrix_reaches_aer_as_it_is_however_it_is_stored(merge):
    """Aer transposes an array that is read-only, and scrambles one with gaps."""
    matrix = random_unitary(4, seed=2).data
    read_only, spaced = matrix.copy(), np.repeat(matrix, 2, axis=1)[:, ::2]
    read_only.flags.writeable = False
    for stored in (read_only, spaced, np.asfortranarray(matrix)):
        circuit = [Factor(stored, (0, 1)), Measurement(0, 0), Measurement(1, 1)]
        records = records_of(circuit, 2, 2, 2000, merge)
        assert all(is_plausible(records[x], 2000, abs(matrix[x, 0]) ** 2) for x in range(4))


def test_a_models_channel_on_two_qubits_is_right_on_a_matrix_product_state():
    """Left to itself, Aer moves a tenth of these shots to other records."""
    model = model_with(kraus_error([np.diag(row) for row in np.eye(4)]), ["cz"])

    def gate(seed, qubits, name="exact"):
        return Factor(random_unitary(4, seed=1000 + seed).data, qubits, name)

    pairs = [(3, 6), (3, 0), (5, 3), (4, 2), (2, 5), (4, 1)]
    body = [gate(seed, pair) for seed, pair in enumerate(pairs)]
    body += [
        gate(9, (6, 4), "cz"),
        Measurement(1, 0),
        Conditional((0,), 1, [gate(11, (2, 6), "cz")]),
    ]
    body += [Measurement(6, 1), Measurement(3, 2)]
    found = {}
    for qubits in (7, 14):
        circuit = NoisyCircuit(body, lambda row: [], range(qubits), 3, model.to_dict(True))
        simulation = Simulation(circuit, threads=1, merge=False)
        (found[simulation.method],) = simulation.records([0], 2000, seed=qubits * 10**6)
    assert are_alike(found["statevector"], found["matrix_product_state"])


@pytest.mark.parametrize(("qubit", "misread"), [(0, "1 0"), (1, "2 0"), (2, "0 1")])
def test_an_index_counts_through_the_parties_from_each_ones_lowest_qubit(qubit, misread):
    cells = list(np.ndindex(4, 2))
    labels = [f"{a} {b}" for a, b in cells]
    factors = [np.eye(4)[[a for a, _ in cells]], np.eye(2)[[b for _, b in cells]]]
    build = ProtocolBuilder(StateSet("levels", labels, factors))
    build.identify(dict.fromkeys(build.data, Levels()), dict(zip(cells, labels, strict=True)))
    model = NoiseModel()
    model.add_readout_error(FLIP, [qubit])
    counts = sample(model, 500, build.finish(), "0 0").counts
    assert {answer for _, answer in counts} == {"0 0", misread}
    assert is_plausible(counts["0 0", misread], 500, 0.3)


def unused_readout(model):
    model.add_readout_error(FLIP, [40])


def joint_readout(model):
    model.add_readout_error(FLIP.tensor(FLIP), [0, 1])


def on(gate, *qubits):
    def add(model):
        error = depolarizing_error(0.5, STANDARD[gate].num_qubits if gate in STANDARD else 1)
        if qubits:
            model.add_quantum_error(error, gate, qubits)
        else:
            model.add_all_qubit_quantum_error(error, gate)

    return add


@pytest.mark.parametrize(
    ("add_error", "named"),
    [
        (unused_readout, "measure on [40]"),
        (joint_readout, "measure on [0, 1]"),
        (on("cx", 0, 2), "cx on [0, 2]"),
        (on("sx", 7), "sx on [7]"),
        *((on(gate), gate) for gate in ("swap", "dcx", "id", "reset", "my_label")),
    ],
)
def test_noise_that_can_never_apply_is_refused_alone_and_warned_of_beside_other_noise(
    add_error, named, caplog
):
    model = NoiseModel()
    add_error(model)
    with pytest.raises(InputError, match=r"none of .* can apply.* 0-1 \(A\), 2 \(B\)") as refusal:
        sample(model, 1)
    assert f"has no {named}" in str(refusal.value)
    model.add_readout_error(FLIP, [0])
    assert is_plausible(sample(model, 200).successes, 200, 0.7)
    assert f"never apply: the circuit has no {named}" in caplog.text


def test_a_devices_model_is_warned_to_miss_the_pairs_that_the_device_lacks(caplog):
    line = CouplingMap.from_line(16, bidirectional=False)
    device = GenericBackendV2(16, ["ecr", "rz", "sx", "x"], coupling_map=line, seed=1)
    assert sample(NoiseModel.from_backend(device), 20, protocol("thm2"), None).success_rate > 0.7
    assert "two-qubit gates are exact" in caplog.text
    assert "give a backend" in caplog.text
