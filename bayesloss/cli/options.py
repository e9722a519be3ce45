"""Options that several commands share. Those that travel together are the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayesloss.common.errors import InputError

if TYPE_CHECKING:
    from bayesloss.experience.assumptions import Effects
    from bayesloss.experience.claims.core import Claims
    from bayesloss.severity.options import Options

type Command = Callable[..., None]

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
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
Window = Annotated[
    float | None, Option(help="Occam's window: how far from the best a model may be.", show_default="10")
]
Levels = Annotated[
    str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.95,0.99")
]
Jobs = Annotated[int | None, Option(help="The number of processes.", show_default="one for each core")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster whose scheduler is at this address.")
]

_effect = partial(Option, rich_help_panel="Inflation, development and risk factors")
At = Annotated[
    str | None,
    _effect(
        metavar="PROFILE|FILE",
        help="The risks that the figures describe: 'entity=City,area=200', or a table with a count for each.",
        show_default="the book's own mix",
    ),
]

_record = partial(Option, rich_help_panel="What was observed")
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

counting = partial(Option, rich_help_panel="Number of claims")
Frequency = Annotated[float | None, counting(help="An expected number.", show_default="fitted to the dates")]
FrequencyTrend = Annotated[bool, counting("--frequency-trend", help="Fit a trend to the rate.")]


def numbers(text: str | None, option: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas; got {text!r}.") from None


@dataclass(frozen=True)
class EffectOptions:
    formula: Annotated[
        str | None, _effect(metavar="TERMS", help="Risk factors, such as 'entity + log(area)'.")
    ] = None
    at: At = None
    pool: Annotated[str | None, _effect(metavar="COLUMN", help="Groups that each borrow from the book.")] = (
        None
    )
    trend: Annotated[bool, _effect("--trend", help="Estimate yearly inflation from the dates.")] = False
    index: Annotated[
        str | None,
        _effect(metavar="RATE|FILE", help="Known inflation: 0.04, or a table of date or year, and index."),
    ] = None
    as_at: Annotated[
        str | None,
        _effect(metavar="DATE", help="The price level of every result.", show_default="the year ahead"),
    ] = None
    development: Annotated[
        str | None, _effect(metavar="FILE", help="By age in years: factor to ultimate, and share reported.")
    ] = None
    valued: Annotated[
        str | None,
        _effect(
            metavar="DATE|COLUMN",
            help="When the claims were valued. Of a claim's rows, the latest counts.",
            show_default="the end of the last year",
        ),
    ] = None
    year_starts: Annotated[
        str | None,
        _record(metavar="MONTH", help="The first month of a year.", show_default="as the dates say"),
    ] = None
    observed: Observed = None
    exposures: Exposures = None
    above: Above = None

    def read(self, claims: "Claims") -> "Effects":
        from bayesloss.severity.keywords import read_effects

        return read_effects(claims, **vars(self))


@dataclass(frozen=True)
class AnalysisOptions:
    models: Models = None
    suite: Suite = None
    weights: Annotated[
        str | None,
        Option(
            metavar="tail|bic|aic|loo|stacking",
            help="How models are weighted.",
            show_default="tail; bic with --models",
        ),
    ] = None
    window: Window = None
    levels: Levels = None
    interval: Annotated[float, Option(help="The probability of the credible intervals.")] = 0.9
    tail_index: Annotated[
        str | None,
        Option(metavar="LOW,HIGH", help="A prior 90% range for the tail index. It governs the average."),
    ] = None
    draws: Annotated[int, Option(help="Draws in each of four chains.")] = 1000
    seed: Annotated[int, Option(help="The same seed gives the same results.")] = 0
    sampler: Annotated[
        str,
        Option(
            metavar="auto|nuts", help="With nuts, a model that NUTS cannot follow is marked, not swapped."
        ),
    ] = "auto"

    def resolved(self, effects: "Effects") -> "Options":
        from bayesloss.severity.priors import Priors
        from bayesloss.severity.suites import resolve

        plain = {name: value for name, value in vars(self).items() if name not in ("levels", "tail_index")}
        priors = Priors(tail_index=numbers(self.tail_index, "--tail-index"))  # type: ignore[arg-type]
        return resolve(**plain, levels=numbers(self.levels, "--levels"), priors=priors, effects=effects)


def with_signature(run: Command, parameters: Iterable[inspect.Parameter]) -> Command:
    """Typer reads a command's options from its signature."""
    vars(run)["__signature__"] = signature = inspect.Signature(list(parameters))
    run.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    return run


def with_groups(command: Command) -> Command:
    """A parameter whose type is a dataclass stands for its fields, and gets an object of their values."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in declared.items() if is_dataclass(each.annotation)
    }

    @functools.wraps(command)
    def run(**given: object) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    parameters: list[inspect.Parameter] = []
    for name, each in declared.items():
        parameters += inspect.signature(groups[name]).parameters.values() if name in groups else [each]
    return with_signature(run, (each.replace(kind=each.KEYWORD_ONLY) for each in parameters))
