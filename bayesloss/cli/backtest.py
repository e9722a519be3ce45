"""The command that tests the analysis on the user's own book."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayesloss.cli import options as shared
from bayesloss.cli.source import with_claims

if TYPE_CHECKING:
    from bayesloss.backtests.result import BacktestRecord
    from bayesloss.experience.claims.core import Claims


def _show(record: "BacktestRecord") -> None:
    from bayesloss.cli.terminal import show_notes, show_table
    from bayesloss.common.text import figure_name
    from bayesloss.report.display import title
    from bayesloss.results.records import notes_on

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
        for row in record.summary.to_dict("records")
    ]
    show_table(title(record), ["figure", *(head for head, _ in columns.values())], rows)
    print(f"Honest intervals and ranges hold about {record.options.interval:.0%} of the time.")
    show_notes(notes_on(record))


@with_claims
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
    models: shared.Models = None,
    suite: shared.Suite = None,
    weights: shared.Weights = None,
    window: shared.Window = None,
    levels: shared.Levels = None,
    interval: shared.Interval = 0.9,
    tail_index: shared.TailIndex = None,
    draws: shared.Draws = 1000,
    seed: shared.Seed = 0,
    sampler: shared.Sampler = "auto",
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    *,
    effects: dict[str, Any],
) -> None:
    """Analyse parts of the claims, and check each answer against the rest. Writes backtest.csv."""
    from bayesloss.backtests.run import run_backtest
    from bayesloss.cli.terminal import show_written
    from bayesloss.common.workers import on_cluster
    from bayesloss.report.folder import BACKTEST, prepared, write_backtest

    chosen = {"weights": weights, "window": window, "interval": interval, "draws": draws, "seed": seed}
    options = shared.analysis_options(
        book, models, suite, levels, tail_index, **chosen, sampler=sampler, **effects
    )
    out = prepared(out, BACKTEST)
    with on_cluster(scheduler, jobs) as workers:
        record = run_backtest(book, options, workers, out, split, claims, samples)
    try:
        _show(record)
    finally:  # Showing it fails if a pipe has closed.
        step = write_backtest(record, out)
    show_written(step)
