"""Risk figures read straight off the claims."""

from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, as_claims, memoised
from bayesloss.severity.distribution.extended import STEEPEST, WINDOW
from bayesloss.severity.distribution.head import NEAR
from bayesloss.severity.distribution.risk import not_negative, quiet
from bayesloss.severity.fitting.product_limit import Steps, product_limit
from bayesloss.severity.options import check_levels


def _from_top(values: Floats) -> Floats:
    """The sum of each value and all after it."""
    return np.cumsum(values[::-1])[::-1]


def _spread(steps: Steps, claims: Claims, middles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Knots, and the survival from each to the next, with a claim's mass spread over its bounds.

    Between two knots the survival slides, by the intervals that are open there. At a knot it jumps, by the
    exact claims.
    """
    seen = ~claims.is_censored & (middles <= steps.x[-1])
    lower, upper, counts = claims.lower[seen], claims.upper[seen], claims.count[seen]
    step = np.searchsorted(steps.x, middles[seen])
    masses = (steps.survival[step - 1] - steps.survival[step]) * counts / np.bincount(step, counts)[step]

    x = np.unique(np.r_[0.0, lower, upper, steps.x[-1]])
    first, last, wide = np.searchsorted(x, lower), np.searchsorted(x, upper), upper > lower
    densities = np.divide(masses, upper - lower, out=np.zeros(len(masses)), where=wide)
    # Summed from the top, where densities are least, and exactly zero where no interval is open.
    change = np.bincount(last, densities, len(x)) - np.bincount(first, densities, len(x))
    is_open = np.cumsum(np.bincount(first, wide, len(x)) - np.bincount(last, wide, len(x)))[:-1] > 0
    density = _from_top(change)[1:].clip(0)
    slides = np.r_[density * np.diff(x) * is_open, 0.0]

    jumps = np.r_[np.bincount(first, masses * ~wide, len(x))[1:], 0.0]
    start = (steps.survival[-1] + _from_top(slides + jumps)).clip(max=1.0)
    return x, start, start - slides


class Curve(NamedTuple):
    """From each knot ``x`` to the next, the survival runs straight from its ``start`` to its ``end``."""

    x: np.ndarray
    start: np.ndarray
    end: np.ndarray
    has_bounds: bool

    @quiet
    def quantile(self, levels: np.ndarray) -> Floats:
        """The lowest amount with this share of the claims at or below it."""
        x, start, end, _ = self
        above = 1 - levels
        reached = len(x) - np.searchsorted(start[::-1], above + 1e-15, side="right")
        knot = np.clip(reached, 1, len(x) - 1) - 1
        way = np.fmin((start[knot] - above) / (start[knot] - end[knot]), 1.0)
        found = np.where(reached < len(x), (1 - way) * x[knot] + way * x[knot + 1], np.nan)
        return np.where((reached == 0) & (start[0] < 1 - 1e-12), 0.0, found)


@memoised
def curve_of(claims: Claims) -> Curve:
    is_censored, values = claims.is_censored, claims.lower
    if has_bounds := not np.all(claims.is_exact | is_censored):
        values = np.where(is_censored, values, 0.5 * (values + claims.upper))
    sized = ~is_censored | (values > claims.deductible)  # A claim of unknown size was never at risk.
    rows = slice(None) if sized.all() else sized
    steps = product_limit(values[rows], claims.count[rows], is_censored[rows], claims.deductible[rows])
    return Curve(*(_spread(steps, claims, values) if has_bounds else (*steps, steps.survival)), has_bounds)


class Empirical:
    """The distribution of the claims above the smallest deductible, by the product-limit estimator.

    A claim that is known only between bounds is spread evenly over them, which for groups is the ogive.
    A figure that the claims do not determine, such as a TVaR when the largest claim is censored, is NaN.

    Parameters
    ----------
    claims
        ``Claims``, or an array or Series of amounts.

    Notes
    -----
    A claim is at risk from its deductible to its amount, both included. VaR is interpolated linearly between
    claims, as by NumPy and R. TVaR is the mean of the claims that rank above it: of 100 claims at 95%, the
    five largest, tied or not. ``replicate`` keeps the papers' rule, which leaves out every claim equal to the
    VaR. The empirical TVaR of a heavy tail is usually too low.

    Examples
    --------
    >>> import bayesloss as bl
    >>> float(bl.Empirical([1, 2, 3, 4, 10]).lev(4))
    2.8
    """

    def __init__(self, claims: Claims | ArrayLike) -> None:
        self.claims = claims = as_claims(claims)
        self._n, self._least, self.curve = claims.n + claims.zeros, claims.lower.min(), curve_of(claims)
        if claims.zeros:
            start, end = (survival * claims.n / self._n for survival in self.curve[1:3])
            self._least, self.curve = 0.0, self.curve._replace(start=start, end=end)
        self.is_complete = not (claims.is_censored.any() or np.ptp(claims.deductible))
        self._horizon = self.curve.x[-1] if self.curve.start[-1] else np.inf

    def _locate(self, amounts: np.ndarray) -> tuple[np.ndarray, Floats, Floats]:
        """The knot at or below each amount, the way from there, and the survival at the amount."""
        x, start, end, _ = self.curve
        knot = np.searchsorted(x, amounts, side="right") - 1
        way = np.minimum(amounts, x[-1]) - x[knot]
        width = x[np.minimum(knot + 1, len(x) - 1)] - x[knot]
        survival = start[knot] + (end[knot] - start[knot]) * way / np.where(width, width, 1)
        return knot, way, np.where(amounts <= self._horizon, survival, np.nan)

    def _rank(self, levels: np.ndarray) -> Floats:
        """Counted from 0. In floats 0.29 x 100 falls short of 29, which would put another claim above it."""
        rank = levels * (self._n - 1)
        return np.where(np.isclose(rank, np.round(rank), rtol=1e-15, atol=0), np.round(rank), rank)

    def _areas(self) -> np.ndarray:
        x, start, end, has_bounds = self.curve
        areas = np.diff(x, append=x[-1])
        areas *= 0.5 * (start + end) if has_bounds else start
        return areas

    def sf(self, x: ArrayLike) -> Floats:
        """The share of the claims that exceed each amount.

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return self._locate(np.maximum(x, 0.0))[2][()]

    def value_at_risk(self, level: ArrayLike) -> Floats:
        """The quantile. Between two claims it is interpolated linearly, as by NumPy and R.

        Parameters
        ----------
        level
            Between 0 and 1.

        Returns
        -------
        float or ndarray
        """
        levels = check_levels(level)
        if self.curve.has_bounds:
            return self.curve.quantile(levels)[()]
        rank = self._rank(levels)
        low, high = (self.curve.quantile((whole(rank) + 0.5) / self._n) for whole in (np.floor, np.ceil))
        return (low + (high - low) * (rank % 1))[()]

    def _tail_share(self, levels: np.ndarray, var: np.ndarray) -> Floats:
        """The share of the claims that rank above the value at risk, with ties put in any order."""
        if self.curve.has_bounds:
            return 1 - levels
        claims, x, (knot, _, beyond) = self.claims, self.curve.x, self._locate(var)
        rows = np.isin(claims.lower, var) & ~claims.is_censored
        ties = np.bincount(np.searchsorted(x, claims.lower[rows]), claims.count[rows], len(x))
        ties = np.where(x[knot] == var, ties[knot], 0)  # The claims that equal the value at risk,
        each = (self.curve.start[knot - 1] - beyond) / ties  # and the mass of one of them.

        above = 1 - (np.floor(self._rank(levels)) + 0.5) / self._n
        outranking = np.floor((above - beyond) / each + 1e-9).clip(0, ties - 1)
        return np.where(var == 0, above - 0.5 / self._n, beyond + np.where(ties > 1, outranking * each, 0.0))

    @quiet
    def tvar(self, level: ArrayLike) -> Floats:
        """The mean of the claims that rank above the value at risk. Of a heap there, only those count.

        Parameters
        ----------
        level
            Between 0 and 1.

        Returns
        -------
        float or ndarray
        """
        var = self.value_at_risk(level)
        at = np.nan_to_num(var)
        beyond, share = self.sf(at), self._tail_share(check_levels(level), at)
        return (var + np.where(beyond == 0, 0.0, self.mean_excess(at) * (beyond / share)))[()]

    def lev(self, limit: ArrayLike) -> Floats:
        """The limited expected value E[min(X, limit)].

        Parameters
        ----------
        limit
            Amounts.

        Returns
        -------
        float or ndarray
        """
        knot, way, survival = self._locate(not_negative(limit, "limit"))
        below = np.r_[0.0, np.cumsum(self._areas()[: np.max(knot, initial=0)])]
        return (below[knot] + way * 0.5 * (self.curve.start[knot] + survival))[()]

    @quiet
    def mean_excess(self, threshold: ArrayLike) -> Floats:
        """E[X - threshold | X > threshold].

        Parameters
        ----------
        threshold
            Amounts.

        Returns
        -------
        float or ndarray
        """
        knot, way, survival = self._locate(not_negative(threshold, "threshold"))
        areas = self._areas()[::-1]
        above = np.cumsum(areas, out=areas)[::-1][knot] - way * 0.5 * (self.curve.start[knot] + survival)
        return np.where((survival > 0) & (self._horizon == np.inf), above / survival, np.nan)[()]

    def _central_moment(self, order: int, mean: Floats) -> Floats:
        knots, start, end, has_bounds = self.curve
        x = knots - mean
        moment = (end[:-1] - start[1:]) @ x[1:] ** order + (1 - start[0]) * x[0] ** order
        if has_bounds:
            evenly = sum(x[:-1] ** i * x[1:] ** (order - i) for i in range(order + 1)) / (order + 1)
            moment += (start - end)[:-1] @ evenly
        return moment

    @quiet
    def describe(self) -> pd.Series:
        """Descriptive statistics. ``std`` divides by n - 1; ``kurtosis`` is 3 for a normal distribution.

        Returns
        -------
        Series
        """
        mean, (q1, median, q3) = self.lev(np.inf), self.value_at_risk([0.25, 0.5, 0.75])
        second, third, fourth = (self._central_moment(order, mean) for order in (2, 3, 4))
        std = np.sqrt(second * self._n / (self._n - 1))
        largest = self.curve.x[-1] if self._horizon == np.inf else np.nan
        total = mean * self._n if self.is_complete else np.nan
        figures = {"n": self._n, "min": self._least, "q1": q1, "median": median, "q3": q3, "max": largest}
        figures |= {"mean": mean, "sum": total, "std": std, "cv": std / mean}
        figures |= {"skewness": third / second**1.5, "kurtosis": fourth / second**2}
        return pd.Series(figures, dtype=float)


@quiet
def listed(whole: Empirical, floors: Floats, thresholds: Floats, shares: Floats) -> Empirical:
    """Of the claims above several floors. Each had its share of the claims above its own threshold.

    As for a model, a floor below every deductible is reached by the hazard just above them.
    """
    curve = whole.curve
    least, paid = whole.claims.deductible.min(), curve.start[0]

    def passing(amounts: Floats) -> Floats:
        above = whole.sf(np.maximum(amounts, least) * (1 - NEAR)) / paid
        hazard = np.clip(-np.log(whole.sf(least * np.exp(WINDOW)) / paid) / WINDOW, 0.0, STEEPEST)
        return np.where(amounts < least, (least / amounts) ** hazard, above)

    chances = passing(floors)
    weights = np.nan_to_num(shares * chances / passing(thresholds))
    start, end = np.zeros((2, len(curve.x))) if weights.any() else np.full((2, len(curve.x)), np.nan)
    for weight, chance in zip(weights[weights > 0] / weights.sum(), chances[weights > 0], strict=True):
        start += weight * np.minimum(curve.start / chance, paid)
        end += weight * np.minimum(curve.end / chance, paid)
    start[0], end[0] = paid, end[0] if curve.has_bounds else paid
    result = copy(whole)
    result.curve, result.is_complete = curve._replace(start=start, end=end), False
    return result
