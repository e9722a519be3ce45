"""The time that a record of claims covers, and its claims in each year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import pdtr

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import amount
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.columns.dates import period
from bayesloss.experience.columns.origin import listed
from bayesloss.experience.notes import note
from bayesloss.experience.periods.calendar import Calendar
from bayesloss.experience.periods.grain import Grain, first_day, month_of
from bayesloss.experience.periods.period import DAY
from bayesloss.experience.periods.strays import strays

_SLACK = 3.0  # A year's end is taken as observed if a gap as long as its own has a chance above exp(-3).


def _since(remark: Note) -> np.datetime64:
    """The first day of the period that a note leaves out."""
    return np.datetime64(str(remark.values.get("since", "NaT")), "D")


class Uncountable(InputError):
    """The claims, sound as they are, do not tell how many a year has."""


class Span(NamedTuple):
    """From the first day observed to the day after the last. ``dates`` are the claims', moved into it.

    A claim whose date still lies outside is left out of the count, for a reason among the ``notes``.
    """

    start: np.datetime64
    end: np.datetime64
    grain: Grain
    dates: np.ndarray
    anchor: int = 0
    notes: tuple[Note, ...] = ()

    def months(self) -> np.ndarray:
        """In which each year begins, and the one after the last."""
        first, last = Grain(12, self.anchor).starts(np.array([self.start, self.end - DAY]))
        return np.arange(first, last + 13, 12)

    def from_(self, start: np.datetime64) -> "Span":
        """With another start, and so no first period left out."""
        return self._replace(start=start, notes=tuple(x for x in self.notes if not _since(x) < self.start))

    def until(self, end: np.datetime64) -> "Span":
        """With another end, and so no last period left out."""
        return self._replace(end=end, notes=tuple(x for x in self.notes if not _since(x) >= self.end))

    def places(self) -> np.ndarray:
        """Each date's year, counted from 0; or -1 outside the span."""
        inside = (self.dates >= self.start) & (self.dates < self.end)
        return np.where(inside, np.searchsorted(first_day(self.months()), self.dates, "right") - 1, -1)

    def years(self, counts: np.ndarray) -> pd.DataFrame:
        """The claims, and the share observed, of each year. A fiscal one is named by its start."""
        months = self.months()
        edges = first_day(months)
        claims = np.bincount(self.places() + 1, counts, len(edges))[1:]
        observed = np.diff(np.clip(edges, self.start, self.end)) / np.diff(edges)
        years = pd.Index(months[:-1] // 12 + 1970, name="year")
        return pd.DataFrame({"claims": claims, "observed": observed}, years)


def dated_rows(claims: Claims, dates: np.ndarray, mask: np.ndarray) -> str:
    rows = np.flatnonzero(mask)[:6]
    return listed([f"row {i + 1} ({dates[i]}, amount {amount(claims.amount[i])})" for i in rows])


def _given(observed: Sequence[str], claims: Claims, calendar: Calendar) -> Span:
    (start, _), (_, end) = map(period, observed)
    dates, grain, anchor, _ = calendar
    early, late = dates - (grain.days - 1) * DAY, dates + grain.days * DAY
    if size := grain.months:
        months = grain.starts(dates)
        first, last = month_of(np.array([start, end]) + 15 * DAY)
        known, shift = months[~np.isnat(dates)], (first - grain.anchor) % size
        # Whole periods that begin in another month say where the dates' own periods begin.
        for move in sorted((shift, shift - size), key=abs) if shift and not (last - first) % size else ():
            if first <= known.min() + move and known.max() + move + size <= last:
                months, grain = months + move, grain._replace(anchor=int(first % size))
                break
        early, late = first_day(months), first_day(months + size)
    is_unobserved = ~np.isnat(dates) & ((late <= start) | (early >= end))
    if is_unobserved.any():
        raise InputError(
            f"Some claims lie outside the observed period {start} to {end - DAY}: "
            f"{dated_rows(claims, dates, is_unobserved)}."
        )
    moved = np.where(np.isnat(dates), dates, np.clip(early if size else dates, start, end - DAY))
    return Span(start, end, grain, moved, anchor)


def _whole_periods(
    grain: Grain, days: np.ndarray, claims: np.ndarray, exposures: pd.Series | None
) -> tuple[np.ndarray, list[Note]]:
    """The start and the end, without a first or last period that holds a mere fraction of its neighbour's."""
    months, index = np.unique(grain.starts(days), return_inverse=True)
    counts, ends, notes = np.bincount(index, claims), months[[0, -1]], []
    sizes = np.ones(len(months))
    if exposures is not None and grain.months == 12:
        sizes = exposures[exposures > 0].reindex(months // 12 + 1970, fill_value=np.nan).to_numpy()
    for edge, inner in ((0, 1), (-1, -2)) if len(months) > 2 else ():
        usual = sizes[edge] * min(counts[inner] / sizes[inner], np.median(counts / sizes))
        if counts[edge] < usual / 4 and pdtr(counts[edge], usual) < 1e-4:
            ends[edge], since = months[inner], str(first_day(months)[edge])
            notes.append(note("thin_period", since=since, claims=float(counts[edge]), usual=float(usual)))
    return first_day(ends + np.array([0, grain.months])), notes


def _dated_ends(grain: Grain, days: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """The start and the end of exact dates. A heap that is alone in the first or last year stands for it."""
    ends, years = np.array([days[0], days[-1] + grain.days * DAY]), Grain(12).starts(days)
    if ends[1] - ends[0] < 28 * DAY:
        raise Uncountable(
            f"The claims run only from {days[0]} to {days[-1]}, too short a time to fit a yearly frequency. "
            "Give the observed period, or the frequency."
        )
    for edge, inner in ((0, 1), (-1, -2)):
        is_alone = years[edge] != years[inner] and abs(days[edge] - days[inner]) > 150 * DAY
        if is_alone and claims[edge] > max(0.5 * claims.sum() / len(set(years)), 4):
            ends[edge] = first_day(years - 12 * edge)[edge]
    return ends


def span_of(
    claims: Claims, calendar: Calendar, observed: Sequence[str] | None, exposures: pd.Series | None
) -> Span:
    """As given, or else from the first claim's period to the last one's. Some of the dates may be missing."""
    dates, grain, anchor, is_seasonal = calendar
    days, index = np.unique(dates[~np.isnat(dates)], return_inverse=True)
    counts = np.bincount(index, claims.count[~np.isnat(dates)])
    if (is_stray := np.isin(dates, strays(days, counts, observed is not None))).any():
        raise InputError(
            "Some dates are placeholders or lie far from the rest, and would distort the frequency: "
            f"{dated_rows(claims, dates, is_stray)}, counting the claims from 1. Correct them or leave them "
            "blank, or give the frequency and its dispersion. If they are right, give the observed period."
        )
    if observed is not None:
        return _given(observed, claims, calendar)
    if grain.months or is_seasonal:
        periods = Grain(12, anchor) if is_seasonal else grain
        (start, end), notes = _whole_periods(periods, days, counts, exposures)
        notes += [note("off_season")] if is_seasonal else []
    else:
        (start, end), notes = _dated_ends(grain, days, counts), []
    if not notes:
        slack = _SLACK * (end - start) / (counts.sum() if grain.months or grain.days > 1 else len(days))
        early, late = first_day(Grain(12, anchor).starts(np.array([start, end - DAY])) + np.array([0, 12]))
        start = early if start - early <= slack else start
        end = late if late - end <= slack else end
    return Span(start, end, grain, dates, anchor, tuple(notes))
