"""Entangled states, priors and partly entangled resources, against the verifier."""

from collections import Counter

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel

from aer_checks import disagreements, is_plausible
from locc_analysis import Noise, patch_violations, run, transpile_protocol, verify
from locc_analysis.statistics import summarise
from locc_circuits import (
    Hadamard,
    InputError,
    Levels,
    ProtocolBuilder,
    StateSet,
    protocol,
)
from locc_circuits.compiler import Verdict
from locc_circuits.model import ENTROPY_CAVEAT

TINY = 1e-9
PATHS = {
    "ideal gates": ({}, None),
    "merged": ({"gate_error": TINY}, None),
    "exact preparation": ({"gate_error": TINY, "noisy_preparation": False}, None),
    "model": ({"model": NoiseModel()}, None),
    "device": ({}, 12),
    "device, exact preparation": ({"noisy_preparation": False}, 12),
}
every_path = pytest.mark.parametrize("path", PATHS)


def line_of(qubits):
    coupling = CouplingMap.from_line(qubits)
    return GenericBackendV2(
        qubits, coupling_map=coupling, control_flow=True, noise_info=False, seed=1
    )


def sampled_on(path, chosen, shots, pair_fidelity=1.0):
    noise, qubits = PATHS[path]
    noise = Noise(pair_fidelity=pair_fidelity, **noise)
    return run(chosen, shots=shots, seed=1, noise=noise, backend=qubits and line_of(qubits))


def read_in_levels(dims, size=3, priors=None):
    """Random entangled states, named by their levels, so every amplitude shows in the counts."""
    labels = [f"s{row}" for row in range(size)]
    rows = random_unitary(int(np.prod(dims)), seed=size).data[:size]
    build = ProtocolBuilder(StateSet.from_amplitudes("random", labels, rows, dims, priors=priors))
    weights = np.arange(1, len(dims) + 1)
    table = {cell: labels[np.dot(cell, weights) % size] for cell in np.ndindex(*dims)}
    build.identify(dict.fromkeys(build.data, Levels()), table)
    return build.finish()


def reads_the_resource(weights, owners, basis):
    """Names the resource's outcome in a basis, which shows all of its state and noise."""
    cells = list(np.ndindex(*[len(weights)] * len(owners)))
    labels = ["".join(map(str, cell)) for cell in cells]
    factors = [np.eye(2)[[0] * len(labels)]] * len(owners)
    build = ProtocolBuilder(StateSet("any", labels, factors, priors=np.eye(len(labels))[0]))
    halves = build.share(len(weights), {owner.lower(): owner for owner in owners}, weights)
    build.identify(dict.fromkeys(halves, basis), dict(zip(cells, labels, strict=True)))
    return build.finish()


@every_path
def test_entangled_states_with_priors_agree_with_the_verifier(path):
    chosen = read_in_levels((3, 2, 2), priors=[0.7, 0.3, 0.0])
    sampled = sampled_on(path, chosen, 600)
    assert disagreements(sampled, verify(chosen)) == []
    tried = Counter()
    for (prepared, _), shots in sampled.counts.items():
        tried[prepared] += shots
    assert is_plausible(tried["s0"], 600, 0.7)
    assert "s2" not in tried


def test_a_state_too_wide_for_one_matrix_is_prepared_by_gates():
    chosen = read_in_levels((3, 3, 3, 2), size=2)
    assert disagreements(run(chosen, shots=1000, seed=1), verify(chosen)) == []


@pytest.mark.parametrize("path", ["ideal gates", "merged", "model", "device"])
@pytest.mark.parametrize(
    ("weights", "owners", "basis"),
    [
        ((0.8, 0.2), "AB", Hadamard()),
        ((0.6, 0.3, 0.1), "AB", Levels()),
        ((0.9, 0.1), "ABC", Hadamard()),
    ],
)
def test_a_noisy_weighted_resource_agrees_with_the_verifier(path, weights, owners, basis):
    chosen = reads_the_resource(weights, owners, basis)
    sampled = sampled_on(path, chosen, 1500, pair_fidelity=0.6)
    assert disagreements(sampled, verify(chosen, pair_fidelity=0.6)) == []
    assert disagreements(sampled, verify(chosen))


def test_the_weak_copy_under_pair_noise_agrees_with_the_verifier():
    weak = protocol("weak")
    sampled = run(weak, shots=300, seed=1, noise=Noise(pair_fidelity=0.8), encoding="gray")
    assert disagreements(sampled, verify(weak, pair_fidelity=0.8)) == []
    assert sampled.mean_ebits == pytest.approx(2.185839)


def test_only_the_referee_may_cross_patches_with_the_data():
    transpiled = transpile_protocol(read_in_levels((2, 2)), line_of(6))
    data = sum(transpiled.data_qubits.values(), ())
    circuit = transpiled.circuit("s0")
    assert patch_violations(circuit, transpiled.patches, data) == []
    circuit.cx(*data)
    assert "carries data" in patch_violations(circuit, transpiled.patches, data)[0]


def test_a_cost_that_is_an_entropy_comes_with_its_caveat(locc):
    assert ENTROPY_CAVEAT in locc("run", "weak", "--encoding", "gray", "--shots", 5).out
    assert (
        locc("run", "weak", "--encoding", "gray", "--shots", 5, "--json").json["ebits_note"]
        == ENTROPY_CAVEAT
    )
    assert ENTROPY_CAVEAT not in locc("run", "thm2", "--shots", 5).out


def fixed_shots(chosen, right, shots):
    found = Counter()
    for label, hits in zip(chosen.states.labels, right, strict=False):
        found[label, Verdict(label, 0.0, 0)] = int(hits)
        found[label, Verdict("invalid", 0.0, 0)] = shots - int(hits)
    return summarise(chosen, +found, qubits=0, method="", seconds=0, seed=0, stratified=True)


def test_fixed_shots_for_each_state_are_weighted_by_the_priors():
    priors, rates = np.array([0.9, 0.08, 0.02]), np.array([0.95, 0.5, 0.1])
    chosen = read_in_levels((2, 2), priors=priors)
    assert fixed_shots(chosen, 100 * rates, 100).success_rate == pytest.approx(priors @ rates)
    draws = np.random.default_rng(1).binomial(100, rates, (200, 3))
    intervals = np.array([fixed_shots(chosen, right, 100).success_interval for right in draws])
    assert np.mean((intervals[:, 0] <= priors @ rates) & (priors @ rates <= intervals[:, 1])) > 0.95
    assert np.diff(intervals).mean() < 0.13
    with pytest.raises(InputError, match="have no shot"):
        fixed_shots(chosen, [1, 1], 1)
