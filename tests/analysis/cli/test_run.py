"""`locc list`, `run`, `export` and `decode`."""

import json
import os
import subprocess
import sys

import pytest
from qiskit import qpy

from aer_checks import counts_after_transpiling
from locc_analysis import find
from locc_circuits import load_set, save_protocol

RUN_KEYS = {
    *("shots", "successes", "success_rate", "success_interval", "mean_ebits"),
    *("mean_ebits_interval", "supplied_ebits", "mean_ghz", "qubits", "seconds"),
}


def test_list_names_every_protocol(locc):
    listed = locc("list").out.split()
    assert {*(f"thm{n}" for n in range(1, 7)), "staged", "teleport", "unassisted"} <= set(listed)


def test_run_prints_one_json_object(locc):
    report = locc("run", "thm2", "--shots", 100, "--seed", 1, "--json").json
    assert set(report) >= RUN_KEYS
    assert report["set"] == report["states"] == "U_3"
    assert (report["successes"], report["mean_ebits"], report["qubits"]) == (100, 2, 11)
    assert report["success_interval"] == pytest.approx([0.025 ** (1 / 100), 1])


def test_run_reports_beside_the_papers_value_and_by_subset(locc):
    out = locc("run", "thm3", "--encoding", "binary", "--shots", 300, "--seed", 1).out
    rows = {line.split("  ")[0]: line.split() for line in out.splitlines()}
    assert "sampled on Aer" in out
    assert "19 of 19 states were prepared, and 19 were named correctly" in out
    assert rows["mean GHZ states"][3] == rows["mean GHZ states"][-1] == "1.000000"
    assert (
        sum(int(row[1]) for name, row in rows.items() if "_k0" in name or name == "stopper") == 300
    )


@pytest.mark.parametrize(
    "noise", [("--pair-fidelity", 0.5), ("--gate-error", 0.05), ("--readout-error", 0.1)]
)
def test_each_noise_option_costs_successes(locc, noise):
    arguments = ("thm2", "--state", "A2_k0_i1_j1", "--shots", 60, "--seed", 1, "--json")
    assert locc("run", *arguments, *noise).json["success_rate"] < 0.8


@pytest.mark.parametrize("form", [(), ("--hardware",)])
def test_export_run_and_decode(locc, tmp_path, form):
    label = "A3_k0_i1_j0"
    assert locc("export", "thm1", "--state", label, *form, "-o", tmp_path / "c.qpy").status == 0
    with (tmp_path / "c.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    assert set(circuit.metadata["owners"]) == {register.name for register in circuit.qregs}
    counts = tmp_path / "counts.json"
    counts.write_text(json.dumps(counts_after_transpiling(circuit, 20)))
    assert locc("decode", "thm1", *form, counts, "--json").json["counts"] == {label: 20}
    assert "2.584963 ebits" in locc("decode", "thm1", *form, counts).out
    foreign = locc("decode", "thm2", *form, counts)
    assert (foreign.status, "another circuit" in foreign.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run thm6 -d 2", "at least 3"),
        ("run thm2 -d 5", "d = 3 only"),
        ("run thm66", "did you mean 'thm6'"),
        ("run thm2 --state stoper", "did you mean 'stopper'"),
        ("run thm2 --shots 0", "shots must be"),
        ("run thm2 --seed -1", "seed must be"),
        ("run thm2 --pair-fidelity 2", "from 0 to 1"),
        ("run thm6 -d 33", "limit of d = 32"),
        ("run thm6 -d 1000000000", "limit of d = 32"),
        ("run missing.json", "cannot read missing.json"),
        ("export thm2 -o no/such/folder/c.qpy", "no folder"),
        ("export thm2 -o c.txt", ".qpy or .qasm"),
        ("export thm2 --state x -o c.qpy", "unknown state"),
        ("export thm6 -d 65 -o c.qpy", "limit of d = 64"),
        ("decode thm2 missing.json", "cannot read"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(locc, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    finished = locc(*arguments.split())
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert cause in finished.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("arguments", ["list", "run thm2 --shots 0"])
def test_help_and_refusals_do_not_wait_for_qiskit(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "locc_analysis", *arguments.split()]
    imports = subprocess.run(command, capture_output=True, text=True).stderr
    assert "typer" in imports
    assert "qiskit" not in imports


def test_output_is_utf_8_whatever_the_code_page(tmp_path):
    (tmp_path / "set.txt").write_text("ψ1: |0>|0>\nψ2: |1>|1>\n", encoding="utf-8")
    save_protocol(find(load_set(tmp_path / "set.txt")).protocol, tmp_path / "found.json")
    command = [sys.executable, "-m", "locc_analysis", "show", tmp_path / "found.json"]
    shown = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert "ψ2" in shown.stdout.decode("utf-8")
