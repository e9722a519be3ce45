"""ArviZ's own functions on every kind of tree that we give, and what they then say."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl

pytestmark = [
    pytest.mark.filterwarnings("ignore:(invalid value|overflow) encountered"),  # Of infinite draws.
    pytest.mark.filterwarnings("ignore:Estimated shape parameter"),
    pytest.mark.filterwarnings("ignore:Your data appears to have a single value or no finite"),
]


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def whole(posterior):
    posterior.add_log_likelihood()
    return posterior.add_predictive()


def listing(seed, family="lognormal", parameters=(7, 1.2), size=600):
    """With two deductibles, a limit, and a third of the claims flagged as open."""
    generator = np.random.default_rng(seed)
    deductible = generator.choice([100.0, 400.0], size)
    losses = bl.distribution(family, parameters).above(deductible).rvs(random_state=generator)
    reached = np.minimum(deductible + generator.lognormal(7.8, 1.5, size), 20_000)
    line = {"line": generator.choice(["home", "shop"], size)}
    amounts, is_open = np.minimum(losses, reached), losses > reached
    return bl.Claims(amounts, deductible=deductible, limit=20_000, censored=is_open, covariates=line)


@pytest.fixture(scope="module")
def study():
    return bl.analyze(
        listing(0, size=300), "tail:gpd:0.5,tail:gpd:0.8,tail:lognormal:0.5,lognormal", draws=200, jobs=1
    )


@pytest.fixture(scope="module")
def trees(study):
    regression = bl.fit(study.claims, "lognormal", formula="line").sample(draws=200)
    single, tail = (whole(study.posteriors[name]) for name in ("lognormal", "tail:gpd:0.8"))
    return {"single": single, "tail": tail, "regression": whole(regression), "average": study.idata}


@pytest.mark.parametrize("kind", ["single", "tail", "regression", "average"])
def test_arviz_takes_every_tree(kind, trees):
    idata = trees[kind]
    summary = az.summary(idata, round_to="none").loc[["value_at_risk[0.95]", "value_at_risk[0.99]"]]
    assert (summary["r_hat"] < 1.03).all()
    assert set(idata.prior.data_vars) == set(idata.posterior.data_vars) >= {"tvar", "value_at_risk"}
    for plot in (az.plot_trace, az.plot_rank, az.plot_forest, az.plot_prior_posterior, az.plot_loo_pit):
        assert any(ax.has_data() for ax in plot(idata).viz["figure"].item().axes)
    for group in ("posterior_predictive", "prior_predictive"):
        assert_allclose(idata[group]["log_amount"], np.log(idata[group]["amount"]))
        az.plot_ppc_dist(idata, group=group, var_names="log_amount", kind="ecdf", num_samples=5)
    assert az.loo(idata).n_data_points == 300
    for group in ("prior", "likelihood"):
        assert 0 < az.psense(idata, var_names="value_at_risk", group=group)["value_at_risk"].max() < 1
    az.plot_forest(trees, var_names=["value_at_risk"], combined=True)
    compared = az.compare({kind: idata} | {"other": trees["tail" if kind == "single" else "single"]})
    assert abs(compared["elpd_diff"]).max() < 10


def test_only_the_draws_of_one_hamiltonian_have_an_energy(trees):
    az.plot_energy(trees["tail"])
    with pytest.raises(AttributeError, match="no energy: an average is drawn from several models"):
        az.plot_energy(trees["average"])


def uniformity(idata):
    pit = az.loo_pit(idata, var_names="amount")["amount"]
    return stats.kstest(pit, "uniform").pvalue


@pytest.mark.parametrize("name", ["lognormal", "tail:lognormal:0.5", "tail:bending:0.5"])
def test_loo_pit_is_uniform_under_the_true_model_with_deductibles_a_limit_and_flags(name):
    trees = [whole(bl.fit(listing(seed), name).sample(draws=150)) for seed in range(4)]
    pooled = np.concatenate(
        [az.loo_pit(idata, var_names="amount", random_state=i)["amount"] for i, idata in enumerate(trees)]
    )
    assert stats.kstest(pooled, "uniform").pvalue > 0.05
    for idata in trees:
        seen, replicas = idata.observed_data["amount"], idata.posterior_predictive["amount"]
        assert float(replicas.mean()) == pytest.approx(float(seen.mean()), rel=0.1)


@pytest.mark.parametrize("name", ["exponential", "tail:exponential:0.7"])
def test_loo_pit_rejects_a_wrong_model(name):
    claims = listing(1, "pareto", (0.8, 100), 2000)
    assert uniformity(whole(bl.fit(claims, name).sample(draws=100))) < 1e-3


def test_loo_pit_is_uniform_for_grouped_claims():
    edges = np.array([0, 300, 700, 1500, 4000, np.inf])
    counts = np.histogram(np.random.default_rng(0).lognormal(7, 1, 500), edges)[0]
    idata = whole(
        bl.fit(bl.Claims(lower=edges[:-1], upper=edges[1:], count=counts), "lognormal").sample(draws=150)
    )
    assert uniformity(idata) > 0.05
    assert set(np.unique(idata.posterior_predictive["amount"])) == set(
        np.unique(idata.observed_data["amount"])
    )


def test_a_tail_model_is_checked_on_the_claims_above_its_threshold(study, trees):
    threshold = study.ranking["tail:gpd:0.8"].distribution.threshold
    for idata in (trees["tail"], trees["average"]):
        assert idata.observed_data["amount"].size == np.sum(study.claims.amount > threshold * (1 + 1e-8))
        assert idata.posterior_predictive["amount"].min() >= threshold * (1 - 1e-8)


@pytest.mark.parametrize("effects", [{}, {"formula": "line"}], ids=str)
def test_a_tail_models_score_is_of_all_the_claims(effects):
    """The histogram of its head costs a few units beside the truth, at any threshold."""
    generator = np.random.default_rng(4)
    line = generator.integers(2, size=1500)
    law = stats.lognorm(1.2, scale=1000 * np.exp(line * bool(effects)))
    claims = bl.Claims(law.rvs(1500, random_state=generator), covariates={"line": line})
    for level in (0.5, 0.8, 0.95):
        posterior = bl.fit(claims, f"tail:lognormal:{level}", **effects).sample(draws=200)
        theirs = az.loo(posterior.add_log_likelihood())
        assert -25 < posterior.diagnostics["elpd_loo"] - law.logpdf(claims.amount).sum() < 2
        assert (theirs.elpd, theirs.se) == pytest.approx((posterior.loo.elpd, posterior.loo.se), abs=0.7)


def test_the_average_has_each_models_share_of_the_draws(study):
    posterior, weights = study.idata.posterior, study.weights()
    assert posterior["model"].attrs["names"] == list(weights.index)
    assert_allclose(
        np.bincount(posterior["model"].values.ravel()) / posterior["model"].size, weights, atol=0.002
    )
    row = study.risk(0.99).iloc[0]
    draws, levels = posterior["value_at_risk"].sel(level=0.99).values.ravel(), np.array([0.05, 0.5, 0.95])
    below = np.array([np.mean(draws < row[end]) for end in ("lower", "estimate", "upper")])
    assert np.all(abs(below - levels) < 3 * np.sqrt(levels * (1 - levels) / len(draws)))
    is_light = posterior["model"] == weights.index.get_loc("lognormal")
    assert np.isinf(posterior["tail_index"].values[is_light]).all()


def test_the_comparison_is_on_the_score_that_made_the_weights(study):
    table = study.compare()
    assert_allclose(table["elpd"], study.diagnostics.set_index("model")["tail_score"][table.index])
    assert_allclose(table["weight"], study.weights()[table.index])
    assert set(study.compare("tail").index) == set(study.ranking.tails)
    assert az.plot_compare(table).viz["figure"].item().axes[0].has_data()


def test_without_tail_models_the_comparison_is_arvizs(study):
    plain = bl.analyze(study.claims, "lognormal,pareto,burr", weights="loo", window=50, draws=300, jobs=1)
    ours = plain.compare()
    theirs = az.compare(
        {name: x.add_log_likelihood() for name, x in plain.posteriors.items()}, round_to="none"
    )
    assert (list(ours), list(ours.index)) == (list(theirs), list(theirs.index))
    assert_allclose(
        ours[["elpd", "se", "elpd_diff", "dse", "p_worse"]],
        theirs[["elpd", "se", "elpd_diff", "dse", "p_worse"]],
        atol=0.05,
    )
    assert_allclose(ours["p"], theirs["p"], rtol=0.25)
    assert ours["diag_diff"].tolist() == theirs["diag_diff"].tolist()
