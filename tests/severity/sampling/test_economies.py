"""What saves time in sampling does not move the answer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesloss as bl
from bayesloss.severity.fitting.pointwise import LogLikelihood, representatives, seen_by
from bayesloss.severity.fitting.rows import Rows
from bayesloss.severity.sampling.loo import interpolated, leave_one_out
from bayesloss.severity.sampling.priors import on_coordinates
from bayesloss.severity.sampling.sampler import Effort, sample
from bayesloss.severity.sampling.summary import monte_carlo_error

AMOUNTS = np.random.default_rng(0).lognormal(7, 1.3, 2000)


@pytest.mark.parametrize("shift", [0.0, 0.05])
def test_a_sample_on_the_sketch_stands_only_if_the_sketch_is_right(shift):
    fit = bl.fit(AMOUNTS, "lognormal")
    points, intervals, _ = fit.problem.data.sketch
    data = replace(fit.problem.data, sketch=Rows(points + np.array([[shift], [0]]), intervals))
    drawn = sample(fit.optimum, data, on_coordinates(bl.Priors(), fit.optimum.model, data), Effort(1000), 0)
    assert (drawn.sketch_error > 0) == (shift == 0)
    mu, logs = np.log(fit.problem.distribution(drawn.x.reshape(-1, 2)).median()), np.log(AMOUNTS)
    assert mu.mean() == pytest.approx(logs.mean(), abs=0.1 * stats.sem(logs))
    assert mu.std() == pytest.approx(stats.sem(logs), rel=0.05)


@pytest.mark.parametrize("model", ["mixture:gamma:lognormal", "composite:weibull:pareto", "tail:gpd:0.5"])
def test_interpolated_loo_is_close_to_that_of_every_claim(model):
    posterior = bl.fit(AMOUNTS, model).sample(draws=500)
    terms = representatives(seen_by(posterior.fit.claims, posterior.fit.optimum.model))
    rough = interpolated(posterior.distribution, terms)[0]
    exact = leave_one_out(LogLikelihood(posterior.distribution), terms)[0]
    assert 0 < np.abs(rough.pointwise - exact.pointwise).max() < 1e-3
    assert rough.elpd == pytest.approx(exact.elpd, abs=0.02)
    assert rough.pareto_k.max() == pytest.approx(exact.pareto_k.max(), abs=0.1)


def test_only_a_finalist_that_promises_no_weight_gets_the_light_sampler():
    study = bl.analyze(AMOUNTS, "lognormal,composite:gamma:inverse_exponential,tail:lognormal:0.9", jobs=1)
    rows = study.diagnostics.set_index("model")
    assert rows["weight"]["lognormal"] > 0.02 and rows["weight"]["composite:gamma:inverse_exponential"] == 0
    assert rows["sampler"].to_dict() == {
        "lognormal": "nuts",
        "composite:gamma:inverse_exponential": "jumps",
        "tail:lognormal:0.9": "nuts",
    }
    assert rows["converged"].all()


def test_the_monte_carlo_error_is_that_of_a_normal_quantile():
    size, end = 40_000, stats.norm.ppf(0.95)
    values = np.random.default_rng(0).lognormal(size=size)
    expected = np.sqrt(0.95 * 0.05 / size) / stats.norm.pdf(end) / (2 * end)
    found = monte_carlo_error(values, np.ones(size), np.arange(size) % 100, 0.9)
    assert found == pytest.approx(expected, rel=0.15)
    assert np.isnan(
        monte_carlo_error(np.where(values > 2, np.inf, values), np.ones(size), np.arange(size) % 9, 0.9)
    )
