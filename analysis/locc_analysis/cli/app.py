"""The entry point: registers the commands and turns bad input into exit status 2."""

import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from textwrap import indent
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from locc_analysis.cli.bound import bound_command
from locc_analysis.cli.decode import decode_command
from locc_analysis.cli.draw import draw_command
from locc_analysis.cli.export import export_command
from locc_analysis.cli.find import find_command
from locc_analysis.cli.inspect import inspect_command
from locc_analysis.cli.listing import list_command
from locc_analysis.cli.optimize import optimize_command
from locc_analysis.cli.output import INTERRUPTED, print_message
from locc_analysis.cli.plot import plot_command
from locc_analysis.cli.reproduce import reproduce_command
from locc_analysis.cli.resources import resources_command
from locc_analysis.cli.run import run_command
from locc_analysis.cli.show import show_command
from locc_analysis.cli.status import status_on_stderr
from locc_analysis.cli.sweep import sweep_command
from locc_analysis.cli.tradeoff import tradeoff_command
from locc_analysis.cli.verify import verify_command
from locc_circuits import InputError

_CLOSED_PIPE = 141

_WRITE_A_RUN_FILE = """echo 'protocols = ["thm1", "thm2"]' > run.toml
echo 'pair_fidelity = [0.8, 0.9, 1]' >> run.toml"""

# For each heading of `locc --help`, its commands by name, each with an example.
_GROUPS: dict[str, dict[str, tuple[Callable[..., None], str]]] = {
    "Running a protocol": {
        "list": (list_command, "locc list"),
        "verify": (verify_command, "locc verify thm6 -d 5"),
        "run": (run_command, "locc run thm2 --shots 200 --pair-fidelity 0.95 --seed 1"),
        "sweep": (sweep_command, f"{_WRITE_A_RUN_FILE}\nlocc sweep run.toml -o results.csv"),
        "export": (export_command, "locc export thm2 --state stopper -o thm2.qpy"),
        "decode": (
            decode_command,
            "locc export thm2 --state stopper -o thm2.qpy\n"
            "# Run thm2.qpy with Qiskit, and save its counts as counts.json.\n"
            "locc decode thm2.qpy counts.json",
        ),
    },
    "Finding a protocol": {
        "find": (find_command, "locc find tiles -o tiles.json"),
        "optimize": (optimize_command, "locc optimize bell --resource AB:0.8,0.2 --budget 10"),
        "tradeoff": (tradeoff_command, "locc tradeoff bell --points 3 -o tradeoff.pdf"),
    },
    "Proving limits": {
        "inspect": (inspect_command, "locc inspect tiles"),
        "bound": (
            bound_command,
            "locc bound bell --certificate proof.json\nlocc bound --check proof.json",
        ),
    },
    "Writing a paper": {
        "show": (show_command, "locc show thm2 -o steps.tex"),
        "draw": (draw_command, "locc draw thm2 --view circuit -o circuit.pdf"),
        "resources": (resources_command, "locc resources thm1 thm2 -o resources.tex"),
        "plot": (
            plot_command,
            f"{_WRITE_A_RUN_FILE}\nlocc sweep run.toml -o results.csv\n"
            "locc plot results.csv -o success.pdf",
        ),
        "reproduce": (reproduce_command, "locc reproduce --quick -o report"),
    },
}


class _Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands under their headings, and wrap a summary where Typer would cut it."""
        width = max(map(len, self.commands))
        for heading, names in _GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{name:{width}}", self.commands[name].help) for name in names]
                )

    def invoke(self, ctx: Any) -> Any:
        """Run the command, and report Ctrl-C, which Typer alone would pass over in silence."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            print_message("locc: stopped by Ctrl-C")
            raise typer.Exit(INTERRUPTED) from None


app = typer.Typer(
    cls=_Commands,
    help="Entanglement-assisted LOCC state discrimination: run, verify, draw and find protocols.",
    epilog="`locc COMMAND --help` gives a command's options and an example.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _commands in _GROUPS.values():
    for _name, (_function, _example) in _commands.items():
        # The mark \b keeps the example's lines from being wrapped.
        app.command(_name, epilog="\b\nExample:\n" + indent(_example, "  "))(_function)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"locc-circuits {version('locc-circuits')}")
        raise typer.Exit


@app.callback()
def _take_common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label or a diagram may not fit the local code page, which Windows uses for pipes.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        try:
            with status_on_stderr():
                app(arguments, prog_name="locc")
        finally:
            sys.stdout.flush()  # so that a full disk shows here, and not as Python shuts down
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("the machine ran out of memory")
    except OSError as error:
        _drop_unwritten_output()
        if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has seen enough
            sys.exit(_CLOSED_PIPE)
        place = error.filename or "the output"
        _fail(f"cannot {'use' if error.filename else 'write'} {place}: {error.strerror or error}")


def _fail(cause: str) -> NoReturn:
    with suppress(OSError):
        print_message(f"locc: {cause}")
    sys.exit(2)


def _drop_unwritten_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
