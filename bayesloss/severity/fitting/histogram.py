"""A density for the claims in a tail model's head, so that its score is of all the claims, as any other's is.

The model itself says only how likely the head is. Within it, each claim is scored by a histogram of the
others. The bins do not depend on the threshold, so two tail models differ only where their claims do.
"""

import numpy as np
from scipy.special import expit, logit

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, memoised
from bayesloss.severity.distribution.head import NEAR
from bayesloss.severity.fitting.empirical import curve_of
from bayesloss.severity.fitting.tails import is_above, thresholds

_FEWEST = 4  # Claims, in the lowest bin.
_LEAST_WIDTH = 1e-3  # In the log amount, for a head that is one heap.


def _bins(claims: Claims, level: float, cut: float) -> tuple[Floats, Floats]:
    """The logs of the edges, and the share of the claims up to each.

    They are even in the logit of that share. The step balances the loss from a density's change within a
    bin, n step² / 72, against that from the number of bins, log n / step.
    """
    curve, step = curve_of(claims), np.cbrt(36 * np.log(claims.n) / claims.n)
    lowest = logit(min(_FEWEST / (claims.n * min(step, 1.0)), 0.5))
    amounts = np.r_[curve.quantile(expit(np.arange(lowest, logit(level) - step / 2, step))), cut]
    knots = np.unique(np.searchsorted(curve.x, amounts * (1 - NEAR)))
    least = min(np.log(claims.amount.min()), np.log(cut) - _LEAST_WIDTH)
    knots = knots[np.log(curve.x[knots]) > least + NEAR]
    return np.r_[least, np.log(curve.x[knots])], np.r_[0.0, 1 - curve.start[knots]]


@np.errstate(all="ignore")
def head_scores(claims: Claims, level: float) -> Floats:
    """For each row, its log density or probability, given that it lies in the head. 0 for any other row."""
    (cut,), scores = thresholds(claims, [level]), np.zeros(len(claims.count))
    rows = np.flatnonzero(~is_above(claims, cut) & ~claims.is_censored)
    edges, shares = _bins(claims, level, cut)

    def up_to(amounts: Floats) -> Floats:
        return np.interp(np.log(amounts[rows]), edges, shares)

    amounts, counts = claims.amount[rows], claims.count[rows]
    place = (np.searchsorted(edges, np.log(amounts) - NEAR) - 1).clip(0, len(edges) - 2)
    own = (np.diff(shares) / np.diff(edges))[place] / amounts
    if not claims.is_exact[rows].all():
        own = np.where(claims.is_exact[rows], own, up_to(claims.upper) - up_to(claims.lower))
    among = up_to(claims.limit) - up_to(claims.deductible)
    in_bin, in_head = np.bincount(place, counts)[place], counts.sum()
    left_out = np.maximum(in_bin - 1, 0.5) / in_bin * in_head / max(in_head - 1, 0.5)
    scores[rows] = np.where((own > 0) & (among > 0), np.log(own * left_out / among), 0.0)
    return scores


@memoised
def head_total(claims: Claims, level: float) -> float:
    return float(claims.count @ head_scores(claims, level))
