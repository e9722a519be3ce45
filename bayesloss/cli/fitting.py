"""The commands that take claims: search and analyze."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

from bayesloss.cli import counting
from bayesloss.cli.options import (
    AnalysisOptions,
    EffectOptions,
    Jobs,
    Levels,
    Models,
    Out,
    Scheduler,
    Suite,
    Window,
    numbers,
    with_groups,
)
from bayesloss.cli.price import show_price
from bayesloss.cli.source import with_claims
from bayesloss.common.errors import InputError

if TYPE_CHECKING:
    from bayesloss.experience.claims.core import Claims
    from bayesloss.pricing.section import PriceSection
    from bayesloss.segments import Job
    from bayesloss.severity.averaging.ranking import Ranking
    from bayesloss.severity.options import Options
    from bayesloss.study import Study


@dataclass(frozen=True)
class Pricing:
    programme: Annotated[
        Path | None, counting.count(metavar="FILE", help="Also price these layers, as price does.")
    ] = None
    frequency: counting.Frequency = None
    frequency_trend: counting.FrequencyTrend = False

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

    prices = []

    def price() -> "PriceSection":
        prices.append(section := cast("Study", result).price(**vars(pricing)).section())
        return section

    try:
        terminal.show_result(result)
    finally:  # Showing it fails if a pipe has closed.
        step = write_run(result, out, price if pricing.programme else None)
    for section in prices:
        show_price(section, shown=cast("Study", result).severities.notes)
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
    out: Out = Path("results"),
    models: Models = None,
    suite: Suite = None,
    weights: Annotated[
        str | None, Option(metavar="bic|aic", help="How models are weighted.", show_default="bic")
    ] = None,
    window: Window = None,
    levels: Levels = None,
    seed: Annotated[int, Option(help="Accepted as for analyze; a search draws nothing at random.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    *,
    effects: EffectOptions,
) -> None:
    """Fit the models by maximum likelihood and rank them. Writes models.csv."""
    from bayesloss.analysis import run_search
    from bayesloss.severity.suites import resolve_search

    chosen = {"weights": weights, "window": window, "levels": numbers(levels, "--levels")}
    options = resolve_search(models, suite, **chosen, effects=effects.read(claims))
    _run(run_search, claims, options, out, jobs, scheduler, Pricing())


@with_claims
@with_groups
def analyze(
    claims: "Claims",
    *,
    out: Out = Path("results"),
    chosen: AnalysisOptions,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    effects: EffectOptions,
    pricing: Pricing,
) -> None:
    """Fit the models, sample the plausible ones, and average their VaR and TVaR.

    Writes risk.csv, models.csv, diagnostics.csv, study.nc, results.xlsx and report.html.
    """
    from bayesloss.analysis import run_analysis

    options = chosen.resolved(effects.read(claims))
    pricing.check(claims, options)
    _run(run_analysis, claims, options, out, jobs, scheduler, pricing)
