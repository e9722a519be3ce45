"""The three jobs: fit one model, search many, and search, sample and average."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.api.face import face
from bayesloss.api.ranking import Ranking
from bayesloss.common.errors import InputError, warn
from bayesloss.common.types import PathLike
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims, as_claims
from bayesloss.reading.claims import read_claims
from bayesloss.segments import run_segments
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.weighing import run_analysis, run_search
from bayesloss.severity.fit import Fit
from bayesloss.severity.keywords import read_effects
from bayesloss.severity.options import Options
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.design.matrix import variables_of
from bayesloss.severity.suites import Names, resolve, resolve_search
from bayesloss.study import Study


def claims_for(claims: Claims | ArrayLike, options: Options) -> Claims:
    """A frame may hold the amounts beside their dates and covariates."""
    if options.effects.in_use and (hasattr(claims, "columns") or isinstance(claims, dict)):
        return read_claims(claims, covariates=variables_of(options.effects.formula, options.effects.pool))
    return as_claims(claims)


def fit(claims: Claims | ArrayLike, model: str, **effects: object) -> Fit:
    """Fit one model by maximum likelihood.

    Parameters
    ----------
    claims
        ``Claims``, or an array or Series of amounts.
    model
        A name such as ``"burr"`` or ``"composite:weibull:pareto"``.
    **effects
        The arguments of ``analyze`` from ``formula`` to ``above``.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import bayesloss as bl
    >>> claims = bl.distribution("pareto", (2, 1000)).rvs(5000, random_state=1)
    >>> round(bl.fit(claims, "pareto").parameters[0]["alpha"])
    2
    """
    if "*" in (name := catalogue.model(model).name):
        raise InputError(
            f"Expected one model, such as {name.replace('*', '0.9')}; got the pattern {model!r}."
        )
    options = Options((name,), effects=read_effects(effects, claims))
    (result,) = run_search(claims_for(claims, options), options, Workers(1, progress=False)).fits.values()
    if result.status in ("collapsed", "degenerate", "failed"):
        warn(f"The fit of {result.model} is {result.status}: {result.reason}.")
    return face(Fit, result)


def search(
    claims: Claims | ArrayLike,
    models: Names = None,
    *,
    suite: PathLike | None = None,
    weights: str | None = None,
    window: float | None = None,
    levels: ArrayLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **effects: object,
) -> Ranking:
    """Fit many models by maximum likelihood, and rank them.

    Parameters
    ----------
    claims, models, suite, window, levels, jobs, executor, progress
        As for ``analyze``.
    weights
        ``bic`` (the default) or ``aic``.
    **effects
        As for ``fit``.

    Returns
    -------
    Ranking

    Examples
    --------
    >>> import bayesloss as bl
    >>> claims = bl.distribution("pareto", (2, 1000)).rvs(2000, random_state=1)
    >>> list(bl.search(claims, "gamma,pareto,weibull", jobs=1))
    ['pareto', 'weibull', 'gamma']
    """
    options = resolve_search(models, suite, weights=weights, window=window, levels=levels)
    options = replace(options, effects=read_effects(effects, claims))
    return face(Ranking, run_search(claims_for(claims, options), options, Workers(jobs, executor, progress)))


def analyze(
    claims: Claims | ArrayLike,
    models: Names = None,
    *,
    suite: PathLike | None = None,
    weights: str | None = None,
    window: float | None = None,
    levels: ArrayLike | None = None,
    interval: float = 0.9,
    priors: Priors | None = None,
    draws: int = 1000,
    seed: int = 0,
    sampler: str = "auto",
    formula: str | None = None,
    at: object = None,
    pool: str | None = None,
    trend: bool = False,
    index: object = None,
    as_at: object = None,
    development: object = None,
    valued: object = None,
    year_starts: int | str | None = None,
    exposures: object = None,
    observed: Sequence[object] | None = None,
    above: float | None = None,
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
        Names or patterns, such as ``"composite:*,burr"``. The default is the suite's. The suites
        ``standard`` (the default) and ``quick`` add the tail models, unless other weights are named.
    suite
        The name of a suite, or the path of a TOML file. It sets the defaults of ``models``, ``weights``,
        ``window`` and ``levels``.
    weights
        ``tail``, ``bic``, ``aic``, ``loo`` or ``stacking``. The default is ``tail`` where there are tail
        models, and ``bic`` where there are none.
    window
        Models further than this from the best criterion get no weight. The default is 10.
    levels
        Of VaR and TVaR. The default is 0.95 and 0.99.
    interval
        The probability of the credible intervals.
    priors
        By default, weak ones.
    draws, seed
        For each of four chains. A model with little weight gets half as many draws.
    sampler
        ``auto`` lets an independence sampler stand in where NUTS cannot follow a posterior. With ``nuts``
        such a model does not converge. Over 5% of the weight on models that do not is an ``InputError``.
    formula
        Risk factors that move the scale of a claim, such as ``"entity + log(area)"``.
    at
        The risks that the figures describe: ``"entity=City,area=200"``, a dictionary, or a table with a row
        and a ``count`` for each kind of risk. What it leaves open keeps the book's own mix.
    pool
        A column whose groups each get a scale, shrunk towards the book's, and rows in the risk table.
    trend
        Estimate yearly inflation from the dates.
    index
        Known inflation: a yearly rate such as 0.04, or a file or a table of ``date`` or ``year``, and
        ``index``.
    as_at
        The price level of every result. The default is the middle of the year ahead.
    development
        A file or a table by ``age`` in years, of the ``factor`` to ultimate and the share ``reported``. Or a
        fitted ``chainladder.Development`` of amounts, or a dictionary of those under the same two names.
    valued
        The day from which ages are counted back. The default is the end of the last claim's year.
    year_starts
        The month in which the book's years start, by number or name. By default the dates and ``valued`` say.
    exposures, observed
        As for ``Study.reserve``. They are saved with the study, and settle which year lies ahead.
    above
        Describe every loss above this amount. By default, figures describe the claims that the listing would
        hold, under its latest mix of deductibles.
    jobs, executor
        The number of local processes (by default, one for each core), or any ``concurrent.futures`` executor.
        Neither changes a result.
    progress
        Whether to show progress on standard error. By default it shows in a terminal or a notebook.

    Returns
    -------
    Study

    Examples
    --------
    >>> import bayesloss as bl
    >>> claims = bl.distribution("pareto", (2, 1000)).rvs(500, random_state=1)
    >>> bl.analyze(claims, "gamma,pareto", jobs=1).weights().to_dict()
    {'pareto': 1.0}
    """
    given: dict[str, object] = {"weights": weights, "window": window, "levels": levels, "interval": interval}
    given |= {"formula": formula, "at": at, "pool": pool, "trend": trend, "index": index, "as_at": as_at}
    given |= {"development": development, "valued": valued, "year_starts": year_starts}
    given |= {"exposures": exposures, "observed": observed, "above": above}
    options = resolve(models, suite, claims, **given, priors=priors, draws=draws, seed=seed, sampler=sampler)
    study = run_analysis(claims_for(claims, options), options, Workers(jobs, executor, progress))
    return face(Study, study)


def analyze_segments(
    claims: Claims,
    out: PathLike,
    models: Names = None,
    *,
    suite: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: object,
) -> pd.DataFrame:
    """Analyse each segment of the claims. A second call does only what remains or has changed.

    Parameters
    ----------
    claims
        ``Claims`` with segments.
    out
        The folder for the results.
    models, suite, jobs, executor, progress, **options
        As for ``analyze``.

    Returns
    -------
    DataFrame
        The rows of ``segments.csv``.
    """
    chosen, workers = resolve(models, suite, claims, **options), Workers(jobs, executor, progress)
    table, _ = run_segments(run_analysis, as_claims(claims), chosen, workers, out)
    if len(failed := table.loc[table["status"] == "failed", "segment"]):
        warn(
            f"{len(failed)} of {len(table)} segments failed, such as {failed.iloc[0]!r}; the "
            "table's notes say why."
        )
    return table
