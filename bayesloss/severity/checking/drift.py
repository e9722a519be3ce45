"""Whether some years have larger claims than others, once all that is modelled is taken out."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from bayesloss.experience.claims.core import Claims, memoised, rescaled
from bayesloss.experience.claims.zeros import paid_only
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.fitting.empirical import Empirical
from bayesloss.severity.regression.adjusted import Adjusted
from bayesloss.severity.regression.problem import common_scale

_FEWEST_CLAIMS, _FEWEST_YEARS = 50, 3
_UNLIKELY = 0.005
_MATTERS = 0.015  # A standard deviation of the years' mean ranks: about 0.05 of that of the log claims.


class Drift(NamedTuple):
    """``years`` has each year's ``claims``, their mean ``rank`` from 0 to 1, and its standard ``error``.

    A claim's rank is among all those above its own deductible.
    """

    years: pd.DataFrame
    slope: float  # Of the mean rank, from one year to the next; 0 unless it is beyond chance and matters.
    is_uneven: bool


@memoised
@quiet
def drift_of(claims: Claims) -> Drift | None:
    """None without enough dated claims."""
    if isinstance(claims, Adjusted) and claims.experience.effects.own_risks:
        claims = rescaled(claims, np.exp(-claims.experience.shifts))
    claims = common_scale(claims)
    if claims.date is None or claims.count[dated := ~np.isnat(claims.date)].sum() < _FEWEST_CLAIMS:
        return None
    names, year = np.unique(claims.date[dated].astype("M8[Y]").astype(int) + 1970, return_inverse=True)
    sf, hair = Empirical(paid_only(claims)).sf, 1 - 1e-12
    above = np.nan_to_num(sf(claims.lower * hair)) + np.where(claims.is_censored, 0.0, sf(claims.upper))
    ranks = np.nan_to_num(1 - above / (2 * sf(claims.deductible * hair)), nan=0.5)[dated].clip(0, 1)
    counts = claims.count[dated]
    mean, sizes = np.average(ranks, weights=counts), np.bincount(year, counts)
    variance = np.average((ranks - mean) ** 2, weights=counts)
    if len(names) < _FEWEST_YEARS or not variance:
        return None
    gaps = np.bincount(year, counts * (ranks - mean)) / sizes
    time = np.arange(len(names)) - np.average(np.arange(len(names)), weights=sizes)
    slope = float(sizes @ (time * gaps) / (sizes @ time**2))

    def is_real(part: np.ndarray, degrees: int) -> bool:
        statistic = sizes @ part**2 / variance
        size = (statistic - degrees) * variance / sizes.sum()
        return bool(chdtrc(degrees, statistic) < _UNLIKELY and size > _MATTERS**2)

    table = {"claims": sizes, "rank": 0.5 + gaps, "error": np.sqrt(variance / sizes)}
    years = pd.DataFrame(table, pd.Index(names, name="year"))
    return Drift(years, slope * is_real(slope * time, 1), is_real(gaps, len(names) - 1))
