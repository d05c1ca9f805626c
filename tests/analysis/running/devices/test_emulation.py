"""What is emulated: echo pulses, the quick measurement, and the backends that are refused."""

import json
import socket
from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import pytest
from qiskit import qpy
from qiskit.circuit import Instruction
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, QubitProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

from aer_checks import are_alike, disagreements
from device_rig import relay
from locc_analysis import Noise, prepare_experiment, run, transpile_protocol, verify
from locc_analysis.running.devices import (
    Calibration,
    emulate_device,
    schedule_circuit,
    total_duration,
)
from locc_analysis.running.runs import Sampler
from locc_circuits import (
    InputError,
    protocol,
    save_protocol,
)


def device(rows=1, columns=4, **options):
    coupling = CouplingMap.from_grid(rows, columns)
    return GenericBackendV2(
        rows * columns, coupling_map=coupling, control_flow=True, seed=1, **options
    )


def with_measure_2(backend):
    figures = {(q,): InstructionProperties(3e-7, 0.25) for q in range(backend.num_qubits)}
    backend.target.add_instruction(Instruction("measure_2", 1, 1, []), figures)
    return backend


def test_a_waiting_superposition_gets_a_balanced_echo_that_takes_no_extra_time():
    backend, chosen = device(), relay(superposed=True)
    for figures in backend.target["measure"].values():
        figures.duration = 2e-6
    echoed, plain = (transpile_protocol(chosen, backend, echo=echo) for echo in (True, False))
    with_echo, without = (
        schedule_circuit(t.circuit(), Calibration(backend)) for t in (echoed, plain)
    )
    assert total_duration(with_echo) == pytest.approx(total_duration(without), abs=1e-9)
    assert "delay" not in plain.circuit().count_ops()

    own = [each for each in with_echo if each.qubits == echoed.data_qubits["B"]]
    first = next(place for place, each in enumerate(own) if each.instruction.name == "delay")
    echo = own[first : first + 5]
    assert [each.instruction.name for each in echo] == ["delay", "x", "delay", "x", "delay"]
    before, between, after = (each.end - each.start for each in echo[::2])
    assert before + after == pytest.approx(between, rel=0.1)


def test_a_qubit_that_is_only_read_in_its_levels_gets_no_echo():
    assert (
        "delay" not in transpile_protocol(relay(superposed=False), device()).circuit().count_ops()
    )


def test_sampling_without_an_echo_says_that_it_is_optimistic(caplog):
    run(relay(superposed=True), shots=1, backend=device())
    assert "optimistic" not in caplog.text
    run(relay(superposed=True), shots=1, backend=device(), echo=False)
    assert "optimistic" in caplog.text


def test_echo_pulses_change_no_statistics_but_through_their_noise():
    thm2, backend = protocol("thm2"), device(3, 4)
    sampler = Sampler(thm2, noise=Noise(pair_fidelity=1 - 1e-12), backend=backend, likeliest=False)
    assert sampler.sources == ["gates", "readout", "waiting", "pairs"]
    assert all(x == verdict.label for x, verdict in sampler.with_only("pairs").sample(40, 1))


def test_measure_2_has_its_own_error_and_the_last_round_takes_it_only_if_that_is_less():
    backend, chosen = with_measure_2(device()), relay(superposed=False)
    counts = transpile_protocol(chosen, backend, measure_2=True).circuit().count_ops()
    assert (counts["measure_2"], counts["measure"]) == (1, 1)
    for figures in (better := with_measure_2(device())).target["measure_2"].values():
        figures.error = 0.0
    assert "measure" not in transpile_protocol(chosen, better, measure_2=True).circuit().count_ops()
    quick, plain = (
        run(chosen, seed=1, state="x", backend=backend, measure_2=use) for use in (True, False)
    )
    assert 0.7 < quick.success_rate < 0.78
    assert plain.success_rate > 0.95


@pytest.fixture
def real_backend(monkeypatch):
    """An `IBMBackend` with a fake device's stored figures. Its client is a mock."""
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit_ibm_runtime.fake_provider import FakeKingston as stored
    from qiskit_ibm_runtime.utils.backend_decoder import configuration_from_server_data

    def read(name):
        return json.loads(Path(stored.dirname, name).read_text())

    monkeypatch.setattr(socket.socket, "connect", Mock(side_effect=AssertionError("connected")))
    client = Mock(spec=["backend_properties"])
    client.backend_properties.return_value = read(stored.props_filename)
    configuration = configuration_from_server_data(read(stored.conf_filename))
    return runtime.IBMBackend(configuration, service=None, api_client=client)


def test_a_real_ibm_backend_is_sent_the_circuit_that_run_predicts(real_backend):
    chosen = relay(superposed=True)
    submitted = prepare_experiment(chosen, real_backend).circuits["x"]
    assert submitted.count_ops()["measure_2"] >= 1
    emulated, _ = emulate_device(chosen, real_backend, Noise(), echo=True, measure_2=True)
    assert submitted == emulated.circuit("x")
    predicted, by_name = (run(chosen, seed=1, backend=b) for b in (real_backend, "fake_kingston"))
    assert predicted == by_name


