"""Families of users' own, held to the built-in ones and to SciPy."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import bayesloss as bl
from bayesloss.common.workers import CARRIED
from bayesloss.severity.families.table import ADDED

AMOUNTS = np.array([1e-4, 0.3, 2.0, 40.0, 1e5])


def logpdf(x, mu, sigma):
    return -0.5 * ((pt.log(x) - mu) / sigma) ** 2 - pt.log(x * sigma) - 0.5 * np.log(2 * np.pi)


def logsf(x, mu, sigma):
    return pt.log(0.5 * pt.erfc((pt.log(x) - mu) / (sigma * np.sqrt(2))))


@pytest.fixture(scope="module", autouse=True)
def mine():
    bl.add_family("mine", ["mu", "sigma"], logpdf, logsf)
    yield
    ADDED.clear()
    CARRIED.clear()


@pytest.mark.parametrize("form", ["{}", "composite:{}:paralogistic"])
def test_an_added_lognormal_has_the_built_in_one_s_fit_and_posterior(simulated, form):
    ours, theirs = (bl.fit(simulated, form.format(name)) for name in ("mine", "lognormal"))
    assert ours.status == theirs.status == "ok"  # A parameter that runs off to a limit may stop anywhere.
    assert ours.nll == pytest.approx(theirs.nll, abs=1e-6)
    assert ours.summary().to_numpy() == pytest.approx(theirs.summary().to_numpy(), rel=1e-3, nan_ok=True)
    draws = [fit.sample(draws=500).distribution for fit in (ours, theirs)]
    for figure in (lambda x: x.tvar(0.99), lambda x: x.parameters[0]["sigma"]):
        assert stats.ks_2samp(*map(figure, draws)).statistic < 0.08


@pytest.mark.parametrize("form", ["mode:{}:burr", "mixture:{}:pareto", "composite:gamma:{}:pareto"])
def test_it_goes_into_every_construction_with_deductibles_and_limits(simulated, form):
    claims = bl.Claims(simulated.amount[simulated.amount > 400], deductible=400, limit=15_000)
    ours, theirs = (bl.fit(claims, form.format(name)) for name in ("mine", "lognormal"))
    assert ours.nll == pytest.approx(theirs.nll, abs=1e-3)


def test_workers_know_it_and_a_study_needs_it_only_beyond_its_tables(simulated, tmp_path):
    claims = bl.Claims(simulated.amount, segment=np.where(np.arange(600) % 2, "a", "b"))
    table = bl.analyze_segments(claims, tmp_path, models="mine", draws=100, jobs=2)
    assert table["best_model"].tolist() == ["mine"] * 2
    study = bl.load(folder := next((tmp_path / "segments").iterdir()))
    assert study.risk(0.9)["estimate"].notna().all()
    script = f"import bayesloss as bl; s = bl.load({str(folder)!r}); print(s.risk().to_csv(), len(s.table))"
    script += "; print(len(s.diagnostics), s.weights().size, s); s.risk(0.9)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.startswith(f"{study.risk().to_csv()} 1\n1 1")
    assert "InputError: This study has the family mine(mu, sigma)" in run.stderr
    bl.add_family("mine", "mu sigma", *(lambda x, m, s, f=f: f(x, m, 2 * s) for f in (logpdf, logsf)))
    other = bl.load(folder)
    bl.add_family("mine", ["mu", "sigma"], logpdf, logsf)
    assert_frame_equal(other.risk(), study.risk())
    with pytest.raises(bl.InputError, match="differs from the one"):
        other.reserve(claims=1).table.sum()


def test_four_parameters_and_a_rate_and_a_formula_that_overflows():
    def of_burr(x, rate, alpha, gamma):
        return pt.log(alpha * gamma / x * (rate * x) ** gamma * (1 + (rate * x) ** gamma) ** (-alpha - 1))

    bl.add_family("rated", "rate alpha gamma", of_burr, lambda x, r, a, g: -a * pt.log(1 + (r * x) ** g))
    ours, theirs = bl.distribution("rated", (0.5, 0.11, 10)), bl.distribution("burr", (0.11, 10, 2))
    for method in ("logpdf", "logcdf", "logsf", "lev", "mean_excess"):
        assert getattr(ours, method)(AMOUNTS) == pytest.approx(getattr(theirs, method)(AMOUNTS), rel=1e-7)
    assert (ours.tail_index, ours.var()) == pytest.approx((1.1, np.inf))
    assert ours.parameters == [pytest.approx({"rate": 0.5, "alpha": 0.11, "gamma": 10})]
    bl.add_family("raised", stats.exponweib)
    ours, theirs = bl.distribution("raised", (2, 0.7, 3)), stats.exponweib(2, 0.7, scale=3)
    assert (ours.mean(), ours.ppf(0.99)) == pytest.approx((theirs.mean(), theirs.ppf(0.99)), rel=1e-6)
    assert ours.tail_index == np.inf


def test_a_scipy_family_is_fitted_as_scipy_fits_it(simulated):
    bl.add_family("fatigue", stats.fatiguelife)
    shape, _, scale = stats.fatiguelife.fit(simulated.amount, floc=0)
    assert bl.fit(simulated, "fatigue").parameters == [pytest.approx({"c": shape, "scale": scale}, rel=1e-4)]
    bl.add_family("frozen", ["c", "theta"], lambda c, theta: stats.lomax(c, scale=theta))
    assert bl.distribution("frozen", (3, 2)).sf(5) == pytest.approx(3.5**-3)


def test_pymc_s_own_expressions_serve_and_it_has_a_distribution_there():
    def of(method):
        return lambda x, alpha, theta: method(pm.Weibull.dist(alpha, theta), x)

    bl.add_family("of_pymc", ["alpha", "theta"], of(pm.logp), of(pm.logccdf))
    found = pm.logp(bl.distributions.OfPymc.dist(0.7, 3, deductible=1), 2.0).eval(mode="FAST_COMPILE")
    theirs = stats.weibull_min(0.7, scale=3)
    assert found == pytest.approx(theirs.logpdf(2) - theirs.logsf(1))


@pytest.mark.parametrize(
    ("density", "survival", "words"),
    [
        (lambda x, t: -x / t, lambda x, t: -x / t, "integrates to 1.7, not to 1"),
        (lambda x, t: -x / t - pt.log(t), lambda x, t: -2 * x / t, "do not agree"),
        (lambda x, t: -x / t - pt.log(t), lambda x, t: pt.log1mexp(-x / t), "does not fall from 1 to 0"),
        (lambda x, t: pt.log(x - t), lambda x, t: -x / t, "logpdf is NaN"),
        (lambda x, t: x.no_such_thing, lambda x, t: -x / t, "logpdf raises AttributeError"),
        (lambda x, t: pt.log(t) - (t + 1) * pt.log1p(x), lambda x, t: -t * pt.log1p(x), "no scale"),
        (
            lambda x, t: pt.log(2 * (1 - x / t).clip(0, 1) / t),
            lambda x, t: 2 * pt.log((1 - x / t).clip(0, 1)),
            "stops",
        ),
        (lambda x, t: pt.log((x > t) * t / x**2), lambda x, t: pt.log(t / x).clip(-np.inf, 0), "stops"),
        ("density", None, "needs logpdf and logsf"),
    ],
)
def test_a_faulty_family_is_refused_with_its_fault(density, survival, words):
    with pytest.raises(bl.InputError, match=words):
        bl.add_family("faulty", ["t"], density, survival)
    assert "faulty" not in ADDED


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("burr", "mu sigma", "built in"),
        ("a:b", "mu sigma", "small letters"),
        ("a", "mu share", "'share' is taken"),
        ("a", {"mu": "any", "sigma": "positive"}, "'positive' or 'real'"),
    ],
)
def test_faulty_names_are_refused(name, parameters, words):
    with pytest.raises(bl.InputError, match=words):
        bl.add_family(name, parameters, logpdf, logsf)
