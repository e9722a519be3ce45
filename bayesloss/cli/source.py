"""The SOURCE argument and the reading options, shared by every command that takes claims."""

import functools
import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesloss.cli.options import Command, with_signature

if TYPE_CHECKING:
    from bayesloss.experience.claims.core import Claims

_PANEL = "Reading the claims"
_COLUMN, _EITHER = "COLUMN", "COLUMN|NUMBER"
_SOURCE = typer.Argument(
    metavar="SOURCE",
    help="A CSV, text, workbook or Parquet file, or several to be read together; - for standard input; "
    "or danish or danish-large.",
)


def _option(name: str, text: str, metavar: str | None = None, flags: str | None = None) -> inspect.Parameter:
    """An option of `read_claims`: text if it has a metavar, otherwise a switch."""
    declared = flags or "--" + name.replace("_", "-")
    option = typer.Option(declared, help=text, metavar=metavar, rich_help_panel=_PANEL, show_default=False)
    kind = list[str] | None if name in ("sheet", "id") else str | None if metavar else bool | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


_OPTIONS = (
    _option("amount", "The claim amounts: a column's name, or its number counted from 1.", _COLUMN),
    _option("deductible", "Losses below it were never recorded.", _EITHER),
    _option("limit", "The ground-up amount at which a loss is censored.", _EITHER),
    _option("censored", "Yes where the loss is only known to be at least its amount.", _COLUMN),
    _option("count", "How many claims each row stands for.", _COLUMN),
    _option("date", "The date of each claim.", _COLUMN),
    _option("by", "The portfolio to which each claim belongs.", _COLUMN),
    _option("lower", "Lower bounds of grouped claims.", _COLUMN),
    _option("upper", "Upper bounds of grouped claims.", _COLUMN),
    _option("id", "The claim numbers. Repeat it where several columns name a claim.", _COLUMN),
    _option("valued", "The valuation dates, or the last day whose valuations count.", "COLUMN|DATE"),
    _option(
        "repeats", "Rows of one claim: add them up, take the last, or keep each as a claim.", "sum|last|keep"
    ),
    _option("status", "Open, Closed or Reopened, or their initials.", _COLUMN),
    _option(
        "open_amounts", "Whether an open claim's amount is a lower bound or an estimate.", "paid|incurred"
    ),
    _option("currency", "The currency of each row; none if the amounts are converted already.", _COLUMN),
    _option("net", "The amounts are net of the deductible."),
    _option("rounding", "The unit to which amounts were rounded; they are fitted as intervals.", _EITHER),
    _option(
        "sheet", "A sheet's name, or its number from 1. Repeat it for several, or give '*' for all.", "SHEET"
    ),
    _option("decimal", "The decimal mark, where the file leaves it open.", "point|comma"),
    _option("delimiter", "What separates cells: a sign, tab, space, or none for one column.", "SIGN"),
    _option("encoding", "The encoding of a text file, such as cp1250.", "NAME"),
    _option("dayfirst", "How to read a date such as 01/02/2024.", flags="--dayfirst/--monthfirst"),
    _option("drop_invalid", "Leave out, and count, zero, negative and blank amounts."),
    _option(
        "zeros", "Claims closed without payment: keep them as a mass at zero, or drop them.", "keep|drop"
    ),
    _option("trust_rows", "Rows that add up to others, repeat them or mirror them do so by chance."),
)


def _workers_started(arguments: dict[str, Any]) -> AbstractContextManager[None]:
    """For a whole suite. On a first run, they compile the kernels that need none of this process's."""
    from bayesloss.common.workers import Workers

    if "jobs" not in arguments or any(arguments.get(name) for name in ("scheduler", "models", "by")):
        return nullcontext()
    kernels = [f"bayesloss.engine.kernels.{name}" for name in ("points", "partition", "threshold")]
    sampler = ["bayesloss.engine.nuts"] if "draws" in arguments else []
    return Workers(arguments["jobs"]).started(*kernels, "bayesloss.severity.averaging.weighing", *sampler)


def _valuation(claims: "Claims", valued: str | None, has_pattern: bool) -> str | None:
    """What is left of --valued for the command, once the reader has taken a column or cut a history."""
    from bayesloss.experience.claims.core import listing_of
    from bayesloss.experience.columns.dates import names_a_day

    if valued is None or not names_a_day(valued):
        return None
    if not any(note.code == "valued_up_to" for note in claims.notes):
        return valued
    return (listing_of(claims).valued or valued) if has_pattern else None


def _read(source: list[str], reading: dict[str, Any], given: Mapping[str, Any]) -> "Claims":
    from bayesloss.reading.claims import read_claims  # slow to import, and --help does not need it

    if given.get("formula") or given.get("pool"):
        from bayesloss.severity.regression.design.matrix import variables_of

        reading["covariates"] = variables_of(given["formula"], given["pool"])
    files = source[0] if len(source) == 1 else [name if name == "-" else Path(name) for name in source]
    return read_claims(files, **{name: value for name, value in reading.items() if value is not None})


def with_claims(command: Command) -> Command:
    """Replace a command's first parameter, which takes the claims, by SOURCE and the reading options."""
    first, *own = inspect.signature(command).parameters.values()
    names = {parameter.name for parameter in own}

    @functools.wraps(command)
    def run(source: list[str], **given: Any) -> None:
        with _workers_started(given):
            reading = {option.name: given.pop(option.name) for option in _OPTIONS}
            claims = given[first.name] = _read(source, reading, given)
            if "valued" in names:
                given["valued"] = _valuation(claims, reading["valued"], bool(given.get("development")))
            command(**given)

    source = first.replace(name="source", annotation=Annotated[list[str], _SOURCE])
    return with_signature(run, [source, *own, *(option for option in _OPTIONS if option.name not in names)])
