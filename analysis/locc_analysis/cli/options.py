"""Arguments that several commands take, and the protocol that they choose."""

from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.arguments import check_dimension
from locc_circuits import InputError, Protocol, protocol
from locc_circuits.protocols import names_a_file

ProtocolArgument = Annotated[
    str,
    typer.Argument(metavar="PROTOCOL", help="A name from `locc list`, or a protocol file."),
]
DimensionOption = Annotated[
    int | None,
    typer.Option("-d", "--dimension", help="The local dimension of U_d.", show_default="3"),
]
AsPrintedOption = Annotated[
    bool, typer.Option("--as-printed", help="The paper's steps without repair (thm3, thm4, thm6).")
]
MaxRankOption = Annotated[
    int | None, typer.Option(help="For staged: the largest rank of a pair; 2 is EPR pairs only.")
]
HardwareOption = Annotated[
    bool, typer.Option("--hardware", help="The flat form of the circuit that IBM devices accept.")
]
EncodingOption = Annotated[
    str,
    typer.Option(
        "--encoding",
        metavar="binary|gray|auto",
        help="How levels are stored on qubits. auto keeps whichever gives the cheapest circuit.",
    ),
]
PairFidelityOption = Annotated[
    float,
    typer.Option(metavar="F", help="The fidelity of each shared resource, under isotropic noise."),
]
FullOption = Annotated[
    bool, typer.Option("--full", help="Every branch of an optimised protocol, not a summary.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def choose_protocol(
    name: str,
    d: int | None,
    as_printed: bool,
    max_rank: int | None,
    *,
    limit: tuple[int, str] | None = None,
) -> Protocol:
    """Build the protocol, or load the file, that the user named.

    `limit` is the command's largest d and what it is the limit for, such as "sampling". It is
    checked before the states are built.
    """
    if names_a_file(name, Path()):
        if d is not None or as_printed or max_rank is not None:
            raise InputError("-d, --as-printed and --max-rank do not apply to a protocol file")
        from locc_circuits.storage import load_protocol

        return load_protocol(name)
    if limit is not None and d is not None:
        check_dimension(d, *limit)
    return protocol(name, 3 if d is None else d, as_printed=as_printed, max_rank=max_rank)
