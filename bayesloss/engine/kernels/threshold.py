"""The threshold equation: the y at which two families' log densities have the same slope.

The log of each kernel's curvature is a straight line in z, but for a bend near z = 0. So the gap between two
slopes can turn twice in quick succession only there. The search walks in steps that shorten near each z = 0,
and splits any step in which the gap turns, so that it also finds two roots that nearly touch.
"""

import math
from functools import partial

from bayesloss.engine.kernels import standard
from bayesloss.engine.kernels.compiling import Results, scalar, with_gradient

type Placed = tuple[int, float, float, float, float]  # Kernel, a, b, signed power, location.

REACH = 700.0  # Amounts whose log is further from zero are at the end of the floating-point range.
# Two slopes with the same limit differ by rounding error far out. A gap this small beside them has no sign.
_NOISE = 1e-13


@scalar
def _slope(family: Placed, y: float) -> Results:
    """The slope, and its derivatives in log a, log b, log power and y."""
    kernel, a, b, power, location = family
    z = power * (y - location)
    value = power * standard.log_shape(kernel, z, a, b)[1]
    by_z, by_a, by_b = standard.bend(kernel, z, a, b)
    return value, power * by_a, power * by_b, value + power * by_z * z, power * power * by_z


@scalar
def _gap(head: Placed, tail: Placed, y: float) -> tuple[float, float, bool]:
    """The head's slope less the tail's, its derivative, and whether its sign can be trusted."""
    one, two = _slope(head, y), _slope(tail, y)
    gap = one[0] - two[0]
    return gap, one[4] - two[4], abs(gap) > _NOISE * min(abs(one[0]), abs(two[0]))


@scalar
def _bisect(head: Placed, tail: Placed, start: float, end: float, of_derivative: bool) -> float:
    """Where the gap, or its derivative, changes sign."""
    at = _gap(head, tail, start)
    positive = (at[1] if of_derivative else at[0]) > 0
    while abs(end - start) > 4e-16 * abs(start) + 1e-18:
        middle = 0.5 * (start + end)
        at = _gap(head, tail, middle)
        if ((at[1] if of_derivative else at[0]) > 0) == positive:
            start = middle
        else:
            end = middle
    return start


@scalar
def _stride(family: Placed, y: float) -> float:
    kernel, a, b, power, location = family
    if standard.HAS_EDGE[standard.row(kernel)]:
        return 0.25 * abs(y - location)
    return standard.stride(kernel, power * (y - location), a, b) / abs(power)


@scalar
def _root(head: Placed, tail: Placed, index: int) -> float:
    lowest = -REACH
    for kernel, _, _, _, location in (head, tail):
        if standard.HAS_EDGE[standard.row(kernel)]:
            lowest = max(lowest, location + 1e-14 * (1 + abs(location)))
    y, end, skip = (lowest, REACH, index) if index >= 0 else (REACH, lowest, -index - 1)
    gap, turn, trusted = _gap(head, tail, y)
    anchor, sign = y, (math.copysign(1.0, gap) if trusted else 0.0)  # The last point that had a sign.
    while y != end and lowest < REACH:
        stride = max(min(_stride(head, y), _stride(tail, y)), 1e-15 * (1 + abs(y)))
        following = end if not stride < abs(end - y) else y + math.copysign(stride, end - y)
        gap, next_turn, trusted = _gap(head, tail, following)
        if turn * next_turn < 0:
            following, next_turn = _bisect(head, tail, y, following, True), 0.0
            gap, _, trusted = _gap(head, tail, following)
        if trusted:
            if gap * sign < 0:
                if skip == 0:
                    return _bisect(head, tail, anchor, following, False)
                skip -= 1
            anchor, sign = following, math.copysign(1.0, gap)
        y, turn = following, next_turn
    return math.nan


@with_gradient
def slope(code: float, log_a: float, log_b: float, log_power: float, location: float, y: float) -> Results:
    """The slope of the log density of y."""
    kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
    value, by_a, by_b, by_power, by_y = _slope((kernel, a, b, power, location), y)
    return value, 0.0, by_a, by_b, by_power, -by_y, by_y


@partial(with_gradient, inputs=11)
def threshold(*arguments: float) -> Results:
    """A root, counted from the lowest (0, 1, ...) or the highest (-1, -2, ...); NaN if there is no such root.

    The arguments are the head's code, logs and location, the tail's, and that count. The gradient is by the
    implicit function theorem.
    """
    head = standard.unpack(*arguments[:4]) + arguments[4:5]
    tail = standard.unpack(*arguments[5:9]) + arguments[9:10]
    y = _root(head, tail, int(arguments[10])) if math.isfinite(sum(arguments[:10])) else math.nan
    if math.isnan(y):
        return y, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    one, two = _slope(head, y), _slope(tail, y)
    rate = 1 / (two[4] - one[4])
    by_head = (0.0, rate * one[1], rate * one[2], rate * one[3], -rate * one[4])
    by_tail = (0.0, -rate * two[1], -rate * two[2], -rate * two[3], rate * two[4])
    return (y,) + by_head + by_tail + (0.0,)  # noqa: RUF005
