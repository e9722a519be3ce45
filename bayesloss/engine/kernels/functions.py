"""The differentiable functions of a family, on the scale y = log x.

Each takes the family's code, the logs of its shapes and of its power, and returns its value followed by its
derivative in every argument.
"""

import math

from bayesloss.engine.kernels import standard
from bayesloss.engine.kernels.compiling import Results, scalar, with_gradient, without_gradient
from bayesloss.engine.kernels.elementary import LOG_2, add_logs
from bayesloss.engine.kernels.table import FREE_A, FREE_B

_STEP = 1e-5


@with_gradient
def log_add(first: float, second: float) -> Results:
    """log(exp(first) + exp(second)), with a finite gradient where either is minus infinity."""
    if first == second:  # As in the softplus of every slot that a model leaves at zero.
        return first + LOG_2, 0.5, 0.5
    if first == -math.inf:  # As outside a piece's window.
        return second, 0.0, 1.0
    if second == -math.inf:
        return first, 1.0, 0.0
    return add_logs(first, second)


@with_gradient
def log_norm(code: float, log_a: float, log_b: float, log_power: float) -> Results:
    """The part of the log density of y that does not depend on y."""
    kernel, a, b, _ = standard.unpack(code, log_a, log_b, log_power)
    value, by_a, by_b = standard.log_norm(kernel, a, b)
    return value + log_power, 0.0, by_a, by_b, 1.0


@with_gradient
def log_shape(
    code: float, log_a: float, log_b: float, log_power: float, location: float, y: float
) -> Results:
    """The rest of the log density of y."""
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    z = power * (y - location)
    value, slope, by_a, by_b = standard.log_shape(kernel, z, a, b)
    if value == -math.inf:
        return value, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    return value, 0.0, by_a, by_b, slope * z, -slope * power, slope * power


@scalar
def _by_shape(kernel: int, span: Results, a: float, b: float, in_a: float, by_shift: float) -> float:
    """The derivative of a log probability in log a (1) or b (0). ``by_shift`` is that as the interval moves.

    The incomplete beta and gamma functions have no closed derivative in their shapes, so this is a central
    difference. The interval follows the peak, without which it would not be accurate at large shapes.
    """
    (low, high, width), drift, difference = span, standard.drift(kernel, a, b, in_a > 0), 0.0
    for step in (_STEP, -_STEP):
        moved_a, moved_b = (a * math.exp(step), b) if in_a else (a, b * math.exp(step))
        moved = standard.log_between(kernel, low + drift * step, high + drift * step, width, moved_a, moved_b)
        difference += moved / (2 * step)
    return difference - drift * by_shift


@scalar
def density_at_end(kernel: int, z: float, a: float, b: float, log_factor: float) -> float:
    """At one end of an interval, which as often as not is infinite."""
    return 0.0 if math.isinf(z) else math.exp(standard.log_shape(kernel, z, a, b)[0] + log_factor)


@without_gradient
def log_probability_alone(
    code: float, log_a: float, log_b: float, log_power: float, location: float, lower: float, upper: float
) -> Results:
    """log P(lower < y <= upper). An empty interval gives minus infinity."""
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    low, high, width = standard.interval(power, location, lower, upper)
    return (-math.inf if lower >= upper else standard.log_between(kernel, low, high, width, a, b),)


_alone = log_probability_alone.call


@with_gradient
def log_probability(
    code: float, log_a: float, log_b: float, log_power: float, location: float, lower: float, upper: float
) -> Results:
    """The same with its gradient, which an empty interval lacks."""
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    low, high, _ = span = standard.interval(power, location, lower, upper)
    (value,) = _alone((code, log_a, log_b, log_power, location, lower, upper))
    if not math.isfinite(value):
        return value, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    scaled = standard.log_norm(kernel, a, b)[0] - value
    by_low, by_high = -density_at_end(kernel, low, a, b, scaled), density_at_end(kernel, high, a, b, scaled)
    by_a, by_b = standard.by_shapes(kernel, low, high, value, a, b) if code >= FREE_A else (0.0, 0.0)
    if math.isnan(by_a):
        by_a = _by_shape(kernel, span, a, b, 1.0, by_low + by_high) if int(code) & FREE_A else 0.0
    if math.isnan(by_b):
        by_b = _by_shape(kernel, span, a, b, 0.0, by_low + by_high) if int(code) & FREE_B else 0.0
    by_power = (by_low * low if by_low != 0 else 0.0) + (by_high * high if by_high != 0 else 0.0)
    by_lower, by_upper = (by_low, by_high) if power > 0 else (by_high, by_low)
    return value, 0.0, by_a, by_b, by_power, -power * (by_low + by_high), power * by_lower, power * by_upper


@with_gradient
def inverse_slope(code: float, log_a: float, log_b: float, log_power: float, slope: float) -> Results:
    """The y, less the location, at which the log density of y has this slope."""
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    z, by_slope, by_a, by_b = standard.inverse_slope(kernel, slope / power, a, b)
    by_power = -(z + by_slope * slope / power) / power
    return z / power, 0.0, by_a / power, by_b / power, by_power, by_slope / power**2


@with_gradient
def inverse_tail_index(code: float, log_a: float, log_b: float, log_power: float, side: float) -> Results:
    """One over the limit of the slope in the upper tail (side 1) or the lower (-1); 0 if there is none."""
    kernel = standard.unpack(code, log_a, log_b, log_power)[0]
    side *= standard.SIGN[standard.row(kernel)]
    value, by_a, by_b, by_power = standard.inverse_tail_index(kernel, log_a, log_b, log_power, side)
    return value, 0.0, by_a, by_b, by_power, 0.0


@with_gradient
def inverse_steepest(code: float, log_a: float, log_b: float, log_power: float, side: float) -> Results:
    """The same of the steepest slope that ``inverse_slope`` can find on that side."""
    kernel = standard.unpack(code, log_a, log_b, log_power)[0]
    side *= standard.SIGN[standard.row(kernel)]
    value, by_a, by_b, by_power = standard.inverse_steepest(kernel, log_a, log_b, log_power, side)
    return value, 0.0, by_a, by_b, by_power, 0.0
