"""A key under a figure: small samples, each with its meaning."""

from collections.abc import Iterable, Sequence

from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.scene import (
    LINE_HEIGHT,
    Scene,
    Shape,
    Text,
    cropped,
    moved,
    rectangle,
    stacked,
)
from locc_circuits.notation import Label, words

SAMPLE = rectangle((0, 0), 10, 8)
"""The corners of a sample."""
_NARROWEST_NOTE = 240.0

Entry = tuple[Sequence[Shape], Label]


def with_legend(scene: Scene, entries: Iterable[Entry], width: float) -> Scene:
    shapes: list[Shape] = []
    x = y = 0.0
    for sample, meaning in entries:
        indent = 13 * bool(sample)
        label = fonts.fitted(meaning, width - indent - 2)
        needed = indent + fonts.width(label)
        if x and x + needed > width - 2:
            x, y = 0.0, y + LINE_HEIGHT + 1
        shapes += (moved(shape, x + 5, y) for shape in sample)
        shapes.append(Text((x + indent, y), label, "left"))
        x += needed + 8
    return stacked(scene, cropped(shapes), gap=3) if shapes else scene


def with_notes(scene: Scene, notes: Sequence[str], width: float) -> Scene:
    """The figure with these sentences under it, each broken into lines."""
    room = min(width, max(scene.width, _NARROWEST_NOTE)) - 2
    lines = [
        line
        for note in notes
        for line in fonts.wrapped([words(word) for word in note.split()], room, len(note), " ")
    ]
    texts = [Text((0, row * LINE_HEIGHT), line, "left") for row, line in enumerate(lines)]
    return stacked(scene, cropped(texts), gap=4) if texts else scene
