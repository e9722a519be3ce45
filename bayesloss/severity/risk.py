"""The risk measures that follow from a distribution's probabilities, partial moments and quantiles."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.ops import vocabulary as v

quiet = np.errstate(all="ignore")


def check_levels(levels: ArrayLike) -> np.ndarray:
    values = np.asarray(levels, dtype=float)
    if not np.all((values > 0) & (values < 1)):
        shown = ", ".join(f"{value:g}" for value in values.ravel()[:6])
        raise InputError(f"A level must lie strictly between 0 and 1, such as 0.99; got {shown}.")
    return values


def _log(x: ArrayLike) -> Any:
    """The log of an amount. Nothing lies below zero, so negative amounts count as zero."""
    return v.log(v.at_least(v.as_value(x), 0.0))


def not_negative(value: ArrayLike, name: str) -> np.ndarray:
    values = np.asarray(value, dtype=float)
    if not np.all(values >= 0):
        raise InputError(f"The {name} must be zero or more; got {values[~(values >= 0)].flat[0]:g}.")
    return values


class Severity(ABC):
    """The distribution of one claim, with SciPy's method names. Arguments broadcast with the parameters."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of the parameters: () for one distribution."""

    @property
    @abstractmethod
    def tail_index(self) -> Any:
        """The order from which moments are infinite: ``inf`` for a tail lighter than any power."""

    # These four work on y = log x.
    @abstractmethod
    def _log_density(self, y: Any) -> Any: ...

    @abstractmethod
    def _log_probability(self, lower: Any, upper: Any) -> Any: ...

    @abstractmethod
    def _log_moment(self, order: Any, lower: Any, upper: Any) -> Any: ...

    @abstractmethod
    def _quantile(self, log_below: Any, log_above: Any) -> Any: ...

    @quiet
    def logpdf(self, x: ArrayLike) -> Any:
        y = _log(x)
        return v.where(y <= -np.inf, -np.inf, self._log_density(y) - y)

    def _log_tails(self, x: ArrayLike) -> tuple[Any, Any]:
        """Each tail from the smaller of the two, since a sum of pieces near 1 has lost the other's digits."""
        below, above = self._log_probability(-np.inf, _log(x)), self._log_probability(_log(x), np.inf)
        larger = v.log1p(-v.exp(v.where(below < above, below, above)))
        return v.where(below < above, below, larger), v.where(below < above, larger, above)

    @quiet
    def logcdf(self, x: ArrayLike) -> Any:
        return self._log_tails(x)[0]

    @quiet
    def logsf(self, x: ArrayLike) -> Any:
        return self._log_tails(x)[1]

    @quiet
    def pdf(self, x: ArrayLike) -> Any:
        return np.exp(self.logpdf(x))

    @quiet
    def cdf(self, x: ArrayLike) -> Any:
        return np.exp(np.minimum(self._log_probability(-np.inf, _log(x)), 0.0))

    @quiet
    def sf(self, x: ArrayLike) -> Any:
        return np.exp(np.minimum(self._log_probability(_log(x), np.inf), 0.0))

    @quiet
    def log_probability(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        """log P(lower < X <= upper)."""
        return self._log_probability(_log(lower), _log(upper))

    def _log_ppf(self, q: ArrayLike) -> Any:
        return self._quantile(v.log(v.as_value(q)), v.log1p(-v.as_value(q)))

    @quiet
    def ppf(self, q: ArrayLike) -> Any:
        return v.exp(self._log_ppf(q))

    @quiet
    def isf(self, q: ArrayLike) -> Any:
        return v.exp(self._quantile(v.log1p(-v.as_value(q)), v.log(v.as_value(q))))

    def median(self) -> Any:
        return self.ppf(0.5)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws. ``random_state`` is a seed or a NumPy generator."""
        return self.isf(1 - np.random.default_rng(random_state).random(self.shape if size is None else size))

    @quiet
    def partial_moment(self, order: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf) -> Any:
        """E[X^order; lower < X <= upper], which is ``inf`` where it diverges."""
        return np.exp(self._log_moment(order, _log(lower), _log(upper)))

    def moment(self, order: ArrayLike) -> Any:
        return self.partial_moment(order)

    def mean(self) -> Any:
        return self.moment(1)

    @quiet
    def var(self) -> Any:
        """The variance. Value at risk is ``value_at_risk``."""
        second = self._log_moment(2, -np.inf, np.inf)
        spread = np.exp(second) * -np.expm1(2 * self._log_moment(1, -np.inf, np.inf) - second)
        return np.where(second == np.inf, np.inf, spread)[()]

    def std(self) -> Any:
        return np.sqrt(self.var())

    def value_at_risk(self, level: ArrayLike) -> Any:
        return self.ppf(check_levels(level))

    @quiet
    def tail_moment(self, order: ArrayLike, level: ArrayLike) -> Any:
        """E[X^order | X > VaR(level)]."""
        return np.exp(self._log_moment_above(order, self._log_ppf(check_levels(level))))

    def _log_moment_above(self, order: Any, y: Any) -> Any:
        return self._log_moment(order, y, np.inf) - self._log_probability(y, np.inf)

    def tvar(self, level: ArrayLike) -> Any:
        """The mean of the claims above the value at risk."""
        return self.tail_moment(1, level)

    @quiet
    def lev(self, limit: ArrayLike, order: float = 1) -> Any:
        """The limited expected value E[min(X, limit)^order]."""
        y = _log(not_negative(limit, "limit"))
        capped = np.where(y < np.inf, np.exp(order * y + self._log_probability(y, np.inf)), 0.0)
        return (np.exp(self._log_moment(order, -np.inf, y)) + capped)[()]

    @quiet
    def layer(self, limit: ArrayLike, retention: ArrayLike = 0.0) -> Any:
        """The expected loss, for each claim, to the layer ``limit`` in excess of ``retention``."""
        limit, retention = not_negative(limit, "limit"), not_negative(retention, "retention")
        # Not a difference of limited expected values, which has no digits left in a remote layer.
        low, high = _log(retention), _log(retention + limit)
        inside = np.exp(self._log_moment(1, low, high)) - np.exp(low + self._log_probability(low, high))
        exhausted = np.where(limit < np.inf, limit * np.exp(self._log_probability(high, np.inf)), 0.0)
        return np.where(retention < np.inf, np.maximum(inside, 0.0) + exhausted, 0.0)[()]

    @quiet
    def mean_excess(self, threshold: ArrayLike) -> Any:
        """E[X - threshold | X > threshold]. NaN where the log survival is below -1e12, too far for floats."""
        threshold = not_negative(threshold, "threshold")
        y = _log(threshold)
        log_above = self._log_probability(y, np.inf)
        excess = np.exp(self._log_moment(1, y, np.inf) - log_above) - threshold
        # Far down a steep tail that difference is rounding error, and one over the hazard is closer.
        decay = np.exp(self._log_density(y) - log_above)
        is_steep = (decay**2 * -log_above > 1e16) & (self.tail_index > 1)
        return np.where(log_above < -1e12, np.nan, np.where(is_steep, threshold / decay, excess))[()]
