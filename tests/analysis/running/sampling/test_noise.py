import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

from aer_checks import are_alike, disagreements, in_native_gates, is_plausible
from locc_analysis import Noise, run, verify
from locc_circuits import (
    InputError,
    Levels,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    protocol,
)
from random_protocols import random_protocol


def relay():
    """Alice reads her 1 and announces it. Bob, told so, flips his 0 and reads it."""
    build = ProtocolBuilder(StateSet("relay", ["x"], [[[0, 1]], [[1, 0]]]))
    A, B = build.data
    build.read_out("M", A)
    with build.on(1):
        build.shift(B, 1)
    build.identify({B: Levels()}, {(1,): "x"})
    return build.finish()


def model_with(error, gates):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(error, gates)
    return model


@pytest.mark.parametrize(
    ("name", "d", "fidelity"),
    [
        ("thm2", 3, 0.6),
        ("thm2", 3, 0.0),
        ("thm3", 3, 0.7),
        ("teleport", 3, 0.9),
    ],
)
def test_noisy_pairs_follow_the_exact_curve(name, d, fidelity):
    chosen, noise = protocol(name, d), Noise(pair_fidelity=fidelity)
    sampled = run(
        chosen, shots=600, seed=1, noise=noise, hardware=name == "teleport", encoding="gray"
    )
    assert sampled.success_rate < 0.92
    assert disagreements(sampled, verify(chosen, pair_fidelity=fidelity)) == []


@pytest.mark.parametrize(("seed", "hardware"), [(0, False), (6, False), (14, True)])
def test_the_gate_by_gate_path_agrees_with_the_verifier(seed, hardware):
    chosen, noise = random_protocol(seed), Noise(pair_fidelity=0.8, model=NoiseModel())
    sampled = run(chosen, shots=200, seed=1, noise=noise, hardware=hardware, encoding="gray")
    assert disagreements(sampled, verify(chosen, pair_fidelity=0.8)) == []


def test_gate_and_readout_noise_agree_with_aer_running_the_circuit_itself():
    chosen, label, shots = protocol("thm2"), "B3_k0_i1_j1", 1000
    model = model_with(depolarizing_error(0.02, 2), ["cz"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.002, 1), ["sx", "x"])
    model.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.02, 0.98]]))
    compiled = compile_protocol(chosen)
    simulator = AerSimulator(method="matrix_product_state", noise_model=model)
    job = simulator.run(in_native_gates(compiled.circuit(label)), shots=shots, seed_simulator=1)
    plain = compiled.decode(job.result().get_counts())

    def named(shots, **noise):
        sampled = run(
            chosen, shots=shots, seed=1, state=label, noise=Noise(**noise), encoding="binary"
        )
        return {name: count for (_, name), count in sampled.counts.items()}

    assert are_alike(plain, named(3000, gate_error=0.02, readout_error=0.02))
    assert are_alike(plain, named(200, model=model))
    assert not are_alike(plain, named(3000, gate_error=0.01, readout_error=0.01))


def test_the_error_budget_has_each_source_that_is_there():
    noise = Noise(readout_error=0.2)
    (source, loss), *others = run(
        relay(), seed=1, noise=noise, error_budget=True
    ).error_budget.items()
    assert (source, others) == ("readout", [])
    assert is_plausible(round(2000 * loss.lost), 2000, 2 * 0.2 * 0.8)
    assert loss.interval[0] < loss.lost < loss.interval[1] < loss.interval[0] + 0.05

    thm2, noise = protocol("thm2"), Noise(pair_fidelity=0.7, gate_error=1e-5)
    options = {"shots": 200, "seed": 1, "noise": noise, "encoding": "gray"}
    result = run(thm2, error_budget=True, **options)
    lost = round(200 * result.error_budget["pairs"].lost)
    assert is_plausible(lost, 200, 1 - verify(thm2, pair_fidelity=0.7).success_probability)
    assert result.error_budget["gates"].lost < 0.01
    assert result.counts == run(thm2, **options).counts


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": Noise(latency=600)}, "needs a backend"),
        ({"noise": Noise(model=NoiseModel()), "error_budget": True}, "sources of a noise model"),
    ],
)
def test_what_would_be_ignored_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run(relay(), **options)


