"""The yearly counts, fitted: next year's number of claims, and that of the claims not yet reported."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special  # Its statistics would take a tenth of a short run to import.

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.periods.period import DAY
from bayesloss.experience.periods.span import Uncountable
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import SAME, Target
from bayesloss.frequency.counts import Count, evenly
from bayesloss.frequency.forecast import Evidence, Frequency
from bayesloss.frequency.notes import note
from bayesloss.frequency.rates import Rates, Yearly
from bayesloss.severity.thinning import Thinning, hides_losses

_SLIVER = 0.5  # A shorter part of a year is joined to its neighbour, since claims come in clusters.
_ALL_SEEN = 0.995
_FEWEST_FOR_TREND = 3
# The rate's mean stays this near the record's own. With few years, the prior of the swing would lift it above
# every one of them, and a catastrophe in part of a year would count as a whole year of them.
_OFF_PLAIN = 1.01


def _counted(seen: Experience, target: Target) -> Floats:
    """How many claims each row adds to its year's count."""
    claims, above = seen.claims, target.above
    if above is None:
        return claims.count
    factors = seen.factors_at(target.level)
    lower, upper = claims.lower * factors, claims.upper * factors
    is_listed_above = claims.deductible * factors >= above * SAME
    if (unknown := (lower < above) & (upper > above) & ~is_listed_above).any():
        raise Uncountable(
            f"{claims.count[unknown].sum():,.0f} censored or grouped claims may lie on either side of "
            f"{above:g}, so the claims above it cannot be counted. Give the frequency."
        )
    return claims.count * ((upper > above) | is_listed_above)


def _joined(years: Yearly, observed: pd.Series) -> Yearly:
    """With a sliver at either end added to the year beside it, and without the years of no exposure."""
    rows = np.c_[years.claims, years.size, years.size * years.time, observed][years.size > 0]
    for _ in range(2):
        if len(rows) > 1 and rows[0, 3] < _SLIVER:
            rows[1] += rows[0]
            rows = rows[1:]
        rows = rows[::-1]
    return Yearly(rows[:, 0], rows[:, 1], rows[:, 2] / rows[:, 1])


def count_quantile(level: float, mean: float, contagion: float) -> float:
    """Of a negative binomial."""
    size, chance = 1 / contagion, 1 / (1 + contagion * mean)
    return float(bisect_left(range(2**53), level, key=lambda count: special.betainc(size, count + 1, chance)))


