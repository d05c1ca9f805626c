"""The decoder that is trained under a device's noise."""

from collections import Counter

import pytest
from qiskit.providers.fake_provider import GenericBackendV2

from locc_analysis import analyze_experiment, prepare_experiment, run, transpile_protocol
from locc_analysis.running.devices import emulate_device
from locc_analysis.running.sampling import Noise
from locc_circuits import Levels, ProtocolBuilder, StateSet, load_decoder

ZERO, ONE = [1, 0], [0, 1]


@pytest.fixture(scope="module")
def misreading():
    backend = GenericBackendV2(3, control_flow=True, seed=1)
    for figures in backend.target["measure"].values():
        figures.error = 0.1
    return backend


def repetition(task="identify", names=None, priors=None):
    """Three parties hold 000 or 111. The protocol names no state if their readings differ."""
    states = StateSet("repetition", ["no", "yes"], [[ZERO, ONE]] * 3)
    build = ProtocolBuilder(states.with_priors(priors) if priors else states, task=task)
    build.identify(
        dict.fromkeys(build.data, Levels()), names or {(0, 0, 0): "no", (1, 1, 1): "yes"}
    )
    return build.finish()


def answers(transpiled):
    """The answers to the eight records, by their number of ones."""
    size = transpiled.circuit().num_clbits
    found = Counter()
    for record in range(8):
        (answer,) = transpiled.decode({f"{record:0{size}b}": 1})
        found[record.bit_count(), answer] += 1
    return dict(found)


MAJORITY = {(0, "no"): 1, (1, "no"): 3, (2, "yes"): 3, (3, "yes"): 1}


def test_it_learns_the_majority_vote_and_scores_as_that_must(misreading):
    assert answers(transpile_protocol(repetition(), misreading, likeliest=True)) == MAJORITY
    assert answers(transpile_protocol(repetition(), misreading))[1, "invalid"] == 3
    low, high = run(repetition(), shots=4000, seed=1, backend=misreading).success_interval
    assert low - 0.005 < 0.9**3 + 3 * 0.1 * 0.9**2 < high + 0.005


def test_it_follows_the_priors_and_the_task(misreading):
    def trained(chosen):
        return answers(transpile_protocol(chosen, misreading, likeliest=True))

    assert trained(repetition(priors=[0.001, 0.999]))[1, "yes"] == 3
    assert trained(repetition("exclude", {(0, 0, 0): "yes", (1, 1, 1): "no"}))[1, "yes"] == 3
    assert trained(repetition("unambiguous"))[1, "invalid"] == 3


def test_it_never_mends_an_answer_that_the_protocol_gives_without_noise(misreading):
    wrong = repetition(names={(0, 0, 0): "yes", (1, 1, 1): "no"})
    found = answers(transpile_protocol(wrong, misreading, likeliest=True))
    assert (found[0, "yes"], found[3, "no"]) == (1, 1)


def test_what_run_emulates_is_what_is_exported_and_submitted(misreading, tmp_path):
    chosen = repetition()
    emulated, _ = emulate_device(chosen, misreading, Noise(latency=600), echo=True, measure_2=True)
    exported = transpile_protocol(chosen, misreading, encoding="auto", likeliest=True)
    exported.export(tmp_path / "circuit.qpy")
    assert load_decoder(tmp_path / "circuit.qpy").to_json() == emulated.decoder.to_json()

    experiment = prepare_experiment(chosen, misreading)
    assert experiment.circuits["yes"] == exported.circuit("yes") == emulated.circuit("yes")
    experiment.save(tmp_path / "experiment.json")
    size = exported.circuit().num_clbits
    one_error = {"no": {f"{0b100:0{size}b}": 5}, "yes": {f"{0b110:0{size}b}": 5}}
    assert analyze_experiment(tmp_path / "experiment.json", one_error).successes == 10
