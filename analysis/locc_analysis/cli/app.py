"""The entry point: registers the commands and turns bad input into exit status 2."""

import io
import os
import sys
from contextlib import suppress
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
from locc_analysis.cli.output import print_message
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

_INTERRUPTED = 130
_CLOSED_PIPE = 141


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Run the command, and report Ctrl-C, which Typer alone would pass over in silence."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            print_message("locc: stopped by Ctrl-C")
            raise typer.Exit(_INTERRUPTED) from None


app = typer.Typer(
    cls=_Commands,
    help="Entanglement-assisted LOCC state discrimination: run, verify, draw and find protocols.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(list_command)
app.command("run")(run_command)
app.command("verify")(verify_command)
app.command("draw")(draw_command)
app.command("export")(export_command)
app.command("decode")(decode_command)
app.command("resources")(resources_command)
app.command("sweep")(sweep_command)
app.command("plot")(plot_command)
app.command("reproduce")(reproduce_command)
app.command("inspect")(inspect_command)
app.command("find")(find_command)
app.command("optimize")(optimize_command)
app.command("bound")(bound_command)
app.command("tradeoff")(tradeoff_command)
app.command("show")(show_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"locc-circuits {version('locc-circuits')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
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
