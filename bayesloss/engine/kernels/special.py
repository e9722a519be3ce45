"""Gamma and normal functions, in forms that hold their digits at extreme arguments."""

import math

from bayesloss.engine.kernels.compiling import scalar
from bayesloss.engine.kernels.elementary import HALF_LOG_2PI, horner

EPSILON = 2e-16
# Continued fractions and series need some sqrt(shape) terms. Beyond this many they give NaN.
MAX_TERMS = 200_000

_ASYMPTOTIC_FROM = 12
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
_DIGAMMA = tuple(number / (2 * n) for n, number in enumerate(_BERNOULLI, 1))[::-1]
_STIRLING = tuple(number / (2 * n * (2 * n - 1)) for n, number in enumerate(_BERNOULLI, 1))[::-1]


@scalar
def _stirling_remainder(x: float) -> float:
    return horner(1 / (x * x), _STIRLING) / x


@scalar
def log_gamma_peak(a: float) -> float:
    """log(a^a exp(-a) / Gamma(a)), whose three terms nearly cancel when a is large."""
    if a < _ASYMPTOTIC_FROM:
        return a * math.log(a) - a - math.lgamma(a)
    return 0.5 * math.log(a) - HALF_LOG_2PI - _stirling_remainder(a)


@scalar
def log_minus_digamma(a: float) -> float:
    """log(a) - digamma(a)."""
    x, total = a, 0.0
    if a < _ASYMPTOTIC_FROM:  # So many steps up, taken in pairs from both ends.
        x, last = a + _ASYMPTOTIC_FROM, _ASYMPTOTIC_FROM - 1
        for i in range(_ASYMPTOTIC_FROM // 2):
            total += (2 * a + last) / ((a + i) * (a + (last - i)))
        total += math.log(a / x)
    return total + (0.5 + horner(1 / (x * x), _DIGAMMA) / x) / x


@scalar
def log_rising(a: float, step: float) -> float:
    """log(Gamma(a + step) / Gamma(a)), with relative accuracy even where the step is tiny beside a."""
    sign = 1.0
    if step < 0:
        a, step, sign = a + step, -step, -1.0
    if a < _ASYMPTOTIC_FROM and step > 0.01:
        return sign * (math.lgamma(a + step) - math.lgamma(a))
    total = 0.0
    while a < _ASYMPTOTIC_FROM:
        total -= math.log1p(step / a)
        a += 1
    total += (a - 0.5) * math.log1p(step / a) + step * (math.log(a + step) - 1)
    return sign * (total + (_stirling_remainder(a + step) - _stirling_remainder(a)))


@scalar
def mills(x: float) -> tuple[float, float]:
    """The normal survival function over its density, R(x), and -R'(x) = 1 - x R(x), for x above about -30."""
    if x < 4:
        ratio = math.sqrt(math.pi / 2) * math.erfc(x / math.sqrt(2)) * math.exp(0.5 * x * x)
        return ratio, 1 - x * ratio
    rest = 0.0
    for n in range(8 + int(160 / x), 0, -1):
        rest = n / (x + rest)
    return 1 / (x + rest), rest / (x + rest)
