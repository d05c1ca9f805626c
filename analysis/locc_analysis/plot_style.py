"""The look that all plots share, and saving one at the width of a journal's column."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from locc_circuits import InputError
from locc_circuits.diagrams import (
    COLUMN_WIDTHS,
    IMAGE_FORMATS,
    MARKERS,
    PALETTE,
    PAPER,
    RC_PARAMS,
    SMALL_FONT_SIZE,
    figure_bytes,
    figure_size,
    series_colour,
    style,
)
from locc_circuits.files import PathLike, check_writable, write_file

BY_ENTROPY = "\npartly entangled pairs counted by entropy"
DASHES: tuple[Any, ...] = (
    "-",
    (0, (4, 1.6)),
    (0, (1, 1.4)),
    (0, (5, 1.4, 1, 1.4)),
    (0, (5, 1.4, 1, 1.4, 1, 1.4)),
    (0, (9, 2)),
    (0, (2, 3)),
)
_MAX_LIGHTNESS = 0.55  # a paler line all but vanishes in greyscale print
_LUMA = (0.299, 0.587, 0.114)

MAX_LEGEND_COLUMNS = 5


@contextmanager
def axes_to_draw_on(ax: Axes | None) -> Iterator[Axes]:
    """Yield the caller's axes, which keep the caller's style, or new ones in our typeface."""
    if ax is not None:
        yield ax
        return
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained")
    yield figure.add_subplot()
    for text in figure.findobj(Text):  # ticks that are made later copy the first one's font
        text.set_fontfamily(str(RC_PARAMS["font.family"]))
        text.set_math_fontfamily(str(RC_PARAMS["mathtext.fontset"]))


def curve_style(hue: int, dash: int) -> dict[str, Any]:
    """Return the look of a curve with the `hue`-th colour and marker, and the `dash`-th line."""
    lap = hue // len(PALETTE)  # the second time round, colours get other markers
    colour = darken(series_colour(hue))
    return {
        "color": colour,
        "marker": MARKERS[(hue + lap + dash // len(DASHES)) % len(MARKERS)],
        "markerfacecolor": PAPER if (dash + lap) % 2 else colour,
        "markeredgewidth": 0.6,
        "linestyle": DASHES[dash % len(DASHES)],
    }


def darken(colour: str) -> str:
    """Darken a colour just enough for a thin line."""
    lightness = sum(w * x for w, x in zip(_LUMA, bytes.fromhex(colour[1:]), strict=True)) / 255
    return style.blend(colour, "#000000", min(1.0, _MAX_LIGHTNESS / lightness))


def literal(text: str) -> str:
    """Escape a label, since matplotlib reads `$` as mathematics and hides a leading `_`."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def check_plot_path(path: PathLike, columns: int = 1) -> None:
    if columns not in COLUMN_WIDTHS:
        raise InputError(f"columns must be 1 or 2, not {columns}")
    if Path(path).suffix.lower().removeprefix(".") not in IMAGE_FORMATS:
        raise InputError(f"cannot write {path}: a plot's name must end in .pdf, .svg or .png")
    check_writable(path)


def save_plot(draw: Callable[[Axes], Axes], path: PathLike, *, columns: int = 1) -> None:
    check_plot_path(path, columns)
    settings: Any = RC_PARAMS
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        figure = Figure(figure_size(columns, 0.75 if columns == 1 else 0.5), layout="constrained")
        FigureCanvasAgg(figure)
        _move_legend_below(figure, draw(figure.subplots()))
        write_file(path, figure_bytes(figure, Path(path).suffix.lower().removeprefix(".")))


def _move_legend_below(figure: Figure, ax: Axes) -> None:
    """Move the legend below the axes, where it hides no point, and grow the figure to fit."""
    if (inside := ax.get_legend()) is None:
        return
    handles = [handle for handle in inside.legend_handles if handle is not None]
    labels = [text.get_text() for text in inside.get_texts()]
    inside.remove()
    look: dict[str, Any] = {
        "handlelength": inside.handlelength,
        "columnspacing": 1.2,
        "title": inside.get_title().get_text(),
        "title_fontsize": SMALL_FONT_SIZE,
    }
    for count in range(MAX_LEGEND_COLUMNS, 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=count, **look)
        box = legend.get_window_extent()
        width, height = box.width / figure.dpi, box.height / figure.dpi
        if width <= figure.get_figwidth() or count == 1:
            break
        legend.remove()
    figure.set_size_inches(max(width, figure.get_figwidth()), figure.get_figheight() + height)
