"""The number of claims to be totalled: fitted to the dates, or given."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.periods.span import Uncountable
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.frequency.counts import Count
from bayesloss.frequency.forecast import Asked, Frequency
from bayesloss.frequency.notes import note
from bayesloss.frequency.yearly import YearlyFit
from bayesloss.severity.averaging.severities import Basis
from bayesloss.severity.thinning import Thinning


def _refuse_profile(effects: Effects) -> None:
    if effects.at:
        raise InputError(
            "The yearly counts are those of the whole book, and the figures are for the profile of --at. "
            "Give its number of claims or its frequency."
        )


def _check(asked: Asked) -> None:
    exposure, is_given = number(asked.exposure, "exposure"), (asked.claims, asked.frequency) != (None, None)
    if asked.claims is not None and (asked.frequency is not None or exposure != 1):
        raise InputError("A known number of claims takes no frequency or exposure; give one or the other.")
    if asked.dispersion is not None and asked.frequency is None:
        raise InputError("A dispersion describes a given frequency; give the frequency too.")
    if asked.unreported and (exposure != 1 or is_given):
        raise InputError(
            "Unreported claims have already happened, so they take no exposure, frequency or known number."
        )


def check_ahead(claims: Claims, effects: Effects, asked: Asked) -> None:
    """Refuse what can be known to fail before any model is fitted."""
    if asked.frequency is not None:
        given(asked)
        return
    _refuse_profile(effects)
    Experience(claims, effects).check_years(with_ahead=True)


def given(asked: Asked) -> Frequency:
    """As if there were no record."""
    _check(asked)
    claims, frequency, dispersion, exposure = asked[:4]
    if claims is not None:
        if number(claims, "number of claims") % 1:
            raise InputError(f"The number of claims must be whole; got {claims:g}. A mean is a frequency.")
        count = Count.exactly(float(claims))
    else:
        mean = number(frequency, "frequency")
        ratio = number(1 if dispersion is None else dispersion, "dispersion")
        if ratio < 1:
            raise InputError(f"The dispersion, variance over mean, must be 1 or more; got {ratio:g}.")
        count = Count((mean * exposure,), ((ratio - 1) / mean,))
    return Frequency(count, count)


def fitted(
    seen: Experience,
    target: Target,
    asked: Asked,
    models: Callable[[], tuple[list[Thinning], Floats]],
    interval: float = 0.9,
) -> Frequency:
    """Of the claims that are paid. ``models`` gives the overall average's, and the weights of their draws."""
    if asked.unreported and "reported" not in (seen.effects.development or {}):
        raise InputError("Unreported claims need a study whose --development has the share reported.")
    fit = YearlyFit(seen, target, asked.frequency_trend, models)
    return fit.unreported(interval) if asked.unreported else fit.next_year(asked.exposure, interval)


def _from_record(basis: Basis, seen: Experience, target: Target, asked: Asked) -> Frequency:
    def models() -> tuple[list[Thinning], Floats]:
        return basis.thinnings(seen, target), basis.draws("all").weights

    found = fitted(seen, target, asked, models, basis.interval)
    if not (seen.claims.zeros and target.counts_zeros) or asked.unreported:
        return found
    paid = seen.paid_share * (1 + seen.claims.zeros / seen.claims.n)  # Under one, if some may yet be zeros.
    found = found.times(paid / (share := basis.subject.paid.share))
    return replace(found, notes=(*found.notes, note("counted_zeros")), paid=share)


def resolve(basis: Basis, seen: Experience, target: Target, asked: Asked) -> Frequency:
    """A given frequency moves the fitted one's mean and nothing else, unless a dispersion is given too."""
    _check(asked)
    if asked.claims is None and asked.frequency is None:
        _refuse_profile(seen.effects)
        return _from_record(basis, seen, target, asked)
    plain, keeps_swing = given(asked), asked.frequency is not None and asked.dispersion is None
    needs_record = asked.exposures is not None or asked.observed is not None or asked.frequency_trend
    try:
        own = _from_record(basis, seen, target, asked)
    except InputError as error:
        if needs_record or (keeps_swing and not isinstance(error, Uncountable)):
            raise
        return replace(plain, notes=(note("poisson"),) if keeps_swing else ())
    factor = plain.count.mean / own.count.mean
    volumes = np.asarray(own.volumes) / factor
    if not keeps_swing:
        return replace(plain, volumes=volumes)
    notes = (note("given_swing", fitted=own.count.mean), *(x for x in own.notes if x.code == "few_years"))
    return replace(own.times(factor), years=None, fit=None, notes=notes, volumes=volumes)
