"""The ceded and net totals under an aggregate deductible and limit."""

from functools import cached_property

import numpy as np

from bayesloss.reserving.counts import Count
from bayesloss.reserving.draws import Draws, views
from bayesloss.reserving.grids import Grid, Lattice, Spectrum
from bayesloss.reserving.payments import Cells, Payment
from bayesloss.reserving.totals import Total
from bayesloss.reserving.treaty import Treaty

_NEGLIGIBLE = 1e-4  # As a share of the chance above the highest level.


class Ceded:
    """The recovery rises with the layer's yearly loss, so its figures follow from those of that loss."""

    def __init__(self, loss: Total, treaty: Treaty) -> None:
        self.loss, self.treaty = loss, treaty

    @cached_property
    def mean(self) -> np.ndarray:
        return self.loss.layer(self.treaty.aggregate_deductible, self.treaty.exhaustion)

    def tail(self, level: float) -> tuple[np.ndarray, np.ndarray, float]:
        loss, step = self.loss.value_at_risk(level)
        beyond = self.loss.layer(np.maximum(loss, self.treaty.aggregate_deductible), self.treaty.exhaustion)
        value = self.treaty.recovery(loss)
        return value, value + beyond / (1 - level), step

    def median(self) -> tuple[np.ndarray, float]:
        loss, step = self.loss.median()
        return self.treaty.recovery(loss), step

    def survival(self) -> tuple[np.ndarray, np.ndarray]:
        losses, chances = self.loss.survival()
        recoveries = self.treaty.recovery(losses)
        last = np.r_[np.diff(recoveries) > 0, True]
        return recoveries[last], np.where(recoveries < self.treaty.aggregate_limit, chances, 0.0)[last]


