"""Posteriors against quadrature, reference figures and known truths."""

import numpy as np
import pytest
from scipy import stats

import bayesloss as bl
from bayesloss.severity.sampling import inference
from bayesloss.severity.sampling import sampler as sampling
from bayesloss.severity.sampling.chains import Diagnostics

POINTS = [0.05, 0.5, 0.95]


@pytest.mark.parametrize("sampler", ["nuts", "jumps"])
def test_a_lognormal_posterior_is_that_of_quadrature(sampler, monkeypatch):
    if sampler == "jumps":
        monkeypatch.setattr(sampling, "_COMPACT", 0.0)
    logs = np.random.default_rng(0).normal(3, 1.5, 31)
    posterior = bl.fit(np.exp(logs), "lognormal").sample(draws=2000)
    place, log_sigma = np.meshgrid(np.linspace(-1.5, 1.5, 400), np.linspace(-0.5, 1.3, 400))
    mu, sigma = np.median(logs) + np.sinh(place), np.exp(log_sigma)
    density = np.exp(
        stats.norm.logpdf(logs[:, None, None], mu, sigma).sum(0) - (place**2 + log_sigma**2) / 12.5
    )
    exact, drawn = mu + stats.norm.ppf(0.99) * sigma, np.log(posterior.distribution.ppf(0.99))
    assert posterior.diagnostics["sampler"] == sampler
    assert [density[exact < q].sum() / density.sum() for q in np.quantile(drawn, POINTS)] == pytest.approx(
        POINTS, abs=0.02
    )


@pytest.mark.parametrize(
    ("name", "var", "tvar", "threshold"),
    [
        ("composite:weibull:inverse_weibull", (20.4, 23.1, 26.4), (52.9, 65.5, 83.9), (0.939, 0.959, 0.983)),
        ("composite:weibull:burr", (21.9, 25.2, 29.1), (62.7, 82.4, 109.4), (0.931, 0.951, 0.976)),
    ],
)
def test_reference_posteriors(danish, name, var, tvar, threshold):
    posterior = bl.fit(danish, name).sample()
    draws = posterior.distribution
    assert posterior.converged
    assert posterior.diagnostics["sampler"] == "nuts"
    for values, expected in (
        (draws.value_at_risk(0.99), var),
        (draws.tvar(0.99), tvar),
        (draws.threshold, threshold),
    ):
        np.testing.assert_allclose(np.quantile(values, POINTS), expected, rtol=0.03)


def test_optima_are_weighted_by_their_mass_not_their_height(danish):
    fit = bl.fit(danish, "mixture:burr:lognormal")
    optima = fit.sample().optima
    assert fit.distribution.tvar(0.99) == pytest.approx(88, rel=0.02)
    assert optima["mass"].tolist() == pytest.approx([0.85, 0.15], abs=0.05)
    assert optima["tvar_0.99"].tolist() == pytest.approx([183, 88], rel=0.06)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))])
def test_a_mixture_of_one_family_converges(danish, seed):
    assert bl.fit(danish, "mixture:burr:burr").sample(seed=seed).converged


def test_labels_do_not_switch():
    generator = np.random.default_rng(1)
    claims = np.exp(np.r_[generator.normal(0, 0.5, 150), generator.normal(2, 1, 100)])
    first, second = bl.fit(claims, "mixture:lognormal:lognormal").sample(draws=500).distribution.parameters
    assert (first["mu"] < second["mu"]).all()
    assert np.median(second["mu"]) == pytest.approx(2, abs=0.4)


def test_a_posterior_with_an_idle_part_converges():
    """Under a deductible the head can sink out of sight, and its shape is then as free as its prior."""
    posterior = bl.fit(bl.datasets.load("danish-large"), "composite:lognormal:loglogistic").sample(draws=500)
    idle = posterior.distribution.threshold < 1
    assert posterior.converged
    assert 0.05 < idle.mean() < 0.95
    assert np.log(posterior.distribution.parameters[0]["sigma"][idle]).std() == pytest.approx(2.5, rel=0.15)


def test_the_prior_on_a_share_is_that_of_the_claims_above_the_deductible():
    amounts = 1000 * (1 + np.random.default_rng(0).pareto(2, 50))
    draws = bl.fit(bl.Claims(amounts, deductible=1000), "mixture:loglogistic:pareto").prior_predictive()
    (first, second), seen = draws.parameters, np.log(draws.phi.clip(1e-300, 1e300))
    with np.errstate(all="ignore"):
        seen += stats.lomax.logsf(1000, second["alpha"], scale=second["theta"])
        seen -= stats.burr12.logsf(1000, first["gamma"], 1, scale=first["theta"])
    seen = seen[np.isfinite(seen) & (abs(np.log(draws.phi.clip(1e-300, 1e300))) < 600)]
    assert len(seen) > 1000
    assert stats.kstest(seen, stats.norm(0, 2.5).cdf).pvalue > 0.01