class YearlyFit:
    """The posterior of the rate. Where thresholds hid losses, the overall average's models say how many."""

    def __init__(self, evidence: Evidence, has_trend: bool) -> None:
        seen, target, severities = evidence
        self.seen, self.target, self.has_trend = seen, target, has_trend
        cohorts = seen.cohorts
        self.counts = _counted(seen, target)
        self.years = years = seen.span.years(self.counts)
        if not years["claims"].sum():
            raise Uncountable(
                f"No dated claim exceeds {target.above:g}, so the frequency cannot be fitted. Give it."
            )
        self.earned = np.array([cohort.earned for cohort in cohorts])
        if seen.effects.exposures:
            years["exposure"] = self.earned
        if "reported" in (seen.effects.development or {}):
            years["reported"] = [cohort.reported for cohort in cohorts]
        self.thinnings = severities.thinnings(seen, target) if hides_losses(seen, target) else []
        worth = np.ones(len(cohorts))
        if self.thinnings:
            self.weights = severities.draws("all").weights
            self.logs = self._log_recorded(self.thinnings)
            years["seen"] = np.exp(np.average(self.logs, axis=0, weights=self.weights))
            worth = np.array([self.thinnings[0].worth(cohort) for cohort in cohorts])
        claims = years["claims"].to_numpy()
        size = np.asarray(self.earned * years.get("reported", 1.0) * years.get("seen", 1.0))
        self.yearly = Yearly(claims, size, years.index.to_numpy(float) - seen.years.ahead)
        weighed = _joined(self.yearly._replace(claims=worth * claims, size=worth * size), years["observed"])
        if has_trend and len(weighed.size) < _FEWEST_FOR_TREND:
            raise InputError(f"A trend in the frequency needs {_FEWEST_FOR_TREND} years of claims or more.")
        self.plain = weighed.claims.sum() / weighed.size.sum()
        self.rates = Rates.fitted(weighed, has_trend)
        if not has_trend:
            lift = self.rates.mean(self.rates.rate) / self.plain
            self.rates = self.rates.times(np.clip(lift, 1 / _OFF_PLAIN, _OFF_PLAIN) / lift)

    def _log_recorded(self, thinnings: Sequence[Thinning]) -> Floats:
        return np.log(np.vstack([thinning.recorded(self.seen.cohorts) for thinning in thinnings]))

    @property
    def undated(self) -> float:
        return float(self.counts[np.isnat(self.seen.span.dates)].sum())

    def _caveats(self, ahead: float | None) -> Iterator[Note]:
        years = self.years
        claims, size, _ = self.yearly
        if years["observed"].sum() < 3:
            yield note("few_years")
        if len(empty := years.index[(claims == 0) & (size * self.plain > 5)]):
            yield note("empty_years", years=len(empty), year=int(empty[0]))
        if self.has_trend or not ahead:
            return
        rates = (ahead * years["claims"] / np.where(size, size, np.nan))[years["observed"] > 0.5].dropna()
        if len(rates) < 4 or np.allclose(rates, rates.mean(), 1e-9, 0):
            return
        (slope, reaches), spread = np.polyfit(rates.index - rates.index[-1] - 1, rates, 1, cov=True)
        if abs(slope) > special.stdtrit(len(rates) - 2, 0.975) * np.sqrt(spread[0, 0]):
            line = {"rises": bool(slope > 0), "falls": bool(slope < 0), "reaches": max(reaches, 0)}
            yield note("count_trend", **line, average=rates.mean(), is_constant="exposure" not in years)

    def _notes(self, interval: float, ahead: float | None) -> Iterator[Note]:
        """``ahead`` is the exposure of the year ahead, if that is what is counted."""
        years, rates, span = self.years, self.rates, self.seen.span
        yield note(
            "fitted_frequency",
            first=str(span.start),
            last=str(span.end - DAY),
            grain=span.grain.name,
            claims=years["claims"].sum(),
            plain=years["claims"].sum() / years["observed"].sum(),
            is_constant="exposure" not in years,
            is_complete="reported" not in years,
        )
        if ahead:
            yield note("year_ahead", period=str(self.seen.ahead), fitted=rates.mean(rates.rate) * ahead)
        if "seen" in years and years["seen"].min() < _ALL_SEEN:
            yield note("with_seen", least=years["seen"].min())
        if self.has_trend:
            slopes = np.quantile(rates.cells()[:, 2], [0.5, 0.5 - interval / 2, 0.5 + interval / 2])
            rate, low, high = np.expm1(slopes)
            yield note("frequency_trend", rate=rate, low=low, high=high)
        if self.undated:
            yield note("undated_claims", claims=self.undated)
        yield from (*self.seen.years.notes, *span.notes, *self._caveats(ahead))

    def _table(self, interval: float) -> pd.DataFrame:
        """The years with their fit, and the range that a count should lie in."""
        rates, yearly = self.rates, self.yearly
        fitted = yearly.size * [rates.mean(rates.rate * np.exp(rates.slope * t)) for t in yearly.time]
        lower = [count_quantile(0.5 - interval / 2, mean, rates.contagion) for mean in fitted]
        upper = [count_quantile(0.5 + interval / 2, mean, rates.contagion) for mean in fitted]
        return self.years.assign(fitted=fitted, lower=lower, upper=upper)

    def _leverage(self) -> Floats:
        """By how much the log of the rate ahead follows each year's log count."""
        _, size, time = self.yearly
        expected = size * self.rates.mean(self.rates.rate) * np.exp(self.rates.mean(self.rates.slope) * time)
        weights = expected / (1 + self.rates.contagion * expected)
        design = np.vander(time, 1 + self.has_trend)
        return np.linalg.solve(weights * design.T @ design, weights * design.T)[-1]

    def next_year(self, exposure: float, interval: float) -> Frequency:
        """``exposure`` multiplies it. A year's ``volume`` in the fit is its size beside the year ahead."""
        scaling, doubt, factor = None, 0.0, 1.0
        if self.thinnings:
            leverage, usual = self._leverage(), np.log(self.years["seen"].to_numpy())
            own = np.exp((usual - self.logs) @ leverage)
            factor = np.average(own, weights=self.weights)
            doubt = np.average((own / factor - 1) ** 2, weights=self.weights)

            def scaling(thinnings: Sequence[Thinning]) -> Floats:
                return np.exp((usual - self._log_recorded(thinnings)) @ leverage) / factor

        total, ahead = self.counts.sum(), self.seen.exposure_ahead
        size = exposure * ahead * total / (total - self.undated)
        volumes = self.earned * np.exp(self.rates.mean(self.rates.slope) * self.yearly.time) / size
        fit = self._table(interval).assign(volume=volumes * self.years.get("reported", 1.0))
        notes = tuple(self._notes(interval, factor * ahead))
        rates = self.rates.times(factor * size)
        count = rates.predictive()
        known = Count((count.mean,), (rates.contagion,))
        return Frequency(count, known, rates.cells()[:, :2], self.years, notes, fit, scaling, doubt, volumes)

    def _reported(self) -> Floats:
        """Each year's share, among the claims that are counted."""
        if self.target.above is None or not self.thinnings:
            return self.years["reported"].to_numpy()
        shares = [
            [x.known(cohort) / x.ultimate(cohort) for x in self.thinnings] for cohort in self.seen.cohorts
        ]
        return np.array([np.average(np.concatenate(own), weights=self.weights) for own in shares]).clip(max=1)

    def unreported(self, interval: float) -> Frequency:
        """A year's own count says how its rate swung, and is given credibility for that."""
        claims, size, time = self.yearly
        rate, contagion, slope = self.rates.cells().T[..., None]
        shape, known = 1 / contagion + claims, rate * np.exp(slope * time) * size
        means = known * (1 / self._reported() - 1) * shape / (1 / contagion + known)
        if not (total := means.sum(axis=1)).mean() > 1e-9:
            raise InputError("By the development pattern, every year is fully reported.")
        count = Count((total.mean(),), (np.mean(means**2 / shape, axis=0).sum() / total.mean() ** 2,))
        self.years["unreported"] = means.mean(axis=0)
        scales = np.sort(total) / total.mean()

        def scaling(thinnings: Sequence[Thinning]) -> Floats:
            size = sum(int(np.prod(thinning.shape)) for thinning in thinnings)
            return evenly(scales, size, np.random.default_rng(0)) if size > 1 else np.ones(1)

        fit, notes = self._table(interval), (note("unreported"), *self._notes(interval, None))
        return Frequency(count, count, None, self.years, notes, fit, scaling, float(scales.var()))
