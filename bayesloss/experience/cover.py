"""The mix of policies under which claims are listed, and the years in which it changed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, listing_of

_DEDUCTIBLES, _LIMITS = 12, 32  # More different ones are taken in this many classes.
# Under a regression, each class of limit has its own mix of risks. With many deductibles there are fewer.
_SIZES, _KINDS = 12, 48
_TESTED = 16  # The classes that a test for a change of mix compares.
_CHANGED = np.log(20)  # The Bayes factor from which the mix is taken to have changed.
_FEWEST_TIES = 3
_BEYOND_CHANCE = 3.0  # In standard errors.


class Policies(NamedTuple):
    """Those with one deductible: their limits, rising, with weights that add up to one.

    They stand behind so many listed ``claims``, in these ``rows``. None is every row.
    """

    deductible: float
    limits: Floats
    weights: Floats
    claims: float
    rows: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Cover:
    """A mix of policies, by rising deductible. Their terms are nominal: no index or pattern moves them."""

    kinds: tuple[Policies, ...]
    is_net: bool = False

    @staticmethod
    def of(claims: Claims, rows: np.ndarray | None = None, by_limit: bool = False) -> "Cover":
        """Behind some of the claims. ``by_limit`` keeps policies of very different limits apart."""
        is_net = listing_of(claims).is_net
        chosen = slice(None) if rows is None else rows
        deductibles, limits, counts = (x[chosen] for x in (claims.deductible, claims.limit, claims.count))
        if not has_variety(deductibles) and not has_variety(limits):
            only = Policies(float(deductibles[0]), limits[:1], np.ones(1), counts.sum(), rows)
            return Cover((only,), is_net)
        kind = _classes(deductibles, _DEDUCTIBLES)
        sizes = _classes(limits, min(_SIZES, _KINDS // (kind.max() + 1))) if by_limit else 0 * kind
        kind = kind * _SIZES + sizes
        most = _SIZES // (sizes.max() + 1) if by_limit else _LIMITS
        kinds = []
        for code in np.unique(kind):
            own = np.flatnonzero(kind == code)
            (deductible,), _ = _means(deductibles[own], counts[own], 0 * own)
            amounts, weights = in_classes(limits[own], counts[own], most)
            where = rows if len(own) == len(kind) else own if rows is None else rows[own]
            kinds.append(Policies(float(deductible), amounts, weights, counts[own].sum(), where))
        return Cover(tuple(kinds), is_net)

    @property
    def deductibles(self) -> Floats:
        return np.array([kind.deductible for kind in self.kinds])

    @property
    def deductible_range(self) -> tuple[float, float]:
        return self.deductibles.min(), self.deductibles.max()

    @property
    def limits(self) -> Floats:
        return np.unique(np.concatenate([kind.limits for kind in self.kinds]))

    @property
    def shares(self) -> Floats:
        """Of the listed claims."""
        claims = np.array([kind.claims for kind in self.kinds])
        return claims / claims.sum()

    def times(self, factor: float) -> "Cover":
        """With every limit multiplied."""
        return replace(self, kinds=tuple(kind._replace(limits=factor * kind.limits) for kind in self.kinds))

    def within(self, low: float, high: float) -> "Cover":
        """With each limit brought between two amounts."""
        kinds = (kind._replace(limits=kind.limits.clip(low, high)) for kind in self.kinds)
        return replace(self, kinds=tuple(kinds))


def has_variety(values: Floats) -> bool:
    return bool(values.min() < values.max())


def _classes(values: Floats, most: int) -> np.ndarray:
    """Rising numbers from 0: one for each value, or for each even step of their logs, and for 0 and inf."""
    distinct, index = np.unique(values, return_inverse=True)
    if len(distinct) <= most:
        return index
    with np.errstate(divide="ignore"):
        logs = np.log(distinct)
    finite = logs[np.isfinite(logs)]
    steps = np.floor((logs - finite[0]) / np.ptp(finite) * (most - len(logs) + len(finite) - 1e-9))
    return np.unique(steps, return_inverse=True)[1][index]


def _means(values: Floats, counts: Floats, classes: np.ndarray) -> tuple[Floats, Floats]:
    """Each class's mean, exactly its value if it has only one; and its number of claims."""
    totals, highest = np.bincount(classes, counts), np.zeros(classes.max() + 1)
    np.maximum.at(highest, classes, values)
    below = np.where(values < highest[classes], highest[classes] - np.minimum(values, 1e300), 0.0)
    return highest - np.bincount(classes, counts * below) / totals, totals


def in_classes(limits: Floats, counts: Floats, most: int = _LIMITS) -> tuple[Floats, Floats]:
    """Rising limits, and their shares."""
    amounts, weights = _means(limits, counts, _classes(limits, most))
    return amounts, weights / weights.sum()


def _log_evidence(counts: Floats) -> Floats:
    """Of claims in the classes of the last axis, if one unknown mix gave them all; by Jeffreys' prior."""
    half = counts.shape[-1] / 2
    each = np.sum(gammaln(counts + 0.5) - gammaln(0.5), axis=-1)
    return each + gammaln(half) - gammaln(counts.sum(axis=-1) + half)


def _log_odds_of_change(values: Floats, counts: Floats, year: np.ndarray) -> Floats:
    """Before each year but the first. The years are numbered from 0, and each has claims."""
    distinct, code = np.unique(values, return_inverse=True)
    if len(distinct) > _TESTED:
        code = np.unique(code * _TESTED // 2 // len(distinct), return_inverse=True)[1]
    table = np.zeros((year.max() + 1, code.max() + 1))
    np.add.at(table, (year, code), counts)
    is_yearly = (np.count_nonzero(table, axis=1) == 1).all() and counts.sum() >= len(table) + _FEWEST_TIES
    if is_yearly:  # A threshold that is set for each year needs no test.
        return np.where(np.diff(table.argmax(axis=1)), np.inf, -np.inf)
    before, total = np.cumsum(table, axis=0)[:-1], table.sum(axis=0)
    return _log_evidence(before) + _log_evidence(total - before) - _log_evidence(total)


def eras(terms: list[Floats], counts: Floats, years: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """These rows, in runs of years that share one mix of some terms, the earliest first.

    One year's claims are a small sample of its policies, so it keeps those of the years before it until the
    claims show a change.
    """
    names, year = np.unique(years[rows], return_inverse=True)
    varied = [values[rows] for values in terms if has_variety(values[rows])]
    if len(names) > 1 and varied:
        odds = np.max([_log_odds_of_change(values, counts[rows], year) for values in varied], axis=0)
        if odds.max() > _CHANGED:
            likeliest = np.flatnonzero(odds == odds.max())
            is_later = year > likeliest[len(likeliest) // 2]
            yield from eras(terms, counts, years, rows[~is_later])
            yield from eras(terms, counts, years, rows[is_later])
            return
    yield rows


def follows_years(shifts: Floats, years: np.ndarray) -> bool:
    """Whether the log sizes that a model gives claims trend with their years, or are each year's own."""
    if not (has_variety(years) and has_variety(shifts)):
        return False
    is_last = years == years.max()
    is_yearly = (
        2 * len(np.unique(shifts)) <= len(shifts) and not np.isin(shifts[is_last], shifts[~is_last]).any()
    )
    return bool(is_yearly or abs(np.corrcoef(shifts, years)[0, 1]) * np.sqrt(len(years)) > _BEYOND_CHANCE)
