"""The log likelihood of any number of pieces and its gradient.

``points`` has two rows: log amounts in rising order, and their counts. ``intervals`` has three: lower and
upper log bounds, and counts. A censored claim is an interval with no upper bound, and a deductible is one
with a negative count. A last interval whose lower bound is NaN hands the work to the C function at the
address in its upper bound, which leaves the total in its count: so a regression needs no graphs of its own.
"""

import math

import numba
import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import register, scalar
from bayesloss.engine.kernels.elementary import add_logs
from bayesloss.engine.kernels.fields import LOG_WEIGHT, SIZE
from bayesloss.engine.kernels.pieces import log_mass
from bayesloss.engine.kernels.pointers import DOUBLES, Pointer, call_address, on_stack
from bayesloss.engine.kernels.points import of_rising, of_scattered

# Near some limits the likelihood is a small difference of logs this large. Beyond it the difference would be
# rounding error, which an optimiser would happily climb, so such parameters count as impossible.
LARGEST_LOG = 1e8


@scalar
def _of_intervals(pieces: Floats, intervals: Floats, gradient: Floats, each: Floats) -> float:
    """``each`` gets the log probability of as many intervals as it has room for, and its slope."""
    total, shares, slopes = 0.0, on_stack(len(pieces)), on_stack((len(pieces), SIZE))
    for i in range(intervals.shape[1]):
        value, count, slope = -math.inf, intervals[2, i], 0.0
        for k in range(len(pieces)):
            mass, by_field, own_slope = log_mass(pieces[k], intervals[0, i], intervals[1, i])
            value, kept, shares[k] = add_logs(value, mass)
            slope = kept * slope + (shares[k] * own_slope if shares[k] > 0 else 0.0)
            for earlier in range(k):
                shares[earlier] *= kept
            for j in range(SIZE):
                slopes[k, j] = by_field[j]
        if count < 0 and value < -LARGEST_LOG:
            return -math.inf
        total += count * value
        if i < each.shape[1]:
            each[0, i], each[1, i] = value, slope
        for k in range(len(pieces)):
            for j in range(SIZE if shares[k] > 0 else 0):
                gradient[k, j] += count * shares[k] * slopes[k, j]
    return total


def _log_likelihood(
    fields: Pointer, count: int, points: Pointer, n: int, intervals: Pointer, m: int, out: Pointer
) -> float:
    pieces, gradient = numba.carray(fields, (count, SIZE)), numba.carray(out, (count, SIZE))
    for k in range(count):
        if not pieces[k, LOG_WEIGHT] < LARGEST_LOG:
            return -math.inf
    if m and math.isnan(intervals[m - 1]):
        call_address(int(intervals[2 * m - 1]), (fields, count, points, n, intervals, m, out))
        return intervals[3 * m - 1]
    total = of_rising(fields, count, points, n, out)
    return total + _of_intervals(pieces, numba.carray(intervals, (3, m)), gradient, numba.carray(out, (2, 0)))


@scalar
def with_slopes(pieces: Floats, points: Floats, intervals: Floats, gradient: Floats, each: Floats) -> float:
    """The log likelihood, with what a regression needs of each point and interval."""
    return of_scattered(pieces, points, gradient) + _of_intervals(pieces, intervals, gradient, each)


_SIGNATURE = numba.float64(DOUBLES, numba.intp, DOUBLES, numba.intp, DOUBLES, numba.intp, DOUBLES)
SYMBOL = "bayesloss_log_likelihood"  # It adds to the gradient, which the caller must clear.
_compiled = register(_log_likelihood, _SIGNATURE, SYMBOL)


def log_likelihood(points: Floats, intervals: Floats, fields: Floats) -> tuple[float, Floats]:
    """The value, and the gradient in the pieces' fields. Their windows all meet or all hold everything."""
    gradient = np.zeros(len(fields))
    fields_at, points_at, intervals_at, gradient_at = (
        np.ctypeslib.as_ctypes(x.ravel() if x.size else np.zeros(1))
        for x in (np.array(fields), np.array(points), np.array(intervals), gradient)
    )
    count, n, m = len(fields) // SIZE, points.shape[1], intervals.shape[1]
    return _compiled.ctypes(fields_at, count, points_at, n, intervals_at, m, gradient_at), gradient
