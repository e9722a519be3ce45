import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesloss as bl
from bayesloss.severity.averaging.weights import by_criterion, by_loo, stand_ins

MODELS = "burr,log_moyal,inverse_weibull,exponential,composite:lognormal:pareto,mode:lognormal:inverse_gamma"


@pytest.fixture(scope="module")
def study(simulated):
    return bl.analyze(simulated, MODELS, window=30, weights="aic", draws=500, jobs=1)


def test_the_window_cuts_and_renormalises():
    weights = by_criterion(pd.Series({"far": 110.1, "edge": 110.0, "best": 100.0, "near": 102.0}), 10)
    expected = np.exp([0, -1, -5])
    assert weights.to_dict() == pytest.approx(
        dict(zip(["best", "near", "edge"], expected / expected.sum(), strict=True))
    )


@pytest.mark.parametrize("method", ["loo", "stacking"])
def test_loo_weights_ignore_order_and_survive_a_duplicate_and_a_hopeless_model(method):
    y = np.random.default_rng(0).normal([[-1], [1]], 1, (2, 300)).ravel()
    logs = pd.DataFrame(
        {name: stats.norm.logpdf(y, mean) for name, mean in {"a": -1, "copy": -1, "b": 1, "lost": 90}.items()}
    )
    one, two = (by_loo(table, np.ones(600), method, np.inf, 0) for table in (logs, logs[logs.columns[::-1]]))
    pd.testing.assert_series_equal(one, two)
    assert one.sum() == pytest.approx(1)
    assert one["a"] == pytest.approx(one["copy"], abs=1e-4)
    assert "lost" not in one
    if method == "stacking":
        grid = np.linspace(0.01, 0.99, 981)[:, None]
        scores = np.log(grid * stats.norm.pdf(y, 1) + (1 - grid) * stats.norm.pdf(y, -1)).sum(axis=1)
        assert one["b"] == pytest.approx(grid[scores.argmax(), 0], abs=1e-3)


def test_stand_ins_keep_the_heavy_and_the_weighted_mean():
    generator = np.random.default_rng(0)
    weights, risk = (
        by_criterion(pd.Series(generator.uniform(0, 10, 200)), 10),
        pd.Series(generator.normal(10, 1, 200)),
    )
    weights.iloc[0] = 0.3
    weights /= weights.sum()
    few = stand_ins(weights, risk, 30)
    assert len(few) <= 30
    assert few.iloc[0] == weights.iloc[0]
    assert few.sum() == pytest.approx(1)
    assert few @ risk[few.index] == pytest.approx(weights @ risk[weights.index], abs=0.02)


def test_the_three_figures_are_what_they_claim(study):
    row = study.risk(0.99).set_index(["scope", "measure"]).loc["all", "var"]
    weights = study.weights()
    draws = [study.posteriors[name].distribution for name in weights.index]
    assert len(weights) > 2
    for column, share in (("lower", 0.05), ("estimate", 0.5), ("upper", 0.95)):
        assert weights @ [np.mean(d.ppf(0.99) <= row[column]) for d in draws] == pytest.approx(
            share, abs=1e-3
        )
    assert weights @ [d.sf(row["predictive"]).mean() for d in draws] == pytest.approx(0.01, rel=0.01)
    assert row["point"] == pytest.approx(
        weights @ [study.ranking[m].distribution.ppf(0.99) for m in weights.index]
    )
    assert row["empirical"] == pytest.approx(np.quantile(study.claims.amount, 0.99))


def test_uncertainty_lies_between_models_only_where_they_differ(study):
    shares = study.uncertainty(0.99).set_index(["scope", "measure"])
    assert shares.loc[("composite", "tvar"), "between"] == pytest.approx(0, abs=1e-9)
    draws = [study.posteriors[name].distribution.tvar(0.99) for name in study.weights().index]
    generator = np.random.default_rng(0)
    groups = [
        generator.choice(d, round(40_000 * w))
        for d, w in zip(draws, study.weights(), strict=True)
        if w > 1e-4
    ]
    assert shares.loc[("all", "tvar"), "between"] == pytest.approx(
        stats.kruskal(*groups).statistic / 40_000, abs=0.01
    )


@pytest.mark.parametrize("weights", ["loo", "stacking"])
def test_loo_weights_from_end_to_end(simulated, weights):
    study = bl.analyze(simulated, "burr,inverse_burr,exponential", weights=weights, draws=500, jobs=1)
    assert set(study.posteriors) == {"burr", "inverse_burr"}
    assert study.table["weight"].sum() == pytest.approx(1)
    assert study.best.model == study.diagnostics.set_index("model")["elpd_loo"].idxmax()


@pytest.mark.parametrize(
    ("models", "weights", "is_noted"),
    [("lognormal,burr", "bic", True), ("lognormal,burr", "aic", False), ("lognormal,gamma", "bic", False)],
)
def test_intervals_are_doubted_where_bic_chooses_between_sizes(models, weights, is_noted):
    claims = np.random.default_rng(0).lognormal(7, 1, 300)
    study = bl.analyze(claims, models, weights=weights, draws=200, jobs=1)
    assert any("add the tail models" in note for note in study.notes) == is_noted


def test_an_infinite_mean_is_reported_as_infinite():
    claims = 1000 * np.random.default_rng(0).pareto(0.7, 3000)
    study = bl.analyze(claims, "pareto,burr,lognormal", draws=500, jobs=1)
    var, tvar = study.risk(0.99).iloc[:2].to_dict("records")
    assert var["lower"] < stats.lomax(0.7, scale=1000).ppf(0.99) < var["upper"] < 2 * var["lower"]
    assert (tvar["p_infinite"], tvar["estimate"], tvar["lower"], tvar["predictive"]) == (
        1,
        np.inf,
        np.inf,
        np.inf,
    )
    assert "infinite with probability 100%" in " ".join(study.notes)
