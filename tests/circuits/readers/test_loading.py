import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_circuits import InputError, load_set

SAMPLE = Path(__file__).parent / "samples" / "set_v1.json"
TEXT = "name: sample\nreal: |0⟩ ⊗ (3|0⟩ − 4|1⟩)\n\ncomplex: |1⟩(|0⟩ + i|2⟩)  # second\n"


def assert_is_the_sample(states):
    assert (states.name, states.labels, states.dims) == ("sample", ("real", "complex"), (2, 3))
    np.testing.assert_allclose(states.vector("real"), [0.6, -0.8, 0, 0, 0, 0])
    np.testing.assert_allclose(states.vector("complex") * np.sqrt(2), [0, 0, 0, 1, 0, 1j])


def changed(tmp_path, **fields):
    path = tmp_path / "sample.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | fields))
    return path


def test_the_stored_sample_of_version_1():
    assert_is_the_sample(load_set(SAMPLE))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    for name, text in (("a.json", SAMPLE.read_text()), ("a.TXT", TEXT)):
        (tmp_path / name).write_text(text, encoding=encoding, newline=newline)
        assert_is_the_sample(load_set(tmp_path / name))


@pytest.mark.parametrize(
    "fields", [{"dims": [2.0, 3.0]}, {"name": None}, {"name": " sample\n"}, {"source": "a paper"}]
)
def test_harmless_differences(tmp_path, fields):
    assert_is_the_sample(load_set(changed(tmp_path, **fields)))


def one(*factors):
    return {"states": [{"label": "x", "factors": list(factors)}]}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 4}, "version 4 .* upgrade"),
        ({"name": "\x1b[31m"}, "unprintable character"),
        ({"dims": [2, 2.5]}, "positive whole numbers"),
        ({"dims": [2, 0]}, "positive whole numbers"),
        ({"dims": [2, 10**9]}, "limit of 128"),
        ({"dims": [6]}, "2 to 26 parties"),
        ({"states": []}, "no states"),
        ({"states": [{"factor": []}]}, "is 'factor' a misspelling"),
        (one([1, 0], [1, 0]), "'x': party B's factor has length 2, but the dimension is 3"),
        (one([1, 0]), "'x': 2 parties need 2 factors"),
        (one([0, 0], [1, 0, 0]), "'x': party A's factor is zero"),
        (one([1, float("nan")], [1, 0, 0]), "'x': party A's factor has NaN"),
        (one([1, 10**400], [1, 0, 0]), "too large"),
        (one([1, "1/2"], [1, 0, 0]), "holds '1/2'"),
        (one([1, True], [1, 0, 0]), "holds True"),
        ({"states": one([1, 0], [1, 0, 0])["states"] * 2}, "duplicate label 'x'"),
        ({"states": one([1, 0], [1, 0, 0])["states"] * 5001}, "limit of 5000"),
    ],
)
def test_faults_in_json_are_named(tmp_path, fields, cause):
    with pytest.raises(InputError, match=f"sample.json: .*{cause}"):
        load_set(changed(tmp_path, **fields))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.floats() | st.text(max_size=2),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["label", "factors"]), inner)
    ),
)


@settings(max_examples=50)
@given(key=st.sampled_from(["version", "name", "dims", "states"]), value=JSON)
def test_any_json_gives_a_set_or_a_clear_error(tmp_path, key, value):
    try:
        outcome = load_set(changed(tmp_path, **{key: value})).dims
    except InputError as error:
        outcome = str(error)
    assert outcome == (2, 3) or "sample.json: " in outcome


@pytest.mark.parametrize(
    ("text", "cause"),
    [("|0>|0>\n|0>|1", r"a\.txt, line 2: .*not closed"), ('{"dims": []}', "looks like JSON")],
)
def test_faults_in_text_name_the_file(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_set(tmp_path / "a.txt")


def test_a_size_check_sees_the_parties_of_a_text(tmp_path):
    seen = []
    (tmp_path / "a.txt").write_text("|0>|1>|2>\n|1>|0>|0>")
    load_set(tmp_path / "a.txt", parties="AC,B", check_size=lambda *size: seen.append(size))
    assert len(seen) > 1  # the reader calls it too, before it builds the set
    assert seen[-1] == (2, [6, 2])


def test_a_file_of_entangled_states_is_announced(tmp_path, caplog):
    states = [{"label": "x", "amplitudes": [1, 0, 0, 1]}, {"factors": [[1, 0], [0, 1]]}]
    load_set(changed(tmp_path, version=2, dims=[2, 2], states=states))
    load_set("bell")
    load_set(SAMPLE)
    assert caplog.messages == ["Entangled states in sample: 1 of 2 (x)."]


@pytest.mark.parametrize(
    ("source", "d", "cause"),
    [
        ("tils", None, "did you mean 'tiles'"),
        ("missing.json", None, "cannot read missing.json"),
        (SAMPLE, 3, "-d does not apply"),
        ("tiles", 4, "tiles lies in 3 x 3"),
        ("gentiles1", 5, "even d"),
        ("gentiles2_4x3", None, "3 <= m <= n"),
        ("gentiles1", 10**6, "limit of 128"),
        ("upb", 2, "at least 3"),
        ("upb", 18, "limit of 5000"),
    ],
)
def test_bad_sources(source, d, cause):
    with pytest.raises(InputError, match=cause):
        load_set(source, d=d)


def test_parties_settle_what_the_prose_of_a_file_says_about_holders(tmp_path):
    path = tmp_path / "shared.txt"
    path.write_text("Alice and Bob share $|1,0,1,1>$.")
    with pytest.raises(InputError, match="parties"):
        load_set(path)
    states = load_set(path, parties="AC,BD")
    assert states.dims == (4, 4)
    assert np.flatnonzero(states.amplitudes).tolist() == [3 * 4 + 1]
