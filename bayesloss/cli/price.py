"""The command that prices a reinsurance programme."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from bayesloss.cli import counting
from bayesloss.cli.options import Above, At, Beside, Exposures, Observed

if TYPE_CHECKING:
    from bayesloss.pricing.price import Priced


def show_price(priced: "Priced", is_alone: bool = True) -> None:
    """After an analysis, the study's own notes have been shown already."""
    from bayesloss.cli.terminal import show_notes, show_table
    from bayesloss.common.notes import texts
    from bayesloss.report import tables

    prices, totals = (
        tables.prices(priced.table, priced.interval),
        tables.totals(priced.totals, priced.interval),
    )
    for title, table, columns, texts_first in (  # The prices take two tables, so that each fits a terminal.
        ("Prices for the year ahead, at each layer's share", prices, range(6), 1),
        ("The claims behind each burning cost, and the spread of the year ahead", prices, (0, 6, 7, 8, 9), 1),
        (
            f"{', '.join(texts(priced.terms))}, gross and net of the programme",
            totals,
            range(len(totals.heads)),
            2,
        ),
    ):
        rows = [[cells[i].text for i in columns] for _, cells in table.rows]
        show_table(title, [list(table.heads)[i].lower() for i in columns], rows, texts_first)
    shown = () if is_alone or not priced.record else priced.record.losses.basis.notes
    show_notes([note for note in priced.notes if note not in shown])


def price(
    context: Context,
    study: counting.Saved,
    programme: Annotated[Path, Argument(help="A TOML file with a table for each layer.")],
    out: Beside = None,
    claims: counting.Known = None,
    frequency: counting.Frequency = None,
    dispersion: counting.Dispersion = None,
    exposure: counting.Exposure = 1.0,
    observed: Observed = None,
    exposures: Exposures = None,
    frequency_trend: counting.FrequencyTrend = False,
    above: Above = None,
    inflation: counting.Inflation = 1.0,
    policy_limit: counting.PolicyLimit = None,
    ground_up: counting.GroundUp = False,
    levels: counting.Levels = None,
    at: At = None,
    scope: Annotated[str, Option(help="The average of models to use.")] = "all",
) -> None:
    """Price excess-of-loss layers, beside their burning cost. Writes price.csv and results.xlsx."""
    from bayesloss.api.face import face
    from bayesloss.cli.terminal import show_written
    from bayesloss.report.folder import beside, open_saved, write_section
    from bayesloss.study import Study, section_of

    saved = open_saved(study)
    folder, opened = beside(saved, out, "price"), face(Study, saved.study)
    priced = opened.price(**counting.keywords(context.params)).__record__
    try:
        show_price(priced)
    finally:  # Showing it fails if a pipe has closed.
        step = write_section(saved, "price", section_of(opened, "price"), folder)
    show_written(step)
