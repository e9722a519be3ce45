"""What share of a year's losses was recorded, where deductibles differ or inflation has moved them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesloss.common.types import Floats
from bayesloss.reserving.draws import Draws
from bayesloss.severity.distribution import Distribution
from bayesloss.severity.risk import quiet

_SAME = 0.04  # Deductibles whose logs differ by less are taken as one.
_REACH = 12.0  # No claim stands for more than exp of this many losses.


class Floors:
    """A claim with the deductible d stands for S(above) / S(d) losses above the amount that is counted.

    For each claim, ``year`` is its place among so many ``years``, and ``age`` its time before the price
    level.
    """

    def __init__(
        self, above: float, years: int, year: np.ndarray, floor: Floats, age: Floats, count: Floats
    ) -> None:
        rows = pd.DataFrame({"year": year, "floor": np.log(floor.clip(1e-300)), "age": age, "count": count})
        sums = rows[["floor", "age"]].mul(count, axis=0).assign(count=count)
        sums = sums.groupby([rows["year"], (rows["floor"] // _SAME).rename("class")]).sum()
        table = sums.assign(
            floor=sums["floor"] / sums["count"], age=sums["age"] / sums["count"]
        ).reset_index()
        empty = np.setdiff1d(np.arange(years), year)  # Such a year has the deductibles of those beside it.
        beside = {name: np.interp(empty, table["year"], table[name]) for name in ("floor", "age")}
        table = pd.concat([table, pd.DataFrame({"year": empty, "count": 1.0} | beside)])
        self.above, self.floor, self.age = above, table["floor"].to_numpy(), table["age"].to_numpy()
        self.shares = (table["year"].to_numpy()[:, None] == np.arange(years)) * table[["count"]].to_numpy()
        self.shares /= self.shares.sum(axis=0)

    @quiet
    def _weights(self, part: Distribution) -> Floats:
        whole = replace(part, deductible=np.zeros(part.shape))[:, None]
        logs = whole.logs.log_probability(self.floor + whole.drift * self.age, np.inf)
        gaps = whole.logs.log_probability(np.log(self.above), np.inf) - logs
        return np.exp(np.nan_to_num(gaps).clip(-_REACH, _REACH))

    def log_seen(self, draws: Draws) -> Floats:
        """The log of the share, for each draw and year."""
        return -np.log(np.concatenate([self._weights(part) @ self.shares for part in draws.parts]))

    def worth(self, draws: Draws) -> Floats:
        """What a year's claim is worth as evidence: less than one, where they stand for unequal numbers."""
        weights = np.median(self._weights(draws.heaviest), axis=0)
        return (weights @ self.shares) ** 2 / (weights**2 @ self.shares)

    def equivalent(self, draws: Draws) -> Floats:
        """For each year, the one deductible that would have let as many claims through."""
        weights = np.median(self._weights(draws.heaviest), axis=0)
        order = np.argsort(self.floor)
        rising = np.maximum.accumulate(np.log(weights[order]))
        found = np.interp(np.log(weights @ self.shares), rising, self.floor[order])
        own = np.where(self.shares > 0, self.floor[:, None], np.nan)
        return np.exp(found.clip(np.nanmin(own, axis=0), np.nanmax(own, axis=0)))
