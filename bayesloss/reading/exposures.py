"""A table of each year's exposure."""

import numpy as np

from bayesloss.experience.assumptions import Columns
from bayesloss.experience.periods.grain import first_day, month_of
from bayesloss.reading.side import SideTable

_YEARS = ("year", "date", "period", "accidentyear", "ay", "fiscalyear", "fy", "origin")


def read_exposures(given: object, decimal: str | None = None, dayfirst: bool | None = None) -> Columns:
    """Each ``year``, named by the one in which it starts, with its ``exposure`` and its first ``month``.

    The month is 0 for a fiscal year whose spelling does not tell it, such as 2024/25.
    """
    table = SideTable(given, "table of exposures", ("year", "exposure"), decimal, dayfirst)
    starts, ends, is_fiscal = table.periods(*_YEARS)
    exposures = table.positive("exposure", "exposures", zero=True)
    years, months = 1970 + month_of(starts) // 12, 1 + month_of(starts) % 12
    table.refuse_repeats(years, "year", "Give one row for each year.")
    is_last_day = (ends - starts == np.timedelta64(1, "D")) & (ends == first_day(month_of(ends)))
    table.refuse(
        is_last_day & (months != 12),
        "the date may be the start of a year, its middle or its end",
        "Give each year's first day, such as 2024-07-01.",
    )
    months[is_last_day] = 1  # 31 December names the calendar year.
    order = np.argsort(years)
    table.refuse(months != months[order[0]], "the year starts in another month than the first does")
    columns = {"year": years, "exposure": exposures, "month": np.zeros_like(months) if is_fiscal else months}
    return {name: column[order].tolist() for name, column in columns.items()}
