"""Goodness of fit against R's fitdistrplus, SciPy, quadrature and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayesloss as bl
from bayesloss.severity.checking.bootstrap import simulate
from bayesloss.severity.checking.goodness import _quadratic_sf

X = np.random.default_rng(1).lognormal(0, 1, 600)


def scipys(fit):
    (parameters,) = fit.parameters
    return stats.lognorm(parameters["sigma"], scale=np.exp(parameters["mu"]))


@pytest.mark.parametrize(
    ("model", "printed"), [("lognormal", [0.1375, 14.7911, 87.1933]), ("pareto", [0.3124, 37.7166, 208.314])]
)
def test_statistics_that_fitdistrplus_prints(model, printed):
    found = bl.fit(bl.datasets.load("danish-large").amount, model).goodness()["statistic"]
    assert_allclose(found[["ks", "cvm", "ad"]], printed, rtol=5e-4)


def test_deductibles_that_differ():
    deductibles = np.resize([0.0, 0.3, 1.0], 600)
    x, deductibles = X[deductibles < X], deductibles[deductibles < X]
    fit = bl.fit(bl.Claims(x, deductible=deductibles), "lognormal")
    u, found = np.sort(1 - scipys(fit).sf(x) / scipys(fit).sf(deductibles)), fit.goodness()
    ks, cvm = stats.kstest(u, "uniform", method="asymp"), stats.cramervonmises(u, "uniform")
    chi2 = stats.chisquare(np.histogram(u, np.linspace(0, 1, 11))[0])
    ad = -len(u) - np.mean((2 * np.arange(len(u)) + 1) * np.log(u * (1 - u[::-1])))
    assert_allclose(found["statistic"], [ks.statistic, cvm.statistic, ad, chi2.statistic])
    assert_allclose(found["p_asymptotic"].drop("ad"), [ks.pvalue, cvm.pvalue, chi2.pvalue], atol=1e-3)


@pytest.mark.parametrize(
    ("test", "points"), [("cvm", [0.3473, 0.46136, 0.74346]), ("ad", [1.933, 2.4924, 3.8781])]
)
def test_limiting_distributions_at_their_tabulated_points(test, points):
    assert_allclose([_quadratic_sf(x, test) for x in points], [0.1, 0.05, 0.01], rtol=2e-4)
    assert _quadratic_sf(0.002, test) == pytest.approx(1)


@pytest.mark.parametrize("limits", [[3.0], [1.0, 3.0]])
def test_limits_by_quadrature(limits):
    limits = np.resize(limits, 600)
    fit = bl.fit(bl.Claims(X, limit=limits), "lognormal")
    curve = stats.ecdf(stats.CensoredData.right_censored(np.minimum(X, limits), limits <= X)).cdf
    u = np.linspace(1e-9, scipys(fit).cdf(3), 400_001)
    gap, found = curve.evaluate(scipys(fit).ppf(u)) - u, fit.goodness()
    expected = [np.abs(gap).max(), *(600 * integrate.trapezoid(gap**2 / w, u) for w in (1, u * (1 - u)))]
    assert_allclose(found["statistic"][:3], expected, rtol=5e-4)
    assert found["p_asymptotic"][:3].isna().all()
    if limits.min() == 3:
        edges = np.r_[np.linspace(0, u[-1], 11), 1]
        expected = stats.chisquare(np.histogram(scipys(fit).cdf(X), edges)[0], 600 * np.diff(edges))
        assert_allclose(found.loc["chi2"].iloc[:2].astype(float), expected)
    else:
        assert np.isnan(found["statistic"]["chi2"])
        assert "share no classes" in found["note"]["chi2"]


def test_groups_have_only_chi_square():
    edges = np.array([0, 0.5, 1, 2, 4, 30, np.inf])
    counts = np.histogram(X, edges)[0]
    fit = bl.fit(bl.Claims(lower=edges[:-1], upper=edges[1:], count=counts), "lognormal")
    found, classes = fit.goodness(), np.delete(edges, -2)  # Fewer than five claims are expected above 30.
    expected = stats.chisquare(np.histogram(X, classes)[0], 600 * np.diff(scipys(fit).cdf(classes)))
    assert_allclose(found["statistic"], [np.nan, np.nan, np.nan, expected.statistic])
    assert "grouped" in found["note"]["ks"]


def test_rounding_error_in_bounds_does_not_join_classes():
    found = bl.fit(bl.Claims((X + 0.06).round(1), rounding=0.1), "lognormal").goodness(19, jobs=1).loc["chi2"]
    assert found["p_asymptotic"] == pytest.approx(stats.chi2(9).sf(found["statistic"]))
    assert found["p_bootstrap"] > 0.05


def test_a_claim_on_its_deductible_leaves_anderson_darling_undefined():
    found = bl.fit(bl.Claims(X, deductible=X.min()), "lognormal").goodness()
    assert list(found["statistic"].isna()) == [False, False, True, False]
    assert "equals its deductible" in found["note"]["ad"]


def observed(x, how):
    if how == "grouped":
        edges = np.array([0, 0.3, 0.6, 1, 1.5, 2.5, np.inf])
        return bl.Claims(lower=edges[:-1], upper=edges[1:], count=np.histogram(x, edges)[0])
    deductibles, limits = np.resize([0.0, 0.3], len(x)), np.resize([1.5, 3.0, np.inf], len(x))
    if how == "cut":
        return bl.Claims(x, deductible=deductibles, limit=limits, drop_invalid=True)
    return bl.Claims(np.minimum(x, limits), censored=x > limits) if how == "flagged" else bl.Claims(x)


@pytest.mark.parametrize(
    ("how", "tests", "sets", "size"),
    [
        ("complete", 4, 50, 19),
        ("cut", 3, 40, 19),
        *(
            pytest.param(how, tests, 300, 39, marks=pytest.mark.slow)
            for how, tests in (("complete", 4), ("cut", 3), ("flagged", 3), ("grouped", 1))
        ),
    ],
)
def test_bootstrap_p_values_are_uniform_under_the_true_model(how, tests, sets, size):
    rng = np.random.default_rng(7)
    fits = (bl.fit(observed(rng.exponential(1.2, 150), how), "exponential") for _ in range(sets))
    p = np.array([fit.goodness(size, seed=i, jobs=1)["p_bootstrap"].dropna() for i, fit in enumerate(fits)])
    assert p.shape == (sets, tests)
    smoothed = p - rng.random(p.shape) / (size + 1)
    assert stats.kstest(smoothed, "uniform").pvalue.min() > 0.01


def test_the_bootstrap_rejects_a_wrong_model_and_follows_its_seed():
    assert_allclose(bl.fit(X, "exponential").goodness(19, jobs=1)["p_bootstrap"], 0.05)
    fit = bl.fit(X, "lognormal")
    first, again, other = (fit.goodness(19, seed=seed, jobs=1) for seed in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)
    with pytest.raises(bl.InputError, match="whole number"):
        fit.goodness(0.5)


def test_limits_are_recovered_from_flags():
    x = np.random.default_rng(2).exponential(2, 30_000)
    claims = observed(x, "flagged")
    simulated = simulate(bl.distribution("exponential", (2,)), claims, np.empty((2, 0)), [0])
    shares = [np.mean(simulated.lower == limit) for limit in (1.5, 3)]
    assert_allclose(shares, np.exp([-0.75, -1.5]) / 3, rtol=0.07)


def test_vuong():
    claims = bl.Claims(X, limit=8)
    lognormal, exponential = bl.fit(claims, "lognormal"), bl.fit(claims, "exponential")
    both = scipys(lognormal), stats.expon(scale=exponential.parameters[0]["theta"])
    gains = np.subtract(*(np.where(X < 8, one.logpdf(X), one.logsf(8)) for one in both))
    for correction, charge in ((None, 0), ("aic", 1), ("bic", np.log(600) / 2)):
        z = (gains.sum() - charge) / np.sqrt(600 * gains.var())
        assert_allclose(lognormal.vuong(exponential, correction)[:2], [z, 2 * stats.norm.sf(abs(z))])
    assert exponential.vuong(lognormal).statistic == -lognormal.vuong(exponential).statistic
    assert "too much alike" in lognormal.vuong(lognormal).note
    with pytest.raises(bl.InputError, match="same claims"):
        lognormal.vuong(bl.fit(X, "gamma"))
