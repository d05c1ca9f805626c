"""`locc plot`."""

import math
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli.output import print_message
from locc_analysis.cli.several import ColumnsOption, check_picture_or_table
from locc_circuits import InputError


def plot_command(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULTS.csv...", help="Files from `locc sweep`.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", help="A plot (.pdf, .svg, .png) or a table (.tex, .csv, .md)."
        ),
    ],
    x: Annotated[
        str | None,
        typer.Option(
            "-x", "--x", help="A setting, such as d.", show_default="the one that varies most"
        ),
    ] = None,
    y: Annotated[
        str,
        typer.Option(
            "-y",
            "--y",
            help="success_rate, error_rate, inconclusive_rate, invalid_rate, mean_ebits "
            "or mean_ghz.",
        ),
    ] = "success_rate",
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="SETTING=VALUE", help="Keep only these points. May be repeated."),
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL=VALUE", help="Draw a labelled line. May be repeated."),
    ] = None,
    columns: ColumnsOption = 1,
) -> None:
    """Plot or tabulate a sweep's results, with 95% intervals."""
    from locc_analysis.running.sweeps import read_results

    wanted: dict[str, list[str]] = {}
    for condition in only or ():
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--only takes SETTING=VALUE, such as d=3, not {condition!r}")
        wanted.setdefault(name.strip(), []).append(value.strip())
    bounds = dict(map(_parse_bound, bound or ()))
    if check_picture_or_table(output, columns):
        from locc_analysis.plot_style import save_plot
        from locc_analysis.reporting.plots import plot_results

        points = read_results(*results)
        draw = partial(plot_results, points, x=x, y=y, only=wanted, bounds=bounds)
        save_plot(draw, output, columns=columns)
    elif x or bounds or y != "success_rate":
        raise InputError("-x, -y and --bound are for a picture; a table has every value")
    else:
        from locc_analysis.reporting.tables import results_table

        results_table(read_results(*results), only=wanted).save(output)
    print_message(f"wrote {output}")


def _parse_bound(text: str) -> tuple[str, float]:
    label, _, value = text.rpartition("=")
    with suppress(ValueError):
        if label.strip() and math.isfinite(float(value)):
            return label.strip(), float(value)
    raise InputError(f"--bound takes LABEL=VALUE, such as 'any LOCC=0.969', not {text!r:.80}")
