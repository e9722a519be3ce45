"""A stretch of days, and times in years."""

from typing import NamedTuple

import numpy as np

from bayesloss.experience.periods.grain import first_day, month_of

DAY = np.timedelta64(1, "D")


def years_at(days: np.ndarray) -> np.ndarray:
    """Where each day begins. Every month is a twelfth of a year, so that whole periods come out whole."""
    months = month_of(days)
    return 1970 + (months + (days - first_day(months)) / (first_day(months + 1) - first_day(months))) / 12


def middle(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (years_at(start) + years_at(end)) / 2


class Period(NamedTuple):
    """From the first day to the day after the last."""

    start: np.datetime64
    end: np.datetime64

    @staticmethod
    def year(year: int, anchor: int = 0) -> "Period":
        """The one that begins ``anchor`` months after this New Year."""
        return Period(*first_day(12 * (year - 1970) + anchor + np.array([0, 12])))

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([self.start]), np.array([self.end])

    @property
    def middle(self) -> float:
        return float(middle(*self.arrays)[0])

    @property
    def is_calendar_year(self) -> bool:
        return self == Period.year(int(str(self.start)[:4]))

    def __str__(self) -> str:
        if self.is_calendar_year:
            return str(self.start)[:4]
        return str(self.start) if self.end - self.start == DAY else f"{self.start} to {self.end - DAY}"