class Net(Total):
    """What is kept of each claim, plus what the annual terms hand back of the layer's yearly loss L.

    The two depend on each other, so this takes their joint transform. With the aggregate deductible a and the
    exhaustion point e, what comes back is min(L, a) + max(L - e, 0), and each term gets a grid of its own.
    """

    finest = 2.0

    def __init__(self, kept: Total, loss: Total, treaty: Treaty) -> None:
        super().__init__(kept.draws, kept.terms, kept.level, kept.seed)
        self.kept, self.loss, self.treaty, self.strata = kept, loss, treaty, 24

    @cached_property
    def mean(self) -> np.ndarray:
        treaty, loss = self.treaty, self.loss
        if loss.mean[0] < np.inf:
            return self.kept.mean + np.maximum(loss.mean - Ceded(loss, treaty).mean, 0.0)
        return self.kept.mean + (
            np.inf if treaty.exhaustion < np.inf else loss.layer(0.0, treaty.aggregate_deductible)
        )

    @cached_property
    def _key(self) -> np.ndarray:
        return self.kept._key + self.loss._key - self.treaty.recovery(self.loss._key)

    @cached_property
    def _nothing(self) -> np.ndarray:
        if self.treaty.retention:
            return self.kept._nothing
        if self.treaty.aggregate_deductible:
            return self.loss._nothing
        return self._all_ceded

    @cached_property
    def _all_ceded(self) -> np.ndarray:
        """With no retention and no deductible: that no claim passes the layer, and L stays within its limit."""
        (count, beyond), layer = self.terms[0], self.treaty.payment("ceded")
        grid = self._loss_grid(min(self.treaty.exhaustion, self._most_loss), 8.0)
        passes = self.sample.each(beyond.chance)[:, None]
        deficit = self._deficit(grid, layer, self.sample, 1.0) + passes * (1 - self._exhausting(grid))
        masses = grid.masses(self.sample.averaging @ count.generating(deficit))
        return views(masses[:, grid.points <= self.treaty.exhaustion + grid.step / 2].sum(axis=1))

    @cached_property
    def _most_loss(self) -> float:
        return 1.5 * self.loss.rough_quantile(1 - max(_NEGLIGIBLE * (1 - self.level), 1e-10))

    def _loss_grid(self, top: float, fineness: float) -> Grid:
        size, layer = int(128 * fineness), self.treaty.payment("ceded")
        return Spectrum(top, size, 8 * size) if self.loss.is_busy else Lattice(top, size, layer.atom)

    def _deficit(self, grid: Grid, payment: Payment, sample: Draws, fineness: float) -> np.ndarray:
        return grid.deficit(payment.between(0, grid.reach).cells(sample, int(self.cells * fineness**0.5)))

    def _exhausting(self, grid: Grid) -> np.ndarray:
        """The deficit of the layer's payment on a claim that goes through it."""
        width = min(self.treaty.payment("ceded").most, grid.reach)
        return grid.deficit(Cells(np.array([width]), np.ones((1, 3, 1))))[0]

    def _invert(self, sample: Draws, top: float, fineness: float) -> tuple[Grid, np.ndarray, np.ndarray]:
        treaty, count, size = self.treaty, self.terms[0][0], int(256 * fineness)
        grid = Spectrum(top, size, 64 * size)
        retained = np.exp(-grid.s * min(treaty.retention, grid.reach))
        beyond = retained * self._deficit(grid, treaty.payment("beyond"), sample, fineness)
        kept = self._deficit(grid, treaty.payment("below"), sample, fineness) + beyond
        alone = sample.averaging @ count.generating(kept)

        def handed_back(end: float, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
            """With L capped at ``end``: the transform of what is kept plus clip(L, low, high) - low, and E min(L, ...)."""
            axis = self._loss_grid(end, fineness)
            layer, through = (
                self._deficit(axis, treaty.payment("ceded"), sample, fineness),
                self._exhausting(axis),
            )
            joint = np.zeros((2, sample.blocks, len(grid.s), len(axis.s)), complex)
            for i, (block, weight) in enumerate(zip(sample.block, sample.weights, strict=True)):
                for side, (paid, full) in enumerate([(layer[i], through), (layer[i].conj(), through.conj())]):
                    deficit = kept[i, :, None] + np.outer(retained, paid) - np.outer(beyond[i], full)
                    joint[side, block] += weight * count.generating(deficit)
            plus, minus = joint[0], joint[1].conj()
            masses = axis.masses((plus + minus) / 2) + 1j * axis.masses((plus - minus) / 2j)
            losses = np.minimum(axis.points, end)
            shifts = np.exp(-np.outer(grid.s, np.clip(np.r_[losses, end], low, high) - low))
            transform = alone * shifts[:, -1] + np.sum(masses * (shifts[:, :-1] - shifts[:, -1:]), axis=2)
            chances, kink = axis.masses(sample.averaging @ count.generating(layer)), low or high
            return transform, kink + chances @ (np.clip(losses, 0.0, kink) - kink)

        transform, mean = alone, self.matching_mean(sample, top, sample is self.sample)
        deductible, exhaustion = min(treaty.aggregate_deductible, self._most_loss), treaty.exhaustion
        blocks = slice(1, 1 + sample.blocks)
        if deductible:
            transform, limited = handed_back(deductible, 0.0, deductible)
            mean = mean + limited
            if deductible < treaty.aggregate_deductible:
                mean = mean + self.loss.layer(deductible, treaty.aggregate_deductible)[blocks]
        if exhaustion < self._most_loss:
            end = min(exhaustion + grid.reach, self._most_loss)
            passed, limited = handed_back(end, exhaustion, np.inf)
            transform = transform + np.exp(-grid.s * deductible) * (passed - alone)
            mean = mean + self.loss.matching_mean(sample, end, sample is self.sample) - limited
        elif exhaustion < np.inf and self.loss.mean[0] < np.inf:
            mean = mean + self.loss.layer(exhaustion)[blocks]
        return grid, transform, mean


def split(treaty: Treaty, draws: Draws, count: Count, level: float, seed: int) -> dict[str, Total | Ceded]:
    plain = {part: Total(draws, [(count, treaty.payment(part))], level, seed) for part in treaty.parts}
    if not treaty.is_annual:
        return {**plain}
    return {**plain, "ceded": Ceded(plain["ceded"], treaty), "net": Net(plain["net"], plain["ceded"], treaty)}
