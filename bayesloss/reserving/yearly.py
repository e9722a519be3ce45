"""The yearly counts, fitted: next year's number of claims, and that of the claims not yet reported."""

from bisect import bisect_left
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import special  # Its statistics would take a tenth of a short run to import.

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note
from bayesloss.common.types import Floats
from bayesloss.experience.clock import DAY
from bayesloss.reserving.asked import Asked, Frequency
from bayesloss.reserving.counts import Cohort, Count, evenly
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.history import History
from bayesloss.reserving.rates import Rates, Yearly

_SLIVER = 0.5  # A shorter part of a year is joined to its neighbour, since claims come in clusters.
_OFF_PLAIN = 1.05
_FEWEST_FOR_TREND = 3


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
    """The posterior of the rate, given the yearly counts and the ``draws`` of the overall average."""

    def __init__(self, history: History, asked: Asked, draws: Callable[[], Draws] | None) -> None:
        years, self.has_trend, self.floors = history.years, asked.frequency_trend, history.floors()
        self.history, self.years, worth = history, years, np.ones(len(years))
        if self.floors and draws:
            self.draws = draws()
            self.logs = self.floors.log_seen(self.draws)
            years["seen"] = np.exp(np.average(self.logs, axis=0, weights=self.draws.weights))
            worth = self.floors.worth(self.draws)
        size = years.drop(columns="claims").prod(axis=1).to_numpy()
        self.yearly = Yearly(years["claims"].to_numpy(), size, np.arange(-len(years), 0.0))
        evidence = Yearly(worth * self.yearly.claims, worth * size, self.yearly.time)
        evidence = _joined(evidence, years["observed"].to_numpy())
        if self.has_trend and len(evidence.size) < _FEWEST_FOR_TREND:
            raise InputError(f"A trend in the frequency needs {_FEWEST_FOR_TREND} years of claims or more.")
        self.rates, self.plain = (
            Rates.fitted(evidence, self.has_trend),
            evidence.claims.sum() / evidence.size.sum(),
        )
        self.notes = list(self._doubts())
        mean = self.rates.mean(self.rates.rate)
        if not self.has_trend and not 1 / _OFF_PLAIN < mean / self.plain < _OFF_PLAIN:
            self.notes.append(
                note("uneven_years", fitted=mean * history.ahead, plain=self.plain * history.ahead)
            )
            self.rates = self.rates.times(self.plain / mean)

    def _doubts(self) -> Iterator[Note]:
        years, (claims, size, _) = self.years, self.yearly
        if years["observed"].sum() < 3:
            yield note("few_years")
        if len(empty := years.index[(claims == 0) & (size * self.plain > 5)]):
            yield note("empty_years", years=len(empty), year=int(empty[0]))
        rates = (self.history.ahead * years["claims"] / np.where(size, size, np.nan))[
            years["observed"] > 0.5
        ].dropna()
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

    def described(self, interval: float) -> tuple[pd.DataFrame, tuple[Note, ...], pd.DataFrame]:
        """The years; the notes; and the years with their fit and the range that a count should lie in."""
        history, (_, size, time), rates = self.history, self.yearly, self.rates
        fitted = size * [rates.mean(rates.rate * np.exp(rates.slope * t)) for t in time]
        lower, upper = (
            [count_quantile(level, mean, rates.contagion) for mean in fitted]
            for level in (0.5 - interval / 2, 0.5 + interval / 2)
        )
        years = self.years.assign(fitted=fitted, lower=lower, upper=upper)
        span, ahead = history.span, rates.mean(rates.rate) * history.ahead
        values: dict[str, object] = {
            "first": str(span.start),
            "last": str(span.end - DAY),
            "grain": span.grain.name,
        }
        values |= {"plain": years["claims"].sum() / years["observed"].sum(), "claims": years["claims"].sum()}
        values |= {"is_constant": "exposure" not in years, "is_complete": "reported" not in years}
        notes = [note("fitted_frequency", **values, fitted=ahead)]
        notes += (
            [note("with_seen", least=years["seen"].min(), above=history.above)] if "seen" in years else []
        )
        if self.has_trend:
            ends = np.quantile(rates.cells()[:, 2], [0.5, 0.5 - interval / 2, 0.5 + interval / 2])
            notes.append(
                note("frequency_trend", **dict(zip(("rate", "low", "high"), np.expm1(ends), strict=True)))
            )
        notes += [note("undated_claims", claims=history.undated)] if history.undated else []
        return self.years, (*notes, *span.notes, *self.notes), years

    def _leverage(self) -> Floats:
        """By how much the log of the rate ahead follows each year's log count."""
        _, size, time = self.yearly
        expected = size * self.rates.mean(self.rates.rate) * np.exp(self.rates.mean(self.rates.slope) * time)
        weights, design = (
            expected / (1 + self.rates.contagion * expected),
            np.vander(time, 1 + self.has_trend),
        )
        return np.linalg.solve(weights * design.T @ design, weights * design.T)[-1]

    def next_year(self, scale: float, interval: float) -> Frequency:
        """A year's ``volume`` in the fit is its size beside the year ahead."""
        scaling, doubt, factor = None, 0.0, 1.0
        if self.floors and "seen" in self.years:
            floors, leverage, usual = self.floors, self._leverage(), np.log(self.years["seen"].to_numpy())
            own = np.exp((usual - self.logs) @ leverage)
            mean = np.average(own, weights=self.draws.weights)
            factor, doubt = mean, np.average((own / mean - 1) ** 2, weights=self.draws.weights)

            def scaling(draws: Draws) -> Floats:
                return np.exp((usual - floors.log_seen(draws)) @ leverage) / mean

        rates = self.rates.times(factor * scale * self.history.ahead)
        years, notes, fit = self.described(interval)
        growth = np.exp(self.rates.mean(self.rates.slope) * self.yearly.time)
        fit["volume"] = self.yearly.size / years.get("seen", 1.0) * growth / (scale * self.history.ahead)
        known = Count(((count := rates.predictive()).mean,), (rates.contagion,))
        return Frequency(count, known, rates.cells()[:, :2], years, notes, fit, scaling, doubt)

    def unreported(self, interval: float) -> Frequency:
        """A year's own count says how its rate swung, and is given credibility for that."""
        (claims, size, time), (rate, contagion, slope) = self.yearly, self.rates.cells().T[..., None]
        reported, shape = self.years["reported"].to_numpy(), 1 / contagion + claims
        known = rate * np.exp(slope * time) * size
        means = known * (1 / reported - 1) * shape / (1 / contagion + known)
        if not (total := means.sum(axis=1)).any():
            raise InputError("By the development pattern, every year is fully reported.")
        floors = self.floors.equivalent(self.draws) if self.floors else np.zeros(len(size))
        each = pd.DataFrame({"mean": means.mean(axis=0), "extra": np.mean(means**2 / shape, axis=0)})
        alike = each.groupby(floors).sum().query("mean > 0")
        cohorts = tuple(Cohort(Count((m,), (extra / m**2,)), floor) for floor, m, extra in alike.itertuples())
        count = Count((total.mean(),), (each["extra"].sum() / total.mean() ** 2,))
        self.years["unreported"] = each["mean"].to_numpy()
        scales, (years, notes, fit) = np.sort(total) / total.mean(), self.described(interval)

        def scaling(draws: Draws) -> Floats:
            size = len(draws.weights)
            return evenly(scales, size, np.random.default_rng(0)) if size > 1 else np.ones(1)

        notes = (note("unreported"), *notes)
        return Frequency(count, count, None, years, notes, fit, scaling, float(scales.var()), cohorts)
