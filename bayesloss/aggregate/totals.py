"""The distribution of a period's total. All its claims share one draw of model and parameters.

Each draw's transform of the total follows from that of a payment, and their average is inverted once, in a
window that is chosen for the figure. What lies beyond the window enters TVaR through the mean, which has a
closed form. So has the distribution of the largest claim, which corrects for inverting only a sample of the
draws: the heavier the tail, the more the draws differ, and the more nearly that claim is the total.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, reduce
from operator import imul
from typing import NamedTuple

import numpy as np
import scipy

from bayesloss.aggregate.curves import HIGHEST, Curve, crossing, locate
from bayesloss.aggregate.grids import Grid, Lattice, Spectrum
from bayesloss.aggregate.payments import Cells, Payment
from bayesloss.frequency.counts import Count
from bayesloss.severity.averaging.draws import Draws, Estimate, sampling_error, views, with_error
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import quantiles

_SIZE = 1024
_MANY_CLAIMS = 50
_GRID_TOLERANCE = 1e-3
_NEGLIGIBLE = 1e-4  # As a share of the chance above the highest level.
_JUST_ABOVE = 1 + 1e-9  # An amount times this lies beyond an atom on it.
ROOM = 1.5  # A window's top, over the amount that it is made for.
_DEPTH = 4.0  # A window serves amounts down to its top over this.


class Aim(NamedTuple):
    """The highest level of any figure. An ``effort`` of 2 doubles the grids and the sample."""

    level: float
    seed: int
    effort: int = 1


def denoised(difference: np.ndarray, amount: float) -> np.ndarray:
    """A difference of limited means at about this amount, or zero where it is only rounding."""
    return np.where(difference <= 1e-11 * amount, 0.0, difference)


class Total:
    """A sum of independent terms, each a number of claims with one payment. Figures come as ``views``."""

    finest = 4.0

    def __init__(self, draws: Draws, terms: Sequence[tuple[Count, Payment]], aim: Aim) -> None:
        """``alone`` has what each claim would make the total, if it were the only one."""
        self.draws, self.terms, self.alone, self.aim = draws, terms, terms, aim
        self.strata, self.cells = (64, 128) if len(terms) == 1 else (24, 40)
        self.is_unbounded = any(payment.most == np.inf for _, payment in terms)
        self.most = sum(n.mean * p.most if n.is_fixed else np.inf for n, p in terms if p.bands)
        self._found: dict[float, Estimate] = {}
        self._chances: dict[tuple[Draws, float], np.ndarray] = {}
        self._curves: list[Curve] = []
        self._pilots: dict[tuple[float, float], Curve] = {}
        self._known_cells: dict[tuple[Payment, int], Cells] = {}

    def _sum(self, draws: Draws, function: Callable[[Payment], np.ndarray]) -> np.ndarray:
        """Over the claims of a period, for each draw."""
        return draws.scales * sum(n.mean * function(p) for n, p in self.terms)

    def each_claims(self, draws: Draws, low: float, high: float = np.inf) -> np.ndarray:
        """The mean sum of what each payment has between two amounts, for each draw."""
        return self._sum(draws, lambda payment: payment.between(low, high).means(draws))

    @cached_property
    def expected(self) -> np.ndarray:
        """The mean under each draw."""
        return self.each_claims(self.draws, 0.0)

    @cached_property
    def mean(self) -> np.ndarray:
        return views(self.far_means(0.0))

    def far_means(self, low: float, high: float = np.inf) -> np.ndarray:
        """Each block's mean of ``each_claims``, of all the draws."""
        draws = self.draws
        if high < np.inf or not self.is_unbounded:
            return draws.means(self.each_claims(draws, low, high))
        ending = self._sum(draws, lambda payment: payment.between(low, high).halves()[0].means(draws))
        endless = self._sum(draws, lambda payment: payment.between(low, high).halves()[1].means(draws))
        return draws.means(ending) + draws.unbounded_means(endless)

    @cached_property
    def key(self) -> np.ndarray:
        """What ranks the draws for a stratified sample: a rough quantile, from at most eight of the terms."""
        some = self.terms[:: -(-len(self.terms) // 8)]
        chance = (1 - self.aim.level) / len(self.terms)
        return self.draws.scales * sum(p.bad_periods(self.draws, n.mean, chance) for n, p in some)

    @cached_property
    def sample(self) -> Draws:
        generator = generator_for(self.aim.seed, "reserve")
        return self.draws.weighted(self.draws.strata(self.key, self.strata * self.aim.effort**2, generator))

    @cached_property
    def _pilot(self) -> Draws:
        """One small block that spans all the draws. It chooses windows and grids."""
        draws, generator = self.draws.merged(), generator_for(self.aim.seed, "pilot")
        return draws.weighted(draws.strata(self.key, max(self.strata * self.aim.effort, 12), generator))

    def _passing(self, draws: Draws, amount: float) -> np.ndarray:
        """The chance that some claim alone takes the total above an amount."""
        if (draws, amount) not in self._chances:
            none = [
                n.generating(draws.scales * draws.each(p.between(amount, np.inf).chance)).real
                for n, p in self.alone
            ]
            self._chances[draws, amount] = views(draws.means(1 - np.prod(none, axis=0)))
        return self._chances[draws, amount]

    @cached_property
    def nothing(self) -> np.ndarray:
        """The chance that nothing is paid."""
        return 1 - self._passing(self.draws, 0.0)

    @cached_property
    def is_busy(self) -> bool:
        paying = self._sum(self.sample, lambda payment: self.sample.each(payment.chance))
        return self.sample.means(paying).mean() > _MANY_CLAIMS

    @cached_property
    def _least(self) -> float:
        """Smaller totals are lost in the rounding of the claims."""
        start = max((payment.bands[0][0] for _, payment in self.terms if payment.bands), default=0.0)
        return 1e-6 * start + 1e-12 * float(self.draws.typical.nonzero.isf(0.5))

    def matching_mean(self, sample: Draws, top: float, whole: bool) -> np.ndarray:
        """Each block's mean: the sample's below the top, to match its curve, and all the draws' above."""
        body = sample.means(self.each_claims(sample, 0.0, top))
        return body + self.far_means(top) if whole else body

    def grid(self, top: float, fineness: float) -> Grid:
        size, atom = int(_SIZE * fineness), self.terms[0][1].atom
        return Spectrum(top, size, 32 * size) if self.is_busy else Lattice(top, 4 * size, atom)

    def _cells(self, grid: Grid, payment: Payment, sample: Draws, fineness: float) -> Cells:
        """The pilot's are kept, since a layer has the same ones in every window that holds it."""
        size = int(self.cells * fineness)
        if sample is not self._pilot or payment.most > grid.reach:
            return payment.between(0, grid.reach).cells(sample, size)
        if (payment, size) not in self._known_cells:
            self._known_cells[payment, size] = payment.cells(sample, size)
        return self._known_cells[payment, size]

    def deficit(self, grid: Grid, payment: Payment, sample: Draws, fineness: float = 1.0) -> np.ndarray:
        widths, heights = self._cells(grid, payment, sample, fineness)
        return grid.deficit(Cells(widths, sample.scales[:, None, None] * heights))

    def invert(self, sample: Draws, top: float, fineness: float) -> tuple[Grid, np.ndarray, np.ndarray]:
        """A grid, and each block's transform on it and mean."""
        grid = self.grid(top, fineness)
        each = (count.generating(self.deficit(grid, p, sample, fineness)) for count, p in self.terms)
        transform = sample.averaged(reduce(imul, each))
        return grid, transform, self.matching_mean(sample, top, sample is self.sample)

    def resolution(self, top: float, fineness: float) -> float:
        """An error in VaR that halving the grid may not show, besides the grid's step."""
        return top / (_SIZE * fineness) if self.is_busy else 0.0

    def first_fineness(self, top: float) -> float:
        return 1.0

    def _blocks(self, sample: Draws, top: float, fineness: float) -> Curve:
        grid, transform, mean = self.invert(sample, top, fineness)
        return Curve(grid.points, 1 - np.cumsum(grid.masses(transform), axis=1), mean)

    def _trial(self, top: float, fineness: float) -> Curve:
        """The pilot's curve."""
        if (top, fineness) not in self._pilots:
            self._pilots[top, fineness] = self._blocks(self._pilot, top, fineness)
        return self._pilots[top, fineness]

    def rough_quantile(self, level: float) -> float:
        """From the pilot, on a coarse grid. If nothing is paid at this level, some positive amount."""
        start = max(float(quantiles(self.key, self.draws.weights, 0.5)), 1e3 * self._least)
        if self.nothing[0] >= level:
            return start
        read = cache(lambda amount: float(self._trial(ROOM * amount, 0.5).quantile(level)[0]))
        if (amount := locate(read, start, self._least)) == np.inf:
            return HIGHEST
        return read(amount) if read(amount) > self._least else start

    @cached_property
    def horizon(self) -> float:
        """The total exceeds this too seldom for a grid to tell, and then only through one large claim."""
        return ROOM * self.rough_quantile(1 - max(_NEGLIGIBLE * (1 - self.aim.level), 1e-10))

    def _curve(self, top: float, level: float | None) -> Curve:
        """On a grid that is refined until halving it hardly moves VaR and TVaR, or else the limited mean."""

        def figures(curve: Curve) -> np.ndarray:
            if level is None:
                return curve.limited(top / ROOM)
            amount = min(curve.quantile(level)[0], top)
            return np.r_[amount, amount + (curve.mean - curve.limited(amount)) / (1 - level)]

        fineness = self.first_fineness(top) * self.aim.effort
        coarse, fine = self._trial(top, fineness / 2), self._trial(top, fineness)
        while fineness < self.finest:
            if np.allclose(figures(coarse), figures(fine), _GRID_TOLERANCE, coarse.step):
                break
            fineness *= 2
            coarse, fine = fine, self._trial(top, fineness)
        curve = self._blocks(self.sample, top, fineness)
        survival = views(curve.survival, np.array([fine.survival[0], coarse.moved_to(curve)]))
        # The pilot borrows the sample's excess over the top.
        borrowed = np.mean(curve.mean - curve.limited(top)) + fine.limited(top)
        mean = views(curve.mean, np.r_[borrowed, borrowed + coarse.mean - fine.mean])
        return Curve(curve.points, survival, mean, self.resolution(top, fineness))

    def _window(self, amount: float, level: float | None = None) -> Curve:
        """The finest that serves this amount."""
        least = amount if level is None else 1.1 * amount
        if fitting := [curve for curve in self._curves if least <= curve.top <= amount * _DEPTH]:
            return min(fitting, key=lambda curve: curve.step)
        self._curves.append(self._curve(ROOM * amount, level))
        return self._curves[-1]

    def _read(self, curve: Curve, level: float) -> Estimate:
        """The quantile, with the sample's largest claim exchanged for that of all the draws."""
        plain, falling, last = curve.quantile(level), curve.falling()[0], len(curve.points) - 1
        if np.isnan(plain[0]):
            return Estimate(np.nan, np.nan)

        def shift(index: int) -> np.ndarray:
            amount = float(curve.amount(min(index, last))) * _JUST_ABOVE
            return self._passing(self.draws, amount) - self._passing(self.sample, amount)

        def point(chance: float) -> int:
            return int(np.sum(falling > chance))

        index = point(1 - level)
        moved = shift(index)
        if index > last or abs(point(1 - level - moved[0]) - index) > last / 500:
            index = crossing(falling, lambda i: float(shift(i)[0]), 1 - level, min(index, last))
            moved = shift(index)
            chance = np.clip(1 - level - moved[0], falling[min(index, last)], falling[max(index - 1, 0)])
        else:
            chance = 1 - level - moved[0]
            index = point(chance)
        if index > last:
            return Estimate(np.inf)
        spread = sampling_error(curve.survival[:, index] + moved)
        low, value, high = curve.amount(np.r_[point(chance + spread), index, point(chance - spread)]).tolist()
        high = high if high < np.inf else max(curve.top, value * (value / max(low, curve.step)))
        grid = np.ptp(np.minimum(plain[-2:], curve.top)) + curve.step + curve.resolution
        return Estimate(value, max(value - low, high - value) + float(grid))

    def value_at_risk(self, level: float) -> Estimate:
        """Infinite beyond the range of floats."""
        return self._found.get(level) or self._found.setdefault(level, self._search(level))

    def _search(self, level: float) -> Estimate:
        if self.nothing[0] >= level:
            return Estimate(0.0, self.largest(level + sampling_error(self.nothing), 0.0))
        if self._passing(self.draws, HIGHEST)[0] > 1 - level:
            return Estimate(np.inf)
        read = cache(lambda amount: self._read(self._window(amount, level), level))
        amount = locate(lambda amount: read(amount).value, self.rough_quantile(level), self._least)
        return read(amount) if amount < np.inf else Estimate(np.inf)

    def largest(self, level: float, least: float) -> float:
        """The VaR of the largest claim alone, below which the total's cannot lie; or ``least``, if more."""

        def excess(log: float) -> float:
            return self._passing(self.draws, np.exp(log))[0] - (1 - level)

        if not least < HIGHEST or self.nothing[0] >= level:
            return least
        low, stride = np.log(least or 1e-12 * self._least) + 1e-9, 0.01
        # The search for a VaR has mostly tried the first amount.
        is_above = least and not self._passing(self.draws, least * _JUST_ABOVE)[0] > 1 - level
        if is_above or not excess(low) > 0:
            return least
        while excess(high := min(low + stride, np.log(HIGHEST))) > 0:
            if low >= high:
                return np.inf
            low, stride = high, 4 * stride
        return float(np.exp(scipy.optimize.brentq(excess, low, high, xtol=1e-10)))

    def floor(self, level: float) -> float:
        return self.largest(level, self.value_at_risk(level).value)

    def blur(self, amount: float) -> float:
        """How closely the grid places an amount."""
        return self._window(amount).step + self._window(amount).resolution if 0 < amount < np.inf else 0.0

    def _excess(self, amount: float) -> np.ndarray:
        if self.mean[0] == np.inf or not amount:
            return self.mean
        if not amount < np.inf:
            return np.nan * self.mean
        return denoised(self._window(amount).mean - self._window(amount).limited(amount), amount)

    def layer(self, low: float, high: float = np.inf) -> np.ndarray:
        """The mean of the part of the total between two amounts."""
        if low >= high:
            return np.zeros(len(self.mean))
        if high == np.inf and (self.mean[0] == np.inf or low < self.horizon):
            return self._excess(low)
        far = views(self.far_means(max(low, self.horizon), high))
        if not low < (near := min(high, self.horizon)):
            return far
        to_near = self._window(near).limited(near)
        to_low = self._window(low).limited(low) if low else 0.0
        return far + denoised(to_near - to_low, low)

    def tvar(self, level: float) -> Estimate:
        """The mean of the VaRs above the level, which holds with atoms."""
        amount = self.value_at_risk(level).value
        if self.mean[0] == np.inf:
            return Estimate(np.inf)
        return with_error(amount + self._excess(amount) / (1 - level), self.blur(amount))

    def survival(self) -> tuple[np.ndarray, np.ndarray]:
        """From zero to beyond the highest VaR, each stretch from the finest window that holds it."""
        for level in (self.aim.level, 0.5):
            self.value_at_risk(level)
        points, chances = np.zeros(1), 1 - self.nothing[:1]
        for curve in sorted(self._curves, key=lambda curve: curve.top):
            new = curve.points > points[-1]
            points, chances = np.r_[points, curve.points[new]], np.r_[chances, curve.survival[0, new]]
        return points, np.maximum.accumulate(np.clip(chances, 0.0, chances[0])[::-1])[::-1]
