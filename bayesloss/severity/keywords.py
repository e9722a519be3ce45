"""The arguments that say how the claims were observed, read and checked before anything is fitted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims, listing_of
from bayesloss.experience.columns.cells import as_text
from bayesloss.experience.columns.dates import period
from bayesloss.experience.columns.listing import Listing
from bayesloss.experience.periods.clock import one_period
from bayesloss.experience.periods.period import DAY
from bayesloss.experience.seen import Experience
from bayesloss.reading.exposures import read_exposures
from bayesloss.reading.index import read_index
from bayesloss.reading.pattern import read_development
from bayesloss.severity.regression.design.matrix import variables_of
from bayesloss.severity.regression.design.profile import read_at


def _date(given: object) -> str:
    one_period(given, "A price level or a valuation")
    return as_text(given)


def _month(given: object) -> int:
    """From 1, by its number or its name."""
    text = as_text(given).strip()
    try:
        start, _ = period(f"2000-{text:0>2}-01" if text.isdecimal() else f"1 {text} 2000")
    except InputError:
        raise InputError(f"A year starts in a month, such as 7 or July; got {given!r}.") from None
    return start.item().month


def _observed(given: Sequence[object]) -> list[str]:
    expected = "The observed period must be its first and last day, such as 2015-01-01 and 2024-06-30"
    try:
        (start, _), (_, end) = map(period, given.split(",") if isinstance(given, str) else given)
    except InputError as error:
        raise InputError(f"{expected}. {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"{expected}; got {given!r}.") from None
    if end <= start:
        raise InputError(f"{expected}; got {start} and {end - DAY}, which is earlier.")
    return [str(start), str(end - DAY)]


_TABLES = {"at": read_at, "index": read_index, "development": read_development, "exposures": read_exposures}
_VALUES: dict[str, Callable[..., Any]] = {
    "as_at": _date,
    "valued": _date,
    "year_starts": _month,
    "observed": _observed,
    "above": partial(number, name="amount that claims are above", zero=True),
}


def read_arguments(given: Mapping[str, object], claims: object = None) -> dict[str, Any]:
    """Those that are not None. Tables are read with any decimal mark and order of dates of the claims."""
    listing = listing_of(claims) if isinstance(claims, Claims) else Listing()
    readers = _VALUES | {
        name: partial(read, decimal=listing.decimal, dayfirst=listing.dayfirst)
        for name, read in _TABLES.items()
    }
    return {name: readers[name](x) if name in readers else x for name, x in given.items() if x is not None}


def read_effects(claims: object, /, **given: object) -> Effects:
    effects = Effects(**read_arguments(given, claims))
    variables_of(effects.formula, effects.pool)
    return effects


def dated_alike(claims: Claims, effects: Effects) -> Effects:
    """With the whole book's year ahead and valuation spelled out, so that its parts share them."""
    if not effects.in_use:
        return effects
    seen = Experience(claims, effects)
    if effects.exposures and claims.segment is not None:
        raise InputError(
            "Exposures are those of one book, not of its segments. Give each its own in reserve."
        )
    if effects.development:
        effects = replace(effects, valued=str(seen.valuation - DAY))
    if (calendar := seen.calendar) and calendar.anchor:
        effects = replace(effects, year_starts=calendar.anchor + 1)
    if effects.moves_in_time and seen.target_level:
        effects = replace(effects, ahead=seen.years.ahead)
    return effects
