"""The options of the commands that total a period's claims."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesloss.cli.options import numbers

count, term = (partial(Option, rich_help_panel=panel) for panel in ("Number of claims", "Terms"))

Saved = Annotated[Path, Argument(help="A study.nc, or the folder that holds one.")]
Known = Annotated[int | None, count(help="A known number of claims.")]
Frequency = Annotated[float | None, count(help="An expected number.", show_default="fitted to the dates")]
Dispersion = Annotated[
    float | None, count(help="Variance over mean of --frequency.", show_default="1: Poisson")
]
Exposure = Annotated[float, count(help="Multiplies the frequency.")]
Observed = Annotated[
    str | None, count(metavar="FIRST,LAST", help="The days, months or years that the claims cover.")
]
Exposures = Annotated[
    str | None, count(metavar="FILE", help="A table of year and exposure, with the year ahead.")
]
FrequencyTrend = Annotated[bool, count("--frequency-trend", help="Fit a trend to the rate.")]
Above = Annotated[float | None, count(help="Count only the claims above this amount.")]
Inflation = Annotated[float, term(help="Multiplies each claim.")]
PolicyLimit = Annotated[float, term(help="Caps each claim.")]
Levels = Annotated[
    str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.99,0.995")
]


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """A command's options, as the method of the same name takes them."""
    terms = {name: value for name, value in given.items() if name not in ("study", "out")}
    return terms | {
        "observed": given["observed"] and given["observed"].split(","),
        "levels": numbers(given["levels"], "--levels"),
    }
