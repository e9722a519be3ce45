"""The log likelihood of two pieces and its gradient, in one vectorised pass over the claims.

``points`` has two rows: log amounts in rising order, and their counts. ``intervals`` has three: lower and
upper log bounds, and counts. A censored claim is an interval with no upper bound, and a deductible is one
with a negative count.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from bayesloss.kernels import functions, standard
from bayesloss.kernels.codes import BETA, GAMMA, INVERSE_GAUSSIAN, NORMAL, STOPPA
from bayesloss.kernels.compiling import cached, inlined, register, scalar
from bayesloss.kernels.elementary import add_logs
from bayesloss.kernels.pieces import (
    END,
    LOCATION,
    LOG_A,
    LOG_B,
    LOG_POWER,
    LOG_WEIGHT,
    SIZE,
    START,
    Piece,
    log_mass,
)

# Near some limits the likelihood is a small difference of logs this large. Beyond it the difference would be
# rounding error, which an optimiser would happily climb, so such parameters count as impossible.
LARGEST_LOG = 1e8

_BLOCK = 256
_VALUE, _SLOPE, _BY_A, _BY_B, _COUNT = range(0, 5 * _BLOCK, _BLOCK)  # Where each row of the scratch begins.
_log_norm = functions.log_norm.call
_summing = scalar(fastmath={"reassoc", "contract"})


@inlined
def _fill_for(kernel: int, y: Any, a: float, b: float, power: float, location: float, scratch: Any) -> None:
    for i in range(len(y)):
        value, slope, by_a, by_b = standard.inlined_log_shape(kernel, power * (y[i] - location), a, b)
        scratch[_VALUE + i], scratch[_SLOPE + i], scratch[_BY_A + i], scratch[_BY_B + i] = (
            value,
            slope,
            by_a,
            by_b,
        )


@scalar
def _fill(kernel: int, y: Any, a: float, b: float, power: float, location: float, scratch: Any) -> None:
    """One branch for each kernel, so that each gets a loop of its own that is free of branches."""
    if kernel == BETA:
        _fill_for(np.int64(BETA), y, a, b, power, location, scratch)
    elif kernel == NORMAL:
        _fill_for(np.int64(NORMAL), y, a, b, power, location, scratch)
    elif kernel == INVERSE_GAUSSIAN:
        _fill_for(np.int64(INVERSE_GAUSSIAN), y, a, b, power, location, scratch)
    elif kernel == STOPPA:
        _fill_for(np.int64(STOPPA), y, a, b, power, location, scratch)
    else:
        _fill_for(np.int64(GAMMA), y, a, b, power, location, scratch)


@_summing
def _weighted_sum(values: Any, counts: Any) -> float:
    total = 0.0
    for i in range(len(counts)):
        total += counts[i] * values[i]
    return total


@_summing
def _add_gradient(y: Any, counts: Any, power: float, location: float, scratch: Any, gradient: Any) -> float:
    count = by_a = by_b = slope = slope_y = 0.0
    for i in range(len(y)):
        weight = counts[i]  # Where it is 0, the derivatives may be infinite.
        weighted_slope = weight * scratch[_SLOPE + i] if weight > 0 else 0.0
        by_a += weight * scratch[_BY_A + i] if weight > 0 else 0.0
        by_b += weight * scratch[_BY_B + i] if weight > 0 else 0.0
        slope += weighted_slope
        slope_y += weighted_slope * y[i]
        count += weight
    gradient[LOG_A] += by_a
    gradient[LOG_B] += by_b
    gradient[LOG_POWER] += power * (slope_y - location * slope)
    gradient[LOCATION] -= power * slope
    gradient[LOG_WEIGHT] += count
    return count


@scalar
def _alone(piece: Piece, constant: float, points: Any, scratch: Any, gradient: Any) -> float:
    """The claims in a piece's window, where the other piece has no density."""
    kernel, a, b, power = standard.unpack(piece[0], piece[LOG_A], piece[LOG_B], piece[LOG_POWER])
    total, stop = 0.0, _count_up_to(points[0], piece[END])
    for start in range(_count_up_to(points[0], piece[START]), stop, _BLOCK):
        y, counts = points[0][start : min(start + _BLOCK, stop)], points[1][start : min(start + _BLOCK, stop)]
        _fill(kernel, y, a, b, power, piece[LOCATION], scratch)
        total += _weighted_sum(scratch, counts) + constant * _add_gradient(
            y, counts, power, piece[LOCATION], scratch, gradient
        )
    return total


@scalar
def _count_up_to(rising: Any, bound: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] <= bound else (low, middle)
    return low


@scalar
def _share_out(counts: Any, constant_one: float, constant_two: float, one: Any, two: Any) -> None:
    for i in range(len(counts)):
        value, share_one, share_two = add_logs(one[_VALUE + i] + constant_one, two[_VALUE + i] + constant_two)
        one[_VALUE + i], one[_COUNT + i], two[_COUNT + i] = (
            value,
            counts[i] * share_one,
            counts[i] * share_two,
        )


