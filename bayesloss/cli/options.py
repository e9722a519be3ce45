"""Options that several commands share."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayesloss.common.errors import InputError

if TYPE_CHECKING:
    from bayesloss.experience.claims.core import Claims
    from bayesloss.severity.options import Options

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Beside = Annotated[
    Path | None, Option(metavar="DIR", help="The folder for the results.", show_default="the study's")
]
Models = Annotated[
    str | None,
    Option(
        metavar="NAMES",
        help="Names or patterns, comma-separated: 'composite:*,burr'.",
        show_default="the suite's",
    ),
]
Suite = Annotated[
    str | None,
    Option(metavar="NAME|FILE", help="A suite of models, such as quick, tail or extended, or a TOML file."),
]
Weights = Annotated[
    str | None,
    Option(
        metavar="tail|bic|aic|loo|stacking",
        help="How models are weighted.",
        show_default="tail; bic with --models",
    ),
]
Sampler = Annotated[
    str,
    Option(metavar="auto|nuts", help="With nuts, a model that NUTS cannot follow is marked, not swapped."),
]
Window = Annotated[
    float | None, Option(help="Occam's window: how far from the best a model may be.", show_default="10")
]
Levels = Annotated[
    str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.95,0.99")
]
Interval = Annotated[float, Option(help="The probability of the credible intervals.")]
TailIndex = Annotated[
    str | None,
    Option(metavar="LOW,HIGH", help="A prior 90% range for the tail index. It governs the average."),
]
Draws = Annotated[int, Option(help="Draws in each of four chains.")]
Seed = Annotated[int, Option(help="The same seed gives the same results.")]
Jobs = Annotated[int | None, Option(help="The number of processes.", show_default="one for each core")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster whose scheduler is at this address.")
]

_effect = partial(Option, rich_help_panel="Inflation, development and risk factors")
Formula = Annotated[str | None, _effect(metavar="TERMS", help="Risk factors, such as 'entity + log(area)'.")]
At = Annotated[
    str | None,
    _effect(
        metavar="PROFILE|FILE",
        help="The risks that the figures describe: 'entity=City,area=200', or a table with a count for each.",
        show_default="the book's own mix",
    ),
]
Pool = Annotated[str | None, _effect(metavar="COLUMN", help="Groups that each borrow from the book.")]
Trend = Annotated[bool, _effect("--trend", help="Estimate yearly inflation from the dates.")]
Index = Annotated[
    str | None,
    _effect(metavar="RATE|FILE", help="Known inflation: 0.04, or a table of date or year, and index."),
]
AsAt = Annotated[
    str | None,
    _effect(metavar="DATE", help="The price level of every result.", show_default="the year ahead"),
]
Development = Annotated[
    str | None, _effect(metavar="FILE", help="By age in years: factor to ultimate, and share reported.")
]
Valued = Annotated[
    str | None,
    _effect(
        metavar="DATE|COLUMN",
        help="When the claims were valued. Of a claim's rows, the latest counts.",
        show_default="the end of the last year",
    ),
]

_record = partial(Option, rich_help_panel="What was observed")
YearStarts = Annotated[
    str | None, _record(metavar="MONTH", help="The first month of a year.", show_default="as the dates say")
]
Observed = Annotated[
    str | None, _record(metavar="FIRST,LAST", help="The days, months or years that the claims cover.")
]
Exposures = Annotated[
    str | None, _record(metavar="FILE", help="A table of year and earned exposure, with the year ahead.")
]
Above = Annotated[
    float | None,
    _record(help="Describe every loss above this amount.", show_default="those that would be listed"),
]

# The options that a command's parameter ``effects`` stands for, each with its default.
EFFECTS = {
    "formula": (Formula, None),
    "at": (At, None),
    "pool": (Pool, None),
    "trend": (Trend, False),
    "index": (Index, None),
    "as_at": (AsAt, None),
    "development": (Development, None),
    "valued": (Valued, None),
    "year_starts": (YearStarts, None),
    "observed": (Observed, None),
    "exposures": (Exposures, None),
    "above": (Above, None),
}


def numbers(text: str | None, option: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas; got {text!r}.") from None


def analysis_options(
    claims: "Claims",
    models: str | None,
    suite: str | None,
    levels: str | None,
    tail_index: str | None,
    **chosen: object,
) -> "Options":
    from bayesloss.severity.priors import Priors
    from bayesloss.severity.suites import resolve

    priors = Priors(tail_index=numbers(tail_index, "--tail-index"))  # type: ignore[arg-type]
    return resolve(models, suite, claims, levels=numbers(levels, "--levels"), priors=priors, **chosen)
