"""What one date stands for: its own day, or the month, quarter, half or year that holds it."""

from math import gcd
from typing import NamedTuple

import numpy as np

_MONTH = 365.25 / 12
_TIED = 3  # With this many claims to a date, the dates are labels and not events.
_BULK = 0.8
_NAMES = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}


def month_of(days: np.ndarray) -> np.ndarray:
    """Counted from January 1970."""
    return days.astype("M8[M]").astype(int)


def first_day(months: np.ndarray) -> np.ndarray:
    return months.astype("M8[M]").astype("M8[D]")


class Grain(NamedTuple):
    """Periods of some ``months``, one beginning ``anchor`` months after New Year; or else of ``days``."""

    months: int = 0
    anchor: int = 0
    days: int = 1

    @property
    def name(self) -> str:
        if self.months == 12 and self.anchor:
            return "fiscal year"
        if self.months:
            return _NAMES.get(self.months, f"{self.months} months")
        return {1: "day", 7: "week"}.get(self.days, f"{self.days} days")

    def starts(self, days: np.ndarray) -> np.ndarray:
        """The first month of each day's period."""
        return month_of(days) - (month_of(days) - self.anchor) % self.months


def _aligned(days: np.ndarray, is_tied: bool) -> Grain | None:
    """Dates on one day of the month, or so nearly that it is no chance: the last working day, say."""
    months = month_of(days)
    since, until = (days - first_day(months)).astype(int), (first_day(months + 1) - days).astype(int)
    if min(np.ptp(since), np.ptp(until)) > (4 if is_tied or len(days) > 3 else 0) or 0 in np.diff(months):
        return None
    size = gcd(12, *np.diff(months))
    anchor = int(months[0] if since.max() < 7 else months[0] + 1 if until.max() <= 7 else 0) % size
    return Grain(size, 0 if anchor == 6 else anchor)  # 30 June and 1 July are taken as the middle of a year.


def _drifting(days: np.ndarray) -> Grain | None:
    """One date in each period, on any day of it."""
    for size in _NAMES:
        if 0.7 < np.median(np.diff(days).astype(int)) / (size * _MONTH) < 1.4:
            grains = [Grain(size, anchor) for anchor in range(size)]
            apart = [grain for grain in grains if np.diff(grain.starts(days)).all()]
            return min(apart, key=lambda grain: np.ptp(grain.starts(days)), default=None)
    return None


def grain_of(days: np.ndarray, claims: np.ndarray) -> Grain:
    """Of distinct, rising days. A few exact dates among the labels of periods do not hide those."""
    if len(days) == 1:
        return Grain(12) if str(days[0]).endswith(("-01-01", "-12-31")) else Grain()
    is_heap = claims >= max(np.quantile(claims, 0.5, weights=claims, method="inverted_cdf") / 4, _TIED)
    is_tied = bool(is_heap.sum() > 1 and claims[is_heap].sum() >= _BULK * claims.sum())
    if grain := _aligned(days, is_tied):
        return grain
    if is_tied and (grain := _aligned(days[is_heap], True) or _drifting(days[is_heap])):
        return grain
    gaps = np.diff(days).astype(int)
    if len(days) > 4 and not (gaps % 7).any():
        return Grain(days=int(np.gcd.reduce(gaps)))
    return Grain(days=int(np.median(gaps))) if is_tied and len(days) > 4 and gaps.min() > 1 else Grain()


def off_season(days: np.ndarray) -> Grain | None:
    """Years that begin in the off-season, if over a year of dates leave the same months empty."""
    months = np.unique(month_of(days) % 12)
    empty = np.diff(months, prepend=months[-1] - 12) - 1
    if np.ptp(days).astype(int) > 366 and 12 * (1 - empty.max() / 12) ** len(days) < 1e-3 and empty.max() > 1:
        return Grain(12, int(months[empty.argmax()]) if empty.argmax() else 0)
    return None
