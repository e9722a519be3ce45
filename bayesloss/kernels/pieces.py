"""Every model is the sum of two pieces. A piece is a weighted kernel, cut to a window (start, end] of y.

A mixture's windows both hold everything, a splice's meet at the threshold, and a single family leaves the
second one empty. In compiled code a piece is a tuple of floats, in the order of these names.
"""

import math

from bayesloss.kernels import functions
from bayesloss.kernels.codes import KERNEL_BITS
from bayesloss.kernels.compiling import scalar, without_gradient
from bayesloss.kernels.elementary import add_logs

CODE, LOG_A, LOG_B, LOG_POWER, LOCATION, LOG_WEIGHT, START, END = range(8)
SIZE = 8

type Piece = tuple[float, ...]

_log_probability = functions.log_probability.call
_inverse_slope = functions.inverse_slope.call


@scalar
def log_mass(piece: Piece, lower: float, upper: float) -> tuple[float, Piece, float]:
    """A piece's log mass in an interval, its gradient in the piece, and its slope as both bounds move."""
    code, log_a, log_b, log_power, location, log_weight, start, end = piece
    value, _, by_a, by_b, by_power, by_location, by_lower, by_upper = _log_probability(
        (code, log_a, log_b, log_power, location, max(lower, start), min(upper, end))
    )
    by_start, by_end = (by_lower if start > lower else 0.0), (by_upper if end < upper else 0.0)
    gradient = (0.0, by_a, by_b, by_power, by_location, 1.0, by_start, by_end)
    return value + log_weight, gradient, (by_lower - by_start) + (by_upper - by_end)


@scalar
def _miss(first: Piece, second: Piece, y: float, target: float, from_below: bool) -> tuple[float, float]:
    """How far the log probability on one side of y is from the target, rising with y; and its slope."""
    lower, upper = (-math.inf, y) if from_below else (y, math.inf)
    one, _, slope_one = log_mass(first, lower, upper)
    two, _, slope_two = log_mass(second, lower, upper)
    value, share_one, share_two = add_logs(one, two)
    slope = share_one * slope_one + share_two * slope_two
    return (value - target, slope) if from_below else (target - value, -slope)


@scalar
def _solve(first: Piece, second: Piece, target: float, from_below: bool) -> float:
    if target == -math.inf:
        return -math.inf if from_below else math.inf
    y = first[END]
    if math.isinf(y):
        y = (
            first[LOCATION]
            + _inverse_slope((first[CODE], first[LOG_A], first[LOG_B], first[LOG_POWER], 0.0))[0]
        )
    low, high, reach, last_move = -math.inf, math.inf, 1.0, math.inf
    for _ in range(2500):  # Newton's method, kept in a bracket that first doubles outward and later halves.
        miss, slope = _miss(first, second, y, target, from_below)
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


@without_gradient
def quantile(
    code: float,
    log_a: float,
    log_b: float,
    log_power: float,
    location: float,
    log_weight: float,
    start: float,
    end: float,
    code_2: float,
    log_a_2: float,
    log_b_2: float,
    log_power_2: float,
    location_2: float,
    log_weight_2: float,
    start_2: float,
    end_2: float,
    log_below: float,
    log_above: float,
) -> tuple[float]:
    """The y that has these log probabilities below and above it. The smaller has the digits, and is used."""
    if math.isnan(log_below) or math.isnan(log_above):
        return (math.nan,)
    first = (float(int(code) & KERNEL_BITS), log_a, log_b, log_power, location, log_weight, start, end)
    second = (
        float(int(code_2) & KERNEL_BITS),
        log_a_2,
        log_b_2,
        log_power_2,
        location_2,
        log_weight_2,
        start_2,
        end_2,
    )
    return (_solve(first, second, min(log_below, log_above), log_below < log_above),)
