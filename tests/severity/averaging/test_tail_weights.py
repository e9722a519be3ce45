"""Tail models' posteriors and scores, against quadrature and conjugate forms; and the default analysis."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

import bayesloss as bl
from bayesloss.severity.averaging.weighing import FINALISTS
from bayesloss.severity.sampling import sampler as sampling
from bayesloss.severity.suites import resolve

AMOUNTS = 1500 * np.random.default_rng(3).pareto(2.5, 400)
MODELS = "lognormal,pareto,burr,tail:gpd:0.5,tail:gpd:0.9,tail:weibull:0.9"


@pytest.fixture(scope="module")
def study():
    return bl.analyze(AMOUNTS, MODELS, draws=500, jobs=1)


def on_a_grid(u):
    """Generalised Paretos on a grid of the coordinates, with the log prior that the manual gives."""
    log_hazard, w = (a.ravel() for a in np.meshgrid(np.linspace(-2.5, 2.5, 161), np.linspace(-2.2, 2.0, 120)))
    xi = 1.45 * np.exp(0.3 * np.sinh(w)) - 1
    return stats.genpareto(xi, u, u / np.exp(log_hazard)), -0.5 * (w / 0.42) ** 2 - 0.5 * (
        log_hazard / 2.5
    ) ** 2


def test_the_posterior_is_a_beta_a_bootstrap_and_the_familys_own(study):
    posterior, x = study.posteriors["tail:gpd:0.9"], np.sort(AMOUNTS)
    draws, levels = posterior.distribution, [0.05, 0.5, 0.95]
    assert (posterior.converged, posterior.diagnostics["sampler"]) == (True, "nuts")
    assert_allclose(np.quantile(draws.share, levels), stats.beta(40, 360).ppf(levels), rtol=0.03)
    assert_allclose(np.quantile(draws.cdf(x[179]), levels), stats.beta(180, 220).ppf(levels), rtol=0.015)
    law, log_prior = on_a_grid(x[359])
    mass = special.softmax(law.logpdf(x[360:, None]).sum(axis=0) + log_prior)
    expected = np.quantile(law.isf(0.1), levels, weights=mass, method="inverted_cdf")
    assert_allclose(np.quantile(draws.isf(0.1 * draws.share), levels), expected, rtol=0.04)


def test_the_tail_score_is_that_of_leaving_each_claim_out(study):
    """Above 95% a claim scores its density, and below that the chance of its class."""
    x, expected = np.sort(AMOUNTS), 0.0
    law, log_prior = on_a_grid(x[359])
    own = law.logpdf(x[360:, None])
    for i in range(40):
        scored = np.exp(own[i]) if i >= 20 else law.cdf(x[379])
        expected += np.log(39 / 399 * special.softmax(np.delete(own, i, 0).sum(axis=0) + log_prior) @ scored)
    expected += sum(count * np.log((count - 1) / 399) for count in (200, 80, 40, 40))
    assert study.posteriors["tail:gpd:0.9"].diagnostics["tail_score"] == pytest.approx(expected, abs=0.35)


def test_the_weights_follow_the_scores_and_the_groups_prior_weights(study):
    scores = study.diagnostics.set_index("model")["tail_score"]
    tails = scores.index[scores.index.str.startswith("tail:")]
    prior = pd.concat([FINALISTS * study.weights("bic"), pd.Series((1 - FINALISTS) / 3, tails)])
    expected = prior * np.exp((scores[prior.index] - scores.max()) / 2)
    assert study.weights().to_dict() == pytest.approx((expected / expected.sum()).to_dict())
    assert study.weights("tail").to_dict() == pytest.approx(
        (expected[tails] / expected[tails].sum()).to_dict()
    )
    assert study.scopes == ("all", "single", "tail", "bic")
    assert study.table.set_index("model").loc[tails, ["nll", "aic", "bic"]].isna().all(axis=None)


def test_the_scope_bic_is_what_bic_weights_give(study):
    def rows(study, scope):
        return study.risk().set_index("scope").loc[scope].reset_index(drop=True)

    full = bl.analyze(AMOUNTS, MODELS, draws=500, jobs=1, sampler="nuts")
    plain = bl.analyze(AMOUNTS, MODELS.partition(",tail")[0], draws=500, jobs=1, sampler="nuts")
    assert_frame_equal(rows(full, "bic"), expected := rows(plain, "all"))
    # The light sampler makes other draws of the same posterior.
    gaps = (rows(study, "bic")["estimate"] - expected["estimate"]) / (expected["upper"] - expected["lower"])
    assert gaps.abs().max() < 0.05
    assert "tail_score" not in plain.diagnostics


@pytest.mark.parametrize(
    ("models", "suite", "given", "weights", "has_tails"),
    [
        (None, None, {}, "tail", True),
        (None, "quick", {}, "tail", True),
        (None, "standard", {"weights": "tail"}, "tail", True),
        (None, "tail", {}, "tail", True),
        ("burr,tail:gpd:*", None, {}, "tail", True),
        ("burr,pareto", None, {"weights": "tail"}, "tail", False),
        ("burr,pareto", "quick", {}, "bic", False),
        ("*", None, {}, "bic", False),
        (None, "quick", {"weights": "aic"}, "aic", False),
        (None, "mothibe-shongwe-2026", {}, "bic", False),
    ],
)
def test_which_runs_get_tail_models(models, suite, given, weights, has_tails):
    options = resolve(models, suite, **given)
    assert (options.weights, any(name.startswith("tail:") for name in options.models)) == (weights, has_tails)


def test_a_body_that_no_family_fits_does_not_choose_the_tail():
    generator = np.random.default_rng(5)
    x = np.r_[generator.normal(1200, 20, 700), generator.lognormal(7, 1.3, 800)]
    risk = (
        bl.analyze(x, "burr,loglogistic,tail:*:0.9", draws=200, jobs=1)
        .risk(0.99)
        .set_index(["scope", "measure"])
    )
    truth = stats.lognorm(1.3, scale=np.exp(7)).isf(0.01 * 1500 / 800)
    assert risk.loc[("all", "var"), "lower"] < truth < risk.loc[("all", "var"), "upper"]
    assert risk.loc[("bic", "var"), "upper"] < 0.7 * truth


def test_a_stated_tail_index_replaces_the_prior_on_the_shape():
    draws = bl.fit(AMOUNTS, "tail:gpd:0.9").prior_predictive(bl.Priors(tail_index=(1.2, 3)), draws=20_000)
    assert_allclose(1 / np.quantile(1 / draws.tail_index, [0.95, 0.05]), [1.2, 3], rtol=0.03)


def test_with_nuts_by_name_a_failure_is_marked_and_not_swapped(monkeypatch):
    fit, original = bl.fit(AMOUNTS, "pareto"), sampling.run_chains
    monkeypatch.setattr(sampling, "run_chains", lambda *a: (c := original(*a))._replace(x=c.x + 0.2))
    assert fit.sample(draws=200).diagnostics["sampler"] == "jumps"
    with pytest.warns(bl.BayeslossWarning, match="did not converge"):
        posterior = fit.sample(draws=200, sampler="nuts")
    assert (posterior.diagnostics["sampler"], posterior.converged) == ("nuts", False)


def test_it_is_saved_whole(study, tmp_path):
    study.save(tmp_path / "study.nc")
    loaded = bl.load(tmp_path / "study.nc")
    for table in (lambda s: s.table, lambda s: s.diagnostics, lambda s: s.risk([0.3, 0.995])):
        assert_frame_equal(table(loaded), table(study))
    assert loaded.notes == study.notes


def test_every_plot_and_table_works_where_a_tail_model_is_best(tmp_path):
    study = bl.analyze(
        np.r_[AMOUNTS, np.linspace(300, 330, 200)],
        "exponential,composite:gamma:weibull,tail:gpd:0.9",
        draws=200,
        jobs=1,
    )
    assert study.best.model == "tail:gpd:0.9"
    for name in set(bl.plots.__all__) - {
        "reserve",
        "margins",
        "counts",
        "tower",
        "backtest",
        "effects",
        "drift",
    }:
        assert getattr(bl.plots, name)(study, ax=Figure().add_subplot()).has_data(), name
    assert study.prior_sensitivity()["shift"].max() < 0.2
    assert study.uncertainty()["within"].min() > 0.99
    assert study.best.map().tvar(0.99) == pytest.approx(study.risk().loc[3, "estimate"], rel=0.15)
    study.report(tmp_path / "report.html")
    assert "Tail index by threshold" in (tmp_path / "report.html").read_text(encoding="utf-8")
