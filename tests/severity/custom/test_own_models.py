"""``from_pymc`` and ``average``. But for one, the posteriors are made up, so that the truth is known."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import bayesloss as bl
from bayesloss import distributions as bd

pytestmark = pytest.mark.usefixtures("uncompiled")

LINES, MU, SIGMA = np.array(["home", "shop", "mill"]), np.array([7.0, 7.6, 8.3]), np.array([0.8, 1.0, 1.3])
LAYER, DRAWS = {"layer": [{"limit": 20_000, "retention": 10_000}]}, (4, 250)
RANDOM = np.random.default_rng(1)
LINE = RANDOM.choice(3, 600, p=[0.5, 0.3, 0.2])
LOSSES = bl.distribution("lognormal", (MU[LINE], SIGMA[LINE])).above(500).rvs(random_state=RANDOM)
AMOUNTS = np.minimum(LOSSES, 25_000)
DATES = np.datetime64("2020-01-01") + RANDOM.integers(1461, size=600)
CLAIMS = bl.Claims(AMOUNTS, deductible=500, limit=25_000, date=DATES, covariates={"line": LINES[LINE]})
NUMBERED = bl.Claims(AMOUNTS, deductible=500, limit=25_000, covariates={"number": np.arange(600)})


def around(model, spread=1e-6, **centres):
    """Independent draws about these values, as ``pm.sample`` would lay them out."""
    generator, variables = np.random.default_rng(0), {}
    for name, centre in centres.items():
        dims = ("chain", "draw", *model.named_vars_to_dims.get(name, [f"{name}_0"] * np.ndim(centre)))
        variables[name] = dims, centre + spread * generator.normal(size=DRAWS + np.shape(centre))
    coords = {"chain": range(DRAWS[0]), "draw": range(DRAWS[1]), **model.coords}
    return xr.DataTree.from_dict(
        {"posterior": xr.Dataset(variables, {k: list(x) for k, x in coords.items()})}
    )


def by_line(sigma=SIGMA, amounts=AMOUNTS, spread=1e-6, **terms):
    with pm.Model(coords={"line": LINES}) as model:
        mu, spreads = pm.Normal("mu", 7, 2, dims="line"), pm.HalfNormal("sigma", 2, dims="line")
        terms = {"deductible": 500, "limit": 25_000} | terms
        line = pm.Data("index", LINE)
        bd.Lognormal("loss", mu[line], spreads[line] if np.ndim(sigma) else sigma, **terms, observed=amounts)
    return around(model, spread, mu=MU, sigma=SIGMA), model


def survival(mu, sigma, deductible=500):
    """Of one of these claims, taken at random."""
    law = stats.lognorm(sigma, scale=np.exp(mu))
    return lambda x: np.mean(law.sf(np.maximum(x, deductible)) / law.sf(deductible))


def true_figures(sf, limit=25_000):
    var = optimize.brentq(lambda x: sf(x) - 0.01, 500, 1e7)
    tvar = var + 100 * integrate.quad(lambda y: sf(np.exp(y)) * np.exp(y), np.log(var), 25)[0]
    return var, tvar, integrate.quad(sf, 10_000, min(limit, 30_000))[0]


def figures(study):
    price = study.price(LAYER, frequency=1).table.set_index("measure").loc["expected_loss", "predictive"]
    return *study.risk(0.99)["estimate"][:2], price


@pytest.mark.parametrize("sigma", [SIGMA, 1.1], ids=["shapes differ", "scales differ"])
def test_the_figures_are_for_the_books_mix_and_at_picks_a_group(sigma):
    study, sigmas = bl.from_pymc(*by_line(sigma)), np.broadcast_to(sigma, 3)
    assert_allclose(figures(study), true_figures(survival(MU[LINE], sigmas[LINE])), rtol=1e-3)
    mill = true_figures(survival(MU[2], sigmas[2]))
    for at in ({"line": "Mill"}, "index=2"):
        assert_allclose(figures(study.at(at)), mill, rtol=1e-3)
    assert_allclose(study.risk(0.99).query("group == 'mill'")["estimate"], mill[:2], rtol=1e-3)
    assert_allclose(figures(study.at(at).at(None)), figures(study))


def test_each_deductible_has_its_own_risks():
    deductible = np.where((LINE == 2) & (AMOUNTS > 2000), 2000.0, 500.0)
    study = bl.from_pymc(*by_line(deductible=deductible))
    assert_allclose(figures(study), true_figures(survival(MU[LINE], SIGMA[LINE], deductible)), rtol=1e-3)


@pytest.mark.parametrize(("in_shape", "tolerance"), [(0.0, 2e-3), (0.25, 0.015)])
def test_a_covariate_that_no_two_claims_share(in_shape, tolerance):
    size = np.random.default_rng(2).normal(size=600)
    with pm.Model() as model:
        slope = pm.Normal("slope")
        sigma = pm.math.exp(slope * in_shape * size) if in_shape else 1.0
        bd.Lognormal("loss", 7.5 + 0.6 * slope * size, sigma, deductible=500, observed=LOSSES)
    truth = true_figures(survival(7.5 + 0.6 * size, np.exp(in_shape * size)), np.inf)
    assert_allclose(figures(bl.from_pymc(around(model, slope=1.0), model)), truth, rtol=tolerance)


def test_a_splice_with_a_scale_for_each_group():
    shapes, placing = ({"sigma": 0.9}, {"alpha": 2.2}), {"threshold": 3000, "slope": -0.8}
    with pm.Model(coords={"line": LINES}) as model:
        scale = pm.LogNormal("scale", dims="line")[LINE]
        bd.Composite(
            "loss", "lognormal:pareto", *shapes, **placing, scale=scale, deductible=500, observed=LOSSES
        )
    law, scales = (
        bl.distribution("composite:lognormal:pareto", *shapes, **placing),
        np.array([0.5, 1, 3])[LINE],
    )
    truth = true_figures(lambda x: np.mean(law.sf(x / scales) / law.sf(500 / scales)), np.inf)
    assert_allclose(figures(bl.from_pymc(around(model, scale=[0.5, 1, 3]), model)), truth, rtol=1e-3)


def test_a_limit_that_is_a_flag_caps_no_other_claim():
    is_open = np.arange(600) % 5 == 0
    study = bl.from_pymc(*by_line(limit=np.where(is_open, AMOUNTS, 25_000)))
    assert study.claims.is_censored[is_open].all()
    assert_allclose(figures(study), true_figures(survival(MU[LINE], SIGMA[LINE])), rtol=1e-3)
    assert len(study.open_claims().claims) == np.sum(is_open & (AMOUNTS < 25_000))


def test_each_open_claim_has_its_own_risk():
    is_open = (np.arange(600) % 40 == 0) & (AMOUNTS < 25_000)
    study = bl.from_pymc(*by_line(limit=np.where(is_open, AMOUNTS, 25_000)))
    exact = [
        integrate.quad(survival(MU[line], SIGMA[line], paid), paid, 25_000)[0]
        for line, paid in zip(LINE[is_open], AMOUNTS[is_open], strict=True)
    ]
    result = study.open_claims()
    assert_allclose(result.claims["predictive"], exact, rtol=1e-4)
    assert result.table.set_index("measure").loc["mean", "value"] == pytest.approx(sum(exact), rel=1e-4)


def test_a_model_that_moves_with_the_years_gives_the_last_ones_figures():
    year = DATES.astype("M8[Y]").astype(int) + 1970
    with pm.Model(coords={"line": LINES}) as model:
        mu = pm.Normal("mu", dims="line")[LINE] + pm.Normal("trend") * (pm.Data("year", year) - 2020)
        bd.Lognormal("loss", mu, 1.0, deductible=500, limit=25_000, observed=AMOUNTS)
    study = bl.from_pymc(around(model, mu=MU, trend=0.05), model, claims=CLAIMS)
    last = true_figures(survival(MU[LINE[year == 2023]] + 0.15, 1.0))
    assert_allclose(figures(study), last, rtol=2e-3)
    assert any("those of 2023, and no trend" in note for note in study.notes)
    for at, mask in (("year=2021", True), ({"year": 2021, "line": "home"}, LINE == 0)):
        assert study.price(LAYER, at=at).expected_claims == pytest.approx(
            np.sum((year == 2021) & mask), rel=0.03
        )
    with pytest.raises(bl.InputError, match="years that follow one another"):
        study.at({"year": [2020, 2022]})


def test_groups_are_found_on_a_deterministic_among_many_and_by_date():
    group, months = np.arange(600) % 100, pd.date_range("2020", periods=100, freq="MS")
    with pm.Model(coords={"month": months}) as model:
        mu = pm.Deterministic("mu", 7 + pm.Normal("step", shape=100).cumsum(), dims="month")
        bd.Lognormal("loss", mu[group], 1.0, deductible=500, observed=LOSSES)
    study = bl.from_pymc(around(model, step=np.full(100, 0.01)), model, at={"month": "2021-02-01"})
    assert_allclose(figures(study), true_figures(survival(7.14, 1.0), np.inf), rtol=1e-3)


def test_the_claims_bring_dates_and_a_group_counts_its_own():
    study = bl.from_pymc(*by_line(), claims=CLAIMS)
    assert study.price(LAYER).expected_claims == pytest.approx(150, rel=0.01)
    assert study.price(LAYER, at="line=mill").expected_claims == pytest.approx(
        np.sum(LINE == 2) / 4, rel=0.02
    )


@pytest.mark.filterwarnings("ignore:invalid value encountered")  # ArviZ, of the infinite tail index.
def test_it_has_plots_a_report_and_a_tree(tmp_path):
    import arviz as az

    study = bl.from_pymc(*by_line(spread=0.03), claims=CLAIMS, name="by line")
    study.report(tmp_path / "report.html", [study.reserve(), study.price(LAYER)])
    study.workbook(tmp_path / "book.xlsx")
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("by its likeliest draw", "sigma[mill]", "mu ~ Normal(7, 2)"))
    assert study.table["kind_weight"].tolist() == [1]
    assert study.best.goodness().loc["ks", "statistic"] < 1.36 / np.sqrt(600)
    idata, law = study.idata, stats.lognorm(SIGMA[LINE], scale=np.exp(MU[LINE]))
    exact = np.where(AMOUNTS < 25_000, law.logpdf(AMOUNTS), law.logsf(AMOUNTS)) - law.logsf(500)
    assert az.loo(idata).elpd == pytest.approx(exact.sum(), abs=4)
    assert float(idata.prior["mu"].std()) == pytest.approx(2, rel=0.1)
    assert study.prior_sensitivity()["shift"].max() < 0.05
    for call in (lambda: study.save(tmp_path / "study.nc"), study.best.sample, study.best.pymc_model):
        with pytest.raises(bl.InputError, match=r"cannot be saved|only PyMC"):
            call()


def test_what_would_give_a_wrong_figure_is_refused():
    idata, model = by_line(spread=0.01)
    stuck = idata.map_over_datasets(lambda x: x + x["chain"] if "chain" in x else x)
    sampled_on = xr.DataTree.from_dict(
        {**idata.children, "constant_data": xr.Dataset({"index": ("n", LINE[::-1])})}
    )
    with pm.Model() as plain:
        pm.LogNormal("loss", pm.Normal("mu"), 1, observed=AMOUNTS)
    cases = {
        "have not converged": (stuck, model, {}),
        "observes none of bayesloss.distributions": (idata, plain, {}),
        "The draws lack sigma": (
            idata.map_over_datasets(lambda x: x.drop_vars("sigma", errors="ignore")),
            model,
            {},
        ),
        "other labels along line": (idata.isel(line=[2, 1, 0]), model, {}),
        "index is not what these draws were sampled on": (sampled_on, model, {}),
        "another amount in the model": (idata, model, {"claims": bl.Claims(AMOUNTS[::-1], deductible=500)}),
        "another deductible": (idata, model, {"claims": bl.Claims(AMOUNTS, limit=25_000)}),
        "Here those are: index and line|Here those are: index, line": (idata, model, {"at": "region=north"}),
        "No claim has the line 'farm'": (idata, model, {"at": "line=farm"}),
        "another limit": (*by_line(limit=np.where(AMOUNTS < 25_000, 1e6, 25_000)), {"claims": CLAIMS}),
        "from the flag of an open claim": (
            *by_line(limit=np.where(np.arange(600) % 9, np.where(LINE, 25_000, 1e6), AMOUNTS)),
            {},
        ),
        "too few for a study": (idata, model, {"claims": NUMBERED, "at": "number=7"}),
        "with a posterior": (idata.posterior.to_dataset(), model, {}),
    }
    for message, (draws, own, options) in cases.items():
        with pytest.raises(bl.InputError, match=message):
            bl.from_pymc(draws, own, **options)


@pytest.mark.parametrize(
    ("name", "effects"),
    [("composite:lognormal:pareto", {}), ("tail:gpd:0.7", {"index": 0.05}), ("burr", {"formula": "line"})],
    ids=str,
)
def test_the_model_of_a_fit_comes_back_with_all_that_the_fit_knew(name, effects):
    fit = bl.fit(CLAIMS, name, **effects)
    model = fit.pymc_model()
    study = bl.from_pymc(around(model, **model.initial_point()), model)
    assert_allclose(
        study.risk(0.99)["estimate"][:2], [fit.map().value_at_risk(0.99), fit.map().tvar(0.99)], rtol=1e-3
    )


def test_the_best_fit_of_a_model_with_a_fixed_parameter_has_it_too():
    model = pm.do(bl.fit(CLAIMS, "burr").pymc_model(), {"gamma": 3.0})
    study = bl.from_pymc(around(model, **model.initial_point()), model)
    assert study.best.parameters[0]["gamma"] == pytest.approx(3)


@pytest.fixture(scope="module")
def ours():
    return bl.analyze(CLAIMS, "lognormal,burr", draws=300, jobs=1)


def test_a_users_model_competes_with_ours(ours):
    mine, regression = (
        bl.from_pymc(*by_line(spread=0.03)),
        bl.fit(CLAIMS, "lognormal", formula="line").sample(draws=300),
    )
    study = bl.average({"ours": ours, "regression": regression, "mine": mine}, window=np.inf)
    table = study.compare()
    assert list(table.index[:2]) == ["mine", "regression"]
    assert table.loc["regression", "elpd"] == pytest.approx(regression.loo.elpd, abs=0.3)
    assert table.loc["ours/burr", "elpd"] == pytest.approx(ours.posteriors["burr"].loo.elpd, abs=0.3)
    assert study.weights()["mine"] > 0.5 > 0.01 > study.weights().filter(like="ours").sum()
    assert_allclose(figures(bl.average({"ours": ours, "mine": mine})), figures(mine), rtol=1e-3)
    assert study.price(LAYER).expected_claims == pytest.approx(150, rel=0.01)


def test_the_average_mixes_its_members_by_their_weights(ours, tmp_path):
    tails = bl.analyze(CLAIMS, "tail:gpd:0.5,tail:lognormal:0.8", draws=300, jobs=1)
    study = bl.average({"whole": ours, "tails": tails})
    weights = study.weights()
    share = weights.filter(like="tails/").sum()
    assert 0.05 < share < 0.95
    assert_allclose(weights["tails/" + tails.weights().index] / share, tails.weights())
    assert figures(study)[2] == pytest.approx(
        share * figures(tails)[2] + (1 - share) * figures(ours)[2], rel=0.01
    )
    scores = study.compare()["elpd"]["tails/" + tails.weights().index]
    assert_allclose(scores, tails.compare()["elpd"][tails.weights().index], atol=0.3)
    study.report(tmp_path / "report.html")
    assert "leave-one-out score of the tail" in (tmp_path / "report.html").read_text()
    assert set(study.idata.posterior["model"].values.ravel()) <= set(range(len(weights)))


def test_members_must_be_of_the_same_claims_at_the_same_prices(ours):
    other = bl.fit(bl.Claims(AMOUNTS, limit=25_000), "lognormal").sample(draws=200)
    indexed = bl.fit(CLAIMS, "lognormal", index=0.05).sample(draws=200)
    capped = bl.Claims(AMOUNTS, deductible=500, limit=np.where(AMOUNTS < 25_000, 1e6, 25_000))
    for member, message in (
        (bl.fit(capped, "lognormal").sample(draws=200), "their limits differ"),
        (other, "different claims"),
        (indexed, "different index="),
        (ours.best, "or a posterior"),
    ):
        with pytest.raises(bl.InputError, match=message):
            bl.average({"ours": ours, "other": member})
    with pytest.raises(bl.InputError, match="no profile suits them all"):
        bl.average({"ours": ours, "mine": bl.from_pymc(*by_line())}).at("line=mill")
