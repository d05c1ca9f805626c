"""Mixed states and every task, sampled and compared with the verifier."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel

from aer_checks import disagreements, is_plausible
from locc_analysis import Noise, plot_confusion, plot_results, read_results, run, sweep, verify
from locc_circuits import save_protocol
from random_protocols import task_protocol
from sweep_rig import Inline

UNAMBIGUOUS = 2


def assert_rates_agree(sampled, exact):
    rates = sampled.success_rate, sampled.error_rate, sampled.inconclusive_rate
    probabilities = (
        exact.success_probability,
        exact.error_probability,
        exact.inconclusive_probability,
    )
    assert sum(rates) == pytest.approx(1)
    for rate, probability in zip(rates, probabilities, strict=True):
        assert is_plausible(round(rate * sampled.shots), sampled.shots, probability)


@pytest.mark.parametrize("seed", range(6))
def test_random_protocols_agree_with_the_verifier(seed):
    paths = [{"gate_error": 1e-9}, {}, {"model": NoiseModel()}]
    fidelity = 1 if seed == 1 else 0.9  # the verifier takes seconds for that one's noisy pairs
    chosen, noise = task_protocol(seed), Noise(pair_fidelity=fidelity, **paths[seed % 3])
    sampled, exact = (
        run(chosen, shots=300, seed=1, noise=noise),
        verify(chosen, pair_fidelity=fidelity),
    )
    assert disagreements(sampled, exact) == []
    assert_rates_agree(sampled, exact)


def test_on_a_noiseless_device_they_agree_too():
    chosen = task_protocol(UNAMBIGUOUS)
    device = GenericBackendV2(20, control_flow=True, noise_info=False, seed=1)
    sampled = run(chosen, shots=400, seed=1, backend=device)
    assert chosen.states.is_mixed
    assert disagreements(sampled, verify(chosen)) == []
    assert_rates_agree(sampled, verify(chosen))


def test_one_mixed_state_is_drawn_anew_for_each_shot_and_its_budget_is_graded_by_the_task():
    chosen = task_protocol(3)
    label, exact = chosen.states.labels[0], verify(chosen)
    assert (chosen.task, len(chosen.states.rows_of(label)) > 1) == ("exclude", True)
    noise = Noise(readout_error=1e-9)
    sampled = run(chosen, shots=1000, seed=1, state=label, noise=noise, error_budget=True)
    for answer in chosen.rewards.answers:
        count = sampled.counts.get((label, answer), 0)
        assert is_plausible(count, 1000, exact.confusion.get((label, answer), 0))
    assert abs(sampled.error_budget["readout"].lost) < 0.06


def test_the_command_reports_errors_apart_from_inconclusive_answers(locc, tmp_path):
    save_protocol(task_protocol(UNAMBIGUOUS), path := tmp_path / "p.json")
    report = locc("run", path, "--shots", 300, "--seed", 1, "--json").json
    assert report["inconclusive_rate"] == report["inconclusive"] / 300 > 0
    wrong = 300 - report["successes"] - report["inconclusive"]
    assert report["error_rate"] == wrong / 300
    out = locc("run", path, "--shots", 300, "--seed", 1, "-o", tmp_path / "t.md").out
    assert f"Wrong shots: {wrong}," in out
    assert "inconclusive rate" in out
    assert "| Error rate | 95% interval | Inconclusive rate |" in (tmp_path / "t.md").read_text()


@pytest.mark.parametrize(("seed", "version"), [(0, "1"), (1, "3"), (UNAMBIGUOUS, "3"), (3, "3")])
def test_a_sweep_keeps_the_task_and_takes_a_new_version_only_for_that(tmp_path, seed, version):
    chosen, path = task_protocol(seed), tmp_path / "r.csv"
    (point,) = sweep({"protocols": [chosen], "shots": 300}, path, executor=Inline())
    assert read_results(path) == (point,)
    assert path.read_text().splitlines()[1][0] == version
    assert_rates_agree(point, verify(chosen))
    assert (point.inconclusive_interval == (0, 0)) == (seed != UNAMBIGUOUS)
    ax = plot_results(path, Figure().subplots(), y="inconclusive_rate")
    assert ax.lines[0].get_ydata().tolist() == [point.inconclusive_rate]


@pytest.mark.parametrize("seed", range(4))
def test_the_confusion_matrix_has_a_column_for_each_answer(seed):
    chosen = task_protocol(seed)
    exact = verify(chosen)
    label, answer = chosen.states.labels[0], chosen.rewards.answers[-1]
    assert plot_confusion(exact, Figure().subplots()).images[0].get_array().sum(
        axis=1
    ).tolist() == pytest.approx([1] * len(chosen.states))
    ax = plot_confusion(replace(exact, confusion={(label, answer): 1}), Figure().subplots())
    matrix = ax.images[0].get_array()
    assert matrix.shape == (len(chosen.states), len(chosen.rewards.answers))
    assert ax.get_xlabel() == ["state named", "subset named", "state named", "state excluded"][seed]
