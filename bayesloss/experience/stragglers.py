"""Rows that lie below every other claim's deductible."""

import numpy as np

from bayesloss.experience.claims.core import Claims, changed, noted
from bayesloss.experience.columns.origin import Origin
from bayesloss.experience.cover import has_variety
from bayesloss.experience.notes import note

_FEW, _RARE, _MOST = 2, 0.02, 0.1  # So many claims, or this share of them, but never above that.


def without_stragglers(claims: Claims) -> Claims:
    """No claim links them to the rest, so they say nothing of its share, and would leave it no tail model."""
    if not has_variety(claims.deductible):
        return claims
    order = np.argsort(claims.deductible, kind="stable")
    reached, before = np.maximum.accumulate(claims.lower[order]), np.cumsum(claims.count[order])
    is_few = before <= min(max(_FEW, _RARE * claims.n), _MOST * claims.n)
    gaps = np.flatnonzero((reached[:-1] < claims.deductible[order][1:]) & is_few[:-1])
    if not len(gaps):
        return claims
    is_apart = claims.deductible <= claims.deductible[order][gaps[-1]]
    rows, usual = Origin(claims.name).some(is_apart, claims.amount), claims.deductible[~is_apart].min()
    return noted(changed(claims, ~is_apart), note("stragglers", rows=rows, usual=float(usual)))
