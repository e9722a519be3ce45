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

_SWING_SD = 0.25  # Of the half-normal prior on the coefficient of variation of a year's rate.
_GROUPS = (0.6, 0.93)  # The posterior of that coefficient is cut here, into three negative binomials.
_SLACK = 3.0  # A year's end is taken as observed if a gap as long as its own has a chance above exp(-3).
_MOST_CLAIMS = 1e9

type Span = tuple[np.datetime64, np.datetime64]


@dataclass(frozen=True, eq=False)
class Frequency:
    """``known`` is the count with its parameters taken as known.

    A fitted frequency has the relative standard deviation of its rate, and the yearly counts.
    """

    count: Count
    known: Count
    rate_error: float = 0.0
    years: pd.DataFrame | None = None
    notes: tuple[Note, ...] = ()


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


def _days(first: np.datetime64, last: np.datetime64) -> Span:
    """The first day of one year, month or day, and the day after the end of another."""
    after = last + np.ones((), last.dtype.str.replace("M8", "m8"))
    return first.astype("M8[D]"), after.astype("M8[D]")


def _given_span(observed: Sequence[object], dates: np.ndarray) -> Span:
    try:
        first, last = (np.datetime64(str(value).strip()[:10]) for value in observed)
        start, end = _days(first, last)
    except (TypeError, ValueError):
        raise InputError(
            f"The observed period must be its first and last day, such as 2015-01-01 and 2024-06-30; "
            f"got {observed!r}."
        ) from None
    if not start <= dates.min() <= dates.max() < end:
        raise InputError(
            f"The claims run from {dates.min()} to {dates.max()}, outside the observed period "
            f"{first} to {last}."
        )
    return start, end


def _span(dates: np.ndarray, claims: float) -> Span:
    """From the first day observed to the day after the last. A year or a month stands for all of it."""
    unit = next(unit for unit in "YMD" if np.all(dates.astype(f"M8[{unit}]") == dates))

    def whole(unit: str) -> Span:
        return _days(dates.min().astype(f"M8[{unit}]"), dates.max().astype(f"M8[{unit}]"))

    (start, end), (january, december) = whole(unit), whole("Y")
    if unit == "D" and end - start < np.timedelta64(28, "D"):
        raise InputError(
            f"The claims run only from {start} to {dates.max()}, too short a time to fit a yearly frequency. "
            "Give the observed period, or the frequency."
        )
    slack = _SLACK * (end - start) / claims
    return january if start - january <= slack else start, december if december - end <= slack else end


def _years(dates: np.ndarray, counts: np.ndarray, start: np.datetime64, end: np.datetime64) -> pd.DataFrame:
    edges = np.arange(start.astype("M8[Y]"), end.astype("M8[Y]") + np.timedelta64(2, "Y"))
    days = edges.astype("M8[D]")
    table = pd.DataFrame(
        {
            "claims": np.bincount(np.searchsorted(days, dates, "right") - 1, counts, len(days) - 1),
            "observed": np.diff(np.clip(days, start, end)) / np.diff(days),
        },
        pd.Index(edges[:-1].astype(int) + 1970, name="year"),
    )
    return table[table["observed"] > 0]


def _posterior(years: pd.DataFrame, scale: float) -> tuple[Count, Count, float]:
    """On a grid of the rate, whose log has a flat prior, and of the swing of the rate from year to year."""
    counts, observed = years["claims"].to_numpy(), years["observed"].to_numpy()
    swing = (np.arange(200)[:, None] + 0.5) ** 2 / 200**2
    width = np.sqrt(1 / counts.sum() + swing**2 / len(counts))
    rate = counts.sum() / observed.sum() * np.exp(width * np.linspace(-7, 7, 141))
    logs = np.log(width * np.sqrt(swing)) - 0.5 * (swing / _SWING_SD) ** 2  # With the sizes of the cells.
    for count, part in zip(counts, observed, strict=True):
        logs = logs + stats.nbinom.logpmf(count, swing**-2, 1 / (1 + swing**2 * rate * part))
    mass = softmax(logs)
    below = np.cumsum(mass.sum(axis=1))
    group = np.searchsorted(_GROUPS, below - mass.sum(axis=1))
    weights, first, second = (
        np.bincount(group, np.sum(mass * value, axis=1))[np.unique(group)]
        for value in (1.0, rate, rate**2 * (1 + swing**2))
    )
    count = Count(tuple(scale * first / weights), tuple(second * weights / first**2 - 1), tuple(weights))
    known = Count((count.mean,), (float(swing[np.searchsorted(below, 0.5), 0] ** 2),))
    return count, known, float(np.sqrt(np.sum(mass * (rate / first.sum() - 1) ** 2)))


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
    if not counts[dated].sum():
        raise InputError(f"No dated claim exceeds {above:g}, so the frequency cannot be fitted. Give it.")
    dates = claims.date[dated]
    start, end = _span(dates, claims.count[dated].sum()) if observed is None else _given_span(observed, dates)
    years = _years(dates, counts[dated], start, end)
    first, last = str(start), str(end - np.timedelta64(1, "D"))
    notes = [note("fitted_frequency", claims=float(counts[dated].sum()), first=first, last=last)]
    if undated := float(counts[~dated].sum()):
        notes.append(note("undated_claims", claims=undated))
    scale = exposure * counts.sum() / counts[dated].sum()
    return Frequency(*_posterior(years, scale), years, (*notes, *_doubts(years)))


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
    if count.mean > _MOST_CLAIMS:
        raise InputError(f"Expected at most {_MOST_CLAIMS:,.0f} claims; got {count.mean:g}.")
    return Frequency(count, count)
