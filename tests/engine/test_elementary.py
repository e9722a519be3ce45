"""Our own exponentials, logarithms and angles against mpmath, in units of the last place (ulps).

Each is called in a compiled loop, as it is in use, so that its vectorised form is the one tested. The bounds
hold with fused multiply-adds and without.
"""

import math
import sys

import mpmath as mp
import numba
import numpy as np
import pytest

from bayesloss.engine import transforms
from bayesloss.engine.kernels import elementary
from bayesloss.engine.kernels.linking import Entry

TINY, SMALLEST, HUGE = sys.float_info.min, 5e-324, sys.float_info.max
GENERATOR, SIZE = np.random.default_rng(0), 1500


def compiled(function, outputs=1):
    """Of a function of one float or two: a function of arrays, with a row for each output."""
    unary = function.py_func.__code__.co_argcount == 1

    @numba.njit(pipeline_class=Entry, error_model="numpy")
    def loop(x, y, out):
        for i in range(len(x)):
            found = function(x[i]) if unary else function(x[i], y[i])
            if outputs == 1:
                out[0, i] = found
            else:
                for j in range(outputs):
                    out[j, i] = found[j]

    def call(x, y=None):
        x = np.array(x, float)
        loop(x, x if y is None else np.array(y, float), out := np.empty((outputs, len(x))))
        return out if outputs > 1 else out[0]

    return call


def ulps(found, exact, *arguments, floor=0.0):
    """The largest error. A result below ``floor`` is measured in the ulps of that."""
    with mp.workprec(160):
        errors = []
        for value, *at in zip(found.tolist(), *(x.tolist() for x in arguments), strict=True):
            truth = exact(*map(mp.mpf, at))
            errors.append(float(abs(value - truth) / math.ulp(max(abs(float(truth)), floor))))
    return np.max(errors)


def evenly(low, high):
    return np.r_[low, GENERATOR.uniform(low, high, SIZE), high]


def by_magnitude(low, high):
    return np.r_[low, np.exp(GENERATOR.uniform(math.log(low), math.log(high), SIZE)), high]


def around(points):
    points = np.array(points, float)
    return np.r_[np.nextafter(points, -np.inf), points, np.nextafter(points, np.inf)]


def both_signs(x):
    return np.r_[x, -x]


def test_exp():
    exp, largest = compiled(elementary.exp), math.log(HUGE)
    turns = around((np.arange(-1074, 1023, 7) + 0.5) * math.log(2))  # Where the power of two changes.
    x = np.r_[evenly(-708, largest), evenly(-2, 2), both_signs(by_magnitude(SMALLEST, 1)), turns]
    assert ulps(exp(x), mp.exp, x) <= 1.5
    subnormal = evenly(-746, -708)
    assert ulps(exp(subnormal), mp.exp, subnormal) <= 1.5
    edges = [
        0.0,
        -0.0,
        -745.13,
        -745.14,
        -750,
        -HUGE,
        -np.inf,
        np.nextafter(largest, 710),
        HUGE,
        np.inf,
        np.nan,
    ]
    np.testing.assert_array_equal(exp(edges), [1, 1, SMALLEST, 0, 0, 0, 0, np.inf, np.inf, np.inf, np.nan])


def test_log():
    log = compiled(elementary.log)
    powers = around(2.0 ** np.arange(-1021, 1024, 7))
    x = np.r_[by_magnitude(TINY, HUGE), evenly(1, 4), 1 + by_magnitude(1e-16, 1), evenly(HUGE / 2, HUGE)]
    assert ulps(log(x), mp.log, x) <= 3
    below_one = np.r_[evenly(0.25, 1), 1 - by_magnitude(1e-16, 0.5), powers]
    assert ulps(log(below_one), mp.log, below_one, floor=0.5) <= 3
    # Its callers keep to normal numbers, or need only that the result is low and finite.
    low = log(np.r_[0.0, by_magnitude(SMALLEST, TINY / 2)])
    assert np.all((low > -715) & (low < math.log(TINY)))
    np.testing.assert_array_equal(log([1.0, np.inf, np.nan]), [0, np.nan, np.nan])


