"""The burning cost: what a layer would have paid on the study's own claims. And whether the models agree."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayesloss.bayes.sampling import generator_for
from bayesloss.common.types import Floats
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.history import counted
from bayesloss.reserving.pricing.programme import Layer
from bayesloss.reserving.reserve import Period

COLUMNS = ["layer", "year", "claims", "loss", "recovery", "volume"]
_YEARS, _MOST_DRAWN = 50_000, 4_000_000
_CHECKED_DRAWS = 50  # From each block.
_CLASSES = 12  # Of deductibles, and of limits.


class Burnt(NamedTuple):
    """The yearly ``cost`` at the layer's share; the ``claims`` that reached it, and those only known to."""

    cost: float
    claims: float
    censored: float
    years: pd.DataFrame


class Record:
    """The claims that are counted, as the treaty would see them.

    A year's volume is its size beside the year ahead: by its exposure, the trend, and how much of it is
    known.
    """

    def __init__(self, period: Period, years: pd.DataFrame | None, place: np.ndarray | None) -> None:
        self.period, self.claims, self.years, self.place = period, period.basis.claims, years, place
        self.counts = counted(self.claims, period.above)
        self.known = np.minimum(self.claims.amount, self.claims.limit) * period.inflation

    def _resampled(self, layer: Layer, losses: Floats) -> float:
        """Without dates, years are drawn from the claims."""
        period, hit = self.period, (losses > 0) & (self.counts > 0)
        zeros = self.claims.zeros * (period.above == self.claims.deductible.min())
        count, share = period.frequency.known, self.counts[hit].sum() / (self.counts.sum() + zeros)
        if not (layer.is_annual and share):
            return count.mean * (self.counts @ losses) / (self.counts.sum() + zeros)
        generator = generator_for(period.basis.seed, "burning cost")
        size = int(np.clip(_MOST_DRAWN / (count.mean * share), 1, _YEARS))
        numbers = generator.binomial(count.rvs(size, generator), share)
        chances = self.counts[hit] / self.counts[hit].sum()
        if count.mean * share > len(chances):
            return float(layer.recovered(generator.multinomial(numbers, chances) @ losses[hit]).mean())
        drawn = generator.choice(losses[hit], numbers.sum(), p=chances)
        return float(layer.recovered(np.bincount(np.repeat(np.arange(size), numbers), drawn, size)).mean())

    def burnt(self, layer: Layer) -> Burnt:
        payment = layer.payment(self.period.treaty.policy_limit)
        losses = payment.on(self.known)
        hits, is_short = self.counts * (losses > 0), self.claims.is_censored & (losses < payment.most)
        censored = float(
            self.counts @ (is_short & (self.claims.limit * self.period.inflation > layer.retention))
        )
        if self.years is None or self.place is None:
            return Burnt(
                layer.share * self._resampled(layer, losses),
                hits.sum(),
                censored,
                pd.DataFrame(columns=COLUMNS),
            )
        number, loss = (
            np.bincount(self.place + 1, x, len(self.years) + 1)[1:] for x in (hits, self.counts * losses)
        )
        columns = [
            layer.name,
            self.years.index,
            number,
            loss,
            layer.share * layer.recovered(loss),
            self.years["volume"],
        ]
        table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).reset_index(drop=True)
        return Burnt(table["recovery"].sum() / table["volume"].sum(), number.sum(), censored, table)

    def _classes(self) -> pd.DataFrame:
        """The claims by deductible and limit."""
        claims, factor = self.claims, self.period.inflation
        rows = (
            pd.DataFrame({"floor": np.maximum(claims.deductible, self.period.above), "cap": claims.limit})
            * factor
        )
        rows = rows.assign(count=self.counts)[self.counts > 0]
        keys = [
            x if x.nunique() <= _CLASSES else (x.rank(pct=True) * _CLASSES).round()
            for x in (rows["floor"], rows["cap"])
        ]
        return rows.groupby(keys).agg(
            {"floor": "median", "cap": lambda x: x.quantile(0.5, "lower"), "count": "sum"}
        )

    def surprise(self, layer: Layer, draws: Draws) -> float:
        """The chance that so many claims would cost the layer less than they did, before its annual terms.

        Under each draw that cost is nothing, or else a gamma with its mean and variance.
        """
        cap = min(self.period.treaty.policy_limit, 3 * max(self.known.max(), layer.retention))
        generator = generator_for(self.period.basis.seed, "burning cost")
        draws = draws.weighted(draws.strata(np.arange(len(draws.weights)), _CHECKED_DRAWS, generator, 1.0))
        mean, variance, log_none = np.zeros((3, len(draws.weights)))
        for floor, limit, count in self._classes().to_numpy():
            payment, seen = (
                layer.payment(min(cap, limit)),
                draws.changed(lambda x, at=floor: x.above(at).nonzero),
            )
            first, second, chance = (seen.each(f) for f in (payment.mean, payment.square, payment.chance))
            mean, variance = mean + count * first, variance + count * (second - first**2)
            log_none += count * np.log1p(-chance.clip(max=1 - 1e-16))
        some, cost = -np.expm1(log_none), self.counts @ layer.payment(cap).on(self.known)
        given = mean / some
        spread = np.maximum((variance + mean**2) / some - given**2, 1e-6 * given**2)
        below = np.nan_to_num(scipy.stats.gamma.cdf(cost, given**2 / spread, scale=spread / given), nan=1.0)
        less = float(draws.means(1 - some + some * below).mean())
        return less if cost else min(less, 0.5)
