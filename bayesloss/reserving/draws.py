"""Weighted draws of model and parameters, in blocks whose spread measures the error of sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from bayesloss.averaging.pool import Pool
from bayesloss.bayes.summary import summarise
from bayesloss.common.options import check_interval
from bayesloss.severity.average import Average
from bayesloss.severity.distribution import Distribution

BLOCKS = 8  # The halves of four chains.


@dataclass(frozen=True, eq=False)
class Draws:
    """``parts`` has a vector of distributions for each model. The arrays run through them all.

    The weights of each block add up to one. ``p_infinite`` is the chance of an infinite mean claim, which is
    taken before any thinning.
    """

    parts: Sequence[Distribution]
    owner: np.ndarray
    weights: np.ndarray
    block: np.ndarray
    p_infinite: float

    @staticmethod
    def of(pool: Pool) -> "Draws":
        parts = pool.predictive.parts
        blocks = [np.arange(part.shape[0]) * BLOCKS // part.shape[0] for part in parts]
        weights = [w / np.bincount(b)[b] for w, b in zip(pool.predictive.weights, blocks, strict=True)]
        owner = np.repeat(np.arange(len(parts)), list(map(len, blocks)))
        chance = pool.model_weights @ [np.mean(p.distribution.tail_index <= 1) for p in pool.posteriors]
        return Draws(parts, owner, np.concatenate(weights), np.concatenate(blocks), float(chance))

    @staticmethod
    def known(distribution: Distribution) -> "Draws":
        vector = replace(distribution, deductible=np.reshape(distribution.deductible, 1))
        zero = np.zeros(1, int)
        return Draws([vector], zero, np.ones(1), zero, float(distribution.tail_index <= 1))

    def adjusted(self, above: float, inflation: float) -> "Draws":
        """Of the claims above an amount in the data's money, each then multiplied by the inflation."""
        parts, shift = [part.above(above) for part in self.parts], np.log(inflation)
        parts = [replace(p, log_unit=p.log_unit + shift, deductible=p.deductible * inflation) for p in parts]
        return replace(self, parts=parts)

    @property
    def blocks(self) -> int:
        return int(self.block.max()) + 1

    @property
    def typical(self) -> Distribution:
        """One draw of the heaviest model."""
        return self.parts[int(np.argmax(np.bincount(self.owner, self.weights)))][0]

    def each(self, function: Callable[[Distribution], np.ndarray | float]) -> np.ndarray:
        return np.concatenate([np.broadcast_to(function(part), part.shape) for part in self.parts])

    def means(self, values: np.ndarray) -> np.ndarray:
        """Each block's mean of a value for each draw."""
        return np.bincount(self.block, self.weights * values)

    @property
    def averaging(self) -> np.ndarray:
        """The matrix that takes those means."""
        return self.weights * (self.block == np.arange(self.blocks)[:, None])

    @property
    def average(self) -> Average:
        return Average(self.parts, np.bincount(self.owner, self.weights))

    def summary(self, values: np.ndarray, interval: float, unlimited: bool = False) -> dict[str, float]:
        """The posterior of a figure, and its mean. An ``unlimited`` one is infinite if the mean claim is."""
        row = summarise(values, self.weights, check_interval(interval))
        if unlimited and self.p_infinite:
            return row | {"p_infinite": self.p_infinite, "predictive": np.inf}
        return row | {"predictive": float(self.means(values).mean())}

    def at_random(self, size: int, generator: np.random.Generator) -> np.ndarray:
        return generator.choice(len(self.weights), size, p=self.weights / self.blocks)

    def _take(self, chosen: np.ndarray, weights: np.ndarray, block: np.ndarray) -> "Draws":
        models, owner = np.unique(self.owner[chosen], return_inverse=True)
        starts = np.searchsorted(self.owner, models)
        parts = [self.parts[m][chosen[owner == i] - starts[i]] for i, m in enumerate(models)]
        return Draws(parts, owner, weights, block, self.p_infinite)

    def first_block(self) -> "Draws":
        chosen = np.flatnonzero(self.block == 0)
        return self._take(chosen, self.weights[chosen], self.block[chosen])

    def stratified(self, key: np.ndarray, strata: int, generator: np.random.Generator) -> "Draws":
        """One draw from each stratum of each block. The strata narrow towards the highest keys."""
        edges, weights = 1 - np.linspace(1, 0, strata + 1) ** 2.5, np.zeros(len(key))
        for block in range(self.blocks):
            mine = np.flatnonzero(self.block == block)
            mine = mine[np.argsort(key[mine], kind="stable")]
            points = edges[:-1] + np.diff(edges) * generator.random(strata)
            ranks = np.searchsorted(np.cumsum(self.weights[mine])[:-1], points)
            np.add.at(weights, mine[ranks], np.diff(edges))
        chosen = np.flatnonzero(weights)
        return self._take(chosen, weights[chosen], self.block[chosen])


def views(blocks: np.ndarray, coarse: np.ndarray | None = None) -> np.ndarray:
    """A figure is carried as views: of all the draws, of each block, and of the first on a coarser grid."""
    return np.concatenate([blocks.mean(axis=0)[None], blocks, blocks[:1] if coarse is None else coarse])


def with_error(figure: np.ndarray, step: float = 0.0) -> tuple[float, float]:
    """A 99% bound on the error of sampling, plus the change on a grid half as fine, plus the grid's step."""
    if not np.isfinite(figure[0]):
        return float(figure[0]), 0.0
    blocks = figure[1:-1]
    size, scale = len(blocks), np.abs(figure).max() or 1.0
    spread = stdtrit(size - 1, 0.995) * np.std(blocks / scale, ddof=1) if size > 1 else 0.0
    return float(figure[0]), float(spread * scale / np.sqrt(size) + abs(figure[-1] - figure[1]) + step)
