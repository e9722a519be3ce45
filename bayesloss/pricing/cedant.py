"""The year's total gross and net of a whole programme. Its layers share their claims, so it is simulated.

A few large claims a year are drawn one by one, and the rest are counted in narrow classes. The largest claim
is stratified, and drawn more often far out. What a claim has above every other amount enters by its mean.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from operator import methodcaller

import numpy as np

from bayesloss.aggregate.payments import Payment
from bayesloss.common.types import Floats
from bayesloss.common.workers import on_few_threads
from bayesloss.pricing.year import Year
from bayesloss.severity.averaging.draws import Estimate, sampling_error, views, with_error
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import quantiles

_YEARS, _STRATA = 160_000, 400
_LARGE = 4.0  # The claims a year that are drawn one by one.
_CLASSES = 28
_LEAST_ERROR = 0.01  # In the chance above a VaR. The spread of eight blocks can be far too small by luck.


class Simulation:
    """Weighted years, in the blocks of the draws: each payment's ``totals``."""

    def __init__(self, year: Year, payments: Sequence[Payment]) -> None:
        self._generator = generator = generator_for(year.seed, "programme")
        rare = min(0.005 / year.count.mean, 0.5)
        key = year.claims * year.draws.each(lambda claim: claim.isf(rare).clip(max=1e200))
        self._year = year = year.among(year.draws.strata(key, _STRATA, generator, power=1.5))
        draws, each = year.draws, _YEARS // year.draws.blocks
        self.block = np.repeat(np.arange(draws.blocks), each)
        order = np.argsort(draws.block, kind="stable")
        ranks = np.tile(np.arange(each), draws.blocks)
        places = self.block + (ranks + generator.random(len(ranks))) / each
        self._chosen = order[np.searchsorted(np.cumsum(draws.weights[order])[:-1], places)]
        self.totals, large = self._small(payments)
        self.weights = self._add_large(payments, large)

    def _small(self, payments: Sequence[Payment]) -> tuple[Floats, np.ndarray]:
        """The totals of the claims in classes, and the number of the others."""
        year, chosen, generator = self._year, self._chosen, self._generator
        numbers = np.full(len(chosen), round(year.count.mean))
        if not year.count.is_fixed:
            contagions = np.maximum(year.contagions[chosen], 1e-12)
            numbers = generator.poisson(year.claims[chosen] * generator.gamma(1 / contagions, contagions))
        self._cut = 0.0
        if (share := _LARGE / year.count.mean) > 0.5:
            return np.zeros((len(payments), len(chosen))), numbers
        knots = year.draws.typical.isf(np.r_[np.geomspace(0.5, share, _CLASSES), 0.9, 0.8, 0.7, 0.6])
        self._cut = float(knots.max())
        ends = [end for payment in payments for band in payment.bands for end in band if end < self._cut]
        caps = year.draws.typical.caps  # Each has a class of its own.
        ends += [end for cap in caps[caps <= self._cut] for end in (cap * (1 - 1e-6), cap)]
        knots, totals = np.unique(np.r_[0.0, knots, ends]), np.zeros((len(payments), len(chosen)))
        left = np.ones(len(year.claims))
        for low, high in pairwise(knots):
            above = year.draws.each(methodcaller("sf", high))
            sums = year.draws.each(methodcaller("partial_moment", 1, low, high))
            within = np.maximum(left - above, 1e-300)
            counts = generator.binomial(numbers, np.nan_to_num(within / left).clip(0, 1)[chosen])
            for total, payment in zip(totals, payments, strict=True):
                if (paid := payment.on((sums / within).clip(low, high))).any():
                    total += counts * paid[chosen]
            numbers, left = numbers - counts, above
        return totals, numbers

    def _add_large(self, payments: Sequence[Payment], numbers: np.ndarray) -> Floats:
        draws, chosen, generator = self._year.draws, self._chosen, self._generator
        blocks = draws.blocks
        each = len(chosen) // blocks
        ranks = generator.permuted(np.tile(np.arange(each), (blocks, 1)), axis=1).ravel()
        roots = (ranks + generator.random(len(ranks))) / each
        # The share of the large claims that lie above the year's largest.
        beyond = -np.expm1(np.log1p(-(roots**2)) / np.maximum(numbers, 1))
        year = np.repeat(np.arange(len(chosen)), numbers)
        is_first = np.diff(year, prepend=-1) > 0
        chances = beyond[year] + (1 - beyond[year]) * generator.random(len(year)) * ~is_first
        amounts, owner = np.empty(len(year)), draws.owner[chosen[year]]
        streams = generator.spawn(len(draws.parts))

        def fill(model: int) -> None:
            mine, first = owner == model, np.searchsorted(draws.owner, model)
            rows = chosen[year[mine]] - first
            amounts[mine] = draws.parts[model].drawn(rows, chances[mine], self._cut, streams[model])

        on_few_threads(fill, [(model,) for model in range(len(draws.parts))])
        amounts = amounts.clip(max=1e250)
        self.totals += [np.bincount(year, payment.on(amounts), len(chosen)) for payment in payments]
        return roots / np.bincount(self.block, roots)[self.block]


class Simulated:
    """One part's total. It answers as a ``Total`` does.

    ``far`` is what each year has of claims above every VaR, and ``near`` the rest. ``mean`` and ``far_mean``
    are exact.
    """

    def __init__(
        self, years: Simulation, near: Floats, far: Floats, mean: Floats, far_mean: Floats, most: float
    ) -> None:
        self.years, self.near, self.far, self.values = years, near, far, near + far
        self.mean, self.far_mean, self.most = mean, far_mean, most

    def _means(self, values: np.ndarray) -> Floats:
        return views(np.bincount(self.years.block, self.years.weights * values))

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.values)
        return self.values[order], self.years.weights[order] / self.years.weights.sum()

    def value_at_risk(self, level: float) -> Estimate:
        value = float(quantiles(*self._sorted, level))
        spread = max(sampling_error(self._means(self.values > value)), _LEAST_ERROR * (1 - level))
        low, high = quantiles(*self._sorted, np.clip([level - spread, level + spread], 0, 1))
        return Estimate(value, float(max(value - low, high - value)))

    def floor(self, level: float) -> float:
        return 0.0

    def tvar(self, level: float) -> Estimate:
        amount = self.value_at_risk(level).value
        if self.mean[0] == np.inf:
            return Estimate(np.inf)
        rest = np.maximum(self.near - amount, -self.far)
        return with_error(amount + (self._means(rest) + self.far_mean) / (1 - level))

    def survival(self) -> tuple[Floats, Floats]:
        values, weights = self._sorted
        chances = np.r_[np.linspace(0.999, 0.1, 90), np.geomspace(0.1, 1e-4, 200)]
        amounts = np.unique(np.r_[0.0, quantiles(values, weights, 1 - chances)])
        below = np.r_[0.0, np.cumsum(weights)][np.searchsorted(values, amounts, "right")]
        return amounts, 1 - below.clip(max=1)
