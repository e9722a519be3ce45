"""The claims that a fit's figures describe: those that the listing would hold in the year ahead."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, changed, memoised
from bayesloss.experience.claims.zeros import known_paid, with_zero_rows
from bayesloss.experience.cover import Cover, Policies, has_variety
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.empirical import Empirical, listed
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.regression.adjusted import Adjusted, regression_of
from bayesloss.severity.regression.zeros import Tally
from bayesloss.severity.thinning import Laws, Thinning, is_one_law


class Subject:
    """Of a study's claims, or of the ``group`` among them that a mask picks."""

    def __init__(self, claims: Claims, group: np.ndarray | None = None) -> None:
        self.claims, self.group = claims, group
        self.seen = claims.experience if isinstance(claims, Adjusted) else Experience(claims)
        self.regression = regression = regression_of(claims)
        self.least = regression.least if regression else float(claims.deductible.min())
        if regression:
            shifts = regression.centred.shifts
            self.seen = replace(self.seen, trend=regression.trend, shifts=shifts, moves=regression.moves)

    def _cover(self, has_limits: bool) -> Cover:
        """The latest mix. A profile borrows each policy from a claim that is like it."""
        seen, claims = self.seen, self.seen.claims
        if not ((self.regression and seen.effects.has_risks) or seen.effects.own_risks):
            return seen.covers[-1] if has_limits else Cover.of(claims, seen.latest_rows)
        rows = seen.latest_rows
        is_varied = has_variety(claims.deductible) or (has_limits and has_variety(claims.limit))
        if self.regression and seen.effects.at and is_varied:
            own = np.arange(len(claims.count))
            rows = own.copy() if rows is None else rows
            own[rows] = self.regression.donors(rows)
            claims = changed(claims, deductible=claims.deductible[own], limit=claims.limit[own])
        rows = rows if self.group is None else seen.latest_among(self.group)
        counts = self.regression.counts if self.regression else claims.count
        return Cover.of(changed(claims, count=counts), rows, has_limits)

    @cached_property
    def _cover_with_limits(self) -> Cover:
        return self._cover(has_limits=True)

    def next_year(self, seen: Experience) -> Target:
        """``seen`` is our own, perhaps under other exposures."""
        return Target.next_year(seen, self.least, self._cover_with_limits)

    @cached_property
    def target(self) -> Target:
        """For one claim, whose figures no limit caps."""
        return Target.next_year(self.seen, self.least, self._cover(has_limits=False))

    def check(self) -> None:
        if (above := self.seen.effects.above) is not None:
            self.target.checked(above)

    @cached_property
    def is_as_fitted(self) -> bool:
        """Whether these are simply the claims above the lowest threshold of the record."""
        return bool((self.target.floors == self.least).all()) and is_one_law(self.seen, self.target)

    @cached_property
    def paid(self) -> Tally:
        """Without zeros among the claims that are described, none is unpaid."""
        claims, regression = self.seen.claims, self.regression
        if not (claims.zeros and self.target.counts_zeros):
            return Tally(claims.n, 0)
        rows = self.seen.latest_rows if self.group is None else self.group
        own = regression and (regression.paid if rows is None else regression.paid_among(rows))
        return own or Tally(known_paid(claims).sum(), claims.zeros)

    def with_zeros(self, law: Distribution, generator: np.random.Generator) -> Distribution:
        """For a vector of draws, each with its own share of zeros from the beta posterior."""
        (paid, unpaid), (size,) = self.paid, law.shape
        if not unpaid:
            return law
        levels = (generator.permutation(size) + 0.5) / size
        return replace(law, paid=betaincinv(paid + 0.5, unpaid + 0.5, levels))

    def laws(self, problem: FittingProblem, x: Floats) -> Laws:
        """The model at x. Under a regression, each kind of policy has its own mix of risks."""
        known: dict[int, Distribution] = {}

        def law(kind: Policies | None) -> Distribution:
            own = kind if kind and kind.rows is not None and self.seen.effects.has_risks else None
            key = id(own.rows) if own else 0
            if key not in known:
                known[key] = replace(self._law(problem, x, own), least=self.least)
            return known[key]

        return law

    def _law(self, problem: FittingProblem, x: Floats, kind: Policies | None) -> Distribution:
        """With the risks of one kind of policy, or else those of the group."""
        if kind is None or kind.rows is None:
            return problem.distribution(x) if self.group is None else problem.of_risks(x, self.group)
        threshold = kind.deductible * float(np.exp(self.seen.age_of(kind.rows).inflation(self.seen.trend)))
        return problem.of_risks(x, kind.rows, threshold)

    def one_claim(self, problem: FittingProblem, x: Floats) -> Distribution:
        laws = self.laws(problem, x)
        return laws(None) if self.is_as_fitted else Thinning(self.seen, self.target, laws).one_claim()

    def empirical(self, has_zeros: bool = True, floor: float | None = None) -> Empirical:
        """The same claims, or else those above a floor, by the product-limit estimator."""
        zeros = round(self.claims.n * self.paid.unpaid / self.paid.paid) if has_zeros else 0
        found = Empirical(with_zero_rows(self.claims, {"count": np.full(1, float(zeros))}))
        if floor is not None:
            return listed(found, np.array([floor]), np.array([floor]), np.ones(1))
        if self.is_as_fitted:
            return found
        cover = self.target.cover
        logs = [self.seen.age_of(kind.rows).inflation(self.seen.trend) for kind in cover.kinds]
        return listed(found, self.target.floors, cover.deductibles * np.exp(logs), cover.shares)


@memoised
def subject_of(claims: Claims) -> Subject:
    """Kept with the claims, since every model asks for it."""
    return Subject(claims)


def described_claim(problem: FittingProblem, x: Floats) -> Distribution:
    """One of the claims that figures describe, under the model at these coordinates."""
    subject = subject_of(problem.claims)
    law = subject.one_claim(problem, x)
    return replace(law, paid=subject.paid.share) if subject.paid.unpaid else law
