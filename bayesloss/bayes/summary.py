"""Summaries of weighted draws that hold when some of the draws are infinite."""

import numpy as np
from numpy.typing import ArrayLike

COLUMNS = ("estimate", "lower", "upper", "p_infinite")


def quantiles(values: np.ndarray, weights: np.ndarray | None, levels: ArrayLike) -> np.ndarray:
    """Without interpolation, which would make NaN of infinity."""
    return np.quantile(values, np.asarray(levels), weights=weights, method="inverted_cdf")


def summarise(values: np.ndarray, weights: np.ndarray | None, interval: float) -> dict[str, float]:
    """The median, an equal-tailed interval, and the probability of infinity. The mean may not exist."""
    points = quantiles(values, weights, [0.5, 0.5 - interval / 2, 0.5 + interval / 2])
    return dict(
        zip(COLUMNS, map(float, (*points, np.average(np.isinf(values), weights=weights))), strict=True)
    )
