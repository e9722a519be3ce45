"""The options of the commands that total a period's claims."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesloss.cli.options import Above, At, Exposures, Observed, numbers

count, term = (partial(Option, rich_help_panel=panel) for panel in ("Number of claims", "Terms"))

Saved = Annotated[Path, Argument(help="A study.nc, or the folder that holds one.")]
Frequency = Annotated[float | None, count(help="An expected number.", show_default="fitted to the dates")]
FrequencyTrend = Annotated[bool, count("--frequency-trend", help="Fit a trend to the rate.")]


@dataclass(frozen=True)
class TotalOptions:
    claims: Annotated[int | None, count(help="A known number of claims.")] = None
    frequency: Frequency = None
    dispersion: Annotated[
        float | None, count(help="Variance over mean of --frequency.", show_default="as fitted, or 1")
    ] = None
    exposure: Annotated[float, count(help="Multiplies the frequency.")] = 1.0
    observed: Observed = None
    exposures: Exposures = None
    frequency_trend: FrequencyTrend = False
    above: Above = None
    inflation: Annotated[float, term(help="Multiplies each claim: 1.05 for 5%.")] = 1.0
    policy_limit: Annotated[
        float | None, term(help="Caps each claim; inf for no cap.", show_default="the listing's limits")
    ] = None
    ground_up: Annotated[
        bool, term("--ground-up", help="Leave the deductibles in, though the listing is net.")
    ] = False
    levels: Annotated[
        str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.99,0.995")
    ] = None
    at: At = None

    def keywords(self) -> dict[str, Any]:
        """As ``Study.reserve`` and ``Study.price`` take them."""
        return vars(self) | {"levels": numbers(self.levels, "--levels")}
