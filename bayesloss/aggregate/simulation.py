"""Periods, claim by claim."""

import numpy as np

from bayesloss.aggregate.payments import Payment
from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.frequency.counts import Count
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.sampling.sampler import generator_for

_AT_ONCE = 1 << 20
_MOST_CLAIMS = 2e8


def simulated(draws: Draws, count: Count, payments: list[Payment], periods: int, seed: int) -> list[Floats]:
    """For periods that each have one of the draws: the number of claims, then each payment's total."""
    if number(periods, "number of periods") % 1 or periods * max(count.mean, 1) > _MOST_CLAIMS:
        raise InputError(
            f"Expected a whole number of periods with at most {_MOST_CLAIMS:,.0f} claims in all; got "
            f"{periods:g}."
        )
    generator = generator_for(seed, "periods")
    chosen = draws.at_random(int(periods), generator)
    counts = count.rvs(len(chosen), generator, draws.scales[chosen])
    totals = [np.zeros(len(chosen)) for _ in payments]
    for model, part in enumerate(draws.parts):
        mine = np.flatnonzero(draws.owner[chosen] == model)
        ends, first = np.cumsum(counts[mine]), np.searchsorted(draws.owner, model)
        for start in range(0, counts[mine].sum(), _AT_ONCE):
            period = mine[np.searchsorted(ends, np.arange(start, min(start + _AT_ONCE, ends[-1])), "right")]
            amounts = part.drawn(chosen[period] - first, 1 - generator.random(len(period)), 0.0, generator)
            for payment, total in zip(payments, totals, strict=True):
                total += np.bincount(period, payment.on(amounts), len(total))
    return [counts, *totals]
