"""The command that prices a reinsurance programme."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bayesloss.cli import counting
from bayesloss.cli.options import Beside, with_groups

if TYPE_CHECKING:
    from bayesloss.pricing.section import PriceSection


def show_price(section: "PriceSection", shown: Collection[str] = ()) -> None:
    """After an analysis, the study's own notes have been ``shown`` already."""
    from bayesloss.aggregate.section import total_cells
    from bayesloss.cli.terminal import show_cells, show_texts
    from bayesloss.pricing.section import price_cells

    prices = price_cells(section.tables["price"], section.interval)
    _, *heads = prices.heads  # They take two tables, so that each fits a terminal.
    show_cells("Prices for the year ahead, at each layer's share", prices, without=heads[5:])
    show_cells(
        "The claims behind each burning cost, and the spread of the year ahead", prices, without=heads[:5]
    )
    show_cells(
        f"{section.title}, gross and net of the programme", total_cells(section.totals, section.interval)
    )
    show_texts(*([x for x in texts if x not in shown] for texts in (section.doubts, section.assumptions)))


@with_groups
def price(
    study: counting.Saved,
    programme: Annotated[Path, Argument(help="A TOML file with a table for each layer.")],
    *,
    out: Beside = None,
    options: counting.TotalOptions,
    scope: Annotated[str, Option(help="The average of models to use.")] = "all",
) -> None:
    """Price excess-of-loss layers, beside their burning cost. Writes price.csv and results.xlsx."""
    from bayesloss.cli.terminal import show_written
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
