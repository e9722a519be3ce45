"""The log density of exact claims under any number of pieces, and its gradient, in vectorised passes.

It needs no distribution function, so on a first run another process can compile it beside those.
"""

import math
from functools import cache, partial
from types import ModuleType

import numba
import numpy as np
from numba import float64, intp
from numba.np.unsafe.ndarray import to_fixed_tuple

from bayesloss.common.types import Floats
from bayesloss.engine.kernels import numerical, standard
from bayesloss.engine.kernels.compiling import Compiled, cached, inlined, looping, register, scalar
from bayesloss.engine.kernels.elementary import add_logs_at, lesser_odds, log_gap
from bayesloss.engine.kernels.fields import END, LOCATION, LOG_A, LOG_B, LOG_POWER, LOG_WEIGHT, SIZE, START
from bayesloss.engine.kernels.pointers import DOUBLES, Pointer, on_stack

_BLOCK = 256
# Where each part of a piece's scratch begins, and where the last ends.
_VALUE, _SLOPE, _BY_A, _BY_B, _COUNT, _KEPT, _SCRATCH = range(0, 7 * _BLOCK, _BLOCK)
# An unpacked piece has plain numbers for its code and logs, and at its end the derivatives of its log norm.
_KERNEL, _A, _B, _POWER, _CONSTANT, _NORM_BY = 0, LOG_A, LOG_B, LOG_POWER, LOG_WEIGHT, SIZE
_UNPACKED = SIZE + 3
_MATRIX = float64[:, ::1]
summing = looping(fastmath={"reassoc", "contract"})


@cache
def _loop(module: ModuleType) -> Compiled:
    """Each kernel gets a loop of its own, which is free of branches.

    One that starts with ``lesser_odds`` gets two: a processor overlaps the turns of a short loop better.
    """
    log_shape, log_shape_at = module.log_shape, getattr(module, "log_shape_at", module.log_shape)

    def fill(piece: Floats, y: Floats, out: Floats) -> None:
        a, b, power, location = piece[_A], piece[_B], piece[_POWER], piece[LOCATION]
        for i in range(len(y)):
            z = power * (y[i] - location)
            out[_VALUE + i], out[_SLOPE + i], out[_BY_A + i], out[_BY_B + i] = log_shape(z, a, b)

    def fill_in_two(piece: Floats, y: Floats, out: Floats) -> None:
        a, b, power, location = piece[_A], piece[_B], piece[_POWER], piece[LOCATION]
        for i in range(len(y)):
            out[_VALUE + i] = lesser_odds(power * (y[i] - location))
        for i in range(len(y)):
            row = log_shape_at(power * (y[i] - location), out[_VALUE + i], a, b)
            out[_VALUE + i], out[_SLOPE + i], out[_BY_A + i], out[_BY_B + i] = row

    chosen = fill if log_shape_at is log_shape else fill_in_two
    chosen.__qualname__ += module.__name__  # Cached machine code is linked by name.
    return inlined(chosen)


@scalar
def _fill_by_formula(piece: Floats, y: Floats, out: Floats) -> None:
    z, rows = on_stack(len(y)), on_stack((len(y), 4))
    for i in range(len(y)):
        z[i] = piece[_POWER] * (y[i] - piece[LOCATION])
    numerical.log_shapes(int(piece[_KERNEL]), z, piece[_A], piece[_B], rows)
    for i in range(len(y)):
        out[_VALUE + i], out[_SLOPE + i] = rows[i, 0], rows[i, 1]
        out[_BY_A + i], out[_BY_B + i] = rows[i, 2], rows[i, 3]


_fill = standard.switch("fill", [*map(_loop, standard.MODULES[:-1]), _fill_by_formula])


@scalar
def _unpack(pieces: Floats, rows: Floats) -> None:
    for k in range(len(pieces)):
        code, log_a, log_b, log_power, location, log_weight, start, end = to_fixed_tuple(pieces[k], SIZE)
        kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
        norm, by_a, by_b = standard.log_norm(kernel, a, b)
        row = float(kernel), a, b, power, location, norm + log_power + log_weight, start, end, by_a, by_b, 1.0
        for j in range(len(row)):
            rows[k, j] = row[j]


