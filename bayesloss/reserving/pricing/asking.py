"""From a study, or one distribution, and the terms of a year to a priced programme."""

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note
from bayesloss.reserving.asked import Asked
from bayesloss.reserving.checks import number, one_of
from bayesloss.reserving.draws import BLOCKS, Draws
from bayesloss.reserving.figures import levels_of
from bayesloss.reserving.frequency import given
from bayesloss.reserving.history import History
from bayesloss.reserving.pricing.burning import Record
from bayesloss.reserving.pricing.priced import Priced
from bayesloss.reserving.pricing.programme import Programme
from bayesloss.reserving.reserve import Period, count_note
from bayesloss.severity.average import Average
from bayesloss.severity.distribution import Distribution

_OTHER_RATE = 1.1


def _record(period: Period, asked: Asked) -> tuple[Record, list[Note]]:
    """With what a reader should know of it."""
    frequency, claims = period.frequency, period.basis.claims
    if frequency.fit is not None:
        return Record(period, frequency.fit, History(claims, period.above, asked.observed).place), []
    try:
        history = History(claims, period.above, None)
    except InputError:
        return Record(period, None, None), [note("burning_undated")]
    years = history.years
    volume = years.drop(columns="claims").prod(axis=1) / asked.exposure
    years = years.assign(volume=volume * (1 - history.undated / history.counts.sum()))
    own = (history.counts.sum() + claims.zeros * (period.above == claims.deductible.min())) / volume.sum()
    differs = not 1 / _OTHER_RATE < own / frequency.count.mean < _OTHER_RATE
    notes = [note("burning_rate", own=own, priced=frequency.count.mean)] if differs else []
    return Record(period, years, history.place), notes


def from_study(
    period: Period, programme: Programme, asked: Asked, scope: str, levels: ArrayLike | None
) -> Priced:
    basis, (record, notes) = period.basis, _record(period, asked)
    draws, terms = period.draws(one_of(scope, "scope", basis.pools)), tuple(period.terms())
    assumed = (*notes, *period.assumed(), *basis.notes)
    chosen = levels_of(levels), basis.interval, basis.seed
    return Priced(
        programme, draws, period.frequency, period.treaty.policy_limit, *chosen, record, terms, assumed
    )


def _draws(severity: object) -> Draws:
    if isinstance(severity, Distribution) and not severity.shape:
        return Draws.known(severity)
    average = Average([severity], [1.0]) if isinstance(severity, Distribution) else severity
    if isinstance(average, Average) and all(
        len(p.shape) == 1 and p.shape[0] >= BLOCKS for p in average.parts
    ):
        return Draws.of_average(average)
    raise InputError(
        f"Expected one distribution, or a vector or an average of at least {BLOCKS} draws; got "
        f"{severity!r:.60}."
    )


def from_distribution(
    severity: object,
    programme: Programme,
    asked: Asked,
    above: float,
    inflation: float,
    cap: float,
    levels: ArrayLike | None,
) -> Priced:
    if asked.claims is None and asked.frequency is None:
        raise InputError(
            "A distribution has no dates to fit a frequency to. Give the frequency or the claims."
        )
    above, inflation = (
        number(above, "amount that claims are above", zero=True),
        number(inflation, "inflation factor"),
    )
    frequency, cap = given(asked), number(cap, "policy limit", infinite=True)
    with np.errstate(all="ignore"):
        draws = _draws(severity).adjusted(above, inflation)
    return Priced(programme, draws, frequency, cap, levels_of(levels), terms=(count_note(frequency),))
