from itertools import product

import numpy as np
import pytest
from scipy import stats

import bayesloss as bl
from bayesloss.frequency.yearly import count_quantile

from .counting import frequency_of


def fit(dates, **given):
    return frequency_of(bl.Claims(np.linspace(10, 20, len(dates)), date=dates), **given)


def daily(first, last):
    return np.arange(first, last, dtype="M8[D]")


def in_years(counts):
    return np.repeat(np.arange("2010", str(2010 + len(counts)), dtype="M8[Y]"), counts).astype("M8[D]")


def test_the_predictive_count_matches_importance_sampling():
    counts, generator = np.array([90, 121, 95, 130, 104, 99, 125]), np.random.default_rng(0)
    swing, rate = np.abs(generator.normal(0, 0.25, 400_000)), np.exp(generator.uniform(3.5, 6, 400_000))
    law = stats.nbinom(swing**-2, 1 / (1 + swing**2 * rate))
    weights = law.pmf(counts[:, None]).prod(axis=0)
    count = fit(in_years(counts)).count
    assert count.mean == pytest.approx(np.average(rate, weights=weights), rel=0.005)
    high = np.quantile(count.rvs(400_000, generator), 0.995)
    assert np.average(law.sf(high), weights=weights) == pytest.approx(0.005, rel=0.15)


@pytest.mark.parametrize("counts", [[40], [38, 42], [20, 300, 100]])
def test_few_years_do_not_lift_the_rate(counts):
    count = fit(in_years(counts), observed=(2010, 2009 + len(counts))).count
    assert count.mean == pytest.approx(1.005 * np.mean(counts), rel=0.0051)


def test_years_and_months_stand_for_the_whole_of_them():
    assert fit(in_years([50, 60, 40])).years["observed"].tolist() == [1, 1, 1]
    months = np.repeat(np.arange("2021-01", "2022-07", dtype="M8[M]"), 10).astype("M8[D]")
    assert fit(months).years["observed"].tolist() == [1, 181 / 365]


def test_part_years_count_in_proportion():
    result = fit(daily("2015-10-01", "2021-03-01"), exposure=2)
    assert result.years["observed"].iloc[[0, -1]].tolist() == [92 / 365, 59 / 365]
    assert result.count.mean == pytest.approx(2 * 365.25, rel=0.005)


def test_a_short_gap_at_either_end_is_observed():
    assert fit(daily("2015-01-09", "2017-12-31")[::10]).years["observed"].tolist() == [1, 1, 1]


def test_the_observed_period_can_hold_empty_years():
    result = fit(daily("2015-01-01", "2016-01-01"), observed=("2014", "2016-12-31"))
    assert result.years.to_dict("list") == {"claims": [0, 365, 0], "observed": [1, 1, 1]}
    assert any("No claim is dated in 2" in str(note) for note in result.notes)


def test_undated_claims_raise_the_frequency():
    dates = daily("2015-01-01", "2020-01-01")
    result = fit(np.r_[dates, np.full(len(dates), "NaT", "M8[D]")])
    assert result.count.mean == pytest.approx(2 * fit(dates).count.mean)
    assert any("no date" in str(note) for note in result.notes)


def test_a_trend_is_noted():
    assert any("rises" in str(note) for note in fit(in_years([50, 70, 85, 110, 130])).notes)
    assert {note.severity for note in fit(in_years([90, 70, 110, 85, 92])).notes} == {"info"}


@pytest.mark.parametrize(("last", "is_noted"), [(94, False), (96, True)])
def test_a_trend_is_noted_at_the_five_percent_level(last, is_noted):
    counts = [60, 80, 70, 85, 78, last]
    line = stats.linregress(np.arange(6), counts)
    assert (0.04 < line.pvalue < 0.05) if is_noted else (0.05 < line.pvalue < 0.06)
    reached = [note.values["reaches"] for note in fit(in_years(counts)).notes if note.code == "count_trend"]
    assert reached == pytest.approx([line.intercept + 6 * line.slope] * is_noted)


def test_rounding_error_is_no_trend():
    counts = [96, 93, 72, 96, 88, 21]
    exposures = {2010 + i: round(0.7 * count, 1) for i, count in enumerate(counts)} | {2016: 50.0}
    claims = bl.Claims(np.linspace(10, 20, sum(counts)), date=in_years(counts))
    assert "count_trend" not in [note.code for note in frequency_of(claims, exposures=exposures).notes]


def test_only_the_claims_above_an_amount_are_counted():
    def years(**terms):
        amounts, deductibles = [2, 6, 7, 8, 3, 4, 9, 10] * 5, [1, 5, 1, 5, 1, 1, 1, 5] * 5
        claims = bl.Claims(amounts, deductible=deductibles, date=np.tile(in_years([4, 4]), 5), **terms)
        return bl.analyze(claims, "exponential", draws=200, jobs=1).reserve(above=5).years

    assert years()["claims"].tolist() == [15, 10]
    with pytest.raises(bl.InputError, match="either side of 5"):
        years(censored=np.arange(40) == 0)


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (None, "too short"),
        (("2016", "2017"), "outside the observed"),
        (("soon", "2017"), "first and last day"),
    ],
)
def test_an_unusable_period_is_refused(observed, message):
    with pytest.raises(bl.InputError, match=message):
        fit(daily("2015-03-02", "2015-03-12"), observed=observed)


@pytest.mark.parametrize("contagion", [4e-11, 1e-6, 0.04, 3])
def test_the_range_of_a_year_s_count_is_scipy_s(contagion):
    for mean, level in product([0, 0.02, 3.3, 197, 2e6], [0.005, 0.05, 0.95]):
        expected = stats.nbinom(1 / contagion, 1 / (1 + contagion * mean)).ppf(level)
        assert count_quantile(level, mean, contagion) == expected
