"""The number of claims in a period."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesloss.engine.transforms import Law, at_each

_LONGEST = 1024  # The chances are tabulated up to this number of claims,
_MANY_POINTS = 20_000  # which repays its cost only at so many points.


@dataclass(frozen=True)
class Count:
    """A mixture of distributions, each with a mean m and a contagion c, and so the variance m + c m².

    A contagion of 0 is the Poisson, one above 0 the negative binomial, and -1/m exactly m claims.
    """

    means: tuple[float, ...]
    contagions: tuple[float, ...] = (0.0,)
    weights: tuple[float, ...] = (1.0,)

    @staticmethod
    def exactly(claims: float) -> "Count":
        return Count((claims,), (-1 / claims,))

    def times(self, factor: float) -> "Count":
        return replace(self, means=tuple(factor * mean for mean in self.means))

    @property
    def is_fixed(self) -> bool:
        return self.contagions[0] < 0

    @property
    def mean(self) -> float:
        return float(np.dot(self.weights, self.means))

    @property
    def variance(self) -> float:
        means = np.array(self.means)
        within = means + np.multiply(self.contagions, means**2)
        return 0.0 if self.is_fixed else float(np.dot(self.weights, within + (means - self.mean) ** 2))

    @property
    def _parts(self) -> np.ndarray:
        return np.array([self.means, self.contagions, self.weights], float).T.copy()

    @np.errstate(divide="ignore")
    def _chances(self) -> np.ndarray:
        """Of 0, 1, 2... claims, by Panjer's recursion. The last bounds that of so many or more."""
        numbers = np.arange(_LONGEST + 1)
        if self.is_fixed:
            return 1.0 * (numbers == min(round(self.mean), _LONGEST))
        means, contagions, weights = self._parts.T[..., None]
        ratios = means * (1 + contagions * numbers) / ((1 + contagions * means) * (numbers + 1))
        none = -np.where(contagions > 0, np.log1p(contagions * means) / (contagions + 1e-300), means)
        chances = np.exp(none + np.c_[0 * none, np.cumsum(np.log(ratios[:, :-1]), axis=1)])
        # The later ratios lie between the last one and their limit.
        ratio = np.maximum(ratios[:, -1:], contagions * means / (1 + contagions * means))
        chances[:, -1:] = np.where(ratio < 1, chances[:, -1:] / (1 - ratio + 1e-300), 1.0)
        return np.sum(weights * chances, axis=0)

    @cached_property
    def law(self) -> Law:
        return Law.with_series(self._parts, self._chances())

    def generating(self, deficit: np.ndarray) -> np.ndarray:
        """E[(1 - deficit)^N]. The deficit keeps the digits that 1 - deficit would lose."""
        if self.is_fixed and self.mean == 1:
            return 1 - deficit
        is_worthwhile = deficit.size >= _MANY_POINTS and np.iscomplexobj(deficit)
        law = self.law if is_worthwhile else Law.closed(self._parts)
        return at_each(*law, np.array(deficit, complex, copy=None).ravel()).reshape(deficit.shape)

    def rvs(self, size: int, generator: np.random.Generator, scales: np.ndarray | float = 1.0) -> np.ndarray:
        if self.is_fixed:
            return np.full(size, round(self.mean))
        chosen = generator.choice(len(self.weights), size, p=self.weights)
        means, contagions = np.take(self.means, chosen), np.maximum(np.take(self.contagions, chosen), 1e-30)
        swings = generator.standard_gamma(1 / contagions) * contagions
        return generator.poisson(scales * means * swings)


def evenly(rows: np.ndarray, size: int, generator: np.random.Generator) -> np.ndarray:
    """Equally likely rows in random order, each about as often as any other."""
    return generator.permutation(rows[((np.arange(size) + 0.5) * len(rows) / size).astype(int)])


def paired(count: Count, rates: np.ndarray | None, draws: int, generator: np.random.Generator) -> np.ndarray:
    """A mean and a contagion for each of so many draws: from a frequency's ``rates``, or else the count's."""
    rows = np.array([[count.mean, count.contagions[0]]]) if rates is None else rates
    return evenly(rows, draws, generator)
