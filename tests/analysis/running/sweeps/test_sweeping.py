import random
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_analysis import read_results, sweep, verify
from locc_analysis.running.runs import Sampler
from locc_analysis.running.sampling import Noise
from locc_analysis.running.sweeps import dispatch, interval_width
from locc_analysis.statistics import summarise
from locc_circuits import InputError, Levels, ProtocolBuilder, load_set, protocol, save_protocol
from sweep_rig import Coins, Inline, rows_in

RUN = {"protocols": "thm2", "pair_fidelity": [0.5, 0.9, 1], "shots": 300, "batch_shots": 20}
TO_A_WIDTH = RUN | {"shots": 5000, "width": 0.12}


@pytest.mark.parametrize(
    ("name", "choice", "noise", "other"),
    [
        ("thm5", {"d": 4}, {}, {"state": "stopper"}),
        ("thm3", {"as_printed": True}, {"pair_fidelity": 0.7}, {}),
        (
            "staged",
            {"max_rank": 2},
            {"gate_error": 0.02, "readout_error": 0.05, "noisy_preparation": False},
            {"hardware": True},
        ),
    ],
)
def test_a_row_has_the_figures_that_run_gives_for_its_shots(tmp_path, name, choice, noise, other):
    inline, path = Inline(), tmp_path / "results.csv"
    sweep({"protocols": name, "shots": 40, **choice, **noise, **other}, path, executor=inline)
    (point,), (batch,), chosen = read_results(path), inline.batches, protocol(name, **choice)
    sampler = Sampler(chosen, noise=Noise(**noise), hardware="hardware" in other, threads=1)
    shots = sampler.sample(40, batch.entropy, other.get("state"))
    expected = summarise(chosen, shots, qubits=0, method="", seconds=0, seed=0)
    for figure in vars(point).keys() - {"experiment", "seconds", "versions", "counts_entropy"}:
        assert getattr(point, figure) == pytest.approx(getattr(expected, figure)), figure
    assert "qiskit-aer=" in point.versions[0]


def test_a_protocol_file_is_sent_as_data_and_agrees_with_the_verifier(tmp_path):
    class WithoutTheFile(Inline):
        def call(self, *arguments):
            (tmp_path / "mine.json").unlink(missing_ok=True)
            return super().call(*arguments)

    save_protocol(protocol("unassisted"), tmp_path / "mine.json")
    (tmp_path / "run.toml").write_text('protocols = "mine.json"\nshots = 1000')
    (point,) = sweep(tmp_path / "run.toml", tmp_path / "results.csv", executor=WithoutTheFile())
    exact = verify(protocol("unassisted")).success_probability
    assert point.experiment.protocol == "mine.json"
    assert point.success_rate == pytest.approx(exact, abs=0.055)  # 3.8 standard errors


def test_a_backend_is_checked_before_any_shot_and_then_sampled(tmp_path):
    pytest.importorskip("qiskit_ibm_runtime")
    inline, path = Inline(), tmp_path / "results.csv"
    run = {"protocols": "unassisted", "state": "stopper", "shots": 10}
    with pytest.raises(InputError, match="did you mean 'fake_kingston'"):
        sweep(run | {"backend": [False, "fake_kingstn"]}, path, executor=inline)
    assert not inline.batches
    assert not path.exists()
    (point,) = sweep(run | {"backend": "fake_algiers"}, path, executor=inline)
    assert point.shots == 10
    assert "qiskit-ibm-runtime=" in point.versions[0]


def test_a_circuit_past_the_limit_is_refused_before_any_shot(tmp_path, monkeypatch):
    monkeypatch.setattr("locc_analysis.arguments.MAX_QUBITS", 16)
    inline = Inline()
    with pytest.raises(InputError, match=r"teleport, d = 7, .*: the circuit has \d+ qubits"):
        sweep(
            {"protocols": "teleport", "d": [3, 7], "encoding": "binary"},
            tmp_path / "results.csv",
            executor=inline,
        )
    assert not inline.batches


def test_threads_give_the_same_counts_on_aer(tmp_path):
    run = {"protocols": "unassisted", "shots": 240, "batch_shots": 40}
    with ThreadPoolExecutor(3) as pool:
        sweep(run, tmp_path / "threads.csv", executor=pool, workers=3)
        assert pool.submit(int).result() == 0  # it is the caller's to shut down
    sweep(run, tmp_path / "inline.csv", executor=Inline())
    assert rows_in(tmp_path / "threads.csv") == rows_in(tmp_path / "inline.csv")


