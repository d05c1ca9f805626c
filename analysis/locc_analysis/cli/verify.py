"""`locc verify`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli.options import (
    AsPrintedOption,
    DimensionOption,
    JsonOption,
    MaxRankOption,
    ProtocolArgument,
    chosen_protocol,
)
from locc_analysis.cli.output import print_json, print_table, progress_bar
from locc_circuits import Protocol
from locc_circuits.model import ENTROPY_CAVEAT

if TYPE_CHECKING:
    from locc_analysis.exact import Verification

_WORST_SUBSETS = 8


def verify_command(
    name: ProtocolArgument,
    d: DimensionOption = None,
    as_printed: AsPrintedOption = False,
    max_rank: MaxRankOption = None,
    pair_fidelity: Annotated[
        float, typer.Option(help="The fidelity of each shared resource, under isotropic noise.")
    ] = 1.0,
    confusion: Annotated[
        bool, typer.Option("--confusion", help="Also give P(named | prepared) for every pair.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Check a protocol exactly, on every state and branch. Exit status 1 if it is imperfect."""
    from locc_analysis.exact import checked_fidelity, verify

    checked_fidelity(pair_fidelity)
    protocol = chosen_protocol(name, d, as_printed, max_rank)
    with progress_bar("branches") as report:
        result = verify(protocol, pair_fidelity=pair_fidelity, progress=report)
    pairs = [(*pair, chance) for pair, chance in result.confusion.items()] if confusion else []
    if as_json:
        print_json(_fields(protocol, result) | ({"confusion": pairs} if confusion else {}))
    else:
        _print_result(protocol, result)
        if confusion:
            print()
            print_table(["prepared", "named", "probability"], ((*p, f"{x:.9g}") for *p, x in pairs))
    if not result.perfect:
        raise typer.Exit(1)


def _fields(protocol: Protocol, result: "Verification") -> dict[str, object]:
    return {
        "protocol": protocol.name,
        "set": protocol.states.name,
        "task": result.task,
        "source": result.source,
        "perfect": result.perfect,
        "tolerance": result.tolerance,
        "pair_fidelity": result.pair_fidelity,
        "success_probability": result.success_probability,
        "error_probability": result.error_probability,
        "inconclusive_probability": result.inconclusive_probability,
        "invalid_probability": result.invalid_probability,
        "worst_error": result.worst_error,
        "perfect_to_rounding": result.perfect_to_rounding,
        "mean_ebits": result.mean_ebits,
        "supplied_ebits": result.supplied_ebits,
        "mean_ghz": result.mean_ghz,
        "counts_entropy": result.counts_entropy,
        "witness": asdict(result.witness) if result.witness else None,
        "by_subset": {subset: rate.rate for subset, rate in result.by_subset.items()},
        "cost_distribution": [
            {**cost._asdict(), "probability": chance}
            for cost, chance in result.cost_distribution.items()
        ],
    }


def _print_result(protocol: Protocol, result: "Verification") -> None:
    states, claim = protocol.states, protocol.claim
    noise = f", pair fidelity {result.pair_fidelity:.12g}" if result.pair_fidelity < 1 else ""
    task = "" if result.task == "identify" else f", task {result.task}"
    print(
        f"{protocol.name} on {states.name} ({len(states)} states{task}{noise}): {_verdict(result)}"
    )
    print(f"Exact, to a tolerance of {result.tolerance:g} on each state's probability of error.\n")

    lines = {
        **_probability_lines(result),
        "mean ebits": f"{result.mean_ebits:.6f}",
        "worst-case ebits": f"{result.supplied_ebits:.6f}",
    }
    if claim and claim.ebits:
        lines["mean ebits"] += f"  ({claim.source}: {claim.ebits:.6f})"
    if result.mean_ghz:
        lines["mean GHZ states"] = f"{result.mean_ghz:.6f}"
    width = 2 + max(map(len, lines))
    for title, value in lines.items():
        print(f"{title:<{width}}{value}")

    if result.counts_entropy:
        print(f"\n{ENTROPY_CAVEAT}")
    if len(result.cost_distribution) > 1:
        print()
        costs = result.cost_distribution.items()
        rows = [(f"{cost.ebits:.6f}", cost.ghz, f"{chance:.6g}") for cost, chance in costs]
        print_table(["ebits", "GHZ states", "probability"], rows)
    if result.witness:
        print(f"\n{result.witness}\n")
        _print_worst_subsets(result)


def _verdict(result: "Verification") -> str:
    if result.perfect:
        return "perfect" if result.perfect_to_rounding else "perfect within the tolerance only"
    if result.task == "unambiguous" and result.error_is_rounding:
        return "IMPERFECT, but never wrong"
    return "IMPERFECT"


def _probability_lines(result: "Verification") -> dict[str, str]:
    """An error above rounding is always shown, however far it lies below the tolerance."""
    lines = {"success probability": f"{result.success_probability:.12g}"}
    if not result.error_is_rounding:
        lines["error probability"] = (
            f"{result.error_probability:.6g}  (for the worst state: {result.worst_error:.6g})"
        )
    elif result.task == "unambiguous":
        lines["error probability"] = "0, to rounding"
    if result.task == "unambiguous":
        lines["inconclusive"] = f"{result.inconclusive_probability:.12g}"
    return lines


def _print_worst_subsets(result: "Verification") -> None:
    errors = {subset: 1 - rate.rate for subset, rate in result.by_subset.items()}
    failing = [subset for subset, error in errors.items() if error > result.tolerance]
    failing.sort(key=lambda subset: -round(errors[subset], 12))
    if failing:
        failure = "no right answer" if result.task == "unambiguous" else "error"
        rows = [(subset, f"{errors[subset]:.6g}") for subset in failing[:_WORST_SUBSETS]]
        print_table(["subset", f"probability of {failure}"], rows)
    if len(failing) > _WORST_SUBSETS:
        print(f"and {len(failing) - _WORST_SUBSETS} more; --json lists them all")
