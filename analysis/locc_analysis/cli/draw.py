"""`locc draw`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_message
from locc_circuits import InputError
from locc_circuits.diagrams import VIEWS, check_format, check_options, check_target
from locc_circuits.files import check_writable, write_file


def draw_command(
    name: options.ProtocolArgument,
    d: options.DimensionOption = None,
    view: Annotated[str, typer.Option(help=f"One of {', '.join(VIEWS)}.")] = "protocol",
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="A .pdf, .svg, .png, .tex or .txt file; else print."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(help="The block to open down to gates (circuit), or to shade (tiles)."),
    ] = None,
    columns: Annotated[int, typer.Option(help="REVTeX columns to span: 1 or 2.")] = 2,
    fragment: Annotated[
        bool, typer.Option("--fragment", help="Write .tex to \\input, not a whole document.")
    ] = False,
    quantikz: Annotated[
        bool, typer.Option("--quantikz", help="Write .tex as quantikz source, to edit by hand.")
    ] = False,
    page: Annotated[
        int | None, typer.Option(help="Write only this page of a figure that is taller than one.")
    ] = None,
    full: options.FullOption = False,
    hardware: options.HardwareOption = False,
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="binary|gray|auto",
            help="How levels are stored on qubits.",
            show_default="binary for circuit, auto for gates",
        ),
    ] = None,
    caption: Annotated[
        Path | None, typer.Option(help="Also write the figure's caption, to a .tex or .txt file.")
    ] = None,
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
) -> None:
    """Draw a protocol, its circuit, its gates, its decision tree or its tiles."""
    from locc_circuits.diagrams import draw

    check_options(view, step=step, columns=columns, hardware=hardware, encoding=encoding)
    ending = check_target(view, output, fragment=fragment, quantikz=quantikz, page=page)
    check_format(view, ending or "txt")
    if caption is not None:
        _check_caption_path(caption, output)
    max_d = VIEWS[view].max_d
    limit = None if max_d is None else (max_d, f"the {view} view")
    protocol = options.choose_protocol(name, d, as_printed, max_rank, limit=limit)
    drawing = draw(
        protocol,
        output,
        view=view,
        step=step,
        columns=columns,
        hardware=hardware,
        fragment=fragment,
        quantikz=quantikz,
        page=page,
        full=full,
        encoding=encoding,
    )
    if caption is not None:
        write_file(caption, drawing.caption(latex=caption.suffix.lower() == ".tex") + "\n")
        print_message(f"wrote {caption}")
    if output is None:
        print(drawing.text(shutil.get_terminal_size((100, 24)).columns))
    elif ending == "txt" or quantikz or drawing.pages == 1 or (fragment and page is None):
        print_message(f"wrote {output}")
    elif page is None:
        print_message(f"wrote {output}, which takes {drawing.pages} pages; --page N writes one")
    else:
        print_message(f"wrote {output}: page {page} of {drawing.pages}")


def _check_caption_path(caption: Path, output: Path | None) -> None:
    if caption.suffix.lower() not in (".tex", ".txt"):
        raise InputError(f"cannot write a caption to {caption}: the name must end in .tex or .txt")
    if output is not None and caption.resolve() == output.resolve():
        raise InputError(f"the caption needs a file of its own, not {caption}")
    check_writable(caption)
