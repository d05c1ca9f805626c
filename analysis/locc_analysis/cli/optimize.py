"""`locc optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import (
    print_entropy_caveat,
    print_json,
    print_message,
    print_values,
    rounded_up,
    search_progress,
    select_fields,
)
from locc_circuits.model import counts_entropy

if TYPE_CHECKING:
    from locc_analysis.finding.optimization import Optimization

_JSON_KEYS = (
    "success_probability perfect mean_ebits mean_ghz upper_bound proved_optimal meets_upper_bound "
    "rounds depth timed_out interrupted standing bound_covers error_probability "
    "inconclusive_probability perfect_to_rounding"
)
_SECONDS_BETWEEN_LINES = 2.0
_SMALLEST_ERROR_IN_SIX_DECIMALS = 1e-5


def optimize_command(
    source: options.SetArgument,
    d: options.SetDimensionOption = None,
    resources: options.ResourceOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The protocol file to write.")
    ] = None,
    task: options.TaskOption = "identify",
    pair_fidelity: options.PairFidelityOption = 1.0,
    max_depth: Annotated[
        int | None, typer.Option(help="The most measurements on any path; each is one party's.")
    ] = None,
    rounds: Annotated[int | None, typer.Option(help="Another name for --max-depth.")] = None,
    one_way: Annotated[
        bool, typer.Option("--one-way", help="Each party measures once at most, in a fixed order.")
    ] = False,
    budget: options.BudgetOption = 60,
    seed: options.SeedOption = 0,
    start: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A protocol to improve on, from `find` or an earlier run."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(help="Processes to use.", show_default="one for each core, up to 4"),
    ] = None,
    tolerance: options.ToleranceOption = None,
    layout: options.LayoutOption = None,
    parties: options.PartiesOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Search for the protocol of the highest success with the given resources, or with none."""
    from locc_analysis.finding.optimization import check_set_size, optimize
    from locc_circuits.storage import load_protocol, save_protocol

    if output is not None:
        options.check_output(output, source)
    states = options.choose_set(
        source, d, tolerance, layout, parties=parties, check_size=check_set_size
    )
    known = None if start is None else load_protocol(start)
    said, said_at = "", 0.0

    def describe_gain(seconds: float, success: float) -> str | None:
        nonlocal said, said_at
        if f"{success:.6f}" == said or seconds < said_at + _SECONDS_BETWEEN_LINES:
            return None
        said, said_at = f"{success:.6f}", seconds
        return f"{seconds:.0f} s: best success so far {said}"

    with search_progress(budget, describe_gain) as report:
        found = optimize(
            states,
            resources or (),
            task=task,
            pair_fidelity=pair_fidelity,
            max_depth=max_depth,
            rounds=rounds,
            one_way=one_way,
            budget=budget,
            seed=seed,
            start=known,
            workers=workers,
            progress=report,
        )
    if found.interrupted:
        print_message("Interrupted; this is the best protocol so far.")
    if output is not None:
        save_protocol(found.protocol, output)
        print_message(f"wrote {output}")
    if as_json:
        asked = {"set": states.name, "task": task, "pair_fidelity": pair_fidelity}
        print_json(asked | {"source": "exact"} | select_fields(found, _JSON_KEYS))
        return
    _print_result(found, pair_fidelity)
    if output is None:
        print_message("Add -o FILE.json to keep the protocol.")


def _print_result(found: "Optimization", pair_fidelity: float) -> None:
    task = found.protocol.task
    setting = "" if task == "identify" else f", task {task}"
    if pair_fidelity < 1:
        setting += f", pair fidelity {pair_fidelity:g}"
    print(f"The best protocol found for {found.protocol.states.name}{setting}, verified exactly:\n")
    is_tiny = found.error_probability < _SMALLEST_ERROR_IN_SIX_DECIMALS
    shows_error = is_tiny and not found.perfect_to_rounding
    print_values(
        {
            "success": found.success_probability,
            "don't know": found.inconclusive_probability if task == "unambiguous" else None,
            "error": f"{found.error_probability:.1e}" if shows_error else None,
            "upper bound": rounded_up(found.upper_bound),
            "mean ebits": found.mean_ebits,
            "mean GHZ": found.mean_ghz or None,
            "rounds": str(found.depth),
        }
    )
    print()
    if found.standing == "perfect":
        print("It is perfect up to rounding, and so optimal.")
    elif found.standing == "undecided":
        print("It is perfect to the verifier's tolerance of 1e-9, but not up to rounding.")
        print("So it is undecided whether a better protocol exists.")
    elif found.standing == "optimal":
        print("It is optimal: nothing that the bound covers succeeds more by over 1e-6.")
    else:
        print("This is the best found, not a proved optimum: a better protocol may exist.")
        if found.timed_out:
            print("The search ran out of time; a larger --budget may find one.")
    if found.upper_bound < 1:
        print(f"The bound holds for {found.bound_covers}.")
    if counts_entropy(found.protocol.steps):
        print_entropy_caveat()
