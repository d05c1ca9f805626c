"""`locc sweep`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import INTERRUPTED, print_json, print_message, progress_bar
from locc_analysis.cli.several import print_with_caption


def sweep_command(
    run: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The grid, and when to stop.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", help="The CSV file to create, resume or top up.")
    ],
    workers: Annotated[
        int | None, typer.Option(help="Local processes.", show_default="one for each core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Sample a grid of protocols, dimensions, noise and devices. Run it again to resume."""
    from locc_analysis.reporting.tables import results_table
    from locc_analysis.running.sweeps import sweep

    try:
        with progress_bar("shots") as report:
            points = sweep(run, output, workers=workers, scheduler=scheduler, progress=report)
    except KeyboardInterrupt:
        print_message(f"locc: interrupted; the same command resumes from {output}")
        raise typer.Exit(INTERRUPTED) from None
    if as_json:
        print_json({"points": [asdict(point) for point in points]})
    else:
        print_with_caption(results_table(points))
