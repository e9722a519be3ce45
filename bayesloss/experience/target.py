"""What is valued: a period's claims, under a mix of policies, at a price level."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.cover import Cover
from bayesloss.experience.periods.period import Period
from bayesloss.experience.seen import Experience

REACH = 0.7  # Models are carried on down to this share of the lowest threshold that any claim had.
_LEAST_INFLATION = 0.5
SAME = 1 - 1e-9


def inflation_factor(given: object) -> float:
    if (factor := number(given, "inflation factor")) < _LEAST_INFLATION:
        raise InputError(
            f"The inflation is a factor that multiplies each claim, so {factor:.0%} more is {1 + factor:g}; "
            f"got {factor:g}."
        )
    return factor


class ClaimTerms(NamedTuple):
    """The arguments of ``Study.reserve`` that decide which claims count, and what each pays."""

    above: float | None = None
    inflation: float = 1.0
    policy_limit: float | None = None
    ground_up: bool = False


@dataclass(frozen=True, eq=False)
class Target:
    """The claims that the listing would hold under ``cover``; or else every loss ``above`` an amount.

    Amounts are at the prices of ``level``, and are then multiplied by the ``inflation``. At those prices,
    ``least`` is the lowest threshold of any claim that was fitted.
    """

    cover: Cover
    least: float
    level: Period | None = None
    above: float | None = None
    inflation: float = 1.0

    @staticmethod
    def next_year(seen: Experience, least: float, cover: Cover) -> "Target":
        """``least`` is at the prices of the fit."""
        level = seen.target_level
        least *= float(np.exp(seen.log_change(level, seen.trend)))
        above = seen.effects.above
        return Target(cover, least, level, None if above is None else max(above, REACH * least))

    def with_terms(self, terms: ClaimTerms) -> "Target":
        above, inflation, policy_limit, ground_up = terms
        cover = replace(self.cover, is_net=False) if ground_up else self.cover
        if policy_limit is not None:
            limit = number(policy_limit, "policy limit", infinite=True)
            cover = cover.within(limit, limit)
        if above is not None:
            above = self.checked(number(above, "amount that claims are above", zero=True))
        above = self.above if above is None else above
        return replace(self, cover=cover, above=above, inflation=inflation_factor(inflation))

    def checked(self, above: float) -> float:
        if above < (lowest := min(self.least, replace(self, above=None).floors.min())) * SAME:
            raise InputError(
                f"Nothing below the deductible of {lowest:g} was seen, so above cannot be less; "
                f"got {above:g}."
            )
        return above

    def floor(self, deductible: Floats) -> Floats:
        """The amount that a loss must exceed to be counted, under each of some deductibles."""
        own = deductible if self.above is None else np.full(np.shape(deductible), self.above)
        is_near = (own >= REACH * self.least) & (own < SAME * self.least)
        return np.where(is_near, own, np.maximum(own, self.least))

    @property
    def floors(self) -> Floats:
        return self.floor(self.cover.deductibles)

    @property
    def counts_zeros(self) -> bool:
        """Whether the claims closed without payment are among those counted."""
        return self.above is None or self.above * SAME <= max(self.least, self.cover.deductibles.min())

    def offset(self, deductible: Numbers) -> Numbers:
        """What is taken off a claim."""
        return deductible * self.cover.is_net

    @property
    def threshold(self) -> float:
        """The amount, as it is listed, below which most policies' losses are not counted."""
        deductibles = self.cover.deductibles
        lowest = self.floors * self.inflation - self.offset(deductibles)
        if self.cover.is_net:  # What a little inflation lifts over a deductible pays next to nothing.
            lowest = np.where(self.floors > deductibles / SAME, lowest, 0.0)
        return float(np.quantile(lowest, 0.5, weights=self.cover.shares, method="inverted_cdf"))
