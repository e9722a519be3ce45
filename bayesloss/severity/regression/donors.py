"""The deductibles and limits of a profile: those of the claims that are most like it."""

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.severity.regression.design.matrix import distinct_rows
from bayesloss.severity.regression.design.profile import evenly_spread

_FEWEST, _NEAREST = 5, 20  # Rows that are alike in every way are enough; or else so many of a like scale.


def donors(own: Floats, wanted: Floats, effects: Floats, is_level: np.ndarray, counts: Floats) -> np.ndarray:
    """For each ``wanted`` row of a design, one of the claims, whose rows are ``own``.

    It has the same levels, if enough claims do, and a scale that is among the nearest.
    """
    size, both = len(own), np.vstack([own, wanted])
    scales = np.unique((both @ effects).round(9), return_inverse=True)[1]
    groups = distinct_rows(both[:, is_level].round(9))[1] if is_level.any() else 0 * scales

    def among(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The donors, and how many claims each one's group has."""
        keys = groups * len(both) + scales
        order = np.argsort(keys[:size], kind="stable")
        known, keys, starts = keys[order], keys[size:], groups[size:] * len(both)
        first, after, left, right = np.searchsorted(known, [starts, starts + len(both), keys, keys + 1])
        half = np.minimum(_NEAREST // 2, np.minimum(left - first, after - right).clip(2))
        half *= right - left < _FEWEST
        low, high = np.maximum(left - half, first), np.minimum(right + half, after)
        before = np.r_[0.0, np.cumsum(counts[order])]
        drawn = before[low] + evenly_spread(len(wanted)) * (before[high] - before[low])
        return order[(np.searchsorted(before, drawn, "right") - 1).clip(0, size - 1)], after - first

    found, alike = among(groups)
    found = np.where(alike >= _FEWEST, found, among(0 * groups)[0])
    return np.where(np.isclose(own, wanted).all(axis=1), np.arange(size), found)
