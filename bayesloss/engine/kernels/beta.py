"""The transformed beta kernel: z is the logit of a Beta(b, a) variable. ``a`` governs the upper tail."""

import math

import numpy as np

from bayesloss.engine.kernels.compiling import Results, inlined, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import (
    by_survival,
    exponential_tails,
    lesser_odds,
    log1mexp,
    logistic,
    logistic_at,
    snap,
)
from bayesloss.engine.kernels.special import EPSILON, MAX_TERMS, log_minus_digamma, log_rising


@scalar
def log_beta(a: float, b: float) -> float:
    if a == 1 or b == 1:
        return -math.log(a * b)
    return math.lgamma(min(a, b)) - log_rising(max(a, b), min(a, b))


@scalar
def log_norm(a: float, b: float) -> tuple[float, float, float]:
    both = log_minus_digamma(a + b)
    if a == 1 or b == 1:  # As in most families.
        harmonic = math.log(a + b) - both + np.euler_gamma
        return -log_beta(a, b), (1.0 if b == 1 else harmonic), (1.0 if a == 1 else harmonic)
    by_a = a * (math.log1p(b / a) + log_minus_digamma(a) - both)
    return -log_beta(a, b), by_a, b * (math.log1p(a / b) + log_minus_digamma(b) - both)


@inlined
def log_shape_at(z: float, odds: float, a: float, b: float) -> tuple[float, float, float, float]:
    up, down, x, y = logistic_at(z, odds)
    return -a * up - b * down, b * y - a * x, -a * up, -b * down


@inlined
def log_shape(z: float, a: float, b: float) -> tuple[float, float, float, float]:
    return log_shape_at(z, lesser_odds(z), a, b)


@scalar
def _log_lower_tail(z: float, a: float, b: float) -> float:
    """log I_x(b, a) at x = sigmoid(z), for x below (b + 1) / (a + b + 2)."""
    up, down, x, y = logistic(z)
    if b < 0.01:
        # The result is close to 0 and its complement is wanted too, so every term here is of order b.
        term, total = 1.0, 0.0
        for n in range(1, 100):
            term *= (n - a) * x / n
            total += term / (b + n)
            if abs(term) <= EPSILON * abs(total):
                break
        return log_rising(a, b) - log_rising(1.0, b) - b * down + math.log1p(b * total)
    # DiDonato and Morris's continued fraction, which takes 1 - x as given and so holds at huge shapes.
    gap = b * y - a * x + 1
    fraction = b * gap / (b + 1)
    numerator, denominator = fraction, 0.0
    for m in range(1, MAX_TERMS):
        common = m * (a - m) * x / (b + 2 * m - 1)
        top = common * x * (b + m - 1) * (a + b + m - 1) / (b + 2 * m - 1)
        bottom = m + common + (b + m) * (gap + m * (1 + y)) / (b + 2 * m + 1)
        denominator = 1 / (bottom + top * denominator)
        numerator = bottom + top / numerator
        fraction *= numerator * denominator
        if abs(numerator * denominator - 1) < 2 * EPSILON:
            return -a * up - b * down - log_beta(a, b) - math.log(fraction)
    return math.nan


@scalar
def _hazard(z: float, a: float) -> float:
    """Minus the log survival of a Burr."""
    return a * (max(z, 0.0) if math.isinf(z) else logistic(z)[0])


@scalar
def _burr_tails(z: float, a: float) -> tuple[float, float]:
    if z < -40 or a < 1e-200:  # The hazard may underflow.
        return exponential_tails(math.log(a) + (z if z < -40 else math.log(_hazard(z, 1.0))))
    hazard = _hazard(z, a)
    return log1mexp(-hazard), -hazard


@scalar
def log_tails(z: float, a: float, b: float) -> tuple[float, float]:
    if b == 1:
        return _burr_tails(z, a)
    if a == 1:
        upper, lower = _burr_tails(-z, b)
        return lower, upper
    if z < math.log((b + 1) / (a + 1)):
        lower = _log_lower_tail(z, a, b)
        return lower, log1mexp(lower)
    upper = _log_lower_tail(-z, b, a)
    return log1mexp(upper), upper


@scalar
def _by_burr_shape(low: float, high: float, log_probability: float, a: float) -> float:
    start, end = -_hazard(low, a), -_hazard(high, a)  # The log survival is its own derivative.
    return by_survival(start, end, math.exp(end - log_probability))


@scalar
def by_shapes(low: float, high: float, log_probability: float, a: float, b: float) -> tuple[float, float]:
    is_in_range = log_probability > -600
    by_a = _by_burr_shape(low, high, log_probability, a) if b == 1 and is_in_range else math.nan
    return by_a, (_by_burr_shape(-high, -low, log_probability, b) if a == 1 and is_in_range else math.nan)


@scalar
def bend(z: float, a: float, b: float) -> tuple[float, float, float]:
    _, _, x, y = logistic(z)
    return -(a + b) * x * y, -a * x, b * y


@scalar
def inverse_slope(slope: float, a: float, b: float) -> tuple[float, float, float, float]:
    if slope <= -a or slope >= b:
        return (math.inf if slope <= -a else -math.inf), 0.0, 0.0, 0.0
    below, above = b - slope, a + slope
    return math.log(below / above), -1 / below - 1 / above, -a / above, b / below


@scalar
def inverse_tail_index(log_a: float, log_b: float, log_power: float, side: float) -> Results:
    value = math.exp(-(log_b if side < 0 else log_a) - log_power)
    return (value, 0.0, -value, -value) if side < 0 else (value, -value, 0.0, -value)


@scalar
def tilted(low: float, high: float, width: float, a: float, b: float, tilt: float) -> Tilted:
    tilt = snap(snap(tilt, a), -b)
    if -b < tilt < a:
        return log_rising(a, -tilt) + log_rising(b, tilt), True, low, high, width, a - tilt, b + tilt, 0.0
    return -log_beta(a, b), False, low, high, width, a, b, tilt
