"""Partial moments. Weighting a kernel by x^k gives the same kernel with other shapes, hence a closed form."""

import math
from functools import partial

import numpy as np

from bayesloss.engine.kernels import standard
from bayesloss.engine.kernels.compiling import scalar, without_gradient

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


@partial(without_gradient, inputs=8)
def log_moment(*arguments: float) -> tuple[float]:
    """log E[exp(order y); lower < y <= upper]: infinity where it diverges."""
    code, log_a, log_b, log_power, location, lower, upper, order = arguments
    if lower >= upper:
        return (-math.inf,)
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    low, high, width = standard.interval(power, location, lower, upper)
    if math.isnan(low) or math.isnan(high) or math.isnan(a + b + order):
        return (math.nan,)
    tilted = standard.tilted(kernel, low, high, width, a, b, order / power)
    value, is_probability, low, high, width, a, b, tilt = tilted
    kernel = standard.TILTS_TO[standard.row(kernel)]
    if value != -math.inf and is_probability:
        value += standard.log_between(kernel, low, high, width, a, b)
    elif value != -math.inf:
        value += _log_integral(kernel, low, high, a, b, tilt)
    return (order * location + value,)
