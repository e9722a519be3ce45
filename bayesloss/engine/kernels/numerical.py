"""All that a kernel must answer, worked out from a log density and a log survival function alone.

Such a density need not be log-concave. Its slope is inverted on the **branch**: the stretch about the mode of
z on which the slope falls. Formulas overflow far out, so a tail that is a power is carried on as one.

Unlike other kernels' functions, these take the kernel's number first.
"""

import math

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import Results, scalar
from bayesloss.engine.kernels.defaults import Tilted
from bayesloss.engine.kernels.elementary import add_logs, growth, log1mexp
from bayesloss.engine.kernels.pointers import on_stack
from bayesloss.engine.kernels.runtime import BEND, SHAPE, SURVIVAL, formula, formula_rows

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_FAR, _OVERFLOW = 80.0, 700.0  # In z: where a tail is judged, and where exp(z) ends.
_STEADY = 1.25  # A power's slope changes by less than this factor as z doubles.
_BEYOND_POWERS = 1e12  # One over the index of a tail that is heavier than any power.
_SMALL = 1e-6  # A smaller probability is integrated: a formula may have it as a difference from 1.


@scalar
def _is_finite(row: Results) -> bool:
    return math.isfinite(row[0] + row[1] + row[2] + row[3])


@scalar
def log_norm(a: float, b: float) -> tuple[float, float, float]:
    return 0.0, 0.0, 0.0


@scalar
def bend(kernel: int, z: float, a: float, b: float) -> Results:
    row = formula(kernel, BEND, z, a, b)
    return row[1:] if _is_finite(row) else (0.0, 0.0, 0.0)


@scalar
def _far(kernel: int, z: float, a: float, b: float) -> tuple[float, float]:
    """A point at or short of z where the formulas hold; and its slope over that at half the distance."""
    while abs(z) > 1 and not _is_finite(formula(kernel, SHAPE, z, a, b)):
        z /= 2
    return z, formula(kernel, SHAPE, z, a, b)[1] / formula(kernel, SHAPE, z / 2, a, b)[1]


@scalar
def log_shape(kernel: int, z: float, a: float, b: float) -> Results:
    row = formula(kernel, SHAPE, z, a, b)
    if _is_finite(row) or math.isnan(z + a + b):
        return row
    near, ratio = _far(kernel, min(max(z, -_FAR), _FAR), a, b)
    if not (1 / _STEADY < ratio < _STEADY and abs(near) > 1):
        return -math.inf, -math.copysign(math.inf, z), 0.0, 0.0
    (value, slope, by_a, by_b), bends = formula(kernel, SHAPE, near, a, b), bend(kernel, near, a, b)
    return value + slope * (z - near), slope, by_a + bends[1] * (z - near), by_b + bends[2] * (z - near)


@scalar
def log_shapes(kernel: int, z: Floats, a: float, b: float, rows: Floats) -> None:
    """Fill in a row for each z."""
    formula_rows(kernel, z, a, b, rows)
    for i in range(len(z)):
        if not math.isfinite(rows[i, 0] + rows[i, 1] + rows[i, 2] + rows[i, 3]):
            rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = log_shape(kernel, z[i], a, b)


@scalar
def _solve(kernel: int, column: int, target: float, one: float, two: float, a: float, b: float) -> float:
    """Where the slope (column 0) or its derivative (1) passes the target, by Ridders's method."""
    at_one = formula(kernel, BEND, one, a, b)[column] - target
    at_two, z = formula(kernel, BEND, two, a, b)[column] - target, math.inf
    for _ in range(60):
        middle = 0.5 * (one + two)
        at_middle = formula(kernel, BEND, middle, a, b)[column] - target
        step = (middle - one) * math.copysign(1.0, at_one - at_two) * at_middle
        last, z = z, middle + step / math.sqrt(at_middle * at_middle - at_one * at_two)
        z = z if min(one, two) <= z <= max(one, two) else middle
        row = formula(kernel, BEND, z, a, b)
        at = row[column] - target
        if column == 0 and at * at < -1e-15 * row[1] * min(1.0, -row[1]):  # A step of Newton's has the rest.
            return z - at / row[1]
        if at == 0 or abs(z - last) < (1e-13, 1e-7)[column] * (1 + abs(z)):
            break
        if (at > 0) != (at_middle > 0):
            one, at_one, two, at_two = middle, at_middle, z, at
        elif (at > 0) != (at_one > 0):
            two, at_two = z, at
        else:
            one, at_one = z, at
    return z


