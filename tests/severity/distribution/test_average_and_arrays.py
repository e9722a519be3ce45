"""Arrays of distributions, their weighted average, and risk measures far out."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bayesloss.common.errors import InputError
from bayesloss.severity.distribution.average import Average, Mixed
from bayesloss.severity.distribution.factory import distribution

ALPHAS = np.array([2.5, 3.0, 4.0])
REFERENCES = [(0.25, stats.lomax(alpha, scale=2)) for alpha in ALPHAS] + [(0.25, stats.gamma(2, scale=3))]


def average(deductible=0.0):
    parts = (
        distribution("pareto", (ALPHAS, 2)),
        distribution("gamma", (2, 3)),
        distribution("pareto", (0.5, 1)),
    )
    return Average([part.above(deductible) for part in parts], [3, 1, 0])


@pytest.mark.parametrize("deductible", [0.0, 1.5])
def test_average_against_scipy(deductible):
    one, x = average(deductible), np.array([1.6, 7.0, 1e4])

    def expected(method, x):
        return sum(weight * getattr(part, method)(x) / part.sf(deductible) for weight, part in REFERENCES)

    def area(lower, upper):
        return integrate.quad(lambda x: expected("sf", x), lower, upper, epsabs=0, epsrel=1e-11)[0]

    assert_allclose(one.pdf(x), expected("pdf", x), rtol=1e-12)
    assert_allclose(one.sf(x), expected("sf", x), rtol=1e-12)
    assert_allclose(expected("sf", one.ppf([0.01, 0.5])), [0.99, 0.5], rtol=1e-11)
    assert_allclose(expected("sf", one.isf([1e-3, 1e-200])), [1e-3, 1e-200], rtol=1e-10)
    var = one.value_at_risk(0.99)
    assert one.tvar(0.99) == pytest.approx(var + area(var, np.inf) / 0.01, rel=1e-9)
    assert one.layer(10, 5) == pytest.approx(area(5, 15), rel=1e-9)
    assert one.lev(8) == pytest.approx(deductible + area(deductible, 8), rel=1e-9)
    assert one.ppf([0, 1]) == pytest.approx([deductible, np.inf])
    assert one.tail_index == pytest.approx(2.5)
    assert one.moment(2.7) == np.inf
    assert stats.kstest(one.rvs(3000, random_state=1), one.cdf).pvalue > 0.01


def test_one_draw_without_a_mean_makes_the_average_tvar_infinite():
    one = Average([distribution("pareto", ([0.9, 3.0], 1))], [1])
    assert one.tvar(0.5) == one.mean_excess(1) == one.layer(np.inf, 1) == np.inf
    assert np.isfinite([one.value_at_risk(0.999), one.lev(1e9), one.layer(1e9, 5)]).all()


def test_an_array_is_its_elements():
    draws = distribution(
        "composite:gamma:pareto", (2, None), (ALPHAS, None), threshold=2, slope=[[-1], [0.5]]
    )
    draws = pickle.loads(pickle.dumps(draws.above([0, 1, 3])))
    assert draws.shape == draws.rvs().shape == (2, 3)
    for measure in (lambda d: d.tvar(0.9), lambda d: d.logpdf(4), lambda d: d.mode(), lambda d: d.lev(5)):
        assert_allclose(measure(draws), [[measure(one) for one in row] for row in draws], rtol=1e-13)
    with pytest.raises(IndexError):
        draws[0, 0][0]


def test_a_deductible_far_beyond_any_probability_that_a_float_holds():
    one = distribution("exponential", 2.0).above(4000)
    assert (one.logsf(4010), one.logpdf(4002)) == pytest.approx((-5, -1 - np.log(2)), rel=1e-10)
    assert one.tvar(0.5) - 4000 == pytest.approx(2 + 2 * np.log(2), rel=1e-8)
    assert (one.cdf(3999), one.pdf(3999), one.lev(10)) == pytest.approx((0, 0, 10))
    assert one.ground_up.mean() == pytest.approx(2)


def test_mean_excess_far_in_a_light_tail_is_right_or_nan():
    one = distribution("exponential", 2.0)
    assert_allclose(one.mean_excess(np.geomspace(1, 1e10, 21)), 2, rtol=1e-4)
    assert np.isnan(one.mean_excess(1e18))


def test_a_remote_layer_keeps_its_digits():
    assert distribution("exponential", 1.0).layer(1, 600) == pytest.approx(
        np.exp(-600) * -np.expm1(-1), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("method", "value", "message"),
    [
        ("tvar", 99, "between 0 and 1"),
        ("value_at_risk", np.nan, "got nan"),
        ("lev", -1, "limit must be zero or more"),
        ("mean_excess", -2, "got -2"),
        ("above", np.nan, "deductible"),
    ],
)
def test_bad_arguments(method, value, message):
    with pytest.raises(InputError, match=message):
        getattr(distribution("gamma", (2, 3)), method)(value)


def test_tvar_does_not_solve_for_var_again(monkeypatch):
    one, solve, calls = average(), Mixed.quantile, []
    monkeypatch.setattr(Mixed, "quantile", lambda *arguments: calls.append(1) or solve(*arguments))
    one.value_at_risk([0.9, 0.99])[:] = 0  # What is handed out is not what is remembered.
    tvar = one.tvar([0.9, 0.99])
    assert len(calls) == 1
    assert tvar.tolist() == average().tvar([0.9, 0.99]).tolist()
    assert one.value_at_risk([[0.9], [0.99]]).shape == (2, 1)
