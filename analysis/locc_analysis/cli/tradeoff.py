"""`locc tradeoff`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import (
    print_entropy_caveat,
    print_json,
    print_message,
    print_table,
    progress_bar,
    rounded_up,
    select_fields,
)

if TYPE_CHECKING:
    from locc_analysis.finding.optimization import Optimization

_JSON_KEYS = (
    "success_probability perfect upper_bound proved_optimal meets_upper_bound depth standing "
    "error_probability timed_out interrupted"
)


def tradeoff_command(
    source: options.SetArgument,
    d: options.SetDimensionOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The plot: a .pdf, .svg or .png file.")
    ] = None,
    between: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINKS", help="Who shares a pair, as in AB,BC.", show_default="A with each"
        ),
    ] = None,
    task: options.TaskOption = "identify",
    pair_fidelity: options.PairFidelityOption = 1.0,
    points: Annotated[int, typer.Option(help="Amounts, from 0 to 1 ebit for each pair.")] = 6,
    budget: Annotated[float, typer.Option(help="Seconds for each point, roughly, or inf.")] = 20,
    seed: options.SeedOption = 0,
    tolerance: options.ToleranceOption = None,
    layout: options.LayoutOption = None,
    parties: options.PartiesOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Plot the success against the entanglement: the best found, and the upper bound."""
    from locc_analysis.finding.optimization import check_set_size, tradeoff
    from locc_analysis.plot_style import check_plot_path, save_plot

    if output is not None:
        check_plot_path(output)
    states = options.choose_set(
        source, d, tolerance, layout, parties=parties, check_size=check_set_size
    )
    with progress_bar("points") as report:
        curve = tradeoff(
            states,
            options.parse_links(between),
            task=task,
            pair_fidelity=pair_fidelity,
            points=points,
            budget=budget,
            seed=seed,
            progress=report,
        )
    if curve.interrupted:
        print_message("Interrupted; these are the points so far.")
    rows = list(zip(curve.ebits, curve.resources, curve.results, strict=True))
    if as_json:
        listed = [
            {"ebits": ebits, "resources": list(map(str, pairs))} | select_fields(found, _JSON_KEYS)
            for ebits, pairs, found in rows
        ]
        asked = {"set": states.name, "task": task, "pair_fidelity": pair_fidelity}
        print_json(asked | {"source": "exact", "points": listed, "interrupted": curve.interrupted})
    else:
        cells = [_format_point(ebits, found) for ebits, _, found in rows]
        print_table(["ebits", "success", "upper bound", "standing"], cells)
        print_entropy_caveat(before="\n")
    if output is not None:
        save_plot(curve.plot, output)
        print_message(f"wrote {output}")


def _format_point(ebits: float, found: "Optimization") -> list[str]:
    standing: str = found.standing
    if standing == "undecided":
        standing += f": error {found.error_probability + found.inconclusive_probability:.1e}"
    elif found.interrupted:
        standing += ", interrupted"
    success, bound = f"{found.success_probability:.6f}", rounded_up(found.upper_bound)
    return [f"{ebits:.6f}", success, bound, standing]
