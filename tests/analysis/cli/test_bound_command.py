import json

import pytest

from locc_circuits import load_set


def test_json(locc):
    fields = locc("bound", "bell", "--resource", "AB:0.8,0.2", "--json").json
    assert fields["upper_bound"] == pytest.approx(0.9, abs=1e-6)
    assert (fields["resources"], fields["trivial"]) == (["AB:0.8,0.2"], False)


def test_the_printed_figure_is_rounded_up(locc):
    assert "Upper bound on the success: 0.500001\n" in locc("bound", "bell").out


def test_a_trivial_bound_is_called_so_and_a_small_file_is_shown(locc, tmp_path):
    (tmp_path / "tiles.txt").write_text("\n".join(load_set("tiles").labels[:4]))
    finished = locc("bound", tmp_path / "tiles.txt", "--measurements", "ppt")
    assert "The upper bound is 1, which is trivial" in finished.out
    assert "  psi1: |0>(|0> - |1>)\n" in finished.err


def test_a_bad_resource(locc):
    finished = locc("bound", "bell", "--resource", "AB")
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)


def test_a_certificate_is_written_and_checked(locc, tmp_path):
    path = tmp_path / "proof.json"
    found = locc("bound", "tiles", "--certificate", path, "--json").json
    checked = locc("bound", "--check", path, "--json")
    assert (checked.status, checked.json["holds"], found["method"]) == (0, True, "any-depth")
    assert checked.json["upper_bound"] == pytest.approx(found["upper_bound"], abs=1e-12)

    path.write_text(json.dumps(json.loads(path.read_text()) | {"upper_bound": 0.99}))
    failed = locc("bound", "--check", path)
    assert failed.status == 1
    assert failed.out.startswith("The certificate does not hold: it claims 0.99, but proves only")


def test_what_a_number_covers_is_printed(locc):
    printed = locc("bound", "shifts", "--measurements", "one-way").out
    assert "in an order fixed beforehand" in printed
    assert "An order that depends on the outcomes is not covered." in printed
    excluding = locc("bound", "double_trine", "--task", "exclude", "--level", "2").out
    assert "does not cover exclusion" in excluding


def test_parties_are_grouped(locc):
    found = locc("bound", "ghz", "--parties", "A,BC", "--measurements", "ppt", "--json").json
    assert found["upper_bound"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give a SET"),
        (["bell", "--check", "proof.json"], "leave out SET"),
        (["--check", "proof.json", "--task", "exclude"], "leave out --task"),
        (["--check", "missing.json"], "cannot read"),
        (["halder", "--certificate", "no/such/proof.json"], "there is no folder"),
    ],
)
def test_bad_options_are_refused_before_the_work(locc, arguments, cause):
    finished = locc("bound", *arguments)
    assert (finished.status, finished.out) == (2, "")
    assert cause in finished.err
