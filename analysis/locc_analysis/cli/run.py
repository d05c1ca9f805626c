"""`locc run`."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.arguments import check_dimensions
from locc_analysis.cli import options
from locc_analysis.cli.output import (
    print_entropy_caveat,
    print_json,
    print_table,
    progress_bar,
    select_fields,
)
from locc_analysis.cli.several import choose_protocols, print_with_caption, save_afterwards
from locc_analysis.reporting.tables import check_table_path
from locc_analysis.running.sampling import Noise
from locc_circuits import InputError, Protocol
from locc_circuits.model import ENTROPY_CAVEAT, counts_entropy

if TYPE_CHECKING:
    from locc_analysis.reporting.tables import Table
    from locc_analysis.statistics import RunResult

_JSON_KEYS = (
    "source shots successes invalid success_rate success_interval mean_ebits mean_ebits_interval "
    "supplied_ebits mean_ghz mean_ghz_interval qubits method seconds seed task inconclusive "
    "error_rate error_interval inconclusive_rate inconclusive_interval encoding"
)

_Row = tuple[Protocol, "RunResult"]


def run_command(
    names: Annotated[
        list[str],
        typer.Argument(metavar="PROTOCOL...", help="Names from `locc list`, or protocol files."),
    ],
    d: options.DimensionOption = None,
    shots: Annotated[int, typer.Option(help="The total number of shots.")] = 2000,
    seed: Annotated[
        int | None, typer.Option(help="The same seed gives the same counts.", show_default="random")
    ] = None,
    state: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="Prepare this state only.", show_default="by priors"),
    ] = None,
    pair_fidelity: options.PairFidelityOption = 1.0,
    gate_error: Annotated[
        float, typer.Option(help="Depolarising probability of a two-qubit gate; a tenth for sx, x.")
    ] = 0.0,
    readout_error: Annotated[
        float, typer.Option(help="The probability that a measured bit is flipped.")
    ] = 0.0,
    ideal_preparation: Annotated[
        bool, typer.Option("--ideal-preparation", help="Prepare the unknown state without noise.")
    ] = False,
    backend: Annotated[
        str | None, typer.Option(metavar="NAME", help="Simulate a device, such as fake_kingston.")
    ] = None,
    latency: Annotated[
        float, typer.Option(metavar="NS", help="On a device: the wait for each feed-forward.")
    ] = 0.0,
    echo: Annotated[bool, typer.Option(help="On a device: echo pulses in long waits.")] = True,
    measure_2: Annotated[
        bool, typer.Option(help="On a device that has it: IBM's quicker mid-circuit measurement.")
    ] = True,
    likeliest: Annotated[
        bool,
        typer.Option(help="On a device: give the likeliest answer to a record caused by noise."),
    ] = True,
    error_budget: Annotated[
        bool | None,
        typer.Option(
            "--error-budget/--no-error-budget",
            help="Also sample each source of noise alone.",
            show_default="in a device's report",
        ),
    ] = None,
    hardware: options.HardwareOption = False,
    encoding: options.EncodingOption = "auto",
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Write a table: .tex, .csv or .md.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Sample protocols' circuits on Aer: success rate and ebits, with 95% intervals."""
    from locc_analysis.running.runs import run

    noise = Noise(
        pair_fidelity=pair_fidelity,
        gate_error=gate_error,
        readout_error=readout_error,
        noisy_preparation=not ideal_preparation,
        latency=latency,
    )
    if error_budget is None:
        error_budget = backend is not None and not as_json and len(names) == 1 and not output
    if output:
        check_table_path(output)
    protocols = choose_protocols(names, [d], as_printed, max_rank, "sampling")
    for protocol in protocols:  # a fault in the last must not wait for the shots of the first
        check_dimensions(protocol)
        if state is not None:
            protocol.states.index(state)
    sample = partial(
        run,
        shots=shots,
        seed=seed,
        state=state,
        noise=noise,
        hardware=hardware,
        backend=backend,
        echo=echo,
        measure_2=measure_2,
        error_budget=error_budget,
        encoding=encoding,
        likeliest=likeliest,
    )
    note = _describe_run(**sample.keywords)
    rows: list[_Row] = []
    try:
        for protocol in protocols:
            with progress_bar("shots") as report:
                rows.append((protocol, sample(protocol, progress=report)))
            # One seed then repeats the whole table.
            sample = partial(sample, seed=rows[0][1].seed)
    except (KeyboardInterrupt, InputError):
        if rows and not as_json:  # what is finished is not lost
            print_with_caption(_make_table(rows, note))
        raise
    with save_afterwards(_make_table(rows, note), output):
        _print_results(rows, note, as_json)


def _print_results(rows: Sequence[_Row], note: str, as_json: bool) -> None:
    if as_json:
        fields = [_list_fields(*row) for row in rows]
        print_json(fields[0] if len(rows) == 1 else {"rows": fields})
    elif len(rows) == 1:
        _print_report(*rows[0])
    else:
        print_with_caption(_make_table(rows, note))
        for protocol, result in rows:
            _print_budget(result, f"noise in {protocol.name}")


