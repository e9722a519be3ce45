"""The log likelihood of any number of pieces and its gradient.

``points`` has two rows: log amounts in rising order, and their counts. ``intervals`` has three: lower and
upper log bounds, and counts. A censored claim is an interval with no upper bound, and a deductible is one
with a negative count. A last interval whose lower bound is NaN says that a regression has shifted the claims.
The points are then in any order, and each claim's slope is left in the place of its input: so a regression
needs no graphs of its own.
"""

import math

import numba

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import register, scalar
from bayesloss.engine.kernels.elementary import add_logs
from bayesloss.engine.kernels.fields import END, LOG_WEIGHT, SIZE, START
from bayesloss.engine.kernels.pieces import log_mass
from bayesloss.engine.kernels.pointers import DOUBLES, Pointer, on_stack
from bayesloss.engine.kernels.points import of_points

# Near some limits the likelihood is a small difference of logs this large. Beyond it the difference would be
# rounding error, which an optimiser would happily climb, so such parameters count as impossible.
LARGEST_LOG = 1e8


@scalar
def _of_intervals(pieces: Floats, intervals: Floats, gradient: Floats, is_shifted: int) -> float:
    """The bounds of a shifted interval are replaced by its log probability, and the slope of that."""
    total, shares, slopes = 0.0, on_stack(len(pieces)), on_stack((len(pieces), SIZE))
    for i in range(intervals.shape[1] - is_shifted):
        value, count, slope = -math.inf, intervals[2, i], 0.0
        for k in range(len(pieces)):
            if intervals[1, i] <= pieces[k, START] or intervals[0, i] >= pieces[k, END]:
                shares[k] = 0.0
                continue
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
        if is_shifted:
            intervals[0, i], intervals[1, i] = value, slope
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
    is_shifted = int(m > 0 and math.isnan(intervals[m - 1]))
    total = of_points(fields, count, points, n, out, is_shifted)
    return total + _of_intervals(pieces, numba.carray(intervals, (3, m)), gradient, is_shifted)


_SIGNATURE = numba.float64(DOUBLES, numba.intp, DOUBLES, numba.intp, DOUBLES, numba.intp, DOUBLES)
SYMBOL = "bayesloss_log_likelihood"  # It adds to the gradient, which the caller must clear.
COMPILED = register(_log_likelihood, _SIGNATURE, SYMBOL)
