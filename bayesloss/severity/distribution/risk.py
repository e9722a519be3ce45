"""The risk measures that follow from a distribution's probabilities, partial moments and quantiles."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import product
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers, Seed
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.options import check_levels

quiet = np.errstate(all="ignore")
MEASURES = {"var": "value_at_risk", "tvar": "tvar"}
_REMEMBERED = 16  # So many requests for VaR are kept, of up to so many levels each.


class LogLaw(Protocol):
    """A distribution of y = log x, in the functions from which every figure follows."""

    def log_density(self, y: Numbers) -> Numbers: ...
    def log_density_at_zero(self) -> Numbers: ...  # Of x itself.
    def log_probability(self, lower: Numbers, upper: Numbers) -> Numbers: ...
    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers: ...
    def quantile(self, log_below: Numbers, log_above: Numbers) -> Numbers: ...


class Law(LogLaw, Protocol):
    """One that also knows where it begins, as ``Pieces`` do."""

    def lowest(self) -> Numbers: ...


def measured(source: object, measure: str, level: ArrayLike) -> Floats:
    """``var`` or ``tvar`` of a distribution, or of the claims themselves."""
    return getattr(source, MEASURES[measure])(level)


def figures(levels: ArrayLike) -> list[tuple[str, float]]:
    """Each measure at each level."""
    return list(product(MEASURES, check_levels(levels).ravel().tolist()))


def _log(x: ArrayLike) -> Floats:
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
    def tail_index(self) -> Numbers:
        """The order from which moments are infinite: ``inf`` for a tail lighter than any power."""

    @property
    @abstractmethod
    def logs(self) -> LogLaw:
        """The distribution of the log amount."""

    @property
    def zero_mass(self) -> Numbers:
        """The probability of a claim that is closed without payment."""
        return 0.0

    def _log_below(self, x: ArrayLike) -> Numbers:
        below = self.logs.log_probability(-np.inf, _log(x))
        if not np.any(self.zero_mass):
            return below
        return np.logaddexp(below, np.log(self.zero_mass * (v.as_value(x) >= 0)))

    def _log_above(self, x: ArrayLike) -> Numbers:
        above = self.logs.log_probability(_log(x), np.inf)
        return v.where(v.as_value(x) < 0, 0.0, above) if np.any(self.zero_mass) else above

    @quiet
    def logpdf(self, x: ArrayLike) -> Floats:
        """The log of the density. At zero it is the limit from the right.

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        x, y = v.as_value(x), _log(x)
        at_zero = self.logs.log_density_at_zero() if v.is_symbolic(x) or np.any(x == 0) else -np.inf
        return v.where(y <= -np.inf, v.where(x < 0, -np.inf, at_zero), self.logs.log_density(y) - y)

    def _log_tails(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """Each tail from the smaller of the two, since a sum of pieces near 1 has lost the other's digits."""
        below, above = self._log_below(x), self._log_above(x)
        larger = v.log1p(-v.exp(v.where(below < above, below, above)))
        return v.where(below < above, below, larger), v.where(below < above, larger, above)

    @quiet
    def logcdf(self, x: ArrayLike) -> Floats:
        """log P(X <= x).

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return self._log_tails(x)[0]

    @quiet
    def logsf(self, x: ArrayLike) -> Floats:
        """log P(X > x).

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return self._log_tails(x)[1]

    @quiet
    def pdf(self, x: ArrayLike) -> Floats:
        """The density.

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logpdf(x))

    @quiet
    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x).

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return np.exp(np.minimum(self._log_below(x), 0.0))

    @quiet
    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x).

        Parameters
        ----------
        x
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return np.exp(np.minimum(self._log_above(x), 0.0))

    @quiet
    def log_probability(self, lower: ArrayLike, upper: ArrayLike) -> Numbers:
        """log P(lower < X <= upper).

        Parameters
        ----------
        lower, upper
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return self.logs.log_probability(_log(lower), _log(upper))

    def _log_ppf(self, q: ArrayLike) -> Numbers:
        return self.logs.quantile(v.log(v.as_value(q)), v.log1p(-v.as_value(q)))

    @cached_property
    def _solved(self) -> dict[tuple[object, ...], Numbers]:
        return {}

    @quiet
    def _log_value_at_risk(self, levels: np.ndarray) -> Numbers:
        """Remembered, since TVaR needs it again and most of the work of either is to solve for it."""
        if levels.size > _REMEMBERED:
            return self._log_ppf(levels)
        if (y := self._solved.get(key := (levels.shape, *levels.flat))) is None:
            if len(self._solved) >= _REMEMBERED:
                self._solved.clear()
            y = self._solved[key] = self._log_ppf(levels)
        return y

    @quiet
    def ppf(self, q: ArrayLike) -> Floats:
        """The amount with probability q at or below it.

        Parameters
        ----------
        q
            Probabilities.

        Returns
        -------
        float or ndarray
        """
        return v.exp(self._log_ppf(q))

    @quiet
    def isf(self, q: ArrayLike) -> Floats:
        """The amount with probability q above it.

        Parameters
        ----------
        q
            Probabilities.

        Returns
        -------
        float or ndarray
        """
        return v.exp(self.logs.quantile(v.log1p(-v.as_value(q)), v.log(v.as_value(q))))

    def median(self) -> Floats:
        """The median.

        Returns
        -------
        float or ndarray
        """
        return self.ppf(0.5)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Random draws.

        Parameters
        ----------
        size
            The shape of the result. By default, that of the parameters.
        random_state
            A seed or a NumPy generator.

        Returns
        -------
        float or ndarray
        """
        return self.isf(1 - np.random.default_rng(random_state).random(self.shape if size is None else size))

    @quiet
    def partial_moment(self, order: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf) -> Floats:
        """E[X^order; lower < X <= upper], which is ``inf`` where it diverges.

        Parameters
        ----------
        order
            The power.
        lower, upper
            Amounts.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logs.log_moment(v.as_value(order), _log(lower), _log(upper)))

    def moment(self, order: ArrayLike) -> Floats:
        """E[X^order], which is ``inf`` where it diverges.

        Parameters
        ----------
        order
            The power.

        Returns
        -------
        float or ndarray
        """
        return self.partial_moment(order)

    def mean(self) -> Floats:
        """The mean, which may be ``inf``.

        Returns
        -------
        float or ndarray
        """
        return self.moment(1)

    @quiet
    def var(self) -> Floats:
        """The variance. Value at risk is ``value_at_risk``.

        Returns
        -------
        float or ndarray
        """
        second = self.logs.log_moment(2, -np.inf, np.inf)
        spread = np.exp(second) * -np.expm1(2 * self.logs.log_moment(1, -np.inf, np.inf) - second)
        return np.where(second == np.inf, np.inf, spread)[()]

    def std(self) -> Floats:
        """The standard deviation.

        Returns
        -------
        float or ndarray
        """
        return np.sqrt(self.var())

    def value_at_risk(self, level: ArrayLike) -> Floats:
        """The quantile at a level.

        Parameters
        ----------
        level
            Between 0 and 1.

        Returns
        -------
        float or ndarray
        """
        return v.exp(self._log_value_at_risk(check_levels(level)))

    @quiet
    def tail_moment(self, order: ArrayLike, level: ArrayLike) -> Floats:
        """E[X^order | X > VaR(level)].

        Parameters
        ----------
        order
            The power.
        level
            Between 0 and 1.

        Returns
        -------
        float or ndarray
        """
        levels, power = check_levels(level), v.as_value(order)
        y, chance = self._log_value_at_risk(levels), 1 - levels
        log_moment, log_above = self.logs.log_moment(power, y, np.inf), self.logs.log_probability(y, np.inf)
        # Where the value at risk is an atom, so much of it belongs to the worst claims.
        rest = chance - np.exp(log_above)
        with_atom = (np.exp(log_moment) + rest * np.exp(power * y)) / chance
        return np.where(rest > 1e-7 * chance, with_atom, np.exp(log_moment - log_above))[()]

    def tvar(self, level: ArrayLike) -> Floats:
        """The mean of the claims above the value at risk.

        Parameters
        ----------
        level
            Between 0 and 1.

        Returns
        -------
        float or ndarray
        """
        return self.tail_moment(1, level)

    @quiet
    def lev(self, limit: ArrayLike, order: float = 1) -> Floats:
        """The limited expected value E[min(X, limit)^order].

        Parameters
        ----------
        limit
            Amounts.
        order
            The power.

        Returns
        -------
        float or ndarray
        """
        y = _log(not_negative(limit, "limit"))
        capped = np.where(y < np.inf, np.exp(order * y + self.logs.log_probability(y, np.inf)), 0.0)
        return (np.exp(self.logs.log_moment(order, -np.inf, y)) + capped)[()]

    @quiet
    def layer(self, limit: ArrayLike, retention: ArrayLike = 0.0) -> Floats:
        """The expected loss, for each claim, to the layer ``limit`` in excess of ``retention``.

        Parameters
        ----------
        limit, retention
            Its width, and where it begins.

        Returns
        -------
        float or ndarray
        """
        limit, retention = not_negative(limit, "limit"), not_negative(retention, "retention")
        # Not a difference of limited expected values, which has no digits left in a remote layer.
        low, high = _log(retention), _log(retention + limit)
        retained = np.exp(low + self.logs.log_probability(low, high))
        inside = np.exp(self.logs.log_moment(1, low, high)) - retained
        exhausted = np.where(limit < np.inf, limit * np.exp(self.logs.log_probability(high, np.inf)), 0.0)
        return np.where(retention < np.inf, np.maximum(inside, 0.0) + exhausted, 0.0)[()]

    @quiet
    def mean_excess(self, threshold: ArrayLike) -> Floats:
        """E[X - threshold | X > threshold]. NaN where the log survival is below -1e12, too far for floats.

        Parameters
        ----------
        threshold
            Amounts.

        Returns
        -------
        float or ndarray
        """
        threshold = not_negative(threshold, "threshold")
        y = _log(threshold)
        log_above = self.logs.log_probability(y, np.inf)
        excess = np.exp(self.logs.log_moment(1, y, np.inf) - log_above) - threshold
        # Far down a steep tail that difference is rounding error, and one over the hazard is closer.
        decay = np.exp(self.logs.log_density(y) - log_above)
        is_steep = (decay**2 * -log_above > 1e16) & (self.tail_index > 1)
        return np.where(log_above < -1e12, np.nan, np.where(is_steep, threshold / decay, excess))[()]
