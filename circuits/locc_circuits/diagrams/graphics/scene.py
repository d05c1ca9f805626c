"""A figure as plain shapes, measured in points from its top left corner, for any format to draw."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.style import FONT_SIZE, INK, PAGE_HEIGHT, SMALL_FONT_SIZE
from locc_circuits.errors import InputError
from locc_circuits.notation import Label, words

MAX_PAGES = 20
LINE_HEIGHT = 10.0
ARROW_LENGTH = 3.4
DOUBLE_SPACING = 2.1
"""Between the middles of a double line's strokes: over two pixels at 72 dpi, so one stays white."""
WAVE_LENGTH, WAVE_HEIGHT = 5.0, 1.4
BASELINE_DROP = 0.3
"""How far a label's baseline lies below its middle, in ems."""

Point = tuple[float, float]
Bounds = tuple[float, float, float, float]
Hatch = Literal["/", "\\", ".", "-", "|", "x"]

SAMPLE = (-5.0, -4.0), (5.0, 4.0)
"""The corners of a sample in a legend."""
_NARROWEST_NOTE = 240.0


@dataclass(frozen=True)
class Line:
    points: tuple[Point, ...]
    colour: str = INK
    style: Literal["solid", "dashed", "double", "wavy"] = "solid"
    width: float = 0.5
    arrow: bool = False


@dataclass(frozen=True)
class Area:
    """A polygon. If it is given by two corners, it is a rectangle and may be rounded."""

    points: tuple[Point, ...]
    fill: str | None
    stroke: str | None = None
    radius: float = 0.0
    width: float = 0.6
    hatch: tuple[Hatch, str] | None = None


@dataclass(frozen=True)
class Disc:
    centre: Point
    radius: float
    fill: str
    stroke: str | None = None


@dataclass(frozen=True)
class Text:
    """A label whose middle is at the height of `at`."""

    at: Point
    label: Label
    anchor: Literal["left", "centre", "right"] = "centre"
    size: float = SMALL_FONT_SIZE
    colour: str = INK

    def start(self, width: float) -> float:
        return self.at[0] - width * {"left": 0, "centre": 0.5, "right": 1}[self.anchor]


@dataclass(frozen=True)
class Remark:
    """Nothing to see: a comment that helps whoever edits the TikZ."""

    label: Label


Shape = Line | Area | Disc | Text | Remark
LegendEntry = tuple[Sequence[Shape], Label]


@dataclass(frozen=True)
class Scene:
    """Shapes in the order in which they are painted. A page may end at a height in `breaks`."""

    width: float
    height: float
    shapes: tuple[Shape, ...]
    breaks: tuple[float, ...] = ()


def rectangle(centre: Point, width: float, height: float) -> tuple[Point, Point]:
    x, y = centre
    return (x - width / 2, y - height / 2), (x + width / 2, y + height / 2)


def bounds(shape: Line | Area | Disc | Text) -> Bounds:
    """Return a shape's left, top, right and bottom."""
    if isinstance(shape, Text):
        width, y = fonts.measure_label(shape.label, shape.size), shape.at[1]
        reach = shape.size * 0.6
        return shape.start(width), y - reach, shape.start(width) + width, y + reach
    size = 2 * shape.radius if isinstance(shape, Disc) else 0
    points = rectangle(shape.centre, size, size) if isinstance(shape, Disc) else shape.points
    xs, ys = zip(*points, strict=True)
    reach = DOUBLE_SPACING / 2 if isinstance(shape, Line) and shape.style == "double" else 0
    return min(xs), min(ys) - reach, max(xs), max(ys) + reach


def move_shape(shape: Shape, dx: float, dy: float) -> Shape:
    if isinstance(shape, Remark):
        return shape
    if isinstance(shape, Text):
        return replace(shape, at=(shape.at[0] + dx, shape.at[1] + dy))
    if isinstance(shape, Disc):
        return replace(shape, centre=(shape.centre[0] + dx, shape.centre[1] + dy))
    return replace(shape, points=tuple((x + dx, y + dy) for x, y in shape.points))


def crop_to_shapes(shapes: Sequence[Shape], margin: float = 1.0) -> Scene:
    """Make the scene that just holds the shapes, with room for the width of their strokes."""
    boxes = [bounds(shape) for shape in shapes if not isinstance(shape, Remark)]
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    left, top = min(lefts) - margin, min(tops) - margin
    return Scene(
        max(rights) + margin - left,
        max(bottoms) + margin - top,
        tuple(move_shape(shape, -left, -top) for shape in shapes),
    )