def test_log1p_unit():
    log1p = compiled(elementary.log1p_unit)
    # The transforms use it a little below zero too.
    x = np.r_[evenly(-0.25, 1), by_magnitude(SMALLEST, 1), around([math.sqrt(2) - 1])]
    assert ulps(log1p(x), mp.log1p, x) <= 3
    np.testing.assert_array_equal(log1p([0.0, np.nan]), [0, np.nan])


def test_decay():
    decay, x = compiled(elementary.decay, 2), np.r_[evenly(0, 2), by_magnitude(SMALLEST, 800), around([0.35])]
    left, gone = decay(x)
    assert ulps(left, lambda x: mp.exp(-x), x) <= 1.5
    assert ulps(gone, lambda x: -mp.expm1(-x), x) <= 3
    np.testing.assert_array_equal(decay([np.inf, np.nan]), [[0, np.nan], [1, np.nan]])


def test_atanh_remainder():
    x = both_signs(np.r_[evenly(1e-3, 0.17), by_magnitude(1e-12, 0.17)])
    found = compiled(elementary.atanh_remainder)(x)
    assert ulps(found, lambda x: 2 * (mp.atanh(x) - x) / x**3, x) <= 3


def test_logistic():
    logistic, z = compiled(elementary.logistic, 4), both_signs(np.r_[evenly(0, 40), by_magnitude(1e-20, 800)])
    up, down, rising, falling = logistic(z)
    for softplus, sigmoid, at in ((up, rising, z), (down, falling, -z)):
        assert ulps(softplus, lambda z: mp.log1p(mp.exp(z)), at) <= 4
        assert ulps(sigmoid, mp.sigmoid, at) <= 4
    expected = [[np.inf, 0, 1, 0], [0, np.inf, 0, 1], [np.nan] * 4]
    np.testing.assert_array_equal(logistic([np.inf, -np.inf, np.nan]).T, expected)


def test_add_logs():
    add, first = compiled(elementary.add_logs, 3), both_signs(by_magnitude(1e-3, 1e6))
    second = first + GENERATOR.permutation(both_signs(by_magnitude(1e-12, 800)))
    # Where the sum is near 1, the logs that were added had no more digits than this floor allows for.
    assert (
        ulps(add(first, second)[0], lambda x, y: mp.log(mp.exp(x) + mp.exp(y)), first, second, floor=0.5) <= 4
    )
    found = add([-np.inf, -np.inf, 2, np.inf, np.inf, np.nan], [-np.inf, 2, -np.inf, 2, np.inf, 2]).T
    halves = [0.5, 0.5]
    expected = [[-np.inf, *halves], [2, 0, 1], [2, 1, 0], [np.inf, 1, 0], [np.inf, *halves], [np.nan] * 3]
    np.testing.assert_array_equal(found, expected)


def test_log1mexp():
    log1mexp, x = compiled(elementary.log1mexp), -np.r_[by_magnitude(SMALLEST, 800), evenly(0.1, 2)]
    exact = lambda x: mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-mp.exp(x))  # noqa: E731
    assert ulps(log1mexp(x), exact, x) <= 2
    np.testing.assert_array_equal(log1mexp([0.0, -np.inf, np.nan]), [-np.inf, 0, np.nan])


def test_the_angle_of_a_complex_number():
    angle = compiled(transforms._angle)
    x, y = (GENERATOR.permutation(both_signs(np.r_[evenly(0.1, 2), by_magnitude(1e-99, 1e99)])) for _ in "xy")
    assert ulps(angle(x, y), mp.atan2, y, x) <= 4
    assert angle([0, 1, -1, 0], [0, 0, 0, -1]).tolist() == [0, 0, math.pi, -math.pi / 2]


@pytest.mark.parametrize("reach", [4, 1e7])
def test_the_cosine_and_sine(reach):
    """Their errors are small beside the modulus, which is all that a sum of complex terms needs."""
    angle = both_signs(evenly(0, reach))
    real, imag = compiled(transforms._polar, 2)(np.ones(len(angle)), angle)
    assert ulps(real, mp.cos, angle, floor=1.0) <= 2
    assert ulps(imag, mp.sin, angle, floor=1.0) <= 2