def test_a_backend_that_aer_runs_gets_no_measure_2():
    backend, chosen = with_measure_2(device()), relay(superposed=False)
    for simulated in (backend, "fake_kingston"):
        assert "measure_2" not in transpile_protocol(chosen, simulated).circuit().count_ops()
    circuit = transpile_protocol(chosen, backend, measure_2=True).circuit()
    with pytest.raises(Exception, match="unknown instruction: measure_2"):
        AerSimulator().run(circuit).result()


def test_stretched_echoes_are_balanced_and_keep_to_ibms_rules(tmp_path):
    """A qubit has one stretch between two barriers, and a stretch is used between no others."""
    transpiled = transpile_protocol(protocol("thm2"), device(3, 4), stretch=True)
    transpiled.export(tmp_path / "stretched.qpy", "stopper")
    with (tmp_path / "stretched.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    seen, in_force = set(), {}
    for position, each in enumerate(circuit.data):
        if each.name == "barrier":
            in_force = {q: s for q, s in in_force.items() if q not in each.qubits}
        elif each.name == "delay" and isinstance(quarter := each.params[0], expr.Stretch):
            assert in_force.setdefault(each.qubits[0], quarter) == quarter
            if quarter not in seen:
                echo = circuit.data[position : position + 5]
                assert {part.qubits for part in echo} == {each.qubits}
                assert [part.name for part in echo] == ["delay", "x", "delay", "x", "delay"]
                assert [part.params[0] for part in echo[2::2]] == [expr.mul(quarter, 2), quarter]
            seen.add(quarter)
    assert len(seen) == circuit.num_stretches > 3
    with pytest.raises(InputError, match="needs echo"):
        transpile_protocol(protocol("thm2"), device(3, 4), stretch=True, echo=False)


def test_the_merged_path_gives_its_twins_distribution_on_a_device():
    options = {"backend": device(3, 4), "noise": Noise(latency=5000), "likeliest": False}
    sampler = Sampler(protocol("faces"), threads=1, **options)
    twin = Sampler(protocol("faces"), threads=1, merge=False, **options)

    def named(sampler, shots):
        found = Counter()
        for (_, verdict), count in sampler.sample(shots, 1, "A2_k0_i1_j1").items():
            found[verdict.label] += count
        return found

    slowly = named(twin, 150)
    assert are_alike(named(sampler, 3000), slowly)
    assert not are_alike(named(sampler.with_only("gates"), 3000), slowly)


def test_a_gate_that_aer_lacks_is_simulated():
    chosen, gates = protocol("thm2"), ["iswap", "rz", "sx", "x"]
    sampled = run(
        chosen, shots=30, seed=1, backend=device(3, 4, basis_gates=gates, noise_info=False)
    )
    assert disagreements(sampled, verify(chosen)) == []
    model = NoiseModel(basis_gates=gates)
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), "iswap")
    assert run(chosen, shots=20, seed=1, noise=Noise(model=model)).success_rate < 0.8


def models():
    flips, misreads, before_reads = NoiseModel(), NoiseModel(), NoiseModel()
    flips.add_all_qubit_quantum_error(pauli_error([("X", 0.3), ("I", 0.7)]), ["x", "sx"])
    misreads.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    before_reads.add_all_qubit_quantum_error(depolarizing_error(0.3, 1), "measure")
    return flips, misreads, before_reads


@pytest.mark.parametrize("model", models())
def test_a_backends_own_noise_model_is_never_ignored(model):
    replaced = AerSimulator.from_backend(device(), noise_model=model)
    for backend in (AerSimulator(noise_model=model), replaced):
        with pytest.raises(InputError, match=r"Noise\(model="):
            run(relay(superposed=False), backend=backend)


def test_a_noise_model_that_repeats_the_calibration_is_accepted():
    chosen, backend = relay(superposed=False), device()
    simulator = AerSimulator.from_backend(backend)
    assert run(chosen, seed=1, backend=simulator) == run(chosen, seed=1, backend=backend)


def test_a_circuit_that_outlasts_the_qubits_is_refused_before_routing(caplog):
    backend = device(3, 4)
    backend.target.qubit_properties = [QubitProperties(t1=1e-6, t2=1e-6)] * 12
    caplog.set_level("INFO", "locc_analysis")
    with pytest.raises(InputError, match="nothing is left to sample"):
        run(protocol("thm2"), backend=backend)
    assert "timing" in caplog.text
    assert "routing" not in caplog.text


def test_a_devices_report_has_an_error_budget(locc, tmp_path):
    save_protocol(relay(superposed=True), tmp_path / "relay.json")
    command = ("run", tmp_path / "relay.json", "--backend", "fake_kingston", "--seed", 1)
    assert "waiting" in locc(*command, "--shots", 10).out
    assert "error_budget" not in locc(*command, "--shots", 10, "--json").json
    lost = locc(*command, "--latency", 1e5, "--error-budget", "--json").json["error_budget"]
    assert lost["waiting"]["lost"] > 0.05 > lost["gates"]["lost"] + lost["readout"]["lost"]
