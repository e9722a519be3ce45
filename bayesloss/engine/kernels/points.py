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
from bayesloss.engine.kernels import norms, runtime, standard
from bayesloss.engine.kernels.compiling import Compiled, cached, inlined, looping, register, scalar
from bayesloss.engine.kernels.elementary import add_logs_at, lesser_odds, log_gap
from bayesloss.engine.kernels.fields import END, LOCATION, LOG_A, LOG_B, LOG_POWER, LOG_WEIGHT, SIZE, START
from bayesloss.engine.kernels.pointers import DOUBLES, Pointer, on_stack

_BLOCK = 256
# Where each part of a piece's scratch begins, and where the last ends.
_VALUE, _SLOPE, _BY_A, _BY_B, _COUNT, _KEPT, _SCRATCH = range(0, 7 * _BLOCK, _BLOCK)
# An unpacked piece has plain numbers for its code and logs, and at its end the derivatives of its log norm.
_KERNEL, _A, _B, _POWER, _CONSTANT, _NORM_BY = 0, LOG_A, LOG_B, LOG_POWER, LOG_WEIGHT, SIZE
_UNPACKED = SIZE + LOCATION
_log_norm = norms.log_norm.call
_MATRIX = float64[:, ::1]
_summing = looping(fastmath={"reassoc", "contract"})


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
    runtime.log_shapes(int(piece[_KERNEL]), z, piece[_A], piece[_B], rows)
    for i in range(len(y)):
        out[_VALUE + i], out[_SLOPE + i] = rows[i, 0], rows[i, 1]
        out[_BY_A + i], out[_BY_B + i] = rows[i, 2], rows[i, 3]


_fill = standard.switch("fill", [*map(_loop, standard.MODULES[:-1]), _fill_by_formula])


@scalar
def _unpack(pieces: Floats, rows: Floats) -> None:
    for k in range(len(pieces)):
        code, log_a, log_b, log_power, location, log_weight, start, end = to_fixed_tuple(pieces[k], SIZE)
        kernel, a, b, power = standard.unpack(code, log_a, log_b, log_power)
        norm = _log_norm((code, log_a, log_b, log_power))
        row = (float(kernel), a, b, power, location, norm[0] + log_weight, start, end) + norm[1:]  # noqa: RUF005
        for j in range(len(row)):
            rows[k, j] = row[j]


@_summing
def _weighted_sum(values: Floats, counts: Floats) -> float:
    total = 0.0
    for i in range(len(counts)):
        total += counts[i] * values[i]
    return total


@_summing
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
    total, stop = 0.0, _count_up_to(points[0], piece[END])
    for start in range(_count_up_to(points[0], piece[START]), stop, _BLOCK):
        y, counts = points[0][start : min(start + _BLOCK, stop)], points[1][start : min(start + _BLOCK, stop)]
        _fill(piece[_KERNEL], piece, y, scratch)
        count = _add_gradient(piece, y, counts, scratch, gradient)
        total += _weighted_sum(scratch, counts) + piece[_CONSTANT] * count
    return total


@scalar
def _count_up_to(rising: Floats, bound: float) -> int:
    """As ``np.searchsorted``, which is slow to compile."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] <= bound else (low, middle)
    return low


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
def _together(pieces: Floats, points: Floats, scratch: Floats, gradient: Floats) -> float:
    """Claims to which every piece gives density."""
    total = 0.0
    for start in range(0, points.shape[1], _BLOCK):
        y, counts = points[0][start : start + _BLOCK], points[1][start : start + _BLOCK]
        for k in range(len(pieces)):
            _fill(pieces[k, _KERNEL], pieces[k], y, scratch[k])
        _share_out(pieces, counts, scratch)
        total += _weighted_sum(scratch[0], counts)
        for k in range(len(pieces)):
            _add_gradient(pieces[k], y, scratch[k][_COUNT:], scratch[k], gradient[k])
    return total


@scalar
def _add_norms(pieces: Floats, gradient: Floats) -> None:
    for k in range(len(pieces)):
        for shape in range(LOG_A, LOCATION):
            gradient[k, shape] += gradient[k, LOG_WEIGHT] * pieces[k, _NORM_BY + shape]


def _of_rising(fields: Pointer, count: int, at: Pointer, n: int, out: Pointer) -> float:
    """The log likelihood of ``n`` points in rising order. Its gradient is added to ``out``."""
    points, gradient = numba.carray(at, (2, n)), numba.carray(out, (count, SIZE))
    pieces, scratch = on_stack((count, _UNPACKED)), on_stack((count, _SCRATCH))
    _unpack(numba.carray(fields, (count, SIZE)), pieces)
    overlap = count > 1 and pieces[1, START] < pieces[0, END]
    total = _together(pieces, points, scratch, gradient) if overlap else 0.0
    for k in range(count):
        total += 0.0 if overlap else _alone(pieces[k], points, scratch[k], gradient[k])
    _add_norms(pieces, gradient)
    return total


_SIGNATURE, _SYMBOL = float64(DOUBLES, intp, DOUBLES, intp, DOUBLES), "bayesloss_of_rising"
_compiled = register(_of_rising, _SIGNATURE, _SYMBOL)
of_rising = numba.types.ExternalFunction(_SYMBOL, _SIGNATURE)


@scalar
def of_scattered(fields: Floats, points: Floats, gradient: Floats) -> float:
    """Of points in any order. Each count is replaced by itself times the slope of the log density."""
    pieces, scratch = on_stack((len(fields), _UNPACKED)), on_stack((len(fields), _SCRATCH))
    _unpack(fields, pieces)
    total, own, places = 0.0, on_stack((2, _BLOCK)), on_stack(_BLOCK)
    overlap = len(pieces) > 1 and pieces[1, START] < pieces[0, END]
    for start in range(0, points.shape[1], _BLOCK):
        y, counts = points[0][start : start + _BLOCK], points[1][start : start + _BLOCK]
        if overlap:
            for k in range(len(pieces)):
                _fill(pieces[k, _KERNEL], pieces[k], y, scratch[k])
            _share_out(pieces, counts, scratch)
            total += _weighted_sum(scratch[0], counts)
            for i in range(len(y)):
                counts[i] = 0.0
        for k in range(len(pieces)):
            piece, mine, power, size = pieces[k], scratch[k], pieces[k, _POWER], 0
            if overlap:
                _add_gradient(piece, y, mine[_COUNT:], mine, gradient[k])
                for i in range(len(y)):
                    counts[i] += power * mine[_COUNT + i] * mine[_SLOPE + i] if mine[_COUNT + i] > 0 else 0.0
                continue
            for i in range(len(y)):
                own[0, size], own[1, size], places[size] = y[i], counts[i], i
                size += (piece[START] < y[i]) & (y[i] <= piece[END])
            _fill(piece[_KERNEL], piece, own[0][:size], mine)
            count = _add_gradient(piece, own[0][:size], own[1][:size], mine, gradient[k])
            total += _weighted_sum(mine, own[1][:size]) + piece[_CONSTANT] * count
            for i in range(size):
                counts[int(places[i])] = power * own[1, i] * mine[_SLOPE + i]
    _add_norms(pieces, gradient)
    return total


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
