"""The generalised Pareto kernel, against SciPy and mpmath."""

import itertools
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesloss.common.errors import InputError
from bayesloss.engine.kernels import functions, threshold
from bayesloss.engine.kernels.points import log_densities
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.families.pieces import Piece
from bayesloss.severity.families.table import FAMILIES, GPD, family

from .graphs import log_likelihood

XIS = [-1.5, -1.0, -0.4, -1e-9, 0.0, 1e-13, 1e-4, 0.3, 0.5, 1 - 1e-9, 1.0, 2.5]
HAZARDS = [1e-5, 0.8, 40.0]
LEVELS = np.array([1e-9, 0.05, 0.3, 0.6, 0.99])
each_xi = pytest.mark.parametrize("xi", XIS)


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(50):
        yield


def head(h, xi, location=0.0):
    return GPD.code, np.log(h), xi, 0.0, location


def excess(h, xi):
    """The distribution of the amount less a threshold of 1."""
    return stats.genpareto(xi, scale=1 / h)


def log_sf(z, log_h, xi):
    scaled = mp.exp(log_h) * mp.expm1(max(z, 0))
    if z == np.inf or xi * scaled <= -1:
        return -mp.inf
    return -mp.log1p(xi * scaled) / xi if xi else -scaled


def log_pdf(z, log_h, xi):
    return log_h + z + (1 + xi) * log_sf(z, log_h, xi)


def log_mass(low, high, log_h, xi):
    return log_sf(low, log_h, xi) + mp.log(-mp.expm1(log_sf(high, log_h, xi) - log_sf(low, log_h, xi)))


def with_derivatives(function, *at):
    """The value, and the derivative in each argument."""
    orders = np.eye(len(at) + 1, dtype=int)[:, 1:].tolist()
    return [float(mp.diff(function, tuple(map(mp.mpf, at)), order)) for order in orders]


@each_xi
def test_density_tails_and_quantiles_are_scipys(xi):
    for h in HAZARDS:
        law, at = excess(h, xi), head(h, xi)
        z = np.log1p(law.ppf(LEVELS))
        density = v.log_norm(*at[:4]) + v.log_shape(*at, z)
        assert_allclose(density, law.logpdf(np.expm1(z)) + z, rtol=1e-10, atol=1e-12)
        assert_allclose(v.log_probability(*at, -np.inf, z), np.log(LEVELS), rtol=1e-10)
        assert_allclose(v.log_probability(*at, z, np.inf), np.log1p(-LEVELS), rtol=1e-10)
        piece = (*head(h, xi, 2.0), np.log(0.1), 2.0, np.inf)
        assert_allclose(log_densities(np.array([piece]), 2 + z)[:, 0], density + np.log(0.1), atol=1e-9)
        levels = np.r_[0.0, LEVELS, 1 - 2.0**-50, 1.0]
        with np.errstate(divide="ignore"):
            found = v.quantile([piece], np.log(0.1 * levels), np.log(0.1 * (1 - levels)))
        assert_allclose(found, 2 + np.log1p(law.ppf(levels)), rtol=1e-12)


@each_xi
def test_gradients_are_mpmaths(xi):
    for h in HAZARDS:
        at = head(h, xi)
        points = np.log1p(excess(h, xi).ppf([1e-9, 0.2, 0.6, 0.999])).tolist()
        for z in points + [30.0, 700.0] * (xi > 0):
            value, _, by_a, by_xi, _, _, by_z = functions.log_shape.evaluate(*at, z)
            expected = with_derivatives(log_pdf, z, at[1], xi)
            assert_allclose([value + at[1], by_z, by_a + 1, by_xi], expected, rtol=1e-9, atol=1e-12)
        pairs = [*itertools.combinations([-1.0, *points, 700.0], 2), (points[1], points[1] * (1 + 1e-5))]
        for low, high in pairs + [(700.0, np.inf)] * (xi > 0):
            value, _, by_a, by_xi, *rest = functions.log_probability.evaluate(*at, low, high)
            high = np.inf if high == 700 and xi == 0 else high  # Or the differences would span both signs.
            expected = with_derivatives(lambda *shapes: log_mass(low, high, *shapes), at[1], xi)  # noqa: B023
            assert_allclose([value, by_a, by_xi], expected, rtol=1e-8, atol=1e-12)
            assert np.isfinite(rest).all()


def test_the_exponential_holds_to_the_end_of_the_floats():
    assert v.log_probability(*head(2.0, 0.0), 700.0, np.inf) == pytest.approx(-2 * np.exp(700), rel=1e-14)
    assert not np.isnan(functions.log_probability.evaluate(*head(2.0, 0.0), 700.0, np.inf)).any()
    assert v.quantile([(*head(1.0, 3.0), 0, 0, np.inf)], 0.0, -700.0) == pytest.approx(2100 - np.log(3))


