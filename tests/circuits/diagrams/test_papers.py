"""Figures that fit a paper: pages, and quantikz source."""

import re
from collections import Counter

import pytest
from matplotlib.image import imread

from locc_circuits import InputError, draw, load_set, protocol
from locc_circuits.diagrams.content.circuit import circuit_panels
from locc_circuits.diagrams.graphics.scene import Area, Disc, Text
from locc_circuits.diagrams.graphics.style import PAGE_HEIGHT
from locc_circuits.diagrams.layout.pages import paginated
from locc_circuits.notation import plain


def contents(*scenes):
    shapes = (shape for scene in scenes for shape in scene.shapes)
    return Counter(
        getattr(s, "label", type(s)) for s in shapes if isinstance(s, Text | Area | Disc)
    )


@pytest.fixture(scope="module")
def tall():
    return draw(protocol("thm6", 5), view="circuit")


@pytest.mark.parametrize(
    ("name", "d", "view", "columns"),
    [
        ("thm6", 5, "circuit", 2),
        ("thm6", 9, "tree", 1),
        ("thm6", 19, "tree", 2),
        ("weak", 7, "tree", 2),
    ],
)
def test_pages_are_clean_and_lose_nothing(faults, name, d, view, columns):
    whole = draw(protocol(name, d), view=view, columns=columns)._scene
    pages = paginated(whole)
    assert len(pages) > 1
    assert max(page.height for page in pages) <= PAGE_HEIGHT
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


def test_tex_has_a_picture_for_each_page(pdflatex):
    tree = draw(protocol("thm6", 9), view="tree", columns=1)
    assert f"({tree.pages} pages" in pdflatex(tree.tex())
    assert tree.tex(fragment=True, page=2).count(r"\begin{tikzpicture}") == 1


def test_quantikz_compiles_within_the_width(pdflatex, tmp_path, awkward, examples):
    narrow = [
        draw(awkward("_%&#$\\<é{}^~|]"), columns=1),
        draw(examples.bell((0.8, 0.2)), view="circuit", columns=1),
    ]
    for number, drawing in enumerate(narrow):
        drawing.save(tmp_path / f"part{number}.tex", fragment=True, quantikz=True)
    document = draw(protocol("thm5", 7)).tex(quantikz=True)
    column = r"\hsize=246pt \input{part0} \input{part1} \end{document}"
    log = pdflatex(document.replace(r"\end{document}", column))
    assert "Overfull" not in log
    assert "Missing character" not in log


@pytest.mark.parametrize("hardware", [False, True])
def test_quantikz_has_every_meter_and_message_and_no_coordinates(hardware):
    source = draw(protocol("thm1"), view="circuit", hardware=hardware).tex(quantikz=True)
    panels = circuit_panels(protocol("thm1"), None, hardware=hardware)
    columns = [column for panel in panels for column in panel.columns]
    assert source.count(r"\meter") == sum(g.kind == "meter" for c in columns for g in c.gates)
    assert source.count("|[phase]|") == sum(c.reports or c.informed for c in columns)
    assert not re.search(r"\([0-9.]+,[0-9.]+\)", source)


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
    pages = draw(protocol("weak", 7), view="tree")._parts(None)
    assert len(pages) > 1
    for page in pages:
        assert page.height <= PAGE_HEIGHT
        assert any("entropy" in plain(s.label) for s in page.shapes if isinstance(s, Text))