@scalar
def _mode(kernel: int, a: float, b: float) -> tuple[float, float]:
    """With the width of the peak, up to 1."""
    side = math.copysign(1.0, formula(kernel, BEND, 0.0, a, b)[0])
    z, step = 0.0, side
    while abs(z) < _OVERFLOW and abs(step) > 1e-9:
        slope = formula(kernel, BEND, z + step, a, b)[0]
        if not math.isfinite(slope):
            step /= 2
        elif side * slope > 0:
            z, step = z + step, 1.5 * step
        else:
            z = _solve(kernel, 0, 0.0, z, z + step, a, b)
            return z, 1 / math.sqrt(max(1.0, -formula(kernel, BEND, z, a, b)[1]))
    return math.nan, math.nan


@scalar
def stride(kernel: int, z: float, a: float, b: float) -> float:
    mode, width = _mode(kernel, a, b)
    return 0.25 * abs(z - mode) + 0.1 * width


@scalar
def _along(kernel: int, target: float, a: float, b: float) -> tuple[float, bool]:
    """Where the branch has this slope. Failing that, where it ends, which may be at infinity."""
    (z, step), side = _mode(kernel, a, b), -math.copysign(1.0, target)
    if target == 0 or math.isnan(z + target):
        return z + target, True
    while abs(z) < (_FAR if math.isinf(target) else _OVERFLOW) and step > 1e-9:
        following = z + side * step
        slope, turn, _, _ = formula(kernel, BEND, following, a, b)
        if not math.isfinite(slope + turn):
            step = 0.0 if math.isinf(target) else step / 4
            continue
        if turn >= 0:
            following = _solve(kernel, 1, 0.0, z, following, a, b)
            slope = formula(kernel, BEND, following, a, b)[0]
        if side * (target - slope) > 1e-12:
            return _solve(kernel, 0, target, z, following, a, b), True
        if turn >= 0:
            return following, False
        z, step = following, 2 * step
    return side * math.inf, False


@scalar
def inverse_slope(kernel: int, slope: float, a: float, b: float) -> Results:
    z, is_found = _along(kernel, slope, a, b)
    if not is_found:
        return -math.copysign(math.inf, slope), 0.0, 0.0, 0.0
    by_z, by_a, by_b = bend(kernel, z, a, b)
    return (z, 1 / by_z, -by_a / by_z, -by_b / by_z) if by_z < 0 else (z, 0.0, 0.0, 0.0)


@scalar
def _one_over_slope(kernel: int, z: float, side: float, a: float, b: float, log_power: float) -> Results:
    """On the scale of y, with its derivatives in the logs. An infinite z is the limit."""
    if math.isinf(z):
        z, ratio = _far(kernel, side * _FAR, a, b)
        if not ratio < _STEADY:
            return 0.0, 0.0, 0.0, 0.0
        if ratio < 1 / _STEADY:
            return _BEYOND_POWERS, 0.0, 0.0, 0.0
    slope, (_, by_a, by_b) = formula(kernel, SHAPE, z, a, b)[1], bend(kernel, z, a, b)
    if side * slope >= 0:
        return _BEYOND_POWERS, 0.0, 0.0, 0.0
    value = -side * math.exp(-log_power) / slope
    return value, -value * by_a / slope, -value * by_b / slope, -value


