"""The claims that a listing holds, where its policies have different deductibles."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import inf
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Index, Numbers, Seed
from bayesloss.severity.distribution.core import Distribution, Seen, picked
from bayesloss.severity.distribution.mix import quantile_between


class Stratum(NamedTuple):
    """The claims above one deductible, and their share of all."""

    law: Distribution
    share: Numbers


class Strata(NamedTuple):
    """The law of the log amount, which answers as ``Pieces`` do. The deductibles rise.

    Where the strata ``are_alike``, they differ in nothing else.
    """

    strata: tuple[Stratum, ...]
    are_alike: bool

    def _sum(self, method: str, *arguments: Numbers) -> Numbers:
        terms = (getattr(law.logs, method)(*arguments) + np.log(share) for law, share in self.strata)
        return reduce(np.logaddexp, terms)

    def log_density(self, y: Numbers) -> Numbers:
        return self._sum("log_density", y)

    def log_density_at_zero(self) -> Numbers:
        return self._sum("log_density_at_zero")

    def log_probability(self, lower: Numbers, upper: Numbers) -> Numbers:
        return self._sum("log_probability", lower, upper)

    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        return self._sum("log_moment", order, lower, upper)

    def lowest(self) -> Numbers:
        return reduce(np.minimum, (law.logs.lowest() for law, _ in self.strata))

    @np.errstate(all="ignore")
    def quantile(self, log_below: Numbers, log_above: Numbers) -> Numbers:
        if self.are_alike:
            return self._by_first(np.exp(log_above))
        each = [law.logs.quantile(log_below, log_above) for law, _ in self.strata]
        return quantile_between(self, reduce(np.fmin, each), reduce(np.fmax, each), log_below, log_above)

    def _by_first(self, chance: Numbers) -> Numbers:
        """Between two deductibles, the survival is a straight line in that of the first stratum."""
        first, (slope, rest, found) = self.strata[0].law, np.array([0.0, 1.0, 0.0])
        for i, (law, share) in enumerate(self.strata, 1):
            slope = slope + share / np.maximum(first.sf(law.deductible), 1e-300)
            rest = rest - share if i < len(self.strata) else 0.0
            found = np.maximum(found, (chance - rest) / slope)
        found = np.minimum(found, 1.0)
        return first.logs.quantile(np.log1p(-found), np.log(found))


@dataclass(frozen=True, eq=False, repr=False)
class Listed(Distribution):
    """A mixture of ``strata``. The other fields are the model's own, with the lowest deductible."""

    strata: tuple[Stratum, ...] = ()
    are_alike: bool = True

    @cached_property
    def logs(self) -> Seen:
        """The distribution of the log amount."""
        return Seen(self.model, Strata(self.strata, self.are_alike), 0.0, 0.0, self.paid)

    def __getitem__(self, index: Index) -> Self:
        strata = tuple(
            Stratum(law[index] if law.shape else law, picked(share, self.shape, index))
            for law, share in self.strata
        )
        return replace(super().__getitem__(index), strata=strata)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        generator = np.random.default_rng(random_state)
        uniform = np.asarray(generator.random(self.shape if size is None else size))
        amounts, start = np.zeros(uniform.shape), np.zeros(())
        for law, share in self.strata:
            is_mine = (uniform >= start) & (uniform < self.paid)
            amounts, start = np.where(is_mine, law.rvs(size, generator), amounts), start + share * self.paid
        return amounts[()]

    @np.errstate(all="ignore")
    def above(self, amount: ArrayLike) -> "Listed":
        weights = [share * law.sf(amount) for law, share in self.strata]
        strata = tuple(
            Stratum(law.above(amount), np.nan_to_num(weight / sum(weights), nan=1 / len(weights)))
            for (law, _), weight in zip(self.strata, weights, strict=True)
        )
        own = super().above(amount)
        return replace(self, deductible=own.deductible, paid=own.paid, strata=strata)

    def mode(self) -> Floats:
        """The density jumps at each deductible, so it is highest at one of those or at the model's mode."""
        if not self.are_alike:
            raise InputError("A mix of risks has no one mode. Ask for a profile that sets every covariate.")
        modes = np.array([law.mode() for law, _ in self.strata])
        return np.take_along_axis(modes, self.pdf(modes * (1 + 1e-9)).argmax(axis=0)[None], 0)[0]

    def __repr__(self) -> str:
        highest = float(np.max(self.strata[-1].law.deductible, initial=-inf))
        text = super().__repr__()
        return text if self.shape else f"{text[:-1]}, under deductibles of up to {highest:g}>"


def scaled(law: Distribution, log_factor: Numbers) -> Distribution:
    """With every amount multiplied, the deductibles too."""
    if not np.any(log_factor):
        return law
    factor = np.exp(log_factor)
    deductible, least = law.deductible * factor, law.least * factor
    law = replace(law, log_unit=law.log_unit + log_factor, deductible=deductible, least=least)
    if not isinstance(law, Listed):
        return law
    return replace(law, strata=tuple(Stratum(scaled(own, log_factor), share) for own, share in law.strata))
