"""The record as if it had happened in the target's period: at its prices, and under its cover."""

from functools import cached_property

import numpy as np
import pandas as pd

from bayesloss.aggregate.layer import Layer, in_band
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import known_amounts
from bayesloss.experience.claims.zeros import known_paid
from bayesloss.experience.seen import Cohort
from bayesloss.experience.target import SAME
from bayesloss.severity.distribution.covered import Covered, Policy
from bayesloss.severity.thinning import Thinning

_ALIKE = 0.02  # Censored claims whose logs differ by less are completed as one.
_FAR = 3.0  # In shares of a layer, losses are capped at this multiple of the largest claim.


class AsIf:
    """Each row keeps its own terms, as far as the target's policies have them.

    ``thinning`` is under one distribution. That supplies only what the record cannot show.
    """

    def __init__(self, thinning: Thinning) -> None:
        self.thinning, seen, target = thinning, thinning.seen, thinning.target
        claims, cover = seen.claims, target.cover
        deductibles = claims.deductible.clip(*cover.deductible_range)
        self.losses = known_amounts(claims) * seen.factors_at(target.level)
        self.floors = target.floor(deductibles)
        self.is_censored, self.counts = claims.is_censored, claims.count
        self.limits, self.offsets = claims.limit.clip(*cover.limits[[0, -1]]), target.offset(deductibles)
        self.is_listed = self.losses >= self.floors * SAME
        capped = np.minimum(self.losses * target.inflation, self.limits)
        self.amounts = self.is_listed * (capped - self.offsets).clip(0)

    def known(self, layer: Layer) -> Floats:
        """Each row's loss to a layer, as far as it is known."""
        return in_band(self.amounts, layer.of_claim)

    @cached_property
    def _open(self) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
        """The rows that are censored below their limit, the group of each, and the groups' terms."""
        rows = np.flatnonzero(self.is_censored & (self.losses * self.thinning.target.inflation < self.limits))
        terms = pd.DataFrame(
            {"loss": self.losses, "limit": self.limits, "offset": self.offsets, "floor": self.floors}
        ).iloc[rows]
        groups = terms.groupby([np.log(terms[name].clip(1e-300, 1e300)) // _ALIKE for name in terms])
        return rows, groups.ngroup().to_numpy(), groups.median().reset_index(drop=True)

    def unknown(self, layer: Layer) -> Floats:
        """What a censored row is expected to add to that."""
        rows, group, terms = self._open
        thinning, inflation = self.thinning, self.thinning.target.inflation
        further = np.zeros(len(terms))
        for (limit, offset, floor), alike in terms.groupby(["limit", "offset", "floor"]):
            lowest = alike["loss"].to_numpy().clip(floor)
            reached = thinning.law(None, alike["loss"].to_numpy()).sf(lowest)
            limits = np.array([limit / inflation])
            policy = Policy(thinning.law(None, lowest), reached, limits, np.ones(1), offset / inflation)
            mean = Covered((policy,)).layer(layer.limit / inflation, layer.retention / inflation)
            further[alike.index] = inflation * mean
        added = np.zeros(len(self.counts))
        added[rows] = np.maximum(further[group] - self.known(layer)[rows], 0.0)
        return added * np.where(known_paid(thinning.seen.claims), 1.0, thinning.seen.paid_share)

    def shares(self, cohorts: list[Cohort], layer: Layer) -> Floats:
        """What each one's record holds of the layer's loss, beside the target's at equal exposure.

        It is exactly one, unless a threshold hid losses, claims are still to come, or the policies differ.
        """
        width = min(layer.limit, _FAR * max(self.amounts.max(), layer.retention))
        whole = np.ravel(self.thinning.whole_year().layer(width, layer.retention))[0]
        if not whole > 0:
            return np.ones(len(cohorts))
        each = [self.thinning.as_if(cohort).layer(width, layer.retention) for cohort in cohorts]
        return np.ravel(each) / whole
