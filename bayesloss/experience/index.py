"""Known inflation: a yearly rate, or a table of an index."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Columns
from bayesloss.experience.periods.calendar import YEAR_STARTS
from bayesloss.experience.periods.clock import Clock
from bayesloss.experience.periods.grain import first_day, month_of
from bayesloss.experience.periods.period import DAY, middle, years_at

_RECENT, _FURTHEST = 3, 10  # In years: those whose rate carries a table on, and for how long.


def _rows(index: Columns, clock: Clock | None) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Each row's first day, the day after its last, and its log."""
    starts, ends = (np.array(index[name], "M8[D]") for name in ("start", "end"))
    if clock and "is_fiscal" in index:
        if not (anchor := clock.calendar.anchor):
            raise InputError(
                "The index: years such as 2024/25 do not tell in which month they start. Give "
                f"{YEAR_STARTS}, or date each row by the middle of its year."
            )
        starts, ends = (first_day(month_of(days) + anchor) for days in (starts, ends))
    if clock and _is_of_days(index) and np.isin(clock.days[clock.days <= starts[-1]], starts).all():
        own = clock.periods(starts)  # An index that is dated as the claims are is read as they are.
        if clock.days[0] <= starts[-1] and np.diff(own[0]).all():
            starts, ends = own
    return starts, ends, np.log(np.array(index["index"], float))


def _is_of_days(index: Columns) -> bool:
    return bool(np.all(np.array(index["end"], "M8[D]") - np.array(index["start"], "M8[D]") == DAY))


def _recent_slope(times: Floats, logs: Floats) -> float:
    since = max(times[0], times[-1] - _RECENT)
    rise = logs[-1] - np.interp(since, times, logs)
    return float(rise / (times[-1] - since)) if len(times) > 1 else np.nan


def _line(at: Floats, times: Floats, logs: Floats) -> Floats:
    """Straight from row to row, and on from the last."""
    carried = logs[-1] + _recent_slope(times, logs) * (at - times[-1])
    return np.where(at > times[-1], carried, np.interp(at, times, logs, np.nan))


def _edges(starts: Floats, ends: Floats) -> Floats:
    """Of the rows, and of those that are missing between and after them, each as long as the one before."""
    limit = ends[-1] + (_FURTHEST if len(ends) > 1 else 0)
    edges = [starts[:1]]
    for start, end, following in zip(starts, ends, np.r_[starts[1:], limit], strict=True):
        missing = max(round((following - end) / (end - start)), 1) if following > end else 0
        edges.append(np.linspace(end, following, missing + 1))
    return np.concatenate(edges)


def log_index(index: float | Columns, clock: Clock, first: np.ndarray, after: np.ndarray) -> Floats:
    """The mean of the index's logs in some periods.

    A table's gaps are interpolated in logs, and it is carried on for up to ten years at the rate of its last
    three. NaN before its start and beyond that.
    """
    if not isinstance(index, dict):
        return middle(first, after) * np.log1p(index)
    starts, ends, logs = _rows(index, clock)
    times = middle(starts, ends)
    if _is_of_days(index):
        found = _line(middle(first, after), times, logs)
        return np.where(years_at(after) > years_at(ends)[-1] + _FURTHEST, np.nan, found)
    edges = _edges(years_at(starts), years_at(ends))
    areas = np.r_[0, np.cumsum(np.diff(edges) * _line((edges[:-1] + edges[1:]) / 2, times, logs))]
    low, high = (np.interp(years_at(days), edges, areas, np.nan, np.nan) for days in (first, after))
    return (high - low) / (years_at(after) - years_at(first))


def carried_on(
    index: float | Columns | None, after: np.datetime64, clock: Clock | None = None
) -> tuple[str, float] | None:
    """A table's last day and the yearly rate from there, if a period that ends before ``after`` needs it.

    With the ``clock``, a table that is dated as the claims are ends with its last row's period.
    """
    if not isinstance(index, dict):
        return None
    starts, ends, logs = _rows(index, clock)
    if len(logs) < 2 or np.all(after <= ends[-1]):
        return None
    return str(ends[-1] - DAY), float(np.expm1(_recent_slope(middle(starts, ends), logs)))
