"""The posterior of a yearly rate of claims: negative binomial counts, perhaps with a log-linear trend.

The log of the rate has a flat prior. It is found on a grid.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from bayesloss.common.types import Floats
from bayesloss.frequency.counts import Count

_SWING_SD = 0.25  # Of the half-normal prior on the coefficient of variation of a year's rate,
_SLOPE_SD = 0.25  # and of the normal prior on the log of its yearly growth.
_GROUPS = (0.6, 0.93)  # The posterior of the swing is cut here, into three negative binomials.
_CELLS = 2000


class Yearly(NamedTuple):
    """Each year's claims, what multiplies its rate, and its time in years from the one ahead."""

    claims: Floats
    size: Floats
    time: Floats


def _slopes(years: Yearly, swing: Floats) -> tuple[Floats, Floats]:
    """A grid for each swing, about the Poisson estimate; and its width."""
    claims, size, time = years
    slope = 0.0
    for _ in range(50):
        shares = softmax(np.log(size) + slope * time)
        centred = time - shares @ time
        curvature = claims.sum() * shares @ centred**2 + _SLOPE_SD**-2
        slope += np.clip((claims @ centred - slope / _SLOPE_SD**2) / curvature, -0.2, 0.2)
    width = np.sqrt(1 / curvature + np.minimum(swing**2 / (len(time) * time.var()), _SLOPE_SD**2))
    return slope + width * np.linspace(-6, 6, 25)[:, None], width


class Rates(NamedTuple):
    """Masses with a row for each ``swing``. ``rate`` is that of the year ahead, at a size of one."""

    mass: Floats
    rate: Floats
    slope: Floats
    swing: Floats

    @staticmethod
    def fitted(years: Yearly, has_trend: bool) -> "Rates":
        claims, size, time = years
        swing = (np.arange(200)[:, None, None] + 0.5) ** 2 / 200**2
        slope, slope_width = _slopes(years, swing) if has_trend else (0 * swing, np.ones(1))
        width, steps = np.sqrt(1 / claims.sum() + swing**2 / len(claims)), 57 if has_trend else 141
        centre = claims.sum() / (np.exp(slope[..., None] * time) @ size)
        rate = centre * np.exp(width * np.linspace(-7, 7, steps))
        logs = np.log(width * slope_width * np.sqrt(swing))  # The sizes of the cells.
        logs = logs - 0.5 * ((swing / _SWING_SD) ** 2 + (slope / _SLOPE_SD) ** 2)
        shape = swing**-2
        for count, part, t in zip(*years, strict=True):
            odds = rate * (part * np.exp(slope * t) / shape)
            logs = logs + (gammaln(count + shape) - gammaln(shape))
            logs = logs + count * np.log(odds) - (count + shape) * np.log1p(odds)
        grids = np.broadcast_arrays(softmax(logs), rate, slope, swing)
        return Rates(*(grid.reshape(len(swing), -1) for grid in grids))

    def mean(self, values: Floats) -> float:
        return float(np.sum(self.mass * values))

    @property
    def contagion(self) -> float:
        """The posterior median."""
        return float(self.swing[np.searchsorted(np.cumsum(self.mass.sum(axis=1)), 0.5), 0] ** 2)

    def times(self, factor: float) -> "Rates":
        return self._replace(rate=factor * self.rate)

    def predictive(self) -> Count:
        mass, rate, _, swing = self
        group = np.searchsorted(_GROUPS, np.cumsum(mass.sum(axis=1)) - mass.sum(axis=1))
        weights, first, second = (
            np.bincount(group, np.sum(mass * value, axis=1))[np.unique(group)]
            for value in (1.0, rate, rate**2 * (1 + swing**2))
        )
        return Count(tuple(first / weights), tuple(second * weights / first**2 - 1), tuple(weights))

    def cells(self) -> Floats:
        """Equally likely rows of a rate, a contagion and a slope, by rising rate."""
        order = np.argsort(self.rate, axis=None)
        cells = order[np.searchsorted(np.cumsum(self.mass.flat[order]), (np.arange(_CELLS) + 0.5) / _CELLS)]
        return np.c_[self.rate.flat[cells], self.swing.flat[cells] ** 2, self.slope.flat[cells]]
