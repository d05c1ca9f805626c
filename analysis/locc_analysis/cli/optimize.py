"""`locc optimize`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli.options import JsonOption
from locc_analysis.cli.output import print_json, print_message, progress_bar, rounded_up
from locc_analysis.cli.set_options import (
    LayoutOption,
    PartiesOption,
    ResourceOption,
    SetArgument,
    SetDimensionOption,
    TaskOption,
    ToleranceOption,
    check_output,
    chosen_set,
)

if TYPE_CHECKING:
    from locc_analysis.finding.optimization import Optimization

RoundsOption = Annotated[
    int | None, typer.Option(help="The most measurements on any path; each is one party's.")
]
OneWayOption = Annotated[
    bool, typer.Option("--one-way", help="Each party measures once at most, in a fixed order.")
]
PairFidelityOption = Annotated[
    float, typer.Option(metavar="F", help="The fidelity of every resource, under white noise.")
]
SeedOption = Annotated[int, typer.Option(help="A seed repeats its result, unless time runs out.")]
WorkersOption = Annotated[
    int | None, typer.Option(help="Processes to use.", show_default="one for each core, up to 4")
]

_SECONDS_BETWEEN_LINES = 2.0
_SMALLEST_ERROR_IN_SIX_DECIMALS = 1e-5


def optimize_command(
    source: SetArgument,
    d: SetDimensionOption = None,
    resources: ResourceOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The protocol file to write.")
    ] = None,
    task: TaskOption = "identify",
    pair_fidelity: PairFidelityOption = 1.0,
    rounds: RoundsOption = None,
    one_way: OneWayOption = False,
    budget: Annotated[float, typer.Option(help="About the most seconds to spend, or inf.")] = 60,
    seed: SeedOption = 0,
    start: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A protocol to improve on, from `find` or an earlier run."
        ),
    ] = None,
    workers: WorkersOption = None,
    tolerance: ToleranceOption = None,
    layout: LayoutOption = None,
    parties: PartiesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search for the protocol of the highest success with the given resources, or with none."""
    from locc_analysis.finding.optimization import check_set_size, optimize
    from locc_circuits.storage import load_protocol, save_protocol

    if output is not None:
        check_output(output, source)
    states = chosen_set(source, d, tolerance, layout, parties=parties, check_size=check_set_size)
    known = None if start is None else load_protocol(start)
    with _progress(budget) as report:
        found = optimize(
            states,
            resources or (),
            task=task,
            pair_fidelity=pair_fidelity,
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
        keys = (
            *("success_probability", "perfect", "mean_ebits", "mean_ghz", "upper_bound"),
            *("proved_optimal", "rounds", "timed_out", "interrupted", "standing", "bound_covers"),
            *("error_probability", "inconclusive_probability", "perfect_to_rounding"),
        )
        asked = {"set": states.name, "task": task, "pair_fidelity": pair_fidelity}
        print_json(asked | {"source": "exact"} | {key: getattr(found, key) for key in keys})
        return
    _print_result(found, pair_fidelity)
    if output is None:
        print_message("Add -o FILE.json to keep the protocol.")


@contextmanager
def _progress(budget: float) -> Iterator[Callable[[float, float], None]]:
    said, said_at = "", 0.0
    with progress_bar("seconds") as bar:

        def report(seconds: float, success: float) -> None:
            nonlocal said, said_at
            if f"{success:.6f}" != said and seconds >= said_at + _SECONDS_BETWEEN_LINES:
                said, said_at = f"{success:.6f}", seconds
                print_message(f"{seconds:.0f} s: best success so far {said}")
            if math.isfinite(budget):
                bar(int(min(seconds, budget)), math.ceil(budget))

        yield report


def _print_result(found: "Optimization", pair_fidelity: float) -> None:
    from locc_circuits.model import ENTROPY_CAVEAT, counts_entropy

    task = found.protocol.task
    setting = "" if task == "identify" else f", task {task}"
    if pair_fidelity < 1:
        setting += f", pair fidelity {pair_fidelity:g}"
    print(f"The best protocol found for {found.protocol.states.name}{setting}, verified exactly:\n")
    print(f"success      {found.success_probability:.6f}")
    if task == "unambiguous":
        print(f"don't know   {found.inconclusive_probability:.6f}")
    is_hidden = found.error_probability < _SMALLEST_ERROR_IN_SIX_DECIMALS
    if is_hidden and not found.perfect_to_rounding:
        print(f"error        {found.error_probability:.1e}")
    print(f"upper bound  {rounded_up(found.upper_bound)}")
    print(f"mean ebits   {found.mean_ebits:.6f}")
    if found.mean_ghz:
        print(f"mean GHZ     {found.mean_ghz:.6f}")
    print(f"rounds       {found.rounds}\n")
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
        print(ENTROPY_CAVEAT)
