"""What is paid on one claim."""

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import expit

from bayesloss.aggregate.layer import in_band
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.averaging.stacks import Claim, has_atoms
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.distribution.head import NEAR
from bayesloss.severity.distribution.risk import quiet

_HAIR = 1e-13


class Cells(NamedTuple):
    """A payment's survival function on adjoining cells from zero, as a parabola on each.

    ``heights`` holds its values at each cell's two ends and its exact mean between, so the mean payment is
    exact however wide the cells are. Its axes are the draw, those three, and the cell.
    """

    widths: np.ndarray
    heights: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths


# The coefficients of 1, t and t² in the parabola over 0 < t < 1 that each of the three heights multiplies.
PARABOLAS = np.array([[1.0, -4.0, 3.0], [0.0, -2.0, 3.0], [0.0, 6.0, -6.0]])


@quiet
def _heights(claim: Claim, knots: np.ndarray) -> np.ndarray:
    """Those of ``Cells``, for a column of knots; the draws are on the last axis.

    The ends are taken just inside each cell, where an atom may lie on a knot. A cell's mean is that of its
    layer, but from the chances at its ends, which halves the cost. The clip bounds what that loses in digits.
    """
    above, shape = claim.sf(knots * (1 + _HAIR)), (len(knots) - 1, *claim.shape)
    left, right = above[:-1], claim.sf(knots[1:] * (1 - 10 * NEAR)) if has_atoms(claim) else above[1:]
    areas = claim.partial_moment(1, knots[:-1], knots[1:]) + np.diff(knots * above, axis=0)
    means = np.clip(areas / np.diff(knots, axis=0), right, left)
    return np.stack([np.broadcast_to(height, shape) for height in (left, right, means)])


@dataclass(frozen=True)
class Payment:
    """The parts of a claim that lie in some bands, in rising order.

    The claim exceeds ``above``, unless it ``may_be_zero`` and closes without payment. Where its ``risk`` is
    known, it follows the policy in that place alone.
    """

    bands: tuple[tuple[float, float], ...]
    above: float = 0.0
    may_be_zero: bool = False
    risk: int | None = None

    @staticmethod
    def of(*bands: tuple[float, float], cap: float = np.inf) -> "Payment":
        return Payment(tuple((low, min(high, cap)) for low, high in bands if low < min(high, cap)))

    @property
    def most(self) -> float:
        return sum(high - low for low, high in self.bands)

    @property
    def end(self) -> float:
        """Just under the claim from which the most is paid."""
        return self.bands[-1][1] * (1 - 10 * NEAR)

    @property
    def atom(self) -> float:
        """The least amount above zero that is paid with a probability of its own."""
        return self.bands[0][1] - self.bands[0][0] if self.bands else np.inf

    def halves(self) -> tuple["Payment", "Payment"]:
        """The bands that end, and any that does not."""
        ending = len(self.bands) - (self.most == np.inf)
        return replace(self, bands=self.bands[:ending]), replace(self, bands=self.bands[ending:])

    def between(self, least: float, most: float) -> "Payment":
        """The layer of this payment between two amounts."""
        bands, paid = [], 0.0
        for low, high in self.bands:
            start, end = low + max(least - paid, 0.0), min(high, low + most - paid)
            bands += [(start, end)] if start < end else []
            paid += high - low
        return replace(self, bands=tuple(bands))

    def own(self, claim: Claim) -> Claim:
        return (
            claim.policies[self.risk].law if self.risk is not None and isinstance(claim, Covered) else claim
        )

    def _given(self, claim: Claim) -> Claim:
        claim = self.own(claim)
        if not self.above:
            return claim
        assert isinstance(claim, Distribution), "Only open claims are above an amount, and have no cover."
        return replace(claim.above(self.above), paid=claim.paid if self.may_be_zero else 1.0)

    def is_impossible(self, claim: Claim) -> np.ndarray | bool:
        """Whether the claim's tail ends at or below the amount that it is said to exceed."""
        return cast(Distribution, self._given(claim)).logs.is_ended

    def on(self, amounts: np.ndarray) -> np.ndarray:
        return sum((in_band(amounts, band) for band in self.bands), np.zeros(amounts.shape))

    def mean(self, claim: Claim, cap: np.ndarray | float = np.inf) -> np.ndarray | float:
        """With the claim capped."""
        return sum(self._given(claim).layer(np.clip(cap, low, high) - low, low) for low, high in self.bands)

    def square(self, claim: Claim) -> np.ndarray | float:
        """The mean square of a payment with one band."""
        if not self.bands:
            return 0.0
        ((low, high),), claim = self.bands, self._given(claim)
        chance, first, second = (claim.partial_moment(order, low, high) for order in range(3))
        inside = np.where(second < np.inf, second - 2 * low * first + low * low * chance, np.inf)
        inside = np.clip(inside, 0.0, (high - low) ** 2 * chance if high < np.inf else np.inf)
        return inside + ((high - low) ** 2 * claim.sf(high) if high < np.inf else 0.0)

    def chance(self, claim: Claim) -> np.ndarray | float:
        """That anything is paid."""
        return self._given(claim).sf(self.bands[0][0] * (1 + _HAIR)) if self.bands else 0.0

    def means(self, draws: Draws) -> np.ndarray:
        """``mean`` under each draw. Payments share the work on the bands that they have in common."""
        alone = (replace(self, bands=(band,)) for band in self.bands)
        return sum((draws.once(("mean", p), p.mean) for p in alone), np.zeros(len(draws.weights)))

    def bad_periods(self, draws: Draws, claims: float, chance: float) -> np.ndarray:
        """A rough quantile of the total: the largest claim, at this chance, and the mean of the lesser."""
        rare = min(chance / claims, 0.5)
        name = "isf", rare, self.above, self.may_be_zero, self.risk
        largest = np.minimum(draws.once(name, lambda claim: self._given(claim).isf(rare)), 1e250)
        lesser = np.zeros(len(largest))
        for low, high in self.bands:
            band, is_whole = replace(self, bands=((low, high),)), largest >= high
            if is_whole.any():
                lesser += np.where(is_whole, band.means(draws), 0.0)
            for places, claim in draws.stacks:
                if (is_cut := ~(is_whole | (largest <= low))[places]).any():
                    lesser[places[is_cut]] += band.mean(self.own(claim)[is_cut], largest[places[is_cut]])
        return self.on(largest) + claims * lesser

    @quiet
    def cells(self, draws: Draws, size: int) -> Cells:
        """The payment must be bounded. Half of the knots are quantiles, and half crowd towards the top."""
        widths, heights = [np.ones(0)], [np.ones((len(draws.weights), 3, 0))]
        for low, high in self.bands:
            typical, chances = self.own(draws.typical).nonzero, expit(np.linspace(9, -9, size // 2))
            marks = typical.isf(np.minimum(typical.sf(max(low, self.above)), 1.0) * np.r_[0.5, 1.0, chances])
            marks = np.r_[marks, typical.edges] if isinstance(typical, Covered) else marks
            middle = max(marks[0], high / 1e6) if 0 < marks[0] < high else max(low, high / 1e3)
            inner = np.r_[marks, high * (middle / high) ** (np.linspace(0, 1, size // 2) ** 2)]
            knots = np.unique(np.r_[low, inner[(inner > low) & (inner < high)], high])
            widths.append(np.diff(knots))
            heights.append(np.empty((len(draws.weights), 3, len(knots) - 1)))
            for places, claim in draws.stacks:
                heights[-1][places] = _heights(self._given(claim), knots[:, None]).transpose(2, 0, 1)
        return Cells(np.concatenate(widths), np.concatenate(heights, axis=2))
