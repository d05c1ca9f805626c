"""Counts decode from the exported file alone, and never as those of another circuit."""

import json
from collections import Counter
from itertools import permutations
from pathlib import Path

import pytest
from qiskit import qpy

from aer_checks import counts_of, is_plausible
from locc_analysis import verify
from locc_circuits import InputError, compile_protocol, locality_violations, protocol, save_protocol
from locc_circuits.compiler import ENCODINGS, Decoder, load_decoder
from random_protocols import task_protocol

RELEASE = Path(__file__).parents[2] / "release" / "45541ba"
RELEASED = json.loads((RELEASE / "circuits.json").read_text())
both_forms = pytest.mark.parametrize("hardware", [False, True], ids=["standard", "hardware"])


def joined(counts):
    return {record.replace(" ", ""): shots for record, shots in counts.items()}


def released_counts(name):
    return json.loads((RELEASE / f"{name}.counts.json").read_text())


@pytest.fixture
def exported(tmp_path):
    compile_protocol(protocol("thm2")).export(tmp_path / "thm2.qasm")
    return tmp_path / "thm2.qasm"


@both_forms
@pytest.mark.parametrize("suffix", ["qpy", "qasm"])
def test_the_file_alone_decodes(locc, tmp_path, suffix, hardware):
    file, label = tmp_path / f"c.{suffix}", "B2_k1_i1_j0"
    compiled = compile_protocol(protocol("staged", 5), hardware=hardware)
    compiled.export(file)
    counts = counts_of(compiled.circuit(label), 4)
    for written in (counts, joined(counts)):
        (tmp_path / "counts.json").write_text(json.dumps(written))
        decoded = locc("decode", file, tmp_path / "counts.json", "--json").json
        assert (decoded["counts"], decoded["mean_ebits"]) == ({label: 4}, 4)


def test_a_table_written_by_hand_decodes():
    name = {"kind": "name", "readings": [{"bits": [2, 1], "outcomes": [0, 1, 2, None]}]}
    rules = [
        {"kind": "branch", "bits": [0], "arms": {"1": [{**name, "names": {}, "otherwise": "hit"}]}},
        {"kind": "share", "parties": ["A", "B"], "rank": 4},
        {**name, "names": {"1": "one", "2": "two"}, "otherwise": None},
    ]
    table = {"version": 2, "registers": [{"name": "c", "size": 3}], "rules": rules}
    decoder = Decoder.from_json(table)
    assert decoder.verdicts({"001": 1, "100": 2, "010": 3, "000": 4, "110": 5}) == {
        ("hit", 0, 0): 1,
        ("one", 2, 0): 2,
        ("two", 2, 0): 3,
        ("invalid", 2, 0): 9,
    }


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("// locc-circuits", "// ", "no decoding table"),
        ('"version":2', '"version":4', "upgrade"),
        ('"rules":[', '"rules":', "last line is damaged"),
        ('"kind":"branch"', '"kind":"jump"', "damaged at rules"),
        ('"bits":[0]', '"bits":[99]', "reads a bit"),
        ('"outcomes":[', '"outcomes":[0,', "lacks the outcomes"),
        ('"rank":2', '"rank":1', "2 or more"),
        ("bit[1] r1_M1;", "bit[1] r1_M1;\nbit[1] mine;", "registers have changed"),
    ],
)
def test_a_damaged_file_is_refused(exported, old, new, cause):
    assert old in exported.read_text()
    exported.write_text(exported.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_decoder(exported)


@pytest.mark.parametrize("kept", [0, 0.01, 0.5])
def test_a_truncated_qpy_file_is_refused(tmp_path, kept):
    whole = (RELEASE / "thm2.qpy").read_bytes()
    (tmp_path / "cut.qpy").write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match="cannot read"):
        load_decoder(tmp_path / "cut.qpy")


def test_options_of_a_device_need_a_backend(locc, tmp_path):
    refused = locc("export", "thm2", "--no-echo", "-o", tmp_path / "c.qpy")
    assert (refused.status, "--backend" in refused.err, list(tmp_path.iterdir())) == (2, True, [])


def test_options_of_export_are_refused_with_a_file(locc, exported):
    refused = locc("decode", exported, RELEASE / "thm2.counts.json", "--hardware")
    assert (refused.status, "leave out" in refused.err) == (2, True)


