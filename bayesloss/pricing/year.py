"""The year ahead, draw by draw, and the distribution of its loss to a layer under each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesloss.aggregate.grids import Lattice, certain
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.totals import ROOM, Aim, Total
from bayesloss.common.types import Floats
from bayesloss.frequency.counts import Count, paired
from bayesloss.severity.averaging.draws import Draws, views
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.sampling.sampler import generator_for

_HAIR = 1e-6  # Of a step: an atom this near an amount lies on it.
_DEPTH = 16  # A grid serves amounts down to its top over this.


class Expected(NamedTuple):
    """An expected total under each draw, and the views of its mean."""

    each: Floats
    mean: Floats


@dataclass(frozen=True, eq=False)
class Year:
    """Each draw has a frequency of its own: ``count`` times its scale, with its ``contagions``."""

    draws: Draws[Covered]
    count: Count
    contagions: Floats
    seed: int

    @staticmethod
    def of(draws: Draws, count: Count, rates: Floats | None, seed: int) -> "Year":
        means, contagions = paired(count, rates, len(draws.weights), generator_for(seed, "rates")).T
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
        rows = []
        for contagion, scale, deficit in zip(self.contagions, self.draws.scales, deficits, strict=True):
            count = Count((self.count.mean,), (contagion,))
            rows.append(count.generating(np.asarray(scale * deficit)))
        return np.array(rows)

    def expected(self, payment: Payment) -> Expected:
        each = self.claims * payment.means(self.draws)
        means = self.draws.unbounded_means if payment.most == np.inf else self.draws.means
        return Expected(each, views(means(each)))

    def moments(self, payment: Payment) -> tuple[Floats, Floats]:
        """The mean of the year's total payments, and that of its square."""
        mean, square = payment.means(self.draws), self.draws.once(("square", payment), payment.square)
        return self.claims * mean, self.claims * square + (1 + self.contagions) * (self.claims * mean) ** 2

    def chance(self, payment: Payment) -> Floats:
        """That anything is paid in the year."""
        expected, contagions = self.claims * self.draws.each(payment.chance), self.contagions
        is_poisson = contagions == 0
        log_none = -np.log1p(np.maximum(contagions * expected, -1)) / np.where(is_poisson, 1, contagions)
        return -np.expm1(np.where(is_poisson, -expected, log_none))


class Limited(NamedTuple):
    """Of a year's loss S and an amount x, for each draw: E min(S, x), E min(S, x)², P(S > x), P(S ≥ x)."""

    mean: Floats
    square: Floats
    above: Floats
    reached: Floats


class Masses(NamedTuple):
    """Each draw's masses on some points. ``atoms`` is the part of them from years with only full losses."""

    points: np.ndarray
    masses: Floats
    atoms: Floats

    def limited(self, x: float) -> Limited:
        """What is no atom is taken to be spread evenly about its point."""
        points, masses, atoms = self
        capped, step = np.minimum(points, x), points[1] - points[0]
        spread_below = (masses - atoms) @ np.clip((x - points) / step + 0.5, 0, 1)
        return Limited(
            mean=x + masses @ (capped - x),
            square=x * x + masses @ (capped**2 - x * x),
            above=1 - spread_below - atoms @ (points <= x + _HAIR * step),
            reached=1 - spread_below - atoms @ (points <= x - _HAIR * step),
        )


class Loss:
    """A year's loss to a layer. Beyond its horizon it is reached only through one claim."""

    def __init__(self, year: Year, payment: Payment) -> None:
        self.year, self.payment = year, payment
        self._total = Total(year.draws, [(year.count, payment)], Aim(0.995, year.seed))

    def _masses(self, top: float, fineness: float) -> Masses:
        grid = self._total.grid(top, fineness)
        cells = self.payment.between(0, grid.reach).cells(self.year.draws, int(self._total.cells * fineness))
        masses = grid.masses(self.year.generating(grid.deficit(cells)))
        atoms = self._atoms(grid) if isinstance(grid, Lattice) else np.zeros(masses.shape)
        return Masses(grid.points, masses, atoms)

    def _atoms(self, grid: Lattice) -> Floats:
        """The masses of the years in which every claim that reaches the layer is a full loss to it."""
        draws, payment = self.year.draws, self.payment
        p_some = draws.each(payment.chance)
        p_full = draws.each(replace(payment, bands=((payment.end, np.inf),)).chance)
        is_on_grid = grid.step <= payment.most < grid.reach
        deficits = p_some[:, None] - is_on_grid * p_full[:, None] * (1 - certain(grid, payment.most))
        return grid.masses(self.year.generating(deficits))

    def _beyond(self, x: float, horizon: float, at_horizon: Limited) -> Limited:
        """From the horizon to x, the year's moments grow as those of its claims do."""
        year, payment = self.year, self.payment
        near, far = payment.between(0, horizon), payment.between(0, x)

        def of_claims(figure: Callable[..., np.ndarray | float]) -> np.ndarray:
            return year.claims * year.draws.each(figure)

        return Limited(
            mean=at_horizon.mean + of_claims(far.mean) - of_claims(near.mean),
            square=at_horizon.square + of_claims(far.square) - of_claims(near.square),
            above=year.chance(payment.between(x, np.inf)),
            reached=year.chance(payment.between(x * (1 - 1e-8), np.inf)),
        )

    def limited(self, amounts: list[float], fineness: float) -> dict[float, Limited]:
        """At these amounts, at zero and at infinity. Those of one order of size share a grid."""
        year, horizon, nothing = self.year, self._total.horizon, np.zeros(len(self.year.claims))
        found = {
            0.0: Limited(nothing, nothing, year.chance(self.payment), nothing + 1),
            np.inf: Limited(*year.moments(self.payment), nothing, nothing),
        }
        inner, top = [x for x in amounts if 0 < x < np.inf], np.inf
        for x in sorted({min(x, horizon) for x in inner}, reverse=True):
            if x < top / _DEPTH:
                top, masses = x, self._masses(ROOM * x, fineness)
            found[x] = masses.limited(x)
        return found | {x: self._beyond(x, horizon, found[horizon]) for x in inner if x > horizon}
