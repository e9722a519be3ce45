"""The ``bayesloss`` command. Nothing heavy is imported until a command runs, so that help is quick."""

import io
import os
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from bayesloss.cli import fitting
from bayesloss.cli.backtest import backtest
from bayesloss.cli.price import price
from bayesloss.cli.replicate import replicate
from bayesloss.cli.report import report
from bayesloss.cli.reserve import reserve
from bayesloss.common.errors import BayeslossWarning, InputError, NotedWarning, plain_interrupts
from bayesloss.common.garbage import collect_seldom, with_room

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(fitting.analyze)
app.command()(fitting.search)
app.command()(reserve)
app.command()(price)
app.command()(backtest)
app.command()(report)
app.command()(replicate)


def _show_version(asked: bool) -> None:
    if asked:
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
    collect_seldom()
    os.environ.pop("MPLBACKEND", None)  # We only write files, and a notebook's may not be installed here.
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack the letters of a user's names.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), plain_interrupts():
            warnings.simplefilter("default", BayeslossWarning)
            warnings.simplefilter("ignore", NotedWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"bayesloss: {message}", file=sys.stderr)
            with_room(app, prog_name="bayesloss")
    except InputError as error:
        print(f"bayesloss: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
