"""The record year by year: its claims, and all that multiplies the rate at which they came."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesloss.claims import Claims
from bayesloss.claims.readers.side import SideTable
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.clock import DAY, Clock, years_at
from bayesloss.experience.grain import first_day
from bayesloss.experience.pattern import developed, valuation
from bayesloss.experience.span import span_of
from bayesloss.fitting.regression.adjusted import Adjustment, adjustment_of, as_recorded
from bayesloss.reserving.thresholds import Floors


def counted(claims: Claims, above: float) -> Floats:
    """How many claims above this amount each row holds."""
    if above == claims.deductible.min():
        return claims.count
    if (unknown := (claims.lower < above) & (claims.upper > above)).any():
        raise InputError(
            f"{claims.count[unknown].sum():,.0f} censored or grouped claims may lie on either side of "
            f"{above:g}, so the claims above it cannot be counted. Give the frequency."
        )
    return claims.count * ((claims.upper > above) | (claims.deductible >= above))


def _exposures(source: object, years: pd.DataFrame, needs_next: bool) -> tuple[Floats, float]:
    """Of each year of the record, and of the one after it."""
    table = SideTable(source, "table of exposures", ("year", "exposure"))
    table.refuse_repeats(named := table.positive("year"), "year")
    given = pd.Series(table.positive("exposure", zero=True), named)
    own, ahead = given.reindex(years.index), int(years.index[-1]) + 1
    if len(lacking := years.index[(years["claims"] > 0) & ~(own > 0)]):
        raise InputError(f"{table.name}: the year {lacking[0]} has claims and no exposure.")
    if len(lacking := years.index[own.isna()]):
        raise InputError(f"{table.name} lacks the year {lacking[0]}. If it had no exposure, give it 0.")
    if needs_next and not given.get(ahead, 0) > 0:
        raise InputError(f"{table.name} needs an exposure for the year ahead, {ahead}.")
    return own.to_numpy(), float(given.get(ahead, 1.0))


class History:
    """``years`` has each year's ``claims`` above an amount, and the share of the year ``observed``.

    Where they apply, it also has the ``exposure``, and the share ``reported`` of the claims that have
    happened. ``place`` is the year of each row of the claims, or -1.
    """

    def __init__(self, claims: Claims, above: float, observed: Sequence[object] | None) -> None:
        adjustment, record = adjustment_of(claims), as_recorded(claims)
        if record.date is None or np.isnat(record.date).all():
            raise InputError(
                "The claims have no dates, so their frequency cannot be fitted. Give the number of claims or "
                "the frequency, or analyze the claims with their dates."
            )
        self.claims, self.above, self.counts, self.ahead = claims, above, counted(claims, above), 1.0
        self.span, kept = (
            span_of(record, record.date, observed),
            adjustment.kept if adjustment else slice(None),
        )
        if adjustment and adjustment.effects.development:
            self._end_at_valuation(adjustment, observed is not None)
        self.span = self.span._replace(dates=self.span.dates[kept])
        self.years, self.place = self.span.years(self.counts), self.span.places()
        self.undated = float(self.counts[np.isnat(self.span.dates)].sum())
        if adjustment and "reported" in (pattern := adjustment.effects.development or {}):
            starts = 12 * (self.years.index.to_numpy() - 1970) + self.span.anchor
            happened = np.minimum(years_at(np.array([self.span.end])) - years_at(first_day(starts)), 1.0)
            self.years["reported"] = np.minimum(
                developed(pattern, "reported", starts, self.span.end) / happened, 1
            )
        design = adjustment.design if adjustment else None
        self._ages = (
            -(design.rows @ design.is_trend)[design.index][kept] if design else np.zeros(len(self.counts))
        )

    def _end_at_valuation(self, adjustment: Adjustment, is_given: bool) -> None:
        """The latest periods are thin because their claims are not yet known, not because the record ends."""
        clock = Clock(adjustment.recorded, "the development pattern")
        end = valuation(clock, adjustment.effects.valued)
        if is_given and self.span.end != end:
            raise InputError(f"The claims were valued on {end - DAY}, so the observed period must end there.")
        kept = tuple(
            note for note in self.span.notes if str(note.values.get("since", "")) < str(self.span.start)
        )
        self.span = self.span._replace(end=end, notes=kept)

    def take_exposures(self, source: object, needs_next: bool) -> None:
        self.years["exposure"], self.ahead = _exposures(source, self.years, needs_next)

    def floors(self) -> Floors | None:
        """None where every loss above the amount was recorded, whatever the draw."""
        floors, mine = np.maximum(self.claims.deductible, self.above), (self.place >= 0) & (self.counts > 0)
        if floors.max() == self.above and not (self.above and self._ages.any()):
            return None
        columns = (values[mine] for values in (self.place, floors, self._ages, self.counts))
        return Floors(self.above, len(self.years), *columns)
