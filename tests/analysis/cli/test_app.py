import logging
import os
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from locc_analysis.cli import status


def test_version(locc):
    assert locc("--version").out == f"locc-circuits {version('locc-circuits')}\n"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["list", "list --json", "--help"])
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
