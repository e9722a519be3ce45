"""The command that tests the analysis on the user's own book."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayesloss.cli import options as shared
from bayesloss.cli.source import with_claims

if TYPE_CHECKING:
    from bayesloss.backtests.result import Backtest
    from bayesloss.experience.claims.core import Claims


def _show(result: "Backtest") -> None:
    from bayesloss.cli.terminal import show_notes, show_table
    from bayesloss.common.text import figure_name

    columns = {
        "covered": ("interval held", "{:.0%}"),
        "ratio": ("estimate / left out", "{:.2f}"),
        "above": ("claims above", "{:,.0f}"),
        "expected": ("expected", "{:,.0f}"),
        "counts_in_range": ("count in range", "{:.0%}"),
    }
    rows = [
        [figure_name(row["measure"], row["level"])]
        + [style.format(row[name]) if row[name] == row[name] else "" for name, (_, style) in columns.items()]
        for row in result.summary().to_dict("records")
    ]
    show_table(result.section().title, ["figure", *(head for head, _ in columns.values())], rows)
    print(f"Honest intervals and ranges hold about {result.options.interval:.0%} of the time.")
    show_notes(result.notes)


@with_claims
@shared.with_groups
def backtest(
    book: "Claims",
    out: shared.Out = Path("results"),
    claims: Annotated[
        int | None, Option(help="How many claims each analysis sees.", show_default="a third, at most 1,000")
    ] = None,
    samples: Annotated[
        int | None, Option(help="How many analyses.", show_default="10, or every year")
    ] = None,
    split: Annotated[
        str | None,
        Option(
            metavar="random|years",
            help="With years, each is predicted from those before.",
            show_default="years, with dates and no --claims",
        ),
    ] = None,
    *,
    chosen: shared.AnalysisOptions,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    effects: shared.EffectOptions,
) -> None:
    """Analyse parts of the claims, and check each answer against the rest. Writes backtest.csv."""
    from bayesloss.backtests.run import FILES, run_backtest, write_backtest
    from bayesloss.cli.terminal import show_written
    from bayesloss.common.workers import on_cluster
    from bayesloss.report.folder import prepared

    options, out = chosen.resolved(effects.read(book)), prepared(out, FILES)
    with on_cluster(scheduler, jobs) as workers:
        result = run_backtest(book, options, workers, out, split, claims, samples)
    try:
        _show(result)
    finally:  # Showing it fails if a pipe has closed.
        step = write_backtest(result, out)
    show_written(step)
