"""The arguments that several commands take, and the protocol or the set that they choose."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from locc_analysis.arguments import check_dimension
from locc_analysis.cli.output import print_message
from locc_circuits import InputError, Protocol, StateSet, protocol
from locc_circuits.files import check_writable
from locc_circuits.protocols import names_a_file
from locc_circuits.readers import format_states, load_set
from locc_circuits.states import SET_NAMES, SizeCheck, Task, is_published

_MAX_STATES_SHOWN = 32
_MAX_CHARACTERS_SHOWN = 3000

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

SetArgument = Annotated[
    str,
    typer.Argument(
        metavar="SET",
        help=f"A .txt, .json, .npy, .npz or .mat file, a protocol file, or one of "
        f"{', '.join(SET_NAMES)}.",
    ),
]
SetDimensionOption = Annotated[
    int | None,
    typer.Option("-d", "--dimension", help="The size of a built-in family, or d in a text file."),
]
ToleranceOption = Annotated[
    float | None,
    typer.Option(
        "--tolerance",
        help="For rounded amplitudes: move them by about this much to an exactly orthogonal set.",
    ),
]
LayoutOption = Annotated[
    Literal["rows", "columns"] | None,
    typer.Option("--layout", help="Where the arrays of a .npy, .npz or .mat file hold the states."),
]
PartiesOption = Annotated[
    str | None,
    typer.Option(
        "--parties",
        metavar="AC,BD",
        help="The subsystems that each party holds, lettered in the order that they are read.",
    ),
]
TaskOption = Annotated[
    Task,
    typer.Option(
        "--task",
        help="Identify the state (identify), identify its subset (subset), identify it without "
        "error or say 'inconclusive' (unambiguous), or rule out a state (exclude).",
    ),
]
ResourceOption = Annotated[
    list[str] | None,
    typer.Option(
        "--resource",
        metavar="R",
        help="Shared entanglement, which may be repeated: AB:2 is a pair of rank 2, "
        "AB:0.8,0.2 has those Schmidt weights, and ABC:2 is a GHZ state.",
    ),
]
SeedOption = Annotated[int, typer.Option(help="A seed repeats its result, unless time runs out.")]
BudgetOption = Annotated[
    float, typer.Option(metavar="SECONDS", help="The approximate time limit, or inf for none.")
]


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


def choose_set(
    source: str,
    d: int | None,
    tolerance: float | None,
    layout: Literal["rows", "columns"] | None = None,
    *,
    parties: str | None = None,
    check_size: SizeCheck | None = None,
    show: bool = True,
) -> StateSet:
    """Load the set that the user named, and show a small one from a file on stderr."""
    states = load_set(
        source, d=d, tolerance=tolerance, layout=layout, parties=parties, check_size=check_size
    )
    if show and is_worth_showing(source, states):
        print_message("\n  ".join([f"Read {source} as:", *format_states(states)]))
    return states


def parse_links(between: list[str] | None) -> list[str] | None:
    """Split the links of `--between AB,AC`, which may be repeated."""
    return [link.strip() for each in between for link in each.split(",")] if between else None


def check_output(output: Path, source: str) -> None:
    """Refuse, before any work is done, a path that cannot be written or is the set's own."""
    check_writable(output)
    with suppress(OSError):  # one of the two is no file yet
        if output.samefile(source):
            raise InputError(f"cannot write {output}: it is the set's own file")


def is_worth_showing(source: str, states: StateSet) -> bool:
    """Tell whether the set comes from a file, which may be misread, and fits on a screen."""
    return (
        not is_published(source)
        and len(states) <= _MAX_STATES_SHOWN
        and sum(int((part != 0).sum()) for part in states.rows.tensor_factors)
        <= _MAX_CHARACTERS_SHOWN
        and sum(map(len, format_states(states))) <= _MAX_CHARACTERS_SHOWN
    )
