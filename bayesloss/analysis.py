"""The three jobs: fit one model, search many, and search, sample and average."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError, NotedWarning, warn
from bayesloss.common.types import PathLike
from bayesloss.common.workers import AnyExecutor, Workers
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims, as_claims
from bayesloss.reading.claims import read_claims
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.caveats import few_claims
from bayesloss.severity.averaging.ranking import Ranking, ranked
from bayesloss.severity.averaging.weighing import sampled_and_weighed
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.tails import levels_under
from bayesloss.severity.growth import grown
from bayesloss.severity.keywords import read_effects
from bayesloss.severity.options import Options
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.adjusted import adjusted
from bayesloss.severity.regression.design.matrix import variables_of
from bayesloss.severity.regression.problem import common_scale
from bayesloss.severity.sampling.stated import check_names
from bayesloss.severity.search import fit_all
from bayesloss.severity.subject import subject_of
from bayesloss.severity.suites import Names, resolve, resolve_search
from bayesloss.store.limits import check_savable
from bayesloss.study import Study, as_study


def claims_for(claims: Claims | ArrayLike, options: Options) -> Claims:
    """A frame may hold the amounts beside their dates and covariates."""
    if options.effects.in_use and (hasattr(claims, "columns") or isinstance(claims, dict)):
        return read_claims(claims, covariates=variables_of(options.effects.formula, options.effects.pool))
    return as_claims(claims)


def run_search(claims: Claims, options: Options, workers: Workers) -> Ranking:
    named = [catalogue.model(name) for name in options.models]
    claims = adjusted(claims, options.effects)
    subject_of(claims).check()
    check_names(options.priors, named)
    has_tails = any(model.modelled_from for model in named)
    levels = levels_under(common_scale(claims), options.priors.threshold) if has_tails else []
    found = (each for model in named for each in model.at_levels(levels, common_scale(claims).n))
    if not (models := list(dict.fromkeys(found))):
        raise InputError(f"{claims.name}: too few different claims lie above the median for a tail model.")
    check_savable(claims, options, len(models))
    optima = fit_all(claims, models, workers)
    if options.grow:
        optima = grown(claims, optima, workers)
        models = list(dict.fromkeys(models + [optimum.model for optimum in optima]))
    options = replace(options, models=tuple(model.name for model in models), grow=False)
    for note in few_claims(common_scale(claims)):
        warn(note, NotedWarning)
    for note in (note for model in models for note in model.cautions()):
        warn(note)
    return ranked(claims, options, optima)


def run_analysis(claims: Claims, options: Options, workers: Workers) -> Study:
    return as_study(sampled_and_weighed(run_search(claims, options, workers), workers))


def options_of(
    claims: object, models: Names, suite: PathLike | None, keywords: Mapping[str, object]
) -> Options:
    """From the keywords of ``analyze``, where another function takes them as they come."""
    effects = {name: value for name, value in keywords.items() if name in Effects.names()}
    others = {name: value for name, value in keywords.items() if name not in effects}
    return resolve(models, suite, effects=read_effects(claims, **effects), **others)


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
    options = Options((name,), effects=read_effects(claims, **effects))
    (result,) = run_search(claims_for(claims, options), options, Workers(1, progress=False)).values()
    if result.status in ("collapsed", "degenerate", "failed"):
        warn(f"The fit of {result.model} is {result.status}: {result.reason}.")
    return result


def search(
    claims: Claims | ArrayLike,
    models: Names = None,
    *,
    suite: PathLike | None = None,
    weights: str | None = None,
    window: float | None = None,
    levels: ArrayLike | None = None,
    jobs: int | None = None,
    executor: AnyExecutor | None = None,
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
    known = read_effects(claims, **effects)
    options = resolve_search(models, suite, weights=weights, window=window, levels=levels, effects=known)
    return run_search(claims_for(claims, options), options, Workers(jobs, executor, progress))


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
    executor: AnyExecutor | None = None,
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
        The number of local processes (by default, one for each core); or a Dask ``Client``, or any
        ``concurrent.futures`` executor.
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
    effects = read_effects(
        claims,
        formula=formula,
        at=at,
        pool=pool,
        trend=trend,
        index=index,
        as_at=as_at,
        development=development,
        valued=valued,
        year_starts=year_starts,
        exposures=exposures,
        observed=observed,
        above=above,
    )
    options = resolve(
        models,
        suite,
        weights=weights,
        window=window,
        levels=levels,
        interval=interval,
        priors=priors,
        draws=draws,
        seed=seed,
        sampler=sampler,
        effects=effects,
    )
    return run_analysis(claims_for(claims, options), options, Workers(jobs, executor, progress))
