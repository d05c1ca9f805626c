"""What all plots share: the diagrams' typeface, and curves that differ without their colours."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.text import Text

from locc_circuits.diagrams import MARKERS, PALETTE, PAPER, RC_PARAMS, series_colour, style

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
    """Matplotlib reads text between dollars as mathematics, and hides a label that starts `_`."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
