"""The ceded and net totals under an aggregate deductible and limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesloss.aggregate.grids import Grid, Lattice, Spectrum, certain, two_sided
from bayesloss.aggregate.layer import Layer
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.totals import Aim, Total
from bayesloss.engine.transforms import contracted
from bayesloss.frequency.counts import Count
from bayesloss.severity.averaging.draws import Draws, Estimate, views, with_error

_KEPT_SIZE, _LOSS_SIZE = 256, 128


def _planes(values: np.ndarray) -> np.ndarray:
    return np.stack([values.real, values.imag], axis=-2)


@dataclass(frozen=True)
class Treaty:
    """A reserve's one layer, and what it leaves of each claim and of the year's total.

    No claim pays more than the ``cap``.
    """

    layer: Layer
    cap: float = np.inf

    @property
    def is_annual(self) -> bool:
        """Whether annual terms can change anything."""
        return self.layer.is_annual and self.layer.retention < self.cap

    @property
    def parts(self) -> tuple[str, ...]:
        cedes = self.layer.is_annual or not self.layer.takes_whole_claims
        return ("gross", "ceded", "net") if cedes else ("gross",)

    @property
    def least_exhausted(self) -> float:
        """The least net total of a year that passes the aggregate limit: each claim in it has a retention."""
        claims = self.layer.exhaustion // self.payment("ceded").most + 1
        return float(claims * self.layer.retention + self.layer.aggregate_deductible)

    def payment(self, part: str) -> Payment:
        """Before the annual terms. ``below`` and ``beyond`` are the two parts of ``net``.

        ``alone`` is the net after those terms, of a period with no other claim.
        """
        start, end = self.layer.of_claim
        below, beyond = (0.0, start), (end, np.inf)
        first, last = (min(start + x, end) for x in self.layer.of_year)
        bands = {"gross": [(0.0, np.inf)], "ceded": [(start, end)], "net": [below, beyond]}
        bands |= {"below": [below], "beyond": [beyond], "alone": [(0.0, first), (last, np.inf)]}
        return Payment.of(*bands[part], cap=self.cap)

    @property
    def handed_back(self) -> Payment:
        """What the annual terms do not cover of the layer's yearly loss."""
        return Payment.of((0.0, self.layer.aggregate_deductible), (self.layer.exhaustion, np.inf))


class Share:
    """Some bands of a total. They rise with it, so their figures follow from its own."""

    def __init__(self, total: Total, payment: Payment) -> None:
        self.total, self.payment = total, payment
        self.most = float(payment.on(np.array(total.most)))

    def _paid(self, amount: float) -> float:
        return float(self.payment.on(np.array(amount)))

    def _beyond(self, amount: float) -> np.ndarray:
        return np.sum([self.total.layer(max(amount, low), high) for low, high in self.payment.bands], axis=0)

    @cached_property
    def mean(self) -> np.ndarray:
        return self._beyond(0.0)

    def value_at_risk(self, level: float) -> Estimate:
        amount, error = self.total.value_at_risk(level)
        low, paid, high = map(self._paid, (amount - error, amount, amount + error))
        return Estimate(paid, max(paid - low, high - paid))

    def floor(self, level: float) -> float:
        return self._paid(self.total.floor(level))

    def tvar(self, level: float) -> Estimate:
        amount, (paid, error) = self.total.value_at_risk(level).value, self.value_at_risk(level)
        if self.mean[0] == np.inf:
            return Estimate(np.inf)
        return with_error(paid + self._beyond(amount) / (1 - level), min(error, self.total.blur(amount)))

    def survival(self) -> tuple[np.ndarray, np.ndarray]:
        amounts, chances = self.total.survival()
        paid = self.payment.on(amounts)
        last = np.r_[np.diff(paid) > 0, True]
        return paid[last], np.where(paid < self.payment.most, chances, 0.0)[last]


