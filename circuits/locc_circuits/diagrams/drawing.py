"""`draw`: one view of a protocol, for a file, a terminal or a notebook."""

import base64
import logging
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

from locc_circuits.diagrams.content.protocol import protocol_panels
from locc_circuits.diagrams.content.symbols import write_caption
from locc_circuits.diagrams.content.tree import decision_tree
from locc_circuits.diagrams.content.wires import Panel, key_entries
from locc_circuits.diagrams.graphics.scene import Scene, add_notes
from locc_circuits.diagrams.graphics.style import COLUMN_WIDTHS, FLOAT_HEIGHTS
from locc_circuits.diagrams.layout.cube import cube_figure
from locc_circuits.diagrams.layout.pages import mark_part, paginate_scene
from locc_circuits.diagrams.layout.tiles import tiles_figure
from locc_circuits.diagrams.layout.tree import tree_scene
from locc_circuits.diagrams.layout.wire_sizes import add_key
from locc_circuits.diagrams.layout.wires import wire_scene
from locc_circuits.diagrams.render.quantikz import QuantikzFigure
from locc_circuits.diagrams.render.text import add_text_notes, tree_text, wire_text
from locc_circuits.diagrams.render.tikz import write_tikz
from locc_circuits.diagrams.views import (
    VIEWS,
    check_format,
    check_options,
    check_quantikz,
    check_target,
)
from locc_circuits.errors import InputError
from locc_circuits.files import PathLike, write_file
from locc_circuits.model import Protocol
from locc_circuits.notation import (
    ADAPTIVE,
    BEST_GUESS,
    IN_FULL,
    REFEREE,
    Label,
    about_the_cost,
    by_rounds,
    plain,
)
from locc_circuits.notation import latex as label_in_latex
from locc_circuits.sources import ProtocolSource, resolve_protocol

_TEXT_WIDTH = 100
_NOTEBOOK_PIXELS_PER_POINT = 1.8

Page = TypeVar("Page")

_log = logging.getLogger(__name__)


