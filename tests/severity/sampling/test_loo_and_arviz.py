import tracemalloc
import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayesloss as bl
from bayesloss.severity.fitting.pointwise import LogLikelihood, terms_of
from bayesloss.severity.sampling.loo import leave_one_out


@pytest.fixture(scope="module")
def claims(simulated):
    amounts, pattern = simulated.amount[::4], np.arange(150) % 3
    return bl.Claims(np.minimum(amounts, 5000), deductible=50 * pattern, limit=5000, count=1 + pattern)


@pytest.fixture(scope="module")
def posteriors(claims):
    return {
        name: bl.fit(claims, name).sample(draws=500)
        for name in ("lognormal", "composite:weibull:inverse_weibull")
    }


def test_the_pointwise_likelihood_is_scipys(claims, posteriors):
    idata = posteriors["lognormal"].add_log_likelihood()
    draw = idata.posterior.sel(chain=2, draw=7)
    law = stats.lognorm(float(draw["sigma"]), scale=np.exp(float(draw["mu"])))
    rows = np.where(claims.is_censored, law.logsf(5000), law.logpdf(claims.amount)) - law.logsf(
        claims.deductible
    )
    np.testing.assert_allclose(
        idata.log_likelihood["amount"][2, 7], np.repeat(rows, claims.count.astype(int)), rtol=1e-8
    )


def test_loo_equals_arviz_on_the_full_matrix(posteriors):
    for posterior in posteriors.values():
        theirs = az.loo(posterior.add_log_likelihood(), reff=1.0, pointwise=True)
        assert posterior.loo.elpd == pytest.approx(theirs.elpd, abs=1e-6)
        assert posterior.loo.se == pytest.approx(theirs.se, abs=1e-6)
        assert posterior.loo.pareto_k.max() == pytest.approx(float(theirs.pareto_k.max()), abs=1e-6)


def test_loo_is_close_to_exact_refits():
    logs = np.random.default_rng(3).normal(0, 1, 31)
    posterior = bl.fit(np.exp(logs), "lognormal").sample()
    place, log_sigma = (
        grid.ravel() for grid in np.meshgrid(np.linspace(-1.5, 1.5, 200), np.linspace(-1, 1.2, 200))
    )
    each = (
        stats.norm.logpdf(logs[:, None], np.median(logs) + np.sinh(place), np.exp(log_sigma)) - logs[:, None]
    )
    joint = each.sum(0) - (place**2 + log_sigma**2) / 12.5
    assert posterior.loo.elpd == pytest.approx(
        np.sum(logsumexp(joint) - logsumexp(joint - each, axis=1)), abs=0.2
    )


def test_loo_needs_no_matrix_of_draws_by_claims(posteriors):
    terms = terms_of(bl.Claims(np.random.default_rng(0).lognormal(7, 1, 6000)), np.exp(7))
    draws = posteriors["lognormal"].distribution
    tracemalloc.start()
    leave_one_out(LogLikelihood(draws), terms)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000 * draws.shape[0] * 8 / 5


def test_arviz_takes_the_tree_as_it_is(claims, posteriors):
    plt.switch_backend("agg")
    posterior = posteriors["composite:weibull:inverse_weibull"]
    summary = az.summary(posterior.idata, round_to="none")
    assert {"head_tau", "tail_theta", "threshold", "share", "tail_index", "tvar[0.99]"} <= set(summary.index)
    assert summary["r_hat"].max() < 1.02
    compared = az.compare({name: each.add_log_likelihood() for name, each in posteriors.items()})
    assert compared.index[0] == max(posteriors, key=lambda name: posteriors[name].loo.elpd)
    replicas = posterior.add_predictive(20).posterior_predictive["amount"].values
    assert replicas.max() == 5000
    assert (replicas >= np.repeat(claims.deductible, claims.count.astype(int))).all()
    assert np.median(replicas) == pytest.approx(np.median(posterior.idata.observed_data["amount"]), rel=0.1)
    az.plot_trace(posterior.idata, var_names=["threshold", "tvar"])
    az.plot_ppc_dist(posterior.idata, kind="ecdf", num_samples=10)
    plt.close("all")


@pytest.mark.filterwarnings("ignore:invalid value encountered")  # ArviZ takes the variance of those draws.
@pytest.mark.parametrize("name", ["pareto", "tail:gpd:0.5"])
def test_arviz_copes_with_an_infinite_tvar(name):
    fit = bl.fit(bl.distribution("pareto", (1, 1000)).rvs(80, random_state=4), name)
    posterior, other = fit.sample(draws=300), fit.sample(draws=300, priors=bl.Priors(tail_index=(4, 5)))
    posterior.add_predictive()
    idata = posterior.add_log_likelihood()
    assert 0 < np.isinf(idata.posterior["tvar"]).mean() < 1
    assert az.loo(idata).elpd == pytest.approx(posterior.loo.elpd, abs=0.05)
    assert "tvar[0.99]" in az.summary(idata).index
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter")  # The other's prior is far off.
        compared = az.compare({"other": other.add_log_likelihood(), "ours": idata})
    assert list(compared.index) == ["ours", "other"]
    assert np.isfinite(compared[["elpd", "weight"]].to_numpy(float)).all()
    seen = idata.observed_data["amount"].values
    expected = 1 - posterior.predictive.sf(seen) / (0.5 if fit.kind == "tail" else 1)
    for tree in (idata, posterior.add_predictive(20)):  # In either order.
        np.testing.assert_allclose(az.loo_pit(tree)["amount"], expected, atol=0.06)
