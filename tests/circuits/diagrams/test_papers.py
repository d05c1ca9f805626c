"""Figures that fit a paper: pages, and quantikz source."""

import re
import shutil
import subprocess
from collections import Counter
from itertools import product

import numpy as np
import pytest
from matplotlib.image import imread

from locc_circuits import (
    REST,
    Drawing,
    InputError,
    P,
    ProtocolBuilder,
    compile_protocol,
    describe,
    draw,
    load_set,
    protocol,
)
from locc_circuits.diagrams import (
    FLOAT_HEIGHTS,
    PAGE_HEIGHT,
    Area,
    Disc,
    Scene,
    Text,
    circuit_panels,
    message_line,
    paginate_scene,
)
from locc_circuits.model import walk
from locc_circuits.notation import plain
from random_protocols import task_protocol


def contents(*scenes):
    shapes = (shape for scene in scenes for shape in scene.shapes)
    return Counter(
        getattr(s, "label", type(s)) for s in shapes if isinstance(s, Text | Area | Disc)
    )


@pytest.fixture(scope="module")
def tall():
    return draw(protocol("thm6", 9), view="tree", columns=1)


@pytest.mark.parametrize(
    ("name", "d", "view", "columns"),
    [
        ("thm1", 3, "circuit", 1),
        ("thm6", 9, "tree", 1),
        ("thm6", 15, "tree", 2),
        ("weak", 7, "tree", 2),
    ],
)
def test_pages_are_clean_and_lose_nothing(faults, name, d, view, columns):
    whole = draw(protocol(name, d), view=view, columns=columns)._scene
    pages = paginate_scene(whole, FLOAT_HEIGHTS[columns])
    assert len(pages) > 1
    assert max(page.height for page in pages) <= FLOAT_HEIGHTS[columns]
    assert contents(*pages) == contents(whole)
    assert [fault for page in pages for fault in faults(page, columns)] == []


def test_a_pdf_has_the_pages_and_one_can_be_chosen(tall, tmp_path):
    tall.save(tmp_path / "all.pdf")
    heights = re.findall(rb"/MediaBox \[ 0 0 \S+ (\S+) \]", (tmp_path / "all.pdf").read_bytes())
    assert len(heights) == tall.pages > 1
    tall.save(tmp_path / "last.png", page=tall.pages)
    assert len(imread(tmp_path / "last.png")) == pytest.approx(float(heights[-1]) * 300 / 72, abs=1)
    with pytest.raises(InputError, match=f"no page 0: this figure has pages 1 to {tall.pages}"):
        tall.save(tmp_path / "none.png", page=0)


def test_tex_has_a_picture_for_each_page(pdflatex, tall):
    assert f"({tall.pages} pages" in pdflatex(tall.tex())
    assert tall.tex(fragment=True, page=2).count(r"\begin{tikzpicture}") == 1


def test_quantikz_compiles_within_the_width(pdflatex, tmp_path, awkward, examples):
    narrow = [
        draw(awkward("_%&#$\\<é{}^~|]"), columns=1),
        draw(examples.bell((0.8, 0.2)), view="circuit", columns=1),
    ]
    for number, drawing in enumerate(narrow):
        drawing.save(tmp_path / f"part{number}.tex", fragment=True, quantikz=True)
    document = draw(protocol("unassisted", 7)).tex(quantikz=True)
    assert "for each" in document  # a frame of folded shells
    column = r"\hsize=246pt \input{part0} \input{part1} \end{document}"
    log = pdflatex(document.replace(r"\end{document}", column))
    assert "Overfull" not in log
    assert "Missing character" not in log


@pytest.mark.parametrize("hardware", [False, True])
def test_quantikz_has_every_meter_and_message_and_no_coordinates(hardware):
    source = draw(protocol("thm1"), view="circuit", hardware=hardware).tex(quantikz=True)
    panels = circuit_panels(compile_protocol(protocol("thm1"), hardware=hardware), None)
    columns = [column for panel in panels for column in panel.columns]
    tables = source[source.index(r"\begin{quantikz}") :]
    assert tables.count(r"\meter") == sum(g.kind == "meter" for c in columns for g in c.gates)
    assert tables.count("message]{d") == sum(column.reports for column in columns)
    assert tables.count("message]{u") == sum(column.informed for column in columns)
    assert not re.search(r"\([0-9.]+,[0-9.]+\)", tables)