@pytest.mark.parametrize("xi", [-3.0, -1.0, -0.5, -0.01])
def test_near_and_beyond_the_upper_end(xi):
    at, end = head(0.8, xi), np.log1p(-1 / (0.8 * xi))
    points = end + np.array([-1e-3, -1e-9, -1e-15, 0.0, 1e-15, 1e-9, 1e-3, 700.0, np.inf])
    for low, high in itertools.combinations([0.0, *points], 2):
        value, *gradient = functions.log_probability.evaluate(*at, low, high)
        assert np.isfinite(gradient).all()
        assert value <= 0
        if abs(low - end) > 1e-12 and abs(high - end) > 1e-12:
            expected = float(log_mass(low, high, at[1], mp.mpf(xi))) if low < end else -np.inf
            assert value == pytest.approx(expected, rel=1e-6, abs=1e-6)
    for z in points:
        value, *gradient = functions.log_shape.evaluate(*at, z)
        assert np.isfinite(gradient).all()
        assert value == -np.inf if z > end + 1e-12 else not np.isnan(value)


@each_xi
def test_slopes(xi):
    at = head(0.3, xi)
    z = np.log1p(excess(0.3, xi).median())
    slope, _, by_a, by_xi, _, _, by_z = threshold.slope.evaluate(*at, z)
    expected = with_derivatives(
        lambda z, *s: 1 - (1 + s[1]) * mp.exp(log_pdf(z, *s) - log_sf(z, *s)), z, *at[1:3]
    )
    assert_allclose([slope, by_z, by_a, by_xi], expected, rtol=1e-10, atol=1e-14)
    if xi > -1:
        found, _, *gradient = functions.inverse_slope.evaluate(*at[:4], slope)
        implicit = [z, -by_a / by_z, -by_xi / by_z, 1 / by_z]
        assert_allclose([found, *gradient[:2], gradient[3]], implicit, atol=1e-14)
    assert functions.inverse_tail_index.evaluate(*at[:4], 1.0)[:4] == (max(xi, 0), 0, 0, xi > 0)


def moment(h, xi, order, low, high):
    """By quadrature over minus the log survival."""

    def integrand(t):
        return (1 + (mp.expm1(xi * t) / xi if xi else t) / h) ** order * mp.exp(-t)

    start, end = (-log_sf(z, mp.log(h), mp.mpf(xi)) for z in (low, high))
    cuts = [start + step for step in (0, 1e-4, 1e-2, 1, 10, 100, 1000) if start + step < end]
    with mp.workdps(15):
        return float(mp.log(mp.quad(integrand, [*cuts, end])))


@pytest.mark.parametrize("xi", [-1.5, -1e-9, 0.0, 0.5, 1 - 1e-9, 1.0, 2.5])
def test_partial_moments(xi):
    for h, order in [(1e-5, 1), (0.8, 1), (40.0, 1), (1e-5, 2), (0.8, -1), (0.8, 0.5), (40.0, 3)]:
        low, high = np.log1p(excess(h, xi).ppf([0.3, 0.999]))
        for bounds in [(-np.inf, low), (low, high), (low, low * 1.0001), (low, 40.0), (high, np.inf)]:
            found = v.log_moment(*head(h, xi), *bounds, order)
            if bounds[1] == np.inf and xi > 0 and xi * order >= 1:
                assert found == np.inf
            elif bounds[1] < np.inf or not 0.95 < xi * order < 1:
                assert found == pytest.approx(moment(h, xi, order, *bounds), abs=1e-8), (h, order, bounds)


def test_whole_moments_up_to_the_tail_index():
    for xi in (-2.0, 0.0, 0.4, 0.5 - 1e-7):
        mean, square = 1 / (1 - xi) / 0.8, 2 / ((1 - xi) * (1 - 2 * xi)) / 0.64
        found = v.log_moment(*head(0.8, xi, 1.0), -np.inf, np.inf, np.arange(3))
        assert_allclose(np.exp(found - np.arange(3)), [1, 1 + mean, 1 + 2 * mean + square], rtol=1e-8)
    assert v.log_moment(*head(0.8, 1 / 3), 0, np.inf, 3) == np.inf
    assert v.log_moment(*head(1.0, 1.0), 0, 700, 1) == pytest.approx(np.log(700))  # The density is 1 / x^2.
    assert v.log_moment(*head(0.8, -0.5), [-2, 5], [-1, 6], 1).tolist() == [-np.inf] * 2


@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.7])
def test_the_likelihood_of_a_tail_with_a_deductible_and_a_limit(xi):
    z = np.log1p(excess(1.5, xi).ppf(np.linspace(0.1, 0.95, 40)))
    points, intervals = np.array([1 + z, np.ones(40)]), np.array([[1.05, 2.0], [np.inf] * 2, [-43, 3]])
    value, gradient = log_likelihood([(GPD.code, 0.4, xi, 0.0, 1.0, 0.0, 1.0, np.inf)], points, intervals)

    def expected(*shapes):
        return sum(log_pdf(each, *shapes) for each in z) - 43 * log_sf(0.05, *shapes) + 3 * log_sf(1, *shapes)

    assert_allclose([value, *gradient[0, 1:3]], with_derivatives(expected, 0.4, xi), rtol=1e-10)


def test_the_family_is_for_tails_alone():
    assert "gpd" not in FAMILIES
    assert pickle.loads(pickle.dumps(GPD)) is GPD
    assert Piece(GPD.code, 0.0, 0.0, 0.0, 1.5).lowest() == 1.5
    with pytest.raises(InputError, match="tail:gpd:LEVEL"):
        family("gpd")
