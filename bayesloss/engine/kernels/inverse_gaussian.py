"""The inverse Gaussian kernel: z = log(x / mu), and a = theta / mu."""

import math

import numpy as np

from bayesloss.engine.kernels.compiling import inlined, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import HALF_LOG_2PI, exp, log1mexp
from bayesloss.engine.kernels.special import mills

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@scalar
def log_norm(a: float, b: float) -> tuple[float, float, float]:
    return 0.5 * math.log(a) - HALF_LOG_2PI, 0.5, 0.0


@inlined
def log_shape(z: float, a: float, b: float) -> tuple[float, float, float, float]:
    small = exp(-abs(z))
    common = 0.5 * a * (1 - small) / small
    bowl, rise = common * (1 - small), common * (1 + small)  # a (cosh z - 1) and a |sinh z|
    return -0.5 * z - bowl, -0.5 - (rise if z > 0 else -rise), -bowl, 0.0


@scalar
def log_tails(z: float, a: float, b: float) -> tuple[float, float]:
    # The CDF is pdf(near) (R(-near) + R(far)) and the survival pdf(near) (R(near) - R(far)), with Mills's R.
    near, far = 2 * math.sqrt(a) * math.sinh(0.5 * z), 2 * math.sqrt(a) * math.cosh(0.5 * z)
    log_pdf = -0.5 * near * near - HALF_LOG_2PI
    if log_pdf == -math.inf:
        return (0.0, -math.inf) if z > 0 else (-math.inf, 0.0)
    if near < -0.5:
        lower = log_pdf + math.log(mills(-near)[0] + mills(far)[0])
        return lower, log1mexp(lower)
    half_gap = math.sqrt(a) * math.exp(-0.5 * z)
    if half_gap > 0.02 * max(near, 1.0):
        difference = mills(near)[0] - mills(far)[0]
    else:  # The two would cancel: integrate the derivative between them.
        difference = 0.0
        for i in range(len(_NODES)):
            difference += half_gap * _WEIGHTS[i] * mills(near + half_gap * (1 + _NODES[i]))[1]
    upper = log_pdf + math.log(difference)
    return log1mexp(upper), upper


@scalar
def bend(z: float, a: float, b: float) -> tuple[float, float, float]:
    return -a * math.cosh(z), -a * math.sinh(z), 0.0


@scalar
def inverse_slope(slope: float, a: float, b: float) -> tuple[float, float, float, float]:
    steepness = math.hypot(a, slope + 0.5)
    return -math.asinh((slope + 0.5) / a), -1 / steepness, (slope + 0.5) / steepness, 0.0


@scalar
def tilted(low: float, high: float, width: float, a: float, b: float, tilt: float) -> Tilted:
    if tilt == 1:
        return 0.0, True, -high, -low, width, a, b, 0.0
    return log_norm(a, b)[0], False, low, high, width, a, b, tilt
