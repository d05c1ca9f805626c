"""A scene or a plot as PDF, SVG or PNG, through matplotlib. Needs neither TeX nor pyplot."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import BoxStyle, Circle, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text as TextArtist
from matplotlib.transforms import Affine2D

from locc_circuits.diagrams.graphics import fonts, scene
from locc_circuits.diagrams.graphics.scene import Area, Disc, Line, Point, Scene, Shape, Text
from locc_circuits.diagrams.graphics.style import POINTS_PER_INCH, RC_PARAMS

_DOTS_PER_INCH = 300
_MAX_PIXELS = 24e6

_WITHOUT_DATE: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}
IMAGE_FORMATS = tuple(_WITHOUT_DATE)


def render_image(pages: Sequence[Scene], file_format: str) -> bytes:
    """Return a file's content, always the same bytes. Only a PDF can have several pages."""
    settings: Any = {"hatch.linewidth": 0.4, "text.hinting": "none", "path.snap": False}
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # a user's own style must not move or crop anything
        matplotlib.rcParams.update(RC_PARAMS | settings)
        if len(pages) > 1:
            return pdf_bytes(map(_paint_page, pages))
        figure = _paint_page(pages[0])
        dpi = min(_DOTS_PER_INCH, int(math.sqrt(_MAX_PIXELS / math.prod(figure.get_size_inches()))))
        return figure_bytes(figure, file_format, dpi)


def _paint_page(page: Scene) -> Figure:
    figure = Figure(figsize=(page.width / POINTS_PER_INCH, page.height / POINTS_PER_INCH))
    to_inches = Affine2D().translate(0, -page.height).scale(1, -1).scale(1 / POINTS_PER_INCH)
    transform = to_inches + figure.dpi_scale_trans
    for shape in page.shapes:
        for artist in _paint_shape(shape):
            artist.set(transform=transform, zorder=1, clip_on=False)
            figure.add_artist(artist)
    return figure


def _paint_shape(shape: Shape) -> list[Artist]:
    if isinstance(shape, Line):
        return _paint_line(shape)
    if isinstance(shape, Area):
        return _paint_area(shape)
    if isinstance(shape, Disc):
        return [
            Circle(shape.centre, shape.radius, fc=shape.fill, ec=shape.stroke or "none", lw=0.6)
        ]
    return _paint_text(shape) if isinstance(shape, Text) else []


def _paint_line(line: Line) -> list[Artist]:
    points, head = scene.arrow_head(line) if line.arrow else (line.points, ())
    strokes = scene.parallel_strokes(points) if line.style == "double" else [points]
    paths = [_trace_wave(*points)] if line.style == "wavy" else map(Path, strokes)
    dashes = (0, (2.5 / line.width, 1.8 / line.width)) if line.style == "dashed" else "solid"
    drawn: list[Artist] = [
        PathPatch(path, fill=False, ec=line.colour, lw=line.width, ls=dashes) for path in paths
    ]
    return drawn + (_paint_area(Area(head, line.colour)) if head else [])


def _trace_wave(start: Point, end: Point) -> Path:
    along = np.subtract(end, start)
    length = float(np.hypot(*along))
    waves = max(1, round(length / scene.WAVE_LENGTH))
    t = np.linspace(0, 1, 16 * waves + 1)[:, None]
    across = np.array([-along[1], along[0]]) / length * scene.WAVE_HEIGHT
    return Path(np.array(start) + t * along + np.sin(2 * np.pi * waves * t) * across)


def _paint_area(area: Area) -> list[Artist]:
    if len(area.points) == 2:
        left, top, right, bottom = scene.bounds(area)
        style = BoxStyle.Round(0, area.radius) if area.radius else BoxStyle.Square(0)
        path = style(left, top, right - left, bottom - top, 1)
    else:
        path = Path([*area.points, area.points[0]], closed=True)
    fill, stroke = area.fill or "none", area.stroke or "none"
    if area.hatch is None:
        return [PathPatch(path, fc=fill, ec=stroke, lw=area.width, joinstyle="round")]
    mark, colour = area.hatch
    return [
        PathPatch(path, fc=fill, ec=colour, lw=0, hatch=mark * 6),
        PathPatch(path, fc="none", ec=stroke, lw=area.width),
    ]


def _paint_text(text: Text) -> list[Artist]:
    pieces, width = fonts.set_in_stix(text.label, text.size)
    x, baseline = text.start(width), text.at[1] + scene.BASELINE_DROP * text.size
    return [
        TextArtist(
            x + piece.x,
            baseline - piece.rise,
            piece.text,
            color=text.colour,
            fontproperties=FontProperties(fname=piece.font, size=piece.size),
            parse_math=False,
        )
        for piece in pieces
        if piece.text.strip()
    ]


def figure_bytes(figure: Figure, file_format: str, dpi: int | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_WITHOUT_DATE[file_format])
    return buffer.getvalue()


def pdf_bytes(figures: Iterable[Figure]) -> bytes:
    """Write a PDF with a page for each figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata=_WITHOUT_DATE["pdf"]) as document:
        for figure in figures:
            document.savefig(figure)
    return buffer.getvalue()