def test_a_fragment_too_tall_for_a_float_names_the_option_that_makes_it_fit(
    pdflatex, tmp_path, caplog
):
    drawing = draw(protocol("weak"))
    drawing.tex(fragment=True)
    assert caplog.text == ""
    drawing.tex(fragment=True, quantikz=True)
    count = int(re.search(r"--page N writes part N of (\d+)", caplog.text)[1])
    assert "without --quantikz it fits" in caplog.text
    caplog.clear()
    parts = [drawing.tex(fragment=True, quantikz=True, page=n + 1) for n in range(count)]
    assert caplog.text == ""
    assert "The figure continues" in parts[0]
    assert "Part 2 of" in parts[1]
    needs = re.findall(r"^%   (.*)", parts[0], re.MULTILINE)
    boxes = (rf"\setbox0\vbox{{\hsize=510pt {part}}}\typeout{{height \the\ht0}}" for part in parts)
    log = pdflatex(
        "\n".join(
            [r"\documentclass{article}", *needs, r"\begin{document}", *boxes, r"x\end{document}"]
        )
    )
    heights = [float(height) for height in re.findall(r"^height (\S+)pt", log, re.MULTILINE)]
    assert max(heights) <= FLOAT_HEIGHTS[2] < sum(heights)


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")
@pytest.mark.parametrize("through_tex", [False, True])
def test_a_classical_wire_is_two_lines_on_a_screen(pdflatex, tmp_path, through_tex):
    # The wires stand at many fractions of a pixel.
    wires = [message_line((x, 2), (x, 30)) for x in np.arange(12) * 9.13 + 4]
    drawing = Drawing("protocol", lambda: Scene(115, 32, tuple(wires)), None)
    if through_tex:
        pdflatex(drawing.tex())
    else:
        drawing.save(tmp_path / "document.pdf")
    for dpi in (72, 96, 150):
        command = ["pdftoppm", "-r", str(dpi), "-png", "-singlefile", "document.pdf", "page"]
        subprocess.run(command, cwd=tmp_path, check=True)
        page = imread(tmp_path / "page.png")
        is_dark = page[len(page) // 2, :, 0] < 0.85
        assert (np.diff(is_dark.astype(int)) == 1).sum() == 2 * len(wires)


def test_every_letter_in_a_box_is_in_the_legend_or_is_the_protocols_own():
    for name, view in [*product(("thm1", "thm3", "weak"), ["protocol"]), ("weak", "gates")]:
        chosen = protocol(name)
        figure, _, legend = draw(chosen, view=view).text(10_000).rpartition("classical information")
        own = {getattr(step, "name", "") for step in walk(chosen.steps)}
        letters = set(re.findall(r"(?:\[|\(↗)([^][()\s…]+)", figure)) - own
        assert letters
        assert [
            x for x in letters if f"{x}:" not in legend and not all(f"{c}:" in legend for c in x)
        ] == []


def test_a_caption_comes_with_the_figure(locc, tmp_path):
    drawing = draw(protocol("thm5", 5))
    assert "of U5 with at most 4.32 ebits" in drawing.caption()
    assert rf"\gdef\locccaption{{{drawing.caption(latex=True)}}}" in drawing.tex(fragment=True)
    assert locc("draw", "thm3", "--view", "tree", "--caption", tmp_path / "c.tex").status == 0
    assert "of $U_{3}$ with 1 GHZ" in (tmp_path / "c.tex").read_text()


@pytest.mark.parametrize("seed", range(4))
def test_mixed_states_and_other_tasks_are_drawn(faults, seed):
    chosen = task_protocol(seed)
    assert describe(chosen).startswith("Protocol")
    for view in ("protocol", "tree", "circuit"):
        assert faults(draw(chosen, view=view)._scene) == []
    with pytest.raises(InputError, match=r"mixed|three parties"):
        draw(chosen, view="cube")


@pytest.mark.parametrize(
    ("task", "answer", "shown"),
    [("unambiguous", "inconclusive", "don't know"), ("exclude", "Psi+", "not Ψ+")],
)
def test_a_leaf_says_what_its_answer_means(task, answer, shown):
    build = ProtocolBuilder(load_set("bell"), task=task)
    build.measure("M", {"M1": P[build.data[0](0)], "M2": REST})
    with build.on("M1"):
        build.answer(answer)
    build.answer("Phi+")
    chosen = build.finish()
    assert all(shown in draw(chosen, view=view).text() for view in ("protocol", "tree"))
    assert "cut" not in draw(chosen, view="tiles").tex()


def test_the_new_kinds_of_protocol_are_drawn_cleanly(faults, examples):
    tree = examples.tree(load_set("bell"), "ABAB", weights=(0.5, 0.3, 0.2))
    for chosen in (tree, examples.bell(), examples.ghz((0.8, 0.2))):
        for view in ("protocol", "tree", "circuit", "tiles"):
            if not (view == "tiles" and chosen.name == "teleport"):
                assert faults(draw(chosen, view=view)._scene) == []


def test_weak_folds_its_rounds_and_their_side_paths():
    small, large = (draw(protocol("weak", d)) for d in (7, 15))
    assert small.size[1] == large.size[1]
    assert "(b) after M22^k" in large.text()


def test_every_page_that_shows_a_cost_in_entropy_has_the_caveat():
    pages = draw(protocol("weak", 7), view="tree")._break_into_pages(None)
    assert len(pages) > 1
    for page in pages:
        assert page.height <= PAGE_HEIGHT
        assert any("entropy" in plain(s.label) for s in page.shapes if isinstance(s, Text))


def test_the_same_source_compiles_with_quantikz2(pdflatex):
    if not subprocess.run(
        ["kpsewhich", "tikzlibraryquantikz2.code.tex"], capture_output=True
    ).stdout:
        pytest.skip("needs quantikz2, which came with TeX Live 2023")
    document = draw(protocol("thm1")).tex(quantikz=True).replace(",quantikz}", ",quantikz2}")
    gates = draw(protocol("thm2"), view="gates").tex(quantikz=True, fragment=True, page=1)
    log = pdflatex(document.replace(r"\end{document}", gates + r"\end{document}"))
    assert "tikzlibraryquantikz2" in log.replace("\n", "")
    assert "Overfull" not in log
