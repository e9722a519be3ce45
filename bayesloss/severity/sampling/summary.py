"""Summaries of weighted draws that hold when some of the draws are infinite."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.severity.distribution.average import Average
from bayesloss.severity.options import check_interval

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


def central(values: np.ndarray, weights: np.ndarray | None, interval: float) -> np.ndarray:
    return quantiles(values, weights, [0.5, 0.5 - interval / 2, 0.5 + interval / 2])


@np.errstate(all="ignore")
def monte_carlo_error(values: np.ndarray, weights: np.ndarray, batches: np.ndarray, interval: float) -> float:
    """The largest standard error of the median and the ends, over the interval's width, all on the log scale.

    It comes from the scatter of numbered batches of the draws. It is NaN where an end is 0 or infinite.
    """
    logs, numbers = np.log(values), np.unique(batches)
    points = np.array([central(logs[batches == i], weights[batches == i], interval) for i in numbers])
    width = np.ptp(central(logs, weights, interval))
    return float(points.std(axis=0, ddof=1).max() / np.sqrt(len(numbers)) / width)


def summarise(values: np.ndarray, weights: np.ndarray | None, interval: float) -> dict[str, float]:
    """The median, an equal-tailed interval, and the probability of infinity. The mean may not exist."""
    found = *central(values, weights, interval), np.average(np.isinf(values), weights=weights)
    return dict(zip(COLUMNS, map(float, found), strict=True))


def summaries(draws: Sequence[tuple[Hashable, ArrayLike]], interval: float) -> pd.DataFrame:
    """A row for each named quantity."""
    rows = [central(np.atleast_1d(values), None, check_interval(interval)) for _, values in draws]
    return pd.DataFrame(rows, [name for name, _ in draws], COLUMNS[:3], dtype=float)


def predictive_figure(
    average: Average, unthinned: Average, measure: str, level: float, summary: Mapping[str, float]
) -> float:
    """``summary`` is that of the same measure over the posterior, and ``unthinned`` has every draw.

    TVaR is infinite if 1% of the posterior says so. It is exact if that lies no higher than the end of its
    interval. Otherwise the heaviest 1% of draws count at the 99% point of their mean excess over VaR.
    """
    if measure == "var":
        return float(average.value_at_risk(level))
    if summary["p_infinite"] >= INFINITE:
        return np.inf
    if not summary["p_infinite"] and (exact := float(average.tvar(level))) <= summary["upper"]:
        return exact
    var = float(average.value_at_risk(level))
    excesses = [part.layer(np.inf, var) for part in unthinned.parts]
    sizes = np.array([len(each) for each in excesses])
    weights = np.repeat(unthinned.weights / sizes, sizes)
    return var + float(weights @ winsorised(np.concatenate(excesses), weights)) / (1 - level)
