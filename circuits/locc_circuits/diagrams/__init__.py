"""Figures of a protocol, drawn from its steps alone.

A figure goes through three stages: `content` says what it shows, `layout` places that on the page,
and `render` writes the file. `graphics` has the colours, labels and shapes that they share.
"""

from typing import TYPE_CHECKING

from locc_circuits.diagrams.graphics import style
from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.diagrams.content.circuit import circuit_panels
    from locc_circuits.diagrams.content.events import Trace, all_events
    from locc_circuits.diagrams.content.gates import elementary_gates, gate_marks, gates_panel
    from locc_circuits.diagrams.content.grid import grid_at, has_grid
    from locc_circuits.diagrams.content.protocol import protocol_panels
    from locc_circuits.diagrams.content.symbols import cost_text
    from locc_circuits.diagrams.content.wires import Lane, Open
    from locc_circuits.diagrams.drawing import Drawing, draw, notebook_bundle
    from locc_circuits.diagrams.graphics.fonts import measure_label
    from locc_circuits.diagrams.graphics.scene import Area, Disc, Line, Remark, Scene, Text, bounds
    from locc_circuits.diagrams.graphics.style import (
        ALERT,
        COLUMN_WIDTHS,
        FAINT,
        FLOAT_HEIGHTS,
        INK,
        MARKERS,
        MUTED,
        PAGE_HEIGHT,
        PALETTE,
        PAPER,
        RC_PARAMS,
        SMALL_FONT_SIZE,
        figure_size,
        series_colour,
        tint,
    )
    from locc_circuits.diagrams.layout.pages import paginate_scene
    from locc_circuits.diagrams.layout.wire_sizes import message_line
    from locc_circuits.diagrams.render.image import IMAGE_FORMATS, figure_bytes
    from locc_circuits.diagrams.render.quantikz import QuantikzFigure
    from locc_circuits.diagrams.views import VIEWS, check_format, check_options, check_target
    from locc_circuits.notation import SubsetNames, latex, plain
else:
    __getattr__ = lazy_attributes(__name__)
