"""A number of claims that the user gives: known, or expected."""

from dataclasses import replace

import numpy as np

from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.experience.periods.span import Uncountable
from bayesloss.experience.seen import Experience
from bayesloss.frequency.counts import Count
from bayesloss.frequency.fitted import from_record
from bayesloss.frequency.forecast import CountModel, CountOptions, Evidence, Frequency
from bayesloss.frequency.notes import note


def without_record(options: CountOptions) -> Frequency:
    options.check()
    claims, frequency, dispersion, exposure = options[:4]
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


class GivenCount(CountModel):
    """A given frequency moves the fitted one's mean and nothing else, unless a dispersion is given too."""

    def applies(self, options: CountOptions) -> bool:
        return options.claims is not None or options.frequency is not None

    def forecast(self, evidence: Evidence, options: CountOptions) -> Frequency:
        plain = without_record(options)
        keeps_swing = options.frequency is not None and options.dispersion is None
        describes_record = options.exposures is not None or options.observed is not None
        try:
            own = from_record(evidence, options)
        except InputError as error:
            is_faulty = not isinstance(error, Uncountable)
            if describes_record or options.frequency_trend or (keeps_swing and is_faulty):
                raise
            return replace(plain, notes=(note("poisson"),) if keeps_swing else ())
        factor = plain.count.mean / own.count.mean
        volumes = np.asarray(own.volumes) / factor
        if not keeps_swing:
            return replace(plain, volumes=volumes)
        notes = (note("given_swing", fitted=own.count.mean), *(x for x in own.notes if x.code == "few_years"))
        return replace(own.times(factor), years=None, fit=None, notes=notes, volumes=volumes)

    def check(self, seen: Experience, options: CountOptions) -> None:
        without_record(options)
