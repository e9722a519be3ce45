"""The command that prices a reinsurance programme."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from bayesloss.cli import counting
from bayesloss.cli.options import At, Out

if TYPE_CHECKING:
    from bayesloss.api.study import Study
    from bayesloss.output.folder import Written
    from bayesloss.reserving.pricing.priced import Priced


def show_price(priced: "Priced", is_alone: bool = True) -> None:
    """After an analysis, the study's own notes have been shown already."""
    from bayesloss.cli.terminal import show_notes, show_table
    from bayesloss.common.notes import texts
    from bayesloss.output import tables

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


def write_price(
    study: "Study", out: Path, written: "Written", home: Path | None = None, **keywords: Any
) -> "Priced":
    from bayesloss.api.study import section_of
    from bayesloss.common.files import make_folder
    from bayesloss.output.folder import write_section

    priced = study.price(**keywords).__record__
    write_section(study.__record__, "price", section_of(study, "price"), make_folder(out), written, home)
    return priced


def price(
    context: Context,
    study: counting.Saved,
    programme: Annotated[Path, Argument(help="A TOML file with a table for each layer.")],
    out: Out = Path("results"),
    claims: counting.Known = None,
    frequency: counting.Frequency = None,
    dispersion: counting.Dispersion = None,
    exposure: counting.Exposure = 1.0,
    observed: counting.Observed = None,
    exposures: counting.Exposures = None,
    frequency_trend: counting.FrequencyTrend = False,
    above: counting.Above = None,
    inflation: counting.Inflation = 1.0,
    policy_limit: counting.PolicyLimit = math.inf,
    levels: counting.Levels = None,
    at: At = None,
    scope: Annotated[str, Option(help="The average of models to use.")] = "all",
) -> None:
    """Price excess-of-loss layers, beside their burning cost. Writes price.csv and results.xlsx."""
    from bayesloss.api.study import load
    from bayesloss.cli.terminal import show_written
    from bayesloss.common.files import folder_of
    from bayesloss.output.folder import Written

    written, keywords = Written(), counting.keywords(context.params)
    show_price(write_price(load(study), out, written, folder_of(study), **keywords))
    show_written(written)
    written.check()
