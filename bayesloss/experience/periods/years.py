"""Which years the record covers, and which one lies ahead."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.columns.dates import period
from bayesloss.experience.notes import note
from bayesloss.experience.periods.calendar import YEAR_STARTS, Calendar
from bayesloss.experience.periods.period import DAY, Period

EXPOSURES = "The table of exposures"
_IMPOSSIBLE = 12.0  # Years that should have had this many claims, and have none, were not recorded.
_NEIGHBOURS = 3  # The years whose rate says how many they should have had.


class Years(NamedTuple):
    """The ``first`` year of the record, and the one ``ahead`` of its last."""

    first: int
    ahead: int
    notes: tuple[Note, ...] = ()


def exposures_of(effects: Effects) -> pd.Series | None:
    if (table := effects.exposures) is None:
        return None
    return pd.Series(table["exposure"], np.array(table["year"], int), float)


def _is_plausible(empty: pd.Series, counts: pd.Series, exposures: pd.Series) -> bool:
    """Whether years of these exposures could have had no claim, beside years with these counts."""
    return bool(empty.sum() * counts.sum() <= _IMPOSSIBLE * exposures.reindex(counts.index).sum())


def _check_past(later: pd.Series, anchor: int, effects: Effects, valued: str | None) -> None:
    """These years follow the last claim's, and would count as years without claims."""
    year = int(later.index[-1])
    if not valued and Period.year(year, anchor).end > np.datetime64("today"):
        raise InputError(
            f"{EXPOSURES} has several years ahead: {year} has no claims, and is not over. Its last row must "
            "be the one year that is valued. Or give the observed period."
        )
    if effects.development and not valued:
        raise InputError(
            f"{EXPOSURES} has the past year {year}, after the last claim's, so the claims' ages are not "
            "known. Give the day on which they were valued with --valued (valued= in Python)."
        )


def years_of(claims: Claims, calendar: Calendar, effects: Effects, valued: str | None) -> Years:
    """Every past year of the exposures counts, with or without claims. Their last row is the year ahead."""
    if effects.observed:
        ends = np.array([period(effects.observed[0])[0], period(effects.observed[1])[1] - DAY])
        first, last = calendar.years(ends).tolist()
        return Years(first, last + 1)
    dated = ~np.isnat(calendar.dates)
    counts = pd.Series(claims.count[dated]).groupby(calendar.years(calendar.dates[dated])).sum()
    first, ahead, notes = int(counts.index[0]), int(counts.index[-1]) + 1, []
    if (exposures := exposures_of(effects)) is None:
        return Years(first, max(ahead, effects.ahead or ahead))
    earlier, later = exposures[exposures.index < first], exposures[exposures.index >= ahead].iloc[:-1]
    if valued:
        later = later[later.index <= calendar.years(np.array([period(valued)[1] - DAY]))[0]]
    may_be_late = "reported" in (effects.development or {})
    if earlier.any() and _is_plausible(earlier, counts.loc[: first + _NEIGHBOURS - 1], exposures):
        first = int(earlier[earlier > 0].index[0])
    elif earlier.any():
        notes.append(note("unrecorded_years", first=int(earlier.index[0]), last=int(earlier.index[-1])))
    if len(later) and (may_be_late or _is_plausible(later, counts.loc[ahead - _NEIGHBOURS :], exposures)):
        _check_past(later, calendar.anchor, effects, valued)
        ahead = int(later.index[-1]) + 1
    elif len(later):
        notes.append(note("unrecorded_years", first=int(later.index[0]), last=int(later.index[-1])))
    return Years(first, ahead, tuple(notes))


def earned(exposures: pd.Series, years: pd.DataFrame) -> pd.Series:
    """Of each of the years, which have their ``claims``, and the shares ``observed`` and ``reported``."""
    own = exposures.reindex(years.index)
    if len(lacking := years.index[(years["claims"] > 0) & ~(own > 0)]):
        raise InputError(
            f"{EXPOSURES}: the year {lacking[0]} has claims and no exposure. If its years do not start in "
            f"January, give {YEAR_STARTS}."
        )
    if len(lacking := years.index[own.isna()]):
        raise InputError(f"{EXPOSURES} lacks the year {lacking[0]}. If it had no exposure, give it 0.")
    size = own * years["reported"]
    whole = years.index[years["observed"] > 0.95]
    for year in years.index[years["observed"] < 0.8] if size[whole].any() else ():
        claims, share = years.loc[year, ["claims", "observed"]]
        expected = size[year] * years["claims"][whole].sum() / size[whole].sum()
        beside = own[whole[np.abs(whole - year).argmin()]]
        is_whole_year_s = own[year] > beside * (1 + share) / 2
        if is_whole_year_s and claims * np.log(share) + expected * (1 - share) > np.log(20):
            raise InputError(
                f"{EXPOSURES}: only {share:.0%} of {year} was observed, and its {own[year]:g} seem to be for "
                f"the whole year. Give what was earned in the observed part, such as {share * own[year]:.4g}."
            )
    return own