class Drawing:
    r"""What `draw` returns. Save it, print it, or let a notebook show it.

    >>> drawing = draw("thm2")
    >>> drawing.pages, drawing.tex(quantikz=True).count(r"\begin{quantikz}")
    (1, 1)
    """

    def __init__(
        self,
        view: str,
        scene: Callable[[], Scene],
        text: Callable[[int], str] | None,
        quantikz: QuantikzFigure | Callable[[bool], str] | None = None,
        with_footer: Callable[[Scene], Scene] = lambda scene: scene,
        *,
        columns: int = 2,
        caption: Label = (),
    ) -> None:
        self._view, self._lay_out, self._text = view, scene, text
        self._quantikz, self._with_footer = quantikz, with_footer
        self._columns, self._caption = columns, caption

    @property
    def size(self) -> tuple[float, float]:
        """The width and height of the whole figure in points (1/72 inch)."""
        return self._scene.width, self._scene.height

    @property
    def pages(self) -> int:
        """How many REVTeX pages the figure is broken into in a `.pdf` or `.tex` file."""
        return len(self._break_into_pages(None))

    def caption(self, *, latex: bool = False) -> str:
        r"""Return a caption for the figure. A `.tex` file also defines it, as `\locccaption`."""
        return label_in_latex(self._caption) if latex else plain(self._caption)

    def save(
        self,
        path: PathLike,
        *,
        fragment: bool = False,
        quantikz: bool = False,
        page: int | None = None,
    ) -> None:
        """Write the figure to a file.

        Args:
            path: a `.pdf`, `.svg`, `.png`, `.tex` or `.txt` file.
            fragment: as in `tex`.
            quantikz: as in `tex`.
            page: write only this page, counted from 1. Without it an SVG or PNG is one tall image.

        Raises:
            InputError: for a format or page that the figure does not have, or a path that cannot
                be written.
        """
        ending = check_target(self._view, path, fragment=fragment, quantikz=quantikz, page=page)
        if ending == "tex":
            write_file(path, self.tex(fragment=fragment, quantikz=quantikz, page=page))
        else:
            write_file(
                path, self.text() + "\n" if ending == "txt" else self._render_image(ending, page)
            )

    def tex(
        self, *, fragment: bool = False, quantikz: bool = False, page: int | None = None
    ) -> str:
        r"""Write the figure as LaTeX source.

        A fragment that will not fit a REVTeX float logs a warning, with the option that helps.

        Args:
            fragment: give only what to `\input`, not a whole document.
            quantikz: give a table of gates to edit by hand, not TikZ with fixed coordinates.
                The `protocol`, `circuit` and `gates` views have one.
            page: give only this page, counted from 1.

        Raises:
            InputError: for a page or a quantikz form that the figure does not have.
        """
        caption = [rf"\gdef\locccaption{{{self.caption(latex=True)}}}%"] if self._caption else []
        if quantikz:
            check_quantikz(self._view)
            figure = self._quantikz
            assert figure is not None
            if not isinstance(figure, QuantikzFigure):  # a function of `fragment` gives the source
                if page is not None:
                    raise InputError("this quantikz source has no page to choose")
                return figure(fragment)
            heights = _choose_pages(figure.page_heights, page)
            source = figure.source(caption, fragment=fragment, page=page)
        else:
            heights = [part.height for part in self._break_into_pages(page)]
            source = write_tikz(self._break_into_pages(page), caption, fragment=fragment)
        if fragment:
            self._warn_if_too_tall(heights, quantikz=quantikz)
        return source

    def _warn_if_too_tall(self, heights: Sequence[float], *, quantikz: bool) -> None:
        room = FLOAT_HEIGHTS[self._columns]
        if sum(heights) <= room:
            return
        remedies = []
        if len(heights) > 1 and max(heights) <= room:
            remedies.append(f"--page N writes part N of {len(heights)}, for a float of its own")
        if quantikz and self._scene.height <= room:
            remedies.append("without --quantikz it fits one float")
        if self._columns == 1:
            remedies.append("--columns 2 makes it shorter")
        _log.warning(
            "This fragment is about %.0f pt tall, and a float has room for %.0f pt above a "
            "caption: %s.",
            sum(heights),
            room,
            "; ".join(remedies) or "draw one --step of it, another view or a smaller d",
        )

    def text(self, width: int = _TEXT_WIDTH) -> str:
        """Write the figure in characters. Wires go on in further lines after `width` columns.

        Raises:
            InputError: for the `tiles` and `cube` views, which have no text form.
        """
        check_format(self._view, "txt")
        assert self._text is not None
        return self._text(max(width, 40))

    def __str__(self) -> str:
        return self.text() if self._text else repr(self)

    def __repr__(self) -> str:
        return f"<Drawing of the {self._view} view>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        # An image element can be given a size for the screen, and keeps the SVG's ids to itself.
        svg = self._render_image("svg")
        source = f"data:render_image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        pixels = round(self.size[0] * _NOTEBOOK_PIXELS_PER_POINT)
        html = f'<img src="{source}" width="{pixels}" alt="The {self._view} view of a protocol">'
        return {"text/html": html, "image/svg+xml": svg.decode(), "text/plain": repr(self)}

    @cached_property
    def _body(self) -> Scene:
        return self._lay_out()

    @cached_property
    def _scene(self) -> Scene:
        return self._with_footer(self._body)

    def _break_into_pages(self, page: int | None) -> list[Scene]:
        footer = self._scene.height - self._body.height
        parts = paginate_scene(self._body, FLOAT_HEIGHTS[self._columns], footer)
        width = COLUMN_WIDTHS[self._columns]
        marked = [
            add_notes(self._with_footer(part), mark_part(number, len(parts)), width)
            for number, part in enumerate(parts, start=1)
        ]
        return _choose_pages(marked, page)

    def _render_image(self, file_format: str, page: int | None = None) -> bytes:
        from locc_circuits.diagrams.render.image import render_image

        is_whole = page is None and file_format != "pdf"
        return render_image(
            [self._scene] if is_whole else self._break_into_pages(page), file_format
        )


def _choose_pages(pages: list[Page], page: int | None) -> list[Page]:
    if page is not None and page not in range(1, len(pages) + 1):
        has = f"pages 1 to {len(pages)}" if pages[1:] else "one page"
        raise InputError(f"there is no page {page!r}: this figure has {has}")
    return pages if page is None else [pages[int(page) - 1]]


