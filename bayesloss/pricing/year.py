"""The year ahead, draw by draw, and the distribution of its loss to a layer under each."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesloss.aggregate.grids import Lattice
from bayesloss.aggregate.payments import Cells, Payment
from bayesloss.aggregate.totals import ROOM, Aim, Total
from bayesloss.common.types import Floats
from bayesloss.frequency.counts import Count, evenly
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.sampling.sampler import generator_for

_DEPTH = 16  # A grid serves amounts down to its top over this.


@dataclass(frozen=True, eq=False)
class Year:
    """Each draw has a frequency of its own: ``count`` times its scale, with its ``contagions``."""

    draws: Draws
    count: Count
    contagions: Floats
    seed: int

    @staticmethod
    def of(draws: Draws, count: Count, rates: Floats | None, seed: int) -> "Year":
        known = np.array([[count.mean, count.contagions[0]]]) if rates is None else rates
        means, contagions = evenly(known, len(draws.weights), generator_for(seed, "rates")).T
        # So that the pairing adds no error to the mean number of claims.
        scales = draws.scales * means / np.average(means, weights=draws.weights)
        return Year(replace(draws, scales=scales), count, contagions, seed)

    @property
    def claims(self) -> Floats:
        return self.count.mean * self.draws.scales

    def among(self, weights: Floats) -> "Year":
        return replace(self, draws=self.draws.weighted(weights), contagions=self.contagions[weights > 0])

    def generating(self, deficits: np.ndarray) -> np.ndarray:
        """Of each draw's number of claims, at its own row of deficits."""
        rows = zip(
            self.contagions, deficits * self.draws.scales.reshape(-1, *[1] * (deficits.ndim - 1)), strict=True
        )
        return np.array([Count((self.count.mean,), (c,)).generating(np.asarray(row)) for c, row in rows])

    def moments(self, payment: Payment) -> tuple[Floats, Floats]:
        """The mean of the year's total payments, and that of its square."""
        mean, square = payment.means(self.draws), self.draws.once(("square", payment), payment.square)
        return self.claims * mean, self.claims * square + (1 + self.contagions) * (self.claims * mean) ** 2

    def chance(self, payment: Payment) -> Floats:
        """That anything is paid in the year."""
        each, c = self.claims * self.draws.each(payment.chance), self.contagions
        return -np.expm1(
            np.where(c == 0, -each, -np.log1p(np.maximum(c * each, -1)) / np.where(c == 0, 1, c))
        )


class Limited(NamedTuple):
    """Of a year's loss S and an amount x, for each draw: E min(S, x), E min(S, x)², P(S > x), P(S ≥ x)."""

    mean: Floats
    square: Floats
    above: Floats
    reached: Floats


class Loss:
    """A year's loss to a layer. Beyond its horizon it is reached only through one claim."""

    def __init__(self, year: Year, payment: Payment) -> None:
        self.year, self.payment = year, payment
        self._total = Total(year.draws, [(year.count, payment)], Aim(0.995, year.seed))

    def _masses(self, top: float, fineness: float) -> tuple[np.ndarray, Floats, Floats]:
        """Points, each draw's masses on them, and the part of those from years with only full losses."""
        draws, payment, grid = self.year.draws, self.payment, self._total.grid(top, fineness)
        cells = payment.between(0, grid.reach).cells(draws, int(self._total.cells * fineness))
        masses = grid.masses(self.year.generating(grid.deficit(cells)))
        atoms = np.zeros(masses.shape)
        if isinstance(grid, Lattice):
            some, full = (
                draws.each(x.chance) for x in (payment, replace(payment, bands=((payment.end, np.inf),)))
            )
            is_on_grid = grid.step <= payment.most < grid.reach
            one = grid.deficit(Cells(np.array([min(payment.most, grid.reach)]), np.ones((1, 3, 1))))
            deficits = some[:, None] - is_on_grid * full[:, None] * (1 - one)
            atoms = grid.masses(self.year.generating(deficits))
        return grid.points, masses, atoms

    @staticmethod
    def _read(points: Floats, masses: Floats, atoms: Floats, x: float) -> Limited:
        """What is no atom is taken to be spread evenly about its point."""
        capped, step = np.minimum(points, x), points[1] - points[0]
        below = (masses - atoms) @ np.clip((x - points) / step + 0.5, 0, 1)
        chances = (1 - below - atoms @ (points <= x + sign * 1e-6 * step) for sign in (1, -1))
        return Limited(x + masses @ (capped - x), x * x + masses @ (capped**2 - x * x), *chances)

    def _beyond(self, x: float, horizon: float, at_horizon: Limited) -> Limited:
        year, payment = self.year, self.payment
        far = [
            [year.claims * year.draws.each(getattr(payment.between(0, end), name)) for end in (horizon, x)]
            for name in ("mean", "square")
        ]
        chances = (year.chance(payment.between(x * hair, np.inf)) for hair in (1, 1 - 1e-8))
        moments = (own + high - low for own, (low, high) in zip(at_horizon, far, strict=False))
        return Limited(*moments, *chances)

    def limited(self, amounts: list[float], fineness: float) -> dict[float, Limited]:
        year, horizon = self.year, self._total.horizon
        found, top = {}, np.inf
        for x in sorted({min(x, horizon) for x in amounts if 0 < x < np.inf}, reverse=True):
            if x < top / _DEPTH:
                top, grid = x, self._masses(ROOM * x, fineness)
            found[x] = self._read(*grid, x)
        found |= {x: self._beyond(x, horizon, found[horizon]) for x in amounts if horizon < x < np.inf}
        nothing = np.zeros(len(year.claims))
        found[0.0] = Limited(nothing, nothing, year.chance(self.payment), nothing + 1)
        return found | {np.inf: Limited(*year.moments(self.payment), nothing, nothing)}
