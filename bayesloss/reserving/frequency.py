"""The number of claims to be totalled: as given, or fitted to the dates."""

from collections.abc import Callable

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.fitting.regression.adjusted import adjustment_of
from bayesloss.reserving.asked import Asked, Frequency
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number
from bayesloss.reserving.counts import Count
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.history import History
from bayesloss.reserving.yearly import YearlyFit


def fitted(
    claims: Claims,
    above: float,
    asked: Asked,
    draws: Callable[[], Draws] | None = None,
    interval: float = 0.9,
) -> Frequency:
    if (adjustment := adjustment_of(claims)) and adjustment.effects.at:
        raise InputError(
            "The yearly counts are those of the whole book, and the figures are for the profile of --at. "
            "Give its number of claims or its frequency."
        )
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


def resolve(basis: Basis, above: float, asked: Asked) -> Frequency:
    claims, frequency, dispersion = asked[:3]
    exposure = number(asked.exposure, "exposure")
    if claims is not None and (frequency is not None or exposure != 1):
        raise InputError("A known number of claims takes no frequency or exposure; give one or the other.")
    if dispersion is not None and frequency is None:
        raise InputError("A dispersion describes a given frequency; give the frequency too.")
    if asked.unreported and exposure != 1:
        raise InputError("Unreported claims have already happened, so no exposure multiplies them.")
    if claims is None and frequency is None:
        return fitted(basis.claims, above, asked, lambda: basis.draws("all"), basis.interval)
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
