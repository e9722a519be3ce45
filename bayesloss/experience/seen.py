"""What was seen: the claims, the years and policies that they came from, and their prices and ages."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims, listing_of, rescaled
from bayesloss.experience.claims.zeros import known_paid
from bayesloss.experience.cover import Cover, eras, follows_years, has_variety
from bayesloss.experience.index import log_index
from bayesloss.experience.limits import capped_as_seen, link
from bayesloss.experience.periods.calendar import YEAR_STARTS, Calendar, calendar_of
from bayesloss.experience.periods.clock import Clock, one_period
from bayesloss.experience.periods.grain import Grain, first_day
from bayesloss.experience.periods.period import DAY, Period, middle, years_at
from bayesloss.experience.periods.span import Span, Uncountable, span_of
from bayesloss.experience.periods.years import EXPOSURES, Years, earned, exposures_of, years_of

_NEAR_THE_END = 60  # In days. A record whose last claim is this near a year's end was valued there.
_FEWEST_POLICIES = 5  # A group with fewer claims under the latest mix takes that of all its years.
_FEWEST_OF_A_MIX = 20


class Age(NamedTuple):
    """What brings some claims to the price level and to ultimate: two logs, and the years of any trend."""

    prices: float = 0.0
    growth: float = 0.0
    years: float = 0.0

    def inflation(self, trend: float) -> float:
        """The log of the change in prices, without development."""
        return self.prices + trend * self.years


class Cohort(NamedTuple):
    """One year of the record, with or without claims.

    ``earned`` is its exposure, or else the share of it that was observed. ``reported`` is a share of the
    claims that have happened in that part.
    """

    year: int
    earned: float
    reported: float
    age: Age
    cover: Cover


@dataclass(frozen=True, eq=False)
class Experience:
    """The ``claims`` as they were recorded, and all that ``effects`` say of how.

    A study keeps the ``level`` and the ``factors`` that its draws were fitted under. Its regression gives
    the yearly ``trend``, the ``shifts`` of each log claim, and the logs that ``move`` it to the price level
    and the profile.
    """

    claims: Claims
    effects: Effects = field(default_factory=Effects)
    kept_level: Period | None = None
    kept_factors: Floats | None = None
    trend: float = 0.0
    shifts: Numbers = 0.0
    moves: Numbers = 0.0

    def with_effects(self, **changes: Any) -> "Experience":
        """The same fit under other exposures or another observed period. None changes nothing."""
        if not (changes := {name: value for name, value in changes.items() if value is not None}):
            return self
        effects = replace(self.effects, **changes)
        if effects.development and not self.valued and self.effects.observed:
            effects = replace(effects, valued=str(self.valuation - DAY))
        return replace(self, effects=effects, kept_level=self.level, kept_factors=self.factors)

    # When

    @cached_property
    def calendar(self) -> Calendar | None:
        return calendar_of(self.claims, self.effects)

    @cached_property
    def clock(self) -> Clock:
        effects = self.effects
        purpose = "the index" if effects.index is not None else "a trend" if effects.trend else None
        return Clock(self.claims, purpose or "the development pattern", self.calendar)

    @property
    def valued(self) -> str | None:
        return self.effects.valued or listing_of(self.claims).valued

    @cached_property
    def valuation(self) -> np.datetime64:
        """The day after the claims were valued."""
        clock = self.clock
        if valued := self.valued or (self.effects.observed or [""])[-1]:
            end = one_period(valued, "--valued (valued= in Python)").end
            clock.refuse(clock.periods(clock.dates)[0] >= end, f"is valued at {valued}, before some claims")
            return end
        end = Period.year(clock.calendar.years(clock.days)[-1], clock.calendar.anchor).end
        if end - clock.periods(clock.days[-1:])[1][0] > _NEAR_THE_END * DAY:
            raise InputError(
                f"The last claim is dated {clock.days[-1]}, which does not tell how old each year is. Give "
                f"the day on which they were valued with --valued (valued= in Python), or {YEAR_STARTS}."
            )
        return end

    @cached_property
    def years(self) -> Years:
        if self.calendar is None:
            raise Uncountable(
                "The claims have no dates, so their frequency cannot be fitted. Give the number of claims or "
                "the frequency, or analyze the claims with --date COLUMN (date= in Python)."
            )
        return years_of(self.claims, self.calendar, self.effects, self.valued)

    @property
    def ahead(self) -> Period | None:
        """The year after the record's last. None without dates."""
        return self.calendar and Period.year(self.years.ahead, self.calendar.anchor)

    @cached_property
    def span(self) -> Span:
        """The time that the record covers."""
        first, ahead, _ = self.years
        calendar, effects = self.calendar, self.effects
        assert calendar
        span = span_of(self.claims, calendar, effects.observed, exposures_of(effects))
        whole = Period(Period.year(first, span.anchor).start, Period.year(ahead, span.anchor).start)
        if effects.exposures and not effects.observed:
            own = calendar.years(calendar.dates[~np.isnat(calendar.dates)])
            span = span.from_(whole.start) if first < own.min() else span
            span = span.until(whole.end) if ahead > own.max() + 1 else span
        if not effects.development:
            return span
        if not effects.observed:  # The latest periods are thin because their claims are not yet known.
            return span.until(min(self.valuation, whole.end))
        if span.end > self.valuation:
            raise InputError(
                f"The claims were valued on {self.valuation - DAY}, so the observed period cannot end later."
            )
        return span

    # At which prices

    def log_prices(self, first: np.ndarray, after: np.ndarray) -> Floats:
        """The log of the index in some periods. NaN where its table does not reach."""
        index = self.effects.index
        return np.zeros(len(first)) if index is None else log_index(index, self.clock, first, after)

    @property
    def target_level(self) -> Period | None:
        """The prices that figures are wanted at: those of the year ahead, unless others are given."""
        if not self.effects.moves_in_time:
            return None
        clock = self.clock  # It refuses claims without dates, which would have no year ahead.
        return clock.as_at(self.effects.as_at) if self.effects.as_at else self.ahead

    @cached_property
    def level(self) -> Period | None:
        """The prices at which the models are fitted."""
        return self.kept_level or self.target_level

    def log_price(self, level: Period | None) -> float:
        found = float(self.log_prices(*level.arrays)[0]) if level else 0.0
        if np.isnan(found):
            raise InputError(f"The index {self._reach} the price level of {level}. Add a row for it.")
        return found

    def log_change(self, level: Period | None, trend: Numbers) -> Numbers:
        """From the prices of the fit to other ones."""
        if level == self.level or level is None or self.level is None:
            return 0.0
        return self.log_price(level) - self.log_price(self.level) + trend * (level.middle - self.level.middle)

    @property
    def _reach(self) -> str:
        table = self.effects.index
        assert isinstance(table, dict), "A rate reaches every date."
        first, last = table["start"][0], np.datetime64(str(table["end"][-1])) - DAY
        return f"runs from {first} to {last}, and does not cover"

    def _developed(self, name: str, days: np.ndarray) -> Floats:
        """A column of the pattern, at the age of each day's year. Its last row holds for older ones."""
        pattern = self.effects.development or {}
        if name not in pattern:
            return np.ones(len(days))
        starts = first_day(Grain(12, self.clock.calendar.anchor).starts(days))
        ages = years_at(np.array([self.valuation])) - years_at(starts)
        known = np.array(pattern["age"], float)
        if ages.min() < known[0] - 0.01:
            raise InputError(
                f"The development pattern begins at the age of {known[0]:g}, and the latest year is only "
                f"{ages.min():.2f} years old. Add a row for it. An age counts from the start of the accident "
                "year: if that is not in January, give --year-starts MONTH (year_starts= in Python)."
            )
        return np.interp(ages, known, np.array(pattern[name], float))

    @cached_property
    def growth(self) -> Floats:
        """The factor that develops each row's loss."""
        if not self.effects.development:
            return np.broadcast_to(1.0, self.claims.count.shape)
        self._developed("reported", self.clock.days)  # It too must reach back to the latest year.
        return self._developed("factor", self.clock.days)[self.clock.index]

    @cached_property
    def factors(self) -> Floats:
        """What develops each row's loss, and brings it to the price level."""
        if self.kept_factors is not None:
            return self.kept_factors
        if self.effects.index is None:
            return self.growth
        logs = self.log_prices(*self.clock.periods(self.clock.days))[self.clock.index]
        if np.isnan(logs).any():
            self.clock.refuse(np.isnan(logs), f"{self._reach} some claims")
        return np.exp(self.log_price(self.level) - logs) * self.growth

    def factors_at(self, level: Period | None) -> Floats:
        """What develops each row's loss, and brings it to the profile and to these prices."""
        return self.factors * np.exp(self.moves + self.log_change(level, self.trend))

    @cached_property
    def times(self) -> Floats | None:
        """Each row's years after the price level, where a trend is estimated."""
        return self.clock.times - self.level.middle if self.effects.trend and self.level else None

    @cached_property
    def observations(self) -> Claims:
        """For the likelihood. What hid or cut off a loss, its threshold or its limit, moves as it does."""
        is_moved = self.effects.index is not None or self.effects.development
        return rescaled(self.claims, self.factors) if is_moved else self.claims

    def age_of(self, rows: np.ndarray | None) -> Age:
        """The mean over some rows, or all. It does not tell the index from development."""
        if not (self.effects.moves_in_time or self.effects.development):
            return Age()
        if (key := id(rows)) not in self._ages or self._ages[key][0] is not rows:  # A copy has stale ids.
            chosen = slice(None) if rows is None else rows
            counts, times = self.claims.count[chosen], self.times
            years = 0.0 if times is None else -np.average(times[chosen], weights=counts)
            self._ages[key] = rows, Age(np.average(np.log(self.factors[chosen]), weights=counts), 0.0, years)
        return self._ages[key][1]

    @cached_property
    def _ages(self) -> dict[int, tuple[np.ndarray | None, Age]]:
        return {}

    # Under which policies

    @cached_property
    def own_trend_ends(self) -> int | None:
        """Where a user's model moves with time: the first of the latest years that have enough claims."""
        if not (self.effects.own_risks and np.ndim(self.shifts) and (calendar := self.calendar)):
            return None
        dated = ~np.isnat(calendar.dates)
        years = calendar.years(calendar.dates[dated])
        if not follows_years(np.round(self.shifts, 9)[dated], years):
            return None
        return int(np.sort(years)[-_FEWEST_OF_A_MIX:][0])

    @cached_property
    def _eras(self) -> list[np.ndarray | None]:
        """The rows of each run of years with one mix of policies and of risks."""
        claims, effects = self.claims, self.effects
        terms = [claims.deductible, claims.limit]
        if effects.has_risks and not effects.whole_mix:
            terms.append(np.broadcast_to(np.round(self.shifts + self.moves, 9), claims.count.shape))
        if not any(map(has_variety, terms)) or not (calendar := self.calendar):
            return [None]
        dated = np.flatnonzero(~np.isnat(calendar.dates))
        years = calendar.years(calendar.dates)
        is_latest = years[dated] >= (self.own_trend_ends or years[dated].min())
        runs = (rows for rows in (dated[~is_latest], dated[is_latest]) if len(rows))
        found = [era for rows in runs for era in eras(terms, claims.count, years, rows)]
        return [None] if len(found) == 1 else [*found]

    @cached_property
    def limit_link(self) -> float:
        """How far losses go with their limits, beyond what any risk factors explain. 0 if they do not."""
        if not has_variety(self.claims.limit):
            return 0.0
        return link(rescaled(self.observations, np.exp(-self.shifts)), self.claims.limit)

    def _cover(self, rows: np.ndarray | None) -> Cover:
        cover = Cover.of(self.claims, rows, self.effects.has_risks)
        if self.effects.has_risks or not self.limit_link:
            return cover
        chosen = slice(None) if rows is None else rows
        return capped_as_seen(cover, self.claims, self.factors_at(None), chosen)

    @cached_property
    def covers(self) -> list[Cover]:
        """Each mix of policies that the record has had. The last is the latest year's."""
        return [self._cover(rows) for rows in self._eras]

    @property
    def latest_rows(self) -> np.ndarray | None:
        """Those under the latest mix of policies, if not all."""
        return self._eras[-1]

    @property
    def paid_share(self) -> float:
        """Of the whole record's claims, those closed without payment among them."""
        paid = known_paid(self.claims).sum()
        return float(paid / (paid + self.claims.zeros))

    def latest_among(self, mask: np.ndarray) -> np.ndarray:
        """The rows of some of the claims, under the latest mix if there are enough."""
        rows = np.flatnonzero(mask) if (latest := self.latest_rows) is None else latest[mask[latest]]
        return np.flatnonzero(mask) if self.claims.count[rows].sum() < _FEWEST_POLICIES else rows

    # Year by year

    @cached_property
    def cohorts(self) -> list[Cohort]:
        span, effects, calendar = self.span, self.effects, self.calendar
        assert calendar
        years, edges = span.years(self.claims.count), first_day(span.months())
        first, after = np.maximum(edges[:-1], span.start), np.minimum(edges[1:], span.end)
        years["reported"] = 1.0
        if "reported" in (effects.development or {}):
            happened = np.minimum(years_at(np.array([self.valuation])) - years_at(edges[:-1]), 1.0)
            years["reported"] = np.minimum(self._developed("reported", first) / happened, 1.0)
        exposures = exposures_of(effects)
        years["earned"] = years["observed"] if exposures is None else earned(exposures, years)
        # An index need not reach back to years without claims.
        index = pd.Series(self.log_price(self.level) - self.log_prices(first, after)).bfill()
        trended = self.level.middle - middle(first, after) if self.level else 0 * index
        ages = map(Age, index, np.log(self._developed("factor", first)), trended)
        starts = [calendar.years(calendar.dates[rows]).min() for rows in self._eras[1:]]
        covers = [self.covers[i] for i in np.searchsorted(starts, years.index, "right")]
        columns = (years[name].tolist() for name in ("earned", "reported"))
        return list(map(Cohort, years.index.tolist(), *columns, ages, covers))

    @property
    def exposure_ahead(self) -> float:
        if (exposures := exposures_of(self.effects)) is None:
            return 1.0
        if not (found := exposures.get(year := self.years.ahead, 0.0)) > 0:
            raise InputError(
                f"{EXPOSURES} needs an exposure for the year ahead, {year}. If its years do not start in "
                f"January, give {YEAR_STARTS}."
            )
        return float(found)

    def check_years(self, with_ahead: bool = False) -> None:
        """Refuse a record that cannot be counted year by year, before any model is fitted."""
        _ = self.cohorts, with_ahead and self.exposure_ahead

    @property
    def as_one_cohort(self) -> Cohort:
        """The whole record, where it cannot be told by years."""
        return Cohort(0, 1.0, 1.0, self.age_of(None), self.covers[-1])
