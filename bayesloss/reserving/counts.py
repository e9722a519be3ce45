"""The number of claims in a period."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats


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

    @np.errstate(divide="ignore")
    def generating(self, deficit: np.ndarray) -> np.ndarray:
        """E[(1 - deficit)^N]. The deficit keeps the digits that 1 - deficit would lose."""
        if self.is_fixed and self.mean == 1:
            return 1 - deficit
        total = np.zeros(deficit.shape, complex)
        for mean, contagion, weight in zip(self.means, self.contagions, self.weights, strict=True):
            if contagion == 0:
                total += weight * np.exp(-mean * deficit)
                continue
            # NumPy's log1p loses the digits of a small complex number.
            x, y = contagion * mean * deficit.real, contagion * mean * deficit.imag
            size = weight * np.exp(np.log1p(np.maximum(x * (2 + x) + y * y, -1.0)) * (-0.5 / contagion))
            angle = np.arctan2(y, 1 + x) / -contagion
            total.real += size * np.cos(angle)
            total.imag += size * np.sin(angle)
        return total

    def rvs(self, size: int, generator: np.random.Generator, scales: np.ndarray | float = 1.0) -> np.ndarray:
        if self.is_fixed:
            return np.full(size, round(self.mean))
        chosen = generator.choice(len(self.weights), size, p=self.weights)
        means, contagions = np.take(self.means, chosen), np.maximum(np.take(self.contagions, chosen), 1e-30)
        swings = stats.gamma.rvs(1 / contagions, random_state=generator) * contagions
        return generator.poisson(scales * means * swings)


class Cohort(NamedTuple):
    """Claims that are known to exceed an amount of their own."""

    number: Count
    above: float = 0.0


def evenly(rows: np.ndarray, size: int, generator: np.random.Generator) -> np.ndarray:
    """Equally likely rows in random order, each about as often as any other."""
    return generator.permutation(rows[((np.arange(size) + 0.5) * len(rows) / size).astype(int)])
