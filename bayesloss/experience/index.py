"""Known inflation: a yearly rate, or a table of an index."""

from numbers import Real

import numpy as np

from bayesloss.claims.convert import labels
from bayesloss.claims.readers.side import SideTable
from bayesloss.common.effects import Columns
from bayesloss.common.errors import InputError
from bayesloss.experience.clock import DAY, Clock, middle, one_period, years_at

_RATES = (-0.5, 1.0)


def _as_rate(given: object) -> float | None:
    if isinstance(given, Real) and not isinstance(given, bool):
        return float(given)
    try:
        return float(given.removesuffix("%")) / 100 ** given.endswith("%") if isinstance(given, str) else None
    except ValueError:
        return None


def read_index(given: object) -> float | Columns:
    """Each row of a table has its first day, the day after its last, and the index."""
    if (rate := _as_rate(given)) is not None:
        if not _RATES[0] < rate < _RATES[1]:
            raise InputError(f"An index is a table, or a yearly rate such as 0.04 for 4%; got {rate:g}.")
        return rate
    table = SideTable(given, "index", ("date", "index"))
    dates, values = labels(table.column("date", "year", "period")), table.positive("index")
    starts, ends = np.hstack([one_period(text, f"{table.name}: each date") for text in dates])
    table.refuse_repeats(starts, "date")
    order = np.argsort(starts)
    if np.any(starts[order][1:] < ends[order][:-1]):
        raise InputError(f"{table.name}: its periods overlap.")
    columns = {"start": starts.astype(str), "end": ends.astype(str), "index": values}
    return {name: column[order].tolist() for name, column in columns.items()}


def _log_index(index: float | Columns, clock: Clock, first: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For some periods. NaN where the table does not cover one."""
    times = middle(first, after)
    if not isinstance(index, dict):
        return times * np.log1p(index)
    starts, ends = (np.array(index[name], "M8[D]") for name in ("start", "end"))
    logs = np.log(np.array(index["index"], float))
    if np.all(ends - starts == DAY):
        own = middle(*clock.periods(starts))  # An index that is dated as the claims are is read as they are.
        is_alike = np.isin(clock.days, starts).all() and np.diff(own).all()
        return np.interp(times, own if is_alike else middle(starts, ends), logs, np.nan, np.nan)
    lengths = np.minimum(years_at(after)[:, None], years_at(ends))
    lengths = (lengths - np.maximum(years_at(first)[:, None], years_at(starts))).clip(0)
    covered, wanted = lengths.sum(axis=1), years_at(after) - years_at(first)
    return np.where(covered > wanted - 1e-9, lengths @ logs / wanted, np.nan)


def index_factors(clock: Clock, index: float | Columns, as_at: str | None) -> np.ndarray:
    """What brings each row to the price level. A period has the mean of the logs of the index in it."""
    first, after = clock.as_at(as_at)
    logs = _log_index(index, clock, *clock.periods(clock.days))
    target = _log_index(index, clock, first, after)
    if isinstance(index, dict):
        last = np.datetime64(str(index["end"][-1])) - DAY
        covers = f"runs from {index['start'][0]} to {last}, and does not cover"
        clock.refuse(np.isnan(logs)[clock.index], f"{covers} some claims")
        if np.isnan(target[0]):
            raise InputError(f"The index {covers} the price level of {as_at}. Add a row for it.")
    return np.exp(target - logs)[clock.index]
