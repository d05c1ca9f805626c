"""Noiseless sampling."""

import math
from collections import Counter

import numpy as np
import pytest

from aer_checks import disagreements
from locc_analysis import run, verify
from locc_analysis.running.runs import Sampler
from locc_circuits import (
    InputError,
    ProtocolBuilder,
    StateSet,
    list_protocols,
    protocol,
    save_protocol,
)
from random_protocols import random_protocol

PERFECT = [info for info in list_protocols() if info.name not in ("unassisted", "faces")]
GENERAL = [info.name for info in PERFECT if not info.special_case_of]
both_forms = pytest.mark.parametrize("hardware", [False, True], ids=["nested", "hardware"])


def count_answers(chosen, rows, shots, **form):
    sampler = Sampler(chosen, **form, threads=1)
    found = sampler.sample_rows(dict.fromkeys(rows, shots), np.random.default_rng(1))
    pairs = Counter()
    for (prepared, verdict), count in found.items():
        pairs[prepared, verdict.label] += count
    return pairs


@both_forms
@pytest.mark.parametrize(("name", "d"), [("thm1", 3), ("thm2", 3), ("thm3", 3), ("thm6", 4)])
def test_every_state_is_identified_in_every_shot(name, d, hardware):
    chosen = protocol(name, d)
    labels, shots = chosen.states.labels, 20 if d == 3 else 2
    found = count_answers(chosen, range(len(labels)), shots, hardware=hardware)
    assert found == {(label, label): shots for label in labels}


@pytest.mark.parametrize(
    ("name", "d", "hardware"),
    [
        *((name, 5, position % 2 == 0) for position, name in enumerate(GENERAL)),
        ("thm6", 7, False),
        ("staged", 6, True),
    ],
)
def test_every_subset_and_the_stopper_are_identified(name, d, hardware):
    chosen = protocol(name, d)
    rows = {subset: row for row, subset in enumerate(chosen.states.subsets)}.values()
    labels = [chosen.states.labels[row] for row in rows]
    assert "stopper" in labels
    found = count_answers(chosen, rows, 2, hardware=hardware, encoding="gray")
    assert found == {(label, label): 2 for label in labels}


def test_d_16_runs_down_to_its_centre():
    chosen = protocol("thm6", 16)
    assert run(chosen, shots=2, seed=1, state="centre_r1_s0_t1", encoding="binary").successes == 2


def test_a_protocol_may_be_given_by_its_name_or_its_file(tmp_path):
    save_protocol(protocol("unassisted"), tmp_path / "p.json")
    sources = (protocol("unassisted"), "unassisted", tmp_path / "p.json")
    first, *others = (run(each, shots=50, seed=1, encoding="binary").counts for each in sources)
    assert others == [first, first]


@pytest.mark.parametrize(
    ("name", "d", "ebits", "ghz"),
    [
        ("thm1", 3, 1 + math.log2(3), 0),
        ("thm2", 3, 2, 0),
        ("thm3", 3, 0, 1),
        ("thm6", 5, 2 * math.log2(3), 0),
        ("unassisted", 3, 0, 0),
    ],
)
def test_a_fixed_cost_is_found_exactly(name, d, ebits, ghz):
    result = run(protocol(name, d), shots=4, seed=1, encoding="binary")
    assert result.mean_ebits_interval == pytest.approx((ebits, ebits))
    assert (result.mean_ebits, result.supplied_ebits) == pytest.approx((ebits, ebits))
    assert result.mean_ghz == ghz


@pytest.mark.parametrize(
    ("name", "ebits", "supplied"),
    [("thm5", math.log2(5) + 15902 / 13625, math.log2(5) + 2), ("staged", 2.334239, 4)],
)
def test_a_varying_cost_lies_within_its_interval(name, ebits, supplied):
    result = run(protocol(name, 5), shots=150, seed=1, encoding="binary")
    low, high = result.mean_ebits_interval
    assert low < ebits < high < low + 0.35
    assert result.supplied_ebits == pytest.approx(supplied)


def test_the_control_fails_as_often_as_it_should():
    low, high = run(protocol("unassisted"), shots=20_000, seed=1).success_interval
    assert 0.69 < low < (51 / 4 + 20 / 27) / 19 < high < 0.73


@pytest.mark.parametrize(
    ("name", "d", "as_printed", "hardware"),
    [("unassisted", 4, False, True), ("faces", 4, False, False), ("thm3", 3, True, True)],
)
def test_shots_agree_with_the_verifier_on_imperfect_protocols(name, d, as_printed, hardware):
    chosen = protocol(name, d, as_printed=as_printed)
    sampled = run(chosen, shots=600, seed=2, hardware=hardware)
    assert sampled.success_rate < 0.95
    assert disagreements(sampled, verify(chosen)) == []


def test_the_comparison_with_the_verifier_can_fail():
    sampled = run(protocol("thm3", as_printed=True), shots=100, seed=2, encoding="binary")
    assert disagreements(sampled, verify(protocol("thm3")))


@both_forms
@pytest.mark.parametrize("seed", [0, 25, 28, 48, 53])
def test_shots_agree_with_the_verifier_on_random_protocols(seed, hardware):
    chosen = random_protocol(seed)
    sampled = run(chosen, shots=200, seed=seed, hardware=hardware)
    assert disagreements(sampled, verify(chosen)) == []


@pytest.mark.parametrize("d", [3, 5], ids=["state vector", "matrix product state"])
def test_the_seed_alone_decides_the_counts(d):
    chosen = protocol("unassisted", d)
    one, two = (Sampler(chosen, threads=threads, encoding="binary") for threads in (1, 2))
    assert one.sample(60, 7) == two.sample(60, 7) != two.sample(60, 8)


def test_a_drawn_seed_is_reported():
    first = run(protocol("unassisted"), shots=300)
    assert run(protocol("unassisted"), shots=300, seed=first.seed) == first


def test_neighbouring_seeds_share_no_shots():
    options = {"shots": 400, "state": "stopper", "encoding": "binary"}
    runs = [run("unassisted", seed=seed, **options) for seed in range(8)]
    steps = np.diff([result.successes for result in runs])
    assert np.abs(steps).mean() > 3  # Aer's own seeds would move the count by 1 at most


def test_no_two_circuits_of_a_job_share_a_seed():
    jobs = list(Sampler(protocol("thm2")).plan_jobs({0: 10_000, 1: 10_000, 2: 2113, 3: 1}))
    assert max(shots for _, shots in jobs) < 2113
    assert sum(len(rows) * shots for rows, shots in jobs) == 22_114


def test_progress_runs_from_nothing_to_every_shot():
    reports = []
    run(protocol("thm2"), shots=500, seed=1, progress=lambda *report: reports.append(report))
    assert (reports[0], reports[-1]) == ((0, 500), (500, 500))
    assert reports == sorted(set(reports))


def test_too_many_qubits_are_refused():
    build = ProtocolBuilder(StateSet("wide", ["x"], [[np.ones(32)]] * 13))
    build.answer("x")
    with pytest.raises(InputError, match="66 qubits; the limit for sampling is 64"):
        run(build.finish())


def test_a_notebook_shows_the_rates_with_users_text_escaped():
    build = ProtocolBuilder(StateSet("<b>", ["<script>"], [[[1, 0]], [[1, 0]]]))
    build.answer("<script>")
    for result in (run(build.finish(), shots=10, seed=1), verify(build.finish())):
        page = result._repr_html_()
        assert "&lt;script&gt;" in page
        assert "<script>" not in page
        assert result.source in page
