"""The passes that make a circuit quick on Aer, and the facts about Aer that they rest on."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error

from aer_checks import is_plausible, records_of
from locc_analysis import Noise, run
from locc_analysis.running.runs import Sampler
from locc_analysis.running.sampling import (
    Channel,
    Conditional,
    Factor,
    Measurement,
    build_superoperator,
    depolarising,
    failed_reset,
    find_kraus_operators,
    fuse_factors,
    merge_into_blocks,
    relaxation,
    simulation,
)
from locc_circuits import protocol

QUBIT_LISTS = st.lists(st.integers(0, 4), min_size=1, max_size=3, unique=True)
X = np.array([[0, 1], [1, 0]], dtype=complex)


def product(factors):
    circuit = QuantumCircuit(5)
    for factor in factors:
        circuit.unitary(factor.matrix, factor.qubits)
    return Operator(circuit)


def noisy_gates(seed, strength, length=12):
    """Random gates on three qubits, each followed by some noise."""
    rng, sequence = np.random.default_rng(seed), []
    for _ in range(length):
        qubits = tuple(rng.permutation(3)[: rng.integers(1, 3)].tolist())
        sequence.append(Factor(random_unitary(2 ** len(qubits), seed=rng).data, qubits))
        probability, t2 = strength * rng.random(), rng.choice([0.3, 1.5, 2.0])
        noises = depolarising(probability, qubits), failed_reset(probability, qubits[0])
        sequence.append(
            (*noises, relaxation(1.0, t2, probability, int(rng.integers(3))))[rng.integers(3)]
        )
    return sequence


def evolved(sequence, qubits=3):
    state = DensityMatrix.from_label("0" * qubits)
    for each in sequence:
        is_gate = isinstance(each, Factor)
        state = state.evolve(
            Kraus([each.matrix] if is_gate else find_kraus_operators(each.superoperator)),
            each.qubits,
        )
    return state


@settings(max_examples=30)
@given(st.lists(st.tuples(QUBIT_LISTS, st.booleans()), max_size=8))
def test_fusing_keeps_the_product(gates):
    factors = []
    for seed, (qubits, is_diagonal) in enumerate(gates):
        matrix = random_unitary(2 ** len(qubits), seed=seed).data
        phases = np.exp(1j * np.angle(matrix[0]))
        factors.append(Factor(phases if is_diagonal else matrix, tuple(qubits)))
    assert product(fuse_factors(factors)) == product(factors)


def test_the_channels_are_aers_own():
    for ours, aers in (
        (depolarising(0.3, (0,)), depolarizing_error(0.3, 1)),
        (depolarising(0.3, (0, 1)), depolarizing_error(0.3, 2)),
        (relaxation(2.0, 3.0, 0.7, 0), thermal_relaxation_error(2.0, 3.0, 0.7)),
    ):
        assert np.allclose(ours.superoperator, build_superoperator(Kraus(aers).data))


@pytest.mark.parametrize("strength", [1e-6, 0.01, 0.9])
@pytest.mark.parametrize("seed", range(4))
def test_merging_keeps_the_channel_exactly(seed, strength):
    sequence, state = noisy_gates(seed, strength), DensityMatrix.from_label("000")
    blocks = merge_into_blocks(sequence)
    for block in blocks:
        state = state.evolve(Operator(block.unitary), block.qubits)
        if block.error_probability:
            error = Kraus(block.list_error_operators())
            assert error.is_cptp(atol=1e-6)
            state = block.intact * state + block.error_probability * state.evolve(
                error, block.qubits
            )
    assert len(blocks) < 12
    assert np.allclose(state.data, evolved(sequence).data, rtol=0, atol=1e-11)


@pytest.mark.parametrize("merge", [True, False], ids=["merged", "gate by gate"])
@pytest.mark.parametrize("qubits", [3, 14], ids=["state vector", "matrix product state"])
@pytest.mark.parametrize(("seed", "strength"), [(0, 0.05), (1, 0.5)])
def test_shots_follow_the_density_matrix(seed, strength, qubits, merge):
    sequence, shots = noisy_gates(seed, strength), 1500 if merge else 400
    reads = [Measurement(qubit, qubit) for qubit in range(3)]
    records = records_of(sequence + reads, qubits, 3, shots, merge)
    for record, probability in enumerate(evolved(sequence).probabilities()):
        assert is_plausible(records[record], shots, probability)


@pytest.mark.parametrize("pair", [(2, 3), (3, 2), (0, 5), (4, 1)])
def test_a_channel_that_cuts_a_matrix_product_state_leaves_it_sound(pair):
    # Each Kraus operator leaves the pair in a product state, which stops Aer's own repair short.
    halves = [(0, 1), (1, 2), (4, 5), (3, 4), (2, 3)]
    gates = [Factor(random_unitary(4, seed=seed).data, on) for seed, on in enumerate(halves)]
    measuring = [np.diag(row).astype(complex) for row in np.eye(4)]
    sequence = [*gates, Channel(build_superoperator(measuring), 0.0, "gates", pair)]
    for order in (range(6), reversed(range(6))):
        reads = [step for q in order for step in (Measurement(q, q), Factor(X, (q,)))]
        records = records_of(sequence + reads, 14, 6, 1000)
        for record, probability in enumerate(evolved(sequence, 6).probabilities()):
            assert is_plausible(records[record], 1000, probability)


def test_errors_that_share_one_draw_stay_independent():
    # One stretch of three small probabilities, and a second draw for the rest.
    probabilities, shots = (0.02, 0.025, 0.03, 0.3), 40_000
    flips = [failed_reset(probability, qubit) for qubit, probability in enumerate(probabilities)]
    records = records_of(flips + [Measurement(q, q) for q in range(4)], 4, 4, shots)
    for record in range(16):
        exact = np.prod([p if record >> q & 1 else 1 - p for q, p in enumerate(probabilities)])
        assert is_plausible(records[record], shots, exact)


@pytest.mark.parametrize("bits", [1, 2, 32, 33, 70])
@pytest.mark.parametrize("matches", [False, True])
def test_jumps_compare_registers_of_any_width(bits, matches):
    arms = [Factor(X, (1,))], [Factor(X, (2,))]
    circuit = [
        Factor(X, (0,)),
        Measurement(0, bits - 1),
        Conditional(tuple(range(bits)), matches << bits - 1, *arms),
        Measurement(1, bits),
        Measurement(2, bits + 1),
    ]
    assert records_of(circuit, 3, bits + 2, 4) == {(0b011 if matches else 0b101) << bits - 1: 4}


def test_a_measurement_is_made_before_the_jump_that_reads_it():
    flip = Conditional((0,), 1, [Factor(X, (2,))])
    circuit = [Factor(X, (1,)), Measurement(1, 0), flip, Measurement(2, 1)]
    assert records_of(circuit, 3, 2, 4) == {0b11: 4}


def test_aers_seeds_overlap_from_shot_to_shot_and_between_a_jobs_circuits():
    circuit = QuantumCircuit(8, 8)
    circuit.h(range(8))
    circuit.measure(range(8), range(8))
    with circuit.if_test((0, 1)):
        circuit.x(0)
    circuit.measure(0, 0)
    first, second = (
        AerSimulator().run([circuit] * 2, shots=9, seed_simulator=seed, memory=True).result()
        for seed in (5, 6)
    )
    assert first.get_memory(0)[1:] == second.get_memory(0)[:-1]
    assert first.results[1].seed_simulator - first.results[0].seed_simulator == 2113


def test_the_method_follows_the_circuit():
    methods = [run(protocol("thm6", d), shots=1, seed=1, encoding="binary").method for d in (3, 5)]
    assert methods == ["statevector", "matrix_product_state"]


@pytest.mark.parametrize(("platform", "branches"), [("linux", True), ("darwin", False)])
def test_shot_branching_is_off_on_macos(monkeypatch, platform, branches):
    thm2, options = protocol("thm2"), []
    execute = simulation.execute
    monkeypatch.setattr(
        simulation, "execute", lambda *a, **o: options.append(o) or execute(*a, **o)
    )
    monkeypatch.setattr(simulation, "sys", SimpleNamespace(platform=platform))
    assert run(thm2, shots=20, seed=1, state="stopper").successes == 20
    assert [each["shot_branching_enable"] for each in options] == [branches]


def test_missing_shots_are_never_passed_over(monkeypatch):
    execute = simulation.execute
    monkeypatch.setattr(
        simulation, "execute", lambda *job, shots, **rest: execute(*job, shots=shots - 1, **rest)
    )
    with pytest.raises(RuntimeError, match="9 of 10 shots"):
        Sampler(protocol("thm2")).sample(10, 1, "stopper")


def test_the_fingerprint_follows_the_circuit_and_its_noise():
    def fingerprint(name="thm2", hardware=False, encoding="gray", **noise):
        form = {"hardware": hardware, "encoding": encoding}
        return Sampler(protocol(name), noise=Noise(**noise), **form).fingerprint

    assert fingerprint(gate_error=0.01) == fingerprint(gate_error=0.01)
    different = Counter(
        [
            fingerprint(gate_error=0.01),
            fingerprint(gate_error=0.011),
            fingerprint(gate_error=0.01, readout_error=0.01),
            fingerprint(gate_error=0.01, pair_fidelity=0.9),
            fingerprint(gate_error=0.01, hardware=True),
            fingerprint(gate_error=0.01, encoding="binary"),
            fingerprint(gate_error=0.01, noisy_preparation=False),
        ]
    )
    assert len(different) == 7
