"""The commands that take a saved study: reserve, price and report."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesloss.cli import options as shared
from bayesloss.cli.options import counting, with_groups

Saved = Annotated[Path, Argument(help="A study.nc, or the folder that holds one.")]
Beside = Annotated[
    Path | None, Option(metavar="DIR", help="The folder for the results.", show_default="the study's")
]
_term = partial(Option, rich_help_panel="Terms")


@dataclass(frozen=True)
class TotalOptions:
    claims: Annotated[int | None, counting(help="A known number of claims.")] = None
    frequency: shared.Frequency = None
    dispersion: Annotated[
        float | None, counting(help="Variance over mean of --frequency.", show_default="as fitted, or 1")
    ] = None
    exposure: Annotated[float, counting(help="Multiplies the frequency.")] = 1.0
    observed: shared.Observed = None
    exposures: shared.Exposures = None
    frequency_trend: shared.FrequencyTrend = False
    above: shared.Above = None
    inflation: Annotated[float, _term(help="Multiplies each claim: 1.05 for 5%.")] = 1.0
    policy_limit: Annotated[
        float | None, _term(help="Caps each claim; inf for no cap.", show_default="the listing's limits")
    ] = None
    ground_up: Annotated[
        bool, _term("--ground-up", help="Leave the deductibles in, though the listing is net.")
    ] = False
    levels: Annotated[
        str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.99,0.995")
    ] = None
    at: shared.At = None

    def keywords(self) -> dict[str, Any]:
        """As ``Study.reserve`` and ``Study.price`` take them."""
        return vars(self) | {"levels": shared.numbers(self.levels, "--levels")}


@with_groups
def reserve(
    study: Saved,
    *,
    out: Beside = None,
    options: TotalOptions,
    unreported: Annotated[bool, counting("--unreported", help="Total the claims not yet reported.")] = False,
    limit: Annotated[float, _term(help="The width of a layer on each claim.")] = math.inf,
    retention: Annotated[float, _term(help="Where that layer begins.")] = 0.0,
    aggregate_deductible: Annotated[float, _term(help="Kept of the layer's yearly loss.")] = 0.0,
    aggregate_limit: Annotated[float, _term(help="The most that the layer pays in a year.")] = math.inf,
) -> None:
    """The total of a period's claims, gross and net of a layer. Writes reserve.csv and margins.csv."""
    from bayesloss.aggregate.section import ReserveSection
    from bayesloss.cli.terminal import show_reserve, show_written
    from bayesloss.report.folder import beside, open_saved, write_section
    from bayesloss.study import as_study

    saved = open_saved(study)
    folder = beside(saved, out, ReserveSection)
    result = as_study(saved.study).reserve(
        **options.keywords(),
        unreported=unreported,
        limit=limit,
        retention=retention,
        aggregate_deductible=aggregate_deductible,
        aggregate_limit=aggregate_limit,
    )
    section = result.section()
    try:
        show_reserve(result, section)
    finally:  # Showing it fails if a pipe has closed.
        step = write_section(saved, section, folder)
    show_written(step)


@with_groups
def price(
    study: Saved,
    programme: Annotated[Path, Argument(help="A TOML file with a table for each layer.")],
    *,
    out: Beside = None,
    options: TotalOptions,
    scope: Annotated[str, Option(help="The average of models to use.")] = "all",
) -> None:
    """Price excess-of-loss layers, beside their burning cost. Writes price.csv and results.xlsx."""
    from bayesloss.cli.terminal import show_price, show_written
    from bayesloss.pricing.section import PriceSection
    from bayesloss.report.folder import beside, open_saved, write_section
    from bayesloss.study import as_study

    saved = open_saved(study)
    folder = beside(saved, out, PriceSection)
    section = as_study(saved.study).price(programme, scope=scope, **options.keywords()).section()
    try:
        show_price(section)
    finally:  # Showing it fails if a pipe has closed.
        step = write_section(saved, section, folder)
    show_written(step)


def report(study: Saved, out: Beside = None) -> None:
    """Write report.html from a saved study, without fitting again."""
    from bayesloss.cli.terminal import show_previous
    from bayesloss.report.folder import beside, open_saved, write_report_again

    saved = open_saved(study)
    show_previous(step := write_report_again(saved, beside(saved, out)))
    print(f"The report is {step.folder / 'report.html'}")
