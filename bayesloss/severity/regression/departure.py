"""A tail model's coefficients. Its head is the claims themselves, so it has no likelihood for them.

They are the pilot's, plus a departure: the risk factors need not move the large claims as they move the rest.
A quantile regression at the model's level estimates that, and it is shrunk by as much as chance explains.
"""

import numpy as np
from scipy.special import expit

from bayesloss.common.types import Floats
from bayesloss.severity.fitting.data import prepare, weighted_quantile
from bayesloss.severity.regression.centred import Centred
from bayesloss.severity.regression.data import Normal
from bayesloss.severity.regression.shrinking import shrunk

_SCALE, _AT_ZERO = 0.5, 0.5  # The prior on the spread of the departures, each over its term's ruler.
_UNSEEN = 0.1  # The share of the claims that may lie under the highest deductible,
_CENSORED = 0.01  # and that may be censored in the head.
_PIVOT = 0.7  # The pivot is the mean row of the claims above this level.
_LEAST_NOISE = 0.3  # Of a quantile regression's variance, the least that the pilot does not share.
_STEPS = 4


def tail_coefficients(centred: Centred, covariance: Floats, level: float) -> Normal:
    """``covariance`` is the pilot's. Where deductibles or limits hide the head, there is no departure."""
    base, standard = centred.base, centred.standard
    rows, index, counts, logs = standard.rows, standard.design.index, base.count, np.log(base.amount)

    def quantiles(values: Floats, *levels: float) -> Floats:
        order = np.argsort(values)
        return weighted_quantile(values[order], counts[order], np.array(levels))

    def total(values: np.ndarray) -> Floats:
        return np.bincount(index, counts * values, len(rows)) @ rows

    lowest, far, threshold = quantiles(logs, _UNSEEN, _PIVOT, level)
    pivot, mean = total(logs >= far) / (counts @ (logs >= far)), np.zeros(len(covariance))
    is_hidden = counts @ (base.is_censored & (logs < threshold)) > _CENSORED * base.n
    if is_hidden or base.deductible.max() > np.exp(lowest):
        return Normal(mean, covariance, pivot)
    squares, variance = base.n * (standard.weights * rows.T) @ rows, level * (1 - level)
    half, units = min(level, 1 - level) / 2, standard.scale / standard.ruler
    for _ in range(_STEPS):
        residuals = logs - (rows @ mean)[index]
        low, middle, high = quantiles(residuals, level - half, level, level + half)
        width = max(high - low, 0.05 * prepare(base).spread)
        density, above = 2 * half / width, expit((residuals - middle) / (width / 10))
        shared = density**2 * np.trace(squares @ covariance) / (len(mean) * variance)
        noise = variance * max(1 - shared, _LEAST_NOISE)
        pull = density * (total(above) + density * squares @ mean) / noise
        found = shrunk(np.outer(units, units) * density**2 * squares / noise, units * pull, _SCALE, _AT_ZERO)
        mean = units * found.mean
    return Normal(mean, covariance + np.outer(units, units) * found.covariance, pivot)
