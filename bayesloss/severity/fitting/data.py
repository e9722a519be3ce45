"""Claims made ready for fitting: on the log scale, over their median, with ties merged."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.claims.core import Claims, listing_of, memoised
from bayesloss.experience.columns.listing import check_one_currency
from bayesloss.severity.constructions import Model
from bayesloss.severity.constructions.base import Grid
from bayesloss.severity.coordinates import Coordinates, coordinates_of
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.objective import Objective, Prior
from bayesloss.severity.fitting.rows import Rows, ShiftedRows, merged, pooled, sketch

# Log amounts are rounded to this grid, so that a change of currency gives the optimiser the same numbers.
_GRID = 2.0**-34
# An interval of log amounts this narrow has the probability density x width, to eleven digits.
_POINT_WIDTH = 1e-5
_FEWEST_IN_HEAP = 6
_SKETCH_BINS = 96
_WORKING_BINS = 1024
_WORKING_WIDTH = 0.005
_MOST_EXACT_COST = 8000


def weighted_quantile(values: np.ndarray, counts: np.ndarray, levels: ArrayLike) -> Floats:
    """The lowest of the rising values that has this share of the counts at or below it."""
    below = np.cumsum(counts)
    return values[np.searchsorted(below, np.multiply(levels, below[-1])).clip(max=len(values) - 1)]


@dataclass(frozen=True, eq=False)
class Data:
    """What a worker needs of the claims, in a size that does not grow with their number.

    ``sketch`` serves the search. ``working`` serves polishing and sampling, and is exact unless
    ``is_compressed``.
    """

    n: int
    distinct: int  # The number of different things that were observed.
    unit: float
    # The NLL of the amounts less that of y. Added last, so that the currency moves no bit of a fit.
    offset: float
    deductible: float  # The smallest, above which risk figures are given.
    ceiling: float  # A family's lowest possible amount must lie under this y.
    sketch: Rows
    working: Rows
    is_compressed: bool
    grid: Grid = field(default=(), kw_only=True)
    memo: dict[object, Any] = field(default_factory=dict, init=False)  # What several models share.

    def coordinates(self, model: Model) -> Coordinates:
        return coordinates_of(model, self.ceiling, self.floor)

    @property
    def plain(self) -> "Data":
        """Without a regression's coefficients."""
        return self

    def objective(self, model: Model, prior: Prior | None = None) -> Objective:
        return Objective(self.coordinates(model), self.working, prior)

    def finer(self, exact: Rows | ShiftedRows, factor: int) -> "Data":
        """With working rows that are this many times as fine."""
        assert isinstance(exact, Rows)
        return replace(self, working=sketch(exact, factor * _WORKING_BINS, _WORKING_WIDTH / factor))

    def distribution(self, model: Model, x: np.ndarray) -> Distribution:
        """Of the claims above the smallest deductible, at the coordinates in the last axis of x."""
        pieces = self.coordinates(model).pieces(x)
        return Distribution(model, pieces, float(np.log(self.unit)), self.deductible)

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
    def tied(self) -> np.ndarray:
        """The rows of ``known`` that hold several claims of one amount, not just of one bin or group."""
        lower, upper, counts = self.known
        several = 4 * self.n / _WORKING_BINS if self.is_compressed else 1
        return np.flatnonzero((counts > several) & (upper - lower < 0.1 * self.spread))

    @cached_property
    def heaped(self) -> np.ndarray:
        """For each row of ``known``, the share of all claims by which it exceeds the rows on either side."""
        counts = self.known[2]
        near = np.median(sliding_window_view(np.pad(counts, 3), 3), axis=1)
        return np.maximum(counts - np.maximum(near[:-4], near[4:]), 0) / self.n

    def heaps(self, share: float) -> np.ndarray:
        """The tied rows that are heaped by this share and by more than chance."""
        return self.tied[self.heaped[self.tied] >= max(share, _FEWEST_IN_HEAP / self.n)]

    @cached_property
    def floor(self) -> float:
        return float(to_grid(self.deductible, self.unit))

    def quantile(self, levels: ArrayLike) -> Floats:
        """Of the y of the claims that are not censored."""
        return weighted_quantile(self.middles, self.known[2], levels)

    @cached_property
    def spread(self) -> float:
        """A standard deviation of y that outliers and heaps do not upset."""
        low, high = self.quantile([0.05, 0.95])
        return float((high - low) / 3.3 or np.ptp(self.middles) / 4 or 1.0)


def _middles(rows: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(rows[0]), rows[1] - np.log(2), 0.5 * (rows[0] + rows[1]))


def to_grid(amounts: Numbers, unit: float) -> Floats:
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


def _exact_rows(claims: Claims, unit: float) -> tuple[Rows, float]:
    is_point, y, offsets = split(claims, unit)
    counts = claims.count[is_point]
    offset = float(counts @ offsets)
    del offsets
    points = merged(np.array([y, counts]))
    rest = ~is_point & ((claims.lower > 0) | ~claims.is_censored)  # A claim of any size has probability 1.
    lower, upper = to_grid(claims.lower[rest], unit), to_grid(claims.upper[rest], unit)
    bounded = np.array([lower, upper, claims.count[rest]])
    if claims.deductible.min() == claims.deductible.max():
        cuts = np.array([[to_grid(claims.deductible[0], unit)], [claims.n]])
    else:
        cuts = merged(np.array([to_grid(claims.deductible, unit), claims.count]))
    cuts = cuts[:, np.isfinite(cuts[0])]
    unseen = np.array([cuts[0], np.full_like(cuts[0], np.inf), -cuts[1]])
    return Rows(points, np.ascontiguousarray(np.hstack([merged(bounded), unseen]))), offset


def prepared(claims: Claims, unit: float, knots: Floats | None = None) -> tuple[Data, Rows]:
    """With ``knots``, the rows serve only a model that is a power law between those."""
    every, offset = _exact_rows(claims, unit)
    exact = every if knots is None else pooled(every, knots)
    is_compressed = exact.cost > _MOST_EXACT_COST
    data = Data(
        n=claims.n,
        distinct=every.points.shape[1] + int(np.count_nonzero(every.intervals[2] > 0)),
        unit=unit,
        offset=offset,
        deductible=float(claims.deductible.min()),
        ceiling=float(np.r_[every.points[0, :1], every.intervals[1]].min()),
        sketch=sketch(exact, _SKETCH_BINS, knots=knots),
        working=sketch(exact, _WORKING_BINS, _WORKING_WIDTH, knots) if is_compressed else exact,
        is_compressed=is_compressed,
    )
    return data, exact


@memoised
def _prepared(claims: Claims) -> tuple[Data, Rows]:
    check_one_currency(listing_of(claims), claims.segment)
    order = np.argsort(claims.amount)
    unit = float(weighted_quantile(claims.amount[order], claims.count[order], 0.5))
    del order
    return prepared(claims, unit)


def prepare(claims: Claims) -> Data:
    return _prepared(claims)[0]


def exact_rows(claims: Claims) -> Rows:
    return _prepared(claims)[1]
