import csv
import io
import shutil
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locc_analysis import read_results, resources, run
from locc_analysis.reporting.tables import resources_table, results_table
from locc_analysis.statistics import Estimates
from locc_circuits import InputError, protocol
from sweep_rig import made_up, write_rows

ODD_NAME = r"=50% of a_1 & $x$ | \end{tabular} <b>é"


@pytest.fixture(scope="module")
def sampled():
    return run(protocol("thm2"), shots=10, seed=1)


def with_counts(result, successes, shots):
    return replace(result, **vars(Estimates.of(successes, 0, {2.0: shots}, {0.0: shots})))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize(
    ("successes", "shots", "cells"),
    [
        (7, 10, ["0.70", "[0.34, 0.94]"]),
        (1452, 2000, ["0.726", "[0.705, 0.746]"]),
        (1999, 2000, ["0.9995", "[0.9972, 1.0000]"]),
        (726_000, 10**6, ["0.7260", "[0.7251, 0.7269]"]),
    ],
)
def test_digits_follow_the_interval(sampled, successes, shots, cells):
    assert results_table({"x": with_counts(sampled, successes, shots)}).rows[1] == [
        "x",
        *cells,
        "2",
    ]


@given(shots=st.integers(1, 10**9), share=st.floats(0, 1))
def test_a_rounded_interval_holds_the_true_one_and_no_error_is_rounded_away(sampled, shots, share):
    result = with_counts(sampled, round(share * shots), shots)
    (row,) = rows_of(results_table({"x": result}).to_csv())
    low, rate, high = (float(row[f"success_rate{end}"]) for end in ("_low", "", "_high"))
    exact_low, exact_high = result.success_interval
    assert low - 1e-12 <= exact_low <= exact_high <= high + 1e-12
    assert low <= rate <= high <= low + 1.25 * (exact_high - exact_low)
    assert (rate == 1) == (result.successes == shots)


def test_a_sweep_gives_a_row_for_each_point_and_a_column_for_what_varies(locc, tmp_path):
    rows = [made_up(n, d=5, pair_fidelity=f) for n in ("thm6", "staged") for f in (0.8, 0.9)]
    path = write_rows(tmp_path / "r.csv", rows)
    table = results_table(path, only={"protocol": "thm6"})
    assert table.rows[0][:3] == ["Protocol", "Pair fidelity", "Success rate"]
    assert [row[:2] for row in table.rows[1:]] == [["thm6", "0.8"], ["thm6", "0.9"]]
    assert table.caption == "Sampled on Qiskit Aer, with 400 shots for each row. Settings: d = 5."
    assert locc("plot", path, "-o", tmp_path / "t.csv").status == 0
    written = rows_of((tmp_path / "t.csv").read_text())
    for row, point in zip(written, read_results(path), strict=True):
        assert (row["protocol"], row["d"]) == (point.experiment.protocol, "5")
        assert float(row["success_rate"]) == pytest.approx(point.success_rate, abs=0.005)
        assert float(row["mean_ebits_low"]) <= point.mean_ebits <= float(row["mean_ebits_high"])


def test_run_tabulates_each_protocol_as_it_samples_it_alone(locc, tmp_path):
    options = ("--pair-fidelity", 0.8, "--shots", 100, "--json")
    both = locc("run", "thm2", "faces", *options, "-o", tmp_path / "t.csv").json["rows"]
    alone = locc("run", "faces", *options, "--seed", both[0]["seed"]).json
    assert both[1] | {"seconds": 0} == alone | {"seconds": 0}
    written = rows_of((tmp_path / "t.csv").read_text())
    assert [(row["protocol"], float(row["success_rate"])) for row in written] == [
        (row["protocol"], row["success_rate"]) for row in both
    ]


def test_resources_tabulates_each_protocol_where_it_exists(locc, tmp_path):
    finished = locc("resources", "thm2", "faces", "-d", "3-4", "-o", tmp_path / "t.csv")
    assert "thm2 is for d = 3 only" in finished.err
    written = rows_of((tmp_path / "t.csv").read_text())
    assert [(row["protocol"], row["set"]) for row in written] == [
        ("thm2", "U_3"),
        ("faces", "U_3"),
        ("faces", "U_4"),
    ]
    assert int(written[0]["two_qubit_gates"]) == resources(protocol("thm2")).two_qubit_gates


def test_a_name_stays_text_in_csv_and_markdown(sampled):
    table = results_table({ODD_NAME: sampled})
    assert rows_of(table.to_csv())[0]["protocol"] == f"'{ODD_NAME}"
    row = table.to_markdown().splitlines()[2]
    assert row.startswith(r"| =50% of a_1 \& \$x\$ \| \\end{tabular} \<b\>é | 1.00 |")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_with_its_caption_and_its_advice_on_width_holds(sampled, tmp_path, caplog):
    if subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True).returncode:
        pytest.skip("needs REVTeX")
    tables = {
        "narrow": results_table({"thm2": sampled}, note=ODD_NAME),
        "odd": results_table({ODD_NAME + ODD_NAME: sampled}),
        "counts": resources_table([protocol("thm2"), protocol("faces")]),
    }
    body = []
    for name, table in tables.items():
        table.save(tmp_path / f"{name}.tex")
        lines = (tmp_path / f"{name}.tex").read_text().splitlines()
        environment = lines[0].split()[3]
        assert (environment == "table") == (name == "narrow") == (f"{name}.tex" not in caplog.text)
        caption = [line[2:] for line in lines[1:] if line.startswith("% ")]
        body += [
            rf"\begin{{{environment}}}",
            *caption,
            rf"\input{{{name}}}",
            rf"\end{{{environment}}}",
        ]
    start = (
        r"\documentclass[aps,pra,twocolumn]{revtex4-2}\usepackage{amsmath,amssymb}\begin{document}x"
    )
    (tmp_path / "main.tex").write_text("\n".join([start, *body, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run thm2 --shots 10000000000 -o t.pdf", "must end in .tex, .csv or .md"),
        ("run thm2 --shots 10000000000 -o gone/t.tex", "no folder"),
        ("run thm2 thm66 --shots 10000000000", "did you mean 'thm6'"),
        ("run thm6 thm2 -d 5 --shots 10000000000", "d = 3 only"),
        ("run thm2 faces --as-printed", "no separate printed form"),
        ("resources thm6 -d 3-1000000000 -o c.pdf", "limit of d = 32"),
        ("resources thm6 -d 8-3", "a range such as 3-12"),
        ("resources thm6 -d 3-32 -o gone/c.pdf", "no folder"),
        ("resources thm6 -d 3-32 -o c.pdf --columns 3", "1 or 2"),
        ("resources thm6 -o c.pdf --hardware", "do not apply to a picture"),
    ],
)
def test_bad_input_is_refused_before_the_work(locc, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    finished = locc(*arguments.split())
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert cause in finished.err
    assert list(tmp_path.iterdir()) == []


def test_an_empty_table_is_refused():
    for make in (results_table, resources_table):
        with pytest.raises(InputError):
            make({})
