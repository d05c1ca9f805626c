import pytest
from matplotlib.figure import Figure
from qiskit.primitives import BackendSamplerV2, BitArray, DataBin, SamplerPubResult
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

from locc_analysis import (
    analyse_experiment,
    analyze_experiment,
    plot_confusion,
    plot_ebits,
    plot_subsets,
    prepare_experiment,
    save_counts,
    transpile_protocol,
    verify,
)
from locc_circuits import (
    Fourier,
    InputError,
    Levels,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    load_set,
    protocol,
    save_protocol,
)
from locc_circuits.compiler import broadcast_load
from random_protocols import task_protocol
from sweep_rig import PATIENCE, python

DEVICE = GenericBackendV2(16, control_flow=True, seed=1, noise_info=False)


def submitted(experiment):
    sampler = BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1})
    return [sampler.run(job).result() for job in experiment.jobs]


def parity(priors=None):
    """Tells Phi from Psi among the Bell states, and always guesses the sign +."""
    states = load_set("bell")
    build = ProtocolBuilder(states.with_priors(priors) if priors else states, "parity")
    names = {(x, y): "Psi+" if x ^ y else "Phi+" for x in (0, 1) for y in (0, 1)}
    build.identify(dict.fromkeys(build.data, Levels()), names)
    return build.finish()


def teleporting():
    build = ProtocolBuilder(load_set("bell"), "teleporting")
    A, B = build.data[0], build.teleport(build.data[1], to="A")
    build.permute(B, [1, 0], where=(A, [1]))
    names = {(0, 0): "Phi+", (0, 1): "Phi-", (1, 0): "Psi+", (1, 1): "Psi-"}
    build.identify({B: Levels(), A: Fourier(0, 2)}, names)
    return build.finish()


@pytest.fixture(scope="module")
def small():
    experiment = prepare_experiment(parity(), DEVICE, shots=40)
    return experiment, submitted(experiment)


def test_a_perfect_protocol_names_every_state():
    experiment = prepare_experiment(protocol("thm2"), DEVICE, shots=30)
    result = analyze_experiment(experiment, submitted(experiment))
    assert result.counts == {(label, label): 2 for label in result.states.labels}
    assert (result.success_rate, result.mean_ebits) == pytest.approx((1, 2))
    assert [rate.rate for rate in result.by_subset.values()] == pytest.approx([1] * 7)
    for plot in (plot_confusion, plot_subsets, plot_ebits):
        assert "38 shots" in plot(result, Figure().subplots()).get_title()


def test_no_job_passes_the_limit_on_shots():
    experiment = prepare_experiment(parity(), DEVICE, shots=16_000_000)
    assert [[shots for *_, shots in job] for job in experiment.jobs] == [[4_000_000] * 2] * 2


def test_no_job_passes_the_broadcast_limit_and_no_job_is_needless():
    labels = [f"s{number}" for number in range(100)]
    build = ProtocolBuilder(StateSet("many", labels, [[[1, 0]] * 100, [[1, 1]] * 100]), "chatty")
    A, B = build.data
    for number in range(25):
        coin = build.ancilla(f"coin{number}", 2, "A")
        build.read_out(f"M{number}", coin, Fourier(0, 2))
        with build.on(1):
            build.unitary(B, [[0.6, -0.8], [0.8, 0.6]])
    build.identify({A: Levels(), B: Levels()}, {(0, 0): "s0", (0, 1): "s1"})
    experiment = prepare_experiment(build.finish(), "ion_trap", likeliest=False)
    loads = [sum(broadcast_load(circuit) for circuit, *_ in job) for job in experiment.jobs]
    assert max(loads) <= 1 < sum(loads)
    assert (len(loads) - 1) * int(100 / sum(loads)) < 100
    assert {shots for job in experiment.jobs for *_, shots in job} == {20}


def test_plain_counts_and_the_result_of_backend_run_give_the_same_statistics(tmp_path):
    experiment = prepare_experiment(teleporting(), DEVICE)
    labels, circuits = zip(*reversed(experiment.circuits.items()), strict=True)
    finished = AerSimulator().run(list(circuits), shots=50, seed_simulator=1).result()
    result = analyze_experiment(experiment, finished)
    assert result.shots == 200 == result.successes

    plain = dict(zip(labels, finished.get_counts(), strict=True))
    joined = {x: {k.replace(" ", ""): n for k, n in own.items()} for x, own in plain.items()}
    save_counts(finished, tmp_path / "counts.json")
    for given in (plain, joined, tmp_path / "counts.json"):
        assert analyze_experiment(experiment, given) == result


def test_entangled_states_are_weighted_by_their_priors():
    chosen = parity([0.7, 0.1, 0.2, 0])
    experiment = prepare_experiment(chosen, DEVICE, shots=300)
    result = analyze_experiment(experiment, submitted(experiment))
    assert (result.shots, result.successes) == (300, 200)
    assert result.success_rate == pytest.approx(verify(chosen).success_probability)
    assert result.success_interval[0] < 0.9 < result.success_interval[1]


