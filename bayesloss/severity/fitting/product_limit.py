"""The product-limit (Kaplan-Meier) estimator, for claims that enter at a deductible and may be censored."""

from typing import NamedTuple

import numpy as np

from bayesloss.severity.fitting.rows import merged


class Steps(NamedTuple):
    """``survival[j]`` holds from ``x[j]`` to ``x[j + 1]``, and ``x`` starts at 0.

    The curve ends above zero where the claims say nothing more of it.
    """

    x: np.ndarray
    survival: np.ndarray


def _tally(values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different values in rising order, and the number of claims below each, then of all claims."""
    different, each = merged(np.array([values, counts], dtype=float))
    return different, np.r_[0.0, np.cumsum(each)]


def product_limit(
    values: np.ndarray, counts: np.ndarray, is_censored: np.ndarray, entries: np.ndarray | None = None
) -> Steps:
    """A claim is at risk from its entry up to its value, both included."""
    x, below = _tally(values, counts)
    if entries is not None and entries.min() < entries.max():
        starts, before = _tally(entries, counts)
        entered = before[np.searchsorted(starts, x, side="right")]
    elif is_censored.any():
        entered = below[-1:]
    else:
        return Steps(np.r_[0.0, x], (below[-1] - below) / below[-1])
    staying = entered - below[1:]
    # Where no claim stays at risk, nothing links the curve to the claims with a higher deductible.
    last = int(np.argmax(staying == 0))
    limits, before = _tally(values[is_censored], counts[is_censored])
    staying[np.searchsorted(x, limits)] += np.diff(before)
    staying /= entered - below[:-1]
    survival = np.r_[1.0, np.cumprod(staying[: last + 1])]
    if last < len(x) - 1 and survival[-1] == 0:  # Larger claims exist, so this last fall is not to zero.
        return Steps(np.r_[0.0, x[:last], np.nextafter(x[last], 0)], np.r_[survival[:-1], survival[-2]])
    return Steps(np.r_[0.0, x[: last + 1]], survival)