@pytest.mark.parametrize("value", [-1, 1e9, np.nan, "600"])
def test_a_latency_is_a_time(value):
    with pytest.raises(InputError, match="latency must be"):
        Noise(latency=value)


def test_readout_error_is_fed_forward_and_drawn_for_each_shot():
    # With shot branching, all shots would share one draw, and the rate would be 0 or 1.
    result = run(relay(), shots=2000, seed=1, noise=Noise(readout_error=0.2))
    assert is_plausible(result.successes, 2000, 0.8**2 + 0.2**2)


@pytest.mark.parametrize(("noisy_preparation", "rate"), [(False, 0.7), (True, 0.7**2 + 0.3 / 2)])
def test_noise_reaches_conditional_gates_and_if_asked_the_preparation(noisy_preparation, rate):
    flips = model_with(pauli_error([("X", 0.3), ("I", 0.7)]), ["u"])
    noise = Noise(model=flips, noisy_preparation=noisy_preparation)
    # Bob turns his |+> to |0> if Alice reads 1. A mere flip would be left to the decoder.
    build = ProtocolBuilder(StateSet("turn", ["x"], [[[0, 1]], [[1, 1]]]))
    A, B = build.data
    build.read_out("M", A)
    with build.on(1):
        build.unitary([B], np.array([[1, 1], [1, -1]]) / np.sqrt(2))
    build.identify({B: Levels()}, {(0,): "x"})
    sampled = run(build.finish(), shots=2000, seed=1, noise=noise, encoding="binary")
    assert is_plausible(sampled.successes, 2000, rate)


@pytest.mark.parametrize(
    ("encoding", "gate_error"), [("binary", 1e-9), ("gray", 0), ("gray", 1e-9)]
)
def test_preparation_and_noisy_pairs_follow_the_encoding(encoding, gate_error):
    chosen = protocol("thm1")
    noise = Noise(pair_fidelity=0.6, gate_error=gate_error)
    sampled = run(chosen, shots=300, seed=1, noise=noise, encoding=encoding)
    assert sampled.encoding["A"] == {"binary": (0, 1, 2), "gray": (0, 1, 3)}[encoding]
    assert disagreements(sampled, verify(chosen, pair_fidelity=0.6)) == []


def test_noisy_pairs_in_the_shortest_circuit_get_a_warning(caplog):
    for encoding in ("gray", "auto"):
        run(relay(), shots=1, noise=Noise(pair_fidelity=0.9), hardware=True, encoding=encoding)
        assert ("can differ from that of verify" in caplog.text) == (encoding == "auto")


def test_by_default_run_samples_the_circuit_that_auto_compiles():
    chosen = protocol("thm2")
    cheapest = compile_protocol(chosen, encoding="auto").encoding
    assert run(chosen, shots=1).encoding == cheapest != compile_protocol(chosen).encoding
    with pytest.raises(InputError, match="did you mean 'gray'"):
        run(chosen, encoding="grey")


def test_leaked_shots_are_counted_as_failures():
    result = run("thm2", shots=100, seed=1, noise=Noise(gate_error=0.1), encoding="binary")
    assert sum(result.counts.values()) == result.shots == 100
    assert 0 < result.invalid <= result.shots - result.successes


@pytest.mark.parametrize("value", [-0.1, 1.5, np.nan, "0.5"])
@pytest.mark.parametrize("name", ["pair_fidelity", "gate_error", "readout_error"])
def test_a_probability_must_lie_between_0_and_1(name, value):
    with pytest.raises(InputError, match="must be from 0 to 1"):
        Noise(**{name: value})


def test_a_model_must_be_able_to_make_the_circuit():
    with pytest.raises(InputError, match="cannot make every circuit"):
        run(relay(), noise=Noise(model=NoiseModel(basis_gates=["x"])))
    with pytest.raises(InputError, match="must be an Aer NoiseModel"):
        run(relay(), noise=Noise(model="depolarising"))
