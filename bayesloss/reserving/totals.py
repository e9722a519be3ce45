"""The distribution of a period's total. All its claims share one draw of model and parameters.

Each draw's transform of the total follows from that of a payment, and their average is inverted once. Only
the body is found in that way: what lies beyond it enters TVaR through the mean, which has a closed form.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesloss.bayes.sampling import generator_for
from bayesloss.bayes.summary import quantiles
from bayesloss.common.errors import InputError
from bayesloss.reserving.counts import Count
from bayesloss.reserving.draws import Draws, views
from bayesloss.reserving.grids import Grid, Lattice, Spectrum
from bayesloss.reserving.payments import Payment
from bayesloss.severity.distribution import Distribution

_SIZE = 1024
_MANY_CLAIMS = 50
_GRID_TOLERANCE = 1e-3
_ROOM = 1.5  # A window's top, over the quantile that it is made for.
_DEPTH = 6.0  # A window serves amounts down to its top over this.


class Curve(NamedTuple):
    """The chance of exceeding evenly spaced points, and the mean that goes with it: a row for each view."""

    points: np.ndarray
    survival: np.ndarray
    mean: np.ndarray
    resolution: float = 0.0

    @property
    def step(self) -> float:
        return float(self.points[1] - self.points[0])

    def quantile(self, level: float) -> np.ndarray:
        """Infinite beyond the window."""
        index = np.sum(np.maximum.accumulate(self.survival[:, ::-1], axis=1) > 1 - level, axis=1)
        return np.r_[np.maximum(self.points, 0.0), np.inf][index]

    def limited(self, amounts: np.ndarray | float) -> np.ndarray:
        """E[min(total, amount)]."""
        spans = np.clip(np.reshape(amounts, (-1, 1)) - self.points, 0.0, self.step)
        return self.points[0] + np.sum(self.survival * spans, axis=1)


def _denoised(difference: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """A difference of limited means at about this amount, or zero where it is only rounding."""
    return np.where(difference > 1e-11 * amount, difference, 0.0)


class Total:
    """A sum of independent terms, each a number of claims with one payment. Figures are ``views``."""

    finest = 4.0

    def __init__(self, draws: Draws, terms: Sequence[tuple[Count, Payment]], level: float, seed: int) -> None:
        """``level`` is the highest that will be asked for."""
        self.draws, self.terms, self.level, self.seed = draws, terms, level, seed
        self.strata, self.cells = (64, 128) if len(terms) == 1 else (24, 40)
        self._curves: list[Curve] = []

    def _sum(
        self, draws: Draws, function: Callable[[Payment, Distribution], np.ndarray | float]
    ) -> np.ndarray:
        """Over the claims of a period, for each draw."""
        return draws.each(lambda claim: sum(n.mean * function(payment, claim) for n, payment in self.terms))

    @cached_property
    def is_unbounded(self) -> bool:
        return any(payment.most == np.inf for _, payment in self.terms)

    @cached_property
    def expected(self) -> np.ndarray:
        """The mean under each draw."""
        return self._sum(self.draws, Payment.mean)

    @cached_property
    def mean(self) -> np.ndarray:
        is_infinite = self.is_unbounded and self.draws.p_infinite
        return views(self.draws.means(self.expected)) + (np.inf if is_infinite else 0)

    @cached_property
    def key(self) -> np.ndarray:
        some, chance = self.terms[:: -(-len(self.terms) // 8)], (1 - self.level) / len(self.terms)
        return self.draws.each(lambda claim: sum(p.bad_period(claim, n.mean, chance) for n, p in some))

    @cached_property
    def sample(self) -> Draws:
        return self.draws.stratified(self.key, self.strata, generator_for(self.seed, "reserve"))

    @cached_property
    def nothing(self) -> np.ndarray:
        """The chance that nothing is paid."""
        chances = [count.generating(self.sample.each(payment.chance)).real for count, payment in self.terms]
        return views(self.sample.means(np.prod(chances, axis=0)))

    @cached_property
    def is_busy(self) -> bool:
        return self.sample.means(self._sum(self.sample, Payment.chance)).mean() > _MANY_CLAIMS

    def matching_mean(self, sample: Draws, top: float, whole: bool) -> np.ndarray:
        """Each block's mean: the sample's below the top, to match its curve, and all the draws' above."""
        body = sample.means(self._sum(sample, lambda payment, claim: payment.between(0, top).mean(claim)))
        if not whole:  # The body is enough to compare grids.
            return body
        tail = self._sum(self.draws, lambda payment, claim: payment.between(top, np.inf).mean(claim))
        return body + self.draws.means(tail)

    def invert(self, sample: Draws, top: float, fineness: float) -> tuple[Grid, np.ndarray, np.ndarray]:
        """A grid, and each block's transform on it and mean."""
        size, atom = int(_SIZE * fineness), self.terms[0][1].atom
        grid = Spectrum(top, size, 32 * size) if self.is_busy else Lattice(top, 4 * size, atom)
        transform = np.ones((len(sample.weights), len(grid.s)), complex)
        for count, payment in self.terms:
            cells = payment.between(0, grid.reach).cells(sample, int(self.cells * fineness))
            transform *= count.generating(grid.deficit(cells))
        return grid, sample.averaging @ transform, self.matching_mean(sample, top, sample is self.sample)

    def resolution(self, top: float, fineness: float) -> float:
        """An error in VaR that halving the grid may not show, besides the grid's step."""
        return top / (_SIZE * fineness) if self.is_busy else 0.0

    def first_fineness(self, top: float) -> float:
        return 1.0

    def _blocks(self, sample: Draws, top: float, fineness: float) -> Curve:
        grid, transform, mean = self.invert(sample, top, fineness)
        return Curve(grid.points, 1 - np.cumsum(grid.masses(transform), axis=1), mean)

    def rough_quantile(self, level: float) -> float:
        """From one block on a coarse grid. If that pays nothing at this level, some positive amount."""
        top = float(quantiles(self.key, self.draws.weights, 0.9)) or float(self.draws.typical.median())
        if self.nothing[1] >= level:
            return top
        pilot = self.sample.first_block()
        for _ in range(200):
            found = float(self._blocks(pilot, top, 0.5).quantile(level)[0])
            if top / _DEPTH <= found < np.inf:
                return found
            top = 4 * top if found == np.inf else max(2 * found, top / 50)
            if not 1e-200 < top < 1e200:
                break
        raise InputError(f"The total at the level {level:g} is beyond the range of floating-point numbers.")

    def _curve(self, top: float, level: float | None = None) -> Curve:
        """On a grid that is refined until halving it hardly moves VaR and TVaR, or else the limited mean."""

        def figures(curve: Curve) -> np.ndarray:
            if level is None:
                return np.r_[curve.limited(top / _ROOM)]
            amount = np.minimum(curve.quantile(level), top)
            return np.r_[amount, amount + (curve.mean - curve.limited(amount)) / (1 - level)]

        pilot, fineness = self.sample.first_block(), self.first_fineness(top)
        coarse, fine = self._blocks(pilot, top, fineness / 2), self._blocks(pilot, top, fineness)
        while fineness < self.finest and not np.allclose(
            figures(coarse), figures(fine), _GRID_TOLERANCE, coarse.step
        ):
            fineness *= 2
            coarse, fine = fine, self._blocks(pilot, top, fineness)
        curve = self._blocks(self.sample, top, fineness)
        # The coarse view moves to the fine points by way of its integral, which keeps its limited means.
        edges, fine_edges = (np.r_[c.points, c.points[-1] + c.step] for c in (coarse, curve))
        integral = edges[0] + coarse.step * np.r_[0.0, np.cumsum(coarse.survival[0])]
        beyond = coarse.survival[0, -1] * np.maximum(fine_edges - edges[-1], 0.0)
        limited = np.interp(fine_edges, edges, integral) + beyond + np.minimum(fine_edges - edges[0], 0.0)
        limited[0] = fine_edges[0]
        survival = views(curve.survival, np.diff(limited)[None] / curve.step)
        mean = views(curve.mean, curve.mean[:1] + coarse.mean - fine.mean)
        return Curve(curve.points, survival, mean, self.resolution(top, fineness))

    def curve_at(self, level: float) -> Curve:
        """A window that holds the quantile in every view, and resolves it."""
        top = None
        for attempt in range(40):
            for curve in self._curves[-1:] if attempt else self._curves:
                found = curve.quantile(level)
                if found.max() < np.inf and (attempt or found[0] * _DEPTH >= curve.points[-1]):
                    return curve
            top = _ROOM * self.rough_quantile(level) if top is None else 2 * top
            self._curves.append(self._curve(top, level))
        raise InputError(f"The level {level:g} is too extreme for the total to be computed.")

    def value_at_risk(self, level: float) -> tuple[np.ndarray, float]:
        """With the step of its grid."""
        if np.all(self.nothing >= level):
            return np.zeros(len(self.nothing)), 0.0
        curve = self.curve_at(level)
        return np.where(self.nothing >= level, 0.0, curve.quantile(level)), curve.step + curve.resolution

    def _window(self, amounts: np.ndarray) -> Curve:
        """The finest that holds these amounts."""
        most = amounts.max()
        fitting = [curve for curve in self._curves if most <= curve.points[-1] <= most * _DEPTH]
        if not fitting:
            self._curves.append(self._curve(_ROOM * most))
        return min(fitting or self._curves[-1:], key=lambda curve: curve.step)

    def limited(self, amounts: np.ndarray) -> np.ndarray:
        return self._window(amounts).limited(amounts) if amounts.any() else amounts

    def layer(self, low: np.ndarray | float, high: float = np.inf) -> np.ndarray:
        """The mean of the part of the total between two amounts."""
        low = np.minimum(low, np.full(len(self.mean), high))
        if high < np.inf:
            return _denoised(self.limited(np.full(len(low), high)) - self.limited(low), low)
        if self.mean[0] == np.inf or not low.any():
            return self.mean
        return _denoised(self._window(low).mean - self.limited(low), low)

    def tail(self, level: float) -> tuple[np.ndarray, np.ndarray, float]:
        """VaR, TVaR (the mean of the VaRs above the level, which holds with atoms), and the grid's step."""
        amount, step = self.value_at_risk(level)
        return amount, amount + self.layer(amount) / (1 - level), step

    def survival(self) -> tuple[np.ndarray, np.ndarray]:
        """From zero to beyond the highest VaR, each stretch from the finest window that holds it."""
        for level in (self.level, 0.5):
            self.value_at_risk(level)
        points, chances = np.zeros(1), 1 - self.nothing[:1]
        for curve in sorted(self._curves, key=lambda curve: curve.points[-1]):
            new = curve.points > points[-1]
            points, chances = np.r_[points, curve.points[new]], np.r_[chances, curve.survival[0, new]]
        return points, np.maximum.accumulate(np.clip(chances, 0.0, chances[0])[::-1])[::-1]
