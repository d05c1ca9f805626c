"""`locc reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_json, print_table, progress_bar


def reproduce_command(
    folder: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FOLDER", help="Where to write the report."),
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="Small dimensions and few shots: seconds, not minutes.")
    ] = False,
    seed: Annotated[int, typer.Option(help="The same seed gives the same values.")] = 0,
    as_json: options.JsonOption = False,
) -> None:
    """Check each claim of the paper, and write a report with tables and figures."""
    from locc_analysis.reporting.paper import reproduce

    with progress_bar("percent") as report:
        result = reproduce(folder, quick=quick, seed=seed, progress=report)
    if as_json:
        findings = [asdict(finding) for finding in result.findings]
        print_json({"findings": findings, "files": list(map(str, result.files))})
        return
    print_table(["", "claim", "verdict"], ((f.title, f.claim, f.verdict) for f in result.findings))
    print(f"\nThe values are in {result.files[0]}.")
