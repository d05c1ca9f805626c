from pathlib import Path

import pytest
from matplotlib.figure import Figure

from locc_analysis import plot_results, sweep
from locc_circuits.model import ENTROPY_CAVEAT
from sweep_rig import Inline, made_up, write_rows


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.toml").write_text(
        'protocols = ["thm2", "thm3"]\nd = [3, 4]\nshots = 20\nencoding = "binary"'
    )
    (tmp_path / "typo.toml").write_text('protocols = "thm2"\nshot = 20')
    write_rows(tmp_path / "made.csv", [made_up(pair_fidelity=each) for each in (0.8, 0.9)])
    write_rows(tmp_path / "empty.csv", [])
    return tmp_path


def test_sweep_prints_its_points_and_then_resumes_with_nothing_to_do(locc, folder):
    first = locc("sweep", "run.toml", "-o", "out.csv", "--workers", 1)
    assert first.status == 0
    assert "left out: thm2 is for d = 3 only" in first.err
    row = ["thm2", "3", "1.00", "[0.83,", "1.00]", "2", "0"]
    assert row in [line.split() for line in first.out.splitlines()]
    assert ENTROPY_CAVEAT not in first.out
    written = (folder / "out.csv").read_bytes()

    points = locc("sweep", "run.toml", "-o", "out.csv", "--json").json["points"]
    found = [(p["experiment"]["protocol"], p["experiment"]["d"], p["successes"]) for p in points]
    assert found == [("thm2", 3, 20), ("thm3", 3, 20), ("thm3", 4, 20)]
    assert (folder / "out.csv").read_bytes() == written


@pytest.mark.parametrize(
    ("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("PNG", b"\x89P")]
)
def test_plot_writes_the_same_bytes_each_time(locc, folder, suffix, start):
    for name in "ab":
        assert locc("plot", "made.csv", "-o", f"{name}.{suffix}", "--only", "d=3").status == 0
    assert (folder / f"a.{suffix}").read_bytes() == (folder / f"b.{suffix}").read_bytes()
    assert (folder / f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep typo.toml -o out.csv", "unknown key 'shot'; did you mean 'shots'"),
        ("sweep gone.toml -o out.csv", "cannot read gone.toml"),
        ("sweep made.csv -o out.csv", "not valid TOML"),
        ("sweep run.toml -o run.toml", "not a sweep's results file"),
        ("sweep run.toml -o gone/out.csv", "there is no folder"),
        ("sweep run.toml -o .", "it is a folder"),
        ("sweep run.toml -o out.csv --workers 0", "workers must be"),
        ("plot empty.csv -o out.pdf", "nothing to show"),
        ("plot run.toml -o out.pdf", "not a sweep's results file"),
        ("plot made.csv -o made.csv", "holds a sweep's results"),
        ("plot made.csv -o out.txt", "must end in .pdf, .svg or .png, and a table's"),
        ("plot made.csv -o out.tex -y mean_ebits", "are for a picture"),
        ("plot made.csv -o out.pdf --bound 0.9", "LABEL=VALUE"),
        ("plot made.csv -o out.pdf --bound a=nan", "LABEL=VALUE"),
        ("run thm2 -o made.csv", "holds a sweep's results"),
        ("resources thm2 -o made.csv", "holds a sweep's results"),
        ("plot made.csv -o gone/out.pdf", "there is no folder"),
        ("plot made.csv -o out.pdf --only d", "SETTING=VALUE"),
        ("plot made.csv -o out.pdf --only d=three", "d is 'three'"),
        ("plot made.csv -o out.pdf --columns 3", "1 or 2"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(locc, folder, arguments, message):
    def contents():
        return {path: path.read_bytes() for path in folder.iterdir() if path.suffix != ".lock"}

    before, finished = contents(), locc(*arguments.split())
    assert (finished.status, finished.out, len(finished.err.splitlines())) == (2, "", 1)
    assert message in finished.err
    assert contents() == before


def test_a_cost_by_entropy_has_its_caveat_in_the_table_and_the_plot(locc):
    points = sweep({"protocols": "weak", "shots": 10}, "weak.csv", executor=Inline())
    assert points[0].mean_ebits == pytest.approx(2.185839)
    Path("weak.toml").write_text('protocols = "weak"\nshots = 10')
    assert ENTROPY_CAVEAT in locc("sweep", "weak.toml", "-o", "weak.csv").out
    assert "entropy" in plot_results("weak.csv", Figure().subplots(), y="mean_ebits").get_ylabel()
