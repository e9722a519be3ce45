"""How claims were listed: what their source said beyond the rows themselves."""

from typing import NamedTuple


class Listing(NamedTuple):
    """The defaults are those of ground-up amounts with dates that are days."""

    is_net: bool = False  # whether the amounts were net of the deductible
    months: int = 0  # the length of the period that every date named, or 0
    is_fiscal: bool = False  # whether dates were spelled like 2024/25 or FY2024
    valued: str | None = None  # the last day of the latest valuation in a column of them, as YYYY-MM-DD
    decimal: str | None = None  # this and the next as they were given, for side tables to follow
    dayfirst: bool | None = None
