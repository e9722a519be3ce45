"""Claims as the compiled likelihood takes them, exactly or compressed."""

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


def _clustered(intervals: np.ndarray, bins: int) -> np.ndarray:
    """Wide intervals, with those of similar bounds replaced by their mean."""
    if intervals.shape[1] <= bins:
        return intervals
    key = np.zeros(intervals.shape[1], dtype=int)
    for bound in intervals[:2]:
        finite = bound[np.isfinite(bound)]
        cuts = np.quantile(finite, np.linspace(0, 1, bins)) if len(finite) else []
        key = key * (bins + 2) + np.searchsorted(cuts, bound, side="right")
    group = np.unique(key, return_inverse=True)[1]
    total = np.bincount(group, intervals[2])
    return np.array([*(np.bincount(group, bound * intervals[2]) / total for bound in intervals[:2]), total])


def sketch(rows: Rows, bins: int, narrow: float = _NARROW) -> Rows:
    """Rows whose likelihood is close to that of ``rows``, and whose number does not grow with the claims."""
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
    parts = [_clustered(rows.intervals[:, ~is_open & ~as_point], 4 * few)]
    for sign in (1, -1):
        chosen = is_open & (sign * counts > 0)
        bounds, weights = thinned(np.array([lower[chosen], sign * counts[chosen]]), few)
        parts.append(np.array([bounds, np.full_like(bounds, np.inf), sign * weights]))
    offset = rows.offset - counts[as_point] @ np.log((upper - lower)[as_point])
    return Rows(thinned(points, bins), np.ascontiguousarray(np.hstack(parts)), offset)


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
