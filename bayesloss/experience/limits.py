"""Limits that go with the size of a loss, as sums insured do."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, known_amounts
from bayesloss.experience.cover import Cover, in_classes

_SURE = 3.0  # In standard errors.
_LARGEST = 10  # So many claims tell the limits of those that are larger still.
_BELOW = 1 - 1e-12


def _reaching(entries: Floats, ends: Floats, weights: Floats, amounts: Floats) -> Floats:
    """For each amount, the sum over the claims that had passed their deductible there, and not yet ended.

    The claims are on the last axis of ``weights``.
    """

    def before(values: Floats) -> Floats:
        order = np.argsort(values)
        sums = np.insert(np.cumsum(weights[..., order], axis=-1), 0, 0.0, axis=-1)
        return sums[..., np.searchsorted(values[order], amounts)]

    return before(entries * _BELOW) - before(ends)


def link(claims: Claims, limits: Floats) -> float:
    """The log of the hazard ratio for a standard deviation of the limit's rank; or 0 if chance explains it.

    It is the first step of Cox's regression, which allows for deductibles and censoring.
    """
    ranks, ends = pd.Series(limits).rank().to_numpy(), known_amounts(claims)
    ranks, own = (ranks - ranks.mean()) / ranks.std(), ~claims.is_censored
    powers = claims.count * np.array([ranks**order for order in range(3)])
    size, first, second = _reaching(claims.deductible, ends, powers, ends[own])
    score = claims.count[own] @ (ranks[own] - first / size)
    information = claims.count[own] @ (second / size - (first / size) ** 2)
    return float(score / information) if score**2 > _SURE**2 * information > 1e-6 else 0.0


def capped_as_seen(cover: Cover, claims: Claims, factors: Floats, rows: np.ndarray | slice) -> Cover:
    """With the limits that cap a claim of each size as often as they did in these rows.

    A model without risk factors gives the chance that a loss ends at an amount that it has reached. The
    reverse product-limit estimator gives the chance that it is capped there. Together they give the amounts
    that are paid, however losses and limits depend on each other.
    """
    losses, entries = (known_amounts(claims) * factors)[rows], (claims.deductible * factors)[rows]
    limits, counts = claims.limit[rows], claims.count[rows]
    ends = np.minimum(losses, limits)
    top = np.quantile(ends, max(1 - _LARGEST / counts.sum(), 0), weights=counts, method="inverted_cdf")
    is_capped = (ends == limits) & (limits < top) & (entries < limits)
    low, place = np.unique(limits[is_capped], return_inverse=True)
    hazards = np.bincount(place, counts[is_capped]) / _reaching(np.minimum(entries, ends), ends, counts, low)
    left = np.r_[1.0, np.cumprod(1 - hazards)]
    # Every higher limit is possible, though no large claim has had it yet.
    others = counts * (limits >= top)
    high = counts * (ends >= top) + others / others.sum()
    amounts, weights = np.r_[low, limits], np.r_[-np.diff(left), left[-1] * high / high.sum()]
    kinds = []
    for kind in cover.kinds:
        if (own := (weights > 0) & (amounts > kind.deductible)).any():
            classes, shares = in_classes(amounts[own], weights[own])
            kind = kind._replace(limits=classes, weights=shares)
        kinds.append(kind)
    return replace(cover, kinds=tuple(kinds))
