import numpy as np
import pytest

import bayesloss as bl
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.sampling.modes import Landscape
from bayesloss.severity.sampling.priors import on_coordinates

BELIEF = bl.Priors(tail_index=(1.2, 2.0), threshold=(1000, 5000))


def test_the_prior_predictive_has_the_ranges_that_were_given(simulated):
    draws = bl.fit(simulated, "composite:lognormal:burr").prior_predictive(BELIEF, draws=4000)
    np.testing.assert_allclose(np.quantile(draws.tail_index, [0.05, 0.95]), [1.2, 2.0], rtol=0.02)
    np.testing.assert_allclose(np.quantile(draws.threshold, [0.05, 0.95]), [1000, 5000], rtol=0.05)


def test_a_firm_belief_moves_the_map_and_the_posterior(simulated):
    fit, firm = bl.fit(simulated, "burr"), bl.Priors(tail_index=(1.19, 1.21))
    assert fit.map().tail_index == pytest.approx(fit.distribution.tail_index, rel=0.01)
    assert fit.distribution.tail_index > 1.6
    assert fit.map(firm).tail_index == pytest.approx(1.2, abs=0.01)
    assert fit.sample(priors=firm, draws=500).summary().loc["tail_index", "estimate"] == pytest.approx(
        1.2, abs=0.01
    )


def test_power_scaling_finds_a_prior_that_fights_the_claims(simulated):
    weak, firm = (
        bl.analyze(simulated, "burr", priors=priors, jobs=1).prior_sensitivity(0.99).iloc[1]
        for priors in (None, bl.Priors(tail_index=(1.1, 1.4)))
    )
    assert weak["shift"] < 0.01 < 0.1 < firm["shift"]
    assert firm["weaker_prior"] < firm["estimate"] < firm["stronger_prior"]


@pytest.mark.parametrize(
    "given", [{"tail_index": (2, 1)}, {"tail_index": 2}, {"threshold": (0, 1)}, {"shape_sd": 0}]
)
def test_impossible_priors_are_refused(given):
    with pytest.raises(bl.InputError, match=next(iter(given))):
        bl.Priors(**given)


def test_the_pymc_model_has_the_density_that_is_sampled(simulated):
    claims = bl.Claims(simulated.amount, deductible=100, limit=10_000)
    fit = bl.fit(claims, "composite:lognormal:pareto")
    data, model = prepare(claims), fit.pymc_model(BELIEF)
    prior = on_coordinates(BELIEF, fit.optimum.model, data)
    landscape = Landscape(fit.optimum, data, prior)
    xs = landscape.modes[0].centre + np.random.default_rng(0).normal(0, 0.05, (4, fit.k))
    both = model.compile_fn([model.logp(), model.dlogp()], inputs=model.value_vars)
    parts = [landscape.part_density(i) for i in range(len(landscape.modes))]
    constant = data.offset + np.log(prior.sd * np.sqrt(2 * np.pi)).sum()
    for x in xs:
        value, gradient = both(dict(zip(data.coordinates(fit.optimum.model).names, x, strict=True)))
        assert value == pytest.approx(
            np.logaddexp.reduce([part(x)[0] for part in parts]) - constant, abs=1e-7
        )
        np.testing.assert_allclose(gradient, -landscape.objective.gradient(x)[0], rtol=1e-7)