def draw(
    protocol: ProtocolSource,
    path: PathLike | None = None,
    *,
    view: str = "protocol",
    step: str | None = None,
    columns: int = 2,
    hardware: bool = False,
    fragment: bool = False,
    quantikz: bool = False,
    page: int | None = None,
    full: bool = False,
    encoding: str | None = None,
) -> Drawing:
    r"""Draw a protocol, built in or your own.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        path: a `.pdf`, `.svg`, `.png`, `.tex` or `.txt` file to write, if any.
        view: `protocol`, `circuit`, `gates`, `tree`, `tiles` or `cube`.
        step: the block to open down to gates (`circuit`), or the measurement to shade (`tiles`).
        columns: 1 or 2, the REVTeX columns that the figure may span.
        hardware: in the `circuit` view, the flat form that IBM devices accept. The `gates` view
            always shows that form.
        fragment: write a `.tex` file to `\input`, not a whole document.
        quantikz: write a `.tex` file as quantikz source (`protocol`, `circuit` and `gates`).
        page: write only this page of a tall figure, counted from 1.
        full: draw the branches of a deep tree of numerical measurements, such as an optimised
            protocol. By default the `protocol` and `tree` views summarise it by rounds.
        encoding: `binary`, `gray` or `auto`, as in `compile_protocol`. By default the `circuit`
            view takes `binary`, and the `gates` view `auto`.

    Raises:
        InputError: for an unknown view or step, an option or format that the view does not have,
            a path that cannot be written, or a figure past a limit of size.

    >>> print(draw("thm2", view="tree").text().splitlines()[2])
    ● Bob: M1 on B, b1  (copies B to Alice)
    """
    protocol = resolve_protocol(protocol)
    check_options(view, step=step, columns=columns, hardware=hardware, encoding=encoding)
    check_target(view, path, fragment=fragment, quantikz=quantikz, page=page)
    if (cells := math.prod(protocol.states.dims)) > (most := VIEWS[view].max_cells or cells):
        raise InputError(
            f"the parties' joint space has dimension {cells:,}, past the limit of {most:,} for the "
            f"{view} view; the protocol view has no such limit"
        )
    _log.info("drawing the %s view of %s", view, protocol.name)
    drawing = _make_drawing(protocol, view, step, columns, hardware, full, encoding)
    if path is not None:
        drawing.save(path, fragment=fragment, quantikz=quantikz, page=page)
    return drawing


def notebook_bundle(protocol: Protocol) -> dict[str, str]:
    """Return Jupyter's display data for a protocol. One too large to draw shows its `repr`."""
    try:
        return draw(protocol)._repr_mimebundle_() | {"text/plain": repr(protocol)}
    except InputError:
        return {"text/plain": repr(protocol)}


def _make_drawing(
    protocol: Protocol,
    view: str,
    step: str | None,
    columns: int,
    hardware: bool,
    full: bool,
    encoding: str | None,
) -> Drawing:
    width, is_schematic = COLUMN_WIDTHS[columns], view in ("protocol", "tree")
    summary = by_rounds(protocol) if is_schematic and not full else None
    has_referee = view in ("protocol", "circuit") and not (step or protocol.states.is_product)
    notes = about_the_cost(protocol) if is_schematic else []
    if has_referee:
        notes.append(REFEREE)
    if summary:
        notes += [ADAPTIVE, BEST_GUESS] if view == "tree" else [ADAPTIVE]

    lay_out: Callable[[float], Scene]
    write: Callable[[int], str] | None = None
    panels: list[Panel] = []
    if view == "cube":
        lay_out = cube_figure(protocol.states)
    elif view == "tiles":
        lay_out = tiles_figure(protocol, step)
    elif view == "tree":
        tree = decision_tree(protocol, summary)
        lay_out, write = partial(tree_scene, tree), lambda _: tree_text(tree)
    else:
        if default := VIEWS[view].encoding:
            panels, stored = _compile_panels(protocol, view, step, hardware, encoding or default)
            notes += stored
        else:
            panels = protocol_panels(protocol, summary)
        lay_out, write = partial(wire_scene, panels), partial(wire_text, panels)
    text_notes = [*notes, IN_FULL] if summary else notes  # a paper should name no option
    return Drawing(
        view,
        lambda: _check_width(lay_out(width), columns),
        (lambda length: add_text_notes(write(length), text_notes, length)) if write else None,
        QuantikzFigure(panels, notes, columns),
        lambda scene: add_notes(add_key(scene, key_entries(panels), width), notes, width),
        columns=columns,
        caption=write_caption(protocol, view, step),
    )


def _compile_panels(
    protocol: Protocol, view: str, step: str | None, hardware: bool, encoding: str
) -> tuple[list[Panel], list[str]]:
    """Compile the protocol, and return its panels and the note on how its levels are stored."""
    # These import Qiskit, which the other views do without.
    from locc_circuits.compiler import compile_protocol
    from locc_circuits.diagrams.content.circuit import circuit_panels
    from locc_circuits.diagrams.content.gates import gates_panel
    from locc_circuits.diagrams.content.qubits import explain_encoding

    compiled = compile_protocol(protocol, hardware=hardware or view == "gates", encoding=encoding)
    panels = [gates_panel(compiled)] if view == "gates" else circuit_panels(compiled, step)
    return panels, explain_encoding(compiled.encoding)


def _check_width(scene: Scene, columns: int) -> Scene:
    """Refuse a scene that is too wide, since text is never shrunk to make a figure fit."""
    if scene.width > COLUMN_WIDTHS[columns] + 0.01:
        advice = "use two columns" if columns == 1 else "draw one step or another view"
        raise InputError(
            f"this figure needs a width of {scene.width:.0f} pt, past the limit of "
            f"{COLUMN_WIDTHS[columns]:.0f} pt; {advice}"
        )
    return scene
