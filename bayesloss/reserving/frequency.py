"""The number of claims to be totalled: as given, or fitted to the dates."""

from collections.abc import Callable
from dataclasses import replace

from bayesloss.claims import Claims
from bayesloss.common.effects import Effects
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note
from bayesloss.common.types import Floats
from bayesloss.fitting.regression.adjusted import adjustment_of
from bayesloss.reserving.asked import Asked, Frequency
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number
from bayesloss.reserving.counts import Count
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.history import History
from bayesloss.reserving.yearly import YearlyFit


def _refuse_profile(effects: Effects) -> None:
    if effects.at:
        raise InputError(
            "The yearly counts are those of the whole book, and the figures are for the profile of --at. "
            "Give its number of claims or its frequency."
        )


def check_ahead(claims: Claims, effects: Effects, asked: Asked) -> None:
    """Refuse what can be known to fail before any model is fitted."""
    if asked.frequency is not None:
        given(asked)
        return
    _refuse_profile(effects)
    history = History(claims, float(claims.deductible.min()), None)
    if asked.exposures is not None:
        history.take_exposures(asked.exposures, True)


def fitted(
    claims: Claims,
    above: float,
    asked: Asked,
    draws: Callable[[], Draws] | None = None,
    interval: float = 0.9,
) -> Frequency:
    if adjustment := adjustment_of(claims):
        _refuse_profile(adjustment.effects)
    history = History(claims, above, asked.observed)
    if asked.unreported and "reported" not in history.years:
        raise InputError("Unreported claims need a study whose --development has the share reported.")
    if not history.years["claims"].sum():
        raise InputError(f"No dated claim exceeds {above:g}, so the frequency cannot be fitted. Give it.")
    if asked.exposures is not None:
        history.take_exposures(asked.exposures, not asked.unreported)
    fit, total = YearlyFit(history, asked, draws), history.counts.sum()
    if asked.unreported:
        return fit.unreported(interval)
    return fit.next_year(asked.exposure * total / (total - history.undated), interval)


def _check(asked: Asked) -> None:
    exposure = number(asked.exposure, "exposure")
    if asked.claims is not None and (asked.frequency is not None or exposure != 1):
        raise InputError("A known number of claims takes no frequency or exposure; give one or the other.")
    if asked.dispersion is not None and asked.frequency is None:
        raise InputError("A dispersion describes a given frequency; give the frequency too.")
    if asked.unreported and exposure != 1:
        raise InputError("Unreported claims have already happened, so no exposure multiplies them.")


def _with_zeros(paid: Frequency, claims: Claims) -> Frequency:
    """The claims that were paid fix the totals, so each draw's share of zeros only adds to their number."""
    if paid.cohorts:
        raise InputError(
            "Unreported claims take no study with --zeros keep. Leave the zeros out: they add nothing."
        )
    factor, own = 1 + claims.zeros / claims.n, paid.scaling

    def scaling(draws: Draws) -> Floats:
        return (own(draws) if own else 1.0) / (factor * draws.each(lambda claim: claim.paid))

    count, known = (count.times(factor) for count in (paid.count, paid.known))
    rates, notes = (
        None if paid.rates is None else paid.rates * [factor, 1],
        (*paid.notes, note("counted_zeros")),
    )
    return replace(paid, count=count, known=known, rates=rates, notes=notes, scaling=scaling)


def resolve(basis: Basis, above: float, asked: Asked) -> Frequency:
    if asked.claims is not None or asked.frequency is not None:
        return given(asked)
    _check(asked)
    found = fitted(basis.claims, above, asked, lambda: basis.draws("all"), basis.interval)
    return (
        _with_zeros(found, basis.claims) if basis.claims.zeros and above == basis.threshold(None) else found
    )


def given(asked: Asked) -> Frequency:
    _check(asked)
    claims, frequency, dispersion, exposure = asked[:4]
    if asked.observed is not None:
        raise InputError("The observed period serves to fit the frequency; leave it out when that is given.")
    if asked.exposures is not None or asked.frequency_trend or asked.unreported:
        raise InputError(
            "Exposures, a frequency trend and unreported claims belong to a fitted frequency; leave out the "
            "number of claims and the frequency."
        )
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
