"""Next year's number of claims: as given, or from a negative binomial's posterior for the yearly counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import softmax

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note
from bayesloss.reserving.checks import number
from bayesloss.reserving.counts import Count
from bayesloss.reserving.span import span_of

_SWING_SD = 0.25  # Of the half-normal prior on the coefficient of variation of a year's rate.
_GROUPS = (0.6, 0.93)  # The posterior of that coefficient is cut here, into three negative binomials.
_SLIVER = 0.5  # A shorter part of a year is joined to its neighbour, since claims come in clusters.
_OFF_PLAIN = 1.05
_RATES = 2000
_MOST_CLAIMS = 1e9


@dataclass(frozen=True, eq=False)
class Frequency:
    """``known`` is the count with its parameters taken as known.

    A fitted frequency has the yearly counts, and ``rates``: equally likely rows of a mean and a contagion.
    """

    count: Count
    known: Count
    rates: np.ndarray | None = None
    years: pd.DataFrame | None = None
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        if self.count.mean > _MOST_CLAIMS:
            raise InputError(f"Expected at most {_MOST_CLAIMS:,.0f} claims; got {self.count.mean:g}.")


def counted(claims: Claims, above: float) -> np.ndarray:
    """How many claims above this amount each row holds. Every claim of that size must have been recorded."""
    if above < (highest := claims.deductible.max()):
        raise InputError(
            f"The claims have deductibles up to {highest:g}, so not every loss above {above:g} was "
            f"recorded and their number cannot be fitted. Set above to {highest:g} or more, "
            "or give a frequency."
        )
    if above == claims.deductible.min():
        return claims.count
    if (unknown := (claims.lower < above) & (claims.upper > above)).any():
        raise InputError(
            f"{claims.count[unknown].sum():,.0f} censored or grouped claims may lie on either side of "
            f"{above:g}, so the claims above it cannot be counted. Give the frequency."
        )
    return claims.count * ((claims.upper > above) | (claims.deductible == above))


def _joined(years: pd.DataFrame) -> np.ndarray:
    """The claims and the time of each year, with a sliver at either end added to the year beside it."""
    rows = years[["claims", "observed"]].to_numpy(copy=True)
    for _ in range(2):
        if len(rows) > 1 and rows[0, 1] < _SLIVER:
            rows[1] += rows[0]
            rows = rows[1:]
        rows = rows[::-1]
    return rows.T


def _posterior(years: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masses on a grid of the rate, whose log has a flat prior, and of its swing from year to year."""
    counts, observed = _joined(years)
    swing = (np.arange(200)[:, None] + 0.5) ** 2 / 200**2
    width = np.sqrt(1 / counts.sum() + swing**2 / len(counts))
    rate = counts.sum() / observed.sum() * np.exp(width * np.linspace(-7, 7, 141))
    logs = np.log(width * np.sqrt(swing)) - 0.5 * (swing / _SWING_SD) ** 2  # With the sizes of the cells.
    for count, part in zip(counts, observed, strict=True):
        logs = logs + stats.nbinom.logpmf(count, swing**-2, 1 / (1 + swing**2 * rate * part))
    return softmax(logs), rate, swing


def _predictive(mass: np.ndarray, rate: np.ndarray, swing: np.ndarray) -> tuple[Count, Count, np.ndarray]:
    below = np.cumsum(mass.sum(axis=1))
    group = np.searchsorted(_GROUPS, below - mass.sum(axis=1))
    weights, first, second = (
        np.bincount(group, np.sum(mass * value, axis=1))[np.unique(group)]
        for value in (1.0, rate, rate**2 * (1 + swing**2))
    )
    count = Count(tuple(first / weights), tuple(second * weights / first**2 - 1), tuple(weights))
    known = Count((count.mean,), (float(swing[np.searchsorted(below, 0.5), 0] ** 2),))
    order = np.argsort(rate, axis=None)
    cells = order[np.searchsorted(np.cumsum(mass.flat[order]), (np.arange(_RATES) + 0.5) / _RATES)]
    return count, known, np.c_[rate.flat[cells], swing[cells // rate.shape[1]] ** 2]


def _doubts(years: pd.DataFrame) -> Iterator[Note]:
    if years["observed"].sum() < 3:
        yield note("few_years")
    expected = years["observed"] * years["claims"].sum() / years["observed"].sum()
    if len(empty := years.index[(years["claims"] == 0) & (expected > 5)]):
        yield note("empty_years", years=len(empty), year=int(empty[0]))
    rates = (years["claims"] / years["observed"])[years["observed"] > 0.5]
    if (
        len(rates) >= 4
        and rates.nunique() > 1
        and (line := stats.linregress(rates.index, rates)).pvalue < 0.05
    ):
        reaches, rises = max(line.intercept + line.slope * (rates.index[-1] + 1), 0), bool(line.slope > 0)
        yield note("count_trend", rises=rises, falls=not rises, reaches=reaches, average=rates.mean())


def fitted(claims: Claims, above: float, exposure: float, observed: Sequence[object] | None) -> Frequency:
    if claims.date is None or np.isnat(claims.date).all():
        raise InputError(
            "The claims have no dates, so their frequency cannot be fitted. Give the number of claims or the "
            "frequency, or analyze the claims with their dates."
        )
    counts, dated = counted(claims, above), ~np.isnat(claims.date)
    span = span_of(claims, claims.date, observed)
    years = span.years(counts)
    if not (total := float(years["claims"].sum())):
        raise InputError(f"No dated claim exceeds {above:g}, so the frequency cannot be fitted. Give it.")
    mass, rate, swing = _posterior(years)
    plain, mean, doubts = total / years["observed"].sum(), float(np.sum(mass * rate)), list(_doubts(years))
    if not 1 / _OFF_PLAIN < mean / plain < _OFF_PLAIN:
        doubts.append(note("uneven_years", fitted=mean, plain=plain))
        rate, mean = rate * plain / mean, plain
    period = {"first": str(span.start), "last": str(span.end - np.timedelta64(1, "D"))}
    notes = [
        note("fitted_frequency", claims=total, **period, grain=span.grain.name, plain=plain, fitted=mean)
    ]
    if undated := float(counts[~dated].sum()):
        notes.append(note("undated_claims", claims=undated))
    scale = exposure * counts.sum() / counts[dated].sum()
    return Frequency(*_predictive(mass, scale * rate, swing), years, (*notes, *span.notes, *doubts))


def resolve(
    data: Claims,
    above: float,
    claims: float | None,
    frequency: float | None,
    dispersion: float | None,
    exposure: float,
    observed: Sequence[object] | None,
) -> Frequency:
    exposure = number(exposure, "exposure")
    if claims is not None and (frequency is not None or exposure != 1):
        raise InputError("A known number of claims takes no frequency or exposure; give one or the other.")
    if dispersion is not None and frequency is None:
        raise InputError("A dispersion describes a given frequency; give the frequency too.")
    if claims is None and frequency is None:
        return fitted(data, above, exposure, observed)
    if observed is not None:
        raise InputError("The observed period serves to fit the frequency; leave it out when that is given.")
    if claims is not None:
        if number(claims, "number of claims") % 1:
            raise InputError(f"The number of claims must be whole; got {claims:g}. A mean is a frequency.")
        count = Count.exactly(float(claims))
    else:
        mean = number(frequency, "frequency")
        ratio = number(1 if dispersion is None else dispersion, "dispersion")
        if ratio < 1:
            raise InputError(f"The dispersion, variance over mean, must be 1 or more; got {ratio:g}.")
        count = Count((mean * exposure,), ((ratio - 1) / mean,))
    return Frequency(count, count)
