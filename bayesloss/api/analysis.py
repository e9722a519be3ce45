"""The three jobs: fit one model, search many, and search, sample and average."""

import os
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from bayesloss.api.fit import Fit
from bayesloss.api.ranking import Ranking, risk_column
from bayesloss.api.segments import run_segments
from bayesloss.api.study import Study
from bayesloss.averaging.weights import by_loo, stand_ins
from bayesloss.bayes.inference import sample_all
from bayesloss.bayes.posterior import Posterior
from bayesloss.bayes.priors import Priors
from bayesloss.claims import Claims, as_claims
from bayesloss.common.errors import BayeslossWarning
from bayesloss.common.files import make_folder
from bayesloss.common.options import Options, resolve
from bayesloss.common.workers import Workers
from bayesloss.fitting.search import fit_all
from bayesloss.results.doubts import few_claims, unconverged
from bayesloss.severity import catalogue

_MOST_OVERALL = 100  # Models sampled for the average of all,
_MOST_OF_A_KIND = 24  # and for that of each kind.
# A model at a limit has fewer effective parameters than AIC charges; this allows for three.
_LOO_MARGIN = 6.0
_HEAVY = 0.05  # A model with less weight in every average gets half the draws.

type Names = str | Iterable[str] | None
type Suite = str | os.PathLike[str] | None


def _warn(message: str) -> None:
    warnings.warn(message, BayeslossWarning, skip_file_prefixes=(os.path.dirname(__file__),))


def run_search(claims: Claims, options: Options, workers: Workers) -> Ranking:
    optima = fit_all(claims, [catalogue.model(name) for name in options.models], workers)
    if text := few_claims(claims):
        _warn(text)
    for model in (optimum.model for optimum in optima):
        if model.kind == "mixture" and any(family.has_edge for family in model.families):
            _warn(
                f"In {model.name} the edge theta is held below the smallest claim. For a tail "
                "that starts higher, use a composite."
            )
    return Ranking(claims, options, optima)


def fit(claims: Any, model: str) -> Fit:
    """The maximum-likelihood fit of one model, such as ``"burr"`` or ``"composite:weibull:pareto"``."""
    options = Options((catalogue.model(model).name,))
    (result,) = run_search(as_claims(claims), options, Workers(1, progress=False)).values()
    if result.status in ("collapsed", "degenerate", "failed"):
        _warn(f"The fit of {result.model} is {result.status}: {result.reason}.")
    return result


def search(
    claims: Any,
    models: Names = None,
    *,
    suite: Suite = None,
    weights: str | None = None,
    window: float | None = None,
    levels: Any = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Ranking:
    """Fit many models by maximum likelihood, and rank them. The arguments are those of ``analyze``."""
    options = resolve(models, suite, weights=weights, window=window, levels=levels).for_search()
    return run_search(as_claims(claims), options, Workers(jobs, executor, progress))


def _to_sample(ranking: Ranking, scope: str) -> pd.Series:
    options, most = ranking.options, _MOST_OVERALL if scope == "all" else _MOST_OF_A_KIND
    if options.weights != options.criterion:
        return ranking.weights(scope, window=options.window + _LOO_MARGIN).head(most)
    column = ranking.table.set_index("model")[risk_column("tvar", options.levels[-1])]
    return stand_ins(ranking.weights(scope), np.log(column / ranking.claims.amount.max()).round(6), most)


def _loo_weights(ranking: Ranking, posteriors: Mapping[str, Posterior], scope: str) -> pd.Series:
    loos = {name: p.loo for name, p in posteriors.items() if scope in ("all", p.fit.kind)}
    pointwise, options = pd.DataFrame({name: loo.pointwise for name, loo in loos.items()}), ranking.options
    counts = next(iter(loos.values())).counts
    return by_loo(pointwise, counts, options.weights, options.window, options.seed).rename_axis("model")


def run_analysis(claims: Claims, options: Options, workers: Workers) -> Study:
    ranking = run_search(claims, options, workers)
    posteriors: dict[str, Posterior] = {}
    while True:
        ranking.best  # noqa: B018 (raises if there is none)
        sampled = {scope: _to_sample(ranking, scope) for scope in ranking.scopes}
        heaviest = pd.concat(sampled.values()).groupby(level=0).max()
        names = [name for name in ranking if name in heaviest and name not in posteriors]
        if not names:
            break
        draws = [
            options.draws if heaviest[name] >= _HEAVY else max(options.draws // 2, 100) for name in names
        ]
        fits = [ranking[name] for name in names]
        found, failures = sample_all(fits, draws, options.priors, options.seed, options.levels, workers)
        posteriors |= found
        ranking = ranking._with_verdicts(failures)  # A window may then hold other models.
    posteriors = {name: posteriors[name] for name in ranking if name in posteriors}
    if options.weights == options.criterion:
        return Study(
            ranking, posteriors, {scope: ranking.weights(scope) for scope in ranking.scopes}, sampled
        )
    weights = {scope: _loo_weights(ranking, posteriors, scope) for scope in ranking.scopes}
    return Study(ranking, posteriors, weights, weights)


def analyze(
    claims: Any,
    models: Names = None,
    *,
    suite: Suite = None,
    weights: str | None = None,
    window: float | None = None,
    levels: Any = None,
    interval: float = 0.9,
    priors: Priors | None = None,
    draws: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Study:
    """Fit many models, sample the plausible ones, and average them.

    Parameters
    ----------
    claims
        ``Claims``, or an array or Series of amounts.
    models
        Names or patterns, such as ``"composite:*,burr"``. The default is the suite's, or all 649 standard
        models.
    suite
        The name of a suite, or the path of a TOML file. It sets the defaults of ``models``, ``weights``,
        ``window`` and ``levels``.
    weights
        ``bic`` (the default), ``aic``, ``loo`` or ``stacking``.
    window
        Models further than this from the best criterion get no weight. The default is 10.
    levels
        Of VaR and TVaR. The default is 0.95 and 0.99.
    interval
        The probability of the credible intervals.
    draws
        For each of four chains. A model with little weight gets half as many.
    jobs, executor
        The number of local processes (by default, one for each core), or any ``concurrent.futures`` executor.
        Neither changes a result.
    progress
        Whether to show progress on standard error. By default it shows in a terminal or a notebook.
    """
    given = {"weights": weights, "window": window, "levels": levels, "interval": interval}
    options = resolve(models, suite, **given, priors=priors, draws=draws, seed=seed)
    study = run_analysis(as_claims(claims), options, Workers(jobs, executor, progress))
    if text := unconverged(study.diagnostics, study.risk()):
        _warn(text)
    return study


def analyze_segments(
    claims: Claims,
    out: str | os.PathLike[str],
    models: Names = None,
    *,
    suite: Suite = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse each segment of the claims into the folder ``out``, and give the rows of ``segments.csv``.

    The other arguments are those of ``analyze``. A second call does only what remains or has changed.
    """
    chosen, workers = resolve(models, suite, **options), Workers(jobs, executor, progress)
    table = run_segments(run_analysis, as_claims(claims), chosen, workers, make_folder(out))
    if len(failed := table.loc[table["status"] == "failed", "segment"]):
        _warn(
            f"{len(failed)} of {len(table)} segments failed, such as {failed.iloc[0]!r}; the "
            "table's notes say why."
        )
    return table
