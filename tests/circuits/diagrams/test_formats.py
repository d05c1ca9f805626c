import base64
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from rich.cells import cell_len

from locc_circuits import (
    Drawing,
    InputError,
    ProtocolBuilder,
    StateSet,
    describe,
    draw,
    protocol,
    save_protocol,
)
from locc_circuits.diagrams import VIEWS, Scene, Text, measure_label, notebook_bundle
from locc_circuits.notation import latex

AWKWARD = "_%&#$\\<é{}^~"


def test_images_need_no_tex_and_have_the_stated_size(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    drawing = draw(protocol("thm2"))
    for ending in ("pdf", "svg", "PNG"):
        drawing.save(tmp_path / f"figure.{ending}")
    pdf = (tmp_path / "figure.pdf").read_bytes()
    box = re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", pdf)
    assert tuple(map(float, box.groups())) == pytest.approx(drawing.size)
    assert b"/Subtype /Image" not in pdf
    assert b"/Type3" not in pdf
    assert "<image" not in (tmp_path / "figure.svg").read_text()
    pixels = imread(tmp_path / "figure.PNG")
    assert pixels.shape[1] == pytest.approx(drawing.size[0] * 300 / 72, abs=1)
    assert np.ptp(pixels[..., :3]) > 0.8


@pytest.mark.parametrize("ending", ["pdf", "svg", "tex"])
def test_the_bytes_do_not_depend_on_the_run_or_on_the_users_style(tmp_path, ending):
    first, second = tmp_path / f"1.{ending}", tmp_path / f"2.{ending}"
    draw(protocol("thm1"), first, view="tiles", step="M2")
    with matplotlib.rc_context({"savefig.bbox": "tight", "text.usetex": True, "font.size": 30}):
        draw(protocol("thm1"), second, view="tiles", step="M2")
        assert matplotlib.rcParams["font.size"] == 30
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("text", [AWKWARD, "$x$ --> <script>", "中\u0301 $"])
def test_users_text_stays_text_in_svg(tmp_path, awkward, text):
    draw(awkward(text), tmp_path / "figure.svg")
    tags = {
        node.tag.rpartition("}")[2] for node in ElementTree.parse(tmp_path / "figure.svg").iter()
    }
    assert "path" in tags
    assert "script" not in tags


def test_a_standalone_file_compiles_to_one_page(pdflatex):
    log = pdflatex(draw(protocol("thm2")).tex())
    assert "(1 page" in log


def test_fragments_of_every_view_fit_a_revtex_page(pdflatex, tmp_path, awkward):
    drawings = [draw(awkward(AWKWARD), view=view) for view in VIEWS]
    drawings += [draw(protocol("thm2"), view="cube")]
    drawings += [draw(awkward(r"\input{x}$ 中 ``a"))]
    drawings += [draw(protocol("thm3"))]
    for number, drawing in enumerate(drawings):
        drawing.save(tmp_path / f"part{number}.tex", fragment=True, page=1)
    needs = re.findall(r"^%   (.*)", (tmp_path / "part0.tex").read_text(), re.MULTILINE)
    inputs = (rf"\noindent\input{{part{number}}}\newpage" for number in range(len(drawings)))
    page = r"\documentclass{article}\textwidth=510pt \textheight=672pt"
    log = pdflatex("\n".join([page, *needs, r"\begin{document}", *inputs, r"\end{document}"]))
    assert f"({len(drawings)} pages" in log
    assert "Overfull" not in log
    assert "Missing character" not in log


def test_tex_sets_no_label_wider_than_the_layout_allows(pdflatex, awkward):
    protocols = [protocol("thm5", 5), protocol("thm3"), awkward(AWKWARD), awkward("Wide MMM")]
    drawings = [draw(p, view=view) for p in protocols for view in ("protocol", "tree", "tiles")]
    drawings += [draw(protocol("thm1"), view="circuit", step=step) for step in (None, "teleport C")]
    drawings += [draw(protocol("thm2"), view="gates")]
    shapes = (shape for drawing in drawings for shape in drawing._scene.shapes)
    labels = list({(s.label, s.size) for s in shapes if isinstance(s, Text)})
    boxes = (
        rf"\sbox0{{\fontsize{{{size}}}{{9}}\selectfont {latex(label)}}}\typeout{{width \the\wd0}}"
        for label, size in labels
    )
    start = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    log = pdflatex("\n".join([start, *boxes, r"x\end{document}"]))
    widths = map(float, re.findall(r"^width (\S+)pt", log, re.MULTILINE))
    excess = {latex(x[0]): w - measure_label(*x) for x, w in zip(labels, widths, strict=True)}
    assert {label: over for label, over in excess.items() if over > 1} == {}


@pytest.mark.parametrize("view", ["protocol", "circuit"])
@pytest.mark.parametrize("width", [80, 120])
def test_text_keeps_to_the_terminals_width(view, width):
    text = draw(protocol("thm5", 5), view=view).text(width)
    assert max(map(cell_len, text.splitlines())) <= width
    assert "Charlie" in text


def test_text_shows_links_and_messages(awkward):
    assert draw(awkward("x")).text().splitlines()[2:16] == [
        "Alice   A ┆─────────(↗xcopy)──────┆─────────────────────",
        "          ┆             ┃         ┆",
        "          ┆ xa ●────(↗xcopy)      ┆",
        "          ┆    ≀        ║         ┆",
        "Bob     B ┆────≀────────╫─────────┆──────────────(↗)",
        "          ┆    ≀        ║         ┆",
        "          ┆ xb ●───────[X]────[x]─┆─(↗xtest)────────────",
        "          ┆                       ┆     ║",
        "Charlie C ┆───────────────────────┆─────╫───────────────",
        "          ┆                       ┆     ║",
        "                                        ╨",
        "            |ϕ+(2)⟩   copy          xyes: x0    name",
        "            1 ebit      A           xno: next the state",
        "",
    ]


def test_control_characters_in_a_subsets_name_do_not_reach_the_terminal():
    states = StateSet("a\x1b[2Jb", ["p", "q"], [np.eye(2)], ["one\nline", "two"])
    build = ProtocolBuilder(states)
    build.answer("p")
    assert draw(build.finish(), view="tree").text() == "one line, two  [answer: p]  [0 ebits]"


def test_a_notebook_gets_a_picture():
    bundle = notebook_bundle(protocol("thm2"))
    assert bundle["text/plain"] == "<Protocol 'thm2' for U_3>"
    embedded = re.search('base64,([^"]+)"', bundle["text/html"])[1]
    assert base64.b64decode(embedded).decode() == bundle["image/svg+xml"]
    assert ElementTree.fromstring(bundle["image/svg+xml"]).tag.endswith("svg")


def test_a_figure_past_the_height_limit_is_refused_and_a_notebook_gets_the_repr():
    build = ProtocolBuilder(StateSet("one", ["p"], [[[1, 0]]] * 26))
    for _ in range(600):
        build.shift(build.data[0], 1)
    build.answer("p")
    long = build.finish()
    with pytest.raises(InputError, match="limit of 20 pages"):
        draw(long).tex()
    assert notebook_bundle(long) == {"text/plain": repr(long)}


@pytest.mark.parametrize("view", ["circuit", "tiles", "cube"])
def test_a_large_set_is_refused_with_the_limit(view):
    with pytest.raises(InputError, match="dimension 4,913, past the limit of 4,096"):
        draw(protocol("thm6", 17), view=view)


def test_a_figure_is_never_shrunk_to_fit():
    with pytest.raises(InputError, match="past the limit of 245 pt; use two columns"):
        draw(protocol("thm6", 10), view="cube", columns=1).tex()


def test_a_name_or_a_path_stands_for_a_protocol(tmp_path):
    thm2 = protocol("thm2")
    save_protocol(thm2, tmp_path / "saved.json")
    for source in ("thm2", tmp_path / "saved.json"):
        assert draw(source).text() == draw(thm2).text()
        assert describe(source) == describe(thm2)
    with pytest.raises(InputError, match="a protocol is needed"):
        draw(thm2.states)


def test_a_drawing_takes_a_function_that_writes_its_quantikz():
    drawing = Drawing("protocol", lambda: Scene(1, 1, ()), None, lambda part: f"% {part}")
    assert drawing.tex(quantikz=True) == "% False"
    assert drawing.tex(quantikz=True, fragment=True) == "% True"
    with pytest.raises(InputError, match="no page to choose"):
        drawing.tex(quantikz=True, page=1)


def test_only_the_circuit_view_imports_qiskit():
    script = (
        "import sys; from locc_circuits import draw, protocol\n"
        "for view in ('protocol', 'tree', 'tiles'): draw(protocol('thm2'), view=view).tex()\n"
        "sys.exit('qiskit' in sys.modules or 'matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
