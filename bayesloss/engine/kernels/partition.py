"""The density that the sampler sees: the posterior, times one optimum's share of each point.

The shares are ratios of Student t densities, one about each optimum. They are smooth and add up to one, so
the parts add up to the posterior exactly, whether or not anything separates the optima. The part's own
optimum is first.
"""

import math

import numba
import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import cached, register, scalar
from bayesloss.engine.kernels.elementary import add_logs
from bayesloss.engine.kernels.optimiser import Problem, evaluate
from bayesloss.engine.kernels.pointers import DOUBLES, Pointer, doubles_at, on_stack

DEGREES = 12.0
_DIVERGED = 4  # A positive code tells nutpie that the point is impossible, and that it may go on.


@scalar
def _log_height(centre: Floats, precision: Floats, height: float, x: Floats, slope: Floats) -> float:
    """Of one t density. Fills in its gradient."""
    k, spread = len(x), DEGREES
    for i in range(k):
        slope[i] = 0.0
        for j in range(k):
            slope[i] += precision[i, j] * (x[j] - centre[j])
        spread += slope[i] * (x[i] - centre[i])
    for i in range(k):
        slope[i] *= -(DEGREES + k) / spread
    return height - 0.5 * (DEGREES + k) * math.log(spread)


@scalar
def _add_log_share(
    centres: Floats, precisions: Floats, heights: Floats, x: Floats, gradient: Floats
) -> float:
    slope, mean_slope = on_stack(len(x)), on_stack(len(x))
    own = total = _log_height(centres[0], precisions[0], heights[0], x, mean_slope)
    for i in range(len(x)):
        gradient[i] += mean_slope[i]
    for part in range(1, len(centres)):
        log = _log_height(centres[part], precisions[part], heights[part], x, slope)
        total, kept, share = add_logs(total, log)
        for i in range(len(x)):
            mean_slope[i] = kept * mean_slope[i] + share * slope[i]
    for i in range(len(x)):
        gradient[i] -= mean_slope[i]
    return own - total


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
        heights = numba.carray(doubles_at(table[11]), parts)
        result[0] += _add_log_share(centres, precisions, heights, x, gradient)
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
    result, slope = np.empty((len(xs), len(centres))), on_stack(xs.shape[1])
    for i in range(len(xs)):
        for part in range(len(centres)):
            result[i, part] = _log_height(centres[part], precisions[part], heights[part], xs[i], slope)
    return result
