"""An index of prices: a yearly rate, or a table."""

from numbers import Real

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Columns
from bayesloss.reading.side import SideTable

_RATES = (-0.5, 1.0)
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
