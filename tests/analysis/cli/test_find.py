from pathlib import Path

import pytest

from locc_circuits.model import ENTROPY_CAVEAT


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_command_takes_a_found_file(locc):
    found = locc("find", "tiles", "-o", "p.json", "--json").json
    assert (found["mean_ebits"], found["supplied_ebits"]) == pytest.approx((1, 1))
    assert locc("verify", "p.json", "--json").json["mean_ebits"] == found["mean_ebits"]
    assert locc("run", "p.json", "--shots", 40, "--json").json["successes"] == 40
    assert locc("resources", "p.json", "--json").json["rows"][0]["supplied_ebits"] == 1
    assert locc("export", "p.json", "-o", "p.qasm").status == 0
    Path("run.toml").write_text('protocols = "p.json"\nshots = 20')
    assert locc("sweep", "run.toml", "-o", "r.csv", "--workers", 1).status == 0


def test_without_a_file_the_steps_are_printed(locc):
    out = locc("find", "tiles").out
    assert "share an EPR pair" in out
    assert "it is optimal among maximally entangled pairs" in out


def test_a_partly_entangled_pair_comes_with_its_caveat_and_no_claim(locc):
    for output in ([], ["-o", "p.json"]):
        out = locc("find", "tiles", "--partial", *output).out
        assert " ".join(out.split()).count(ENTROPY_CAVEAT) == 1
        assert "not a proved optimum" in out


def test_ghz_states_are_counted_apart_and_are_not_free(locc):
    found = locc("find", "shifts", "--ghz", "--json").json
    assert (found["mean_ebits"], found["mean_ghz"]) == pytest.approx((0, 1))
    assert (found["needs_no_entanglement"], found["meets_lower_bound"]) == (False, True)


def test_a_small_set_from_a_file_is_shown_as_read(locc):
    Path("set.txt").write_text("|0>|0+1>\n|1>|0>")
    assert "|0>(|0> + |1>)" in locc("find", "set.txt", "--json").err


def test_the_sets_own_file_is_never_overwritten(locc):
    Path("set.txt").write_text("|0>|0>\n|1>|0>")
    finished = locc("find", "set.txt", "-o", "./set.txt")
    assert (finished.status, Path("set.txt").read_text()) == (2, "|0>|0>\n|1>|0>")


def test_show_saves_a_built_in_protocol_that_verifies(locc):
    assert locc("show", "thm6", "-d", 5, "--as-printed", "-o", "p.json").status == 0
    assert locc("verify", "p.json").status == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show thm2 -o steps.pdf", "must end in .txt, .tex or .json"),
        ("show thm2 --latex -o steps.txt", "need a .tex file"),
        ("show missing.json", "missing.json"),
        ("find tiles -o nowhere/p.json", "nowhere"),
        ("find tiels", "tiles"),
    ],
)
def test_bad_input_gets_one_message(locc, arguments, message):
    finished = locc(*arguments.split())
    assert (finished.status, finished.err.count("\n")) == (2, 1)
    assert message in finished.err
