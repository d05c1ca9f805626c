import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_analysis import verify
from locc_circuits import (
    InputError,
    list_protocols,
    load_protocol,
    load_set,
    protocol,
    save_protocol,
)
from locc_circuits.model import Group, walk
from random_protocols import random_protocol, task_protocol

VERSION_1 = Path(__file__).parent / "samples" / "protocol_v1.json"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "protocol.json"


def edited(path, change):
    document = json.loads(VERSION_1.read_text(encoding="utf-8"))
    change(document)
    path.write_text(json.dumps(document))
    return path


def test_a_file_of_version_1_opens_whole():
    loaded = load_protocol(VERSION_1)
    kinds = {type(step).__name__ for step in walk(loaded.steps)}
    assert len(kinds) == 8
    assert any(isinstance(step, Group) for step in loaded.steps)
    assert (loaded.claim.source, loaded.states.labels[2]) == ("formula", "1+i")
    result = verify(loaded)
    assert (result.perfect, result.mean_ebits) == (True, 1)


@pytest.mark.parametrize("info", list_protocols(), ids=lambda info: info.name)
def test_a_built_in_protocol_comes_back_equal(path, info):
    saved = protocol(info.name, 3 if info.special_case_of else 5)
    save_protocol(saved, path)
    loaded = load_protocol(path)
    assert (loaded, loaded.claim) == (saved, saved.claim)


@pytest.mark.parametrize("seed", range(15))
def test_a_random_protocol_comes_back_equal(path, seed):
    saved = random_protocol(seed)
    save_protocol(saved, path)
    assert load_protocol(path) == saved


@pytest.mark.parametrize("seed", range(12))
def test_only_a_task_or_a_mixed_state_needs_version_3(path, seed):
    saved = task_protocol(seed)
    save_protocol(saved, path)
    assert load_protocol(path) == saved
    assert load_set(path) == saved.states
    is_plain = saved.task == "identify" and not saved.states.is_mixed
    assert json.loads(path.read_text())["version"] == (2 if is_plain else 3)


def test_a_file_of_version_3_opens_whole():
    loaded = load_protocol(VERSION_1.with_name("protocol_v3.json"))
    assert (loaded.task, loaded.states.labels) == ("unambiguous", ("symmetric", "antisymmetric"))
    assert verify(loaded).success_probability == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(task="guess"), "task: should be 'identify'"),
        (lambda d: d.pop("task"), "only the task 'unambiguous'"),
        (lambda d: d["set"]["states"][0]["mixture"][0].update(weight=-1), "must be positive"),
        (lambda d: d["set"]["states"][1].pop("mixture"), 'needs only a "mixture"'),
    ],
)
def test_a_damaged_file_of_version_3_is_refused(path, change, message):
    document = json.loads(VERSION_1.with_name("protocol_v3.json").read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        load_protocol(path)


def test_a_gzipped_file_holds_the_same_text(path):
    packed = path.with_suffix(".json.gz")
    for each in (path, packed):
        save_protocol(protocol("thm2"), each)
    assert gzip.decompress(packed.read_bytes()) == path.read_bytes()
    assert load_protocol(packed) == protocol("thm2")
    assert load_set(packed) == load_set("upb")


def test_saving_a_name_says_how_to_get_the_protocol(path):
    with pytest.raises(InputError, match="needs a protocol, not 'thm2'; get one from protocol"):
        save_protocol("thm2", path)


def test_a_gzipped_file_is_limited_by_its_unpacked_size(path):
    path.write_bytes(gzip.compress(b" " * 2**20) * 129)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        load_protocol(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_windows_reads_the_same(path, encoding):
    path.write_text(VERSION_1.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert load_protocol(path) == load_protocol(VERSION_1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=4), "version 4 .* upgrade"),
        (lambda d: d.pop("format"), "not a protocol file"),
        (lambda d: d.update(stepz=d.pop("steps")), "'stepz' a misspelling"),
        (lambda d: d["steps"].pop(), "not complete"),
        (lambda d: d["steps"][0].update(on=["a", "bb"]), "unknown register"),
        (lambda d: d["registers"][0].update(dim=10**9), r"registers\[0\].dim"),
        (lambda d: d["set"]["states"][0].update(factors=[0, 99]), "position"),
        (lambda d: [r.update(owner="AB"[r["owner"] == "A"]) for r in d["registers"]], "Alice|Bob"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(path, change, message):
    with pytest.raises(InputError, match=message):
        load_protocol(edited(path, change))


def places(value):
    children = value.items() if isinstance(value, dict) else enumerate(value)
    for key, child in children:
        yield value, key
        if isinstance(child, dict | list):
            yield from places(child)


@settings(max_examples=100)
@given(
    st.integers(0, 10**6), st.sampled_from([None, -1, 0, 1, 3, 1e300, "", "A", "b", [], {}, [[]]])
)
def test_any_one_changed_value_gives_a_valid_protocol_or_a_message(tmp_path, position, value):
    def change(document):
        everywhere = list(places(document))
        holder, key = everywhere[position % len(everywhere)]
        holder[key] = value

    try:
        loaded = load_protocol(edited(tmp_path / "p.json", change))
    except InputError as error:
        message = str(error)
    else:
        assert -1e-9 <= verify(loaded).success_probability <= 1 + 1e-9
        return
    assert "p.json" in message
    assert "\n" not in message
