"""Exponentials and logarithms: forms that keep their digits, and forms that a compiler can vectorise."""

import math

import numpy as np

from bayesloss.engine.kernels.compiling import inlined, scalar

LOG_2 = math.log(2)
HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)

# log 2 in two parts, of which the first has so few bits that its multiples are exact.
_LOG_2_HIGH = 0.693359375
_LOG_2_LOW = -2.1219444005469058e-4
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / (2 * n + 1) for n in range(10, -1, -1))


@inlined
def _power_of_two(exponent: int) -> float:
    return np.int64((exponent + 1023) << 52).view(np.float64)


@inlined
def horner(x: float, coefficients: tuple[float, ...]) -> float:
    """Of six or more coefficients, highest first. A processor works on its four chains together."""
    square = x * x
    fourth, (a, b, c, d) = square * square, coefficients[:4]
    for i in range(4, len(coefficients) - 2):
        a, b, c, d = b, c, d, a * fourth + coefficients[i]
    return (((a * x + b) * square + (c * x + d)) * x + coefficients[-2]) * x + coefficients[-1]


@inlined
def exp(x: float) -> float:
    """The exponential, to an ulp or so, without the library call that stops a loop from being vectorised."""
    clipped = x if x > -750.0 else -750.0
    clipped = clipped if clipped < 710.0 else 710.0
    n = np.floor(clipped * (1 / LOG_2) + 0.5)
    remainder = clipped - n * _LOG_2_HIGH - n * _LOG_2_LOW
    whole = np.int32(n)
    half = whole >> 1  # Two factors, so that overflow and underflow happen where they should.
    result = horner(remainder, _EXP_SERIES) * _power_of_two(half) * _power_of_two(whole - half)
    return result if x == x else x


@inlined
def log1p_unit(x: float) -> float:
    """log(1 + x) for x in [-0.25, 1], likewise vectorisable, as twice an inverse hyperbolic tangent."""
    halved = x > math.sqrt(2) - 1
    ratio = (x - 1 if halved else x) / (x + 3 if halved else x + 2)
    return ratio * horner(ratio * ratio, _ATANH_SERIES) + (LOG_2 if halved else 0.0)


@inlined
def log(x: float) -> float:
    """The log of a positive normal number, vectorisable. Below 1 its error is small only in absolute terms.

    Zero and the subnormals give about the log of the least normal number. Infinity gives NaN.
    """
    exponent = np.int32(np.float64(x).view(np.int64) >> 52) - 1023
    half = exponent >> 1  # Two factors, since the inverse of the highest power of two is not normal.
    mantissa = x * _power_of_two(-half) * _power_of_two(half - exponent)
    return np.int32(exponent) * LOG_2 + log1p_unit(mantissa - 1)


@inlined
def decay(x: float) -> tuple[float, float]:
    """exp(-x) and 1 - exp(-x) for x >= 0, vectorisable."""
    left = exp(-x)
    return left, (x * horner(-x, _EXP_SERIES[:-1]) if x < 0.35 else 1 - left)


@inlined
def atanh_remainder(x: float) -> float:
    """2 (atanh(x) - x) / x^3, for x within 0.17 of zero."""
    return horner(x * x, _ATANH_SERIES[:-1])


@inlined
def lesser_odds(z: float) -> float:
    """The first step of ``logistic``. A loop is quicker if it takes this for all its points first."""
    return exp(-abs(z))


@inlined
def logistic_at(z: float, odds: float) -> tuple[float, float, float, float]:
    excess, large = log1p_unit(odds), 1 / (1 + odds)
    if z > 0:
        return excess + z, excess, large, odds * large
    return excess, excess - z, odds * large, large


@inlined
def logistic(z: float) -> tuple[float, float, float, float]:
    """softplus(z), softplus(-z), sigmoid(z) and sigmoid(-z), from one exponential."""
    return logistic_at(z, lesser_odds(z))


@inlined
def log_gap(first: float, second: float) -> float:
    """Equal infinities have none."""
    return first - second if first != second else 0.0


@inlined
def add_logs_at(first: float, second: float, odds: float) -> tuple[float, float, float]:
    up, down, first_share, second_share = logistic_at(log_gap(first, second), odds)
    return (first + down if first > second else second + up), first_share, second_share


@inlined
def add_logs(first: float, second: float) -> tuple[float, float, float]:
    """log(exp(first) + exp(second)), and the share of each term in the sum."""
    return add_logs_at(first, second, lesser_odds(log_gap(first, second)))


@scalar
def log1mexp(x: float) -> float:
    """log(1 - exp(x)) for x <= 0."""
    if x >= 0:
        return -math.inf
    return math.log(-math.expm1(x)) if x > -LOG_2 else math.log1p(-math.exp(x))


@scalar
def exponential_tails(log_x: float) -> tuple[float, float]:
    """The log CDF and log survival of a unit exponential, from log x, because x may underflow."""
    x = math.exp(log_x)
    return (log_x if log_x < -40 else log1mexp(-x)), -x


@scalar
def by_survival(start: float, end: float, odds: float) -> float:
    """The derivative of an interval's log probability, from those of the log survival at its ends.

    The odds are of passing the interval, against ending in it.
    """
    return start - odds * (end - start) if odds else start


@scalar
def snap(tilt: float, shape: float) -> float:
    """A tilt within rounding error of the shape is the shape: a moment at the tail index itself diverges."""
    return shape if abs(tilt - shape) < 1e-14 * abs(shape) else tilt


@scalar
def growth(rate: float, time: float) -> float:
    """The integral of exp(rate t) from 0 to this time."""
    return math.expm1(rate * time) / rate if abs(rate) > 1e-200 else time
