"""The density that the sampler sees: the posterior, times one optimum's share of each point.

The shares are ratios of Student t densities, one about each optimum. They are smooth and add up to one, so
the parts add up to the posterior exactly, whether or not anything separates the optima. The part's own
optimum is first.
"""

import math

import numba
import numpy as np

from bayesloss.common.types import Floats
from bayesloss.kernels.compiling import DOUBLES, Pointer, cached, doubles_at, on_stack, register, scalar
from bayesloss.kernels.optimiser import Problem, evaluate

DEGREES = 12.0
_DIVERGED = 4  # A positive code tells nutpie that the point is impossible, and that it may go on.


@scalar
def _fill_heights(
    centres: Floats, precisions: Floats, heights: Floats, x: Floats, logs: Floats, slopes: Floats
) -> None:
    """The log of each t density, and its gradient."""
    parts, k = centres.shape
    for part in range(parts):
        spread = DEGREES
        for i in range(k):
            slopes[part, i] = 0.0
            for j in range(k):
                slopes[part, i] += precisions[part, i, j] * (x[j] - centres[part, j])
            spread += slopes[part, i] * (x[i] - centres[part, i])
        logs[part] = heights[part] - 0.5 * (DEGREES + k) * math.log(spread)
        for i in range(k):
            slopes[part, i] *= -(DEGREES + k) / spread


@scalar
def _add_log_share(
    centres: Floats, precisions: Floats, heights: Floats, x: Floats, gradient: Floats
) -> float:
    (parts, k), logs, slopes = centres.shape, on_stack(len(centres)), on_stack(centres.shape)
    _fill_heights(centres, precisions, heights, x, logs, slopes)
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


def _log_density(k: int, at: Pointer, slopes: Pointer, result: Pointer, table: Pointer) -> int:
    graph, slots, n, m, parts, size = table[0], table[1], table[2], table[3], table[4], np.intp(k)
    x, gradient = numba.carray(at, size), numba.carray(slopes, size)
    problem = (
        graph,
        numba.carray(doubles_at(table[5]), (1 + size, slots)),
        numba.carray(doubles_at(table[6]), (1, n)),
        numba.carray(doubles_at(table[7]), (3, m)),
        numba.carray(doubles_at(table[8]), (4, size)),
    )
    result[0] = -evaluate(problem, x, gradient)
    for i in range(size):
        gradient[i] = -gradient[i]
    if parts > 1:
        centres = numba.carray(doubles_at(table[9]), (parts, size))
        precisions = numba.carray(doubles_at(table[10]), (parts, size, size))
        result[0] += _add_log_share(
            centres, precisions, numba.carray(doubles_at(table[11]), parts), x, gradient
        )
    return 0 if math.isfinite(result[0]) else _DIVERGED


def _copy(k: int, _: int, x: Pointer, kept: Pointer, __: Pointer) -> int:
    for i in range(k):
        kept[i] = x[i]
    return 0


_TABLE = numba.types.CPointer(numba.int64)
# The two C functions that nutpie calls: one for the density, and one for what it is to keep of a draw.
LOG_DENSITY = register(
    _log_density, numba.int64(numba.uint64, DOUBLES, DOUBLES, DOUBLES, _TABLE), "bayesloss_log_density"
)
COPY = register(_copy, numba.int64(numba.uint64, numba.uint64, DOUBLES, DOUBLES, _TABLE), "bayesloss_copy")


class Density:
    """``table`` tells the C function the sizes and addresses of the arrays, which this keeps alive."""

    def __init__(self, problem: Problem, centres: Floats, precisions: Floats, heights: Floats) -> None:
        self._arrays = [np.ascontiguousarray(array) for array in (*problem[1:], centres, precisions, heights)]
        sizes = [*(array.shape[1] for array in problem[1:4]), len(centres)]
        self.table = np.array([problem[0], *sizes, *(array.ctypes.data for array in self._arrays)], np.int64)

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        """With its gradient."""
        gradient, value = np.empty(len(x)), np.empty(1)
        arrays: list[Floats] = [np.array(x, float), gradient, value, self.table]
        LOG_DENSITY.ctypes(len(x), *(np.ctypeslib.as_ctypes(array) for array in arrays))
        return float(value[0]), gradient


@cached
def log_heights(centres: Floats, precisions: Floats, heights: Floats, xs: Floats) -> Floats:
    """For each row of ``xs`` and each optimum: the log of its share, but for a constant."""
    result, slopes = np.empty((len(xs), len(centres))), on_stack(centres.shape)
    for i in range(len(xs)):
        _fill_heights(centres, precisions, heights, xs[i], result[i], slopes)
    return result
