"""Each folder here was written by a release. Its files still open, and its programs still run."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import public_surface
from locc_analysis import analyse_experiment, read_results, sweep, verify
from locc_circuits import load_protocol, load_set, save_protocol

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))

# From dea3f8b on, an exported circuit carries its decoding table, and formats have a version 2.
WITH_TABLES = [release for release in RELEASES if (release / "experiment.json").exists()]


def stored(release, name):
    return json.loads((release / name).read_text())


def each(name, part=None):
    """A case for each entry of that file, in each release."""
    files = [(release, stored(release, name)) for release in RELEASES]
    return [
        pytest.param(release, entry, id=f"{release.name}-{entry if part else entry['file']}")
        for release, entries in files
        for entry in (entries[part] if part else entries)
    ]


@pytest.fixture
def in_a_copy(release, tmp_path, monkeypatch):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_old_calls_work(old, new):
    positional = [entry for entry in old if entry[1] != "KEYWORD_ONLY"]
    assert [name for name, *_ in new[: len(positional)]] == [name for name, *_ in positional]
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        new_kind, new_default = now.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert default in (None, new_default), name
    assert [name for name, (_, default) in now.items() if default is None] == []


@pytest.mark.parametrize(
    "new",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_a_breaking_signature_is_noticed(new):
    with pytest.raises(AssertionError):
        assert_old_calls_work([["a", "POSITIONAL_OR_KEYWORD", "1"]], new)


@pytest.mark.parametrize(("release", "name"), each("surface.json", "python"))
def test_python_names_take_the_same_calls(release, name):
    old, new = stored(release, "surface.json")["python"][name], public_surface.python_names()[name]
    assert_old_calls_work(old.get("parameters", []), new.get("parameters", []))
    for member, parameters in old.get("members", {}).items():
        assert_old_calls_work(parameters or [], new["members"][member] or [])


@pytest.mark.parametrize(("release", "command"), each("surface.json", "flags"))
def test_commands_keep_their_flags(release, command):
    old = stored(release, "surface.json")["flags"][command]
    assert set(old) <= set(public_surface.flags()[command])


@pytest.mark.usefixtures("in_a_copy")
@pytest.mark.parametrize(("release", "command"), each("surface.json", "json"))
def test_commands_keep_their_json_keys(release, command):
    old = stored(release, "surface.json")["json"][command]
    assert set(old) <= set(public_surface.json_keys(command))


@pytest.mark.usefixtures("in_a_copy")
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
class TestStoredFiles:
    def test_the_set_opens(self):
        states = load_set("set.json")
        assert (states.name, states.labels) == ("pinned", tuple("abcde"))
        assert np.allclose(states.vector("e"), np.kron([1, 1, 1], [1, 1j, 1]) / 3)

    def test_the_protocol_opens_whole_and_is_perfect(self):
        opened = load_protocol("protocol.json")
        assert opened.states == load_set("set.json")
        assert verify(opened).perfect
        save_protocol(opened, "again.json")
        assert Path("again.json").read_bytes() == Path("protocol.json").read_bytes()

    def test_the_sweep_resumes_under_its_old_keys(self):
        before = Path("results.csv").read_text().splitlines()
        assert [point.shots for point in read_results("results.csv")] == [20] * 4
        Path("run.toml").write_text(Path("run.toml").read_text().replace("= 20", "= 30"))
        sweep("run.toml", "results.csv", workers=1)
        assert [point.shots for point in read_results("results.csv")] == [30] * 4
        assert len(Path("results.csv").read_text().splitlines()) == len(before) + 4


@pytest.mark.usefixtures("in_a_copy")
@pytest.mark.parametrize("separator", [" ", ""], ids=["spaced", "joined"])
@pytest.mark.parametrize(("release", "circuit"), each("circuits.json"))
def test_counts_of_exported_circuits_decode(locc, release, circuit, separator):
    counts = stored(Path(), f"{circuit['file']}.counts.json")
    Path("counts.json").write_text(
        json.dumps({record.replace(" ", separator): shots for record, shots in counts.items()})
    )
    by_name = locc("decode", *circuit["arguments"], "counts.json", "--json")
    answers = [by_name]
    if release in WITH_TABLES:
        packed = Path(f"{circuit['file']}.qpy.gz").read_bytes()
        Path("circuit.qpy").write_bytes(gzip.decompress(packed))
        answers.append(locc("decode", "circuit.qpy", "counts.json", "--json"))
        if by_name.status == 2:  # only the file is promised, but a name must never mislead
            assert "exported" in by_name.err
            answers.remove(by_name)
    for answer in answers:
        assert answer.json["counts"] == {circuit["state"]: 30}
        assert answer.json["mean_ebits"] == pytest.approx(circuit["ebits"])


@pytest.mark.usefixtures("in_a_copy")
@pytest.mark.parametrize("release", WITH_TABLES, ids=lambda release: release.name)
class TestFilesOfVersion2:
    def test_the_entangled_set_opens(self):
        states = load_set("entangled_set.json")
        assert np.allclose(states.priors, [0.4, 0.3, 0.2, 0.1])
        assert np.allclose(states.vector("q"), np.array([1, 0, 0, -1j]) / np.sqrt(2))

    @pytest.mark.parametrize(
        ("name", "ebits"), [("entangled_protocol.json", 1), ("weak_protocol.json", 0.600876)]
    )
    def test_the_protocol_opens_whole_and_is_perfect(self, name, ebits):
        opened = load_protocol(name)
        result = verify(opened)
        assert result.perfect
        assert result.mean_ebits == pytest.approx(ebits, abs=1e-6)
        save_protocol(opened, "again.json")
        assert Path("again.json").read_bytes() == Path(name).read_bytes()

    def test_the_device_sweep_opens_and_loses_no_row_when_resumed(self):
        before = Path("device_results.csv").read_text().splitlines()
        points = read_results("device_results.csv")
        assert sorted((p.experiment.echo, p.experiment.latency, p.shots) for p in points) == [
            (False, 600, 20),
            (True, 600, 20),
        ]
        run_file = Path("device_run.toml")
        run_file.write_text(run_file.read_text().replace("= 20", "= 30"))
        sweep(run_file, "device_results.csv", workers=1)
        assert [point.shots for point in read_results("device_results.csv")] == [30] * 2
        kept = Path("device_results.csv").read_text().splitlines()[1 : len(before)]
        for old, new in zip(before[1:], kept, strict=True):
            assert set(old.split(",")[1:]) <= set(new.split(","))

    def test_counts_from_a_device_decode_through_the_exported_file(self, locc):
        decoded = locc("decode", "device.qpy", "device.counts.json", "--json").json
        assert decoded["counts"] == stored(Path(), "device.json")["decoded"]

    @pytest.mark.parametrize("stem", ["thm2", "thm2_flat"])
    def test_counts_decode_through_openqasm(self, locc, stem):
        decoded = locc("decode", f"{stem}.qasm", f"{stem}.counts.json", "--json").json
        assert decoded["counts"] == {"A1_k0_i1_j0": 30}

    def test_the_experiment_gives_the_same_figures(self):
        result = analyse_experiment("experiment.json", "experiment.counts.json")
        for name, value in stored(Path(), "device.json")["experiment"].items():
            assert getattr(result, name) == pytest.approx(value), name
