"""BFGS around a compiled graph. It is compiled too: a step of SciPy's optimisers costs ten of our gradients.

A problem is the tuple ``(graph, layout, points, intervals, field)``:

``graph``
    the address of a C function of a vector of slots and the claims, which gives a log density and its
    gradient;
``layout``
    makes the slots of the coordinates x: its first row is a constant, and row 1 + i multiplies x[i];
``field``
    four rows, with each coordinate's lowest and highest value, and the mean and precision of its normal
    prior.
"""

import math

from numba import float64, int64, types

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import cached, scalar
from bayesloss.engine.kernels.pointers import DOUBLES, call_address, on_stack

type Problem = tuple[int, Floats, Floats, Floats, Floats]
type Settings = tuple[float, float, int]  # The first inverse curvature, the tolerance and the most steps.

GRAPH = types.void(DOUBLES, DOUBLES, int64, DOUBLES, int64, DOUBLES)

_LONGEST_STEP = 2.0
_WALL = 100.0
_JOINING = 0.1


@scalar
def _dot(one: Floats, two: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * two[i]
    return total


@scalar(fastmath={"reassoc"})
def _pull(effects: Floats, slopes: Floats) -> float:
    """A slot that is not moved may have any slope."""
    total = 0.0
    for j in range(len(effects)):
        term = effects[j] * slopes[j]
        total += term if effects[j] != 0 else 0.0
    return total


@scalar
def evaluate(problem: Problem, x: Floats, gradient: Floats) -> float:
    """Minus the log density, or infinity where there is none. Fills in the gradient."""
    graph, layout, points, intervals, field = problem
    slots, result = on_stack(layout.shape[1]), on_stack(1 + layout.shape[1])
    for j in range(len(slots)):
        slots[j] = layout[0, j]
    for i in range(len(x)):
        for j in range(len(slots)):
            slots[j] += x[i] * layout[1 + i, j]
    call_address(graph, (slots, points, points.shape[1], intervals, intervals.shape[1], result))
    value, check = -result[0], 0.0
    for i in range(len(x)):
        # A soft wall at the bounds stops a shape that is running off to a limit.
        beyond, offset = x[i] - min(max(x[i], field[0, i]), field[1, i]), x[i] - field[2, i]
        value += _WALL * beyond * beyond + 0.5 * field[3, i] * offset * offset
        gradient[i] = 2 * _WALL * beyond + field[3, i] * offset - _pull(layout[1 + i], result[1:])
        check += gradient[i]
    return value if math.isfinite(value + check) else math.inf


def _evaluate_each(problem: Problem, xs: Floats, values: Floats, gradients: Floats) -> None:
    for i in range(len(xs)):
        values[i] = evaluate(problem, xs[i], gradients[i])


@scalar
def _line_search(
    problem: Problem,
    x: Floats,
    value: float,
    slope: float,
    direction: Floats,
    trial: Floats,
    gradient: Floats,
) -> float:
    """Find ``trial`` by the weak Wolfe conditions, which also hold at kinks. Gives its value, or infinity."""
    longest = _LONGEST_STEP / math.sqrt(_dot(direction, direction))
    low, high, step = 0.0, math.inf, min(1.0, longest)
    for attempt in range(40):
        for i in range(len(x)):
            trial[i] = x[i] + step * direction[i]
        found = evaluate(problem, trial, gradient)
        is_last_try = step >= longest or (attempt >= 10 and high < math.inf)
        if not found <= value + 1e-4 * step * slope:
            high = step
        elif is_last_try or _dot(gradient, direction) >= 0.9 * slope:
            return found
        else:
            low = step
        if high == math.inf:
            step = min(4 * step, longest)
        elif low > 0:
            step = 0.5 * (low + high) if attempt < 14 else low
        else:  # The lowest point of a parabola, within reason.
            step *= min(max(-0.5 * step * slope / (found - value - step * slope), 0.1), 0.5)
            if -step * slope < 1e-15 * abs(value):
                break
    return math.inf


@scalar
def _reset(inverse: Floats, scale: float) -> None:
    for i in range(len(inverse)):
        for j in range(len(inverse)):
            inverse[i, j] = scale if i == j else 0.0


@scalar
def _update(inverse: Floats, step: Floats, change: Floats, scratch: Floats) -> None:
    curvature = _dot(step, change)
    if not curvature > 0:
        return
    for i in range(len(step)):
        scratch[i] = _dot(inverse[i], change)
    factor = 1 + _dot(scratch, change) / curvature
    for i in range(len(step)):
        for j in range(len(step)):
            correction = factor * step[i] * step[j] - scratch[i] * step[j] - step[i] * scratch[j]
            inverse[i, j] += correction / curvature


@scalar
def _joined(x: Floats, value: float, ends: Floats, values: Floats, count: int) -> int:
    """Which of the first so many ends x is all but at, and no better than; or -1."""
    for end in range(count):
        if 0 <= value - values[end] < _JOINING:
            gap = 0.0
            for i in range(len(x)):
                gap = max(gap, abs(x[i] - ends[end, i]))
            if gap < _JOINING:
                return end
    return -1


@scalar
def _descend(
    problem: Problem, xs: Floats, values: Floats, row: int, inverse: Floats, settings: Settings
) -> float:
    """From a row of ``xs``. Those before it are earlier ends."""
    x, k, (scale, tolerance, iterations) = xs[row], xs.shape[1], settings
    gradient, trial, following = on_stack(k), on_stack(k), on_stack(k)
    direction, scratch = on_stack(k), on_stack(k)
    _reset(inverse, scale)
    value = evaluate(problem, x, gradient)
    at_restart, stalled = value, 0
    for _ in range(iterations if value < math.inf else 0):
        for i in range(k):
            direction[i] = -_dot(inverse[i], gradient)
        slope = _dot(direction, gradient)
        found = _line_search(problem, x, value, slope, direction, trial, following) if slope < 0 else math.inf
        if found < math.inf:
            stalled = stalled + 1 if value - found < tolerance else 0
            for i in range(k):
                direction[i], x[i] = trial[i] - x[i], trial[i]
                trial[i], gradient[i] = following[i] - gradient[i], following[i]
            _update(inverse, direction, trial, scratch)
            value = found
            end = _joined(x, value, xs, values, row)
            if end >= 0:
                for i in range(k):
                    x[i] = xs[end, i]
                return values[end]
        if found == math.inf or stalled > k:
            # A stale curvature can look like an optimum, so stop only when a fresh start gains nothing.
            if at_restart - value < 100 * tolerance:
                break
            _reset(inverse, scale)
            at_restart, stalled = value, 0
    return value


def _minimise(problem: Problem, xs: Floats, values: Floats, inverse: Floats, settings: Settings) -> None:
    """Each row of ``xs`` moves to its end. ``inverse`` is room for a matrix that may not fit on the stack."""
    for i in range(len(xs)):
        values[i] = _descend(problem, xs, values, i, inverse, settings)


_VECTOR, _MATRIX = float64[::1], float64[:, ::1]
_PROBLEM = types.Tuple((int64, _MATRIX, _MATRIX, _MATRIX, _MATRIX))
_SETTINGS = types.Tuple((float64, float64, int64))
evaluate_each = cached(_evaluate_each, (_PROBLEM, _MATRIX, _VECTOR, _MATRIX), nogil=True)
minimise = cached(_minimise, (_PROBLEM, _MATRIX, _VECTOR, _MATRIX, _SETTINGS), nogil=True)
