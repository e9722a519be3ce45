"""The burning cost: what a layer would have paid on the study's own claims. And whether the models agree."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayesloss.aggregate.layer import Layer
from bayesloss.aggregate.losses import Losses
from bayesloss.aggregate.payments import Payment
from bayesloss.common.types import Floats
from bayesloss.pricing.as_if import AsIf
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.sampling.sampler import generator_for

COLUMNS = ["layer", "year", "claims", "loss", "recovery", "volume"]
_YEARS, _MOST_DRAWN = 50_000, 4_000_000
_CHECKED_DRAWS = 50  # From each block.
_LEAST_SHOWN = 0.25  # A record that shows less of a layer's loss gives it no burning cost.
_SAME = 1e-9


class Burnt(NamedTuple):
    """The yearly ``cost`` at the layer's share, on so many ``claims`` in years of this ``volume`` in all.

    ``remark`` is the code of a note: why it is blank, or that the model has completed the record.
    """

    cost: float = np.nan
    claims: float = np.nan
    volume: float = 0.0
    years: pd.DataFrame = pd.DataFrame(columns=COLUMNS)
    remark: str = ""


def _sums(losses: Floats, counts: Floats, numbers: np.ndarray, generator: np.random.Generator) -> Floats:
    """Of so many claims each, drawn from these."""
    chances = counts / counts.sum()
    if numbers.mean() > len(losses):
        return generator.multinomial(numbers, chances) @ losses
    drawn = generator.choice(losses, numbers.sum(), p=chances)
    return np.bincount(np.repeat(np.arange(len(numbers)), numbers), drawn, len(numbers))


def _recovery(layer: Layer, years: Floats, mean: float) -> float:
    """Of simulated years' losses, which are first brought to their exact mean."""
    return float(layer.cede(years * mean / years.mean() if years.any() else years).mean())


class Record:
    """A year's volume is its size beside the period that is valued.

    Annual terms act on a year of the period's size. A larger year keeps each claim by chance, and a smaller
    one is filled up with claims drawn from the whole record.
    """

    def __init__(self, losses: Losses, scope: str) -> None:
        self.losses, self.seen, self.frequency = losses, losses.seen, losses.frequency
        (self.thinning,) = losses.severities.thinnings(losses.seen, losses.target, scope, "plug_in")
        self.is_dated, self.counts = self.frequency.volumes is not None, self.seen.claims.count
        self.cohorts = self.seen.cohorts if self.is_dated else [self.seen.as_one_cohort]
        self.place = self.seen.span.places() if self.is_dated else np.zeros(len(self.counts), int)

    @cached_property
    def as_if(self) -> AsIf:
        return AsIf(self.thinning)

    @cached_property
    def _volumes(self) -> Floats:
        if self.frequency.volumes is not None:
            return self.frequency.volumes
        target, claims = self.losses.target, self.seen.claims
        listed = claims.n if target.above is None else self.counts @ self.as_if.is_listed
        paid = self.losses.severities.subject.paid.share if target.counts_zeros else 1.0
        return listed / (self.frequency.count.mean * paid * self.thinning.recorded(self.cohorts))

    def _by_year(self, values: np.ndarray) -> Floats:
        """The sums of a value for each row's claims."""
        return np.bincount(self.place + 1, self.counts * values, len(self.cohorts) + 1)[1:]

    def _as_whole_years(self, layer: Layer, losses: Floats, own: Floats, volumes: Floats) -> Floats:
        """Each year's recovery, from each row's loss and each year's ``own``."""
        hit, usual = (losses > 0) & (self.place >= 0), own.sum() / volumes.sum()
        kept, lacking = 1 / np.maximum(volumes, 1.0), np.maximum(1 - volumes, 0.0)
        means = own * kept + lacking * usual
        recoveries = layer.cede(means)
        if not (layer.is_annual and usual):
            return recoveries
        generator = generator_for(self.losses.severities.seed, "burning cost")
        losses, counts, place = losses[hit], self.counts[hit], self.place[hit]
        hits = counts.sum() / volumes.sum()
        size = int(np.clip(_MOST_DRAWN / max(hits * len(volumes), len(losses)), 1, _YEARS))
        if not self.is_dated:
            count = self.frequency.known
            numbers = generator.binomial(count.rvs(size, generator), min(hits / count.mean, 1.0))
            return np.array([_recovery(layer, _sums(losses, counts, numbers, generator), usual)])
        for i in np.flatnonzero(abs(volumes - 1) > _SAME):
            mine = place == i
            if lacking[i]:
                years = own[i] + _sums(losses, counts, generator.poisson(lacking[i] * hits, size), generator)
            else:
                numbers = generator.binomial(counts[mine].astype(int), kept[i], (size, mine.sum()))
                years = numbers @ losses[mine]
            recoveries[i] = _recovery(layer, years, means[i])
        return recoveries

    @quiet
    def burnt(self, layer: Layer) -> Burnt:
        claims = self.seen.claims
        if self.seen.effects.at and (claims.deductible.any() or np.isfinite(claims.limit).any()):
            return Burnt(remark="burning_of_profile")
        known, unknown = self.as_if.known(layer), self.as_if.unknown(layer)
        shares, losses = self.as_if.shares(self.cohorts, layer), known + unknown
        number, own, added = map(self._by_year, (known > 0, losses, unknown))
        volumes = self._volumes * shares
        is_shown = volumes.sum() >= _LEAST_SHOWN * self._volumes.sum()
        if not (is_shown and 2 * added.sum() <= own.sum() < np.inf):
            return Burnt(remark="burning_unseen")
        recoveries = np.where(volumes > 0, self._as_whole_years(layer, losses, own, volumes), np.nan)
        cost = np.average(np.nan_to_num(recoveries), weights=np.maximum(volumes, 1.0) * (volumes > 0))
        columns = [layer.name, [cohort.year for cohort in self.cohorts], number, own, recoveries, volumes]
        table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))) if self.is_dated else Burnt().years
        is_completed = added.any() or not np.allclose(shares, [x.reported for x in self.cohorts], 1e-3)
        return Burnt(float(cost), number.sum(), volumes.sum(), table, "burning_completed" * int(is_completed))

    def surprise(self, layer: Layer, burnt: Burnt, draws: Draws) -> float:
        """The chance that so many claims would cost the layer less than they did, before its annual terms.

        Under each draw that cost is nothing, or else a gamma with its mean and variance.
        """
        payment = Payment.of(layer.of_claim, cap=3 * max(self.as_if.amounts.max(), layer.retention))
        generator = generator_for(self.losses.severities.seed, "burning cost")
        draws = draws.weighted(draws.strata(np.arange(len(draws.weights)), _CHECKED_DRAWS, generator, 1.0))
        first, second, chance = (draws.each(f) for f in (payment.mean, payment.square, payment.chance))
        count = burnt.volume * self.frequency.count.mean * draws.scales
        mean, variance = count * first, count * (second - first**2)
        some = -np.expm1(count * np.log1p(-chance.clip(max=1 - 1e-16)))
        losses = np.minimum(self.as_if.known(layer) + self.as_if.unknown(layer), payment.most)
        cost, given = self.counts @ (losses * (self.place >= 0)), mean / some
        spread = np.maximum((variance + mean**2) / some - given**2, 1e-6 * given**2)
        below = np.nan_to_num(scipy.stats.gamma.cdf(cost, given**2 / spread, scale=spread / given), nan=1.0)
        less = float(draws.means(1 - some + some * below).mean())
        return less if cost else min(less, 0.5)
