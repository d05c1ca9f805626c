"""`locc find`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import (
    print_entropy_caveat,
    print_json,
    print_message,
    print_values,
    round_down,
    search_progress,
    select_fields,
)
from locc_circuits.model import counts_entropy

if TYPE_CHECKING:
    from locc_analysis.finding.search import Finding

_JSON_KEYS = (
    "mean_ebits supplied_ebits teleportation_ebits proved_optimal needs_no_entanglement timed_out "
    "mean_ghz supplied_ghz lower_bound meets_lower_bound resources supplied_lower_bound "
    "worst_error perfect_to_rounding interrupted"
)


def find_command(
    source: options.SetArgument,
    d: options.SetDimensionOption = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="The protocol file to write; else print the steps."),
    ] = None,
    objective: Annotated[
        Literal["mean", "worst"], typer.Option(help="Fewest ebits on average, or on any path.")
    ] = "mean",
    epr_only: Annotated[
        bool, typer.Option("--epr-only", help="Share pairs of rank 2 only.")
    ] = False,
    between: Annotated[
        list[str] | None,
        typer.Option(metavar="LINKS", help="The only parties that may share pairs, as in AB,AC."),
    ] = None,
    ghz: Annotated[
        bool, typer.Option("--ghz", help="Use GHZ states of qubits, shared by all, not pairs.")
    ] = False,
    partial: Annotated[
        bool, typer.Option("--partial", help="Allow partly entangled pairs; minimise entropy.")
    ] = False,
    budget: options.BudgetOption = 30,
    tolerance: options.ToleranceOption = None,
    layout: options.LayoutOption = None,
    parties: options.PartiesOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Search for a perfect protocol of low cost for an orthogonal set."""
    from locc_analysis.finding.search import check_set_size, find
    from locc_circuits.notation import describe
    from locc_circuits.storage import save_protocol

    if output is not None:
        options.check_output(output, source)
    states = options.choose_set(
        source, d, tolerance, layout, parties=parties, check_size=check_set_size
    )
    unit = "GHZ states" if ghz and len(states.parties) > 2 else "ebits"
    announced = math.inf

    def describe_gain(seconds: float, best: float) -> str | None:
        nonlocal announced
        if round(best, 6) >= announced:
            return None
        announced = round(best, 6)
        return f"{seconds:.1f} s: best so far {best:.6f} {unit}"

    with search_progress(budget, describe_gain) as report:
        found = find(
            states,
            objective=objective,
            epr_only=epr_only,
            between=options.parse_links(between),
            ghz=ghz,
            partial=partial,
            budget=budget,
            progress=report,
        )
    if found.interrupted:
        print_message("Interrupted; this is the best protocol so far.")
    if output is not None:
        save_protocol(found.protocol, output)
        print_message(f"wrote {output}")
    if as_json:
        asked = {"set": states.name, "source": "exact", "objective": objective}
        print_json(asked | select_fields(found, _JSON_KEYS))
        return
    if output is None:
        print(describe(found.protocol))
    _print_costs(found, objective, unit)
    if output is not None and counts_entropy(found.protocol.steps):  # else the steps have said it
        print_entropy_caveat()


def _print_costs(found: "Finding", objective: str, unit: str) -> None:
    states, baseline = found.protocol.states, found.teleportation_ebits
    verdict = "perfect" if found.perfect_to_rounding else "perfect to a tolerance of 1e-9"
    print(f"Found a protocol for {states.name}, verified exactly: {verdict}.\n")
    print_values(
        {
            "mean ebits": found.mean_ebits,
            "worst-case ebits": found.supplied_ebits,
            "mean GHZ states": found.mean_ghz if found.supplied_ghz else None,
            "worst-case GHZ": found.supplied_ghz or None,
            "teleportation": "not possible" if baseline is None else baseline,
        }
    )
    print()
    kind = "mean" if objective == "mean" else "worst-case"
    if not found.perfect_to_rounding:
        print(f"It errs with a probability of up to {found.worst_error:.1e}, above rounding.")
        print("So it is undecided whether a perfect protocol of this cost exists.")
    elif found.needs_no_entanglement:
        print("This is optimal: it needs no entanglement.")
    elif found.meets_lower_bound:
        print(f"The {kind} cost meets the lower bound: it is optimal among {found.resources}.")
    else:
        print("This is an upper bound, not a proved optimum.")
        if found.lower_bound:
            print(f"With {found.resources}, the {kind} cost is at least", end=" ")
            print(f"{round_down(found.lower_bound)} {unit}.")
        if found.supplied_lower_bound > found.lower_bound:
            least = round_down(found.supplied_lower_bound)
            print(f"The worst-case cost is at least {least} {unit}.")
    if found.timed_out:
        print("The search ran out of time; a larger --budget may find a cheaper protocol.")