@scalar
def _together(
    first: Piece, second: Piece, constants: Piece, points: Any, one: Any, two: Any, gradient: Any
) -> float:
    """Claims to which both pieces give density."""
    kernel_1, a_1, b_1, power_1 = standard.unpack(first[0], first[LOG_A], first[LOG_B], first[LOG_POWER])
    kernel_2, a_2, b_2, power_2 = standard.unpack(second[0], second[LOG_A], second[LOG_B], second[LOG_POWER])
    total = 0.0
    for start in range(0, points.shape[1], _BLOCK):
        y, counts = points[0][start : start + _BLOCK], points[1][start : start + _BLOCK]
        _fill(kernel_1, y, a_1, b_1, power_1, first[LOCATION], one)
        _fill(kernel_2, y, a_2, b_2, power_2, second[LOCATION], two)
        _share_out(counts, constants[0], constants[1], one, two)
        total += _weighted_sum(one, counts)
        _add_gradient(y, one[_COUNT:], power_1, first[LOCATION], one, gradient)
        _add_gradient(y, two[_COUNT:], power_2, second[LOCATION], two, gradient[SIZE:])
    return total


@scalar
def _of_points(first: Piece, second: Piece, points: Any, gradient: Any) -> float:
    norms = _log_norm(first[:LOCATION]), _log_norm(second[:LOCATION])
    constants = norms[0][0] + first[LOG_WEIGHT], norms[1][0] + second[LOG_WEIGHT]
    one, two = np.empty(5 * _BLOCK), np.empty(5 * _BLOCK)
    if second[START] < first[END]:
        total = _together(first, second, constants, points, one, two, gradient)
    else:
        total = _alone(first, constants[0], points, one, gradient)
        total += _alone(second, constants[1], points, two, gradient[SIZE:])
    for side in range(2):
        for shape in range(LOG_A, LOCATION):
            gradient[side * SIZE + shape] += gradient[side * SIZE + LOG_WEIGHT] * norms[side][1 + shape]
    return total


@scalar
def _of_intervals(first: Piece, second: Piece, intervals: Any, gradient: Any) -> float:
    total = 0.0
    for i in range(intervals.shape[1]):
        lower, upper, count = intervals[0, i], intervals[1, i], intervals[2, i]
        one, by_first, _ = log_mass(first, lower, upper)
        two, by_second, _ = log_mass(second, lower, upper)
        value, share_one, share_two = add_logs(one, two)
        if count < 0 and value < -LARGEST_LOG:
            return -math.inf
        total += count * value
        for j in range(SIZE):
            gradient[j] += count * share_one * by_first[j] if share_one > 0 else 0.0
            gradient[SIZE + j] += count * share_two * by_second[j] if share_two > 0 else 0.0
    return total


def _log_likelihood(
    pieces: Any, points: Any, n_points: int, intervals: Any, n_intervals: int, out: Any
) -> float:
    both, gradient = numba.carray(pieces, 2 * SIZE), numba.carray(out, 2 * SIZE)
    first, second = to_fixed_tuple(both, SIZE), to_fixed_tuple(both[SIZE:], SIZE)
    for i in range(2 * SIZE):
        gradient[i] = 0.0
    if not (first[LOG_WEIGHT] < LARGEST_LOG and second[LOG_WEIGHT] < LARGEST_LOG):
        return -math.inf
    total = _of_points(first, second, numba.carray(points, (2, n_points)), gradient)
    return total + _of_intervals(first, second, numba.carray(intervals, (3, n_intervals)), gradient)


_DOUBLES = numba.types.CPointer(numba.float64)
_SIGNATURE = numba.float64(_DOUBLES, _DOUBLES, numba.intp, _DOUBLES, numba.intp, _DOUBLES)
_SYMBOL = "bayesloss_log_likelihood"
_compiled = register(_log_likelihood, _SIGNATURE, _SYMBOL)
_external = numba.types.ExternalFunction(_SYMBOL, _SIGNATURE)


def log_likelihood(points: Any, intervals: Any, pieces: Any) -> tuple[float, Any]:
    """For compiled callers: the value, and the gradient in the two pieces. The arrays must be contiguous."""
    gradient = np.empty(2 * SIZE)
    value = _external(
        pieces.ctypes, points.ctypes, points.shape[1], intervals.ctypes, intervals.shape[1], gradient.ctypes
    )
    return value, gradient


@cached
def log_densities(draws: Any, y: Any) -> Any:
    """The log density at each y (rows), under each row of two pieces in ``draws`` (columns)."""
    result, one, two = np.empty((len(y), len(draws))), np.empty(5 * _BLOCK), np.empty(5 * _BLOCK)
    ones = np.ones(_BLOCK)
    for start in range(0, len(y), _BLOCK):
        block = y[start : start + _BLOCK]
        for draw in range(len(draws)):
            for side, scratch in enumerate((one, two)):
                piece = to_fixed_tuple(draws[draw, side * SIZE :], SIZE)
                kernel, a, b, power = standard.unpack(piece[0], piece[LOG_A], piece[LOG_B], piece[LOG_POWER])
                constant = _log_norm(piece[:LOCATION])[0] + piece[LOG_WEIGHT]
                _fill(kernel, block, a, b, power, piece[LOCATION], scratch)
                for i in range(len(block)):
                    scratch[i] = scratch[i] + constant if piece[START] < block[i] <= piece[END] else -math.inf
            _share_out(ones[: len(block)], 0.0, 0.0, one, two)
            for i in range(len(block)):
                result[start + i, draw] = one[i]
    return result
