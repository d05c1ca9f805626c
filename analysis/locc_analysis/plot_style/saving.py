"""A plot as a file, at the width of a journal's column, with the legend below it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from locc_circuits import InputError
from locc_circuits.diagrams import (
    COLUMN_WIDTHS,
    IMAGE_FORMATS,
    RC_PARAMS,
    SMALL_FONT_SIZE,
    figure_bytes,
    figure_size,
)
from locc_circuits.files import PathLike, check_writable, write_file

MAX_LEGEND_COLUMNS = 5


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
    """There it hides no point. The figure grows by as much as the legend needs."""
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
