"""`locc export`."""

from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_message
from locc_circuits import InputError


def export_command(
    name: options.ProtocolArgument,
    output: Annotated[
        Path, typer.Option("-o", "--output", help="FILE.qpy, or FILE.qasm for OpenQASM 3.")
    ],
    d: options.DimensionOption = None,
    state: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Put this state's preparation in front.")
    ] = None,
    hardware: options.HardwareOption = False,
    backend: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Transpile for a device, such as fake_kingston (QPY)."),
    ] = None,
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
    echo: Annotated[
        bool | None,
        typer.Option(help="With --backend: echo pulses in long waits.", show_default="echo"),
    ] = None,
    measure_2: Annotated[
        bool | None,
        typer.Option(
            help="With --backend: IBM's quicker mid-circuit measurement.",
            show_default="off for a fake backend, whose own simulator cannot run it",
        ),
    ] = None,
    encoding: options.EncodingOption = "binary",
    stretch: Annotated[
        bool,
        typer.Option(
            "--stretch",
            help="With --backend: time the echo pulses around conditionals with stretch.",
        ),
    ] = False,
    likeliest: Annotated[
        bool,
        typer.Option(
            "--likeliest",
            help="With --backend: train the decoder under the device's noise, as run does.",
        ),
    ] = False,
) -> None:
    """Write a protocol's circuit as QPY or OpenQASM 3, with the table that decodes its counts."""
    from locc_circuits.compiler import check_encoding, check_export_path, compile_protocol

    check_export_path(output)
    check_encoding(encoding)
    if backend is None and ((echo, measure_2) != (None, None) or stretch or likeliest):
        raise InputError(
            "--echo, --measure-2, --stretch and --likeliest belong to a device: give --backend too"
        )
    if backend is not None:
        from locc_analysis.running.devices import check_device_export_path

        check_device_export_path(output)
    protocol = options.choose_protocol(name, d, as_printed, max_rank)
    if state is not None and state not in protocol.states.rows.labels:
        rows = [protocol.states.rows.labels[row] for row in protocol.states.rows_of(state)]
        if backend is not None and len(rows) > 1:
            raise InputError(
                f"{state} is mixed, and a device prepares one pure row at a time: give one of "
                f"{rows[0]} to {rows[-1]}, or use prepare_experiment for them all"
            )
        state = rows[0] if len(rows) == 1 else state
    if backend is not None:
        from locc_analysis.running.devices import transpile_protocol

        transpiled = transpile_protocol(
            protocol,
            backend,
            echo=echo is not False,
            measure_2=measure_2,
            stretch=stretch,
            encoding=encoding,
            likeliest=likeliest,
        )
        transpiled.export(output, state)
        used = sum(map(len, transpiled.patches.values()))
        print_message(f"wrote {output}: {protocol.name} on {used} qubits of {backend}")
        return
    compiled = compile_protocol(protocol, hardware=hardware, encoding=encoding)
    compiled.export(output, state)
    print_message(f"wrote {output}: {protocol.name} on {compiled.num_qubits} qubits")
