from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locc_analysis.running.sweeps import Experiment, Goal, expand
from locc_circuits import InputError, protocol, save_protocol

VERSION_1 = Path(__file__).parent / "data" / "run_v1.toml"


def experiments(**run):
    return [point.experiment for point in expand(run).points]


def test_a_stored_run_file_of_version_1_still_means_the_same():
    points = expand(VERSION_1).points
    assert [(point.experiment, point.goal) for point in points] == [
        *(
            (Experiment(name, pair_fidelity=fidelity), Goal(60, None, 30, 7))
            for name in ("thm2", "thm3")
            for fidelity in (0.8, 0.9)
        ),
        (Experiment("thm5", d=5, state="stopper"), Goal(60, 0.2, 30, 7)),
    ]


def test_the_example_is_a_valid_run():
    assert len(expand(Path(__file__).parents[4] / "runs" / "example.toml").points) == 15


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_run_file_saved_by_windows_reads_the_same(tmp_path, encoding):
    saved = tmp_path / "run.toml"
    saved.write_bytes(VERSION_1.read_text().replace("\n", "\r\n").encode(encoding))
    assert expand(saved) == expand(VERSION_1)


def test_a_protocol_for_d_3_is_left_out_at_other_d_with_the_reason():
    expanded = expand({"protocols": ["thm2", "thm6"], "d": [3, 5]})
    found = [(point.experiment.protocol, point.experiment.d) for point in expanded.points]
    assert found == [("thm2", 3), ("thm6", 3), ("thm6", 5)]
    assert expanded.left_out == ("thm2 is for d = 3 only; for d = 5 use thm6",)


def test_an_option_applies_to_the_protocols_that_have_it():
    found = experiments(protocols=["thm4", "staged"], as_printed=True, max_rank=[2, False])
    assert found == [
        Experiment("thm4", as_printed=True),
        Experiment("staged", max_rank=2),
        Experiment("staged"),
    ]


def test_a_backend_implies_the_hardware_form_and_takes_no_gate_error():
    found = experiments(protocols="thm2", backend=[False, "device"], gate_error=[0, 0.1])
    assert found == [
        Experiment("thm2"),
        Experiment("thm2", gate_error=0.1),
        Experiment("thm2", hardware=True, backend="device"),
    ]


def test_latency_and_echo_vary_only_on_a_device():
    latency = {"from": 0, "to": 600, "count": 2}
    found = experiments(protocols="thm2", backend=[False, "device"], latency=latency, echo=False)
    assert [(each.backend, each.latency, each.echo) for each in found] == [
        (None, 0, True),
        ("device", 0, False),
        ("device", 600, False),
    ]


def test_ranges_have_round_values_and_python_may_give_arrays():
    def errors(given):
        return [each.gate_error for each in experiments(protocols="thm2", gate_error=given)]

    assert errors({"from": 0, "to": 0.3, "count": 4}) == [0, 0.1, 0.2, 0.3]
    assert errors({"from": 1e-4, "to": 1e-3, "count": 3, "log": True}) == [1e-4, 3.16228e-4, 1e-3]
    assert errors(np.array([0.25, 0.5])) == [0.25, 0.5]
    assert errors([0, 0.0, -0.0]) == [0]


def test_a_point_in_two_grids_gets_the_stricter_goal():
    grids = [{"shots": 100, "width": 0.1}, {"shots": 50, "width": 0.05}]
    (point,) = expand({"protocols": "thm2", "grid": grids}).points
    assert (point.goal.shots, point.goal.width) == (100, 0.05)


def test_a_protocol_file_is_keyed_by_its_content_alone(tmp_path):
    save_protocol(protocol("thm2"), tmp_path / "a.json")
    save_protocol(protocol("thm1"), tmp_path / "b.json")
    text = (tmp_path / "a.json").read_text().replace("\n", "\r\n")
    (tmp_path / "copy.json").write_bytes(text.encode("utf-16"))

    def key(name):
        (tmp_path / "run.toml").write_text(f'protocols = "{name}"')
        return expand(tmp_path / "run.toml").points[0].experiment.key

    assert key("a.json") == key("copy.json") == experiments(protocols=protocol("thm2"))[0].key
    assert key("a.json") != key("b.json")


