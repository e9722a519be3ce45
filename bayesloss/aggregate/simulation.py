"""Periods, claim by claim."""

from collections.abc import Sequence

import numpy as np

from bayesloss.aggregate.payments import Payment
from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.frequency.counts import Count
from bayesloss.severity.averaging.draws import Draws

_AT_ONCE = 1 << 20
_MOST_CLAIMS = 2e8


def check_periods(periods: int, count: Count) -> int:
    if number(periods, "number of periods") % 1 or periods * max(count.mean, 1) > _MOST_CLAIMS:
        raise InputError(
            f"Expected a whole number of periods with at most {_MOST_CLAIMS:,.0f} claims in all; got "
            f"{periods:g}."
        )
    return int(periods)


def simulated(
    draws: Draws,
    chosen: np.ndarray,
    count: Count,
    payments: Sequence[Payment],
    generator: np.random.Generator,
) -> list[np.ndarray]:
    """For a period under each of the ``chosen`` draws: the number of claims, then each payment's total."""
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
