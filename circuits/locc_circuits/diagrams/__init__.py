"""Figures of a protocol, drawn from its steps alone.

A figure goes through three stages: `content` says what it shows, `layout` places that on the page,
and `render` writes the file. `graphics` has the colours, labels and shapes that they share.
"""

from typing import TYPE_CHECKING

from locc_circuits.diagrams.graphics import style
from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.diagrams.drawing import Drawing, draw, notebook_bundle
    from locc_circuits.diagrams.graphics.style import (
        COLUMN_WIDTHS,
        FAINT,
        INK,
        MARKERS,
        PALETTE,
        PAPER,
        RC_PARAMS,
        SMALL_FONT_SIZE,
        figure_size,
        series_colour,
        tint,
    )
    from locc_circuits.diagrams.render.image import IMAGE_FORMATS, figure_bytes
    from locc_circuits.diagrams.views import VIEWS, check_format, check_options, check_target
    from locc_circuits.notation import SubsetNames, latex, plain
else:
    __getattr__ = lazy_attributes(__name__)
