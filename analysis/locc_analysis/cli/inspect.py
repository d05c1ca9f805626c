"""`locc inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_json, print_message, progress_bar


def inspect_command(
    source: options.SetArgument,
    d: options.SetDimensionOption = None,
    list_states: Annotated[
        bool, typer.Option("--states", help="List the states as kets, however many they are.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="Where to save a protocol that works across a cut."),
    ] = None,
    tolerance: options.ToleranceOption = None,
    layout: options.LayoutOption = None,
    parties: options.PartiesOption = None,
    budget: Annotated[
        float, typer.Option(help="The time limit in seconds, or inf. What is left is undecided.")
    ] = 60,
    error_budget: Annotated[
        float, typer.Option(help="Seconds for proving the least error; 0 uses stored proofs only.")
    ] = 5,
    as_json: options.JsonOption = False,
) -> None:
    """Decide whether a set is orthogonal, a UPB, irreducible, strongly or genuinely nonlocal."""
    from locc_analysis.reporting.inspection import as_fields, as_text, inspect_set
    from locc_circuits.readers import format_states
    from locc_circuits.storage import save_protocol

    if output is not None:
        options.check_output(output, source)
    states = options.choose_set(source, d, tolerance, layout, parties=parties, show=False)
    with progress_bar("tests") as progress:
        found = inspect_set(states, budget=budget, error_budget=error_budget, progress=progress)
    if output is not None:
        if protocols := [each.protocol for each in found.witnesses.values() if each.protocol]:
            save_protocol(protocols[0], output)
        print_message(f"wrote {output}" if protocols else f"found no protocol to write to {output}")
    if as_json:
        listed = {"states": format_states(states)} if list_states else {}
        print_json(as_fields(found) | listed)
    else:
        print(as_text(found, with_states=list_states or options.is_worth_showing(source, states)))
