"""Every family with a kernel of its own against mpmath. test_folded.py has the others."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.table import FAMILIES

from ..textbook import TEXTBOOK, grid, log_tails, mp, typical

ROWS = {name: row for name, row in FAMILIES.items() if not row.formulas}
pytestmark = pytest.mark.parametrize("family", ROWS.values(), ids=ROWS)

DIGITS = 1e-10
ORDINARY, EXTREME = (0.4, 2.6, 30.0), (1e-5, 0.7, 1e5)
LEVELS = np.array([1e-300, 1e-40, 1e-6, 0.02, 0.45])


def usable(one, amounts):
    """Without the amounts that over- or underflow, or that a float cannot tell from the family's edge."""
    amounts = np.asarray(amounts)
    return (amounts > max(1e-305, one.ppf(0) * (1 + 1e-4))) & (amounts < 1e305)


def amounts_of(one):
    amounts = np.r_[one.ppf(LEVELS), one.isf(LEVELS)]
    return amounts[usable(one, amounts)]


def test_density_and_both_tails_hold_ten_digits(family):
    for parameters in grid(family, ORDINARY):
        one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
        x = amounts_of(one)
        assert len(x) >= 4
        logs = [(mp.log(textbook.pdf(mp.mpf(at))), *log_tails(textbook, at)) for at in x]
        for name, expected in zip(("pdf", "cdf", "sf"), zip(*logs, strict=True), strict=True):
            values, message = [float(mp.exp(value)) for value in expected], f"{name} at {parameters}"
            assert_allclose(getattr(one, name)(x), values, rtol=DIGITS, atol=1e-320, err_msg=message)
            floor = DIGITS if name == "pdf" else 0  # A log density passes through zero.
            logged = getattr(one, f"log{name}")(x)
            assert_allclose(logged, np.array(expected, float), rtol=DIGITS, atol=floor, err_msg=message)


def test_logs_hold_where_probabilities_underflow(family):
    parameters = typical(family)
    one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
    checked = 0
    for x in (1e-300, 1e-30, 1e-4, 1e4, 1e30, 1e300):
        if abs(density := one.logpdf(x)) < 1e60:
            expected = [float(value) for value in (mp.log(textbook.pdf(mp.mpf(x))), *log_tails(textbook, x))]
            assert_allclose([density, one.logcdf(x), one.logsf(x)], expected, rtol=DIGITS, atol=1e-305)
            checked += min(expected[1:]) < -690
    assert checked


def test_quantiles_from_either_end(family):
    for parameters in grid(family, ORDINARY):
        one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
        for side, amounts in enumerate((one.ppf(LEVELS), one.isf(LEVELS))):
            for level, x in zip(LEVELS, amounts.clip(1e-300, 1e300), strict=True):
                low, high = (textbook.tails(mp.mpf(x) * (1 + step))[side] for step in (-DIGITS, DIGITS))
                beyond = (low > level) == (side == 0)  # The true quantile is below x.
                assert min(low, high) <= level <= max(low, high) or x == (1e-300 if beyond else 1e300)


def test_extreme_shapes_hold_nine_digits_less_the_rounding_of_the_amount(family):
    for parameters in grid(family, EXTREME):
        one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
        amounts = np.r_[one.ppf([1e-30, 0.1]), one.isf([1e-30, 0.1]), 1.7 * (1 + 2e-4), 1e-200, 1e200]
        assert not np.isnan([amounts, one.logpdf(amounts), one.logcdf(amounts), one.logsf(amounts)]).any()
        x = amounts[usable(one, amounts) & (one.logpdf(amounts) > -1e9)]
        for at in x:
            expected = np.array([mp.log(textbook.pdf(mp.mpf(at))), *log_tails(textbook, at)], float)
            ours, moved = (
                np.array([one.logpdf(value), one.logcdf(value), one.logsf(value)])
                for value in (at, at * (1 + 4e-15 * (1 + abs(math.log(at)))))
            )
            # Terms as large as the shapes cancel in the log density, which costs one of the ten digits.
            allowed = 10 * DIGITS * (abs(expected) + np.array([1, 1e-290, 1e-290])) + abs(moved - ours)
            assert np.all(abs(ours - expected) <= allowed), (parameters, at, ours, expected)


def test_raw_moments_are_right_or_infinite(family):
    for parameters in [*grid(family, ORDINARY), *grid(family, EXTREME)]:
        one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
        lowest, highest = textbook.orders
        assert one.tail_index == pytest.approx(float(highest), rel=1e-13)
        for order in (-1.5, 0.5, 1, 2, 3):
            expected = float(textbook.moment(mp.mpf(order))) if lowest < order < highest else math.inf
            assert one.moment(order) == pytest.approx(expected, rel=DIGITS, abs=1e-305), (parameters, order)
        if highest < mp.inf:
            assert one.moment(float(highest)) == math.inf


def test_partial_moments_are_finite_and_right_even_past_the_tail_index(family):
    for parameters in (typical(family), next(grid(family, [0.8]))):
        one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
        start, middle, far = one.ppf(0.3), one.isf(0.01), one.isf(1e-9)
        for order, lower, upper in [
            (1, start, middle),
            (2, middle, far),
            (7, start, far),
            (1, far, far * 1.0001),
        ]:
            top = max(textbook.pdf(mp.mpf(x)) * x ** (order + 1) for x in (lower, upper))
            with mp.workdps(16):
                expected = top * mp.quad(
                    lambda y: textbook.pdf(mp.exp(y)) * mp.exp((order + 1) * y) / top,  # noqa: B023
                    mp.linspace(mp.log(lower), mp.log(upper), 4),
                    method="gauss-legendre",
                )
            assert one.partial_moment(order, lower, upper) == pytest.approx(
                float(expected), rel=DIGITS, abs=0
            )


def test_mode_is_the_highest_point(family):
    for parameters in grid(family, ORDINARY[:2]):
        one, textbook = distribution(family.name, parameters), TEXTBOOK[family.name](**parameters)
        mode = mp.mpf(one.mode())
        if mode > one.ppf(0) * (1 + 1e-12):
            assert textbook.pdf(mode * (1 - DIGITS)) < textbook.pdf(mode) > textbook.pdf(mode * (1 + DIGITS))
        else:
            heights = [textbook.pdf(mp.mpf(x)) for x in one.ppf([1e-3, 0.1, 0.5])]
            assert heights[0] > heights[1] > heights[2]


def test_draws_follow_the_distribution(family):
    one = distribution(family.name, typical(family))
    draws = one.rvs(3000, random_state=5)
    assert stats.kstest(draws, one.cdf).pvalue > 0.01
    assert np.array_equal(draws, one.rvs(3000, random_state=5))


def test_parameters_come_back_in_the_books_order(family):
    parameters = typical(family)
    [back] = distribution(family.name, tuple(parameters.values())).parameters
    assert list(back) == list(parameters)
    assert back == pytest.approx(parameters, rel=1e-14)


def test_ends_of_the_support(family):
    one = distribution(family.name, typical(family))
    assert one.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert one.logsf([-1, 0, np.inf]).tolist() == [0, 0, -np.inf]
    assert one.pdf([-1, np.inf]).tolist() == [0, 0]
    assert one.ppf([0, 1]) == pytest.approx([1.7 * family.has_edge, np.inf])
    assert np.isnan(
        [one.pdf(np.nan), one.cdf(np.nan), one.logsf(np.nan), *one.ppf([np.nan, -0.1, 1.1])]
    ).all()
