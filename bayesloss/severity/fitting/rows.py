"""Claims as the compiled likelihood takes them, exactly or compressed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

_HEAVIEST = 12  # Tied amounts that a sketch keeps as they are, so that it shows the same heaps.
_NARROW = 0.06  # A sketch takes an interval of log amounts as a point, below this width.


class Rows(NamedTuple):
    """Terms of the log likelihood of y, the log amount over the unit.

    ``points`` has the rising y and their counts. ``intervals`` has lower bounds, upper bounds and counts;
    a deductible is an interval with no upper bound and a negative count. ``offset`` makes up for intervals
    taken as points.
    """

    points: np.ndarray
    intervals: np.ndarray
    offset: float = 0.0

    @property
    def cost(self) -> int:
        """The work of one evaluation, in points. An interval needs special functions."""
        return self.points.shape[1] + 40 * self.intervals.shape[1]


def merged(rows: np.ndarray) -> np.ndarray:
    """Sort the columns, and add up the counts (the last row) of those that are otherwise equal."""
    if not rows.shape[1]:
        return np.ascontiguousarray(rows)
    rows = rows[:, np.argsort(rows[0]) if len(rows) == 2 else np.lexsort(rows[-2::-1])]
    first = np.flatnonzero(np.r_[True, (rows[:-1, 1:] != rows[:-1, :-1]).any(axis=0)])
    return np.vstack([np.ascontiguousarray(rows[:-1, first]), np.add.reduceat(rows[-1], first)])


def _bin_starts(counts: np.ndarray, bins: int) -> np.ndarray:
    """Where bins begin. Half are even in rank, and half even in its logit, which isolates the extremes."""
    before = np.cumsum(counts) - counts
    total = before[-1] + counts[-1]
    reach = np.log(total)
    tails = 1 / (1 + np.exp(np.linspace(-reach, reach, bins // 2)))
    levels = np.r_[tails, np.linspace(0, 1, bins // 2)]
    heavy = np.flatnonzero(counts > max(1, total / (4 * bins)))
    heavy = heavy[np.argsort(-counts[heavy], kind="stable")[: min(_HEAVIEST, bins // 4)]]
    ends = np.arange(min(bins // 8, len(counts)))
    starts = np.r_[0, np.searchsorted(before, levels * total), heavy, heavy + 1, ends, len(counts) - 1 - ends]
    return np.unique(starts[starts < len(counts)])


def thinned(points: np.ndarray, bins: int) -> np.ndarray:
    """Two weighted points for each bin of sorted ones, with the same count and first three moments."""
    y, counts = points
    if len(y) <= 2 * bins:
        return points
    starts = _bin_starts(counts, bins)
    sizes = np.diff(np.r_[starts, len(y)])
    total = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * y, starts) / total
    offset = y - np.repeat(mean, sizes)
    variance, third = (np.add.reduceat(counts * offset**power, starts) / total for power in (2, 3))
    few = (sizes <= 2) | (variance == 0)
    total, mean, variance, third = (values[~few] for values in (total, mean, variance, third))
    centre = 0.5 * third / variance
    half = np.sqrt(centre**2 + variance)
    nodes = [[mean + centre + side * half, 0.5 * total * (1 - side * centre / half)] for side in (-1, 1)]
    return merged(np.hstack([points[:, np.repeat(few, sizes)], *nodes]))


def _clustered(intervals: np.ndarray, bins: int, knots: np.ndarray | None) -> np.ndarray:
    """Wide intervals, with those of similar bounds replaced by their mean.

    Between the same knots they need only have a similar width, and a similar share of it before a knot.
    """
    if intervals.shape[1] <= bins:
        return intervals
    keys = []
    if knots is None:
        for bound in intervals[:2]:
            finite = bound[np.isfinite(bound)]
            cuts = np.quantile(finite, np.linspace(0, 1, bins)) if len(finite) else []
            keys.append(np.searchsorted(cuts, bound, side="right"))
    else:
        (first, last), width = np.searchsorted(knots, intervals[:2]), intervals[1] - intervals[0]
        share = np.minimum((knots[first] - intervals[0]) / width, 1)
        keys = [first, last, np.round(np.log(width) * bins**0.5 / 4), np.round(share * bins**0.5)]
    group = np.unique(keys, axis=1, return_inverse=True)[1]
    total = np.bincount(group, intervals[2])
    return np.array([*(np.bincount(group, bound * intervals[2]) / total for bound in intervals[:2]), total])


def _means(points: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """One weighted point for each stretch between knots."""
    y, counts = points
    stretch = np.unique(np.searchsorted(knots, y), return_inverse=True)[1]
    total = np.bincount(stretch, counts)
    return np.array([np.bincount(stretch, counts * y) / total, total])


def _open_ended(intervals: np.ndarray, fewer: Callable[[np.ndarray], np.ndarray]) -> Iterator[np.ndarray]:
    """Fewer rows for the censored claims, and for the deductibles."""
    lower, upper, counts = intervals
    for sign in (1, -1):
        chosen = np.isinf(upper) & (sign * counts > 0)
        bounds, weights = fewer(np.array([lower[chosen], sign * counts[chosen]]))
        yield np.array([bounds, np.full_like(bounds, np.inf), sign * weights])


def pooled(rows: Rows, knots: np.ndarray) -> Rows:
    """The same likelihood, for a model whose log density and log survival are straight between the knots."""
    means, bounded = partial(_means, knots=knots), rows.intervals[:, np.isfinite(rows.intervals[1])]
    intervals = np.hstack([bounded, *_open_ended(rows.intervals, means)])
    return Rows(means(rows.points), np.ascontiguousarray(intervals), rows.offset)


def sketch(rows: Rows, bins: int, narrow: float = _NARROW, knots: np.ndarray | None = None) -> Rows:
    """Rows whose likelihood is close to that of ``rows``, and whose number does not grow with the claims.

    With ``knots``, the rows have been ``pooled``, and stay so.
    """
    lower, upper, counts = rows.intervals
    is_open, few = np.isinf(upper), max(bins // 16, 8)
    as_point = upper - lower < narrow
    if np.count_nonzero(~is_open) <= 3 * few:
        as_point[:] = False
    else:  # As a point, a heap of rounded claims would reward a spike.
        heavy = np.flatnonzero(counts > max(8, counts[counts > 0].sum() / 100))
        as_point[heavy[np.argsort(-counts[heavy], kind="stable")[:_HEAVIEST]]] = False
    middles = np.array([0.5 * (lower + upper)[as_point], counts[as_point]])
    points = merged(np.hstack([rows.points, middles])) if as_point.any() else rows.points
    parts = [_clustered(rows.intervals[:, ~is_open & ~as_point], 4 * few, knots)]
    parts += _open_ended(rows.intervals, partial(thinned, bins=few))
    offset = rows.offset - counts[as_point] @ np.log((upper - lower)[as_point])
    points = thinned(points, bins) if knots is None else _means(points, knots)
    return Rows(points, np.ascontiguousarray(np.hstack(parts)), offset)


class ShiftedRows(NamedTuple):
    """Rows that a regression's coefficients shift, as ``kernels.shifted`` packs them, of so many claims."""

    packed: np.ndarray
    claims: float
    offset: float = 0.0

    @property
    def has_lattice(self) -> bool:
        return bool(self.packed[0, 3])

    def finer(self, factor: int) -> "ShiftedRows":
        packed = self.packed.copy()
        packed[0, 4] /= factor
        return self._replace(packed=packed)
