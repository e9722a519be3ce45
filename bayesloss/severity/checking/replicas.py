"""Simulated claims, recorded as the real ones were: cut at a deductible, censored, and grouped."""

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.fitting.product_limit import product_limit


def censoring(claims: Claims, rows: np.ndarray, rng: np.random.Generator) -> Floats:
    """Where each claim is or would have been censored. ``rows`` may have any shape.

    A flag without a limit does not tell that of the other claims. Theirs are drawn, above their amounts,
    from the product-limit estimate of the censoring.
    """
    limits = np.where(claims.is_censored, claims.lower, claims.limit)[rows]
    is_flagged = claims.is_censored & (claims.lower < claims.limit)
    if not is_flagged.any():
        return limits
    x, survival = product_limit(claims.lower, claims.count, ~is_flagged, claims.deductible)
    reached = survival[np.searchsorted(x, claims.lower, side="right") - 1][rows]
    drawn = np.searchsorted(-survival, -reached * rng.random(rows.shape), side="right")
    return np.minimum(limits, np.r_[x, np.inf][drawn])


def shown(claims: Claims) -> Floats:
    """One amount for each row: where it is censored, or else its own or the middle of its bounds."""
    amounts = np.clip(claims.amount, claims.lower, claims.upper)
    return np.where(claims.is_censored & (claims.lower > 0), claims.lower, amounts)


def recorded(losses: Floats, claims: Claims, rows: np.ndarray, rng: np.random.Generator) -> Floats:
    """The amounts that would be shown, had the rows of the last axis had these losses.

    One that a row's record cannot tell from its own is equal to it. ArviZ breaks that tie at random, which
    makes the PIT of a censored or grouped claim uniform.
    """
    own, lower, upper = shown(claims)[rows], claims.lower[rows], claims.upper[rows]
    amounts = np.minimum(losses, censoring(claims, np.broadcast_to(rows, losses.shape), rng))
    if (is_grouped := (lower < upper) & (upper < np.inf)).any():
        starts, ends, middles = np.unique(np.array([lower, upper, own])[:, is_grouped], axis=1)
        is_grouped |= not np.any(lower == upper)  # The open group is one of them.
        group = (np.searchsorted(starts, amounts) - 1).clip(0)
        is_in_group = is_grouped & (amounts == losses) & (amounts <= ends[group]) & (amounts > starts[0])
        amounts = np.where(is_in_group, middles[group], amounts)
    return np.where((losses >= lower) & (losses <= upper), own, amounts)
