"""The one place that thins a count: of all losses, how many a year listed, and how many the target counts.

Everything here has a value for each of one model's draws. Amounts are at the target's prices.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.cover import Cover, Policies, has_variety
from bayesloss.experience.seen import Age, Cohort, Experience
from bayesloss.experience.target import Target
from bayesloss.severity.distribution.core import Distribution, seen_above
from bayesloss.severity.distribution.covered import Covered, Policy
from bayesloss.severity.distribution.listed import Listed, Stratum, scaled
from bayesloss.severity.distribution.risk import quiet

type Laws = Callable[[Policies | None], Distribution]
"""The ground-up loss of the risks behind some policies, or behind all, at the prices of the fit."""

_RAREST = 1e-12  # No claim stands for more than one over this many losses.
_UNEXPLAINED = 0.1  # Of the link between losses and limits.
_COMMON = 3  # So many claims, or a tenth of all, say how many losses lie behind a kind of policy.


class Thinning:
    def __init__(self, seen: Experience, target: Target, laws: Laws) -> None:
        self.seen, self.target, self._laws = seen, target, laws
        self.trend, self.shape = laws(None).trend, laws(None).shape
        self.change = seen.log_change(target.level, self.trend)
        self._rates: dict[Cover, list[Numbers]] = {}

    def law(self, kind: Policies | None, floor: Numbers) -> Distribution:
        return seen_above(scaled(self._laws(kind), self.change), floor)

    @quiet
    def passing(self, kind: Policies, amount: Numbers) -> Numbers:
        """The losses above an amount, for each one above the lowest threshold of the record."""
        least = self._laws(kind).least * np.exp(self.change)
        law = self.law(kind, np.minimum(amount, least))
        return np.maximum(np.nan_to_num(law.sf(amount) / law.sf(least)), _RAREST)

    def moved(self, amount: float, age: Age) -> Numbers:
        """A threshold of the past, as it stands to ultimate losses at the target's prices."""
        return amount * np.exp(age.prices + age.growth + self.trend * age.years + self.change)

    def rates(self, cover: Cover) -> list[Numbers]:
        """Each kind of policy's share of all losses. One stray row among them scales no other."""
        if len(cover.kinds) == 1:
            return [1.0]
        if cover not in self._rates:
            floors = [self.moved(kind.deductible, self.seen.age_of(kind.rows)) for kind in cover.kinds]
            rates = [kind.claims / self.passing(kind, x) for kind, x in zip(cover.kinds, floors, strict=True)]
            rows = zip(rates, cover.kinds, cover.shares, strict=True)
            common = [rate for rate, kind, share in rows if kind.claims >= _COMMON or share >= 0.1]
            total = sum(common or rates)
            self._rates[cover] = [rate / total for rate in rates]
        return self._rates[cover]

    def _counted(self, cover: Cover, floors: Iterable[Numbers]) -> list[Numbers]:
        rows = zip(cover.kinds, self.rates(cover), floors, strict=True)
        return [rate * self.passing(kind, floor) for kind, rate, floor in rows]

    def _shares(self) -> list[Numbers]:
        """Each kind's, of the target's claims."""
        if len(self.target.cover.kinds) == 1:
            return [1.0]
        each = self._counted(self.target.cover, self.target.floors)
        return [own / sum(each) for own in each]

    # One claim of the target

    def one_claim(self) -> Distribution:
        """Its ground-up loss."""
        target, has_risks = self.target, self.seen.effects.has_risks
        kinds, floors = target.cover.kinds, target.floors
        if is_one_law(self.seen, target):
            return self.law(None, floors[0])
        if len(kinds) == 1:
            return self.law(kinds[0], floors[0])
        strata = tuple(map(Stratum, map(self.law, kinds, floors), self._shares()))
        whole = self.law(None, floors[0])
        fields = {name: getattr(whole, name) for name in Distribution.__dataclass_fields__}
        return Listed(**fields, strata=strata, are_alike=not has_risks)

    def _policy(self, kind: Policies, floor: Numbers, weight: Numbers, deductible: float) -> Policy:
        law = scaled(self.law(kind, floor), np.log(self.target.inflation))
        return Policy(law, weight, kind.limits, kind.weights, float(self.target.offset(deductible)))

    def _check_limits(self, cover: Cover) -> None:
        if self.seen.effects.has_risks and len(cover.limits) > 1 and abs(self.seen.limit_link) > _UNEXPLAINED:
            raise InputError(
                "The losses go with their policies' limits, and the risk factors do not explain that, so the "
                "limits cannot be applied. Add them to the formula, such as log(limit), or give one "
                "--policy-limit (policy_limit= in Python)."
            )

    def covered(self, paid: Numbers = 1.0) -> Covered:
        """Its amount, as the listing would hold it. ``paid`` is the share that is no zero."""
        cover = self.target.cover
        self._check_limits(cover)
        policies = map(self._policy, cover.kinds, self.target.floors, self._shares(), cover.deductibles)
        return Covered(tuple(x._replace(law=replace(x.law, paid=paid)) for x in policies))

    # One year of the record

    def _thresholds(
        self, cohort: Cohort, is_grown: bool = True, lowest: Numbers | None = None
    ) -> list[Numbers]:
        """What a loss had to exceed to be listed and counted: by now, or else in the end."""
        age = cohort.age if is_grown else cohort.age._replace(growth=0.0)
        lowest = (self.target.above or 0.0) if lowest is None else lowest
        return [
            np.maximum(self.moved(x, age), low) for x, low in np.broadcast(cohort.cover.deductibles, lowest)
        ]

    def timely(self, cohort: Cohort) -> Numbers:
        """The share reported of the losses that have grown past their threshold already.

        The pattern's share counts those that have yet to as unreported, so they must not be taken off twice.
        """
        if not ("reported" in (self.seen.effects.development or {}) and cohort.age.growth):
            return cohort.reported
        now = sum(self._counted(cohort.cover, self._thresholds(cohort, True, 0.0)))
        in_the_end = sum(self._counted(cohort.cover, self._thresholds(cohort, False, 0.0)))
        return cohort.reported * in_the_end / now

    def known(self, cohort: Cohort) -> Numbers:
        """The claims that its record holds, for each loss of the year."""
        timely = self.timely(cohort) if self.target.above is None else np.minimum(self.timely(cohort), 1.0)
        return timely * sum(self._counted(cohort.cover, self._thresholds(cohort)))

    def ultimate(self, cohort: Cohort) -> Numbers:
        """Those that it will hold in the end."""
        return sum(self._counted(cohort.cover, self._thresholds(cohort, False)))

    def recorded(self, cohorts: list[Cohort]) -> Floats:
        """For each draw and cohort: its claims beside the target's, at equal exposure and full reporting."""
        whole = sum(self._counted(self.target.cover, self.target.floors))
        shares = (self.known(cohort) / (cohort.reported * whole) for cohort in cohorts)
        return np.stack([np.broadcast_to(share, self.shape) for share in shares], axis=-1)

    def worth(self, cohort: Cohort) -> float:
        """Of one of its claims as evidence: less than one, where they stand for unequal numbers of losses."""
        if self.target.above is None:
            return 1.0
        cover = cohort.cover
        listed = np.array([np.median(x) for x in self._counted(cover, self._thresholds(cohort))])
        every = np.array([np.median(x) for x in self._counted(cover, [self.target.above] * len(cover.kinds))])
        return float(every.sum() ** 2 / (listed.sum() * np.sum(every**2 / listed)))

    def as_if(self, cohort: Cohort) -> Covered:
        """What its record holds for each loss of the year, under the terms nearest to the target's."""
        target = self.target
        cover = cohort.cover.within(*target.cover.limits[[0, -1]])
        deductibles = cover.deductibles.clip(*target.cover.deductible_range)
        floors = self._thresholds(cohort, lowest=target.floor(deductibles))
        weights = (np.minimum(self.timely(cohort), 1.0) * x for x in self._counted(cohort.cover, floors))
        return Covered(tuple(map(self._policy, cover.kinds, floors, weights, deductibles)))

    def whole_year(self) -> Covered:
        """The same of the target itself."""
        cover, floors = self.target.cover, self.target.floors
        weights = self._counted(cover, floors)
        return Covered(tuple(map(self._policy, cover.kinds, floors, weights, cover.deductibles)))

    @quiet
    def unreported(self, cohort: Cohort, cover: Cover, prices: float, weight: float) -> Iterator[Policy]:
        """Its claims that are still to come: those that will grow past the threshold, and late ones.

        They are at their own year's prices times ``prices``, under this ``cover`` of that year.
        """
        self._check_limits(cover)
        back = np.log(prices / self.moved(1.0, cohort.age._replace(growth=0.0)))
        late, growth = 1 - np.minimum(self.timely(cohort), 1.0), np.exp(cohort.age.growth)
        lowest, inflation = self.target.above or 0.0, self.target.inflation
        found = []
        for kind, rate in zip(cover.kinds, self.rates(cohort.cover), strict=True):
            listed, grown = (max(kind.deductible * prices * x, lowest) for x in (1.0, growth))
            offset = float(self.target.offset(kind.deductible * prices))
            stretches = [(grown, np.inf, late), (listed, grown, 1.0)]
            for floor, ceiling, share in stretches if grown > listed else stretches[:1]:
                law = scaled(self.law(kind, floor / np.exp(back)), back + np.log(inflation))
                mass = rate * share * self.passing(kind, floor / np.exp(back))
                found.append(Policy(law, mass, kind.limits, kind.weights, offset, ceiling * inflation))
        total = sum(x.weight * (1 - x.law.sf(x.ceiling)) for x in found)
        yield from (x._replace(weight=np.nan_to_num(weight * x.weight / total)) for x in found)


def is_one_law(seen: Experience, target: Target) -> bool:
    """Whether the target's claims are the losses of the record's whole mix of risks, above one amount."""
    kinds = target.cover.kinds
    if seen.effects.has_risks and not seen.effects.whole_mix:
        return len(kinds) == 1 and kinds[0].rows is None
    return len(kinds) == 1 or target.above is not None


def hides_losses(seen: Experience, target: Target) -> bool:
    """Whether any year may have listed more or fewer claims than the target counts, at equal exposure."""
    deductibles, effects = seen.claims.deductible, seen.effects
    if effects.moves_in_time or effects.development:
        return bool(deductibles.any())
    if target.above is not None:
        return bool(deductibles.max() > target.above)
    return has_variety(deductibles) and len(seen.covers) > 1
