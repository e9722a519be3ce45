"""Yearly counts under exposures, a trend, moving deductibles and late reporting."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesloss as bl

QUICK = {"draws": 200, "jobs": 1}
CHAINLADDER = pytest.mark.filterwarnings("ignore:::chainladder", "ignore::pandas.errors.PandasChangeWarning")
YEARS = np.arange(2016, 2024)


def study_of(counts, years=YEARS, **effects):
    amounts = np.resize(stats.lognorm(1, scale=1000).ppf((np.arange(20) + 0.5) / 20), 20 * len(years))
    rows = np.concatenate([np.bincount(np.arange(n) % 20, minlength=20) for n in counts])
    return bl.analyze(
        bl.Claims(amounts, count=rows, date=np.repeat(years, 20)), "lognormal", **QUICK, **effects
    )


@pytest.fixture(scope="module")
def growing():
    return study_of(np.round(200 * 1.1 ** np.arange(8)).astype(int))


def test_exposures_and_a_trend_each_carry_the_growth_on(growing):
    exposures = {year: 5 * 1.1 ** (year - 2016) for year in range(2010, 2026)}
    ahead = 200 * 1.1**8
    by_exposure, by_trend = growing.reserve(exposures=exposures), growing.reserve(frequency_trend=True)
    assert [by_exposure.expected_claims, by_trend.expected_claims] == pytest.approx([ahead, ahead], rel=0.01)
    assert growing.reserve(exposures=exposures, exposure=2).expected_claims == pytest.approx(
        2 * ahead, rel=0.01
    )
    for reserve in (by_exposure, by_trend):
        assert reserve.yearly_fit["fitted"].tolist() == pytest.approx(
            reserve.years["claims"].tolist(), rel=0.01
        )
    assert any("changes by +10.0% a year" in note or "changes by +9.9%" in note for note in by_trend.notes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"exposures": dict.fromkeys(range(2017, 2025), 1)}, "2016 has claims and no exposure"),
        ({"exposures": dict.fromkeys(range(2016, 2025), 1) | {2019: 0}}, "2019 has claims and no exposure"),
        ({"exposures": dict.fromkeys(range(2016, 2024), 1)}, "the year ahead, 2024"),
        ({"unreported": True}, "has the share reported"),
        ({"at": "kind=a"}, "needs a study with a formula"),
    ],
)
def test_bad_input_is_refused(growing, given, message):
    with pytest.raises(bl.InputError, match=message):
        growing.reserve(**given)


@pytest.fixture(scope="module")
def listing():
    """600 losses a year, of which those above a fixed threshold are listed. They grow by 10% a year."""
    years = np.repeat(YEARS, 600)
    amounts = np.tile(stats.lognorm(1).ppf((np.arange(600) + 0.5) / 600), 8) * 1000 * 1.1 ** (years - 2024)
    return bl.Claims(amounts[amounts > 500], deductible=500, date=years[amounts > 500])


@pytest.mark.parametrize("effects", [{"index": 0.1}, {"trend": True}])
def test_a_fixed_threshold_moves_under_inflation(listing, effects, hold_against_simulation):
    study = bl.analyze(listing, "lognormal,tail:lognormal:0.5", as_at=2024, **QUICK, **effects)
    truth, above = stats.lognorm(1, scale=1000), 500
    var = truth.isf(0.01 * truth.sf(above))
    assert study.risk(0.99)["estimate"][0] == pytest.approx(var, rel=0.04)
    reserve = study.reserve(limit=5000, retention=5000, levels=0.99)
    assert reserve.expected_claims == pytest.approx(600 * truth.sf(above), rel=0.02)
    assert study.reserve(above=3000).expected_claims == pytest.approx(600 * truth.sf(3000), rel=0.04)
    hold_against_simulation(reserve, 10_000)


def test_deductibles_that_differ_by_policy_are_allowed_for():
    amounts = np.tile(stats.lognorm(1, scale=1000).ppf((np.arange(400) + 0.5) / 400), 5)
    deductibles, years = np.resize([0, 1500], 2000), np.repeat(YEARS[:5], 400)
    seen = amounts > deductibles
    study = bl.analyze(
        bl.Claims(amounts[seen], deductible=deductibles[seen], date=years[seen]), "lognormal", **QUICK
    )
    assert study.reserve().expected_claims == pytest.approx(seen.sum() / 5, rel=0.02)
    assert study.reserve(above=0).expected_claims == pytest.approx(400, rel=0.02)


@CHAINLADDER
def test_the_unreported_count_is_chainladder_s():
    """On Berquist and Sherman's motor claims.

    With the years' swing as fitted, it blends two of its methods.
    """
    import chainladder as cl

    triangle = cl.load_sample("berqsherm").loc["Auto"]["Reported"]
    pattern, latest = cl.Development().fit(triangle), triangle.latest_diagonal
    study = study_of(
        latest.values.ravel().astype(int), np.arange(1969, 1977), development={"reported": pattern}
    )
    ours = study.reserve(unreported=True).yearly_fit

    def ibnr(method, **prior):
        return np.nan_to_num(method.fit(pattern.transform(triangle), **prior).ibnr_.values.ravel())

    prior = latest * 0 + (ours["fitted"] / ours["reported"]).mean()
    chain, with_prior = ibnr(cl.Chainladder()), ibnr(cl.BornhuetterFerguson(), sample_weight=prior)
    contagion = np.var(np.log(ours["claims"] / ours["fitted"]), ddof=1)
    credibility = ours["fitted"] / (ours["fitted"] + 1 / contagion)
    blend = credibility * chain + (1 - credibility) * with_prior
    assert ours["unreported"].tolist() == pytest.approx(blend.tolist(), rel=0.002)
    assert ours["unreported"].sum() == pytest.approx(chain.sum(), rel=0.005)


@CHAINLADDER
def test_a_pattern_of_amounts_from_chainladder():
    import chainladder as cl

    pattern = cl.Development().fit(cl.load_sample("genins"))
    fit = bl.fit(
        bl.Claims(np.arange(1.0, 41), date=np.repeat([2022, 2023], 20)), "gamma", development=pattern
    )
    assert (fit.claims.amount / np.arange(1, 41))[[-1, 0]] == pytest.approx(pattern.cdf_.values.ravel()[:2])


def test_unreported_claims_lie_above_their_own_year_s_deductible(listing, hold_against_simulation):
    year = listing.date.astype("M8[Y]").astype(int) + 1970
    known = listing.subset((year < 2022) | (np.arange(len(year)) % 4 < np.where(year == 2022, 3, 2)))
    pattern = pd.DataFrame({"age": [1, 2, 3], "reported": [0.5, 0.75, 1]})
    study = bl.analyze(known, "lognormal", index=0.1, development=pattern, **QUICK)
    reserve = study.reserve(unreported=True, limit=2000, retention=2000, levels=0.99)
    assert reserve.expected_claims == pytest.approx(listing.n - known.n, rel=0.02)
    assert reserve.table["value"][0] == pytest.approx(listing.amount.sum() - known.amount.sum(), rel=0.02)
    assert study.reserve().expected_claims == pytest.approx(600 * stats.lognorm(1).sf(0.5), rel=0.02)
    hold_against_simulation(reserve, 10_000)
    with pytest.raises(bl.InputError, match="no aggregate terms"):
        study.reserve(unreported=True, aggregate_limit=1e5)
