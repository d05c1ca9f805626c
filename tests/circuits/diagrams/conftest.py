from itertools import pairwise

import pytest

from locc_circuits.diagrams import COLUMN_WIDTHS, INK, MUTED, Area, Line, Remark, Text, bounds
from locc_circuits.notation import plain

TOUCH = 0.3


def overlap(one, other):
    if one[2] < other[0] or other[2] < one[0]:  # most pairs end here
        return False
    width = min(one[2], other[2]) - max(one[0], other[0])
    height = min(one[3], other[3]) - max(one[1], other[1])
    return width > TOUCH and height > TOUCH


def contains(outer, inner):
    return all(
        outer[i] <= inner[i] + TOUCH and inner[i + 2] <= outer[i + 2] + TOUCH for i in (0, 1)
    )


def strokes(line):
    """A thin box round each level or upright stretch of a line that is no mere ruling."""
    reach = {"double": 1.3, "wavy": 1.7}.get(line.style, TOUCH / 2 + 0.05)
    for (x0, y0), (x1, y1) in pairwise(line.points if line.width >= 0.4 else ()):
        if x0 == x1:
            yield x0 - reach, min(y0, y1), x0 + reach, max(y0, y1)
        elif y0 == y1:
            yield min(x0, x1), y0 - reach, max(x0, x1), y0 + reach


def faults_of(scene, columns=2):
    """Everything that is too wide, too small, clipped or overlapping."""
    drawn = [(i, s, bounds(s)) for i, s in enumerate(scene.shapes) if not isinstance(s, Remark)]
    texts = [(i, s, box) for i, s, box in drawn if isinstance(s, Text)]
    boxes = [(i, b) for i, s, b in drawn if isinstance(s, Area) and s.stroke and len(s.points) == 2]
    solids = [(i, box) for i, box in boxes if scene.shapes[i].fill]
    lines = [(i, box) for i, s, _ in drawn if isinstance(s, Line) for box in strokes(s)]
    faults = ["too wide"] * (scene.width > COLUMN_WIDTHS[columns] + 0.01)
    faults += [
        f"{s} is clipped" for _, s, b in drawn if not contains((0, 0, scene.width, scene.height), b)
    ]
    for index, text, box in texts:
        name = repr(plain(text.label))
        under = [i for i, solid in solids if i < index and contains(solid, box)]
        faults += [f"{name} is small"] * (text.size < 7)
        faults += [
            f"{name} meets {plain(t.label)!r}" for i, t, b in texts if i > index and overlap(box, b)
        ]
        faults += [
            f"{name} crosses a box" for _, b in boxes if overlap(box, b) and not contains(b, box)
        ]
        faults += [f"{name} is hidden" for i, b in solids if i > index and overlap(box, b)]
        faults += [
            f"a line crosses {name}"
            for i, b in lines
            if overlap(box, b) and i > max(under, default=-1)
        ]
    for index, box in solids:
        faults += [f"two boxes meet at {box}" for i, b in solids if i > index and overlap(box, b)]
        faults += [
            f"a link runs through the box at {box}"
            for i, b in lines
            if scene.shapes[i].style != "solid"
            and scene.shapes[i].colour in (INK, MUTED)
            and overlap(box, b)
        ]
    return faults


@pytest.fixture(scope="session")
def faults():
    return faults_of
