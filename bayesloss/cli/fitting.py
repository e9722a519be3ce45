"""The commands that take claims: search and analyze."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayesloss.cli.options import Interval, Jobs, Levels, Models, Out, Seed, Suite, Weights, Window, numbers
from bayesloss.cli.source import with_claims

if TYPE_CHECKING:
    from bayesloss.claims import Claims


@with_claims
def search(
    claims: "Claims",
    out: Out = Path("results"),
    models: Models = None,
    suite: Suite = None,
    weights: Weights = None,
    window: Window = None,
    levels: Levels = None,
    seed: Annotated[int, Option(help="Accepted as for analyze; a search draws nothing at random.")] = 0,
    jobs: Jobs = None,
) -> None:
    """Fit the models by maximum likelihood and rank them. Writes models.csv."""
    from bayesloss import analysis
    from bayesloss.cli import terminal
    from bayesloss.reporting.files import make_folder, write_csv

    given = {"suite": suite, "weights": weights, "window": window, "levels": numbers(levels, "--levels")}
    make_folder(out)
    ranking = analysis.search(claims, models, **given, jobs=jobs, progress=True)  # type: ignore[arg-type]
    write_csv(ranking.table, out / "models.csv")
    terminal.show_ranking(ranking)
    print(f"Wrote {out / 'models.csv'}")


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
    tail_index: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="A prior 90% range for the tail index.")
    ] = None,
    draws: Annotated[int, Option(help="Draws in each of four chains.")] = 1000,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Fit the models, sample the plausible ones, and average their VaR and TVaR."""
    from bayesloss import analysis
    from bayesloss.bayes.priors import Priors
    from bayesloss.cli import terminal
    from bayesloss.reporting.files import make_folder, write_csv

    given = {"suite": suite, "weights": weights, "window": window, "levels": numbers(levels, "--levels")}
    priors = Priors(tail_index=numbers(tail_index, "--tail-index"))  # type: ignore[arg-type]
    make_folder(out)
    study = analysis.analyze(
        claims,
        models,
        **given,
        interval=interval,
        priors=priors,
        draws=draws,
        seed=seed,
        jobs=jobs,
        progress=True,  # type: ignore[arg-type]
    )
    for name, table in {
        "models": study.table,
        "risk": study.risk(),
        "diagnostics": study.diagnostics,
    }.items():
        write_csv(table, out / f"{name}.csv")
    study.save(out / "study.nc")
    terminal.show_study(study)
    print(f"Wrote models.csv, risk.csv, diagnostics.csv and study.nc in {out}")