def test_every_setting_changes_the_key():
    changes = {
        "protocol": "staged",
        "protocol_hash": "h0",
        "d": 4,
        "as_printed": True,
        "max_rank": 2,
        "hardware": True,
        "state": "stopper",
        "pair_fidelity": 1 - 1e-16,
        "gate_error": 0.1,
        "readout_error": 0.1,
        "noisy_preparation": False,
        "backend": "stopper",
        "latency": 600.0,
        "echo": False,
    }
    keys = {Experiment(**{"protocol": "thm6", name: value}).key for name, value in changes.items()}
    assert len(keys | {Experiment("thm6").key}) == len(changes) + 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no protocols"),
        ('protocol = "thm2"', "unknown key 'protocol'; did you mean 'protocols'"),
        ('[[grid]]\nprotocols = "thm2"\npair_fidelty = 1', "did you mean 'pair_fidelity'"),
        ('[[grids]]\nprotocols = "thm2"', "did you mean 'grid'"),
        ("grid = [1]", "must be a table"),
        ("grid = 1", "one or more tables"),
        ("[[grid]]\nversion = 1", "belongs at the top"),
        ("version = 2\nnew_key = 1", "version 2 .* upgrade"),
        ('protocols = "stagd"', "did you mean 'staged'"),
        ('protocols = "gone.json"', "cannot read .*gone.json"),
        ("protocols = []", "empty list"),
        ("protocols = [2]", "names in quotes"),
        ('protocols = ["thm2", "thm6"]\nd = 5', "thm2 is for d = 3 only; for d = 5 use thm6"),
        ('protocols = "thm2"\nd = [3, 5]', "for d = 3 only"),
        ('protocols = "thm6"\nd = [3, 33]', "limit of d = 32"),
        ('protocols = "thm6"\nd = 2', "d must be a whole number from 3"),
        ('protocols = "thm5"\nas_printed = true', "no separate printed form"),
        ('protocols = "thm5"\nmax_rank = 2', "not for thm5"),
        ('protocols = "thm2"\nstate = "stoper"', "did you mean 'stopper'"),
        ('protocols = "thm2"\nhardware = "false"', "without quotes"),
        ('protocols = "thm2"\nbackend = "device"\ngate_error = [0, 0.1]', "brings its own"),
        ('protocols = "thm2"\nshots = 0', "shots must be"),
        ('protocols = "thm2"\nshots = true', "shots must be"),
        ('protocols = "thm2"\nshots = inf', "shots must be"),
        ('protocols = "thm2"\nwidth = 0', "more than 0"),
        ('protocols = "thm2"\nseed = 20260101120000', "seed must be .* 4,294,967,295"),
        ('protocols = "thm2"\ngrid = [{seed = 1}, {seed = 2}]', "different seeds"),
        ('protocols = "thm2"\nlatency = [0, 600]', "latency applies to a device"),
        ('protocols = "thm2"\necho = false', "echo applies to a device"),
        ("latency = -1", "latency must be from 0"),
        ('latency = "600 ns"', "such as 600"),
        ("pair_fidelity = 95", "from 0 to 1"),
        ("pair_fidelity = nan", "from 0 to 1"),
        ("pair_fidelity = [0,9, 0,95]", "such as 0.05, not 9"),
        ("pair_fidelity = 0,95", "not valid TOML.*line 1"),
        ("gate_error = {from = 0, to = 1, cont = 3}", "did you mean 'count'"),
        ("gate_error = {from = 0, to = 1}", "needs 'count'"),
        ("gate_error = {from = 0, to = 1, count = 3, log = true}", "cannot reach 0"),
        ("gate_error = {from = 0.5, to = 0.5000001, count = 3}", "finer than"),
        (
            'protocols = "thm2"\ngate_error = {from = 0, to = 1, count = 1000}\n'
            "readout_error = {from = 0, to = 1, count = 1000}",
            "1,000,000 points; the limit is 100,000",
        ),
        pytest.param("d = " + "[" * 5000 + "]" * 5000, "nested too deeply", id="deep"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(InputError, match=f"run.toml.*{message}"):
        expand(tmp_path / "run.toml")


_KEYS = st.sampled_from(
    [
        "version",
        "grid",
        "protocols",
        "d",
        "as_printed",
        "max_rank",
        "hardware",
        "state",
        "backend",
        "gate_error",
        "shots",
        "width",
        "seed",
        "from",
        "to",
        "count",
        "log",
    ]
)
_VALUES = st.recursive(
    st.booleans() | st.integers(-1, 6) | st.floats() | st.text(max_size=4) | st.just("staged"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_KEYS, inner, max_size=3),
    max_leaves=5,
)


@given(st.dictionaries(_KEYS, _VALUES, max_size=2))
def test_any_table_gives_points_or_a_message(table):
    try:
        outcome = expand({"protocols": "staged", **table}).points
    except InputError as error:
        outcome = str(error)
    assert outcome
