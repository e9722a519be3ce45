"""The transformed gamma kernel: z is the log of a Gamma(a) variable. Its mirror image has a power below 0."""

import math

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import Results, inlined, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import HALF_LOG_2PI, exp, exponential_tails, log1mexp, snap
from bayesloss.engine.kernels.special import (
    EPSILON,
    MAX_TERMS,
    log_gamma_peak,
    log_minus_digamma,
    log_rising,
    mills,
)

# Near the peak of a shape above this, a series would take over a hundred terms.
_LARGE, _NEAR = 200.0, 0.3


def _temme_coefficients(orders: int, terms: int) -> Floats:
    """Of eta^n / a^k in Temme's uniform expansion (DLMF 8.12), by row k. Both orders fall."""
    size = terms + 2 * orders
    excess, inverse = [0.0, 1.0], [1.0]  # The series in eta of x / a - 1, and of eta over that.
    for n in range(2, size + 2):
        excess.append((excess[-1] - sum(j * excess[j] * excess[n + 1 - j] for j in range(2, n))) / (n + 1))
        inverse.append(-sum(excess[j + 1] * inverse[-j] for j in range(1, n)))
    rows = [inverse[1:]]
    for _ in range(orders - 1):
        last = rows[-1]
        rows.append([(n + 2) * last[n + 2] - last[1] * rows[0][n] for n in range(len(last) - 2)])
    return np.array([row[:terms][::-1] for row in rows[::-1]])


_TEMME = _temme_coefficients(6, 16)


@scalar
def log_norm(a: float, b: float) -> tuple[float, float, float]:
    if a == 1:
        return -1.0, np.euler_gamma, 0.0
    return log_gamma_peak(a), a * log_minus_digamma(a), 0.0


@inlined
def log_shape(z: float, a: float, b: float) -> tuple[float, float, float, float]:
    # Measured from the peak at z = log a, so that nothing large is left to cancel against the constant.
    slope, from_peak = a - exp(z), a * (z - math.log(a))
    return from_peak + slope, slope, from_peak, 0.0


@scalar
def _log_lower_tail(z: float, a: float) -> float:
    x, term = math.exp(z), 1.0
    if a < 0.01:
        # The result is close to 0 and its complement is wanted too, so every term here is of order a.
        total = 0.0
        for n in range(1, 25):
            term *= -x / n
            total += term / (a + n)
        return a * z - log_rising(1.0, a) + math.log1p(a * total)
    total = 1.0
    for n in range(1, MAX_TERMS):
        term *= x / (a + n)
        total += term
        if term < EPSILON * total:
            return log_shape(z, a, 1.0)[0] + log_gamma_peak(a) + math.log(total / a)
    return math.nan


@scalar
def _log_upper_tail(z: float, a: float) -> float:
    """By Legendre's continued fraction."""
    fraction = bottom = math.exp(z) - a + 1
    if fraction == math.inf:
        return -math.inf
    numerator, denominator = fraction, 0.0
    for n in range(1, MAX_TERMS):
        top, bottom = n * (a - n), bottom + 2
        denominator = 1 / (bottom + top * denominator)
        numerator = bottom + top / numerator
        fraction *= numerator * denominator
        if abs(numerator * denominator - 1) < 2 * EPSILON:
            return log_shape(z, a, 1.0)[0] + log_gamma_peak(a) - math.log(fraction)
    return math.nan


@scalar
def _log_smaller_tail(offset: float, a: float) -> float:
    """Of a large shape, at this offset from the peak."""
    eta, series = math.copysign(math.sqrt(2 * max(math.expm1(offset) - offset, 0.0)), offset), 0.0
    for k in range(_TEMME.shape[0]):
        term = 0.0
        for n in range(_TEMME.shape[1]):
            term = term * eta + _TEMME[k, n]
        series = series / a + term
    ratio = mills(abs(eta) * math.sqrt(a))[0] + (series if offset > 0 else -series) / math.sqrt(a)
    return math.log(ratio) - 0.5 * a * eta * eta - HALF_LOG_2PI


@scalar
def log_tails(z: float, a: float, b: float) -> tuple[float, float]:
    if a == 1:
        return exponential_tails(z)
    if a > _LARGE and abs(z - math.log(a)) < _NEAR:
        smaller = _log_smaller_tail(z - math.log(a), a)
        return (log1mexp(smaller), smaller) if z > math.log(a) else (smaller, log1mexp(smaller))
    if z < math.log(a + 2):
        lower = _log_lower_tail(z, a)
        return lower, log1mexp(lower)
    upper = _log_upper_tail(z, a)
    return log1mexp(upper), upper


@scalar
def bend(z: float, a: float, b: float) -> tuple[float, float, float]:
    return -math.exp(z), a, 0.0


@scalar
def inverse_slope(slope: float, a: float, b: float) -> tuple[float, float, float, float]:
    if slope >= a:
        return -math.inf, 0.0, 0.0, 0.0
    return math.log(a - slope), -1 / (a - slope), a / (a - slope), 0.0


@scalar
def inverse_tail_index(log_a: float, log_b: float, log_power: float, side: float) -> Results:
    value = math.exp(-log_a - log_power) if side < 0 else 0.0
    return value, -value, 0.0, -value


@scalar
def tilted(low: float, high: float, width: float, a: float, b: float, tilt: float) -> Tilted:
    tilt = snap(tilt, -a)
    if -a < tilt:
        return log_rising(a, tilt), True, low, high, width, a + tilt, b, 0.0
    return log_gamma_peak(a), False, low, high, width, a, b, tilt