def test_every_prior_draw_has_a_distribution_above_the_deductible():
    fit = bl.fit(bl.datasets.load("danish-large"), "mixture:inverse_weibull:weibull")
    assert (fit.prior_predictive().value_at_risk(0.99) >= 1).all()


def test_a_component_that_lies_mostly_below_the_deductible_is_sampled_at_its_optimum(shared):
    claims = bl.read_claims(shared / "data" / "norwegian_fire.csv", deductible=500)
    fit = bl.fit(claims, "mixture:inverse_weibull:weibull")
    posterior = fit.sample(draws=500)
    assert fit.distribution.share > 0.9999
    assert posterior.converged
    assert posterior.diagnostics["elpd_loo"] == pytest.approx(-fit.aic / 2, abs=2)


def test_no_component_piles_up_on_the_deductible():
    """Eleven of these claims equal the deductible: too few for a heap, and enough for a spike."""
    fit = bl.fit(bl.datasets.load("danish-large"), "mixture:inverse_paralogistic:weibull")
    posterior = fit.sample(draws=500)
    assert posterior.converged
    assert posterior.distribution.pdf(1.0).max() < 3 * fit.distribution.pdf(1.0)


@pytest.mark.parametrize(
    "fault", [{"r_hat": 1.02}, {"ess_bulk": 399}, {"ess_tail": 399}, {"divergences": 41}]
)
def test_a_faulty_run_is_tried_again_more_strictly(simulated, monkeypatch, fault):
    settings, original = [], sampling.run_chains

    def first_fails(density, mode, chosen, generator):
        settings.append(chosen)
        chains = original(density, mode, chosen, generator)
        return (
            chains._replace(diagnostics=chains.diagnostics._replace(**fault))
            if len(settings) == 1
            else chains
        )

    monkeypatch.setattr(sampling, "run_chains", first_fails)
    diagnostics = bl.fit(simulated, "lognormal").sample().diagnostics
    assert (diagnostics["attempts"], diagnostics["converged"]) == (2, True)
    assert settings[1].target_accept > settings[0].target_accept


def test_chains_that_converge_to_the_wrong_place_are_not_believed(simulated, monkeypatch):
    fit, original = bl.fit(simulated, "lognormal"), sampling.run_chains
    monkeypatch.setattr(sampling, "run_chains", lambda *a: (c := original(*a))._replace(x=c.x + 0.02))
    posterior = fit.sample(draws=500)
    assert posterior.diagnostics["sampler"] == "jumps"
    assert np.median(posterior.distribution.ppf(0.99)) == pytest.approx(fit.distribution.ppf(0.99), rel=0.01)


def test_one_model_that_fails_to_converge_is_marked_everywhere(simulated, monkeypatch):
    monkeypatch.setattr(Diagnostics, "converged", False)
    monkeypatch.setattr(sampling, "_JUMPS", sampling._JUMPS[:2])
    with pytest.warns(bl.BayeslossWarning, match="did not converge"):
        posterior = bl.fit(simulated, "loglogistic").sample()
    assert not any(table["converged"].any() for table in (posterior.risk(), posterior.summary()))
    assert "NOT CONVERGED" in repr(posterior)


def test_chains_stay_off_the_spikes_of_heaped_claims(shared):
    claims = bl.read_claims(shared / "data" / "loss_alae.csv")
    posterior = bl.fit(claims, "mixture:inverse_pareto:paralogistic").sample(draws=500)
    assert posterior.converged
    assert (
        np.exp(posterior.distribution.log_probability(4990, 5010)).max() < 0.01
    )  # 4.7% of the claims are there.


def test_a_model_that_cannot_be_sampled_is_named_and_gives_way(simulated, monkeypatch):
    best, original = bl.search(simulated, "burr,inverse_burr").best.model, inference.sample
    monkeypatch.setattr(inference, "sample", lambda o, *a: 1 / 0 if o.model.name == best else original(o, *a))
    study = bl.analyze(simulated, "burr,inverse_burr", window=0, draws=500, jobs=1)
    assert study.table[["status", "weight"]].to_numpy().tolist() == [["ok", 1], ["failed", 0]]
    assert f"{best}: its posterior could not be sampled" in " ".join(study.notes)
