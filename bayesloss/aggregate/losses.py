"""The claims of what is valued: their number and their sizes, on one index of draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesloss.aggregate.notes import note
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.cover import Cover
from bayesloss.experience.describing import OF_TARGET, about_amounts, about_claims, about_prices
from bayesloss.experience.seen import Cohort, Experience
from bayesloss.experience.target import ClaimTerms, Target
from bayesloss.frequency.forecast import CountOptions, Evidence, Frequency
from bayesloss.frequency.given import without_record
from bayesloss.frequency.models import count_model
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.averaging.severities import Severities
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.keywords import read_arguments
from bayesloss.severity.thinning import Thinning

_NEGLIGIBLE = 1e-4  # A year with a smaller share of the unreported claims has no sizes of its own.


def count_note(frequency: Frequency) -> Note:
    if frequency.count.is_fixed:
        return note("known_count", claims=frequency.count.mean)
    code = "expected_count" if frequency.unreported is None else "unreported_count"
    return note(code, mean=frequency.count.mean, sd=frequency.sd)


@dataclass(frozen=True, eq=False)
class Losses:
    """``policy_limit`` has replaced the limits in the target's cover."""

    severities: Severities
    seen: Experience
    target: Target
    frequency: Frequency
    policy_limit: float | None = None

    @cached_property
    def _unreported(self) -> list[tuple[Cohort, Cover, float, float]]:
        """The years that differ, each with its policies, what multiplies its prices, and its share."""
        seen, expected = self.seen, np.asarray(self.frequency.unreported)
        found: dict[object, tuple[Cohort, Cover, float, float]] = {}
        for cohort, share in zip(seen.cohorts, expected / expected.sum(), strict=True):
            if share < _NEGLIGIBLE:
                continue
            age, change = cohort.age, seen.log_change(self.target.level, seen.trend)
            prices = float(np.exp(age.inflation(seen.trend) + change)) if seen.effects.as_at else 1.0
            cover = cohort.cover.times(prices)
            cover = cover if self.policy_limit is None else cover.within(self.policy_limit, self.policy_limit)
            differs = seen.effects.moves_in_time or (age.growth and cover.deductibles.any())
            key = cohort.year if differs else cohort.cover
            found[key] = cohort, cover, prices, share + found.get(key, (0.0,))[-1]
        total = sum(share for *_, share in found.values())
        return [(cohort, cover, prices, share / total) for cohort, cover, prices, share in found.values()]

    def _covered(self, thinning: Thinning, paid: Floats | float) -> Covered:
        if self.frequency.unreported is None:
            return thinning.covered(paid)
        return Covered(tuple(policy for year in self._unreported for policy in thinning.unreported(*year)))

    def _paid(self, draws: Draws) -> list[Floats | float]:
        return [part.paid if self.target.counts_zeros else 1.0 for part in draws.parts]

    def _scales(self, draws: Draws, thinnings: list[Thinning]) -> Floats:
        """The paid claims fix the totals, so each draw's share of zeros only adds to their number."""
        scales = self.frequency.scaling(thinnings) if self.frequency.scaling else np.ones(len(draws.weights))
        if self.frequency.paid is None:
            return scales
        return scales * self.frequency.paid / draws.each(lambda claim: claim.paid)

    def draws(self, scope: str, stage: str = "average", is_covered: bool = True) -> Draws:
        """Of the amounts as they would be listed; or else of the ground-up losses."""
        plain = self.severities.draws(scope, stage)
        thinnings = self.severities.thinnings(self.seen, self.target, scope, stage)
        pairs = zip(thinnings, self._paid(plain), strict=True)
        parts = [
            self._covered(x, paid) if is_covered else replace(x.one_claim(), paid=paid) for x, paid in pairs
        ]
        draws = replace(plain.of_others(parts), scales=self._scales(plain, thinnings))
        return draws.allowing(self.target.above) if self.target.above else draws

    @cached_property
    def cap(self) -> float:
        """The most that one claim pays."""
        (thinning,) = self.severities.thinnings(self.seen, self.target, stage="plug_in")
        return float(self._covered(thinning, 1.0).caps[-1])

    def terms(self) -> Iterator[Note]:
        limits = self.target.cover.limits if self.policy_limit is None else np.array([self.policy_limit])
        if limits.min() == limits.max() < np.inf:
            yield note("policy_limit", value=limits[0])
        if self.target.inflation != 1:
            yield note("inflation", factor=self.target.inflation)

    def assumed(self) -> Iterator[Note]:
        yield from self.frequency.notes
        target, is_late = self.target, self.frequency.unreported is not None
        if is_late and target.level and not self.seen.effects.as_at:
            target = replace(target, level=None)
            yield note("own_prices")
        yield from about_prices(self.seen, target)
        yield from () if is_late else about_claims(target)
        yield from about_amounts(target)
        if self.policy_limit is None and self.seen.limit_link and not self.seen.effects.has_risks:
            yield note("capped_as_seen")

    @property
    def inherited(self) -> tuple[Note, ...]:
        """The study's notes, but for those on its own target."""
        return tuple(remark for remark in self.severities.notes if remark.code not in OF_TARGET)


def project(severities: Severities, options: CountOptions, terms: ClaimTerms) -> Losses:
    seen = severities.subject.seen
    changes = read_arguments({"observed": options.observed, "exposures": options.exposures}, seen.claims)
    seen = seen.with_effects(**changes)
    target = severities.subject.next_year(seen).with_terms(terms)
    if options.unreported and target.above is not None and target.level and not seen.effects.as_at:
        raise InputError(
            "Unreported claims are at their own years' prices, and an amount that they are above has one "
            "price level. Give that to the analysis with --as-at (as_at= in Python)."
        )
    frequency = count_model(options).forecast(Evidence(seen, target, severities), options)
    return Losses(severities, seen, target, frequency, terms.policy_limit)


def one_claim(severities: Severities, terms: ClaimTerms) -> Losses:
    seen = severities.subject.seen
    target = severities.subject.next_year(seen).with_terms(terms)
    return Losses(severities, seen, target, without_record(CountOptions(claims=1)), terms.policy_limit)
