import logging
import os
import re
import shlex
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import typer

from locc_analysis.cli import status
from locc_analysis.cli.app import app

COMMANDS = typer.main.get_command(app).commands
SLOW_EXAMPLES = ("sweep", "plot", "optimize", "tradeoff", "reproduce", "decode")


def test_version(locc):
    assert locc("--version").out == f"locc-circuits {version('locc-circuits')}\n"


def test_help_groups_the_commands_and_cuts_no_summary(locc):
    out = locc("--help").out
    headings = ["Running a protocol", "Finding a protocol", "Proving limits", "Writing a paper"]
    assert re.findall(r"^(\w.*):$", out, re.MULTILINE) == ["Options", *headings]
    for name, command in COMMANDS.items():
        assert f"{name} {command.help}" in " ".join(out.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_works(locc, tmp_path, monkeypatch, name):
    """An example that takes seconds, or needs a device's counts, is only parsed."""
    monkeypatch.chdir(tmp_path)
    lines = locc(name, "--help").out.partition("Example:")[2].splitlines()
    calls = [shlex.split(line)[1:] for line in lines if line.strip().startswith("locc ")]
    assert calls[-1][0] == name
    for command, *arguments in calls:
        if name in SLOW_EXAMPLES:
            COMMANDS[command].make_context(command, arguments)
        else:
            assert locc(command, *arguments).status == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "find bell",
        "optimize bell --resource AB:2 --workers 1",
        "tradeoff bell --points 2",
        "bound bell",
        "inspect bell --error-budget inf",
    ],
)
def test_an_infinite_budget_gives_json_that_names_the_set(locc, arguments):
    finished = locc(*arguments.split(), "--budget", "inf", "--json")
    assert (finished.status, finished.json["set"]) == (0, "bell")


def test_the_depth_of_a_search_has_two_names(locc):
    for flag in ("--max-depth", "--rounds"):
        found = locc("optimize", "bell", flag, 2, "--workers", 1, "--json").json
        assert found["depth"] == found["rounds"] <= 2
        assert found["meets_upper_bound"] is found["proved_optimal"] is True
    assert locc("optimize", "bell", "--max-depth", 2, "--rounds", 2).status == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["list", "--help"])
def test_a_full_stdout_gets_one_message(command):
    with Path("/dev/full").open("w") as full:
        arguments = [sys.executable, "-m", "locc_analysis", *command.split()]
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.endswith("locc: cannot write the output: No space left on device\n")
    assert "Traceback" not in done.stderr


def test_help_and_the_verifier_load_no_qiskit():
    code = "import sys, locc_analysis.cli, locc_analysis.exact; print('qiskit' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_stage_is_printed_only_after_a_silence_and_a_warning_at_once(capsys, monkeypatch):
    log = logging.getLogger("locc_circuits.anywhere")
    with status.status_on_stderr():
        log.info("quick stage")
        log.warning("look out")
        log.info("")
        monkeypatch.setattr(status, "SECONDS_BEFORE_A_STAGE", 0)
        log.info("slow stage")
    lines = [line.split(" (")[0] for line in capsys.readouterr().err.splitlines()]
    assert lines[:2] == ["locc: look out", "locc: slow stage"]


def test_ctrl_c_stops_a_command_and_says_so(tmp_path):
    os.mkfifo(tmp_path / "counts.json")
    command = [sys.executable, "-m", "locc_analysis", "decode", "thm2", "counts.json"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        with (tmp_path / "counts.json").open("w"):  # returns once the command waits for its input
            process.send_signal(signal.SIGINT)
            said = process.stderr.read()
        assert (process.wait(), said.splitlines()[-1]) == (130, "locc: stopped by Ctrl-C")
