"""`locc show`."""

from pathlib import Path
from typing import Annotated

import typer

from locc_analysis.cli import options
from locc_analysis.cli.output import print_message
from locc_circuits import InputError
from locc_circuits.files import check_writable, write_file


def show_command(
    name: options.ProtocolArgument,
    d: options.DimensionOption = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="A .txt or .tex file, or .json for a protocol file."),
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX, not plain text.")] = False,
    fragment: Annotated[
        bool, typer.Option("--fragment", help="LaTeX to \\input, not a whole document.")
    ] = False,
    full: options.FullOption = False,
    proof: Annotated[
        bool, typer.Option("--proof", help="A theorem and its proof, with the states at each step.")
    ] = False,
    as_printed: options.AsPrintedOption = False,
    max_rank: options.MaxRankOption = None,
) -> None:
    """Print a protocol as numbered steps or as a proof, or save it as a protocol file."""
    from locc_circuits.notation import MAX_PROOF_DIMENSION, describe

    latex = latex or fragment
    suffix = _check_suffix(output, latex) if output else None
    if proof and suffix == ".json":
        raise InputError(f"--proof needs a .txt or .tex file, not {output}")
    limit = (MAX_PROOF_DIMENSION, "a proof") if proof else None
    protocol = options.choose_protocol(name, d, as_printed, max_rank, limit=limit)
    if output is None:
        print(describe(protocol, latex=latex, fragment=fragment, full=full, proof=proof), end="")
        return
    if suffix == ".json":
        from locc_circuits.storage import save_protocol

        save_protocol(protocol, output)
    else:
        text = describe(protocol, latex=suffix == ".tex", fragment=fragment, full=full, proof=proof)
        write_file(output, text)
    print_message(f"wrote {output}")


def _check_suffix(output: Path, latex: bool) -> str:
    suffix = output.suffix.lower()
    if suffix not in (".txt", ".tex", ".json"):
        raise InputError(f"cannot write {output}: the name must end in .txt, .tex or .json")
    if latex and suffix != ".tex":
        raise InputError(f"--latex and --fragment need a .tex file, not {output}")
    check_writable(output)
    return suffix
