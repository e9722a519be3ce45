"""What a ranking or a study says of inflation, development and risk factors: its tables and its notes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.describing import about_one_claim, about_prices
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.ranking import RankingRecord
from bayesloss.severity.checking.drift import drift_of
from bayesloss.severity.distribution.risk import measured
from bayesloss.severity.notes import note
from bayesloss.severity.regression.adjusted import as_recorded, regression_of
from bayesloss.severity.regression.design.matrix import INTERCEPT
from bayesloss.severity.regression.shrinking import SPREADS
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import quantiles, summarise
from bayesloss.severity.subject import Subject, subject_of

COLUMNS = ["model", "term", "estimate", "std_error", "lower", "upper"]
_GROUP_DRAWS = 2000
_FROM_PRIOR = 0.4  # A trend whose standard error is this share of its prior's rests on the prior.


def _summary(term: str, values: Floats, weights: Floats, interval: float) -> tuple[object, ...]:
    estimate, lower, upper = quantiles(values, weights, [0.5, 0.5 - interval / 2, 0.5 + interval / 2])
    return "all", term, estimate, np.sqrt(np.cov(values, aweights=weights, ddof=0)), lower, upper


def _of_fits(ranking: RankingRecord, names: pd.Index) -> pd.DataFrame:
    tables = [ranking.fits[name].coefficients(ranking.options.interval).assign(model=name) for name in names]
    return pd.concat(tables, ignore_index=True)[COLUMNS]


def _averaged(ranking: RankingRecord) -> pd.DataFrame:
    """The variance is the mean of the models' own, plus that between them."""
    weights = ranking.weights()
    each = _of_fits(ranking, weights.index)
    each = each.assign(weight=each["model"].map(weights))[(each["term"] != INTERCEPT) | (len(weights) == 1)]
    rows, reach = [], ndtri(0.5 + ranking.options.interval / 2)
    for term, own in each.groupby("term", sort=False):
        mean, known = own["weight"] @ own["estimate"], own.dropna()
        squares = known["std_error"] ** 2 + (known["estimate"] - mean) ** 2
        error = np.sqrt(np.average(squares, weights=known["weight"])) if len(known) else np.nan
        rows.append(("all", term, mean, error, mean - reach * error, mean + reach * error))
    return pd.DataFrame(rows, columns=COLUMNS)


def coefficients(ranking: RankingRecord, pool: Pool | None = None) -> pd.DataFrame:
    """The average first: of the posteriors in a ``pool``, if there is one. Then each fit's own."""
    if not (regression := regression_of(ranking.claims)):
        return pd.DataFrame(columns=COLUMNS)
    interval = ranking.options.interval
    if pool is None:
        overall = _averaged(ranking).to_numpy().tolist()
    else:
        draws = [posterior.fit.terms_at(posterior.x) for posterior in pool.posteriors]
        terms = draws[0] if len(draws) == 1 else regression.design.names
        values = {term: np.concatenate([own[term] for own in draws]) for term in terms}
        overall = [_summary(term, each, pool.weights, interval) for term, each in values.items()]
    if column := ranking.options.effects.pool:
        overall.append(_summary(f"sd({column})", SPREADS, regression.pilot.spreads, interval))
    fitted = [name for name, fit in ranking.usable.items() if np.isfinite(fit.optimum.covariance[-1, -1])]
    each = [_of_fits(ranking, pd.Index(fitted))] if fitted else []
    return pd.concat([pd.DataFrame(overall, columns=COLUMNS), *each], ignore_index=True)


def group_risk(
    claims: Claims, column: str, pool: Pool, figures: list[tuple[str, float]], interval: float
) -> pd.DataFrame:
    """The overall average's figures for each pooled group, from evenly spread draws."""
    recorded, picked, rows = as_recorded(claims), pool.spread(_GROUP_DRAWS), []
    groups = labels(recorded.covariates[column])
    for group in np.unique(groups).tolist():
        subject, laws = Subject(claims, mine := groups == group), []
        for posterior, draws in picked:
            law = subject.one_claim(posterior.fit.data, posterior.fit.optimum.model, posterior.x[draws])
            laws.append(subject.with_zeros(law, generator_for(posterior.seed, "zeros")))
        about = {"unconverged_weight": pool.unconverged, "group": group, "claims": recorded.count[mine].sum()}
        for measure, level in figures:
            values = np.concatenate([measured(law, measure, level) for law in laws])
            row = {"scope": f"{column}={group}", "measure": measure, "level": level}
            rows.append(row | summarise(values, None, interval) | about)
    return pd.DataFrame(rows)


def about_adjustment(claims: Claims) -> Iterator[Note]:
    yield from about_prices(subject_of(claims).seen, subject_of(claims).target)
    effects, regression = subject_of(claims).seen.effects, regression_of(claims)
    if not regression:
        return
    if effects.formula or effects.pool:
        at = effects.at or {}
        is_one = all(len(cells) == 1 for cells in at.values())
        values = [f"{name} {labels(np.array(cells))[0]}" if is_one else name for name, cells in at.items()]
        yield note("own_mix" if not at else "profile" if is_one else "given_mix", values=values)
    ratios = np.sqrt(regression.pilot.covariance.diagonal()) / regression.centred.prior.sd
    if np.any(ratios[regression.design.is_trend] > _FROM_PRIOR):
        yield note("weak_trend")


def about_effects(claims: Claims) -> Iterator[Note]:
    yield from about_one_claim(subject_of(claims).seen, subject_of(claims).target)
    yield from about_adjustment(claims)
    if (drift := drift_of(claims)) and (drift.slope or drift.is_uneven):
        full = drift.years[drift.years["claims"] >= drift.years["claims"].median() / 2]["rank"]
        ends = {
            "low": full.min(),
            "low_year": int(full.idxmin()),
            "high": full.max(),
            "high_year": int(full.idxmax()),
        }
        code = "drift" if drift.slope else "uneven_amounts"
        yield note(code, rises=drift.slope > 0, falls=drift.slope < 0, **ends)
