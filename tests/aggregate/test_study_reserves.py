"""Reserves, layers and open claims as users ask for them."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesloss as bl
from bayesloss.cli import main


def figure(result, measure, level=None, part="gross"):
    table = result.table
    rows = table[(table["scope"] == "all") & (table["part"] == part) & (table["measure"] == measure)]
    return (rows if level is None else rows[rows["level"] == level]).iloc[0]


def conjugate(study, size, generator):
    """Draws of mu and sigma under the reference prior."""
    logs = np.log(study.claims.amount)
    sigma = np.sqrt(np.sum((logs - logs.mean()) ** 2) / generator.chisquare(len(logs) - 1, size))
    return generator.normal(logs.mean(), sigma / np.sqrt(len(logs))), sigma


def test_the_next_200_claims_match_the_conjugate_posterior(lognormal_study):
    generator = np.random.default_rng(0)
    mu, sigma = conjugate(lognormal_study, 400_000, generator)
    totals = sum(generator.lognormal(mu, sigma) for _ in range(200))
    row = figure(lognormal_study.reserve(claims=200), "var", 0.995)
    assert row["value"] == pytest.approx(np.quantile(totals, 0.995), rel=0.01)
    assert row["plug_in"] < 0.95 * row["value"]


def test_parameter_uncertainty_does_not_average_away(lognormal_study):
    """The total of very many claims is their number times the mean of one draw."""
    mu, sigma = conjugate(lognormal_study, 400_000, np.random.default_rng(0))
    reserve = lognormal_study.reserve(claims=100_000, levels=0.95)
    row, margin = figure(reserve, "var", 0.95), reserve.margins().iloc[0]
    assert abs(row["value"] - 1e5 * np.quantile(np.exp(mu + sigma**2 / 2), 0.95)) < row["numerical_error"]
    assert row["numerical_error"] < 0.02 * row["value"]
    assert margin["parameter"] > 5 * margin["process"] > 0 == margin["model"]
    assert margin[["process", "parameter", "model"]].sum() == pytest.approx(
        row["value"] - margin["best_estimate"]
    )


def test_one_claim_is_the_predictive_distribution(heavy_study):
    reserve, predictive = heavy_study.reserve(claims=1), heavy_study.predictive()
    row, curve = figure(reserve, "var", 0.995), reserve.survival()[::200]
    assert abs(row["value"] - predictive.value_at_risk(0.995)) < row["numerical_error"]
    assert curve["probability"].to_numpy() == pytest.approx(predictive.sf(curve["amount"]), rel=0.05)


def test_an_infinite_mean_is_never_printed_as_finite(heavy_study):
    reserve = heavy_study.reserve(frequency=30, limit=100, retention=50, levels=0.99, policy_limit=np.inf)
    table = reserve.table
    unlimited = (table["part"] != "ceded") & (table["measure"] != "var")
    assert np.isinf(table["value"]).equals(unlimited)
    assert "tail index may be 1 or less" in repr(reserve)
    margins = reserve.margins("all")
    assert margins.groupby("part")["base"].first().to_dict() == {
        "ceded": "mean",
        "gross": "median",
        "net": "median",
    }
    assert np.isfinite(margins.loc[margins["measure"] == "var", "model"]).all()
    assert heavy_study.layer(np.inf, 50, policy_limit=np.inf)["predictive"][0] == np.inf
    assert np.isfinite(heavy_study.reserve(frequency=30, levels=0.99).table["value"]).all()


def test_next_years_treaty_matches_its_simulated_periods(lognormal_study):
    terms = {"limit": 1e4, "retention": 1e4, "aggregate_deductible": 5e3}
    reserve = lognormal_study.reserve(exposure=0.6, inflation=1.2, levels=0.9, **terms)
    periods = reserve.simulate(20_000)
    assert reserve.expected_claims == pytest.approx(60, rel=0.02)
    assert periods["gross"].to_numpy() == pytest.approx(periods["ceded"] + periods["net"])
    means = {part: figure(reserve, "mean", part=part)["value"] for part in reserve.parts}
    assert means["gross"] == pytest.approx(means["ceded"] + means["net"], rel=1e-12)
    for part, mean in means.items():
        assert mean == pytest.approx(periods[part].mean(), abs=4 * periods[part].sem())
        assert np.mean(periods[part] > figure(reserve, "var", 0.9, part)["value"]) == pytest.approx(
            0.1, abs=0.009
        )


def test_results_repeat_and_scale_with_inflation(lognormal_study):
    first, again, inflated = (lognormal_study.reserve(claims=20, inflation=f).table for f in (1, 1, 1000))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert inflated["value"].to_numpy() == pytest.approx(1000 * first["value"], rel=1e-6)


def test_adjacent_layers_add_up(heavy_study):
    low, high, both = (heavy_study.layer(*layer, inflation=1.1) for layer in [(30, 20), (50, 50), (80, 20)])
    for column in ("predictive", "empirical"):
        assert low[column][0] + high[column][0] == pytest.approx(both[column][0], rel=1e-12)
        assert low[column][2] == high[column][1]
    area = integrate.quad(lambda x: heavy_study.predictive().sf(x / 1.1), 20, 100)[0]
    assert both["predictive"][0] == pytest.approx(area, rel=1e-6)
    assert both["lower"][0] < both["estimate"][0] < both["upper"][0]


def test_limit_factors_rise_and_are_concave(heavy_study):
    table = heavy_study.increased_limit_factors(np.arange(50, 2000, 50), base=50)
    factors = table.loc[table["scope"] == "all", "predictive"].to_numpy()
    assert factors[0] == 1
    assert np.all(np.diff(factors) > 0)
    assert np.all(np.diff(factors, 2) < 0)


def test_return_levels_match_the_conjugate_predictive(lognormal_study):
    logs, row = np.log(lognormal_study.claims.amount), lognormal_study.return_levels(50, frequency=20).iloc[0]
    exact = np.exp(stats.t.isf(1 / 1000, 399, logs.mean(), logs.std(ddof=1) * np.sqrt(401 / 400)))
    assert row["predictive"] == pytest.approx(exact, rel=0.02)
    assert row["lower"] < exact < row["upper"]


def test_the_discrete_severity_keeps_the_limited_means(heavy_study):
    table = heavy_study.discretize(2.5, 500, draws=2)
    assert table.sum().to_numpy() == pytest.approx([1, 1, 1])
    assert (table >= 0).all(axis=None)
    for limit in (10, 500):
        mean = table["predictive"] @ np.minimum(table.index, limit)
        assert mean == pytest.approx(heavy_study.predictive().lev(limit), rel=1e-5)


def test_chains_that_did_not_converge_give_no_total(lognormal_study, unconverged):
    spoiled = unconverged(lognormal_study, "lognormal")
    for ask in (spoiled.reserve, lambda: spoiled.price({"layer": [{"limit": 5000, "retention": 5000}]})):
        with pytest.raises(bl.InputError, match=r"did not converge \(lognormal\)"):
            ask()


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("reserve", {}, "no dates"),
        ("reserve", {"claims": 5, "limit": -1}, "limit must be a number above zero; got -1"),
        ("reserve", {"claims": 5, "levels": 1}, "strictly between"),
        ("reserve", {"claims": 5, "frequency": 5}, "one or the other"),
        ("reserve", {"claims": 2.5}, "whole"),
        ("reserve", {"frequency": np.nan}, "got nan"),
        ("reserve", {"frequency": 5, "dispersion": 0.5}, "1 or more"),
        ("reserve", {"claims": 5, "above": 0.5}, "deductible of 1"),
        ("reserve", {"claims": 5, "retention": 9, "policy_limit": 9}, "below the policy limit"),
        ("layer", {"limit": 5, "retention": -1}, "zero or more"),
        ("return_levels", {"years": 0.1, "frequency": 5}, "must exceed"),
        ("open_claims", {"paid": [5, 9], "limit": 8}, "Open claim 2"),
        ("open_claims", {"scope": "mixture"}, "one of all, single"),
        ("discretize", {"step": 3, "limit": 10}, "whole number of steps"),
    ],
)
def test_impossible_requests_are_refused(heavy_study, method, given, message):
    with pytest.raises(bl.InputError, match=message):
        getattr(heavy_study, method)(**given)


def test_the_command_writes_the_table(lognormal_study, tmp_path, monkeypatch, capsys):
    lognormal_study.save(tmp_path / "study.nc")
    options = ["--frequency", "9", "--dispersion", "2", "--limit", "1e4", "--retention", "5e3"]
    monkeypatch.setattr(
        sys, "argv", ["bayesloss", "reserve", str(tmp_path), "--out", str(tmp_path), *options]
    )
    with pytest.raises(SystemExit, match="0"):
        main()
    expected = lognormal_study.reserve(frequency=9, dispersion=2, limit=1e4, retention=5e3).table
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "reserve.csv"), expected)
    assert list(expected)[:6] == ["scope", "part", "measure", "level", "value", "numerical_error"]
    assert "VaR 99.5%" in capsys.readouterr().out
