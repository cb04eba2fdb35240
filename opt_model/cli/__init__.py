"""The `opt-model` command: arguments in, library calls, exit status out."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from opt_model.cli.check import check
from opt_model.cli.common import say
from opt_model.cli.example import example
from opt_model.cli.fit import FitCommand, fit
from opt_model.cli.floods import floods
from opt_model.cli.inflows import inflows
from opt_model.cli.risk import compare, risk
from opt_model.cli.run import run, window
from opt_model.cli.schema import schema
from opt_model.cli.storage_yield import storage_yield
from opt_model.cli.study import study
from opt_model.cli.water_values import water_values
from opt_model.errors import InputError, SolverError
from opt_model.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(example)
app.command()(check)
app.command()(run)
app.command()(study)
app.command()(risk)
app.command()(compare)
app.command()(water_values)
app.command()(window)
app.command(cls=FitCommand)(fit)
app.command()(floods)
app.command()(inflows)
app.command("yield")(storage_yield)
app.command()(schema)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"opt-model {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Reservoir operations planning with spillway gates that fail."""


def main() -> None:
    # The libraries make a million objects that never die. Searching them for garbage as they are made, and
    # again at the exit, would be a quarter of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Windows gives a pipe or a file a code page that lacks most letters. One that it lacks is escaped.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="opt-model")
    except InputError as error:
        count = len(error.faults)
        say(f"{count} fault{'' if count == 1 else 's'} in the input:")
        for fault in error.faults:
            say(f"  {fault}")
        sys.exit(2)
    except (SolverError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(1)
