"""`locc resources`."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_json, print_message, progress_bar
from locc_analysis.cli.several import (
    ColumnsOption,
    check_picture_or_table,
    choose_protocols,
    parse_dimensions,
    print_with_caption,
    save_afterwards,
)
from locc_circuits import InputError, list_protocols
from locc_circuits.protocols import names_a_file

_PURPOSE = "counting resources"
_PLOTTED_PROTOCOLS = ("teleport", "thm4", "thm5", "thm6", "staged")
_PLOTTED_DIMENSIONS = "3-12"


def resources_command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PROTOCOL]...", help="Names or files.", show_default="built in"),
    ] = None,
    dimensions: Annotated[
        list[str] | None,
        typer.Option(
            "-d",
            "--dimension",
            metavar="D",
            help="A number, or a range such as 3-12. May be repeated.",
            show_default=f"3; {_PLOTTED_DIMENSIONS} for a picture",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            help="A table (.tex, .csv, .md), or exact cost against d (.pdf, .svg, .png).",
        ),
    ] = None,
    columns: ColumnsOption = 1,
    hardware: options.HardwareOption = False,
    encoding: options.EncodingOption = "binary",
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Count qubits, gates, measurements, messages and ebits, for each protocol and d."""
    if output and check_picture_or_table(output, columns):
        if as_json or hardware or encoding != "binary":
            raise InputError(
                "--json, --hardware and --encoding do not apply to a picture of the cost"
            )
        _save_cost_plot(
            names or _PLOTTED_PROTOCOLS, dimensions, as_printed, max_rank, output, columns
        )
        return
    from locc_analysis.reporting.resource_table import resources
    from locc_analysis.reporting.tables import counts_table

    each_d: list[int | None] = [*parse_dimensions(dimensions, _PURPOSE)] if dimensions else [None]
    choices = [(names, each_d)] if names else [(_list_built_in(d, as_printed), [d]) for d in each_d]
    protocols = [
        protocol
        for choice in choices
        for protocol in choose_protocols(*choice, as_printed, max_rank, _PURPOSE)
    ]
    rows = []
    with progress_bar("protocols") as report:
        for done, protocol in enumerate(protocols):
            report(done, len(protocols))
            rows.append((protocol, resources(protocol, hardware=hardware, encoding=encoding)))
    table = counts_table(rows, hardware, encoding)
    with save_afterwards(table, output):
        if as_json:
            fields = [
                {"protocol": protocol.name, "set": protocol.states.name, **asdict(counted)}
                | {"message_rounds": counted.message_rounds}
                for protocol, counted in rows
            ]
            print_json(
                {"source": "exact", "hardware": hardware, "encoding": encoding, "rows": fields}
            )
        else:
            print_with_caption(table)


def _save_cost_plot(
    names: Sequence[str],
    dimensions: list[str] | None,
    as_printed: bool,
    max_rank: int | None,
    output: Path,
    columns: int,
) -> None:
    from locc_analysis.plot_style import save_plot
    from locc_analysis.reporting.plots import plot_costs

    each_d: list[int | None] = [*parse_dimensions(dimensions or [_PLOTTED_DIMENSIONS], _PURPOSE)]
    if not dimensions and all(names_a_file(name, Path()) for name in names):
        each_d = [None]
    protocols = choose_protocols(names, each_d, as_printed, max_rank, _PURPOSE)
    with progress_bar("protocols") as report:
        save_plot(partial(plot_costs, protocols, progress=report), output, columns=columns)
    print_message(f"wrote {output}")


def _list_built_in(d: int | None, as_printed: bool) -> list[str]:
    """List every protocol once: at d = 3 under its special name, if it has one."""
    known = list_protocols()
    if as_printed:
        return [info.name for info in known if info.has_printed_form]
    if d in (None, 3):
        general = {info.special_case_of for info in known}
        return [info.name for info in known if info.name not in general]
    return [info.name for info in known if not info.special_case_of]
