"""A graph's log likelihood, where each claim is first shifted by its row of a design times coefficients.

``SHIFTED`` is called like a graph. Its slots are the address of the model's own graph, the numbers of
coefficients and of that graph's slots, the coefficients, and then those slots. Its points are the result of
``packed``.

A deductible costs as much as 40 points, and under a regression each claim has its own. So the log survival
can be taken on a lattice, and interpolated by cubics.
"""

import math

import numba
import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import register, scalar
from bayesloss.engine.kernels.optimiser import GRAPH
from bayesloss.engine.kernels.pointers import Pointer, call_address
from bayesloss.engine.kernels.points import summing, weighted_sum

LEADING = 3  # The slots before the coefficients.
_HEADER = 5
_MOST_NODES = 20_000


def packed(design: Floats, points: Floats, intervals: Floats, bounds: Floats, step: float) -> Floats:
    """The last row of each array gives a row of the design. ``bounds`` are those that go on the lattice."""
    header = [len(design), points.shape[1], intervals.shape[1], bounds.shape[1], step]
    return np.concatenate([header, *(np.ravel(x) for x in (design.T, points, intervals, bounds))])[None]


@scalar
def _cubic(t: float) -> tuple[tuple[float, float, float, float], tuple[float, float, float, float]]:
    """The weights of the nodes at -1, 0, 1 and 2 in the value at t, and in its slope."""
    a, b, c, square = t + 1, t - 1, t - 2, 3 * t * t
    weights = -t * b * c / 6, a * b * c / 2, -a * t * c / 2, a * t * b / 6
    slopes = (6 * t - 2 - square) / 6, (square - 4 * t - 1) / 2, (2 + 2 * t - square) / 2, (square - 1) / 6
    return weights, slopes


@summing
def _add_times(total: Floats, factor: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * values[i]


def _shifted(slots: Pointer, data: Pointer, size: int, _: Pointer, __: int, out: Pointer) -> None:
    flat = numba.carray(data, size)
    terms, rows, step = int(slots[1]), int(flat[0]), flat[4]
    n, m, cut = int(flat[1]), int(flat[2]), int(flat[3])  # The numbers of points, intervals and bounds.
    design = flat[_HEADER:]
    ys = design[terms * rows :]  # Of each point: its y, its count, and its row of the design.
    wide = ys[3 * n :]  # Of each interval: its two ends, its count and its row.
    bounds = wide[4 * m :]  # Of each bound on the lattice: its y, its count and its row.
    total = LEADING + terms + int(slots[2])
    given, result = numba.carray(slots, total), numba.carray(out, 1 + total)

    # Shift the claims, and share each bound's count among the four nodes about it.
    shift, pull = np.zeros(rows), np.zeros(rows)
    for j in range(terms):
        _add_times(shift, given[LEADING + j], design[j * rows :])
    points, places = np.empty((2, n)), np.empty(cut)
    for i in range(n):
        points[0, i], points[1, i] = ys[i] - shift[int(ys[2 * n + i])], ys[n + i]
    low, high = math.inf, -math.inf
    for i in range(cut):
        places[i] = (bounds[i] - shift[int(bounds[2 * cut + i])]) / step
        low, high = min(low, places[i]), max(high, places[i])
    if cut and not high - low < _MOST_NODES:
        result[0] = -math.inf
        return
    first = math.floor(low) - 1 if cut else 0
    nodes = math.floor(high) + 3 - first if cut else 0
    intervals = np.zeros((3, m + nodes + 1))
    for i in range(m):
        move = shift[int(wide[3 * m + i])]
        intervals[0, i], intervals[1, i] = wide[i] - move, wide[m + i] - move
        intervals[2, i] = wide[2 * m + i]
    for j in range(nodes):
        intervals[0, m + j], intervals[1, m + j] = (first + j) * step, math.inf
    for i in range(cut):
        node = math.floor(places[i])
        weights = _cubic(places[i] - node)[0]
        for j in range(4):
            intervals[2, m + node - first - 1 + j] += bounds[cut + i] * weights[j]

    # The model's own graph, which leaves each row's slope in the place of its input.
    intervals[0, m + nodes] = math.nan
    own = result[LEADING + terms :]
    call_address(int(given[0]), (given[LEADING + terms :], points, n, intervals, m + nodes + 1, own))
    result[0] = own[0]

    # From those slopes, the gradient in the coefficients.
    for i in range(n):
        pull[int(ys[2 * n + i])] -= points[1, i]
    for i in range(m):
        pull[int(wide[3 * m + i])] -= wide[2 * m + i] * intervals[1, i]
    for i in range(cut):
        node = math.floor(places[i])
        slopes, slope = _cubic(places[i] - node)[1], 0.0
        for j in range(4):
            slope += slopes[j] * intervals[0, m + node - first - 1 + j]
        pull[int(bounds[2 * cut + i])] -= bounds[cut + i] * slope / step
    for j in range(terms):
        result[1 + LEADING + j] = weighted_sum(design[j * rows :], pull)


SHIFTED = register(_shifted, GRAPH, "bayesloss_shifted")
