"""What plots take from their source. The claims become a few hundred points, however many there are."""

from itertools import cycle
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.canvas import PALETTE
from bayesloss.common.checks import expected
from bayesloss.experience.claims.core import Claims, as_claims, memoised
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.empirical import Empirical
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.subject import subject_of

# Each scope has a marker too, so that they can be told apart in print.
COLOURS, MARKERS = (dict(zip(SCOPES, cycle(styles), strict=False)) for styles in (PALETTE, "Dsov^PX"))
_EXTREMES = 100
_FEW_GROUPS = 40


class Observed(NamedTuple):
    """Rising amounts ``x``, and the share of the claims above each. The largest claims are all there."""

    empirical: Empirical
    x: np.ndarray
    above: np.ndarray


def claims_of(source: object) -> Claims:
    """Those of a fit, a posterior, a ranking or a study; or the source itself."""
    if isinstance(source, Fit | Ranking | ModelAverage):
        return source.claims
    return source.fit.claims if isinstance(source, Posterior) else as_claims(cast(ArrayLike, source))


def _bounds(claims: Claims) -> np.ndarray:
    bounds = np.union1d(claims.lower, claims.upper)
    return bounds[(bounds > 0) & (bounds < np.inf)]


@memoised
def observed(claims: Claims) -> Observed:
    empirical, n = subject_of(claims).empirical(has_zeros=False), claims.n
    curve = empirical.curve
    ends = np.geomspace(1, n, 80)
    ranks = np.r_[np.arange(1, min(n, _EXTREMES) + 1), ends, n + 1 - ends, np.linspace(1, n, 100)]
    x = curve.quantile(1 - (np.unique(ranks.round()) - 0.5) / n)
    x = np.unique(x[np.isfinite(x)])
    if curve.has_bounds:  # Nothing was observed between the bounds.
        bounds = _bounds(claims)
        x = np.unique(bounds[np.searchsorted(bounds, x).clip(max=len(bounds) - 1)])
        above = empirical.sf(x)
    else:  # Half way down each step, so that the largest claim has a place on a log scale.
        above = (empirical.sf(np.nextafter(x, 0)) + empirical.sf(x)) / 2
    return Observed(empirical, x[above > 0], above[above > 0])


def bins(claims: Claims) -> tuple[np.ndarray, np.ndarray]:
    """Edges, even on the log scale or the bounds of grouped claims, and the share between each two."""
    empirical = observed(claims).empirical
    curve = empirical.curve
    knots = _bounds(claims) if curve.has_bounds else curve.x[1:]
    if curve.has_bounds and len(knots) <= _FEW_GROUPS:
        edges = np.r_[[claims.amount.min() / 2] * int(claims.lower.min() == 0), knots]
    else:
        count = int(np.clip(1.2 * np.sqrt(claims.n), 6, 70))
        edges = np.geomspace(min(knots[0], claims.amount.min()) * (1 - 1e-9), knots[-1], count + 1)
    return edges, np.nan_to_num(-np.diff(np.r_[1.0, empirical.sf(edges[1:])]))


def study_of(source: object) -> ModelAverage:
    return expected(source, ModelAverage, "a study")


def ranking_of(source: object) -> Ranking:
    if isinstance(source, ModelAverage):
        return source.ranking
    return expected(source, Ranking, "a ranking or a study")


def fit_of(source: object) -> Fit:
    """Of a ranking or a study, the best."""
    if isinstance(source, Ranking | ModelAverage):
        return source.best
    if isinstance(source, Posterior):
        return source.fit
    return expected(source, Fit, "a fit, a posterior, a ranking or a study")
