"""Notes on what was seen and what is valued."""

from collections.abc import Iterator

import numpy as np

from bayesloss.common.notes import Note
from bayesloss.experience.index import carried_on
from bayesloss.experience.notes import note
from bayesloss.experience.periods.period import DAY, Period
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target

OF_TARGET = (
    *("price_level", "index_carried_on", "developed", "not_developed"),
    *("listed_claims", "claims_above", "before_limits"),
)
"""The codes of the notes here that a study gives."""


def _when(level: Period) -> str:
    if level.is_calendar_year:
        return f"mid-{level}"
    return str(level) if level.end - level.start == DAY else f"the middle of {level}"


def about_prices(seen: Experience, target: Target) -> Iterator[Note]:
    effects = seen.effects
    if level := target.level:
        yield note("price_level", when=_when(level), cut=bool(seen.claims.deductible.any()))
        latest = max(level.end, seen.clock.periods(seen.clock.days[-1:])[1][0])
        if carried := carried_on(effects.index, latest, seen.clock):
            yield note("index_carried_on", last=carried[0], rate=carried[1])
    if effects.development:
        start = np.datetime64("2000-01") + np.timedelta64(seen.clock.calendar.anchor, "M")
        values = {"valued": str(seen.valuation - DAY), "month": f"{start.item():%B}"}
        yield note("developed" if "factor" in effects.development else "not_developed", **values)


def about_claims(target: Target) -> Iterator[Note]:
    """Which are counted."""
    floors = target.floors
    if np.ptp(floors):
        yield note("listed_claims", low=floors.min(), high=floors.max())
    elif floors[0]:
        yield note("claims_above", above=floors[0], is_listed=target.above is None)


def about_one_claim(seen: Experience, target: Target) -> Iterator[Note]:
    claims = seen.claims
    if censored := claims.count[claims.is_censored].sum():
        yield note("before_limits", count=censored)
    yield from about_claims(target)


def about_amounts(target: Target) -> Iterator[Note]:
    """What a total adds up."""
    limits = target.cover.limits
    if len(limits) > 1:
        yield note("capped_by_mix", low=limits[0], high=limits[-1])
    if target.cover.is_net or target.floors.any():
        yield note("net_amounts" if target.cover.is_net else "whole_amounts")
