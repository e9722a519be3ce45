"""The folded families against mpmath. All but their density and survival is worked out numerically."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesloss as bl

from ..textbook import TEXTBOOK, log_tails, mp

CASES = [
    *((name, (mu, 2.0)) for name in ("folded_normal", "folded_cauchy") for mu in (0, 3, 900)),
    *(("folded_t", (mu, 2.0, nu)) for mu in (-3, 900) for nu in (0.4, 1.05, 30)),
]
pytestmark = pytest.mark.parametrize(("name", "parameters"), CASES)


def test_density_and_both_tails(name, parameters):
    one, textbook = bl.distribution(name, parameters), TEXTBOOK[name](*np.abs(parameters))
    levels = np.array([1e-30, 1e-7, 1e-5, 0.3])
    x = np.r_[one.ppf(levels), one.isf(levels)]
    expected = np.array([(mp.log(textbook.pdf(mp.mpf(at))), *log_tails(textbook, at)) for at in x], float)
    assert_allclose(np.c_[one.logpdf(x), one.logcdf(x), one.logsf(x)], expected, rtol=1e-8)
    assert_allclose(np.r_[expected[:4, 1], expected[4:, 2]], np.log(np.tile(levels, 2)), rtol=1e-8)


def test_moments_and_the_tail_index(name, parameters):
    one, textbook = bl.distribution(name, parameters), TEXTBOOK[name](*np.abs(parameters))
    assert one.tail_index == pytest.approx(float(textbook.nu or np.inf))
    knots = np.r_[one.ppf([1e-12, 1e-3, 0.1, 0.5]), one.isf([0.1, 1e-2, 1e-3, 1e-4])]
    with mp.workdps(15):
        expected = mp.quad(lambda y: textbook.pdf(mp.exp(y)) * mp.exp(3 * y), np.log(knots).tolist())
    assert one.partial_moment(2, knots[0], knots[-1]) == pytest.approx(float(expected), rel=1e-8)
    if one.tail_index <= 1:
        assert one.mean() == np.inf
        return
    # E|mu + sigma T| has a closed form.
    mu, sigma, nu = textbook.mu, textbook.sigma, textbook.nu
    excess = ((nu + (mu / sigma) ** 2) / (nu - 1) if nu else 1) * textbook._density(mu / sigma)
    assert one.mean() == pytest.approx(
        float(mu * (1 - 2 * textbook._above(mu / sigma)) + 2 * sigma * excess), rel=1e-8
    )
