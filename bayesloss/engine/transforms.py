"""The inner loops of the transforms, compiled. They share a file, as Numba misses an edit in another.

A count's generating function is needed at millions of complex points, which are taken in runs. Where a run
lies so far inside the unit circle that a few terms of the power series give every digit, those are summed;
elsewhere the closed form is taken. A library call would stop a loop from being vectorised.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import cached, inlined, looping
from bayesloss.engine.kernels.elementary import exp, log, log1p_unit

_RUN = 128
_RADII = 128  # The series' length is tabulated for so many squared radii up to one.
_LEFT_OUT = 1e-18  # Smaller terms are dropped. Undoing the tilt of two grids multiplies them by up to 1e8.
_TERMS_PER_PART = 32  # These cost about as much as one distribution's closed form.

# Pi in two parts, of which the first has so few bits that its multiples are exact.
_PI_HIGH, _PI_LOW = 3.1415926218032837, 3.178650954705639e-08
_ARCTAN = tuple((-1) ** n / (2 * n + 1) for n in range(19, -1, -1))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(11, -1, -1))

_loop = partial(looping, fastmath={"contract"})
_entry = partial(cached, nogil=True)


class Law(NamedTuple):
    """``parts`` has rows of a mean, a contagion and a weight. ``chances`` are those of 0, 1, 2... claims.

    ``terms`` says how many of them the series needs within each tabulated radius. Beyond, it does not serve.
    """

    parts: Floats
    chances: Floats
    terms: np.ndarray

    @staticmethod
    def closed(parts: Floats) -> "Law":
        return Law(parts, np.zeros(0), np.zeros(0, np.int64))

    @staticmethod
    def with_series(parts: Floats, chances: Floats) -> "Law":
        """The last of the chances is that of so many claims or more."""
        radii = np.sqrt(np.arange(1, _RADII + 1) / _RADII)
        tails = np.cumsum((chances * radii[:, None] ** np.arange(len(chances)))[:, ::-1], axis=1)
        terms = 4 * -(-np.sum(tails > _LEFT_OUT, axis=1, dtype=np.int64) // 4)
        return Law(parts, chances, terms[terms <= min(_TERMS_PER_PART * len(parts), len(chances) - 1)])


@inlined
def _even(x: float, coefficients: tuple[float, ...]) -> float:
    """A polynomial in x², as two chains that run side by side. The compiler unrolls only a short one."""
    square, first, second = x * x, 0.0, 0.0
    for i in range(len(coefficients)):
        first, second = second, first * (square * square) + coefficients[i]
    return first * square + second


@inlined
def _angle(x: float, y: float) -> float:
    """Of x + iy. A small one keeps its digits."""
    is_steep = abs(y) > abs(x)
    short, long = (abs(x), abs(y)) if is_steep else (abs(y), abs(x))
    is_turned = short > (math.sqrt(2) - 1) * long
    ratio = (short - long if is_turned else short) / ((short + long if is_turned else long) + 1e-300)
    series = _even(ratio, _ARCTAN[:10]) * ratio**20 + _even(ratio, _ARCTAN[10:])
    angle = ratio * series + (math.pi / 4 if is_turned else 0.0)
    angle = math.pi / 2 - angle if is_steep else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@inlined
def _polar(size: float, angle: float) -> tuple[float, float]:
    """The real and imaginary parts."""
    turns = np.floor(angle * (1 / math.pi) + 0.5)
    rest = angle - turns * _PI_HIGH - turns * _PI_LOW
    size = size if turns == 2 * np.floor(0.5 * turns) else -size
    return size * _even(rest, _COSINE), size * rest * _even(rest, _SINE)


@_loop
def _is_negligible(mean: float, contagion: float, x: Floats, y: Floats) -> bool:
    """Whether one distribution's generating function can be left out at all the deficits x + iy."""
    fall = -math.log(_LEFT_OUT)
    least = math.expm1(2 * contagion * fall) / contagion if contagion else 2 * fall
    scale, beyond = contagion * mean, 0
    for i in range(len(x)):
        beyond += mean * (2 * x[i] + scale * (x[i] * x[i] + y[i] * y[i])) > least
    return beyond == len(x)


@_loop
def _closed_form(parts: Floats, x: Floats, y: Floats, real: Floats, imag: Floats, work: Floats) -> None:
    """Adds exp(-m d), or (1 + c m d) to the power -1/c. Short loops overlap better than one long one."""
    logs, angles = work[0], work[1]
    for part in range(len(parts)):
        mean, contagion, weight = parts[part, 0], parts[part, 1], parts[part, 2]
        if _is_negligible(mean, contagion, x, y):
            continue
        if contagion == 0:
            for i in range(len(x)):
                logs[i], angles[i] = -mean * x[i], -mean * y[i]
        else:
            scale, power = contagion * mean, -1 / contagion
            for i in range(len(x)):
                u, v = scale * x[i], scale * y[i]
                rise = u * (2 + u) + v * v  # Of the squared modulus over 1, with the digits of a small one.
                far = log(0.0 if rise < -1 else 1 + rise)
                logs[i] = 0.5 * power * (log1p_unit(rise) if abs(rise) < 0.25 else far)
            for i in range(len(x)):
                angles[i] = power * _angle(1 + scale * x[i], scale * y[i])
        for i in range(len(x)):
            logs[i] = weight * exp(logs[i])
        for i in range(len(x)):
            u, v = _polar(logs[i], angles[i])
            real[i] += u
            imag[i] += v