@pytest.mark.parametrize(
    "circuit",
    [each for each in RELEASED if each["file"].startswith(("thm2", "thm1", "thm3"))],
    ids=lambda circuit: circuit["file"],
)
def test_joined_counts_of_the_other_form_are_refused(circuit):
    name, *hardware = circuit["arguments"]
    with pytest.raises(InputError, match="--hardware"):
        compile_protocol(protocol(name), hardware=not hardware).decode(
            joined(released_counts(circuit["file"]))
        )


def test_counts_that_fit_both_forms_get_a_warning(caplog):
    compiled = compile_protocol(protocol("thm2"))
    assert compiled.decode({"000011 0 0 0 0 00001": 1}) == {"A1_k0_i0_j1": 1}
    assert not caplog.text
    # Joined, the last bit is a first test that hit, or else the correction of a copy.
    assert compiled.decode({"000011000000001": 1}) == {"A1_k0_i0_j1": 1}
    assert "also fit the hardware form" in caplog.text


def test_noisy_joined_counts_of_the_right_form_are_not_refused():
    counts = Counter(joined(released_counts("thm2_flat")))
    for record in list(counts)[:15]:
        for bit in range(len(record)):
            counts[record[:bit] + "10"[int(record[bit])] + record[bit + 1 :]] += 1
    decoded = compile_protocol(protocol("thm2"), hardware=True).decode(counts)
    assert sum(decoded.values()) == counts.total()


@pytest.mark.parametrize("name", ["thm2", "thm2_flat"])
def test_a_released_qpy_file_of_a_built_in_protocol_decodes(name, caplog):
    (state,) = (each["state"] for each in RELEASED if each["file"] == name)
    assert load_decoder(RELEASE / f"{name}.qpy").decode(joined(released_counts(name))) == {
        state: 30
    }
    assert "thm2 at d = 3" in caplog.text


def test_other_released_files_do_not_say_enough(tmp_path):
    with (RELEASE / "thm2.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    circuit.name = "mine"
    with (tmp_path / "mine.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    for path in (tmp_path / "mine.qpy", RELEASE / "thm2.qasm"):
        with pytest.raises(InputError, match="locc decode PROTOCOL"):
            load_decoder(path)


def test_counts_of_another_form_or_encoding_are_refused_even_when_joined():
    options = [{"hardware": h, "encoding": e} for h in (False, True) for e in ENCODINGS]
    every = [compile_protocol(protocol("thm2"), **each) for each in options]
    for source, other in permutations(every, 2):
        with pytest.raises(InputError, match="exported file"):
            other.decode({"0" * sum(size for _, size in source.decoder.registers): 1})


def test_a_device_export_to_openqasm_is_refused_before_the_backend_is_looked_up(locc, tmp_path):
    refused = locc("export", "thm2", "--backend", "no_such_device", "-o", tmp_path / "c.qasm")
    assert (refused.status, ".qpy" in refused.err) == (2, True)


def test_trained_answers_are_kept_in_version_3():
    decoder = compile_protocol(protocol("thm2")).decoder
    trained = decoder.with_answers({decoder.leaf(0): "mine"})
    assert (decoder.to_json()["version"], trained.to_json()["version"]) == (2, 3)
    assert Decoder.from_json(trained.to_json()).verdict(0).label == "mine"
    assert decoder.verdict(0).label != "mine"


@pytest.mark.parametrize(("seed", "suffix"), [(0, "qpy"), (2, "qasm"), (7, "qpy")])
def test_a_mixed_state_is_exported_with_its_task(locc, tmp_path, seed, suffix):
    chosen, file = task_protocol(seed), tmp_path / f"c.{suffix}"
    label = max(chosen.states.labels, key=lambda each: len(chosen.states.rows_of(each)))
    save_protocol(chosen, tmp_path / "p.json")
    assert locc("export", tmp_path / "p.json", "--state", label, "-o", file).status == 0
    decoder = load_decoder(file)
    assert (decoder.task, decoder.to_json()["version"]) == (chosen.task, 3 if seed else 2)

    circuit = compile_protocol(chosen).circuit(label)
    assert (circuit.qregs[-1].name, locality_violations(circuit)) == ("referee", [])
    named, exact = decoder.decode(counts_of(circuit, 200)), verify(chosen).confusion
    for answer in {*named, *chosen.rewards.answers}:
        assert is_plausible(named.get(answer, 0), 200, exact.get((label, answer), 0))