def flow_scenes(scenes: Iterable[Scene], width: float, gap: float = 10.0) -> Scene:
    """Place the scenes from left to right, in as many rows as `width` needs. 0 stacks them."""
    shapes: list[Shape] = []
    breaks: list[float] = []
    x = y = right = bottom = 0.0
    for scene in scenes:
        if x and x + scene.width > width:
            x, y = 0.0, bottom + gap
            breaks.append(y - gap / 2)
        # A break within one scene holds only below the end of its neighbours.
        breaks = [cut for cut in breaks if not y < cut < y + scene.height]
        breaks += (y + cut for cut in scene.breaks if y + cut > bottom)
        shapes += (move_shape(shape, x, y) for shape in scene.shapes)
        right, bottom = max(right, x + scene.width), max(bottom, y + scene.height)
        check_height(bottom)
        x += scene.width + gap
    return Scene(right, bottom, tuple(shapes), tuple(breaks))


def stack_scenes(upper: Scene, lower: Scene, gap: float) -> Scene:
    """Put one scene above another, so that no page break may part them."""
    both = flow_scenes([upper, lower], 0, gap)
    top = upper.height
    return replace(both, breaks=tuple(cut for cut in both.breaks if not top < cut < top + gap))


def add_title(title: Label, scene: Scene, width: float) -> Scene:
    if not title:
        return scene
    heading = Text((0, 0), fonts.fit_label(title, width - 2, FONT_SIZE), "left", FONT_SIZE)
    return stack_scenes(crop_to_shapes([heading]), scene, gap=2)


def check_height(height: float) -> None:
    if height > MAX_PAGES * PAGE_HEIGHT:
        raise InputError(
            f"this figure is taller than the limit of {MAX_PAGES} pages; "
            "draw one step of it, another view or a smaller d"
        )


def arrow_head(line: Line) -> tuple[tuple[Point, ...], tuple[Point, Point, Point]]:
    """Return the line stopped short of its tip, and the triangle that finishes it."""
    (x0, y0), (x1, y1) = line.points[-2:]
    scale = ARROW_LENGTH / math.hypot(x1 - x0, y1 - y0)
    dx, dy = (x1 - x0) * scale, (y1 - y0) * scale
    x, y, spread = x1 - dx, y1 - dy, 0.75 if line.style == "double" else 0.42
    wings = (x - dy * spread, y + dx * spread), (x + dy * spread, y - dx * spread)
    return (*line.points[:-1], (x, y)), ((x1, y1), *wings)


def parallel_strokes(points: Sequence[Point]) -> list[tuple[Point, ...]]:
    """Return the two strokes of a double line.

    A white stroke over a wider black one looks the same in print, but viewers round both to whole
    pixels, and the line then vanishes or turns single.
    """
    corners = [complex(*point) for point in dict.fromkeys(points)]
    normals = [1j * (q - p) / abs(q - p) for p, q in pairwise(corners)]
    # At a bend, this is the point at distance 1 from both of the stretches that meet.
    offsets = [
        (before + after) / (1 + (before * after.conjugate()).real or 1)
        for before, after in pairwise([*normals[:1], *normals, *normals[-1:]])
    ]
    sides = (
        [
            corner + side * DOUBLE_SPACING / 2 * x
            for corner, x in zip(corners, offsets, strict=False)
        ]
        for side in (-1, 1)
    )
    return [tuple((z.real, z.imag) for z in side) for side in sides if side]


def add_legend(scene: Scene, entries: Iterable[LegendEntry], width: float) -> Scene:
    shapes: list[Shape] = []
    x = y = 0.0
    for sample, meaning in entries:
        indent = 13 if sample else 0
        label = fonts.fit_label(meaning, width - indent - 2)
        needed = indent + fonts.measure_label(label)
        if x and x + needed > width - 2:
            x, y = 0.0, y + LINE_HEIGHT + 1
        shapes += (move_shape(shape, x + 5, y) for shape in sample)
        shapes.append(Text((x + indent, y), label, "left"))
        x += needed + 8
    return stack_scenes(scene, crop_to_shapes(shapes), gap=3) if shapes else scene


def add_notes(scene: Scene, notes: Sequence[str], width: float) -> Scene:
    """Put these sentences under the figure, each broken into lines."""
    room = min(width, max(scene.width, _NARROWEST_NOTE)) - 2
    lines = [
        line
        for note in notes
        for line in fonts.wrap_labels([words(word) for word in note.split()], room, len(note), " ")
    ]
    texts = [Text((0, row * LINE_HEIGHT), line, "left") for row, line in enumerate(lines)]
    return stack_scenes(scene, crop_to_shapes(texts), gap=4) if texts else scene
