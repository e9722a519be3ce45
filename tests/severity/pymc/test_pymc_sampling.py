"""The PyMC distributions under Numba. A fall back to object mode warns, and so fails these tests."""

import runpy
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesloss import distributions as bd
from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.table import FAMILIES

from .test_pymc_interface import FORMS, single, variable


def recovers_the_tail(**options):
    """The textbook parameters, so that the threshold is solved for and differentiated at each step."""
    truth = distribution("composite:exponential:pareto", 1.0, (1.5, 0.5))
    amounts = np.minimum(truth.above(0.3).rvs(400, random_state=2), 15)
    with pm.Model():
        alpha = pm.LogNormal("alpha", 0.5, 0.5)
        bd.Composite("x", "exponential:pareto", 1.0, (alpha, 0.5), deductible=0.3, limit=15, observed=amounts)
        draws = pm.sample(400, tune=300, chains=2, cores=2, random_seed=1, progressbar=False, **options)
    grid = np.linspace(0.8, 2.6, 200)[:, None]
    seen = distribution("composite:exponential:pareto", 1.0, (grid, 0.5)).above(0.3)
    logs = np.where(amounts < 15, seen.logpdf(amounts), seen.logsf(15)).sum(axis=1)
    logs -= np.log(grid[:, 0]) + 2 * (np.log(grid[:, 0]) - 0.5) ** 2
    weights = np.exp(logs - logs.max())
    mean = np.average(grid[:, 0], weights=weights)
    sd = np.average((grid[:, 0] - mean) ** 2, weights=weights) ** 0.5
    assert float(draws.posterior["alpha"].mean()) == pytest.approx(mean, abs=0.25 * sd)
    assert float(draws.posterior["alpha"].std()) == pytest.approx(sd, rel=0.2)


def test_plain_sample_gives_the_posterior_that_a_grid_gives():
    recovers_the_tail()


@pytest.mark.slow
@pytest.mark.parametrize("start", ["spawn", "forkserver"])
def test_chains_in_processes(start):
    recovers_the_tail(nuts_sampler="pymc", mp_ctx=start)


def test_an_experts_view_of_the_value_at_risk_gives_the_posterior_that_a_grid_gives():
    """The claims are of two groups, and the view is of the first."""
    groups, amounts = np.arange(60) % 2, distribution("pareto", (3, 2)).rvs(60, random_state=1)
    with pm.Model():
        alpha = pm.Uniform("alpha", 1.2, 8)
        theta = pt.as_tensor([1.5, 2.5])[pm.Data("group", groups)]
        claim = bd.Pareto("x", alpha, theta, observed=amounts)
        pm.Potential("view", -0.5 * (pt.log(bd.value_at_risk(claim, 0.99)[0] / 15) / 0.2) ** 2)
        pm.Deterministic("tvar", bd.tvar(claim, 0.99)[0])
        draws = pm.sample(500, tune=300, chains=2, cores=1, random_seed=1, progressbar=False).posterior
    grid = np.linspace(1.2, 8, 700)
    logs = stats.lomax.logpdf(amounts, grid[:, None], scale=1.5 + groups).sum(axis=1)
    logs -= 0.5 * (np.log(stats.lomax.ppf(0.99, grid, scale=1.5) / 15) / 0.2) ** 2
    mean = np.average(grid, weights=np.exp(logs))
    sd = np.average((grid - mean) ** 2, weights=np.exp(logs)) ** 0.5
    assert float(draws["alpha"].mean()) == pytest.approx(mean, abs=0.25 * sd)
    assert float(draws["alpha"].std()) == pytest.approx(sd, rel=0.2)
    assert_allclose(draws["tvar"], distribution("pareto", (draws["alpha"].values, 1.5)).tvar(0.99))


def test_the_mode_meets_a_sharp_view_of_the_tvar():
    with pm.Model():
        claim = bd.Gamma.dist(pm.LogNormal("alpha"), 2.0, deductible=1)
        pm.Potential("view", -0.5 * (pt.log(bd.tvar(claim, 0.9) / 20) / 1e-3) ** 2)
        alpha = (
            pm.find_MAP(progressbar=False, jitter=False, return_inferencedata=True).posterior["alpha"].item()
        )
    assert distribution("gamma", (alpha, 2.0)).above(1).tvar(0.9) == pytest.approx(20, rel=1e-4)


def agrees_when_compiled(claim, expected, scale):
    x = pt.dvector()
    outputs = [pm.logp(claim, x), pm.logcdf(claim, x), pm.logccdf(claim, x), pm.icdf(claim, x / 10)]
    at = np.array([0.0, 0.2, 1.9, 2.2, 9.99])
    values = [expected.logpdf(at), expected.logcdf(at), expected.logsf(at), expected.ppf(at / 10)]
    assert_allclose(pytensor.function([x, scale], outputs)(at, 1.0), values, rtol=1e-10)


def test_draws_compile():
    draws = pm.draw(bd.Pareto.dist(2, 3, size=4000), random_seed=1)
    assert np.median(draws) == pytest.approx(3 * (2**0.5 - 1), rel=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_family_compiles(family):
    factor, parameters = pt.dscalar(), dict.fromkeys(family.parameters, 1.6)
    claim = single(family.name).dist(**{name: value * factor for name, value in parameters.items()})
    agrees_when_compiled(claim, distribution(family.name, parameters), factor)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "parameters", "options"), FORMS, ids=[form[0] for form in FORMS])
def test_each_construction_compiles(model, parameters, options):
    factor = pt.dscalar()
    varied = [{name: value * factor for name, value in values.items()} for values in parameters]
    claim = variable(model, varied, **options, deductible=0.1)
    agrees_when_compiled(claim, distribution(model, *parameters, **options).above(0.1), factor)


@pytest.mark.slow
def test_regression_example_recovers_both_effects():
    assert runpy.run_path(str(Path(__file__).parents[3] / "examples" / "regression.py"))["main"]() == 0
