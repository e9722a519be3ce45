"""Claims made ready for fitting: on the log scale, over their median, with ties merged."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesloss.claims import Claims
from bayesloss.fitting.rows import Rows, merged, sketch

# Log amounts are rounded to this grid, so that a change of currency gives the optimiser the very same numbers.
_GRID = 2.0**-34
# An interval of log amounts this narrow has the probability density x width, to eleven digits.
_POINT_WIDTH = 1e-5
_SKETCH_BINS = 96
_WORKING_BINS = 1024
_MOST_EXACT_COST = 8000


def _weighted_quantile(values: np.ndarray, counts: np.ndarray, levels: Any) -> Any:
    """The lowest of the rising values that has this share of the counts at or below it."""
    below = np.cumsum(counts)
    return values[np.searchsorted(below, np.multiply(levels, below[-1])).clip(max=len(values) - 1)]


@dataclass(frozen=True, eq=False)
class Data:
    """``exact`` is every claim, ``sketch`` serves the search, and ``working`` serves polishing and sampling.

    ``working`` is ``exact`` itself unless the book is large. A copy that goes to a worker lacks ``exact``
    if the worker's task does not need it.
    """

    n: int
    unit: float
    deductible: float  # The smallest, above which risk figures are given.
    exact: Rows
    working: Rows
    sketch: Rows
    heaps: np.ndarray  # The y on which claims pile up.
    memo: dict[Any, Any] = field(default_factory=dict)

    @property
    def log_unit(self) -> float:
        return float(np.log(self.unit))

    @property
    def is_compressed(self) -> bool:
        return self.working is not self.exact

    @cached_property
    def known(self) -> np.ndarray:
        """The claims that are not censored, as lower bounds, upper bounds and counts, in rising order."""
        y, counts = self.working.points
        bounded = self.working.intervals[:, np.isfinite(self.working.intervals[1])]
        rows = np.hstack([[y, y, counts], bounded])
        return rows[:, np.argsort(_middles(rows), kind="stable")]

    @cached_property
    def middles(self) -> np.ndarray:
        return _middles(self.known)

    @cached_property
    def ceiling(self) -> float:
        """A family's lowest possible amount must lie under this y."""
        return float(
            min(self.exact.points[0, :1].min(initial=np.inf), self.exact.intervals[1].min(initial=np.inf))
        )

    @cached_property
    def floor(self) -> float:
        return float(to_grid(self.deductible, self.unit))

    def quantile(self, levels: Any) -> Any:
        """Of the y of the claims that are not censored."""
        return _weighted_quantile(self.middles, self.known[2], levels)

    @cached_property
    def spread(self) -> float:
        """A standard deviation of y that outliers and heaps do not upset."""
        low, high = self.quantile([0.05, 0.95])
        return float((high - low) / 3.3 or np.ptp(self.middles) / 4 or 1.0)

    @cached_property
    def distinct(self) -> int:
        """The number of different things that were observed."""
        return self.exact.points.shape[1] + int(np.count_nonzero(self.exact.intervals[2] > 0))


def _middles(rows: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(rows[0]), rows[1] - np.log(2), 0.5 * (rows[0] + rows[1]))


def to_grid(amounts: Any, unit: float) -> Any:
    with np.errstate(divide="ignore"):
        return np.round(np.log(np.divide(amounts, unit)) / _GRID) * _GRID


def split(claims: Claims, unit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which rows count as points; the y of those; and what each adds to minus the log density of its y."""
    is_point = claims.upper <= claims.lower * (1 + _POINT_WIDTH)
    lower, upper = claims.lower[is_point], claims.upper[is_point]
    offsets = np.log(lower)
    if (wide := upper > lower).any():
        offsets[wide] = -np.log(np.log1p((upper[wide] - lower[wide]) / lower[wide]))
        lower[wide] = np.sqrt(lower[wide]) * np.sqrt(upper[wide])
    return is_point, to_grid(lower, unit), offsets


def _exact_rows(claims: Claims, unit: float) -> Rows:
    is_point, y, offsets = split(claims, unit)
    counts = claims.count[is_point]
    offset = float(counts @ offsets)
    del offsets
    points = merged(np.array([y, counts]))
    rest = ~is_point
    bounded = np.array(
        [to_grid(claims.lower[rest], unit), to_grid(claims.upper[rest], unit), claims.count[rest]]
    )
    if claims.deductible.min() == claims.deductible.max():
        cuts = np.array([[to_grid(claims.deductible[0], unit)], [claims.n]])
    else:
        cuts = merged(np.array([to_grid(claims.deductible, unit), claims.count]))
    cuts = cuts[:, np.isfinite(cuts[0])]
    unseen = np.array([cuts[0], np.full_like(cuts[0], np.inf), -cuts[1]])
    return Rows(points, np.ascontiguousarray(np.hstack([merged(bounded), unseen])), offset)


def prepare(claims: Claims) -> Data:
    order = np.argsort(claims.amount)
    unit = float(_weighted_quantile(claims.amount[order], claims.count[order], 0.5))
    del order
    exact = working = _exact_rows(claims, unit)
    if exact.cost > _MOST_EXACT_COST:
        working = sketch(exact, _WORKING_BINS, narrow=0.005)
    heaps = np.sort(to_grid(list(claims.heaps()), unit))
    return Data(
        claims.n, unit, float(claims.deductible.min()), exact, working, sketch(exact, _SKETCH_BINS), heaps
    )
