import json
import sys

import pytest
from qiskit import qpy
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, QubitProperties

from aer_checks import disagreements
from device_rig import relay
from locc_analysis import Noise, patch_violations, run, transpile_protocol, verify
from locc_analysis.running.devices import resolve_backend, target_violations
from locc_analysis.running.runs import Sampler
from locc_circuits import (
    InputError,
    compile_protocol,
    hardware_violations,
    protocol,
)
from locc_circuits.compiler import in_basis
from random_protocols import task_protocol


def perfect_grid(rows=5, columns=5, **options):
    coupling = CouplingMap.from_grid(rows, columns)
    options = {"control_flow": True, "noise_info": False, "seed": 1, **options}
    return GenericBackendV2(rows * columns, coupling_map=coupling, **options)


@pytest.fixture(scope="module")
def on_kingston():
    return transpile_protocol(protocol("thm2"), "fake_kingston")


@pytest.mark.parametrize("name", ["thm2", "thm3", "shallow", "teleport", "faces"])
def test_routing_changes_no_protocols_statistics(name):
    chosen = protocol(name)
    sampled = run(chosen, shots=20, seed=1, backend=perfect_grid())
    assert disagreements(sampled, verify(chosen)) == []
    assert sampled.invalid == 0


def test_a_pair_that_only_some_shots_need_is_routed_too():
    sampler = Sampler(protocol("staged", 5), backend=perfect_grid(6, 6))
    for label, ebits in (("A1_k0_i1_j2", 2), ("B2_k1_i1_j0", 4)):
        assert sampler.sample(3, 1, label) == {(label, (label, ebits, 0)): 3}


def test_pair_noise_on_a_device_agrees_with_the_verifier():
    """The pair has rank 3, so its noise depends on how its levels are stored."""
    chosen, options = protocol("thm1"), {"encoding": "gray", "backend": perfect_grid(4, 4)}
    sampled = run(chosen, shots=150, seed=1, noise=Noise(pair_fidelity=0.6), **options)
    assert disagreements(sampled, verify(chosen, pair_fidelity=0.6)) == []


@pytest.mark.parametrize("seed", [0, 5, 6, 3])
def test_mixed_states_and_every_task_agree_with_the_verifier_on_a_device(seed):
    chosen = task_protocol(seed)
    sampled = run(chosen, shots=400, seed=1, backend=perfect_grid())
    assert disagreements(sampled, verify(chosen)) == []


def test_each_party_has_a_connected_patch_of_its_own(on_kingston):
    graph = resolve_backend("fake_kingston").coupling_map
    used = [qubit for patch in on_kingston.patches.values() for qubit in patch]
    assert len(used) == len(set(used))
    for party, patch in on_kingston.patches.items():
        assert graph.reduce(list(patch), check_if_connected=False).is_connected()
        assert set(on_kingston.data_qubits[party]) <= set(patch)


def test_the_circuit_is_legal_and_a_gate_across_patches_is_caught(on_kingston):
    circuit, target = on_kingston.circuit("stopper"), resolve_backend("fake_kingston").target
    data = [qubit for qubits in on_kingston.data_qubits.values() for qubit in qubits]
    assert hardware_violations(circuit) + target_violations(circuit, target) == []
    assert patch_violations(circuit, on_kingston.patches, data) == []

    circuit.cz(data[0], data[-1])
    assert patch_violations(circuit, on_kingston.patches, data)
    assert target_violations(circuit, target)


def test_export_sampler_and_decode_name_the_state(locc, tmp_path):
    from qiskit_ibm_runtime import SamplerV2

    label, path = "A1_k0_i0_j1", tmp_path / "thm2.qpy"
    exported = locc("export", "thm2", "--backend", "fake_algiers", "--state", label, "-o", path)
    assert exported.status == 0
    with path.open("rb") as file:
        circuits = qpy.load(file)
    sampler = SamplerV2(resolve_backend("fake_algiers"), {"simulator": {"seed_simulator": 1}})
    counts = sampler.run(circuits, shots=60).result()[0].join_data().get_counts()
    (tmp_path / "counts.json").write_text(json.dumps(counts))

    decoded = locc("decode", path, tmp_path / "counts.json", "--json").json
    assert decoded["shots"] == 60 > decoded["counts"][label] > 12


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        ("fake_kingstn", "fake_kingston"),
        (perfect_grid(control_flow=False), "no if_else"),
        (perfect_grid(2, 3), "qubits"),
        (7, "BackendV2"),
    ],
)
def test_an_unfit_backend_is_refused(backend, message):
    with pytest.raises(InputError, match=message):
        transpile_protocol(protocol("thm2"), backend)


def test_no_room_names_what_was_dropped_and_why():
    coupling = CouplingMap.from_line(14)
    backend = GenericBackendV2(14, coupling_map=coupling, control_flow=True, seed=1)
    backend.target["cx"][4, 5].error = 1.0
    backend.target["measure"][9,].error = 0.5
    with pytest.raises(InputError, match=r"no room.*4-5 \(cx error 1\).* 9 \(readout error 0.5\)"):
        transpile_protocol(protocol("thm2"), backend)


def test_a_device_that_couples_all_qubits_needs_no_routing():
    def two_qubit_gates(circuit):
        return sum(
            two_qubit_gates(each.operation.blocks[0]) if each.is_control_flow() else 1
            for each in circuit.data
            if each.is_control_flow() or each.name in ("cx", "cz")
        )

    chosen = protocol("teleport")  # Alice shares two pairs with each of the others
    logical = in_basis(compile_protocol(chosen, hardware=True).circuit(), ("cx", "u"))
    routed = transpile_protocol(chosen, "ion_trap").circuit()
    assert 0 < two_qubit_gates(routed) <= two_qubit_gates(logical)


def test_a_waiting_superposition_is_placed_where_phases_last():
    coupling = CouplingMap.from_line(6)
    backend = GenericBackendV2(6, coupling_map=coupling, control_flow=True, seed=1)
    for figures in backend.target["measure"].values():
        figures.error, figures.duration = 0.01, 2e-6
    for figures in (*backend.target["cx"].values(), *backend.target["sx"].values()):
        figures.error, figures.duration = 1e-4, 1e-8
    lifetimes = [(1e-4, 2e-5)] * 6
    lifetimes[1], lifetimes[4] = (1e-3, 2e-5), (1.5e-4, 3e-4)
    backend.target.qubit_properties = [QubitProperties(*times) for times in lifetimes]
    assert transpile_protocol(relay(superposed=True), backend).data_qubits["B"] == (4,)
    assert transpile_protocol(relay(superposed=False), backend).data_qubits["B"] == (1,)


def test_a_missing_extra_is_named(locc, monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    finished = locc("run", "thm2", "--backend", "fake_kingston")
    assert finished.status == 2
    assert ".[hardware]" in finished.err


def test_a_devices_circuit_is_not_written_as_qasm(on_kingston, tmp_path):
    with pytest.raises(InputError, match=r"\.qpy"):
        on_kingston.export(tmp_path / "thm2.qasm")
    assert list(tmp_path.iterdir()) == []


def test_a_backend_takes_no_other_gate_noise():
    with pytest.raises(InputError, match="its own gate and readout errors"):
        run(protocol("thm2"), noise=Noise(gate_error=0.1), backend=perfect_grid())