@scalar
def inverse_tail_index(kernel: int, log_a: float, log_b: float, log_power: float, side: float) -> Results:
    a, b, side = math.exp(log_a), math.exp(log_b), math.copysign(1.0, side)
    return _one_over_slope(kernel, side * math.inf, side, a, b, log_power)


@scalar
def inverse_steepest(kernel: int, log_a: float, log_b: float, log_power: float, side: float) -> Results:
    a, b, side = math.exp(log_a), math.exp(log_b), math.copysign(1.0, side)
    return _one_over_slope(kernel, _along(kernel, -side * math.inf, a, b)[0], side, a, b, log_power)


@scalar
def _march(kernel: int, z: float, end: float, a: float, b: float, tilt: float) -> float:
    """The log of the integral of the density times exp(tilt z), by Gauss panels from z to ``end``."""
    side, total, width = math.copysign(1.0, end - z), -math.inf, 0.5
    height, slope, _, _ = log_shape(kernel, z, a, b)
    nodes, rows = on_stack(len(_NODES)), on_stack((len(_NODES), 4))
    for _ in range(5000):
        fall = -side * (slope + tilt)
        if z == end or height == -math.inf or (fall > 0 and height + tilt * z - math.log(fall) < total - 36):
            return total
        if fall > 1e8:  # It is over before z has moved.
            return add_logs(total, height + tilt * z + math.log(growth(-fall, abs(end - z))))[0]
        width = min(2 * width, 2 + abs(z) / 3, 8 / abs(fall), abs(end - z))
        ahead = log_shape(kernel, z + side * width, a, b)
        while width * abs(ahead[1] - slope) > 0.7 and width > 1e-12:
            width /= 2
            ahead = log_shape(kernel, z + side * width, a, b)
        for i in range(len(nodes)):
            nodes[i] = z + side * 0.5 * width * (1 + _NODES[i])
        log_shapes(kernel, nodes, a, b, rows)
        panel = 0.0
        for i in range(len(nodes)):
            panel += _WEIGHTS[i] * math.exp(rows[i, 0] - height + tilt * (nodes[i] - z))
        total = add_logs(total, height + tilt * z + math.log(0.5 * width * panel))[0]
        is_power = side * z > 20 and abs(ahead[1] - slope) < 1e-9 * min(width, 1.0)
        z, height, slope = end if width == abs(end - z) else z + side * width, ahead[0], ahead[1]
        if is_power and z != end:
            rest = math.log(growth(side * (slope + tilt), abs(end - z)))
            return add_logs(total, height + tilt * z + rest)[0]
        if math.isnan(total):
            break
    return math.nan


@scalar
def log_tails(kernel: int, z: float, a: float, b: float) -> tuple[float, float]:
    upper = formula(kernel, SURVIVAL, z, a, b)[0]
    if math.log(_SMALL) < upper < -_SMALL:
        return log1mexp(upper), upper
    if upper > -1 or (math.isnan(upper) and z < _mode(kernel, a, b)[0]):
        lower = _march(kernel, z, -math.inf, a, b, 0.0)
        return lower, log1mexp(lower)
    upper = _march(kernel, z, math.inf, a, b, 0.0)
    return log1mexp(upper), upper


@scalar
def tilted(kernel: int, low: float, high: float, width: float, a: float, b: float, tilt: float) -> Tilted:
    """The factor is the whole moment."""
    end, side = (high, 1.0) if tilt > 0 else (low, -1.0)
    if math.isinf(end) and abs(tilt) * _one_over_slope(kernel, end, side, a, b, 0.0)[0] >= 1 - 1e-9:
        value = math.inf
    else:
        start = min(max(_mode(kernel, a, b)[0], low), high)
        value = add_logs(_march(kernel, start, low, a, b, tilt), _march(kernel, start, high, a, b, tilt))[0]
    return value, True, -math.inf, math.inf, math.inf, a, b, 0.0