@pytest.mark.parametrize("seed", [6, 7])
def test_mixed_states_get_a_circuit_for_each_pure_part_and_are_graded_by_the_task(seed):
    chosen = task_protocol(seed)
    experiment = prepare_experiment(chosen, DEVICE, shots=600)
    assert len(experiment.circuits) > len(chosen.states)
    result, exact = analyze_experiment(experiment, submitted(experiment)), verify(chosen)
    assert {prepared for prepared, _ in result.counts} <= set(chosen.states.labels)
    assert [result.success_rate, result.error_rate, result.inconclusive_rate] == pytest.approx(
        [exact.success_probability, exact.error_probability, exact.inconclusive_probability],
        abs=0.06,
    )


def test_the_runtimes_sampler_on_a_fake_device_and_its_files_in_a_later_process(tmp_path):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit_ibm_runtime.fake_provider import FakeAlgiers

    backend = FakeAlgiers()
    experiment = prepare_experiment(teleporting(), backend, shots=200)
    sampler = runtime.SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    (results,) = (sampler.run(job).result() for job in experiment.jobs)
    result = analyze_experiment(experiment, results)
    assert 0.5 < result.success_interval[0] < result.success_rate < 1  # LOCC alone gets 1/2
    assert result.method == "fake_algiers"

    experiment.save(tmp_path / "experiment.json")
    save_counts(results, tmp_path / "job.json")
    script = (
        "from locc_analysis.running.experiments import analyze_experiment\n"
        "result = analyze_experiment('experiment.json', ['job.json'])\n"
        "print(result, result.counts)"
    )
    with python("-c", script, cwd=tmp_path) as later:
        assert later.communicate(timeout=PATIENCE) == (f"{result} {result.counts}\n", "")


def test_registers_are_read_by_name_in_any_order():
    experiment = prepare_experiment(teleporting(), DEVICE, shots=40)
    (results,) = submitted(experiment)
    turned = [
        SamplerPubResult(DataBin(**dict([*r.data.items()][::-1])), r.metadata) for r in results
    ]
    assert len(turned[0].data) > 1
    assert [analyze_experiment(experiment, r).successes for r in (results, turned)] == [40, 40]


def test_stored_files_of_version_1_give_the_same_statistics(request):
    data = request.path.with_name("data")
    result = analyze_experiment(data / "experiment_v1.json", data / "counts_v1.json")
    assert (result.shots, result.successes, result.mean_ebits) == (40, 40, 1)


def test_results_that_are_not_the_whole_experiment_once_are_refused(small):
    experiment, (results,) = small
    other = submitted(prepare_experiment(parity([0.4, 0.2, 0.2, 0.2]), DEVICE, shots=4))
    first, *rest = results
    wider = DataBin(**dict.fromkeys(first.data, BitArray.from_samples([0], num_bits=9)))
    for given, message in [
        (rest, r"lack 1 of 4 states, such as 'Phi\+'"),
        ([results, results], "twice"),
        (other, "from another experiment"),
        ([SamplerPubResult(first.data), *rest], "does not say which state"),
        ([SamplerPubResult(wider, first.metadata), *rest], "another circuit"),
        (
            [SamplerPubResult(DataBin(x=BitArray.from_samples([0])), first.metadata)],
            "other registers",
        ),
        ([{"00": 10}], "plain counts do not say which state"),
        ({"00": 10}, "plain counts do not say which state"),
        ({"Phi": {"00": 10}}, r"unknown state 'Phi'.*Phi[+-]"),
        (7, "not a int"),
    ]:
        with pytest.raises(InputError, match=message):
            analyze_experiment(experiment, given)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("experiment", '"locc-experiment"', '"other"', "DeviceExperiment.save did not"),
        ("experiment", 'experiment", "version": 1', 'experiment", "version": 2', "upgrade"),
        ("experiment", '"qubits"', '"cubits"', '"qubits" is missing'),
        ("experiment", '"steps"', '"stops"', 'has no "steps"'),
        ("results", '"version": 1', '"version": 2', "upgrade"),
        ("results", '"counts": ', '"count": ', '"counts" of circuit 1 is missing'),
    ],
)
def test_a_damaged_file_is_named(small, tmp_path, file, old, new, message):
    experiment, results = small
    experiment.save(tmp_path / "experiment")
    save_counts(results, tmp_path / "results")
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{file}.*{message}"):
        analyze_experiment(tmp_path / "experiment", tmp_path / "results")


@pytest.mark.parametrize(
    ("d", "shots", "message"),
    [(3, 0, "shots"), (3, 10**9, "more than a job's"), (13, 2000, "at most 2,000 states")],
)
def test_an_experiment_past_a_limit_is_refused_before_transpiling(d, shots, message):
    with pytest.raises(InputError, match=message):
        prepare_experiment(protocol("faces", d), "no such backend", shots=shots)


def test_a_protocol_may_be_given_by_its_name_or_its_file(tmp_path):
    save_protocol(parity(), tmp_path / "parity.json")
    assert len(prepare_experiment(tmp_path / "parity.json", DEVICE).circuits) == 4
    assert list(transpile_protocol("faces", DEVICE).patches) == ["A", "B", "C"]
    assert compile_protocol("faces").circuit() == compile_protocol(protocol("faces")).circuit()


def test_the_released_spelling_is_the_same_function():
    assert analyse_experiment is analyze_experiment
