"""The claims' dates as times, in years. A date that stands for a period is that period's middle."""

import numpy as np

from bayesloss.claims.core import Claims
from bayesloss.claims.dates import period
from bayesloss.common.errors import InputError
from bayesloss.experience.grain import Grain, first_day, grain_of, month_of
from bayesloss.experience.span import dated_rows
from bayesloss.experience.strays import PLACEHOLDERS, strays

DAY = np.timedelta64(1, "D")


def years_at(days: np.ndarray) -> np.ndarray:
    """Where each day begins. Every month is a twelfth of a year, so that whole periods come out whole."""
    months = month_of(days)
    return 1970 + (months + (days - first_day(months)) / (first_day(months + 1) - first_day(months))) / 12


def middle(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (years_at(start) + years_at(end)) / 2


def one_period(text: object, name: str) -> tuple[np.ndarray, np.ndarray]:
    try:
        start, end = period(text)
    except InputError as error:
        raise InputError(f"{name} must be a date or a period, such as 2024-12-31 or 2025. {error}") from None
    return np.array([start]), np.array([end])


class Clock:
    """``days`` are the different dates, and ``index`` gives each row's. ``purpose`` is what needs them."""

    def __init__(self, claims: Claims, purpose: str) -> None:
        if claims.date is None:
            raise InputError(
                f"{claims.name}: {purpose} needs the claims' dates. Name their column with --date (date= in "
                "Python)."
            )
        self.claims, self.dates, self.purpose = claims, claims.date, purpose
        self.refuse(np.isnat(self.dates), "needs every claim's date, and some have none")
        self.days, self.index = np.unique(self.dates, return_inverse=True)
        counts = np.bincount(self.index, claims.count)
        placeholders = np.intersect1d(strays(self.days, counts, False), PLACEHOLDERS)
        self.refuse(np.isin(self.dates, placeholders), "needs true dates, and some are placeholders")
        self.grain = grain_of(self.days, counts)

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

    @property
    def year_starts(self) -> np.ndarray:
        """The first month of each row's year, which may be a fiscal one."""
        return Grain(12, self.grain.anchor).starts(self.dates)

    def as_at(self, text: str | None) -> tuple[np.ndarray, np.ndarray]:
        """By default the last claim's date.

        A day that is spelled like the claims' dates is read like them.
        """
        if text is None:
            return self.periods(self.days[-1:])
        start, end = one_period(text, "--as-at (as_at= in Python)")
        both = np.r_[start, self.days[-1]]
        first, after = self.periods(both)
        is_alike = min(np.ptp(both - first), np.ptp(after - both)) <= (
            DAY if self.grain.months > 1 else 0 * DAY
        )
        return (first[:1], after[:1]) if end - start == DAY and is_alike else (start, end)
