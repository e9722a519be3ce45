"""Weighted draws of model and parameters, in blocks whose spread measures the error of sampling."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy.special import stdtrit

from bayesloss.common.errors import InputError
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.stacks import Claim, Stack, stacked
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution, as_vector
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.options import check_interval
from bayesloss.severity.sampling.summary import INFINITE, summarise, winsorised

BLOCKS = 8  # The halves of four chains.


class Impossible(InputError):
    """Every draw's claims end below an amount that a claim is said to exceed."""


class Estimate(NamedTuple):
    """A figure and its numerical error."""

    value: float
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Draws[C: Claim]:
    """``parts`` has a vector for each model, plain or ``Covered``. The arrays run through them all.

    The weights of each block add up to one. ``p_infinite`` is the chance of an infinite mean claim, which is
    taken before any thinning. ``dropped`` is the weight of the draws that ``allowing`` left out.
    ``scales`` multiply the expected number of claims under each draw.
    """

    parts: Sequence[C]
    owner: np.ndarray
    weights: np.ndarray
    block: np.ndarray
    p_infinite: float
    scales: np.ndarray
    dropped: float = 0.0

    @staticmethod
    def of(pool: Pool) -> "Draws[Distribution]":
        chance = pool.model_weights @ [np.mean(p.distribution.tail_index <= 1) for p in pool.posteriors]
        return replace(Draws.of_average(pool.predictive), p_infinite=float(chance))

    @staticmethod
    def of_average(average: Average) -> "Draws[Distribution]":
        parts = average.parts
        blocks = [np.arange(part.shape[0]) * BLOCKS // part.shape[0] for part in parts]
        weights = np.concatenate(
            [w / np.bincount(b)[b] for w, b in zip(average.weights, blocks, strict=True)]
        )
        owner = np.repeat(np.arange(len(parts)), list(map(len, blocks)))
        chance = float(average.weights @ [np.mean(part.tail_index <= 1) for part in parts])
        return Draws(parts, owner, weights, np.concatenate(blocks), chance, np.ones(len(owner)))

    @staticmethod
    def known[D: Claim](claim: D) -> "Draws[D]":
        zero, one = np.zeros(1, int), np.ones(1)
        return Draws([], zero, one, zero, float(claim.tail_index <= 1), one).of_others([claim])

    def of_others[D: Claim](self, parts: Sequence[D]) -> "Draws[D]":
        """Other claims under the same draws."""
        vectors = [x if x.shape else x.as_vector() if isinstance(x, Covered) else as_vector(x) for x in parts]
        return cast("Draws[D]", replace(self, parts=cast(list[C], vectors)))

    def allowing(self, amount: float) -> "Draws[C]":
        """Without the draws whose tail ends at or below an amount, since a claim above it refutes them.

        ``Covered`` amounts must be of the losses above it.
        """

        def is_ended(claim: Claim) -> np.ndarray | bool:
            return claim.is_ended if isinstance(claim, Covered) else claim.above(amount).logs.is_ended

        return self.unrefuted(self.each(is_ended), amount)

    def unrefuted(self, is_ended: np.ndarray, amount: float) -> "Draws[C]":
        weights = np.where(is_ended, 0.0, self.weights)
        if weights.all():
            return self
        if not weights.any():
            raise Impossible(
                f"In every posterior draw the claims end below {amount:g}, so none can exceed it."
            )
        left, share = self.weighted(weights), weights.sum() / self.blocks
        block = np.unique(left.block, return_inverse=True)[1]
        weights = left.weights / np.bincount(block, left.weights)[block]
        chance = min(self.p_infinite / share, 1.0)
        return replace(left, weights=weights, block=block, p_infinite=chance, dropped=1 - share)

    @property
    def blocks(self) -> int:
        return int(self.block.max()) + 1

    @cached_property
    def typical(self) -> C:
        """One draw of the heaviest model."""
        heaviest = self.parts[int(np.argmax(np.bincount(self.owner, self.weights)))]
        return cast(C, heaviest[0])

    @cached_property
    def stacks(self) -> list[Stack]:
        return stacked(self.parts, self.owner)

    def each(self, function: Callable[[C], np.ndarray | float]) -> np.ndarray:
        """A number for each draw. The function gets several models at once, so cannot ask for theirs."""
        values = np.empty(len(self.weights))
        for places, claim in self.stacks:
            values[places] = function(cast(C, claim))
        return values

    @cached_property
    def _known(self) -> dict[Hashable, np.ndarray]:
        return {}

    def once(self, name: Hashable, function: Callable[[C], np.ndarray | float]) -> np.ndarray:
        """``each``, kept under a name for all the totals that share these draws."""
        if name not in self._known:
            self._known[name] = self.each(function)
            self._known[name].flags.writeable = False
        return self._known[name]

    def means(self, values: np.ndarray) -> np.ndarray:
        """Each block's mean of a value for each draw."""
        return np.bincount(self.block, self.weights * values)

    @property
    def is_infinite(self) -> bool:
        """Whether the mean of an unbounded claim is."""
        return self.p_infinite >= INFINITE

    def unbounded_means(self, values: np.ndarray) -> np.ndarray:
        """``means`` of a figure that has no bound. The heaviest 1% of the draws do not decide it."""
        if self.is_infinite:
            return np.full(self.blocks, np.inf)
        return self.means(winsorised(values, self.weights))

    def averaged(self, transforms: np.ndarray) -> np.ndarray:
        """Each block's mean of a complex row for each draw."""
        averaging = self.weights * (self.block == np.arange(self.blocks)[:, None])
        return (averaging @ np.ascontiguousarray(transforms, complex).view(float)).view(complex)

    @property
    def average(self: "Draws[Distribution]") -> Average:
        return Average(self.parts, np.bincount(self.owner, self.weights))

    def summary(self, values: np.ndarray, interval: float, unlimited: bool = False) -> dict[str, float]:
        """The posterior of a figure, and its mean. An ``unlimited`` one is infinite if the mean claim is."""
        row = summarise(values, self.weights, check_interval(interval))
        if unlimited:
            row["p_infinite"] = self.p_infinite
        means = self.unbounded_means(values) if unlimited else self.means(values)
        return row | {"predictive": float(means.mean())}

    def at_random(self, size: int, generator: np.random.Generator) -> np.ndarray:
        return generator.choice(len(self.weights), size, p=self.weights / self.blocks)

    def weighted(self, weights: np.ndarray) -> "Draws[C]":
        """With other weights, and without the draws that then have none."""
        chosen = np.flatnonzero(weights)
        models, owner = np.unique(self.owner[chosen], return_inverse=True)
        starts = np.searchsorted(self.owner, models)
        parts = [cast(C, self.parts[m][chosen[owner == i] - starts[i]]) for i, m in enumerate(models)]
        arrays = {"weights": weights[chosen], "block": self.block[chosen], "scales": self.scales[chosen]}
        return Draws(parts, owner, p_infinite=self.p_infinite, dropped=self.dropped, **arrays)

    def merged(self) -> "Draws[C]":
        return replace(self, weights=self.weights / self.blocks, block=np.zeros_like(self.block))

    def strata(
        self, key: np.ndarray, size: int, generator: np.random.Generator, power: float = 2.5
    ) -> np.ndarray:
        """Weights for one draw from each stratum of each block. A power above 1 narrows the highest."""
        edges, weights = 1 - np.linspace(1, 0, size + 1) ** power, np.zeros(len(key))
        for block in range(self.blocks):
            mine = np.flatnonzero(self.block == block)
            mine = mine[np.argsort(key[mine], kind="stable")]
            points = edges[:-1] + np.diff(edges) * generator.random(size)
            ranks = np.searchsorted(np.cumsum(self.weights[mine])[:-1], points)
            np.add.at(weights, mine[ranks], np.diff(edges))
        return weights


def views(blocks: np.ndarray, pilot: np.ndarray | None = None) -> np.ndarray:
    """A figure is carried as views: of all the draws, of each block, and of a pilot on two grids."""
    whole = blocks.mean(axis=0)[None]
    return np.concatenate([whole, blocks, whole.repeat(2, axis=0) if pilot is None else pilot])


def sampling_error(figure: np.ndarray) -> float:
    """A 99% bound, from the spread of the blocks."""
    blocks = figure[1:-2]
    if (size := len(blocks)) == 1:
        return 0.0
    scale = np.abs(blocks).max() or 1.0
    return float(stdtrit(size - 1, 0.995) * np.std(blocks / scale, ddof=1) * scale / np.sqrt(size))


def with_error(figure: np.ndarray, step: float = 0.0) -> Estimate:
    """The error of sampling, plus the change on a grid half as fine, plus the grid's step."""
    if not np.isfinite(figure[0]):
        return Estimate(float(figure[0]))
    return Estimate(float(figure[0]), sampling_error(figure) + float(abs(figure[-1] - figure[-2])) + step)


def holding(row: dict[str, float], price: float) -> dict[str, float]:
    """An interval, stretched to hold a mean. That lies outside where the posterior is very skew."""
    if np.isnan(price):
        return row
    return row | {"lower": min(row["lower"], price), "upper": max(row["upper"], price)}
