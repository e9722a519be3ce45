"""The commands that take claims: search and analyze."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayesloss.cli import counting
from bayesloss.cli.options import (
    Draws,
    Interval,
    Jobs,
    Levels,
    Models,
    Out,
    Sampler,
    Scheduler,
    Seed,
    Suite,
    TailIndex,
    Weights,
    Window,
    analysis_options,
    numbers,
)
from bayesloss.cli.price import show_price
from bayesloss.cli.source import with_claims
from bayesloss.common.errors import InputError

if TYPE_CHECKING:
    from bayesloss.experience.claims.core import Claims
    from bayesloss.results.records import Ranked
    from bayesloss.results.totalled import Totalled
    from bayesloss.segments import Job
    from bayesloss.severity.options import Options


def _finish(result: "Ranked", out: Path, pricing: Mapping[str, Any]) -> None:
    from bayesloss.cli import terminal
    from bayesloss.report.folder import write_run
    from bayesloss.severity.averaging.average import StudyRecord

    drawn, priced = None, []
    if isinstance(result, StudyRecord) and not pricing:
        with suppress(Exception):  # It must not cost the study. The report will meet the same fault.
            from bayesloss.report.gallery import begun  # A search needs no Matplotlib.

            drawn = begun(result)

    def price() -> "Totalled":
        from bayesloss.api.face import face  # Slow to import, and only a price needs them.
        from bayesloss.study import Study, section_of

        priced.append((study := face(Study, result)).price(**pricing).__record__)
        return section_of(study, "price")

    try:
        terminal.show_result(result)
    finally:  # Showing it fails if a pipe has closed.
        step = write_run(result, out, drawn, price if pricing else None)
    if priced:
        show_price(priced[0], is_alone=False)
    terminal.show_written(step)


def _run(
    job: "Job",
    claims: "Claims",
    options: "Options",
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    **pricing: Any,
) -> None:
    from bayesloss.cli import terminal
    from bayesloss.common.workers import on_cluster
    from bayesloss.report.folder import prepared, run_files
    from bayesloss.severity.averaging.weighing import run_analysis

    with on_cluster(scheduler, jobs) as workers:
        if claims.segment is None:
            out = prepared(out, run_files(options, job is run_analysis, bool(pricing)))
            return _finish(job(claims, options, workers), out, pricing)
        from bayesloss.segments import run_segments

        table, step = run_segments(job, claims, options, workers, out)
    terminal.show_segments(table, options, claims.notes)
    terminal.show_previous(step)
    print(f"Wrote a folder for each segment in {out / 'segments'}, and {out / 'segments.csv'}")


def _pricing(claims: "Claims", options: "Options", programme: Path | None, **count: Any) -> dict[str, Any]:
    """Whatever would stop the pricing is found before the analysis."""
    from bayesloss.frequency.forecast import Asked
    from bayesloss.frequency.models import check_ahead
    from bayesloss.pricing.programme import read_programme

    if programme is None:
        if any(value not in (None, False) for value in count.values()):
            raise InputError("In analyze, --frequency and --frequency-trend go with --programme.")
        return {}
    if claims.segment is not None:
        raise InputError("--programme takes one book, not segments. Run price on each segment's study.")
    read_programme(programme)
    check_ahead(claims, options.effects, Asked(**count))
    return {"programme": programme, **count}


@with_claims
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
    effects: dict[str, Any],
) -> None:
    """Fit the models by maximum likelihood and rank them. Writes models.csv."""
    from bayesloss.severity.averaging.weighing import run_search
    from bayesloss.severity.suites import resolve_search

    chosen = effects | {"weights": weights, "window": window}
    options = resolve_search(models, suite, claims, levels=numbers(levels, "--levels"), **chosen)
    _run(run_search, claims, options, out, jobs, scheduler)


@with_claims
def analyze(
    claims: "Claims",
    out: Out = Path("results"),
    models: Models = None,
    suite: Suite = None,
    weights: Weights = None,
    window: Window = None,
    levels: Levels = None,
    interval: Interval = 0.9,
    tail_index: TailIndex = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    sampler: Sampler = "auto",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    *,
    effects: dict[str, Any],
    programme: Annotated[
        Path | None, counting.count(metavar="FILE", help="Also price these layers, as price does.")
    ] = None,
    frequency: counting.Frequency = None,
    frequency_trend: counting.FrequencyTrend = False,
) -> None:
    """Fit the models, sample the plausible ones, and average their VaR and TVaR.

    Writes risk.csv, models.csv, diagnostics.csv, study.nc, results.xlsx and report.html.
    """
    from bayesloss.severity.averaging.weighing import run_analysis

    chosen = {"weights": weights, "window": window, "interval": interval, "draws": draws, "seed": seed}
    options = analysis_options(
        claims, models, suite, levels, tail_index, **chosen, sampler=sampler, **effects
    )
    count = {"frequency": frequency, "frequency_trend": frequency_trend}
    _run(run_analysis, claims, options, out, jobs, scheduler, **_pricing(claims, options, programme, **count))
