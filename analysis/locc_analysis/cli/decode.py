"""`locc decode`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_entropy_caveat, print_json, print_table
from locc_circuits import InputError
from locc_circuits.files import read_json
from locc_circuits.model import counts_entropy

if TYPE_CHECKING:
    from locc_circuits.compiler import CompiledProtocol

_ANSWERS = {"subset": "subset", "exclude": "state ruled out"}


def decode_command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="CIRCUIT",
            help="The exported .qpy or .qasm file. Or its PROTOCOL, with the options of export.",
        ),
    ],
    counts_file: Annotated[
        Path,
        typer.Argument(
            metavar="COUNTS.json", help="json.dump(result.get_counts()) of the exported circuit."
        ),
    ],
    d: options.DimensionOption = None,
    hardware: options.HardwareOption = False,
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
    encoding: options.EncodingOption = "binary",
    as_json: options.JsonOption = False,
) -> None:
    """Identify the state, and count the resources used, in each shot of an exported circuit."""
    counts = read_json(counts_file)
    from locc_circuits.compiler import CIRCUIT_SUFFIXES, Decoder, compile_protocol, load_decoder

    source: Decoder | CompiledProtocol
    if Path(name).suffix.lower() not in CIRCUIT_SUFFIXES:
        source = compile_protocol(
            options.choose_protocol(name, d, as_printed, max_rank),
            hardware=hardware,
            encoding=encoding,
        )
    elif hardware or as_printed or d is not None or max_rank is not None or encoding != "binary":
        raise InputError(
            "an exported circuit says how to decode it: "
            "leave out -d, --hardware, --encoding, --as-printed and --max-rank"
        )
    else:
        source = load_decoder(name)
    named, verdicts = source.decode(counts), source.verdicts(counts).items()
    shots = sum(named.values())
    ebits = sum(verdict.ebits * (count / shots) for verdict, count in verdicts)
    ghz = sum(verdict.ghz * (count / shots) for verdict, count in verdicts)
    decoder = source if isinstance(source, Decoder) else source.decoder
    if as_json:
        costs = {"mean_ebits": ebits, "mean_ghz": ghz}
        print_json({"counts": named, "shots": shots, **costs, "task": decoder.task})
        return
    print_table([_ANSWERS.get(decoder.task, "state"), "shots"], named.items())
    print(f"\n{shots} shots, which used on average {ebits:.6f} ebits and {ghz:.6f} GHZ states.")
    if counts_entropy(decoder.shares):
        print_entropy_caveat()