@summing
def weighted_sum(values: Floats, counts: Floats) -> float:
    total = 0.0
    for i in range(len(counts)):
        total += counts[i] * values[i]
    return total


@summing
def _add_gradient(piece: Floats, y: Floats, counts: Floats, scratch: Floats, gradient: Floats) -> float:
    count = by_a = by_b = slope = slope_y = 0.0
    for i in range(len(y)):
        weight = counts[i]  # Where it is 0, the derivatives may be infinite.
        weighted_slope = weight * scratch[_SLOPE + i] if weight > 0 else 0.0
        by_a += weight * scratch[_BY_A + i] if weight > 0 else 0.0
        by_b += weight * scratch[_BY_B + i] if weight > 0 else 0.0
        slope += weighted_slope
        slope_y += weighted_slope * y[i]
        count += weight
    power, location = piece[_POWER], piece[LOCATION]
    gradient[LOG_A] += by_a
    gradient[LOG_B] += by_b
    gradient[LOG_POWER] += power * (slope_y - location * slope)
    gradient[LOCATION] -= power * slope
    gradient[LOG_WEIGHT] += count
    return count


@scalar
def _alone(piece: Floats, points: Floats, scratch: Floats, gradient: Floats) -> float:
    """The claims in a piece's window, where no other piece has density."""
    total, stop = 0.0, np.searchsorted(points[0], piece[END], "right")
    for start in range(np.searchsorted(points[0], piece[START], "right"), stop, _BLOCK):
        y, counts = points[0][start : min(start + _BLOCK, stop)], points[1][start : min(start + _BLOCK, stop)]
        _fill(piece[_KERNEL], piece, y, scratch)
        count = _add_gradient(piece, y, counts, scratch, gradient)
        total += weighted_sum(scratch, counts) + piece[_CONSTANT] * count
    return total


@scalar
def _scattered(pieces: Floats, points: Floats, scratch: Floats, gradient: Floats) -> float:
    """The same of every piece, for claims in any order. Those in a window are first gathered in a row."""
    total, y, counts, places = 0.0, on_stack(_BLOCK), on_stack(_BLOCK), on_stack(_BLOCK)
    for start in range(0, points.shape[1], _BLOCK):
        for k in range(len(pieces)):
            piece, own, size = pieces[k], scratch[k], 0
            for i in range(start, min(start + _BLOCK, points.shape[1])):
                y[size], counts[size], places[size] = points[0, i], points[1, i], i
                size += (piece[START] < points[0, i]) & (points[0, i] <= piece[END])
            _fill(piece[_KERNEL], piece, y[:size], own)
            count = _add_gradient(piece, y[:size], counts[:size], own, gradient[k])
            total += weighted_sum(own, counts[:size]) + piece[_CONSTANT] * count
            for i in range(size):
                points[1, int(places[i])] = piece[_POWER] * counts[i] * own[_SLOPE + i]
    return total


@looping
def _add_piece(first: Floats, held: Floats, offset: float, own: Floats, counts: Floats, shift: float) -> None:
    """Written into its caller's loop over pieces, this is a fifth slower."""
    for i in range(len(counts)):
        own[_KEPT + i] = lesser_odds(log_gap(first[_VALUE + i] + offset, own[_VALUE + i] + shift))
    for i in range(len(counts)):
        logs = first[_VALUE + i] + offset, own[_VALUE + i] + shift
        first[_VALUE + i], kept, share = add_logs_at(*logs, own[_KEPT + i])
        first[_COUNT + i], own[_COUNT + i], own[_KEPT + i] = held[i] * kept, counts[i] * share, kept


@scalar
def _share_out(pieces: Floats, counts: Floats, scratch: Floats) -> None:
    """Of two or more pieces: make the first's values the log density of all, and share out the counts."""
    first, held, offset = scratch[0], counts, pieces[0, _CONSTANT]
    for k in range(1, len(pieces)):
        _add_piece(first, held, offset, scratch[k], counts, pieces[k, _CONSTANT])
        for earlier in range(1, k):
            for i in range(len(counts)):
                scratch[earlier, _COUNT + i] *= scratch[k, _KEPT + i]
        held, offset = first[_COUNT:], 0.0


