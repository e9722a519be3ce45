"""Known inflation: a yearly rate, or a table of an index."""

from numbers import Real

import numpy as np

from bayesloss.claims.readers.side import SideTable
from bayesloss.common.effects import Columns
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.calendar import YEAR_STARTS
from bayesloss.experience.clock import Clock
from bayesloss.experience.grain import first_day, month_of
from bayesloss.experience.period import DAY, middle, years_at

_RATES = (-0.5, 1.0)
_RECENT, _FURTHEST = 3, 10  # In years: those whose rate carries a table on, and for how long.
_LEVELS = "Give price levels, such as 100, 102.1 and 104.6, and not each period's rate of change."


def _as_rate(given: object) -> float | None:
    if isinstance(given, Real) and not isinstance(given, bool):
        return float(given)
    if not isinstance(given, str):
        return None
    try:
        return float(given.removesuffix("%").replace(",", ".")) / 100 ** given.endswith("%")
    except ValueError:
        return None


def _seem_rates(values: Floats) -> bool:
    """Whether values, in the order of time, are fractions or percentages of change and not levels."""
    if values.max() < 0.3:
        return True
    if len(values) < 2 or values.max() >= 50:
        return False
    fall, jump = 1 - (values / np.maximum.accumulate(values)).min(), (values[1:] / values[:-1]).max() - 1
    if values.min() <= 1.1 and values.max() >= 0.9:  # An index that is based at 1 may soar, or slump.
        return bool(fall > 0.5 or (fall > 0.1 and jump > 0.4))
    return bool(fall > 0.1 or jump > 0.5 or np.ptp(values) == 0)


def read_index(given: object, decimal: str | None = None, dayfirst: bool | None = None) -> float | Columns:
    """Each row of a table has its first day, the day after its last, and the index."""
    if (rate := _as_rate(given)) is not None:
        if not _RATES[0] < rate < _RATES[1]:
            raise InputError(f"An index is a table, or a yearly rate such as 0.04 for 4%; got {rate:g}.")
        return rate
    table = SideTable(given, "index", ("date", "index"), decimal, dayfirst)
    starts, ends, is_fiscal = table.periods("date", "year", "period", "quarter", "month")
    title = table.has("level") or table.title("index")
    table.refuse(np.array(["%" in str(cell) for cell in table.cells(title)]), "there is a rate", _LEVELS)
    values = table.numbers(title, is_small=True)
    table.refuse(~np.isfinite(values) | (values <= 0), "the index must be above zero, but is not", _LEVELS)
    table.refuse_repeats(starts, "date")
    order = np.argsort(starts)
    if np.any(starts[order][1:] < ends[order][:-1]):
        raise InputError(f"{table.name}: its periods overlap.")
    if not table.has("level") and _seem_rates(values[order]):
        raise InputError(
            f"{table.name}: its values, from {values.min():g} to {values.max():g}, seem to be rates. "
            f"{_LEVELS} If they are levels, name their column level."
        )
    columns = {"start": starts.astype(str), "end": ends.astype(str), "index": values}
    columns |= {"is_fiscal": np.ones(len(values), int)} if is_fiscal else {}
    return {name: column[order].tolist() for name, column in columns.items()}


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
    return (
        float((logs[-1] - np.interp(since, times, logs)) / (times[-1] - since)) if len(times) > 1 else np.nan
    )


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
    index: float | Columns, after: np.datetime64 | np.ndarray, clock: Clock | None = None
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
