"""The generalised Pareto of extreme value theory: z >= 0 has the survival (1 + xi a expm1(z))^(-1 / xi).

``a`` is the hazard of z at 0. The second shape is xi itself, of either sign, so what other kernels give as a
derivative in log b is here one in xi. Below xi = 0, z has an upper end.
"""

import math
import sys

import numpy as np

from bayesloss.engine.kernels.compiling import Results, inlined, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import (
    add_logs,
    atanh_remainder,
    by_survival,
    decay,
    growth,
    log,
    log1mexp,
    snap,
)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_TINY = sys.float_info.min


@inlined
def _cumulative_hazard(z: float, a: float, xi: float) -> tuple[float, float, float, float]:
    """Minus the log survival; its derivatives in log a and xi; and a over the hazard, 0 outside the support.

    With u = xi a expm1(z), all is divided by exp(z), lest it overflow. For small u, log(1 + u) is taken as
    2 atanh(u / (2 + u)), from whose series xi cancels.
    """
    left, gone = decay(z)
    base = left + xi * a * gone
    if z < 0 or base < _TINY:
        return (0.0 if z < 0 else math.inf), 0.0, 0.0, 0.0
    by_a, half = a * gone / base, a * gone / (left + base)
    ratio = xi * half
    rest = ratio * atanh_remainder(ratio)
    if abs(ratio) < 0.17:
        return half * (2 + ratio * rest), by_a, -half * half * (2 / (1 + ratio) + rest), base
    total = (z + log(base)) * (1 / xi)
    return total, by_a, (by_a - total) * (1 / xi), base


@scalar
def _at(z: float, a: float, xi: float) -> tuple[float, float, float, float]:
    return (math.inf, 0.0, 0.0, 0.0) if z == math.inf else _cumulative_hazard(z, a, xi)


@scalar
def log_norm(a: float, xi: float) -> tuple[float, float, float]:
    return math.log(a), 1.0, 0.0


@inlined
def log_shape(z: float, a: float, xi: float) -> tuple[float, float, float, float]:
    total, by_a, by_xi, base = _cumulative_hazard(z, a, xi)
    if base == 0:
        return -math.inf, 0.0, 0.0, 0.0
    return -log(base) - total, 1 - (1 + xi) * a / base, -(1 + xi) * by_a, -by_a - by_xi


@scalar
def log_tails(z: float, a: float, xi: float) -> tuple[float, float]:
    upper = -_at(z, a, xi)[0]
    return log1mexp(upper), upper


@scalar
def by_shapes(low: float, high: float, log_probability: float, a: float, xi: float) -> tuple[float, float]:
    start, end = _at(low, a, xi), _at(high, a, xi)
    odds = math.exp(-end[0] - log_probability)
    return by_survival(-start[1], -end[1], odds), by_survival(-start[2], -end[2], odds)


@scalar
def room(z: float, a: float, xi: float) -> float:
    base = _at(z, a, xi)[3]
    return base / (abs(xi) * a) if base > 0 else 0.0


@scalar
def bend(z: float, a: float, xi: float) -> tuple[float, float, float]:
    _, by_a, _, base = _at(z, a, xi)
    hazard = a / base if base > 0 else 0.0
    fall = (1 + xi) * hazard
    return fall * (xi * hazard - 1), fall * (xi * by_a - 1), fall * by_a - hazard


@scalar
def inverse_slope(slope: float, a: float, xi: float) -> tuple[float, float, float, float]:
    """Where no z has the slope, the end of the support at which the density over exp(slope z) is highest."""
    hazard = (1 - slope) / (1 + xi) if xi > -1 else math.inf
    if hazard <= a:
        return 0.0, 0.0, 0.0, 0.0
    if xi >= 1 / hazard:
        return math.inf, 0.0, 0.0, 0.0
    z = math.log1p((1 / a - 1 / hazard) / (1 / hazard - xi))
    if hazard == math.inf:
        return z, 0.0, 1 / (xi * a - 1), 1 / (xi * (xi * a - 1))
    by_z, by_a, by_xi = bend(z, a, xi)
    return z, 1 / by_z, -by_a / by_z, -by_xi / by_z


@scalar
def inverse_tail_index(log_a: float, xi: float, log_power: float, side: float) -> Results:
    by_xi = math.exp(-log_power) if side > 0 and xi > 0 else 0.0
    return max(xi, 0.0) * by_xi, 0.0, by_xi, -max(xi, 0.0) * by_xi


@scalar
def _integrand(t: float, a: float, xi: float, tilt: float) -> tuple[float, float]:
    """log exp(tilt z - t) where the cumulative hazard is t, and its slope in t, which is monotone."""
    z = add_logs(0.0, max(xi * t, 0.0) + math.log(growth(-abs(xi), t) / a))[0]
    return tilt * z - t, tilt * math.exp(xi * t - z) / a - 1


@scalar
def _log_integral(end: float, a: float, xi: float, tilt: float) -> float:
    """log E[exp(tilt z); t <= end], by Gauss panels in the cumulative hazard t, where nothing is singular."""
    t, total, width = 0.0, -math.inf, min(a, 1.0) / (2 + 2 * abs(xi))
    for _ in range(100_000):
        height, slope = _integrand(t, a, xi, tilt)
        flattest = max(slope, tilt * max(xi, 0.0) - 1)
        if t >= end or (flattest < 0 and height - math.log(-flattest) < total - 40):
            return total
        width = min(1.5 * width, end - t)
        while width * max(abs(slope), abs(_integrand(t + width, a, xi, tilt)[1])) > 6:
            width /= 2
        panel = 0.0
        for i in range(len(_NODES)):
            node = t + 0.5 * width * (1 + _NODES[i])
            panel += _WEIGHTS[i] * math.exp(_integrand(node, a, xi, tilt)[0] - height)
        total = add_logs(total, height + math.log(0.5 * width * panel))[0]
        t = end if width == end - t else t + width
    return math.nan


@scalar
def tilted(low: float, high: float, width: float, a: float, xi: float, tilt: float) -> Tilted:
    """The factor is the whole moment. Beyond ``low``, z is this kernel again, with the hazard there."""
    low, width = (low, width) if low >= 0 else (0.0, high)
    passed, _, _, base = _at(low, a, xi)
    end = _at(width, a / base, xi)[0]
    if base == 0 or width <= 0:
        value = -math.inf
    elif width == math.inf and xi > 0 and snap(tilt * xi, 1.0) >= 1:
        value = math.inf
    elif tilt == 1 and (end == math.inf or (width < 600 and a > 1e-4 * base)):  # Else the two terms cancel.
        beyond = math.expm1(width - end) if end < math.inf else -1.0
        value = math.log(growth(xi - 1, end) * base / a - beyond)
    else:
        value = _log_integral(end, a / base, xi, tilt)
    return value + (tilt * low - passed if base > 0 else 0.0), True, -math.inf, math.inf, math.inf, a, xi, 0.0
