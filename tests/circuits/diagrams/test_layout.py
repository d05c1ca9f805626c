"""Nothing overlaps, nothing is clipped, text is 7 pt or more, and figures fit."""

import re
from dataclasses import replace
from functools import cache
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_circuits import InputError, draw, list_protocols, protocol
from locc_circuits.diagrams import COLUMN_WIDTHS, PAGE_HEIGHT, PAPER, VIEWS, Area, Line, Scene, Text
from locc_circuits.notation import words
from random_protocols import random_protocol

BUILT_IN = [(info.name, 3 if info.special_case_of else 5, False) for info in list_protocols()]
BUILT_IN += [("thm3", 3, False), ("thm3", 3, True), ("thm4", 6, True), ("thm6", 5, True)]


@cache
def draw_once(name, d, view, as_printed):
    return draw(protocol(name, d, as_printed=as_printed), view=view)


@pytest.mark.parametrize("view", ["protocol", "tree", "tiles"])
@pytest.mark.parametrize(("name", "d", "as_printed"), BUILT_IN)
def test_every_protocol_is_drawn_cleanly(faults, name, d, as_printed, view):
    assert faults(draw_once(name, d, view, as_printed)._scene) == []


@pytest.mark.parametrize(
    ("name", "d", "view"),
    [
        *product(("thm3", "weak"), [3], ["circuit"]),
        *product(("weak", "faces"), [3], ["gates"]),
        *[("staged", 5, "circuit"), ("thm6", 6, "cube")],
    ],
)
def test_circuits_and_cubes_are_drawn_cleanly(faults, name, d, view):
    assert faults(draw(protocol(name, d), view=view)._scene) == []


@pytest.mark.parametrize(
    ("name", "view"), [*product(["thm2"], VIEWS), ("thm1", "protocol"), ("thm1", "tiles")]
)
def test_one_column_is_enough_at_d_3(faults, name, view):
    assert faults(draw(protocol(name), view=view, columns=1)._scene, columns=1) == []


@pytest.mark.parametrize(
    ("name", "d", "view"),
    [
        *product(("thm1", "thm2", "thm3"), [3], ("protocol", "tree", "tiles")),
        *product(["thm6"], [7], ("protocol", "tree", "tiles", "cube")),
        ("thm2", 3, "cube"),
    ],
)
def test_fits_a_page(faults, name, d, view):
    drawing = draw_once(name, d, view, False)
    width, height = drawing.size
    assert width <= COLUMN_WIDTHS[2] + 0.01
    assert height <= PAGE_HEIGHT
    assert faults(drawing._scene) == []


@pytest.mark.parametrize(("name", "d"), [("thm1", 3), ("thm2", 3), ("thm3", 3), ("thm6", 7)])
def test_the_protocol_view_takes_one_line(name, d):
    shapes = draw_once(name, d, "protocol", False)._scene.shapes
    assert sum(isinstance(s, Text) and s.label[0].text == "Alice" for s in shapes) == 1


def test_nested_folds_and_the_hardware_form_are_clean(faults):
    assert faults(draw(protocol("staged", 16))._scene) == []
    assert faults(draw(protocol("thm2"), view="circuit", hardware=True)._scene) == []
    assert faults(draw(protocol("thm1"), view="circuit", step="teleport C")._scene) == []


@pytest.mark.parametrize("seed", range(1, 5))
def test_any_protocol_is_drawn_or_refused_with_a_reason(faults, seed):
    arbitrary, columns = random_protocol(seed), 1 + seed % 2
    for view in VIEWS:
        try:
            scene = draw(arbitrary, view=view, columns=columns)._scene
        except InputError as error:
            reason = str(error)
        else:
            reason = ""
            assert faults(scene, columns) == []
        assert not reason or re.search("three parties|no measurement to shade|gates view", reason)


@settings(max_examples=6)
@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=50))
def test_names_of_any_length_and_script_fit(faults, awkward, text):
    for view in ("protocol", "tree", "tiles"):
        assert faults(draw(awkward(text), view=view)._scene) == []


LABEL = Text((30, 20), words("label"))


@pytest.mark.parametrize(
    ("intruder", "complaint"),
    [
        (replace(LABEL, at=(35, 22)), "meets"),
        (replace(LABEL, at=(2, 40)), "clipped"),
        (replace(LABEL, at=(30, 40), size=6), "small"),
        (Line(((30, 0), (30, 50))), "a line crosses"),
        (Area(((30, 10), (50, 30)), None, "#000000"), "crosses a box"),
        (Area(((10, 10), (50, 30)), PAPER, "#000000"), "hidden"),
    ],
)
def test_the_check_itself_finds_faults(faults, intruder, complaint):
    assert faults(Scene(60, 50, (LABEL,))) == []
    assert any(complaint in fault for fault in faults(Scene(60, 50, (LABEL, intruder))))
