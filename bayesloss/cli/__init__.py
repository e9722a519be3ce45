"""The ``bayesloss`` command. Nothing heavy is imported until a command runs, so that help is quick."""

import atexit
import gc
import io
import os
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from bayesloss.cli.fitting import analyze, backtest, search
from bayesloss.cli.replicate import replicate
from bayesloss.cli.saved import price, report, reserve
from bayesloss.common.errors import BayeslossWarning, CacheError, InputError, NotedWarning, plain_interrupts

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (analyze, search, reserve, price, backtest, report, replicate):
    app.command()(command)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"bayesloss {version('bayesloss')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Bayesian modelling of heavy-tailed insurance claims."""


def main() -> None:
    """The process is the command's own, so this alone may change what holds for all of it."""
    # Searching the libraries' objects for garbage takes a fifth of the time to import them, and most to exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.pop("MPLBACKEND", None)  # We only write files, and a notebook's may not be installed here.
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack the letters of a user's names.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), plain_interrupts():
            warnings.simplefilter("default", BayeslossWarning)
            warnings.simplefilter("ignore", NotedWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"bayesloss: {message}", file=sys.stderr)
            app(prog_name="bayesloss")
    except (InputError, CacheError) as error:
        print(f"bayesloss: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