class Net(Total):
    """What is kept of each claim, plus what the annual terms hand back of the layer's yearly loss L.

    The two depend on each other, so this takes their joint transform. With the aggregate deductible a and
    the exhaustion point e, min(L, a) + max(L - e, 0) comes back, and each of those gets a grid of its own.
    """

    finest = 2.0

    def __init__(self, kept: Total, ceded: Share, treaty: Treaty) -> None:
        super().__init__(kept.draws, kept.terms, kept.aim)
        self.kept, self.ceded, self.loss, self.treaty = kept, ceded, ceded.total, treaty
        # With few claims, the draws differ less and the grids cost more.
        self.strata = 24 if kept.is_busy else 8
        self.alone = [(kept.terms[0][0], treaty.payment("alone"))]
        self.full_loss = treaty.payment("ceded").most
        self.most = kept.most + float(treaty.handed_back.on(np.array(self.loss.most)))

    @cached_property
    def mean(self) -> np.ndarray:
        if not self.loss.is_unbounded:
            return self.kept.mean + np.maximum(self.loss.mean - self.ceded.mean, 0.0)
        return self.kept.mean + Share(self.loss, self.treaty.handed_back).mean

    @cached_property
    def key(self) -> np.ndarray:
        return self.kept.key + self.treaty.handed_back.on(self.loss.key)

    @cached_property
    def nothing(self) -> np.ndarray:
        if self.treaty.layer.retention or self.treaty.layer.aggregate_deductible:
            return (self.kept if self.treaty.layer.retention else self.loss).nothing
        # No claim may pass through the layer, and L must stay within the aggregate limit.
        count, beyond = self.terms[0]
        sample, end = self.sample, self.treaty.layer.exhaustion
        grid = self._loss_grid(min(end, self.loss.horizon), 16.0)
        passes = (sample.scales * sample.each(beyond.chance))[:, None] * (1 - certain(grid, self.full_loss))
        masses = grid.masses(sample.averaged(count.generating(self._deficit(grid, "ceded", sample) + passes)))
        return views(masses[:, grid.points <= end + grid.step / 2].sum(axis=1))

    @cached_property
    def _spread(self) -> float:
        """About the standard deviation of what is kept, if that has enough claims to be smooth."""
        return self.kept.rough_quantile(0.5) - self.kept.rough_quantile(0.16) if self.kept.is_busy else 0.0

    def resolution(self, top: float, fineness: float) -> float:
        """These grids are coarse. They blur atoms and make steps, unless what is kept is smoother still."""
        deductible = min(self.treaty.layer.aggregate_deductible, top)
        resolution = (top / _KEPT_SIZE + deductible / _LOSS_SIZE) / fineness
        return resolution if self._spread < 2 * resolution else 0.0

    def first_fineness(self, top: float) -> float:
        return self.finest if self.resolution(top, 1.0) else 1.0

    def _loss_grid(self, top: float, fineness: float) -> Grid:
        size, atom = int(_LOSS_SIZE * fineness), self.treaty.payment("ceded").atom
        return Spectrum(top, size, 8 * size) if self.loss.is_busy else Lattice(top, size, atom)

    def _deficit(self, grid: Grid, part: str, sample: Draws, fineness: float = 1.0) -> np.ndarray:
        return self.deficit(grid, self.treaty.payment(part), sample, min(fineness, 2))

    def invert(self, sample: Draws, top: float, fineness: float) -> tuple[Grid, np.ndarray, np.ndarray]:
        treaty, count, size = self.treaty, self.terms[0][0], int(_KEPT_SIZE * fineness)
        grid = Spectrum(top, size, 64 * size)
        retained = np.exp(-grid.s * min(treaty.layer.retention, grid.reach))
        beyond = retained * self._deficit(grid, "beyond", sample, fineness)
        kept = self._deficit(grid, "below", sample, fineness) + beyond
        alone = sample.averaged(count.generating(kept))

        def plus_band(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
            """The transform of what is kept plus this band of L, and the mean of L up to the band's kink."""
            axis = self._loss_grid(high, fineness)
            layer, through = self._deficit(axis, "ceded", sample, fineness), certain(axis, self.full_loss)
            shifts = np.exp(-np.outer(grid.s, np.clip(np.r_[axis.points, high], low, high) - low))
            rows = np.stack(np.broadcast_arrays(kept, retained, -beyond), axis=2)
            columns = two_sided(np.stack(np.broadcast_arrays(layer, through), axis=1))
            against = axis.dual(shifts[:, :-1] - shifts[:, -1:])
            sums = contracted(*count.law, rows, _planes(columns), _planes(against))
            transform = alone * shifts[:, -1] + sample.averaged(sums)
            chances, kink = axis.masses(sample.averaged(count.generating(layer))), low or high
            return transform, kink + chances @ (np.clip(axis.points, 0.0, kink) - kink)

        # Whatever of L comes only with totals beyond the window, or too seldom, enters only the mean.
        whole, blocks = sample is self.sample, slice(1, 1 + sample.blocks)
        transform, mean = alone, self.matching_mean(sample, top, whole)
        deductible, exhaustion = treaty.layer.aggregate_deductible, treaty.layer.exhaustion
        if seen := min(deductible, self.loss.horizon, grid.reach):
            transform, limited = plus_band(0.0, seen)
            mean = mean + limited
        if whole and seen < deductible:
            mean = mean + self.loss.layer(seen, deductible)[blocks]
        if seen == deductible and exhaustion < self.loss.horizon and treaty.least_exhausted < grid.reach:
            end = min(exhaustion + grid.reach, self.loss.horizon)
            passed, limited = plus_band(exhaustion, end)
            transform = transform + np.exp(-grid.s * deductible) * (passed - alone)
            mean = mean + self.loss.matching_mean(sample, end, whole) - limited
        elif whole and exhaustion < np.inf:
            mean = mean + self.loss.layer(exhaustion)[blocks]
        return grid, transform, mean


type Totals = dict[str, Total | Share]


def split(treaty: Treaty, draws: Draws, count: Count, aim: Aim) -> Totals:
    plain = {part: Total(draws, [(count, treaty.payment(part))], aim) for part in treaty.parts}
    totals: Totals = {**plain}
    if treaty.is_annual:
        ceded = Share(plain["ceded"], Payment.of(treaty.layer.of_year))
        is_stop_loss = not treaty.payment("net").bands
        net = Share(plain["ceded"], treaty.handed_back) if is_stop_loss else Net(plain["net"], ceded, treaty)
        totals |= {"ceded": ceded, "net": net}
    if "net" in totals and plain["gross"].is_unbounded:  # Each part caps its heaviest draws by itself.
        totals["gross"].mean = totals["ceded"].mean + totals["net"].mean
    return totals
