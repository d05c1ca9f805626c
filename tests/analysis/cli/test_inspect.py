import json
import re

import numpy as np
import pytest

from locc_circuits import load_protocol, load_set, parse_set
from locc_circuits.states.orthogonality import find_offending_pair

KEYS = ["dims", "size", "orthogonal", "upb", "locally_irreducible", "strongly_nonlocal"]

INSPECT = ("inspect", "--error-budget", 0)


def written(tmp_path, text, name="set.txt"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["upb", "-d", 5], [[5, 5, 5], 109, True, True, True, True]),
        (["domino"], [[3, 3], 9, True, False, True, None]),
        (["shifts"], [[2, 2, 2], 4, True, True, True, False]),
        (["upb", "--budget", 1e-12], [[3, 3, 3], 19, True, None, None, None]),
    ],
)
def test_json(locc, arguments, expected):
    finished = locc(*INSPECT, *arguments, "--json")
    assert (finished.status, finished.err) == (0, "")
    assert [finished.json[key] for key in KEYS] == expected


def test_the_text_gives_the_bound_and_why_an_answer_is_open(locc):
    assert "In every run it must cross A|BC, B|AC, C|AB." in locc(*INSPECT, "halder").out
    assert re.search("Strongly nonlocal: +does not apply", locc(*INSPECT, "tiles").out)
    assert re.search("UPB: +undecided .*time limit", locc(*INSPECT, "upb", "--budget", 1e-12).out)


def test_the_states_are_listed_for_a_small_file_or_on_request(locc, tmp_path):
    path = written(tmp_path, "a: |0>|0-1>\nb: |1>|1>")
    assert "  a: |0>(|0> - |1>)\n  b: |1>|1>\n" in locc(*INSPECT, path).out
    assert "stopper: " not in locc(*INSPECT, "tiles").out
    assert "stopper: " in locc(*INSPECT, "tiles", "--states").out
    listed = locc(*INSPECT, "tiles", "--states", "--json").json["states"]
    np.testing.assert_allclose(
        parse_set("\n".join(listed)).amplitudes, load_set("tiles").amplitudes, atol=1e-12
    )


def test_an_entangled_set(locc):
    text = locc(*INSPECT, "bell").out
    assert re.search(r"Entangled states: +4 \(Phi\+, ", text)
    assert re.search("UPB: +does not apply", text)
    fields = locc(*INSPECT, "bell", "--json").json
    assert (len(fields["entangled"]), fields["upb"], fields["genuinely_nonlocal"]) == (
        4,
        None,
        True,
    )


def test_a_layout_can_be_stated(locc, tmp_path):
    np.save(path := tmp_path / "domino.npy", load_set("domino").amplitudes.T)
    assert locc(*INSPECT, path).status == 2
    assert locc(*INSPECT, path, "--layout", "columns", "--json").json["entangled"] == []


def test_the_protocol_that_is_a_witness_can_be_saved(locc, tmp_path):
    assert locc(*INSPECT, "shifts", "-o", tmp_path / "a.json").status == 0
    assert load_protocol(tmp_path / "a.json").states.dims == (2, 4)
    assert "found no protocol" in locc(*INSPECT, "tiles", "-o", tmp_path / "b.json").err
    assert not (tmp_path / "b.json").exists()


def test_the_extension_can_be_pasted_into_the_set(locc, tmp_path):
    text = "|0+i1>(|0> + √2|1>)\n(|0> + 2|1>)(√2|0> - |1>)\n|0-i1>(|0> + √2|1>)\n"
    path = written(tmp_path, text)
    extension = re.search("Extension: (.*)", locc(*INSPECT, path).out)[1]
    extended = parse_set(text + extension)
    assert (len(extended), find_offending_pair(extended)) == (4, None)
    factors = np.array(locc(*INSPECT, path, "--json").json["extension"]) @ [1, 1j]
    np.testing.assert_allclose(np.kron(*factors), extended.vector("psi4"), atol=1e-10)


def test_the_measurement_is_shown(locc, tmp_path):
    path = written(tmp_path, "[b]a[/b]: |0>|0>\nb: |1>|+>")
    assert (
        "with E = |0><0|\n  E rules out 1: b\n  1 - E rules out 1: [b]a[/b]\n"
        in locc(*INSPECT, path).out
    )
    assert locc(*INSPECT, path, "--json").json["groups"]["A"]["elimination"] == {
        "parties": "A",
        "element": [[[1, 0], [0, 0]], [[0, 0], [0, 0]]],
        "ruled_out": [["b"], ["[b]a[/b]"]],
    }


def test_a_set_that_is_not_orthogonal_is_reported(locc, tmp_path):
    path = written(tmp_path, "a: |0>|0>\nb: |0>|+>")
    finished = locc(*INSPECT, path, "--tolerance", 0.01)
    assert finished.status == 0
    assert "states 'a' and 'b' have overlap 0.707" in finished.out
    assert "no exactly orthogonal set" in finished.err
    assert locc(*INSPECT, path, "--json").json["overlap"]["states"] == ["a", "b"]


def test_rounded_amplitudes(locc, tmp_path):
    factors = np.stack(load_set("pyramid").factors, axis=1).real.round(3)
    document = {"states": [{"factors": state} for state in factors.tolist()]}
    path = written(tmp_path, json.dumps(document), "set.json")
    tolerance = re.search(r"look rounded.*--tolerance ([0-9.]+)", locc(*INSPECT, path).out)[1]
    finished = locc(*INSPECT, path, "--tolerance", tolerance, "--json")
    assert [finished.json[key] for key in KEYS] == [[3, 3], 5, True, True, True, None]
    assert "Moved the factors" in finished.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["dominoes"], "did you mean 'domino'"),
        (["upb", "-d", 2], "at least 3"),
        (["tiles", "--budget", 0], "budget must be"),
        (["tiles", "--tolerance", 1], "tolerance"),
    ],
)
def test_bad_input(locc, arguments, cause):
    finished = locc(*INSPECT, *arguments)
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert cause in finished.err
