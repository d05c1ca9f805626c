import csv
from math import log2

import pytest

from locc_analysis.reporting.paper import QUICK, Case, reproduction
from locc_circuits.model import ENTROPY_CAVEAT


@pytest.fixture
def few_samples(monkeypatch):
    small = {case: 0 for case in QUICK if case.d <= 6}
    shots = {Case("unassisted", 3): 60, Case("staged", 5): 4}
    monkeypatch.setattr(reproduction, "QUICK", small | shots)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.usefixtures("few_samples")
def test_the_report_its_tables_and_its_figures(locc, tmp_path):
    folder = tmp_path / "new" / "report"
    done = locc("reproduce", "-o", folder, "--quick", "--json")
    assert done.status == 0
    assert sorted(done.json["files"]) == sorted(map(str, folder.iterdir()))
    assert (folder / "cost.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "cost.pdf").read_bytes().startswith(b"%PDF")

    report = (folder / "report.md").read_text()
    assert "Orthogonality is first lost at Bob's M2, outcome M22^1" in report
    assert ENTROPY_CAVEAT in report
    assert "| 5 | 0.201362 | 1.007 | 2.334 | 3.170 | 4.644 |" in report
    for finding, row in zip(done.json["findings"], rows(folder / "claims.csv"), strict=True):
        assert row == finding | {"format_version": "1"}
        assert f"| {finding['sampled']} | {finding['verdict']} |" in report

    values = {
        (row["protocol"], row["as_printed"], row["d"], row["source"]): row
        for row in rows(folder / "values.csv")
    }
    assert values["staged", "False", "5", "sampled"]["shots"] == "4"
    for key, column, value in [
        (("staged", "False", "5", "exact"), "mean_ebits", 2.334239),
        (("staged", "False", "5", "sampled"), "success", 1),
        (("weak", "False", "5", "exact"), "mean_ebits", 3.023222),
        (("thm4", "True", "5", "exact"), "subset_rate", 43 / 48),
        (("thm5", "True", "5", "formula"), "mean_ebits", log2(5) + 128 / 109),
        (("thm6", "False", "64", "formula"), "mean_ebits", 10),
    ]:
        assert float(values[key][column]) == pytest.approx(value)

    # A second run gives the same bytes, and leaves other files alone.
    (folder / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert "confirmed after repair" in locc("reproduce", "-o", folder, "--quick").out
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("target", "seed", "message"),
    [
        ("file", 0, "it is not a folder"),
        ("file/below", 0, "cannot make the folder"),
        ("taken", 0, "cost.png: it is a folder"),
        ("fresh", -1, "seed"),
    ],
)
def test_bad_input_is_refused_before_any_work(locc, tmp_path, monkeypatch, target, seed, message):
    monkeypatch.setattr(reproduction, "gather_evidence", lambda *_: pytest.fail("work began"))
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "cost.png").mkdir(parents=True)
    done = locc("reproduce", "-o", tmp_path / target, "--seed", seed)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert not (tmp_path / "fresh").exists()
