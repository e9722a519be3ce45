"""The lognormal kernel: z is standard normal, and the power is 1 / sigma."""

import math

from bayesloss.engine.kernels.compiling import inlined, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import HALF_LOG_2PI, log1mexp
from bayesloss.engine.kernels.special import mills

_UNDERFLOWS = 35.0  # A little further out, a tail's probability does.


@scalar
def log_norm(a: float, b: float) -> tuple[float, float, float]:
    return -HALF_LOG_2PI, 0.0, 0.0


@inlined
def log_shape(z: float, a: float, b: float) -> tuple[float, float, float, float]:
    return -0.5 * z * z, -z, 0.0, 0.0


@scalar
def log_tails(z: float, a: float, b: float) -> tuple[float, float]:
    if abs(z) < _UNDERFLOWS:
        far = math.log(0.5 * math.erfc(abs(z) / math.sqrt(2)))
    else:
        far = -0.5 * z * z - HALF_LOG_2PI + math.log(mills(abs(z))[0])
    return (log1mexp(far), far) if z > 0 else (far, log1mexp(far))


@scalar
def bend(z: float, a: float, b: float) -> tuple[float, float, float]:
    return -1.0, 0.0, 0.0


@scalar
def inverse_slope(slope: float, a: float, b: float) -> tuple[float, float, float, float]:
    return -slope, -1.0, 0.0, 0.0


@scalar
def tilted(low: float, high: float, width: float, a: float, b: float, tilt: float) -> Tilted:
    return 0.5 * tilt * tilt, True, low - tilt, high - tilt, width, a, b, 0.0
