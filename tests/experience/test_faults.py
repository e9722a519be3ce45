"""The inputs of ../shared/faults that concern totals, prices and years. Each is held to its known answer.

The rows on listings, side tables, formulas and folders stand with the tests of those.
"""

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl


@pytest.fixture
def faults(shared, monkeypatch):
    monkeypatch.chdir(shared / "faults")


pytestmark = pytest.mark.usefixtures("faults")


def study_of(name, models="lognormal", reading=None, **effects):
    return bl.analyze(bl.read_claims(name, **reading or {}), models, draws=200, jobs=1, **effects)


def layer(study, limit, retention, **terms):
    price = study.price({"layer": [{"limit": limit, "retention": retention}]}, **terms)
    return price.table.set_index("measure")["predictive"]


def total(reserve, measure="mean"):
    return reserve.table.query("scope == 'all' and measure == @measure")["value"].tolist()


def var(study):
    return study.risk(0.99)["estimate"][0]


def test_no_policy_pays_above_its_limit():
    """The truth has 100 claims a year, and this sample 109."""
    study = study_of("capped.csv", reading={"limit": "limit"})
    assert layer(study, 750_000, 250_000)[["expected_loss", "burning_cost"]].tolist() == [0, 0]
    reserve = study.reserve()
    to_truth = 100 / reserve.expected_claims
    assert layer(study, 150_000, 100_000)["expected_loss"] * to_truth == pytest.approx(781_000, rel=0.04)
    assert total(reserve)[0] * to_truth == pytest.approx(4.5e6, rel=0.03)
    assert total(study.reserve(policy_limit=np.inf))[0] > 1.5 * total(reserve)[0]


def test_development_never_lifts_a_limit():
    pattern = {"age": [1, 2, 3, 4], "factor": [2.5, 1.6, 1.2, 1]}
    study = study_of("capped.csv", reading={"limit": "limit"}, development=pattern)
    assert layer(study, 250_000, 250_000)[["expected_loss", "burning_cost"]].tolist() == [0, 0]


def test_a_column_of_limits_is_used_unasked():
    """The truth is four times the highest limit. On these claims its own family's tail is 18% too high."""
    study = bl.analyze(bl.read_claims("capped.csv"), suite="tail", draws=200)
    row, own = (x.risk(0.99).iloc[0] for x in (study, study.posteriors["tail:lognormal:0.5"]))
    assert row["lower"] < 911_000 < row["upper"]
    assert row["estimate"] == pytest.approx(own["estimate"], rel=0.15)


def test_net_amounts_give_a_net_total():
    study, table = study_of("net.csv", reading={"deductible": 10_000, "net": True}), pd.read_csv("net.csv")
    net, whole = study.reserve(), study.reserve(ground_up=True)
    assert total(net)[0] == pytest.approx(table.iloc[:, -1].sum() / len(net.years), rel=0.04)
    assert total(whole)[0] == pytest.approx(total(net)[0] + 10_000 * net.expected_claims, rel=1e-3)


def test_mixed_deductibles_describe_the_claims_that_are_listed():
    study = study_of("mixed-deductibles.csv", reading={"deductible": "excess"})
    assert layer(study, 200_000, 100_000, frequency=134.4)["expected_loss"] == pytest.approx(
        1.087e6, rel=0.12
    )
    assert total(study.reserve())[0] == pytest.approx(6.8e6, rel=0.02)


def test_the_fitted_frequency_typed_back_keeps_its_swing():
    study = study_of("swinging.csv")
    fitted = study.reserve()
    assert total(fitted, "var")[-1] == pytest.approx(923_000, rel=0.02)
    assert total(study.reserve(frequency=fitted.expected_claims), "var") == pytest.approx(
        total(fitted, "var")
    )
    poisson = study.reserve(frequency=fitted.expected_claims, dispersion=1)
    assert total(poisson, "var")[-1] == pytest.approx(677_000, rel=0.02)


def test_the_year_ahead_is_at_its_own_prices():
    study = study_of("inflating.csv", index=0.08)
    assert layer(study, 500_000, 250_000)["expected_loss"] == pytest.approx(3_440_861, rel=0.01)
    with pytest.raises(bl.InputError, match=r"5% more is 1\.05"):
        study.reserve(inflation=0.05)


