"""How claims were listed: what their source said beyond the rows themselves."""

from typing import NamedTuple

import numpy as np

from bayesloss.common.errors import InputError


class Listing(NamedTuple):
    """The defaults are those of ground-up amounts with dates that are days."""

    is_net: bool = False  # whether the amounts were net of the deductible
    months: int = 0  # the length of the period that every date named, or 0
    is_fiscal: bool = False  # whether dates were spelled like 2024/25 or FY2024
    valued: str | None = None  # the last day of the latest valuation in a column of them, as YYYY-MM-DD
    decimal: str | None = None  # this and the next as they were given, for side tables to follow
    dayfirst: bool | None = None
    has_currencies: bool = False  # whether its segments are in different ones


def check_one_currency(listing: Listing, segments: np.ndarray | None) -> None:
    if listing.has_currencies and segments is not None and (segments != segments[0]).any():
        raise InputError(
            "The segments are in different currencies, and cannot be pooled. Fit each alone, as "
            "analyze_segments does. If the amounts are converted already, read them with currency='none'."
        )
