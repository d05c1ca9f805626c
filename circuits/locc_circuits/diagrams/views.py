"""The views, and the formats, options and sizes that each one takes. Imports nothing heavy."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from locc_circuits.compiler import check_encoding
from locc_circuits.diagrams.graphics.style import COLUMN_WIDTHS
from locc_circuits.errors import InputError, unknown
from locc_circuits.files import PathLike, check_writable

PICTURES = ("pdf", "svg", "png", "tex")
FORMATS = (*PICTURES, "txt")
_MAX_STEPS_LISTED = 24


@dataclass(frozen=True)
class ViewOptions:
    """`max_d` is the largest d of three parties; other sets may have as many cells."""

    formats: tuple[str, ...]
    max_d: int | None = None
    takes_step: bool = False
    has_quantikz: bool = False
    encoding: str | None = None
    """How a view of a circuit stores levels unless it is told otherwise."""

    @property
    def max_cells(self) -> int | None:
        return self.max_d and self.max_d**3


VIEWS = {
    "protocol": ViewOptions(FORMATS, has_quantikz=True),
    "circuit": ViewOptions(FORMATS, 16, takes_step=True, has_quantikz=True, encoding="binary"),
    "gates": ViewOptions(FORMATS, 8, has_quantikz=True, encoding="auto"),
    "tree": ViewOptions(FORMATS, 32),
    "tiles": ViewOptions(PICTURES, 16, takes_step=True),
    "cube": ViewOptions(PICTURES, 16),
}


def check_options(
    view: str, *, step: str | None, columns: int, hardware: bool, encoding: str | None = None
) -> None:
    if view not in VIEWS:
        raise InputError(f"{unknown('view', str(view), VIEWS)} The views are {', '.join(VIEWS)}")
    if columns not in COLUMN_WIDTHS:
        raise InputError(f"a figure spans 1 or 2 columns, not {columns!r}")
    if step is not None and not VIEWS[view].takes_step:
        others = " and ".join(name for name, other in VIEWS.items() if other.takes_step)
        raise InputError(f"the {view} view cannot show one step; the {others} views can")
    if VIEWS[view].encoding is None and (hardware or encoding is not None):
        what = "hardware form" if hardware else "encoding"
        raise InputError(f"the {view} view has no {what}; only the circuit and gates views have")
    if encoding is not None:
        check_encoding(encoding)


def check_format(view: str, file_format: str) -> None:
    if file_format not in VIEWS[view].formats:
        endings = ", ".join(f".{name}" for name in VIEWS[view].formats)
        others = ", ".join(name for name, other in VIEWS.items() if file_format in other.formats)
        raise InputError(
            f"the {view} view has no text form: write it to a file that ends in one of {endings}. "
            f"The views with a text form are {others}"
        )


def check_quantikz(view: str) -> None:
    if not VIEWS[view].has_quantikz:
        *others, last = (name for name, other in VIEWS.items() if other.has_quantikz)
        raise InputError(
            f"the {view} view has no quantikz form; the {', '.join(others)} and {last} views have"
        )


def check_target(
    view: str, path: PathLike | None, *, fragment: bool, quantikz: bool, page: int | None
) -> str:
    """Check that the path can be written, and return the format that it asks for."""
    file_format = "" if path is None else Path(path).suffix.lower().removeprefix(".")
    if (fragment or quantikz) and file_format != "tex":
        raise InputError(
            f"only a .tex file can be {'a fragment' if fragment else 'quantikz source'}"
        )
    if quantikz:
        check_quantikz(view)
    if page is not None and file_format in ("", "txt"):
        raise InputError("text has no pages; choose a page of a .pdf, .svg, .png or .tex file")
    if path is not None:
        if file_format not in FORMATS:
            endings = ", ".join(f".{name}" for name in VIEWS[view].formats)
            raise InputError(f"cannot draw to {path}: the name must end in one of {endings}")
        check_format(view, file_format)
        check_writable(path)
    return file_format


def unknown_step(step: str, known: Iterable[str]) -> InputError:
    """Make the error for a step that a view does not have, with those that it does."""
    names = list(dict.fromkeys(known))
    if not names:
        return InputError("this protocol has no step that this view can draw alone")
    listing = ", ".join(map(repr, names[:_MAX_STEPS_LISTED]))
    if len(names) > _MAX_STEPS_LISTED:
        listing += ", ..."
    return InputError(f"{unknown('step', step, names)} This view has {listing}")
