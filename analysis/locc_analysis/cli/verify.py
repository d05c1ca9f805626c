"""`locc verify`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import (
    print_entropy_caveat,
    print_json,
    print_table,
    print_values,
    progress_bar,
    select_fields,
)
from locc_circuits import Protocol

if TYPE_CHECKING:
    from locc_analysis.exact import Verification

MAX_SUBSETS_SHOWN = 8
_JSON_KEYS = (
    "task source perfect tolerance pair_fidelity success_probability error_probability "
    "inconclusive_probability invalid_probability worst_error perfect_to_rounding mean_ebits "
    "supplied_ebits mean_ghz counts_entropy"
)


def verify_command(
    name: options.ProtocolArgument,
    d: options.DimensionOption = None,
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
    pair_fidelity: options.PairFidelityOption = 1.0,
    confusion: Annotated[
        bool, typer.Option("--confusion", help="Also give P(named | prepared) for every pair.")
    ] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Check a protocol exactly, on every state and branch. Exit status 1 if it is imperfect."""
    from locc_analysis.exact import resolve_fidelity, verify

    resolve_fidelity(pair_fidelity)
    protocol = options.choose_protocol(name, d, as_printed, max_rank)
    with progress_bar("branches") as report:
        result = verify(protocol, pair_fidelity=pair_fidelity, progress=report)
    pairs = [(*pair, p) for pair, p in result.confusion.items()] if confusion else []
    if as_json:
        print_json(_list_fields(protocol, result) | ({"confusion": pairs} if confusion else {}))
    else:
        _print_result(protocol, result)
        if confusion:
            print()
            print_table(
                ["prepared", "named", "probability"], ((a, b, f"{p:.9g}") for a, b, p in pairs)
            )
    if not result.perfect:
        raise typer.Exit(1)


def _list_fields(protocol: Protocol, result: "Verification") -> dict[str, object]:
    return {
        "protocol": protocol.name,
        "set": protocol.states.name,
        **select_fields(result, _JSON_KEYS),
        "witness": asdict(result.witness) if result.witness else None,
        "by_subset": {subset: rate.rate for subset, rate in result.by_subset.items()},
        "cost_distribution": [
            {**cost._asdict(), "probability": probability}
            for cost, probability in result.cost_distribution.items()
        ],
    }


def _print_result(protocol: Protocol, result: "Verification") -> None:
    states, claim = protocol.states, protocol.claim
    noise = f", pair fidelity {result.pair_fidelity:.12g}" if result.pair_fidelity < 1 else ""
    task = "" if result.task == "identify" else f", task {result.task}"
    title = f"{protocol.name} on {states.name} ({len(states)} states{task}{noise})"
    print(f"{title}: {_describe_verdict(result)}")
    print(f"Exact, to a tolerance of {result.tolerance:g} on each state's probability of error.\n")

    lines: dict[str, float | str | None] = {
        **_format_probabilities(result),
        "mean ebits": result.mean_ebits,
        "worst-case ebits": result.supplied_ebits,
        "mean GHZ states": result.mean_ghz or None,
    }
    if claim and claim.ebits:
        lines["mean ebits"] = f"{result.mean_ebits:.6f}  ({claim.source}: {claim.ebits:.6f})"
    print_values(lines)
    if result.counts_entropy:
        print_entropy_caveat(before="\n")
    if len(result.cost_distribution) > 1:
        print()
        costs = result.cost_distribution.items()
        rows = [(f"{cost.ebits:.6f}", cost.ghz, f"{p:.6g}") for cost, p in costs]
        print_table(["ebits", "GHZ states", "probability"], rows)
    if result.witness:
        print(f"\n{result.witness}\n")
        _print_worst_subsets(result)


def _describe_verdict(result: "Verification") -> str:
    if result.perfect:
        return "perfect" if result.perfect_to_rounding else "perfect within the tolerance only"
    if result.task == "unambiguous" and result.error_is_rounding:
        return "IMPERFECT, but never wrong"
    return "IMPERFECT"


def _format_probabilities(result: "Verification") -> dict[str, str]:
    """Write the probabilities. An error above rounding is shown even below the tolerance."""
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
        rows = [(subset, f"{errors[subset]:.6g}") for subset in failing[:MAX_SUBSETS_SHOWN]]
        print_table(["subset", f"probability of {failure}"], rows)
    if len(failing) > MAX_SUBSETS_SHOWN:
        print(f"and {len(failing) - MAX_SUBSETS_SHOWN} more; --json lists them all")
