"""The example manuscript is built by its own commands, as a user would build it."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "manuscript"
PAPERS_THEOREM_2 = 544.5
"""The height in points of Theorem 2 and its proof in the paper, set in one REVTeX column."""


@pytest.fixture
def revtex(pdflatex):
    if not subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True).stdout:
        if os.environ.get("LOCC_REQUIRE_TEX") == "1":
            pytest.fail("LOCC_REQUIRE_TEX is set, but REVTeX is not installed")
        pytest.skip("needs REVTeX")
    return pdflatex


def test_the_manuscript_builds_and_everything_fits(revtex, locc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written = set()
    for line in re.findall(r"(?m)^locc (.*)", (EXAMPLE / "build.sh").read_text()):
        # Fewer dimensions leave the size of the cost plot as it is, and save time.
        done = locc(*shlex.split(line.replace("-d 3-8", "-d 3-4")))
        assert done.status == 0
        assert "float has room" not in done.err
        written.update(re.findall(r"(\S+)\.(?:tex|pdf)", line))
    source = (EXAMPLE / "manuscript.tex").read_text()
    assert set(re.findall(r"\\(?:input|includegraphics)\{(.*?)\}", source)) == written
    log = revtex(source)
    faults = (r"Overfull \hbox", "Float too large", "Missing character")
    assert [fault for fault in faults if fault in log] == []
    labels = set(re.findall(r"\\newlabel\{(.*?)\}", (tmp_path / "document.aux").read_text()))
    assert set(re.findall(r"\\ref\{(.*?)\}", source)) <= labels


def test_theorem_2_takes_less_room_than_in_the_paper(revtex, locc):
    proof = locc("show", "thm2", "--proof", "--fragment").out
    proof = r"\begingroup\sloppy" + proof[proof.index(r"\medskip\noindent\textbf{Theorem") :]
    start = r"\documentclass{revtex4}\usepackage{amsmath,amssymb}\begin{document}"
    log = revtex(rf"{start}\setbox0\vbox{{{proof}}}\typeout{{height \the\ht0}}x\end{{document}}")
    assert float(re.search(r"(?m)^height (\S+)pt", log)[1]) < PAPERS_THEOREM_2