def test_annual_terms_apply_to_the_record_at_next_year_s_volume():
    price = study_of("growing.csv").price("growing.toml", exposures="growing-exposures.csv")
    table = price.table.set_index(["measure", "layer"])["predictive"]
    assert table["burning_cost"].tolist() == pytest.approx([399_972, 1_694_551], rel=0.003)
    assert 399_000 < table["expected_loss", "capped"] <= 400_000


def test_a_layer_below_the_threshold_is_refused():
    study = study_of("grown.csv", reading={"deductible": 50_000})
    for ask in (layer, lambda _, *terms: study.reserve(limit=terms[0], retention=terms[1])):
        with pytest.raises(bl.InputError, match="begins below 50,000"):
            ask(study, 40_000, 10_000)


def test_secura_s_unlimited_layer_is_finite_and_steady():
    found = []
    for seed in range(3):
        claims = bl.read_claims("../data/secura.csv", deductible=1_200_000, date="year")
        study = bl.analyze(claims, suite="tail", draws=500, seed=seed)
        price = study.price({"layer": [{"limit": np.inf, "retention": 1e7}]})
        premium = price.table.set_index("measure").loc["premium"]
        assert premium["lower"] <= premium["predictive"] <= premium["upper"] < np.inf
        found.append([premium["predictive"], total(study.reserve(levels=0.995), "tvar")[0]])
    assert (np.max(found, axis=0) < 1.1 * np.min(found, axis=0)).all()


@pytest.mark.filterwarnings("ignore:There are only")
def test_years_without_claims_count():
    study = study_of("clean-years.csv", reading={"deductible": 1e6, "date": "year"})
    reserve = study.reserve(exposures="clean-years-exposures.csv")
    assert reserve.expected_claims == pytest.approx(1.25, rel=0.02)
    assert any("2026" in note for note in reserve.notes)


@pytest.mark.parametrize("observed", [None, ("2023-01-01", "2025-06-30")])
def test_a_half_year_is_halved_once(observed):
    study = study_of("part-year.csv", exposures="part-year-exposures.csv", observed=observed)
    assert study.reserve().expected_claims == pytest.approx(60, rel=0.02)


def test_july_years_have_whole_ages():
    study = study_of("july-years.csv", development="july-pattern.csv", valued="2025-06-30")
    factors = study.claims.amount / bl.read_claims("july-years.csv").amount
    assert np.unique(factors.round(6)).tolist() == [1, 1.1, 1.4, 2.5]
    assert study.reserve(unreported=True).expected_claims == pytest.approx(35, rel=0.02)


def test_claims_that_grow_past_the_threshold_count_once():
    study = study_of("grown.csv", reading={"deductible": 50_000}, development="grown-pattern.csv")
    assert study.reserve().expected_claims == pytest.approx(242, rel=0.05)
    assert total(study.reserve(unreported=True))[0] == pytest.approx(22.9e6, rel=0.05)


def test_a_late_valuation_adds_no_year():
    study = study_of("inflating.csv", development="july-pattern.csv", valued="2026-03-31")
    assert study.reserve(unreported=True).years.index[-1] == 2025


@pytest.mark.parametrize(
    ("effects", "right"),
    [
        ({"development": "pattern-3dp.csv"}, 96_489),
        ({"index": "index-levels.csv", "as_at": 2022}, 80_466),
    ],
)
def test_side_tables_give_the_known_figure(effects, right):
    assert var(study_of("book.csv", **effects)) == pytest.approx(right, rel=0.002)


def test_one_row_without_a_deductible_changes_little():
    table = pd.read_csv("blank-deductible.csv").fillna(0)
    study = study_of(table, reading={"deductible": "excess"})
    assert (study.reserve().expected_claims, var(study)) == pytest.approx((38, 541_000), rel=0.03)


def test_currencies_in_segments_are_not_pooled_later():
    claims = bl.read_claims("two-currencies.csv", by="currency")
    with pytest.raises(bl.InputError, match="different currencies"):
        bl.fit(claims, "lognormal")
    assert bl.fit(claims.subset(claims.segment == "EUR"), "lognormal").claims.n == 45


def test_a_region_may_be_called_na():
    claims = bl.read_claims("codes.csv", covariates=["region"])
    fit = bl.fit(claims, "lognormal", formula="region", at="region=NA")
    logs = np.log(claims.amount[claims.covariates["region"] == "NA"])
    assert fit.distribution.ppf(0.5) == pytest.approx(np.exp(logs.mean()), rel=0.01)
