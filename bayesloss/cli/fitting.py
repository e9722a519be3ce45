"""The commands that take claims: search, analyze and backtest."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

from bayesloss.cli import options as shared
from bayesloss.cli.options import counting, with_groups
from bayesloss.cli.source import with_claims
from bayesloss.common.errors import InputError

if TYPE_CHECKING:
    from bayesloss.experience.claims.core import Claims
    from bayesloss.segments import Job
    from bayesloss.severity.averaging.ranking import Ranking
    from bayesloss.severity.options import Options
    from bayesloss.study import Study


@dataclass(frozen=True)
class Pricing:
    programme: Annotated[
        Path | None, counting(metavar="FILE", help="Also price these layers, as price does.")
    ] = None
    frequency: shared.Frequency = None
    frequency_trend: shared.FrequencyTrend = False

    def check(self, claims: "Claims", options: "Options") -> None:
        """Whatever would stop the pricing is found before the analysis."""
        from bayesloss.experience.seen import Experience
        from bayesloss.frequency.forecast import CountOptions
        from bayesloss.frequency.models import count_model
        from bayesloss.pricing.programme import read_programme

        if self.programme is None:
            if self.frequency or self.frequency_trend:
                raise InputError("In analyze, --frequency and --frequency-trend go with --programme.")
            return
        if claims.segment is not None:
            raise InputError("--programme takes one book, not segments. Run price on each segment's study.")
        read_programme(self.programme)
        count = CountOptions(frequency=self.frequency, frequency_trend=self.frequency_trend)
        count_model(count).check(Experience(claims, options.effects), count)


def _finish(result: "Ranking | Study", out: Path, pricing: Pricing) -> None:
    from bayesloss.cli import terminal
    from bayesloss.report.folder import write_run
    from bayesloss.study import Study

    study = cast(Study, result)  # Only a study has a programme.
    prices = cache(lambda: study.price(**vars(pricing)).section())
    begun = None
    if isinstance(result, Study):
        with suppress(Exception):  # The report then draws them itself, and names any fault that it meets.
            from bayesloss.report.gallery import begin  # A search needs no Matplotlib.

            begun = begin(result)
    try:
        terminal.show_result(result)
    finally:  # Showing it fails if a pipe has closed.
        step = write_run(result, out, prices if pricing.programme else None, begun)
    if "price.csv" in step.names:
        terminal.show_price(prices(), shown=study.severities.notes)
    terminal.show_written(step)


def _run(
    job: "Job",
    claims: "Claims",
    options: "Options",
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    pricing: Pricing,
) -> None:
    from bayesloss.analysis import run_analysis
    from bayesloss.cli import terminal
    from bayesloss.common.workers import on_cluster
    from bayesloss.report.folder import prepared, run_files

    with on_cluster(scheduler, jobs) as workers:
        if claims.segment is None:
            out = prepared(out, run_files(options, job is run_analysis, bool(pricing.programme)))
            return _finish(job(claims, options, workers), out, pricing)
        from bayesloss.segments import run_segments

        table, step = run_segments(job, claims, options, workers, out)
    terminal.show_segments(table, options, claims.notes)
    terminal.show_previous(step)
    print(f"Wrote a folder for each segment in {out / 'segments'}, and {out / 'segments.csv'}")


@with_claims
@with_groups
def search(
    claims: "Claims",
    out: shared.Out = Path("results"),
    models: shared.Models = None,
    suite: shared.Suite = None,
    weights: Annotated[
        str | None, Option(metavar="bic|aic", help="How models are weighted.", show_default="bic")
    ] = None,
    window: shared.Window = None,
    levels: shared.Levels = None,
    seed: Annotated[int, Option(help="Accepted as for analyze; a search draws nothing at random.")] = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    *,
    effects: shared.EffectOptions,
) -> None:
    """Fit the models by maximum likelihood and rank them. Writes models.csv."""
    from bayesloss.analysis import run_search
    from bayesloss.severity.suites import resolve_search

    chosen = {"weights": weights, "window": window, "levels": shared.numbers(levels, "--levels")}
    options = resolve_search(models, suite, **chosen, effects=effects.read(claims))
    _run(run_search, claims, options, out, jobs, scheduler, Pricing())


@with_claims
@with_groups
def analyze(
    claims: "Claims",
    *,
    out: shared.Out = Path("results"),
    chosen: shared.AnalysisOptions,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    effects: shared.EffectOptions,
    pricing: Pricing,
) -> None:
    """Fit the models, sample the plausible ones, and average their VaR and TVaR.

    Writes risk.csv, models.csv, diagnostics.csv, study.nc, results.xlsx and report.html.
    """
    from bayesloss.analysis import run_analysis

    options = chosen.resolved(effects.read(claims))
    pricing.check(claims, options)
    _run(run_analysis, claims, options, out, jobs, scheduler, pricing)


@with_claims
@with_groups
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
    from bayesloss.cli.terminal import show_backtest, show_written
    from bayesloss.common.workers import on_cluster
    from bayesloss.report.folder import prepared

    options, out = chosen.resolved(effects.read(book)), prepared(out, FILES)
    with on_cluster(scheduler, jobs) as workers:
        result = run_backtest(book, options, workers, out, split, claims, samples)
    try:
        show_backtest(result)
    finally:  # Showing it fails if a pipe has closed.
        step = write_backtest(result, out)
    show_written(step)
