"""``Priors(parameters=...)``, and a stated threshold, in one model and in an average."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl

X = bl.distribution("burr", (0.8, 2.5, 1000)).rvs(400, random_state=3)
REACH = stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("pareto", {"alpha": (1.2, 3), "theta": (2e4, 9e5)}),
        ("lognormal", {"mu": (-1, 4), "sigma": (0.5, 2)}),
        ("log_moyal", {"alpha": (300, 900)}),
        ("composite:lognormal:pareto", {"tail_alpha": (1.5, 2), "tail_theta": (100, 5000)}),
        ("mode:weibull:burr", {"head_tau": (2, 5), "tail_gamma": (2, 3), "head_theta": (200, 900)}),
        ("mixture:gamma:lognormal", {"share": (0.05, 0.3), "first_theta": (10, 1000)}),
        ("tail:gpd:0.8", {"tail_xi": (-0.2, 0.7), "tail_sigma": (500, 5000), "share": (0.1, 0.3)}),
    ],
)
def test_a_range_holds_ninety_percent_of_the_prior(name, ranges):
    claims = bl.Claims(X[X > 150], deductible=150)
    drawn = bl.fit(claims, name).prior_predictive(bl.Priors(parameters=ranges), draws=6000).quantities()
    for key, (low, high) in ranges.items():
        assert_allclose([np.mean(drawn[key] < low), np.mean(drawn[key] > high)], 0.05, atol=0.012)


def test_a_tied_parameter_is_held_near_its_range():
    drawn = bl.fit(X, "inverse_gaussian").prior_predictive(bl.Priors(parameters={"theta": (800, 2000)}))
    assert_allclose(np.quantile(drawn.quantities()["theta"], [0.05, 0.95]), (800, 2000), rtol=0.05)


def test_the_posterior_is_that_of_a_grid_over_the_textbook_parameters():
    ranges = {"alpha": (2, 5), "theta": (200, 900)}
    posterior = bl.fit(X[:35], "pareto").sample(priors=bl.Priors(parameters=ranges))
    grid = dict(zip(ranges, np.meshgrid(np.linspace(-1, 2.5, 300), np.linspace(4, 10, 300)), strict=True))
    logs = stats.lomax.logpdf(X[:35, None, None], np.exp(grid["alpha"]), scale=np.exp(grid["theta"])).sum(0)
    for key, ends in ranges.items():
        logs += stats.norm.logpdf(grid[key], np.log(ends).mean(), np.ptp(np.log(ends)) / (2 * REACH))
    for key, values in grid.items():
        exact = np.quantile(
            values, [0.05, 0.5, 0.95], weights=np.exp(logs - logs.max()), method="inverted_cdf"
        )
        assert_allclose(
            np.log(posterior.summary().loc[key, ["lower", "estimate", "upper"]].astype(float)),
            exact,
            atol=0.04,
        )


def test_a_prior_on_one_component_tells_a_mixtures_twins_apart():
    generator = np.random.default_rng(0)
    fit = bl.fit(
        np.r_[generator.lognormal(5, 0.3, 150), generator.lognormal(8, 0.5, 150)],
        "mixture:lognormal:lognormal",
    )
    for first, second in ((5, 8), (8, 5)):
        priors = bl.Priors(parameters={"first_mu": (first - 0.5, first + 0.5)})
        found = fit.sample(priors=priors, draws=300).summary()["estimate"]
        assert_allclose(found[["first_mu", "second_mu"]], (first, second), atol=0.1)


def test_every_model_that_has_the_name_takes_it_and_the_study_keeps_it(tmp_path):
    priors = bl.Priors(parameters={"alpha": (0.69, 0.71)})
    study = bl.analyze(
        X, "burr,composite:weibull:burr,lognormal", priors=priors, window=500, draws=200, jobs=1
    )
    assert study.posteriors["burr"].summary().loc["alpha", "estimate"] == pytest.approx(0.7, abs=0.01)
    assert study.posteriors["composite:weibull:burr"].summary().loc[
        "tail_alpha", "estimate"
    ] == pytest.approx(0.7, abs=0.01)
    assert priors.table().loc["alpha", "90% range"] == "0.69 to 0.71"
    study.save(tmp_path / "study.nc")
    assert bl.load(tmp_path / "study.nc").options.priors == priors


def test_a_model_that_cannot_meet_a_range_loses_its_weight():
    plain = bl.analyze(X, "burr,loglogistic", draws=200, jobs=1).weights()
    stated = bl.analyze(
        X, "burr,loglogistic", priors=bl.Priors(parameters={"alpha": (9, 11)}), draws=200, jobs=1
    )
    assert plain["burr"] > 0.01
    assert stated.weights().to_dict() == {"loglogistic": 1.0}
    assert "idle_prior" in [note.code for note in stated.notes]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"beta": (1, 2)}, "pareto has no parameter 'beta'.*alpha, theta"),
        ({"alpha": (-1, 2)}, "its alpha cannot run from -1 to 2"),
        ({"alpha": (2, 1)}, "the lower first"),
        ({"alpha": "12"}, "two numbers"),
        ({"tail_index": (1, 2)}, r"Priors\(tail_index="),
        ([("alpha", (1, 2))], "a dictionary"),
    ],
)
def test_a_range_that_cannot_act_is_refused(ranges, message):
    with pytest.raises(bl.InputError, match=message):
        bl.fit(X, "pareto").sample(priors=bl.Priors(parameters=ranges))


def test_a_name_that_no_model_has_is_refused_before_any_is_fitted():
    with pytest.raises(bl.InputError, match="No model has a parameter 'tail_alpha'"):
        bl.analyze(X, "pareto,tail:gpd:*", priors=bl.Priors(parameters={"tail_alpha": (1, 2)}))


@pytest.mark.parametrize("ends", [(700, 1000), (3000, 4500)])
def test_a_stated_threshold_places_the_tail_models(ends):
    study = bl.analyze(X, "tail:gpd:*", priors=bl.Priors(threshold=ends), draws=200, jobs=1)
    thresholds = study.table["threshold"]
    assert len(thresholds) == 5
    assert thresholds.between(*ends).all()


def test_named_levels_are_weighed_by_the_stated_threshold():
    models, ends = "tail:gpd:0.5,tail:gpd:0.8,tail:gpd:0.9", np.quantile(X, [0.8, 0.9]) * [0.8, 0.85]
    plain, stated = (
        bl.analyze(X, models, priors=bl.Priors(threshold=x), draws=200, jobs=1) for x in (None, ends)
    )
    assert stated.table.set_index("model").loc["tail:gpd:0.5", "status"] == "excluded"
    middle = np.log(np.quantile(X, [0.8, 0.9], method="inverted_cdf")).mean()
    mass = stats.norm.cdf(middle, np.log(ends).mean(), np.ptp(np.log(ends)) / (2 * REACH))
    before, after = (x.weights()["tail:gpd:0.8"] / x.weights()["tail:gpd:0.9"] for x in (plain, stated))
    assert after / before == pytest.approx(mass / (1 - mass), rel=1e-3)
    with pytest.raises(bl.InputError, match="its level puts its threshold at"):
        bl.fit(X, "tail:gpd:0.5").sample(priors=bl.Priors(threshold=ends))
