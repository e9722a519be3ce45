"""``fit.pymc_model()`` under PyMC's own tools. All but sampling run on the Python back end, uncompiled."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss import distributions as bd

X = np.random.default_rng(5).lognormal(7, 1, 60)
TURN = np.arange(60) % 3
# Exact, censored and grouped claims, with deductibles and counts.
MIXED = bl.Claims(
    lower=(LOWER := np.minimum(np.where(TURN == 1, 0.8 * X, X), 4000)),
    upper=np.where(LOWER == 4000, np.inf, X),
    deductible=20 * TURN,
    count=1 + TURN,
)
MODELS = ["gamma", "composite:inverse_exponential:pareto", "mixture:exponential:lognormal", "tail:gpd:0.5"]


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return bl.fit(MIXED, request.param, above=0)


def as_draws(point):
    draws = xr.Dataset({name: (("chain", "draw"), [[value]]) for name, value in point.items()})
    return xr.DataTree.from_dict({"posterior": draws.assign_coords(chain=[0], draw=[0])})


def curvature(function, point, step=1e-4):
    """Second differences of the values."""
    x, steps = np.array(list(point.values())), step * np.eye(len(point))

    def mixed(u, v):
        ends = (function(dict(zip(point, x + d, strict=True))) for d in (u + v, u - v, v - u, -u - v))
        return np.dot([1, -1, -1, 1], list(ends)) / (4 * step**2)

    return np.array([[mixed(u, v) for v in steps] for u in steps])


def test_it_starts_at_the_highest_point_and_scores_each_claim(fit, uncompiled):
    model, law = fit.pymc_model(), fit.map()
    logs = pm.compute_log_likelihood(as_draws(model.initial_point()), model=model, progressbar=False)
    cut = law.threshold * (1 + 1e-8) if fit.kind == "tail" else 0.0
    lower, seen = np.maximum(MIXED.lower, cut), law.logsf(np.maximum(MIXED.deductible, cut))
    rows = np.where(MIXED.is_exact, law.logpdf(lower), law.log_probability(lower, MIXED.upper)) - seen
    kept = (MIXED.lower + MIXED.upper) / 2 > cut
    expected = np.repeat(rows[kept], MIXED.count[kept].astype(int))
    assert_allclose(logs.log_likelihood["amount"][0, 0], expected, rtol=1e-7)


def test_the_hessian_is_that_of_the_values(fit, uncompiled):
    model = fit.pymc_model()
    point = {name: value + 0.01 for name, value in model.initial_point().items()}
    expected = curvature(model.compile_logp(), point)
    assert_allclose(pm.find_hessian(point, model=model, negate_output=False), expected, rtol=1e-4, atol=1e-3)


def test_a_users_own_model_has_a_hessian_where_a_derivative_happens_to_vanish(uncompiled):
    with pm.Model() as model:
        head, tail = {"tau": pm.LogNormal("tau", 0.5, 0.5)}, {"alpha": pm.LogNormal("alpha", 1, 0.5)}
        slope = pm.Normal("slope")  # At 0, the slope does not depend on the shapes.
        bd.Composite("x", "weibull:pareto", head, tail, threshold=900, slope_coordinate=slope, observed=X)
    point = model.initial_point()
    expected = curvature(model.compile_logp(), point)
    assert_allclose(model.compile_d2logp(negate_output=False)(point), expected, rtol=1e-4, atol=1e-3)


def test_do_drops_a_prior_and_observe_keeps_it(fit, uncompiled):
    model = fit.pymc_model()
    (name, value), *rest = (start := model.initial_point()).items()
    fixed, seen = (tool(model, {name: value + 0.1}) for tool in (pm.do, pm.observe))
    whole, prior = model.compile_logp()(start | {name: value + 0.1}), pm.logp(model[name], value + 0.1).eval()
    assert fixed.initial_point() == seen.initial_point() == dict(rest)
    assert seen.compile_logp()(dict(rest)) == pytest.approx(whole)
    assert fixed.compile_logp()(dict(rest)) == pytest.approx(whole - prior)


def test_other_amounts_can_be_observed_and_drawn(uncompiled):
    fit = bl.fit(bl.Claims(X, deductible=50, limit=3000), "lognormal")
    model, given = fit.pymc_model(), fit.map().parameters[0]
    law, point = stats.lognorm(given["sigma"], scale=np.exp(given["mu"])), model.initial_point()
    other = pm.observe(model, {"amount": 2 * X})
    expected = np.where(2 * X < 3000, law.logpdf(2 * X), law.logsf(3000)) - law.logsf(50)
    assert_allclose(other.compile_logp(other["amount"], sum=False)(point)[0], expected)
    draws = pm.draw(pm.do(model, point)["amount"], 30, random_seed=1)
    assert (draws.min() >= 50, draws.max()) == (True, 3000)
    assert np.mean(draws > 1000) == pytest.approx(law.sf(1000) / law.sf(50), abs=0.04)


def test_large_groups_are_not_spelt_out(uncompiled):
    fit = bl.fit(bl.Claims(lower=[0, 1, 3], upper=[1, 3, np.inf], count=[5e6, 3e6, 2e6]), "exponential")
    model, theta = fit.pymc_model(), fit.map().parameters[0]["theta"]
    expected = [5e6, 3e6, 2e6] * np.log(np.diff(stats.expon.cdf([0, 1, 3, np.inf], scale=theta)))
    assert_allclose(model.compile_logp(model["amount"], sum=False)(model.initial_point())[0], expected)


@pytest.mark.parametrize(
    "name", [MODELS[0], *(pytest.param(m, marks=pytest.mark.slow) for m in MODELS[1::2])]
)
def test_pymc_samples_what_we_sample(name, simulated):
    fit = bl.fit(bl.Claims(simulated.amount, deductible=100, limit=10_000), name)
    theirs = pm.sample(500, tune=400, chains=2, random_seed=1, progressbar=False, model=fit.pymc_model())
    ours = fit.sample().idata.unconstrained_posterior
    for coordinate, draws in ours.items():
        assert abs(theirs.posterior[coordinate].median() - draws.median()) < 0.3 * draws.std()
        assert float(theirs.posterior[coordinate].std() / draws.std()) == pytest.approx(1, abs=0.25)


# Grün & Miljkovic (2019), Table 10; Aradhye et al. (2024), Table 5; Marambakuyana & Shongwe (2024), Table A5.
PUBLISHED = {
    "composite:weibull:inverse_weibull": (
        3820.01,
        {
            "head_tau": 16.094,
            "head_theta": 0.955,
            "tail_tau": 1.555,
            "tail_theta": 1 / 1.102,
            "threshold": 0.955,
        },
    ),
    "mode:weibull:log_moyal": (
        3818.42,
        {
            "head_tau": 16.314,
            "head_theta": 0.944,
            "tail_alpha": 1.121,
            "tail_beta": 0.338,
            "threshold": 0.9407,
        },
    ),
    "mixture:burr:inverse_weibull": (
        3790.61,
        {"first_alpha": 0.1577, "first_gamma": 9.0711, "first_theta": 1.1658, "second_tau": 10.5701}
        | {"second_theta": 0.9465, "share": 1 / (1 + 4.3468)},
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_flat_priors_give_the_published_fit(name, danish):
    model, (nll, parameters) = bl.fit(danish, name).pymc_model(priors="flat"), PUBLISHED[name]
    start = {key: value + 0.03 for key, value in model.initial_point().items()}
    found = pm.find_MAP(
        initvals=start, model=model, progressbar=False, jitter=False, return_inferencedata=True
    )
    found = {key: float(value.squeeze()) for key, value in found.posterior.items()}
    assert -model.compile_logp()({key: found[key] for key in start}) == pytest.approx(nll, abs=0.006)
    assert {key: found[key] for key in parameters} == pytest.approx(
        parameters, rel=2e-3, abs=1e-3
    )  # As printed.
