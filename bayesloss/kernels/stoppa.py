"""The Stoppa kernel: z >= 0 has the CDF (1 - exp(-z))^b. With b = 1 it is the single-parameter Pareto."""

import math

from bayesloss.kernels.compiling import inlined, scalar
from bayesloss.kernels.elementary import exponential_tails, log1mexp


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
