"""Partial moments. Weighting a kernel by x^k gives the same kernel with other shapes, hence a closed form."""

import math

import numpy as np

from bayesloss.kernels import beta, standard
from bayesloss.kernels.codes import BETA, INVERSE_GAUSSIAN, NORMAL, STOPPA
from bayesloss.kernels.compiling import scalar, without_gradient
from bayesloss.kernels.elementary import log1mexp
from bayesloss.kernels.special import log_rising

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@scalar
def _log_integral(kernel: int, low: float, high: float, a: float, b: float, tilt: float) -> float:
    """log of the integral of exp(log_shape(z) + tilt z), where no kernel has that shape.

    This is a limited moment whose unlimited moment diverges, or an inverse Gaussian's higher moment. The
    integrand has one peak, so Gauss panels march away from it, each as wide as the slope allows.
    """
    peak = min(max(standard.inverse_slope(kernel, -tilt, a, b)[0], low), high)
    if math.isinf(peak):
        return math.inf
    top, total = standard.log_shape(kernel, peak, a, b)[0], 0.0
    if not math.isfinite(top):
        return top
    for direction, end in ((-1.0, low), (1.0, high)):
        z, width = peak, 1.0
        while z != end:
            height, slope, _, _ = standard.log_shape(kernel, z, a, b)
            if not height - top + tilt * (z - peak) >= math.log(total * abs(slope + tilt)) - 40:
                break
            width = min(2 * width, 2 + abs(z) / 3, 8 / abs(slope + tilt), abs(end - z))
            while width * abs(standard.log_shape(kernel, z + direction * width, a, b)[1] - slope) > 1:
                width /= 2
            for i in range(len(_NODES)):
                at = z + direction * 0.5 * width * (1 + _NODES[i])
                height = standard.log_shape(kernel, at, a, b)[0] - top + tilt * (at - peak)
                total += 0.5 * width * _WEIGHTS[i] * math.exp(height)
            following = end if width == abs(end - z) else z + direction * width
            if following == z:
                break
            z = following
    return top + tilt * peak + math.log(total)


@scalar
def _snap(tilt: float, shape: float) -> float:
    """A tilt within rounding error of the shape is the shape: a moment at the tail index itself diverges."""
    return shape if abs(tilt - shape) < 1e-14 * abs(shape) else tilt


@scalar
def _log_stoppa_moment(low: float, high: float, b: float, tilt: float) -> float:
    """1 - exp(-z) is Beta(b, 1), and the weight exp(tilt z) lowers that second shape."""
    if high <= 0:
        return -math.inf
    low, high, a = (
        (low + log1mexp(-low) if low > 0 else -math.inf),
        high + log1mexp(-high),
        1 - _snap(tilt, 1.0),
    )
    if a > 0:
        return math.log(b) + beta.log_beta(a, b) + standard.log_between(BETA, low, high, high - low, a, b)
    return math.log(b) + _log_integral(BETA, low, high, a, b, 0.0)


@scalar
def _log_tilted(kernel: int, low: float, high: float, width: float, a: float, b: float, tilt: float) -> float:
    """log E[exp(tilt z); low < z <= high]."""
    if kernel == STOPPA:
        return _log_stoppa_moment(low, high, b, tilt)
    if kernel == NORMAL:
        return 0.5 * tilt * tilt + standard.log_between(kernel, low - tilt, high - tilt, width, a, b)
    if kernel == INVERSE_GAUSSIAN:
        if tilt == 1:
            return standard.log_between(kernel, -high, -low, width, a, b)
    elif kernel == BETA:
        tilt = _snap(_snap(tilt, a), -b)
        if -b < tilt < a:
            factor = log_rising(a, -tilt) + log_rising(b, tilt)
            return factor + standard.log_between(kernel, low, high, width, a - tilt, b + tilt)
    else:
        tilt = _snap(tilt, -a)
        if -a < tilt:
            return log_rising(a, tilt) + standard.log_between(kernel, low, high, width, a + tilt, b)
    return standard.log_norm(kernel, a, b)[0] + _log_integral(kernel, low, high, a, b, tilt)


@without_gradient
def log_moment(
    code: float,
    log_a: float,
    log_b: float,
    log_power: float,
    location: float,
    lower: float,
    upper: float,
    order: float,
) -> tuple[float]:
    """log E[exp(order y); lower < y <= upper]: infinity where it diverges."""
    if lower >= upper:
        return (-math.inf,)
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    low, high, width = standard.interval(power, location, lower, upper)
    if math.isnan(low) or math.isnan(high) or math.isnan(a + b + order):
        return (math.nan,)
    return (order * location + _log_tilted(kernel, low, high, width, a, b, order / power),)
