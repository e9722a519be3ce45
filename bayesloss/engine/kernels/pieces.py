"""Every model is a sum of pieces. A piece is a weighted kernel, cut to a window (start, end] of y.

A mixture's windows all hold everything, and a splice's meet at its thresholds.
"""

import math

import numba
from numba.np.unsafe.ndarray import to_fixed_tuple

from bayesloss.common.types import Floats
from bayesloss.engine.kernels import functions
from bayesloss.engine.kernels.compiling import Results, scalar, variadic
from bayesloss.engine.kernels.elementary import add_logs
from bayesloss.engine.kernels.fields import END, LOCATION, SIZE, START
from bayesloss.engine.kernels.pointers import Pointer

_log_probability = functions.log_probability.call
_inverse_slope = functions.inverse_slope.call


@scalar
def log_mass(piece: Floats, lower: float, upper: float) -> tuple[float, Results, float]:
    """A piece's log mass in an interval, its gradient in the piece, and its slope as both bounds move."""
    code, log_a, log_b, log_power, location, log_weight, start, end = to_fixed_tuple(piece, SIZE)
    value, _, by_a, by_b, by_power, by_location, by_lower, by_upper = _log_probability(
        (code, log_a, log_b, log_power, location, max(lower, start), min(upper, end))
    )
    by_start, by_end = (by_lower if start > lower else 0.0), (by_upper if end < upper else 0.0)
    gradient = (0.0, by_a, by_b, by_power, by_location, 1.0, by_start, by_end)
    return value + log_weight, gradient, (by_lower - by_start) + (by_upper - by_end)


@scalar
def _miss(pieces: Floats, y: float, target: float, from_below: bool) -> tuple[float, float]:
    """How far the log probability on one side of y is from the target, rising with y; and its slope."""
    lower, upper = (-math.inf, y) if from_below else (y, math.inf)
    value, slope = -math.inf, 0.0
    for k in range(0, len(pieces), SIZE):
        mass, _, own_slope = log_mass(pieces[k:], lower, upper)
        value, kept, share = add_logs(value, mass)
        slope = kept * slope + share * own_slope
    return (value - target, slope) if from_below else (target - value, -slope)


@scalar
def _with_slope(piece: Floats, slope: float) -> float:
    return _inverse_slope((*to_fixed_tuple(piece, LOCATION), slope))[0]


@scalar
def _highest(piece: Floats) -> float:
    """A support ends where the slope has fallen to minus infinity. One that never falls has no end."""
    reach = _with_slope(piece, -math.inf)
    return min(piece[LOCATION] + reach, piece[END]) if reach > 0 else piece[END]


@scalar
def _solve(pieces: Floats, target: float, from_below: bool) -> float:
    if target == -math.inf:
        return pieces[START] if from_below else _highest(pieces[-SIZE:])
    y = pieces[END]
    if math.isinf(y):
        y = max(pieces[LOCATION] + _with_slope(pieces, 0.0), pieces[START])
    low, high, reach, last_move = -math.inf, math.inf, 1.0, math.inf
    for _ in range(2500):  # Newton's method, kept in a bracket that first doubles outward and later halves.
        miss, slope = _miss(pieces, y, target, from_below)
        if miss == 0 or math.isnan(miss):
            return y + miss
        low, high = (y, high) if miss < 0 else (low, y)
        move = -miss / slope
        if abs(move) <= 1e-13 * abs(y) and abs(miss) < 1e-6:
            return y + move
        if math.isinf(high - low):
            if not 0 < abs(move) <= reach:
                move = math.copysign(reach, -miss)
            elif abs(move) > 0.5 * abs(last_move):  # Creeping down a doubly exponential tail.
                move = 2 * math.copysign(last_move, move)
            reach *= 2
        elif not (low < y + move < high and abs(move) < 0.5 * abs(last_move)):
            move = 0.5 * (low + high) - y
        if high - low <= 4e-16 * abs(y) + 1e-18:
            return high
        y, last_move = y + move, move
    return math.nan


@variadic
def quantile(inputs: Pointer, results: Pointer) -> None:
    """The y that has given log probabilities below and above it. The smaller has the digits, and is used.

    The inputs are the number of pieces, those two log probabilities, and the pieces' fields.
    """
    below, above, pieces = inputs[1], inputs[2], numba.carray(inputs, 3 + int(inputs[0]) * SIZE)[3:]
    results[0] = math.nan if math.isnan(below + above) else _solve(pieces, min(below, above), below < above)
