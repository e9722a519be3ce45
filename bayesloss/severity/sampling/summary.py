"""Summaries of weighted draws that hold when some of the draws are infinite."""

import numpy as np
from numpy.typing import ArrayLike

COLUMNS = ("estimate", "lower", "upper", "p_infinite")
INFINITE = 0.01  # A mean is infinite where at least this share of the posterior says so.


def quantiles(values: np.ndarray, weights: np.ndarray | None, levels: ArrayLike) -> np.ndarray:
    """Without interpolation, which would make NaN of infinity."""
    return np.quantile(values, np.asarray(levels), weights=weights, method="inverted_cdf")


def winsorised(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Draws of an unbounded figure, with the heaviest 1% at the 99% point, so that they have a steady mean.

    It is for a posterior that gives infinity less than that chance. A sample of its draws may give more.
    """
    finite = values[np.isfinite(values)]
    return np.minimum(values, min(quantiles(values, weights, 1 - INFINITE), finite.max(initial=0.0)))


def _central(values: np.ndarray, weights: np.ndarray | None, interval: float) -> np.ndarray:
    return quantiles(values, weights, [0.5, 0.5 - interval / 2, 0.5 + interval / 2])


@np.errstate(all="ignore")
def monte_carlo_error(values: np.ndarray, weights: np.ndarray, batches: np.ndarray, interval: float) -> float:
    """The largest standard error of the median and the ends, over the interval's width, all on the log scale.

    It comes from the scatter of numbered batches of the draws. It is NaN where an end is 0 or infinite.
    """
    logs, numbers = np.log(values), np.unique(batches)
    points = np.array([_central(logs[batches == i], weights[batches == i], interval) for i in numbers])
    width = np.ptp(_central(logs, weights, interval))
    return float(points.std(axis=0, ddof=1).max() / np.sqrt(len(numbers)) / width)


def summarise(values: np.ndarray, weights: np.ndarray | None, interval: float) -> dict[str, float]:
    """The median, an equal-tailed interval, and the probability of infinity. The mean may not exist."""
    points = _central(values, weights, interval)
    return dict(
        zip(COLUMNS, map(float, (*points, np.average(np.isinf(values), weights=weights))), strict=True)
    )
