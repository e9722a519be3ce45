"""A regression's coefficients and its pooled groups' figures, averaged over models."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from bayesloss.common.types import Floats
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.distribution.risk import measured, quiet
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.optimum import normal_reach
from bayesloss.severity.options import Options
from bayesloss.severity.regression.adjusted import as_recorded, regression_of
from bayesloss.severity.regression.design.matrix import INTERCEPT
from bayesloss.severity.regression.shrinking import SPREADS
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import central, summarise
from bayesloss.severity.subject import Subject

type Row = tuple[object, ...]

COLUMNS = ["model", "term", "estimate", "std_error", "lower", "upper"]
_GROUP_DRAWS = 2000


@quiet
def _summary(term: str, values: Floats, weights: Floats, interval: float) -> Row:
    estimate, lower, upper = central(values, weights, interval)
    return "all", term, estimate, np.sqrt(np.cov(values, aweights=weights, ddof=0)), lower, upper


def _of_fits(fits: Iterable[Fit], interval: float) -> list[pd.DataFrame]:
    return [fit.coefficients(interval).assign(model=fit.model)[COLUMNS] for fit in fits]


def of_estimates(fits: Mapping[str, Fit], weigh: Callable[[], pd.Series], interval: float) -> Iterator[Row]:
    """The variance is the mean of the models' own, plus that between them."""
    weights = weigh()  # Only if there are coefficients, since a ranking may have no weights.
    each = pd.concat(_of_fits((fits[name] for name in weights.index), interval), ignore_index=True)
    each = each.assign(weight=each["model"].map(weights))[(each["term"] != INTERCEPT) | (len(weights) == 1)]
    reach = normal_reach(interval)
    for term, own in each.groupby("term", sort=False):
        mean, known = own["weight"] @ own["estimate"], own.dropna()
        squares = known["std_error"] ** 2 + (known["estimate"] - mean) ** 2
        error = np.sqrt(np.average(squares, weights=known["weight"])) if len(known) else np.nan
        yield "all", term, mean, error, mean - reach * error, mean + reach * error


def of_posteriors(pool: Pool, interval: float) -> Iterator[Row]:
    draws = [posterior.fit.problem.coefficients(posterior.x) for posterior in pool.posteriors]
    for term in draws[0]:
        if term != INTERCEPT or len(draws) == 1:
            yield _summary(term, np.concatenate([own[term] for own in draws]), pool.weights, interval)


def coefficients(
    claims: Claims, fits: Iterable[Fit], options: Options, averaged: Iterable[Row]
) -> pd.DataFrame:
    """The rows of the average first, and then each fit's own."""
    if not (regression := regression_of(claims)):
        return pd.DataFrame(columns=COLUMNS)
    overall = list(averaged)
    if column := options.effects.pool:
        overall.append(_summary(f"sd({column})", SPREADS, regression.pilot.spreads, options.interval))
    each = _of_fits((fit for fit in fits if np.isfinite(fit.optimum.covariance[-1, -1])), options.interval)
    return pd.concat([pd.DataFrame(overall, columns=COLUMNS), *each], ignore_index=True)


def group_risk(
    claims: Claims, column: str, pool: Pool, figures: list[tuple[str, float]], interval: float
) -> pd.DataFrame:
    """The overall average's figures for each pooled group, from evenly spread draws."""
    recorded, picked = as_recorded(claims), pool.spread(_GROUP_DRAWS)
    groups, rows = labels(recorded.covariates[column]), []
    for group in np.unique(groups).tolist():
        mine = groups == group
        subject, laws = Subject(claims, mine), []
        for posterior, draws in picked:
            law = subject.one_claim(posterior.fit.problem, posterior.x[draws])
            laws.append(subject.with_zeros(law, generator_for(posterior.options.seed, "zeros")))
        about = {"unconverged_weight": pool.unconverged, "group": group, "claims": recorded.count[mine].sum()}
        for measure, level in figures:
            values = np.concatenate([measured(law, measure, level) for law in laws])
            row = {"scope": f"{column}={group}", "measure": measure, "level": level}
            rows.append(row | summarise(values, None, interval) | about)
    return pd.DataFrame(rows)