def test_a_second_run_samples_nothing_and_a_top_up_only_what_is_new(tmp_path):
    path, again, more = tmp_path / "results.csv", Coins(), Coins()
    first = sweep(RUN, path, executor=Coins())
    before = path.read_bytes()
    assert sweep(RUN, path, executor=again) == first
    assert sweep(RUN | {"shots": 100}, path, executor=again) == first
    assert (again.batches, path.read_bytes()) == ([], before)

    topped_up = sweep(RUN | {"shots": 400}, path, executor=more)
    assert {batch.first_shot for batch in more.batches} == set(range(300, 400, 20))
    assert path.read_bytes().startswith(before)
    assert topped_up == sweep(RUN | {"shots": 400}, tmp_path / "once.csv", executor=Coins())


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 120), st.integers(7, 50)), min_size=1, max_size=4))
def test_any_series_of_top_ups_samples_each_shot_once(tmp_path_factory, goals):
    path, coins = tmp_path_factory.mktemp("top-up") / "results.csv", Coins()
    for shots, size in goals:
        sweep({"protocols": "thm2", "shots": shots, "batch_shots": size}, path, executor=coins)
    sampled = [shot for batch in coins.batches for shot in range(batch.first_shot, batch.end)]
    assert sorted(sampled) == list(range(max(shots for shots, _ in goals)))
    assert len({batch.entropy for batch in coins.batches}) == len(coins.batches)


def test_a_point_stops_at_the_first_look_that_is_narrow_enough(tmp_path):
    path = tmp_path / "results.csv"
    points = sweep(TO_A_WIDTH, path, executor=Coins())
    looks = [20 * batches for batches in (1, 2, 3, 4, 5, 7, 9, 12, 15, 19)]
    for point in points:
        own = [row for row in rows_in(path).values() if row.batch.experiment == point.experiment]
        widths = {
            n: interval_width(sum(r.successes for r in own if r.batch.end <= n), n) for n in looks
        }
        assert point.shots == next(n for n in looks if widths[n] <= 0.12)
    assert points[0].shots > points[1].shots > points[2].shots


def test_a_point_that_stopped_at_a_width_has_wider_intervals_when_it_is_read_again(tmp_path):
    stopped = sweep(TO_A_WIDTH, tmp_path / "r.csv", executor=Coins())
    assert read_results(tmp_path / "r.csv") == stopped
    fixed = sweep(RUN | {"shots": stopped[0].shots}, tmp_path / "fixed.csv", executor=Coins())[0]
    assert fixed.successes == stopped[0].successes
    low, high = stopped[0].success_interval
    assert low < fixed.success_interval[0] < fixed.success_interval[1] < high <= low + 0.12


def test_encodings_are_points_of_their_own_and_an_older_circuit_is_never_topped_up(
    tmp_path, caplog
):
    run, path = {"protocols": "faces", "gate_error": 0.01, "shots": 20}, tmp_path / "r.csv"
    sweep(run, path, executor=Coins("0123456789abcdef"))  # the fingerprint of an earlier release
    assert "sampled by an earlier release" in caplog.text
    assert path.read_text().splitlines()[1].startswith("1,")
    pool = Inline()
    points = sweep(run | {"shots": 30, "encoding": ["auto", "binary"]}, path, executor=pool)
    assert [(batch.first_shot, batch.shots) for batch in pool.batches] == [(0, 30)] * 2
    assert [(p.experiment.encoding, p.shots) for p in points] == [("auto", 30), ("binary", 30)]
    assert read_results(path) == points
    assert [line[0] for line in path.read_text().splitlines()[1:]] == ["3"] * 3


@pytest.mark.parametrize(("encoding", "resumes"), [("auto", False), ("binary", True)])
def test_noisy_pairs_tell_circuits_apart_only_where_they_trust_copies(tmp_path, encoding, resumes):
    run = {"protocols": "thm2", "hardware": True, "pair_fidelity": 0.9, "encoding": encoding}
    sweep(run | {"shots": 20}, tmp_path / "r.csv", executor=Coins(""))
    sweep(run | {"shots": 30}, tmp_path / "r.csv", executor=(later := Coins()))
    assert [batch.shots for batch in later.batches] == [10 if resumes else 30]


def test_a_point_that_runs_out_of_shots_is_reported(tmp_path, caplog):
    points = sweep(TO_A_WIDTH | {"shots": 50}, tmp_path / "results.csv", executor=Coins())
    assert [point.shots for point in points] == [50, 50, 40]
    assert "2 of 3 points ran out of shots" in caplog.text


def test_mixed_library_versions_are_reported(tmp_path, caplog):
    path = tmp_path / "results.csv"
    sweep(RUN, path, executor=Coins())
    assert not caplog.text
    path.write_text(path.read_text().replace("coins=1", "coins=0", 1))
    sweep(RUN, path, executor=Coins())
    assert "1 of 3 points mix batches from different library versions" in caplog.text


@pytest.mark.parametrize("noise", [{"backend": "device"}, {"gate_error": 0.1}])
@pytest.mark.parametrize("earlier", ["", "yesterday"], ids=["first release", "other fingerprint"])
def test_shots_of_two_noisy_circuits_are_never_added(tmp_path, caplog, noise, earlier):
    path, run = tmp_path / "results.csv", RUN | noise
    sweep(run, path, executor=Coins(earlier))
    assert ("sampled by an earlier release" in caplog.text) == (not earlier)
    before = path.read_bytes()
    caplog.clear()

    points = sweep(run | {"shots": 400}, path, executor=(today := Coins()))
    assert "3 of 3 points to sample have another circuit or noise model" in caplog.text
    assert sum(batch.shots for batch in today.batches) == 1200
    assert [point.shots for point in points] == [400] * 3
    assert path.read_bytes().startswith(before)
    caplog.clear()
    assert read_results(path) == points
    assert "rows of another circuit or noise model, which are not counted" in caplog.text

    sweep(run | {"shots": 420}, path, executor=(again := Coins()))
    assert len(again.batches) == 3
    back = sweep(run | {"shots": 440}, path, executor=(old := Coins(earlier)))
    assert ([point.shots for point in back], len(old.batches)) == ([440] * 3, 21)


