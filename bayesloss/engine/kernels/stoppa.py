"""The Stoppa kernel: z >= 0 has the CDF (1 - exp(-z))^b. With b = 1 it is the single-parameter Pareto."""

import math

from bayesloss.engine.kernels.beta import log_beta
from bayesloss.engine.kernels.compiling import Results, inlined, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import exponential_tails, log1mexp, snap


@scalar
def log_norm(a: float, b: float) -> tuple[float, float, float]:
    return math.log(b), 0.0, 1.0


@inlined
def log_shape(z: float, a: float, b: float) -> tuple[float, float, float, float]:
    if z < 0:
        return -math.inf, 0.0, 0.0, 0.0
    if z == 0:
        return (0.0 if b == 1 else (1 - b) * math.inf), -1.0, 0.0, 0.0
    log_base = log1mexp(-z)
    return (b - 1) * log_base - z, (b - 1) / math.expm1(z) - 1, 0.0, b * log_base


@scalar
def log_tails(z: float, a: float, b: float) -> tuple[float, float]:
    if z <= 0:
        return -math.inf, 0.0
    upper, lower = exponential_tails(math.log(b) + (-z if z > 40 else math.log(-log1mexp(-z))))
    return lower, upper


@scalar
def bend(z: float, a: float, b: float) -> tuple[float, float, float]:
    odds = 1 / math.expm1(z)
    return (1 - b) * odds * (1 + odds), 0.0, b * odds


@scalar
def inverse_slope(slope: float, a: float, b: float) -> tuple[float, float, float, float]:
    if b <= 1:  # The density is highest at the edge, and a single Pareto has one slope everywhere.
        return 0.0, 0.0, 0.0, 0.0
    if slope <= -1:
        return math.inf, 0.0, 0.0, 0.0
    return math.log1p((b - 1) / (slope + 1)), (1 - b) / ((slope + 1) * (slope + b)), 0.0, b / (slope + b)


@scalar
def inverse_tail_index(log_a: float, log_b: float, log_power: float, side: float) -> Results:
    value = math.exp(-log_power) if side > 0 else 0.0
    return value, 0.0, 0.0, -value


@scalar
def room(z: float, a: float, b: float) -> float:
    return z


@scalar
def tilted(low: float, high: float, width: float, a: float, b: float, tilt: float) -> Tilted:
    """1 - exp(-z) is Beta(b, 1), and the weight exp(tilt z) lowers that second shape."""
    a = 1 - snap(tilt, 1.0)
    factor = -math.inf if high <= 0 else math.log(b) + (log_beta(a, b) if a > 0 else 0.0)
    low, high = (low + log1mexp(-low) if low > 0 else -math.inf), high + log1mexp(-high)
    return factor, a > 0, low, high, high - low, a, b, 0.0
