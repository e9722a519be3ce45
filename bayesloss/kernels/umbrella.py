"""The density that the sampler sees: the posterior, times one optimum's share of each point.

The shares are ratios of Student t densities, one about each optimum. They are smooth and add up to one, so
the parts add up to the posterior exactly, whether or not anything separates the optima. The part's own
optimum is first.
"""

import math

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.kernels.compiling import cached, scalar
from bayesloss.kernels.optimiser import evaluate

DEGREES = 12.0


@scalar
def _log_heights(centres: Floats, precisions: Floats, heights: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Of each t density, with their gradients."""
    parts, k = centres.shape
    logs, slopes = np.empty(parts), np.zeros((parts, k))
    for part in range(parts):
        spread = DEGREES
        for i in range(k):
            for j in range(k):
                slopes[part, i] += precisions[part, i, j] * (x[j] - centres[part, j])
            spread += slopes[part, i] * (x[i] - centres[part, i])
        logs[part] = heights[part] - 0.5 * (DEGREES + k) * math.log(spread)
        for i in range(k):
            slopes[part, i] *= -(DEGREES + k) / spread
    return logs, slopes


@scalar
def _add_log_share(
    centres: Floats, precisions: Floats, heights: Floats, x: Floats, gradient: Floats
) -> float:
    (logs, slopes), (parts, k) = _log_heights(centres, precisions, heights, x), centres.shape
    top, total = -math.inf, 0.0
    for part in range(parts):
        top = max(top, logs[part])
    for part in range(parts):
        total += math.exp(logs[part] - top)
    for part in range(parts):
        weight = (part == 0) - math.exp(logs[part] - top) / total
        for i in range(k):
            gradient[i] += weight * slopes[part, i]
    return logs[0] - top - math.log(total)


@cached
def log_density(
    graph: int,
    layout: Floats,
    points: Floats,
    intervals: Floats,
    field: Floats,
    centres: Floats,
    precisions: Floats,
    heights: Floats,
    x: Floats,
) -> tuple[float, Floats]:
    """With its gradient. The optimiser's problem comes unpacked, which Python passes faster than a tuple."""
    gradient = np.empty(len(x))
    value = -evaluate((graph, layout, points, intervals, field), x, gradient)
    for i in range(len(x)):
        gradient[i] = -gradient[i]
    if len(centres) > 1:
        value += _add_log_share(centres, precisions, heights, x, gradient)
    return value, gradient


@cached
def log_heights(centres: Floats, precisions: Floats, heights: Floats, xs: Floats) -> Floats:
    """For each row of ``xs`` and each optimum: the log of its share, but for a constant."""
    result = np.empty((len(xs), len(centres)))
    for i in range(len(xs)):
        for part, log in enumerate(_log_heights(centres, precisions, heights, xs[i])[0]):
            result[i, part] = log
    return result
