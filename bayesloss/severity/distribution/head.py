"""The claims themselves, up to a threshold, as a piece of a distribution.

They are atoms, cut into blocks. Under a posterior draw each block has a mass of its own, which its atoms
share as they do in the data. That is the Bayesian bootstrap at the blocks' edges, in fixed memory.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.families.pieces import Pieces

type Row = int | NDArray[np.intp]

NEAR = 1e-9  # A y this far below an atom counts as on it: an amount does not survive exp and log exactly.
_TOP = 0.1  # The share of a head that is blurred into one bar.
_LEAST_WIDTH = 1e-3  # Of a bar of the histogram.


class Bootstrap:
    """Rising atoms ``y`` with masses that add up to one, in blocks that begin at the indices ``edges``.

    ``drawn`` has a row of the blocks' masses for each of the rising ``shares`` above the threshold.
    """

    def __init__(self, y: Floats, mass: Floats, edges: np.ndarray, drawn: Floats, shares: Floats) -> None:
        self.y, self.mass, self.edges, self.shares = y, mass, np.r_[edges, len(y)], shares
        # What multiplies the masses of a block. The last row is the claims as they are.
        self.ratios = np.vstack([drawn / np.add.reduceat(mass, edges), np.ones(len(edges))])
        self.bars = np.r_[min(y[0], y[self.edges[1] - 1] - _LEAST_WIDTH), y[self.edges[1:] - 1]]
        self._sums: dict[float, tuple[Floats, Floats]] = {}

    def row(self, share: Numbers) -> Row:
        """The draw that goes with this share. One distribution alone takes the claims as they are."""
        last = len(self.shares)
        return np.searchsorted(self.shares, share).clip(max=last - 1) if np.ndim(share) else last

    def sums(self, order: float) -> tuple[Floats, Floats]:
        """E[exp(order y)] over the atoms before each; and over the blocks before each, for each row."""
        if order not in self._sums:
            atoms = np.r_[0.0, np.cumsum(self.mass * np.exp(order * self.y))]
            blocks = np.cumsum(self.ratios * np.diff(atoms[self.edges]), axis=1)
            self._sums[order] = atoms, np.pad(blocks, ((0, 0), (1, 0)))
        return self._sums[order]

    def up_to(self, order: float, row: Row, y: Numbers) -> Floats:
        (atoms, blocks), count = self.sums(order), np.searchsorted(self.y, y + NEAR, "right")
        block = np.searchsorted(self.edges[:-1], count, "right") - 1
        total = blocks[row, block] + self.ratios[row, block] * (atoms[count] - atoms[self.edges[block]])
        return np.where(np.isnan(y), np.nan, total)

    def quantile(self, row: Row, level: Numbers) -> Numbers:
        (atoms, blocks), size = self.sums(0.0), len(self.edges)
        level = np.nan_to_num(level - 1e-12).clip(0, 1)
        # With each row lifted above the one before, one search serves them all.
        lifted = (blocks + 2 * np.arange(len(blocks))[:, None]).ravel()
        block = (np.searchsorted(lifted, level + 2 * row) - size * row - 1).clip(0, size - 2)
        reach = atoms[self.edges[block]] + (level - blocks[row, block]) / self.ratios[row, block]
        return self.y[(np.searchsorted(atoms, reach) - 1).clip(self.edges[block], self.edges[block + 1] - 1)]


class Head(NamedTuple):
    """A row of the bootstrap, times a weight. Atoms have no density, so it gives its blocks' histogram."""

    bootstrap: Bootstrap
    row: Row
    log_weight: Numbers

    def log_density(self, y: Numbers) -> Numbers:
        bars, blocks = self.bootstrap.bars, self.bootstrap.sums(0.0)[1]
        bar = (np.searchsorted(bars, y - NEAR) - 1).clip(0, len(bars) - 2)
        height = (blocks[self.row, bar + 1] - blocks[self.row, bar]) / np.diff(bars)[bar]
        return v.where((y < bars[0] - NEAR) | (y > bars[-1] + NEAR), -inf, v.log(height) + self.log_weight)

    def log_density_at_zero(self) -> Numbers:
        return -inf

    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        total: Numbers = 0.0
        for k in np.unique(order).tolist():
            between = self.bootstrap.up_to(k, self.row, upper) - self.bootstrap.up_to(k, self.row, lower)
            total = total + np.where(order == k, np.maximum(between, 0.0), 0.0)
        return v.log(total) + self.log_weight

    def log_probability(self, lower: Numbers = -inf, upper: Numbers = inf) -> Numbers:
        return self.log_moment(0.0, lower, upper)

    def peak(self) -> Numbers:
        middles = (self.bootstrap.bars[1:] + self.bootstrap.bars[:-1]) / 2
        return middles[np.argmax(self.log_density(middles) - middles)]

    def lowest(self) -> Numbers:
        return self.bootstrap.y[0]

    def inverse_tail_index(self) -> Numbers:
        return 0.0


class Blurred(Head):
    """The histogram in every respect, so that no interval among the claims is impossible."""

    def log_density(self, y: Numbers) -> Numbers:
        """The top bars hold a claim or two each. A large claim shifted among them takes their mean."""
        bars, (atoms, _) = self.bootstrap.bars, self.bootstrap.sums(0.0)
        start = bars[min(np.searchsorted(atoms[self.bootstrap.edges], 1 - _TOP), len(bars) - 2)]
        mean = self.log_probability(start, inf) - np.log(bars[-1] - start)
        return v.where((y > start) & (y <= bars[-1] + NEAR), mean, super().log_density(y))

    def log_probability(self, lower: Numbers = -inf, upper: Numbers = inf) -> Numbers:
        bars, blocks = self.bootstrap.bars, self.bootstrap.sums(0.0)[1]

        def up_to(y: Numbers) -> Numbers:
            place = np.interp(y, bars, np.arange(len(bars)))
            bar = place.astype(int).clip(0, len(bars) - 2)
            return blocks[self.row, bar] + (place - bar) * (blocks[self.row, bar + 1] - blocks[self.row, bar])

        return v.log(np.maximum(up_to(np.asarray(upper)) - up_to(np.asarray(lower)), 0.0)) + self.log_weight


class Headed(Pieces):
    """A head, and the tail above it."""

    @np.errstate(all="ignore")
    def quantile(self, log_below: Numbers, log_above: Numbers) -> Numbers:
        head, tail = self[0], self.last
        assert isinstance(head, Head)
        log_share = tail.log_probability()
        in_tail = log_above < log_share - 1e-12
        far = tail.quantile(np.where(in_tail, log_above, np.nan))  # The solver passes over NaN.
        near = head.bootstrap.quantile(head.row, np.exp(log_below - head.log_weight))
        return v.where(in_tail | np.isnan(log_above + log_below), far, near)
