"""The claims' dates as times, in years. A date that stands for a period is that period's middle."""

import re

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.columns.dates import period
from bayesloss.experience.periods.calendar import Calendar, calendar_of
from bayesloss.experience.periods.grain import first_day
from bayesloss.experience.periods.period import DAY, Period, middle
from bayesloss.experience.periods.span import dated_rows
from bayesloss.experience.periods.strays import PLACEHOLDERS, strays

_FISCAL = re.compile(r"(?i)\d\s*[-/–]\s*\d|fy|fiscal|gj")  # A whole year, as 2024/25 or FY2024.


def one_period(text: object, name: str) -> Period:
    try:
        return Period(*period(text))
    except InputError as error:
        raise InputError(f"{name} must be a date or a period, such as 2024-12-31 or 2025. {error}") from None


class Clock:
    """``days`` are the different dates, and ``index`` gives each row's. ``purpose`` is what needs them."""

    def __init__(self, claims: Claims, purpose: str, calendar: Calendar | None = None) -> None:
        if not (calendar := calendar or calendar_of(claims, Effects())):
            raise InputError(
                f"{claims.name}: {purpose} needs the claims' dates. Name their column with --date (date= in "
                "Python)."
            )
        self.claims, self.calendar, self.purpose = claims, calendar, purpose
        self.dates, self.grain = calendar.dates, calendar.grain
        self.refuse(np.isnat(self.dates), "needs every claim's date, and some have none")
        self.days, self.index = np.unique(self.dates, return_inverse=True)
        counts = np.bincount(self.index, claims.count)
        placeholders = np.intersect1d(strays(self.days, counts, False), PLACEHOLDERS)
        self.refuse(np.isin(self.dates, placeholders), "needs true dates, and some are placeholders")

    def refuse(self, rows: np.ndarray, fault: str) -> None:
        if rows.any():
            found = dated_rows(self.claims, self.dates, rows)
            raise InputError(f"{self.claims.name}: {self.purpose} {fault}: {found}, counting from 1.")

    def periods(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first day that each date stands for, and the day after the last."""
        if not (size := self.grain.months):
            return days, days + DAY
        return first_day(self.grain.starts(days)), first_day(self.grain.starts(days) + size)

    @property
    def times(self) -> np.ndarray:
        return middle(*self.periods(self.days))[self.index]

    def as_at(self, text: str) -> Period:
        """A day that is spelled like the claims' dates is read like them, and so is a fiscal year."""
        given = one_period(text, "--as-at (as_at= in Python)")
        if given.is_calendar_year and _FISCAL.search(text):
            return Period.year(int(str(given)), self.calendar.anchor)
        both = np.r_[given.start, self.days[-1]]
        first, after = self.periods(both)
        slack = DAY if self.grain.months > 1 else 0 * DAY
        is_alike = min(np.ptp(both - first), np.ptp(after - both)) <= slack
        return Period(first[0], after[0]) if given.end - given.start == DAY and is_alike else given
