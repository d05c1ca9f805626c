import pytest

from locc_circuits import protocol, save_protocol


@pytest.mark.parametrize(
    ("ending", "start"),
    [
        ("pdf", b"%PDF"),
        ("svg", b"<?xml"),
        ("png", b"\x89PNG"),
        ("tex", b"\\documentclass"),
        ("txt", b"Alice"),
    ],
)
def test_writes_each_format(locc, tmp_path, ending, start):
    done = locc("draw", "thm2", "-o", tmp_path / f"figure.{ending}")
    assert (done.status, done.out) == (0, "")
    assert (tmp_path / f"figure.{ending}").read_bytes().startswith(start)


def test_prints_text_without_a_file(locc):
    assert "M32^1: A3^1, stopper" in locc("draw", "thm6", "-d", 5, "--view", "tree").out


def test_options_reach_the_figure(locc, tmp_path):
    options = "--as-printed", "--view", "tiles", "--step", "M3", "--columns", 1, "--fragment"
    assert locc("draw", "thm6", "-d", 5, *options, "-o", tmp_path / "cut.tex").status == 0
    source = (tmp_path / "cut.tex").read_text()
    assert "documentclass" not in source
    assert "draw=alert" in source
    nested, flat = (locc("draw", "thm2", "--view", "circuit", *x).out for x in ([], ["--hardware"]))
    assert nested != flat


def test_a_page_and_quantikz_can_be_asked_for(locc, tmp_path):
    tall = "thm6", "-d", 9, "--view", "tree", "--columns", 1, "-o", tmp_path / "tree.tex"
    assert "which takes 2 pages" in locc("draw", *tall).err
    assert "page 2 of 2" in locc("draw", *tall, "--page", 2).err
    assert locc("draw", "thm2", "--quantikz", "-o", tmp_path / "wires.tex").status == 0
    assert r"\begin{quantikz}" in (tmp_path / "wires.tex").read_text()


def test_draws_a_protocol_file(locc, tmp_path):
    save_protocol(protocol("thm1"), tmp_path / "mine.json")
    assert locc("draw", tmp_path / "mine.json").out == locc("draw", "thm1").out != ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("thm2 --view tre", "did you mean 'tree'? The views are protocol, circuit"),
        ("thm2 --view tiles", "one of .pdf, .svg, .png, .tex. The views with a text form are"),
        ("thm2 --view cube -o old.txt", "protocol, circuit, gates, tree"),
        ("thm2 -o new.jpg", ".pdf, .svg, .png, .tex, .txt"),
        ("thm2 -o nowhere/new.pdf", "there is no folder"),
        ("thm2 --fragment -o new.pdf", "only a .tex file"),
        ("thm2 --quantikz", "only a .tex file can be quantikz"),
        ("thm2 --view tree --quantikz -o new.tex", "the protocol, circuit and gates views"),
        ("thm2 --quantikz --page 9 -o new.tex", "no page 9"),
        ("thm2 --encoding gray", "the protocol view has no encoding"),
        ("thm2 --view gates --encoding grey", "gray"),
        ("thm2 --caption new.pdf", "must end in .tex or .txt"),
        ("thm2 --caption old.txt -o old.txt", "a file of its own"),
        ("thm2 --page 1 -o old.txt", "text has no pages"),
        ("thm2 --page 2 -o new.pdf", "no page 2: this figure has one page"),
        ("thm2 --columns 3", "1 or 2 columns"),
        ("thm2 --step M1", "the circuit and tiles views can"),
        ("thm2 --hardware", "only the circuit and gates views"),
        ("thm2 --view circuit --step M9 -o old.txt", "unknown step 'M9'"),
        ("thm6 -d 17 --view circuit", "limit of d = 16 for the circuit view"),
        ("thm6 -d 64 --view tree", "limit of d = 32 for the tree view"),
        ("thm6 -d 1000000", "limit of d = 64"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(
    locc, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.txt").write_text("old")
    done = locc("draw", *arguments.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.txt", "old")]
