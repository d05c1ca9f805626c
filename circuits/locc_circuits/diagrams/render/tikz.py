"""A scene as TikZ that a person can edit: named colours and styles, a comment for each step."""

from collections.abc import Iterator, Sequence

from locc_circuits.diagrams.graphics import scene
from locc_circuits.diagrams.graphics.scene import Area, Disc, Line, Point, Scene, Shape, Text
from locc_circuits.diagrams.graphics.style import (
    ALERT,
    FAINT,
    INK,
    MUTED,
    PAPER,
    SMALL_FONT_SIZE,
    party_colour,
    party_ink,
    tint,
)
from locc_circuits.model import party_name
from locc_circuits.notation import latex, latex_text, plain, wrap_latex

_PREAMBLE = (
    r"\usepackage{amsmath,amssymb,tikz}",
    r"\usetikzlibrary{arrows.meta,decorations.pathmorphing,patterns}",
)
_STYLES = (
    "x=1bp, y=-1bp, line join=round",
    r"size/.style={font=\fontsize{#1}{#1}\selectfont}",
    f"every node/.style={{inner sep=0, text=ink, size={SMALL_FONT_SIZE:g}}}",
    "classical/.style={line join=miter}",
    "entangled/.style={decorate, decoration={snake, "
    f"amplitude={scene.WAVE_HEIGHT}bp, segment length={scene.WAVE_LENGTH}bp}}}}",
    "broken/.style={dash pattern=on 2.5bp off 1.8bp}",
    f"arrow/.style={{-{{Triangle[length={scene.ARROW_LENGTH}bp, width=#1bp, line width=0bp]}}}}",
)
_LINE_STYLES = {"solid": "", "dashed": "broken", "double": "classical", "wavy": "entangled"}
_ANCHORS = {"left": "base west", "centre": "base", "right": "base east"}
_PATTERNS = {
    "/": "north east lines",
    "\\": "north west lines",
    ".": "dots",
    "-": "horizontal lines",
    "|": "vertical lines",
    "x": "crosshatch",
}
_COLOUR_NAMES = {INK: "ink", MUTED: "muted", FAINT: "faint", PAPER: "paper", ALERT: "alert"}
for _party in "ABCD":
    _name, _colour = party_name(_party).lower(), party_colour(_party)
    _COLOUR_NAMES[party_ink(_party)] = _name
    _COLOUR_NAMES |= {tint(_colour, 0.1): f"{_name}Band", tint(_colour, 0.36): f"{_name}Box"}


def write_tikz(pages: Sequence[Scene], caption: Sequence[str], *, fragment: bool) -> str:
    r"""Write a file that pdflatex compiles, or with `fragment` one to `\input` in a paper."""
    writer = _TikzWriter()
    pictures = ["\n".join(writer.picture(page)) for page in pages]
    colours = [rf"\definecolor{{{name}}}{{HTML}}{{{c[1:]}}}%" for c, name in writer.colours.items()]
    between = "\n\\par\\noindent\n" if fragment else "\n"
    figure = [*caption, r"\begingroup", *colours, between.join(pictures), r"\endgroup"]
    kind = r"\documentclass" + ("[tikz]" if len(pages) > 1 else "") + "{standalone}"
    return wrap_latex(figure, _PREAMBLE, fragment=fragment, opening=[kind])


class _TikzWriter:
    def __init__(self) -> None:
        self.colours = {INK: "ink"}

    def picture(self, page: Scene) -> Iterator[str]:
        yield from (r"\begin{tikzpicture}[", *(f"  {style}," for style in _STYLES), "]")
        yield rf"\useasboundingbox (0,0) rectangle {_write_point((page.width, page.height))};"
        for shape in page.shapes:
            yield from self._write_shape(shape)
        yield r"\end{tikzpicture}%"

    def _write_shape(self, shape: Shape) -> Iterator[str]:
        if isinstance(shape, Line):
            yield from self._write_line(shape)
        elif isinstance(shape, Area):
            yield from self._write_area(shape)
        elif isinstance(shape, Disc):
            paint = self._paint(shape.fill, shape.stroke, 0.6)
            yield rf"\path[{paint}] {_write_point(shape.centre)} circle[radius={shape.radius:g}bp];"
        elif isinstance(shape, Text):
            yield self._write_text(shape)
        else:
            yield f"% {latex_text(plain(shape.label))}"

    def _name_colour(self, colour: str) -> str:
        name = _COLOUR_NAMES.get(colour, f"shade{len(self.colours)}")
        return self.colours.setdefault(colour, name)

    def _paint(self, fill: str | None, stroke: str | None, width: float) -> str:
        return _join_options(
            fill and f"fill={self._name_colour(fill)}",
            stroke and f"draw={self._name_colour(stroke)}, line width={width:g}bp",
        )

    def _write_line(self, line: Line) -> Iterator[str]:
        is_double = line.style == "double"
        options = _join_options(
            self._name_colour(line.colour),
            f"line width={line.width:g}bp",
            _LINE_STYLES[line.style],
            "arrow=2.9" if line.arrow and not is_double else "",
        )
        points, head = scene.arrow_head(line) if line.arrow and is_double else (line.points, ())
        strokes = scene.parallel_strokes(points) if is_double else [points]
        yield rf"\draw[{options}] {' '.join(map(_join_points, strokes))};"
        if head:
            yield from self._write_area(Area(head, line.colour))

    def _write_area(self, area: Area) -> Iterator[str]:
        if len(area.points) == 2:
            path = " rectangle ".join(map(_write_point, area.points))
        else:
            path = f"{_join_points(area.points)} -- cycle"
        corners = f"rounded corners={area.radius:g}bp" if area.radius else ""
        paint = self._paint(area.fill, area.stroke, area.width)
        yield rf"\path[{_join_options(paint, corners)}] {path};"
        if area.hatch:
            mark, colour = area.hatch
            pattern = f"pattern={_PATTERNS[mark]}, pattern color={self._name_colour(colour)}"
            yield rf"\path[{pattern}] {path};"

    def _write_text(self, text: Text) -> str:
        options = _join_options(
            f"anchor={_ANCHORS[text.anchor]}",
            f"size={text.size:g}" if text.size != SMALL_FONT_SIZE else "",
            f"text={self._name_colour(text.colour)}" if text.colour != INK else "",
        )
        baseline = text.at[0], text.at[1] + scene.BASELINE_DROP * text.size
        return rf"\node[{options}] at {_write_point(baseline)} {{{latex(text.label)}}};"


def _join_options(*options: str | None) -> str:
    return ", ".join(filter(None, options))


def _write_point(point: Point) -> str:
    return "({:g},{:g})".format(*(round(x, 2) + 0.0 for x in point))


def _join_points(points: Sequence[Point]) -> str:
    return " -- ".join(map(_write_point, points))