def test_the_fingerprint_of_a_real_circuit_lets_it_resume(tmp_path, caplog):
    run = {"protocols": "faces", "gate_error": 0.01, "shots": 5, "batch_shots": 5}
    sweep(run, tmp_path / "r.csv", workers=1)
    (point,) = sweep(run | {"shots": 10}, tmp_path / "r.csv", executor=(inline := Inline()))
    assert (point.shots, len(inline.batches), caplog.text) == (10, 1, "")
    assert " circuit=" in point.versions[0]


class Unreliable(Coins):
    """Finishes one task at a time in a random order, and now and then presses Ctrl-C."""

    def __init__(self, rng):
        super().__init__()
        self.rng, self.tasks = rng, {}

    def submit(self, *task):
        self.tasks[future := Future()] = task
        return future

    def wait(self, futures, *_):
        future = self.rng.choice(list(futures))
        future.set_result(self.call(*self.tasks.pop(future)))
        if self.rng.random() < 0.15:
            raise KeyboardInterrupt
        return type("Waited", (), {"done": {future}})


@pytest.mark.parametrize("run", [RUN, TO_A_WIDTH], ids=["shots", "width"])
@pytest.mark.parametrize("seed", range(2))
def test_counts_depend_on_neither_workers_nor_order_nor_ctrl_c(tmp_path, monkeypatch, run, seed):
    sweep(run, tmp_path / "calm.csv", executor=Coins(), workers=1)
    rng, path, interruptions = random.Random(seed), tmp_path / "results.csv", 0
    pool = Unreliable(rng)
    monkeypatch.setattr(dispatch, "wait", pool.wait)
    while True:
        try:
            sweep(run, path, executor=pool, workers=rng.randint(1, 30))
            break
        except KeyboardInterrupt:
            interruptions += 1
    assert interruptions
    assert rows_in(path) == rows_in(tmp_path / "calm.csv")
    assert len(pool.batches) == len(rows_in(path))  # no finished batch was lost


@pytest.mark.parametrize("run", [RUN, TO_A_WIDTH], ids=["shots", "width"])
def test_progress_rises_to_the_shots_sampled(tmp_path, run):
    seen = []
    points = sweep(run, tmp_path / "r.csv", executor=Coins(), progress=lambda *p: seen.append(p))
    total = sum(point.shots for point in points)
    assert (seen[0][0], seen[-1]) == (0, (total, total))
    assert all(done < estimate for done, estimate in seen[:-1])
    assert [done for done, _ in seen] == sorted(done for done, _ in seen)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": "unused"}, "brings its own workers"),
        ({"scheduler": " "}, "address is empty"),
        ({"executor": object()}, "not a concurrent.futures.Executor"),
    ],
)
def test_a_bad_choice_of_workers_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep(RUN, tmp_path / "results.csv", **options)


def test_priors_and_schmidt_weights_are_sampled_and_set_keys_apart(tmp_path):
    def guess(priors, weights):
        """Names Phi+ or Psi+ by parity, and shares a pair that it never uses."""
        build = ProtocolBuilder(load_set("bell").with_priors(priors), "guess")
        build.share(2, {"a": "A", "b": "B"}, weights)
        names = {(x, y): "Psi+" if x ^ y else "Phi+" for x in (0, 1) for y in (0, 1)}
        build.identify(dict.fromkeys(build.data, Levels()), names)
        return build.finish()

    even, skewed = [0.25] * 4, [0.8, 0.1, 0.1, 0]
    chosen = [guess(even, None), guess(skewed, None), guess(skewed, (0.8, 0.2))]
    points = sweep({"protocols": chosen, "shots": 500}, tmp_path / "r.csv", executor=Inline())
    assert [p.success_rate for p in points] == pytest.approx([0.5, 0.9, 0.9], abs=0.08)
    assert [p.mean_ebits for p in points] == pytest.approx([1, 1, 0.721928])
    assert [p.counts_entropy for p in points] == [False, False, True]
    assert len(read_results(tmp_path / "r.csv")) == 3


def test_latency_and_echo_reach_the_device(tmp_path):
    pytest.importorskip("qiskit_ibm_runtime")
    run = {"protocols": "faces", "backend": "fake_algiers", "shots": 200}
    grids = [{"latency": [0, 1e6]}, {"echo": False}]
    prompt, late, no_echo = sweep(run | {"grid": grids}, tmp_path / "r.csv", executor=Inline())
    assert late.success_interval[1] < prompt.success_interval[0]
    assert no_echo.versions != prompt.versions  # the fingerprint
