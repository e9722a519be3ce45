"""Any kernel's standard variable z, by the kernel's number."""

import math

import numpy as np

from bayesloss.kernels import beta, gamma, inverse_gaussian, normal, stoppa
from bayesloss.kernels.codes import BETA, INVERSE_GAUSSIAN, KERNEL_BITS, MIRRORED_GAMMA, NORMAL, STOPPA
from bayesloss.kernels.compiling import inlined, scalar
from bayesloss.kernels.elementary import log1mexp

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@scalar
def unpack(code: float, log_a: float, log_b: float, log_power: float) -> tuple[int, float, float, float]:
    """The kernel's number, its two shapes and its signed power."""
    kernel = int(code) & KERNEL_BITS
    power = math.exp(log_power)
    return kernel, math.exp(log_a), math.exp(log_b), -power if kernel == MIRRORED_GAMMA else power


@scalar
def interval(power: float, location: float, lower: float, upper: float) -> tuple[float, float, float]:
    """An interval of log amounts as its two ends, in order, and its width on the scale of z."""
    low, high, width = power * (lower - location), power * (upper - location), abs(power) * (upper - lower)
    return (low, high, width) if power > 0 else (high, low, width)


@scalar
def log_norm(kernel: int, a: float, b: float) -> tuple[float, float, float]:
    if kernel == BETA:
        return beta.log_norm(a, b)
    if kernel == NORMAL:
        return normal.log_norm(a, b)
    if kernel == INVERSE_GAUSSIAN:
        return inverse_gaussian.log_norm(a, b)
    if kernel == STOPPA:
        return stoppa.log_norm(a, b)
    return gamma.log_norm(a, b)


@inlined
def inlined_log_shape(kernel: int, z: float, a: float, b: float) -> tuple[float, float, float, float]:
    if kernel == BETA:
        return beta.log_shape(z, a, b)
    if kernel == NORMAL:
        return normal.log_shape(z, a, b)
    if kernel == INVERSE_GAUSSIAN:
        return inverse_gaussian.log_shape(z, a, b)
    if kernel == STOPPA:
        return stoppa.log_shape(z, a, b)
    return gamma.log_shape(z, a, b)


@scalar
def log_shape(kernel: int, z: float, a: float, b: float) -> tuple[float, float, float, float]:
    if math.isinf(z):
        return -math.inf, 0.0, 0.0, 0.0
    return inlined_log_shape(kernel, z, a, b)


@scalar
def log_tails(kernel: int, z: float, a: float, b: float) -> tuple[float, float]:
    if math.isnan(z + a + b):
        return math.nan, math.nan
    if math.isinf(z):
        return (0.0, -math.inf) if z > 0 else (-math.inf, 0.0)
    if kernel == BETA:
        return beta.log_tails(z, a, b)
    if kernel == NORMAL:
        return normal.log_tails(z, a, b)
    if kernel == INVERSE_GAUSSIAN:
        return inverse_gaussian.log_tails(z, a, b)
    if kernel == STOPPA:
        return stoppa.log_tails(z, a, b)
    return gamma.log_tails(z, a, b)


@scalar
def bend(kernel: int, z: float, a: float, b: float) -> tuple[float, float, float]:
    if kernel == BETA:
        return beta.bend(z, a, b)
    if kernel == NORMAL:
        return normal.bend(z, a, b)
    if kernel == INVERSE_GAUSSIAN:
        return inverse_gaussian.bend(z, a, b)
    if kernel == STOPPA:
        return stoppa.bend(z, a, b)
    return gamma.bend(z, a, b)


@scalar
def inverse_slope(kernel: int, slope: float, a: float, b: float) -> tuple[float, float, float, float]:
    if kernel == BETA:
        return beta.inverse_slope(slope, a, b)
    if kernel == NORMAL:
        return normal.inverse_slope(slope, a, b)
    if kernel == INVERSE_GAUSSIAN:
        return inverse_gaussian.inverse_slope(slope, a, b)
    if kernel == STOPPA:
        return stoppa.inverse_slope(slope, a, b)
    return gamma.inverse_slope(slope, a, b)


@scalar
def _is_narrow(kernel: int, low: float, high: float, width: float, a: float, b: float) -> bool:
    if not width < 0.02 or (kernel == STOPPA and width > 0.02 * low):
        return False
    return width * max(abs(log_shape(kernel, low, a, b)[1]), abs(log_shape(kernel, high, a, b)[1])) < 0.02


@scalar
def log_between(kernel: int, low: float, high: float, width: float, a: float, b: float) -> float:
    """log P(low < z <= high). The width is given apart, since high - low may have lost its digits."""
    if _is_narrow(kernel, low, high, width, a, b):  # Two CDFs would cancel: integrate the density.
        at_low, total = log_shape(kernel, low, a, b)[0], 0.0
        for i in range(len(_NODES)):
            total += _WEIGHTS[i] * math.exp(
                log_shape(kernel, low + 0.5 * width * (1 + _NODES[i]), a, b)[0] - at_low
            )
        return log_norm(kernel, a, b)[0] + at_low + math.log(0.5 * width * total)
    below_low, above_low = log_tails(kernel, low, a, b)
    below_high, above_high = log_tails(kernel, high, a, b)
    larger, smaller = (below_high, below_low) if below_high < above_low else (above_low, above_high)
    return larger if smaller == -math.inf else larger + log1mexp(smaller - larger)