@scalar
def _together(pieces: Floats, points: Floats, scratch: Floats, gradient: Floats, is_shifted: int) -> float:
    """Claims to which every piece gives density."""
    total = 0.0
    for start in range(0, points.shape[1], _BLOCK):
        y, counts = points[0][start : start + _BLOCK], points[1][start : start + _BLOCK]
        for k in range(len(pieces)):
            _fill(pieces[k, _KERNEL], pieces[k], y, scratch[k])
        _share_out(pieces, counts, scratch)
        total += weighted_sum(scratch[0], counts)
        for k in range(len(pieces)):
            own, power = scratch[k], pieces[k, _POWER]
            _add_gradient(pieces[k], y, own[_COUNT:], own, gradient[k])
            for i in range(len(y) if is_shifted else 0):
                slope = power * own[_COUNT + i] * own[_SLOPE + i] if own[_COUNT + i] > 0 else 0.0
                counts[i] = counts[i] + slope if k else slope
    return total


def _of_points(fields: Pointer, count: int, at: Pointer, n: int, out: Pointer, is_shifted: int) -> float:
    """The log likelihood of ``n`` points in rising order. Its gradient is added to ``out``.

    Shifted points are in any order, and each count is replaced by itself times the slope of the log density.
    """
    points, gradient = numba.carray(at, (2, n)), numba.carray(out, (count, SIZE))
    pieces, scratch, total = on_stack((count, _UNPACKED)), on_stack((count, _SCRATCH)), 0.0
    _unpack(numba.carray(fields, (count, SIZE)), pieces)
    if count > 1 and pieces[1, START] < pieces[0, END]:
        total = _together(pieces, points, scratch, gradient, is_shifted)
    elif is_shifted:
        total = _scattered(pieces, points, scratch, gradient)
    else:
        for k in range(count):
            total += _alone(pieces[k], points, scratch[k], gradient[k])
    for k in range(count):  # The norms' part in the gradient.
        for shape in range(LOG_A, LOCATION):
            gradient[k, shape] += gradient[k, LOG_WEIGHT] * pieces[k, _NORM_BY + shape - LOG_A]
    return total


_SIGNATURE, _SYMBOL = float64(DOUBLES, intp, DOUBLES, intp, DOUBLES, intp), "bayesloss_of_points"
_compiled = register(_of_points, _SIGNATURE, _SYMBOL)
of_points = numba.types.ExternalFunction(_SYMBOL, _SIGNATURE)


@partial(cached, signature=(_MATRIX, intp, float64[::1], _MATRIX, _MATRIX))
def _log_densities(fields: Floats, count: int, y: Floats, every: Floats, result: Floats) -> None:
    scratch = on_stack((count, _SCRATCH))
    _unpack(fields, every)
    for start in range(0, len(y), _BLOCK):
        block = y[start : start + _BLOCK]
        for draw in range(result.shape[1]):
            pieces = every[draw * count : (draw + 1) * count]
            for k in range(count):
                _fill(pieces[k, _KERNEL], pieces[k], block, scratch[k])
                low, high, values = pieces[k, START], pieces[k, END], scratch[k]
                for i in range(len(block)):
                    values[i] = values[i] if low < block[i] <= high else -math.inf
            _share_out(pieces, block, scratch)  # The shares are not read, so anything serves as counts.
            for i in range(len(block)):
                result[start + i, draw] = scratch[0, i] + (pieces[0, _CONSTANT] if count == 1 else 0.0)


def log_densities(table: Floats, y: Floats) -> Floats:
    """The log density at each y (rows), under the pieces in each row of ``table`` (columns)."""
    fields, result = np.array(table, order="C").reshape(-1, SIZE), np.empty((len(y), len(table)))
    _log_densities(fields, table.shape[1] // SIZE, np.array(y), np.empty((len(fields), _UNPACKED)), result)
    return result
