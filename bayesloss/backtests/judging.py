"""Analyses of parts of a book, held against the claims that they did not see."""

import numpy as np
import pandas as pd
import scipy

from bayesloss.experience.claims.core import Claims
from bayesloss.experience.target import REACH
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.distribution.core import seen_above
from bayesloss.severity.distribution.risk import measured
from bayesloss.severity.sampling.summary import quantiles
from bayesloss.severity.subject import subject_of

COLUMNS = [
    *("sample", "claims", "claims_left_out", "measure", "level", "estimate", "lower", "upper", "left_out"),
    *("inside", "covered", "above", "expected", "expected_lower", "expected_upper", "unconverged_weight"),
]
_DRAWS, _REPEATS = 400, 25
_FEWEST_ABOVE = 3  # A figure of the claims left out needs this many expected above it.


def _left_out(unseen: Claims, measure: str, level: float, reach: float) -> np.ndarray:
    """The figure of the claims left out, then where it lies ``reach`` standard errors lower and higher."""
    own, n = subject_of(unseen).empirical(), unseen.n + unseen.zeros
    if n * (1 - level) < _FEWEST_ABOVE:
        return np.full(3, np.nan)
    steps = reach * np.array([0, -1, 1]) / np.sqrt(n)
    if measure == "var":
        return own.value_at_risk((level + steps * np.sqrt(level * (1 - level))).clip(0.5 / n, 1 - 0.5 / n))
    excess, value = np.maximum(unseen.amount - own.value_at_risk(level), 0), measured(own, measure, level)
    counts = np.r_[unseen.count, unseen.zeros].astype(int)
    spread = np.sqrt(np.cov(np.r_[excess, 0], fweights=counts)) / (1 - level)
    return value * np.exp(steps * spread / value)


def _counts(pool: Pool, unseen: Claims, amount: float, mass: float) -> dict[str, float]:
    """How many of the claims left out exceed an amount, and how many the posterior expects to."""
    could = (unseen.deductible < amount) & (unseen.limit > amount)
    could &= unseen.deductible >= REACH * subject_of(pool.posteriors[0].fit.claims).least
    if not could.any() or np.any(could & (unseen.lower < amount) & (unseen.upper > amount)):
        return {}
    # Deductibles within half a percent of each other count as one.
    groups = pd.DataFrame({"at": unseen.deductible[could], "count": unseen.count[could]})
    groups = groups.groupby(np.log(groups["at"].clip(1e-300)) // 0.005).agg({"at": "min", "count": "sum"})
    chances = pool.under_draws(
        _DRAWS, lambda draws: seen_above(draws.nonzero, groups["at"].to_numpy()).sf(amount)
    )
    expected, n = chances @ groups["count"].to_numpy(), int(groups["count"].sum())
    simulated = np.random.default_rng(0).binomial(n, np.repeat(expected / n, _REPEATS).clip(0, 1))
    lower, upper = quantiles(simulated, None, [0.5 - mass / 2, 0.5 + mass / 2])
    above = unseen.count[could & (unseen.upper > amount * (1 + 1e-8))].sum()
    return {"above": above, "expected": np.median(expected), "expected_lower": lower, "expected_upper": upper}


@np.errstate(all="ignore")
def judged(study: ModelAverage, unseen: Claims) -> pd.DataFrame:
    """``covered`` allows for the error of the figure left out, which is added to the interval's in logs."""
    mass, rows = study.options.interval, []
    reach = scipy.stats.norm.ppf(0.5 + mass / 2)
    for row in study.scope_risk.query("scope == 'all'").to_dict("records"):
        value, low, high = _left_out(unseen, row["measure"], row["level"], reach)
        end, own_end = (row["lower"], high) if value < row["estimate"] else (row["upper"], low)
        gaps = np.log([value / row["estimate"], end / row["estimate"], own_end / value])
        inside = row["lower"] <= value <= row["upper"]
        covered = inside or abs(gaps[0]) <= np.hypot(*gaps[1:]) < np.inf
        row["left_out"] = value
        if not np.isnan(value):
            row |= {"inside": inside, "covered": covered}
        if row["measure"] == "var":
            row |= _counts(study.pools["all"], unseen, row["estimate"], mass)
        rows.append(row | {"unconverged_weight": study.pools["all"].unconverged})
    return pd.DataFrame(rows).reindex(columns=COLUMNS)


def without_light_samples(table: pd.DataFrame) -> pd.DataFrame:
    """Claims whose largest is censored have a VaR and no TVaR. The other samples alone would be too light."""
    known = table.dropna(subset="left_out").groupby(["level", "measure"]).size().unstack(fill_value=0)
    known = known.reindex(columns=["var", "tvar"], fill_value=0)
    is_unfair = (table["measure"] == "tvar") & table["level"].isin(known.index[known["tvar"] < known["var"]])
    return table.assign(**{name: table[name].mask(is_unfair) for name in ("left_out", "inside", "covered")})