@_loop
def _series(chances: Floats, terms: int, x: Floats, y: Floats, real: Floats, imag: Floats) -> None:
    """By Horner's rule, four terms to a pass."""
    for n in range(terms, 0, -4):
        four = chances[n - 1], chances[n - 2], chances[n - 3], chances[n - 4]
        for i in range(len(x)):
            a, b, u, v = 1 - x[i], -y[i], real[i], imag[i]
            for k in range(4):
                u, v = u * a + (four[k] - v * b), u * b + v * a
            real[i], imag[i] = u, v


@_loop
def _run(law: Law, x: Floats, y: Floats, real: Floats, imag: Floats, work: Floats) -> None:
    """At the deficits x + iy."""
    ring = np.int32(0)
    for i in range(len(x)):
        square = (1 - x[i]) ** 2 + y[i] ** 2
        ring = max(ring, np.int32(square * _RADII if square < 1 else _RADII))  # NaN counts as outside.
        real[i] = imag[i] = 0.0
    if ring < len(law.terms):
        _series(law.chances, law.terms[ring], x, y, real, imag)
    else:
        _closed_form(law.parts, x, y, real, imag, work)


@_entry
def at_each(parts: Floats, chances: Floats, terms: np.ndarray, deficits: np.ndarray) -> np.ndarray:
    """E[(1 - deficit)^N] under a ``Law``, for a vector of deficits."""
    law = Law(parts, chances, terms)
    values, work = np.empty(len(deficits), np.complex128), np.empty((6, _RUN))
    x, y, real, imag = work[2], work[3], work[4], work[5]
    for start in range(0, len(deficits), _RUN):
        given, found = deficits[start : start + _RUN], values[start : start + _RUN]
        for i in range(len(given)):
            x[i], y[i] = given[i].real, given[i].imag
        _run(law, x[: len(given)], y, real, imag, work)
        for i in range(len(given)):
            found[i] = complex(real[i], imag[i])
    return values


@_entry
def contracted(
    parts: Floats, chances: Floats, terms: np.ndarray, rows: np.ndarray, columns: Floats, against: Floats
) -> np.ndarray:
    """For each draw and s, the sum over t of ``against[s, t]`` times E[(1 - deficit)^N] under a ``Law``.

    The deficit is a + b p + c q, with (a, b, c) = ``rows[draw, s]`` and (p, q) = ``columns[draw, :, t]``.
    ``columns`` and ``against`` hold real and imaginary parts on the axis before t. No table over s and t
    is ever stored.
    """
    law, size = Law(parts, chances, terms), against.shape[2]
    sums, work = np.empty(rows.shape[:2], np.complex128), np.empty((6, size))
    x, y, real, imag = work[2], work[3], work[4], work[5]
    for s in range(rows.shape[1]):
        for draw in range(len(rows)):
            _deficits(rows[draw, s], columns[draw], x, y)
            _run(law, x, y, real, imag, work)
            sums[draw, s] = _dot(real, imag, against[s])
    return sums


@_loop
def _deficits(row: np.ndarray, columns: Floats, x: Floats, y: Floats) -> None:
    a, b, c = row[0], row[1], row[2]
    for t in range(len(x)):
        p, q = complex(columns[0, 0, t], columns[0, 1, t]), complex(columns[1, 0, t], columns[1, 1, t])
        deficit = a + b * p + c * q
        x[t], y[t] = deficit.real, deficit.imag


@partial(looping, fastmath={"contract", "reassoc"})
def _dot(real: Floats, imag: Floats, other: Floats) -> complex:
    u = v = 0.0
    for t in range(len(real)):
        u += real[t] * other[0, t] - imag[t] * other[1, t]
        v += real[t] * other[1, t] + imag[t] * other[0, t]
    return complex(u, v)


@_entry
def rises(before: Floats, heights: Floats, cell: np.ndarray, integrals: Floats) -> Floats:
    """From each edge to the next, of the area before the edge's cell plus that within it."""
    result = np.empty((len(heights), len(cell) - 1))
    for draw in range(len(heights)):
        last = 0.0
        for edge in range(len(cell)):
            area = before[draw, cell[edge]]
            for i in range(3):
                area += heights[draw, i, cell[edge]] * integrals[i, edge]
            if edge:
                result[draw, edge - 1] = area - last
            last = area
    return result


@inlined
def _power_integrals(z: complex, decay: complex) -> tuple[complex, complex, complex]:
    """The integrals of z exp(-zt) times 1, t and t² over 0 < t < 1, by whichever recurrence is stable."""
    square = z.real * z.real + z.imag * z.imag
    if square >= 0.04:
        inverse = z.conjugate() * (1 / square)
        first = (1 - decay) * inverse - decay
        return 1 - decay, first, 2 * first * inverse - decay
    second = decay * (1 / 11)
    for power in range(10, 2, -1):
        second = (z * second + decay) * (1 / power)
    first = (z * second + decay) * 0.5
    return z * (z * first + decay), z * first, z * second


@_entry
def power_deficits(starts: Floats, widths: Floats, tilt: float, frequencies: Floats) -> Floats:
    """The deficits of 1, t and t² on each cell, with real and imaginary parts by turns on the last axis."""
    result = np.empty((3, len(widths), len(frequencies)), np.complex128)
    work = np.empty((4, len(frequencies)))
    for cell in range(len(widths)):
        start, width = starts[cell], widths[cell]
        for row, amount in ((0, start), (2, width)):
            size, real, imag = math.exp(-amount * tilt), work[row], work[row + 1]
            for k in range(len(frequencies)):
                real[k], imag[k] = _polar(size, -amount * frequencies[k])
        for k in range(len(frequencies)):
            decay = complex(work[2, k], work[3, k])
            integrals = _power_integrals(width * complex(tilt, frequencies[k]), decay)
            for power in range(3):
                result[power, cell, k] = integrals[power] * complex(work[0, k], work[1, k])
    return result.view(np.float64)
