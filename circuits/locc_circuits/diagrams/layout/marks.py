"""The shapes of single symbols, in a wire diagram and in its legend."""

import math
from collections.abc import Iterator, Sequence

from locc_circuits.diagrams.content.key import KeyEntry, Sample
from locc_circuits.diagrams.graphics.legend import SAMPLE, with_legend
from locc_circuits.diagrams.graphics.scene import Area, Disc, Line, Point, Scene, Shape
from locc_circuits.diagrams.graphics.style import FAINT, INK, MUTED, PAPER, tint

MARK_RADII = {"dot": 1.9, "open dot": 1.9, "plus": 3.6, "cross": 2.4, "record": 2.6}
DIAL_WIDTH = 7.2
_DIAL_CORNERS = 9
_NARROWEST_KEY = 330.0


def message_line(*points: Point, arrow: bool = False) -> Line:
    return Line(points, style="double", width=0.45, arrow=arrow)


def mark_shapes(kind: str, centre: Point) -> Iterator[Shape]:
    """Draw a control, a target, half of a swap, or the arrowhead where a meter writes its bit."""
    (x, y), radius = centre, MARK_RADII[kind]
    if kind == "record":
        yield Area(((x - radius, y - radius), (x + radius, y - radius), (x, y + radius / 2)), INK)
    elif kind != "cross":
        yield Disc(centre, radius, INK if kind == "dot" else PAPER, INK)
    strokes = {"plus": [(radius, 0), (0, radius)], "cross": [(radius, radius), (radius, -radius)]}
    for dx, dy in strokes.get(kind, []):
        yield Line(((x - dx, y - dy), (x + dx, y + dy)), width=0.6)


def dial_shapes(centre: Point) -> Iterator[Shape]:
    """Draw the scale and the needle that mark every measurement."""
    x, y, radius = centre[0], centre[1] + 2.4, DIAL_WIDTH / 2
    angles = (math.pi * corner / (_DIAL_CORNERS - 1) for corner in range(_DIAL_CORNERS))
    yield Line(tuple((x + radius * math.cos(a), y - radius * math.sin(a)) for a in angles))
    yield Line(((x, y), (x + 2.8, y - 5.6)))


def with_key(scene: Scene, entries: Sequence[KeyEntry], width: float) -> Scene:
    """Put the legend of a wire diagram under it."""
    room = min(width, max(scene.width, _NARROWEST_KEY))
    return with_legend(scene, ((_sample_shapes(s) if s else [], x) for s, x in entries), room)


def _sample_shapes(sample: Sample) -> list[Shape]:
    (left, top), (right, bottom) = SAMPLE
    if sample in MARK_RADII:
        return list(mark_shapes(sample, (0, 0)))
    if sample in ("measure", "meter"):
        box = Area(SAMPLE, tint(FAINT, 0.6), INK, radius=2)
        return [box, *dial_shapes((0, 0.3))]
    if sample == "unitary":
        return [Area(SAMPLE, PAPER, INK)]
    if sample == "frame":
        corners = (left, top), (right, top), (right, bottom), (left, bottom), (left, top)
        return [Line(corners, MUTED, "dashed")]
    ends = (left, 0.0), (right, 0.0)
    return [Line(ends, style="wavy", width=0.7) if sample == "entangled" else message_line(*ends)]
