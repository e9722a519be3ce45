"""What the claims' dates stand for, and in which month a year of the record starts."""

from typing import NamedTuple

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims, listing_of
from bayesloss.experience.columns.dates import period
from bayesloss.experience.periods.grain import Grain, first_day, grain_of, month_of, off_season
from bayesloss.experience.periods.period import DAY

YEAR_STARTS = "--year-starts MONTH (year_starts= in Python)"
_NEAR = 45  # In days. A record that begins or ends this near a month's start may do so there.


class Calendar(NamedTuple):
    """``dates`` are the claims', each inside the period that it stands for. Some may be missing.

    Years begin ``anchor`` months after New Year, and are named by the one in which they begin.
    """

    dates: np.ndarray
    grain: Grain
    anchor: int
    is_seasonal: bool = False  # Whether the same months are empty in every year.

    def years(self, days: np.ndarray) -> np.ndarray:
        return (month_of(days) - self.anchor) // 12 + 1970


def _month_begun(day: np.datetime64) -> int | None:
    """From 0, if this is a month's first day."""
    month = month_of(np.array([day]))
    return int(month[0] % 12) if first_day(month)[0] == day else None


def _is_near(day: np.datetime64, anchor: int) -> bool:
    start = first_day(Grain(12, anchor).starts(np.array([day])))[0]
    return bool(day - start <= _NEAR * DAY)


def _is_borne_out(month: int, days: np.ndarray, grain: Grain, effects: Effects) -> bool:
    """Books are mostly valued as their year ends. Whether the dates too say that it starts in this month."""
    if grain.months == 12:
        return month in (_month_begun(days[0]), _month_begun(days[0] + DAY))
    has_whole_ages = float((effects.development or {}).get("age", [0])[0]) >= 1
    return has_whole_ages and _is_near(days[0], month)


def _anchor(
    days: np.ndarray, grain: Grain, effects: Effects, valued: str | None, is_fiscal: bool
) -> int | None:
    """When years begin, by the surest thing that says so."""
    if effects.year_starts:
        return effects.year_starts - 1
    if (month := int((effects.exposures or {}).get("month", [0])[0])) > 1:
        return month - 1
    if effects.observed and (is_fiscal or grain.months == 12):
        ends = np.array([period(effects.observed[0])[0], period(effects.observed[1])[1]])
        first, last = (month_of(ends + 15 * DAY) % 12).tolist()
        if first == last:
            return first
    following = _month_begun(period(valued)[1]) if valued else None
    if following and (is_fiscal or _is_borne_out(following, days, grain, effects)):
        return following
    month = int(month_of(days[:1])[0] % 12)
    if is_fiscal and grain.months != 12 and month and _is_near(days[-1] + _NEAR * DAY, month):
        return month
    return None


def _into_years(dates: np.ndarray, anchor: int, ends: list[str]) -> np.ndarray:
    """A year that is named without its months begins in the year named, unless it is then too late."""
    moved = first_day(month_of(dates) + anchor)
    if any(moved[~np.isnat(dates)].max() >= period(end)[1] for end in ends):
        moved = first_day(month_of(moved) - 12)
    return np.where(np.isnat(dates), dates, moved)


def calendar_of(claims: Claims, effects: Effects) -> Calendar | None:
    """None without dates."""
    if claims.date is None or not (dated := ~np.isnat(claims.date)).any():
        return None
    dates, listing = claims.date, listing_of(claims)
    days, index = np.unique(dates[dated], return_inverse=True)
    grain = grain_of(days, np.bincount(index, claims.count[dated]))
    if listing.months and listing.months != grain.months:
        grain = Grain(listing.months)
    is_fiscal = listing.is_fiscal or (effects.exposures or {}).get("month", [1])[0] == 0
    valued = effects.valued or listing.valued
    if (anchor := _anchor(days, grain, effects, valued, is_fiscal)) is None:
        needs_month = grain.months != 12 or effects.as_at or effects.valued or isinstance(effects.index, dict)
        if is_fiscal and not grain.anchor and needs_month:
            raise InputError(
                f"{claims.name}: years such as 2024/25 do not tell in which month they start. Give it with "
                f"{YEAR_STARTS}."
            )
        season = None if grain.months or effects.observed else off_season(days)
        return Calendar(dates, grain, (season or grain).anchor, bool(season))
    if grain.months == 12 and anchor and _month_begun(days[0]) == 0:
        dates = _into_years(dates, anchor, [end for end in (valued, *(effects.observed or [])[1:]) if end])
    return Calendar(dates, grain._replace(anchor=anchor) if grain.months == 12 else grain, anchor)