def _describe_run(
    noise: Noise,
    backend: str | None,
    state: str | None,
    hardware: bool,
    echo: bool,
    measure_2: bool,
    encoding: str,
    likeliest: bool,
    **_: object,
) -> str:
    """Describe for a caption what was simulated, from the arguments of `run`."""
    is_noisy = bool(backend) or noise.affects_gates
    settings = {
        f"the state {state} only": state is not None,
        f"the noise of {backend}": backend,
        "no noise": not is_noisy and noise.pair_fidelity == 1,
        f"pair fidelity {noise.pair_fidelity:.12g}": noise.pair_fidelity < 1,
        f"gate error {noise.gate_error:.12g}": noise.gate_error,
        f"readout error {noise.readout_error:.12g}": noise.readout_error,
        "exact preparation": is_noisy and not noise.noisy_preparation,
        f"latency {noise.latency:g} ns": noise.latency,
        "hardware form": hardware and not backend,
        "no echo": backend and not echo,
        "no measure_2": backend and not measure_2,
        "a decoder trained on separate shots": backend and likeliest,
        f"{encoding} encoding": encoding != "auto",
    }
    return ", ".join(phrase for phrase, holds in settings.items() if holds)


def _make_table(rows: Sequence[_Row], settings: str) -> "Table":
    from locc_analysis.reporting.tables import results_table

    named: dict[str, RunResult] = {}
    for number, (protocol, result) in enumerate(rows, start=1):
        name = protocol.name
        named[f"{name} (row {number})" if name in named else name] = result
    return results_table(named, note=f"Settings: {settings}, seed {rows[0][1].seed}.")


def _list_fields(protocol: Protocol, result: "RunResult") -> dict[str, object]:
    fields = select_fields(result, _JSON_KEYS)
    fields["claim"] = protocol.claim and vars(protocol.claim)
    fields["by_subset"] = {subset: rate._asdict() for subset, rate in result.by_subset.items()}
    if result.error_budget is not None:
        fields["error_budget"] = {
            name: loss._asdict() for name, loss in result.error_budget.items()
        }
    if counts_entropy(protocol.steps):
        fields["ebits_note"] = ENTROPY_CAVEAT
    name = protocol.states.name
    return {"protocol": protocol.name, "set": name, "states": name, **fields}


def _print_report(protocol: Protocol, result: "RunResult") -> None:
    states, claim, grade = protocol.states, protocol.claim, protocol.rewards.grade
    task = "" if result.task == "identify" else f", task {result.task}"
    prepared = {label for label, _ in result.counts}
    missed = {label for label, answer in result.counts if grade(label, answer) != "right"}
    print(
        f"{protocol.name} on {states.name}{task}: {result.shots} shots sampled on Aer "
        f"({result.method}, {result.qubits} qubits, seed {result.seed}, {result.seconds:.1f} s)\n"
    )
    ebits, ghz = (claim.ebits, claim.ghz) if claim else (None, None)
    rows = [
        _format_row("success rate", result.success_rate, result.success_interval),
        _format_row("mean ebits", result.mean_ebits, result.mean_ebits_interval, ebits),
    ]
    if result.task == "unambiguous":
        rows[1:1] = [
            _format_row("error rate", result.error_rate, result.error_interval),
            _format_row(
                "inconclusive rate", result.inconclusive_rate, result.inconclusive_interval
            ),
        ]
    if result.mean_ghz_interval[1]:
        rows.append(_format_row("mean GHZ states", result.mean_ghz, result.mean_ghz_interval, ghz))
    print_table(["", "sampled", "95% interval", claim.source if claim else ""], rows)
    right = "were named correctly" if result.task == "identify" else "got a right answer"
    wrong = result.shots - result.successes - result.inconclusive
    print(
        f"\n{len(prepared)} of {len(states)} states were prepared, and "
        f"{len(prepared - missed)} {right} in every shot.\n"
        f"Wrong shots: {wrong}, of which {result.invalid} gave no answer. "
        f"The costliest path uses {result.supplied_ebits:.6f} ebits.\n"
    )
    if counts_entropy(protocol.steps):
        print_entropy_caveat(after="\n")
    _print_budget(result, "noise")
    shots: Counter[str] = Counter()
    for (label, _), count in result.counts.items():
        shots[states.subsets[states.index(label)]] += count
    print_table(
        ["subset", "shots", "success rate", "95% interval"],
        [
            [name, shots[name], *_format_row(name, *rate)[1:3]]
            for name, rate in result.by_subset.items()
        ],
    )


def _print_budget(result: "RunResult", title: str) -> None:
    if result.error_budget:
        losses = [_format_row(source, *loss)[:3] for source, loss in result.error_budget.items()]
        print_table([title, "success lost", "95% interval"], losses)
        print(
            "\nEach source was sampled alone. A shot can fail only once, so the losses overlap.\n"
        )


def _format_row(
    title: str, value: float, interval: tuple[float, float] | None, claimed: float | None = None
) -> list[str]:
    bounds = "[{:.6f}, {:.6f}]".format(*interval) if interval else ""
    return [title, f"{value:.6f}", bounds, "" if claimed is None else f"{claimed:.6f}"]
