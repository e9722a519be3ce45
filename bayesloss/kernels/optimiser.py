"""BFGS around a compiled graph. It is compiled too: a step of SciPy's optimisers costs ten of our gradients.

A graph takes a vector of slots and the claims, and gives the log likelihood and its gradient in the slots.
``layout`` makes the slots of the free coordinates x: its first row is a constant, and row 1 + i multiplies x[i].
"""

import math
from typing import Any

import numpy as np
from numba import float64, int64, types

from bayesloss.kernels.compiling import cached, scalar

_VECTOR, _MATRIX = float64[::1], float64[:, ::1]
GRAPH = _VECTOR(_VECTOR, _MATRIX, _MATRIX)
_PROBLEM = (types.FunctionType(GRAPH), _MATRIX, _MATRIX, _MATRIX)

_LONGEST_STEP = 2.0
_WALL = 100.0


@scalar
def _dot(one: Any, two: Any) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * two[i]
    return total


@scalar
def _evaluate(graph: Any, layout: Any, points: Any, intervals: Any, x: Any, gradient: Any) -> float:
    """Minus the graph's value, or infinity where it has none. Fills in the gradient."""
    slots = layout[0].copy()
    for i in range(len(x)):
        for j in range(len(slots)):
            slots[j] += x[i] * layout[1 + i, j]
    result, check = graph(slots, points, intervals), 0.0
    for i in range(len(x)):
        gradient[i] = 0.0
        for j in range(len(slots)):
            if layout[1 + i, j] != 0:
                gradient[i] -= layout[1 + i, j] * result[1 + j]
        check += gradient[i]
    return -result[0] if math.isfinite(result[0] + check) else math.inf


def _evaluate_each(graph: Any, layout: Any, points: Any, intervals: Any, xs: Any) -> tuple[Any, Any]:
    values, gradients = np.empty(len(xs)), np.empty(xs.shape)
    for i in range(len(xs)):
        values[i] = _evaluate(graph, layout, points, intervals, xs[i], gradients[i])
    return values, gradients


@scalar
def _penalised(problem: Any, bounds: Any, x: Any, gradient: Any) -> float:
    """With a soft wall at the bounds, which stops a shape that is running off to a limit."""
    value = _evaluate(problem[0], problem[1], problem[2], problem[3], x, gradient)
    for i in range(len(x)):
        beyond = x[i] - min(max(x[i], bounds[0, i]), bounds[1, i])
        value += _WALL * beyond * beyond
        gradient[i] += 2 * _WALL * beyond
    return value


@scalar
def _line_search(
    problem: Any, bounds: Any, x: Any, value: float, slope: float, direction: Any, trial: Any, gradient: Any
) -> float:
    """Find ``trial`` by the weak Wolfe conditions, which also hold at kinks. Gives its value, or infinity."""
    longest = _LONGEST_STEP / math.sqrt(_dot(direction, direction))
    low, high, step = 0.0, math.inf, min(1.0, longest)
    for attempt in range(40):
        for i in range(len(x)):
            trial[i] = x[i] + step * direction[i]
        found = _penalised(problem, bounds, trial, gradient)
        if not found <= value + 1e-4 * step * slope:
            high = step
        elif (
            _dot(gradient, direction) >= 0.9 * slope or step >= longest or (attempt >= 10 and high < math.inf)
        ):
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
def _reset(inverse: Any, scale: float) -> None:
    for i in range(len(inverse)):
        for j in range(len(inverse)):
            inverse[i, j] = scale if i == j else 0.0


@scalar
def _update(inverse: Any, step: Any, change: Any, scratch: Any) -> None:
    curvature = _dot(step, change)
    if not curvature > 0:
        return
    for i in range(len(step)):
        scratch[i] = _dot(inverse[i], change)
    factor = 1 + _dot(scratch, change) / curvature
    for i in range(len(step)):
        for j in range(len(step)):
            inverse[i, j] += (
                factor * step[i] * step[j] - scratch[i] * step[j] - step[i] * scratch[j]
            ) / curvature


@scalar
def _descend(problem: Any, bounds: Any, x: Any, scale: float, tolerance: float, iterations: int) -> float:
    k = len(x)
    gradient, trial, following, direction, scratch = (
        np.empty(k),
        np.empty(k),
        np.empty(k),
        np.empty(k),
        np.empty(k),
    )
    inverse = np.empty((k, k))
    _reset(inverse, scale)
    value = _penalised(problem, bounds, x, gradient)
    at_restart, idle = value, 0
    for _ in range(iterations if value < math.inf else 0):
        for i in range(k):
            direction[i] = -_dot(inverse[i], gradient)
        slope = _dot(direction, gradient)
        found = (
            _line_search(problem, bounds, x, value, slope, direction, trial, following)
            if slope < 0
            else math.inf
        )
        if found < math.inf:
            idle = idle + 1 if value - found < tolerance else 0
            for i in range(k):
                direction[i], x[i] = trial[i] - x[i], trial[i]
                trial[i], gradient[i] = following[i] - gradient[i], following[i]
            _update(inverse, direction, trial, scratch)
            value = found
        if found == math.inf or idle > k:
            # A stale curvature can look like an optimum, so stop only when a fresh start gains nothing.
            if at_restart - value < 100 * tolerance:
                break
            _reset(inverse, scale)
            at_restart, idle = value, 0
    return value


def _minimise(
    graph: Any,
    layout: Any,
    points: Any,
    intervals: Any,
    starts: Any,
    bounds: Any,
    scale: float,
    tolerance: float,
    iterations: int,
) -> tuple[Any, Any]:
    xs, values = starts.copy(), np.empty(len(starts))
    for i in range(len(xs)):
        values[i] = _descend((graph, layout, points, intervals), bounds, xs[i], scale, tolerance, iterations)
    return values, xs


_BOTH = types.Tuple((_VECTOR, _MATRIX))
evaluate_each = cached(_evaluate_each, _BOTH(*_PROBLEM, _MATRIX))
minimise = cached(_minimise, _BOTH(*_PROBLEM, _MATRIX, _MATRIX, float64, float64, int64))
