"""`locc find`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from locc_analysis.cli.options import JsonOption
from locc_analysis.cli.output import print_json, print_message, progress_bar
from locc_analysis.cli.set_options import (
    LayoutOption,
    PartiesOption,
    SetArgument,
    SetDimensionOption,
    ToleranceOption,
    check_output,
    chosen_set,
    links_in,
)
from locc_circuits.model import ENTROPY_CAVEAT, counts_entropy

if TYPE_CHECKING:
    from locc_analysis.finding.search import Finding


def find_command(
    source: SetArgument,
    d: SetDimensionOption = None,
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
    budget: Annotated[float, typer.Option(help="About the most seconds to spend, or inf.")] = 30,
    tolerance: ToleranceOption = None,
    layout: LayoutOption = None,
    parties: PartiesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search for a perfect protocol of low cost for an orthogonal set."""
    from locc_analysis.finding.search import check_set_size, find
    from locc_circuits.notation import describe
    from locc_circuits.storage import save_protocol

    if output is not None:
        check_output(output, source)
    states = chosen_set(source, d, tolerance, layout, parties=parties, check_size=check_set_size)
    unit = "GHZ states" if ghz and len(states.parties) > 2 else "ebits"
    with _progress(budget, unit) as report:
        found = find(
            states,
            objective=objective,
            epr_only=epr_only,
            between=links_in(between),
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
        print_json(_fields(found, objective))
        return
    if output is None:
        print(describe(found.protocol))
    _print_costs(found, objective, unit)
    if output is not None and counts_entropy(found.protocol.steps):  # else the steps have said it
        print(ENTROPY_CAVEAT)


@contextmanager
def _progress(budget: float, unit: str) -> Iterator[Callable[[float, float], None]]:
    announced = math.inf
    with progress_bar("seconds") as bar:

        def report(seconds: float, best: float) -> None:
            nonlocal announced
            if round(best, 6) < announced:
                print_message(f"{seconds:.1f} s: best so far {best:.6f} {unit}")
                announced = round(best, 6)
            if math.isfinite(budget):
                bar(int(min(seconds, budget)), math.ceil(budget))

        yield report


def _fields(found: "Finding", objective: str) -> dict[str, object]:
    return {
        "set": found.protocol.states.name,
        "source": "exact",
        "objective": objective,
        "mean_ebits": found.mean_ebits,
        "supplied_ebits": found.supplied_ebits,
        "teleportation_ebits": found.teleportation_ebits,
        "proved_optimal": found.proved_optimal,
        "timed_out": found.timed_out,
        "mean_ghz": found.mean_ghz,
        "supplied_ghz": found.supplied_ghz,
        "lower_bound": found.lower_bound,
        "meets_lower_bound": found.meets_lower_bound,
        "resources": found.resources,
        "supplied_lower_bound": found.supplied_lower_bound,
        "worst_error": found.worst_error,
        "perfect_to_rounding": found.perfect_to_rounding,
        "interrupted": found.interrupted,
    }


def _round_down(lower_bound: float) -> str:
    """Write six decimals that are still a bound, but for rounding in the last bits."""
    return f"{math.floor(round(lower_bound * 1e6, 6)) / 1e6:.6f}"


def _print_costs(found: "Finding", objective: str, unit: str) -> None:
    states, baseline = found.protocol.states, found.teleportation_ebits
    verdict = "perfect" if found.perfect_to_rounding else "perfect to a tolerance of 1e-9"
    print(f"Found a protocol for {states.name}, verified exactly: {verdict}.\n")
    print(f"mean ebits        {found.mean_ebits:.6f}")
    print(f"worst-case ebits  {found.supplied_ebits:.6f}")
    if found.supplied_ghz:
        print(f"mean GHZ states   {found.mean_ghz:.6f}")
        print(f"worst-case GHZ    {found.supplied_ghz:.6f}")
    print(f"teleportation     {'not possible' if baseline is None else f'{baseline:.6f}'}\n")
    figure = "mean" if objective == "mean" else "worst-case"
    if not found.perfect_to_rounding:
        print(f"It errs with a probability of up to {found.worst_error:.1e}, above rounding.")
        print("So it is undecided whether a perfect protocol of this cost exists.")
    elif found.proved_optimal:
        print("This is optimal: it needs no entanglement.")
    elif found.meets_lower_bound:
        print(f"The {figure} cost meets the lower bound: it is optimal among {found.resources}.")
    else:
        print("This is an upper bound, not a proved optimum.")
        if found.lower_bound:
            print(f"With {found.resources}, the {figure} cost is at least", end=" ")
            print(f"{_round_down(found.lower_bound)} {unit}.")
        if found.supplied_lower_bound > found.lower_bound:
            least = _round_down(found.supplied_lower_bound)
            print(f"The worst-case cost is at least {least} {unit}.")
    if found.timed_out:
        print("The search ran out of time; a larger --budget may find a cheaper protocol.")
