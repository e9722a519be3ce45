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
    float | None, count(help="Variance over mean of --frequency.", show_default="as fitted, or 1")
]
Exposure = Annotated[float, count(help="Multiplies the frequency.")]
FrequencyTrend = Annotated[bool, count("--frequency-trend", help="Fit a trend to the rate.")]
Inflation = Annotated[float, term(help="Multiplies each claim: 1.05 for 5%.")]
PolicyLimit = Annotated[
    float | None, term(help="Caps each claim; inf for no cap.", show_default="the listing's limits")
]
GroundUp = Annotated[bool, term("--ground-up", help="Leave the deductibles in, though the listing is net.")]
Levels = Annotated[
    str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.99,0.995")
]


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """A command's options, as the method of the same name takes them."""
    terms = {name: value for name, value in given.items() if name not in ("study", "out")}
    return terms | {"levels": numbers(given["levels"], "--levels")}
