"""The yearly counts, fitted: next year's number of claims, and that of the claims not yet reported."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special  # Its statistics would take a tenth of a short run to import.

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.periods.period import DAY
from bayesloss.experience.periods.span import Uncountable
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.frequency.counted import counted
from bayesloss.frequency.counts import Count, evenly
from bayesloss.frequency.forecast import Frequency
from bayesloss.frequency.notes import note
from bayesloss.frequency.rates import Rates, Yearly
from bayesloss.severity.thinning import Thinning, hides_losses

_SLIVER = 0.5  # A shorter part of a year is joined to its neighbour, since claims come in clusters.
_ALL_SEEN = 0.995
_FEWEST_FOR_TREND = 3
# The rate's mean stays this near the record's own. With few years, the prior of the swing would lift it above
# every one of them, and a catastrophe in part of a year would count as a whole year of them.
_OFF_PLAIN = 1.01


def _joined(years: Yearly, observed: Floats) -> Yearly:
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
    """The posterior of the rate. ``models`` gives the overall average's, and the weights of their draws."""

    def __init__(
        self,
        seen: Experience,
        target: Target,
        has_trend: bool,
        models: Callable[[], tuple[list[Thinning], Floats]],
    ) -> None:
        self.seen, self.target, self.has_trend, cohorts = seen, target, has_trend, seen.cohorts
        self.counts, self.thinnings, worth = counted(seen, target), list[Thinning](), np.ones(len(cohorts))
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
        if hides_losses(seen, target):
            self.thinnings, self.weights = models()
            self.logs = self._log_recorded(self.thinnings)
            years["seen"] = np.exp(np.average(self.logs, axis=0, weights=self.weights))
            worth = np.array([self.thinnings[0].worth(cohort) for cohort in cohorts])
        size = self.earned * years.get("reported", 1.0) * years.get("seen", 1.0)
        self.yearly = Yearly(
            years["claims"].to_numpy(), np.asarray(size), years.index.to_numpy(float) - seen.years.ahead
        )
        evidence = Yearly(worth * self.yearly.claims, worth * self.yearly.size, self.yearly.time)
        evidence = _joined(evidence, years["observed"].to_numpy())
        if self.has_trend and len(evidence.size) < _FEWEST_FOR_TREND:
            raise InputError(f"A trend in the frequency needs {_FEWEST_FOR_TREND} years of claims or more.")
        self.plain, self.rates = (
            evidence.claims.sum() / evidence.size.sum(),
            Rates.fitted(evidence, has_trend),
        )
        if not has_trend:
            lift = self.rates.mean(self.rates.rate) / self.plain
            self.rates = self.rates.times(np.clip(lift, 1 / _OFF_PLAIN, _OFF_PLAIN) / lift)

    def _log_recorded(self, thinnings: Sequence[Thinning]) -> Floats:
        return np.log(np.vstack([thinning.recorded(self.seen.cohorts) for thinning in thinnings]))

    @property
    def undated(self) -> float:
        return float(self.counts[np.isnat(self.seen.span.dates)].sum())

    def _doubts(self, ahead: float) -> Iterator[Note]:
        years, (claims, size, _) = self.years, self.yearly
        if years["observed"].sum() < 3:
            yield note("few_years")
        if len(empty := years.index[(claims == 0) & (size * self.plain > 5)]):
            yield note("empty_years", years=len(empty), year=int(empty[0]))
        rates = (ahead * years["claims"] / np.where(size, size, np.nan))[years["observed"] > 0.5].dropna()
        if self.has_trend or len(rates) < 4 or np.allclose(rates, rates.mean(), 1e-9, 0):
            return
        (slope, reaches), spread = np.polyfit(rates.index - rates.index[-1] - 1, rates, 1, cov=True)
        if abs(slope) > special.stdtrit(len(rates) - 2, 0.975) * np.sqrt(spread[0, 0]):
            reaches, rises = max(reaches, 0), bool(slope > 0)
            yield note(
                "count_trend",
                rises=rises,
                falls=not rises,
                reaches=reaches,
                average=rates.mean(),
                is_constant="exposure" not in years,
            )

    def described(
        self, interval: float, ahead: float | None
    ) -> tuple[pd.DataFrame, tuple[Note, ...], pd.DataFrame]:
        """The years; the notes; and the years with their fit and the range that a count should lie in.

        ``ahead`` is the exposure of the year ahead, if that is what is counted.
        """
        (_, size, time), rates, span = self.yearly, self.rates, self.seen.span
        fitted = size * [rates.mean(rates.rate * np.exp(rates.slope * t)) for t in time]
        lower, upper = (
            [count_quantile(level, mean, rates.contagion) for mean in fitted]
            for level in (0.5 - interval / 2, 0.5 + interval / 2)
        )
        years = self.years.assign(fitted=fitted, lower=lower, upper=upper)
        notes = [
            note(
                "fitted_frequency",
                first=str(span.start),
                last=str(span.end - DAY),
                grain=span.grain.name,
                claims=years["claims"].sum(),
                plain=years["claims"].sum() / years["observed"].sum(),
                is_constant="exposure" not in years,
                is_complete="reported" not in years,
            )
        ]
        if ahead:
            notes.append(
                note("year_ahead", period=str(self.seen.ahead), fitted=rates.mean(rates.rate) * ahead)
            )
        if "seen" in years and years["seen"].min() < _ALL_SEEN:
            notes.append(note("with_seen", least=years["seen"].min()))
        if self.has_trend:
            ends = np.quantile(rates.cells()[:, 2], [0.5, 0.5 - interval / 2, 0.5 + interval / 2])
            notes.append(
                note("frequency_trend", **dict(zip(("rate", "low", "high"), np.expm1(ends), strict=True)))
            )
        notes += [note("undated_claims", claims=self.undated)] if self.undated else []
        doubts = [remark for remark in self._doubts(ahead or 1.0) if ahead or remark.code != "count_trend"]
        return self.years, (*notes, *self.seen.years.notes, *span.notes, *doubts), years

    def _leverage(self) -> Floats:
        """By how much the log of the rate ahead follows each year's log count."""
        _, size, time = self.yearly
        expected = size * self.rates.mean(self.rates.rate) * np.exp(self.rates.mean(self.rates.slope) * time)
        weights, design = (
            expected / (1 + self.rates.contagion * expected),
            np.vander(time, 1 + self.has_trend),
        )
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
        rates, (years, notes, fit) = self.rates.times(factor * size), self.described(interval, factor * ahead)
        volumes = self.earned * np.exp(self.rates.mean(self.rates.slope) * self.yearly.time) / size
        fit["volume"] = volumes * years.get("reported", 1.0)
        known = Count(((count := rates.predictive()).mean,), (rates.contagion,))
        return Frequency(count, known, rates.cells()[:, :2], years, notes, fit, scaling, doubt, volumes)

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
        (claims, size, time), (rate, contagion, slope) = self.yearly, self.rates.cells().T[..., None]
        shape, known = 1 / contagion + claims, rate * np.exp(slope * time) * size
        means = known * (1 / self._reported() - 1) * shape / (1 / contagion + known)
        if not (total := means.sum(axis=1)).mean() > 1e-9:
            raise InputError("By the development pattern, every year is fully reported.")
        count = Count((total.mean(),), (np.mean(means**2 / shape, axis=0).sum() / total.mean() ** 2,))
        self.years["unreported"] = means.mean(axis=0)
        scales, (years, notes, fit) = np.sort(total) / total.mean(), self.described(interval, None)

        def scaling(thinnings: Sequence[Thinning]) -> Floats:
            size = sum(int(np.prod(thinning.shape)) for thinning in thinnings)
            return evenly(scales, size, np.random.default_rng(0)) if size > 1 else np.ones(1)

        return Frequency(
            count, count, None, years, (note("unreported"), *notes), fit, scaling, float(scales.var())
        )
