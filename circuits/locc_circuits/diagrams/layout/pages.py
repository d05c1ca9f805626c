"""Breaking a figure that is taller than a page."""

from dataclasses import replace
from itertools import pairwise

from locc_circuits.diagrams.graphics.scene import Line, Remark, Scene, Shape, bounds, move_shape

PART_NOTE = 15.0
"""The height of the line that says which part of a figure a page is."""


def paginate_scene(scene: Scene, room: float, footer: float = 0.0) -> list[Scene]:
    """Cut the scene at its `breaks`, as late as each page allows. Without a break it overruns.

    `room` is the height of a page, and `footer` the part of it that is kept free.
    """
    if scene.height + footer <= room:
        return [scene]
    cuts = [0.0]
    for here, following in pairwise([*sorted(scene.breaks), scene.height]):
        if following - cuts[-1] > room - footer - PART_NOTE:
            cuts.append(here)
    return [_cut_page(scene, *span) for span in pairwise([*cuts, scene.height])]


def mark_part(number: int, count: int) -> list[str]:
    """Give the note under one page of a figure that has several."""
    onward = " The figure continues." if number < count else ""
    return [f"Part {number} of {count}.{onward}"] if count > 1 else []


def _cut_page(scene: Scene, top: float, bottom: float) -> Scene:
    shapes: list[Shape] = []
    remarks: list[Shape] = []
    for shape in scene.shapes:
        if isinstance(shape, Remark):
            remarks = [shape]
        elif bounds(shape)[1] < bottom and bounds(shape)[3] > top:
            kept = _clip_line(shape, top, bottom) if isinstance(shape, Line) else shape
            shapes += [*remarks, move_shape(kept, 0, -top)]
            remarks = []
    return Scene(scene.width, bottom - top, tuple(shapes))


def _clip_line(line: Line, top: float, bottom: float) -> Line:
    """Clip a line to a page. Only upright stretches cross a break, so their ends move to it."""
    inside = [
        (p, q)
        for p, q in pairwise(line.points)
        if min(p[1], q[1]) < bottom and max(p[1], q[1]) > top
    ]
    corners = [inside[0][0], *(end for _, end in inside)]
    points = tuple((x, min(max(y, top), bottom)) for x, y in corners)
    return replace(line, points=points, arrow=line.arrow and points[-1] == line.points[-1])
