"""`locc bound`."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import (
    INTERRUPTED,
    print_json,
    print_message,
    rounded_up,
    select_fields,
)
from locc_circuits import InputError
from locc_circuits.states import find_offending_pair

if TYPE_CHECKING:
    from locc_analysis.proving.bounds import Bound

_JSON_KEYS = "upper_bound least_error trivial converged interrupted method covers reason notes"
_MIN_SECONDS = 1e-3
_SUCCESSES = {
    "identify": "the success",
    "subset": "the success in naming the subset",
    "unambiguous": "the success without a wrong answer",
    "exclude": "the success in excluding a state",
}


def bound_command(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SET]", help="A file of states, or a built-in set: see locc list."),
    ] = None,
    d: options.SetDimensionOption = None,
    resources: options.ResourceOption = None,
    measurements: Annotated[
        Literal["locc", "one-way", "separable", "ppt", "global"],
        typer.Option(help="What to bound. One way means that the order is fixed beforehand."),
    ] = "locc",
    task: options.TaskOption = "identify",
    pair_fidelity: options.PairFidelityOption = 1.0,
    budget: Annotated[
        float, typer.Option(help="The time limit in seconds, or inf. The bound holds regardless.")
    ] = 60,
    level: Annotated[
        int | None, typer.Option(help="Solve afresh, up to this level of each hierarchy.")
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the proof to this JSON file.")
    ] = None,
    check: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check a certificate; exit 1 if it does not hold."),
    ] = None,
    tolerance: options.ToleranceOption = None,
    layout: options.LayoutOption = None,
    parties: options.PartiesOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Prove an upper bound on the success of every LOCC protocol, or check such a proof."""
    began = time.monotonic()
    if check is not None:
        _refuse_other_options(context)
        _check_certificate_file(check, as_json)
        return
    if source is None:
        raise InputError("give a SET to bound, or --check FILE to check a certificate")
    if certificate is not None:
        options.check_output(certificate, source)
    from locc_analysis.proving.bounds import bound

    states = options.choose_set(source, d, tolerance, layout, parties=parties)
    found = bound(
        states,
        resources or (),
        budget=max(budget - (time.monotonic() - began), _MIN_SECONDS) if budget > 0 else budget,
        measurements=measurements,
        task=task,
        pair_fidelity=pair_fidelity,
        level=level,
    )
    if found.interrupted:
        print_message("locc: interrupted; this is the best bound that had been proved")
    if as_json:
        print_json(_list_fields(found))
    else:
        _print_bound(found)
    if certificate is not None:
        found.save_certificate(certificate)
        print_message(f"Wrote {certificate}; `locc bound --check` derives the bound from it.")
    if found.interrupted:
        raise typer.Exit(INTERRUPTED)


def _refuse_other_options(context: typer.Context) -> None:
    for parameter in context.command.params:
        given = context.params.get(parameter.name or "")
        if parameter.name not in ("check", "as_json") and given not in (parameter.default, (), []):
            name = "SET" if parameter.name == "source" else parameter.opts[-1]
            raise InputError(f"--check takes the whole question from its file; leave out {name}")


def _check_certificate_file(path: Path, as_json: bool) -> None:
    from locc_analysis.proving.bounds import check_certificate

    checked = check_certificate(path)
    if as_json:
        verdict = {"holds": checked.holds, "claimed": checked.claimed, "fault": checked.fault}
        print_json(_list_fields(checked.bound) | verdict)
    elif checked.holds:
        _print_bound(checked.bound)
        print("The certificate holds.")
    else:
        print(f"The certificate does not hold: {checked.fault}.")
    if not checked.holds:
        raise typer.Exit(1)


def _list_fields(found: "Bound") -> dict[str, object]:
    assert found.certificate is not None
    question = found.certificate.question
    return {
        "set": question.states.name,
        "resources": [str(resource) for resource in found.resources],
        "pair_fidelity": question.pair_fidelity,
        "task": question.task,
        "measurements": question.measurements,
    } | select_fields(found, _JSON_KEYS)


def _print_bound(found: "Bound") -> None:
    from locc_analysis.proving.bounds import least_entanglement

    assert found.certificate is not None
    question = found.certificate.question
    shared = " and ".join(map(str, found.resources)) or "no entanglement"
    noise = f", at a fidelity of {question.pair_fidelity:g}" if question.pair_fidelity < 1 else ""
    print(f"{question.states.name}, with {shared} shared{noise}\n")
    if found.trivial:
        print(f"The upper bound is 1, which is trivial: {found.reason}.")
    else:
        print(f"Upper bound on {_SUCCESSES[question.task]}: {rounded_up(found.upper_bound)}")
        print(f"This is proved for {found.covers}: {found.reason}.")
        if rounded_up(found.upper_bound) == rounded_up(1):
            print(f"It is below 1 by about {found.least_error:.1e}.")
        if found.measurements == "one-way" and len(question.states.dims) > 2:
            print("An order that depends on the outcomes is not covered.")
        if found.method == "any-depth":
            ebits = math.floor(least_entanglement(found.least_error) * 1e3) / 1e3
            if ebits and question.states.is_product and not find_offending_pair(question.states):
                print(f"A perfect protocol needs at least {ebits} ebit on its costliest path.")
    for note in found.notes:
        print(f"Note: {note}.")
    if not found.converged and not found.interrupted:
        print("The solver had not converged; a larger --budget may tighten the bound.")
