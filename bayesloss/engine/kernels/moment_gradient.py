"""A partial moment with its gradient. No analysis needs it, so it is compiled when a graph first does."""

import math
from functools import partial

from bayesloss.engine.kernels import functions, moments, standard
from bayesloss.engine.kernels.compiling import Results, scalar, with_gradient
from bayesloss.engine.kernels.table import FREE_A, FREE_B

_log_moment = moments.log_moment.call
_inverse_tail_index = functions.inverse_tail_index.call
_STEP = 1e-5


@scalar
def _along(at: Results, step: float, in_a: float, in_b: float, in_bounds: float, in_order: float) -> float:
    """A central difference. The location is left at zero, where it adds no rounding error."""
    code, log_a, log_b, log_power, location, lower, upper, order = at
    difference = 0.0
    for move in (step, -step):
        shift = move * in_bounds - location
        shapes = code, log_a + move * in_a, log_b + move * in_b, log_power
        (moved,) = _log_moment((*shapes, 0.0, lower + shift, upper + shift, order + move * in_order))
        difference += moved / (2 * move)
    return difference


@scalar
def _step(at: Results) -> float:
    """Small beside the distance to the shapes at which the moment diverges."""
    code, log_a, log_b, log_power, _, lower, upper, order = at
    if not math.isinf(upper if order > 0 else lower):
        return _STEP
    inverse_index = _inverse_tail_index((code, log_a, log_b, log_power, math.copysign(1.0, order)))[0]
    return min(_STEP, max(1e-4 * abs(1 - abs(order) * inverse_index), 1e-13))


@partial(with_gradient, inputs=8)
def log_moment_with_gradient(*at: float) -> Results:
    """As ``log_moment``. One that is empty or diverges has no gradient.

    The derivatives in the shapes and the order are differences, in which the interval follows the peak. The
    power only stretches the bounds and the order, so its derivative follows from theirs.
    """
    code, log_a, log_b, log_power, location, lower, upper, order = at
    (value,) = _log_moment(at)
    if not math.isfinite(value):
        return value, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    scaled, low, high = (
        standard.log_norm(kernel, a, b)[0] + log_power - value,
        lower - location,
        upper - location,
    )
    by_lower = -functions.density_at_end(kernel, power * low, a, b, scaled + order * lower)
    by_upper = functions.density_at_end(kernel, power * high, a, b, scaled + order * upper)
    step, by_shift, by_a, by_b = _step(at), by_lower + by_upper, 0.0, 0.0
    if int(code) & FREE_A:
        drift = standard.drift(kernel, a, b, True) / power
        by_a = _along(at, step, 1.0, 0.0, drift, 0.0) - drift * by_shift
    if int(code) & FREE_B:
        drift = standard.drift(kernel, a, b, False) / power
        by_b = _along(at, step, 0.0, 1.0, drift, 0.0) - drift * by_shift
    mean = _along(at, step * (abs(order) if order else 1.0), 0.0, 0.0, 0.0, 1.0)
    stretch = (by_lower * low if by_lower else 0.0) + (by_upper * high if by_upper else 0.0)
    by_power = stretch - order * mean
    return value, 0.0, by_a, by_b, by_power, order - by_shift, by_lower, by_upper, mean + location
