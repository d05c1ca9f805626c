"""`locc tradeoff`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli.optimize import PairFidelityOption
from locc_analysis.cli.options import JsonOption
from locc_analysis.cli.output import (
    print_json,
    print_message,
    print_table,
    progress_bar,
    rounded_up,
)
from locc_analysis.cli.set_options import (
    LayoutOption,
    PartiesOption,
    SetArgument,
    SetDimensionOption,
    TaskOption,
    ToleranceOption,
    chosen_set,
    links_in,
)
from locc_circuits.model import ENTROPY_CAVEAT

if TYPE_CHECKING:
    from locc_analysis.finding.optimization import Optimization


def tradeoff_command(
    source: SetArgument,
    d: SetDimensionOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The plot: a .pdf, .svg or .png file.")
    ] = None,
    between: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINKS", help="Who shares a pair, as in AB,BC.", show_default="A with each"
        ),
    ] = None,
    task: TaskOption = "identify",
    pair_fidelity: PairFidelityOption = 1.0,
    points: Annotated[int, typer.Option(help="Amounts, from 0 to 1 ebit for each pair.")] = 6,
    budget: Annotated[float, typer.Option(help="About the most seconds for each point.")] = 20,
    seed: Annotated[int, typer.Option(help="As for optimize.")] = 0,
    tolerance: ToleranceOption = None,
    layout: LayoutOption = None,
    parties: PartiesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plot the success against the entanglement: the best found, and the upper bound."""
    from locc_analysis.finding.optimization import check_set_size, tradeoff
    from locc_analysis.plot_style import check_plot_path, save_plot

    if output is not None:
        check_plot_path(output)
    states = chosen_set(source, d, tolerance, layout, parties=parties, check_size=check_set_size)
    with progress_bar("points") as report:
        curve = tradeoff(
            states,
            links_in(between),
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
        keys: tuple[str, ...] = ("success_probability", "perfect", "upper_bound", "proved_optimal")
        keys += ("standing", "error_probability", "timed_out", "interrupted")
        listed = [
            {"ebits": ebits, "resources": list(map(str, pairs))}
            | {key: getattr(found, key) for key in keys}
            for ebits, pairs, found in rows
        ]
        print_json(
            {
                "set": states.name,
                "task": task,
                "pair_fidelity": pair_fidelity,
                "source": "exact",
                "points": listed,
                "interrupted": curve.interrupted,
            }
        )
    else:
        print_table(
            ["ebits", "success", "upper bound", "standing"],
            [
                [
                    f"{ebits:.6f}",
                    f"{f.success_probability:.6f}",
                    rounded_up(f.upper_bound),
                    _describe_standing(f),
                ]
                for ebits, _, f in rows
            ],
        )
        print(f"\n{ENTROPY_CAVEAT}")
    if output is not None:
        save_plot(curve.plot, output)
        print_message(f"wrote {output}")


def _describe_standing(found: "Optimization") -> str:
    if found.standing == "undecided":
        return f"undecided: error {found.error_probability + found.inconclusive_probability:.1e}"
    return f"{found.standing}, interrupted" if found.interrupted else found.standing
