"""Empirical figures against NumPy, SciPy and sums done by hand, and a ranking's tables of them."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss.replication.ours import Ours

LEVELS = [0.01, 0.5, 0.95, 0.99]
X = np.random.default_rng(0).lognormal(3, 1, 500)


def papers_tvar(x, level):
    return x[x > np.quantile(x, level)].mean()


def untied(x):
    return np.sort(x) * (1 + 1e-12 * np.arange(len(x)))


@pytest.mark.parametrize("counts", [np.ones(500, int), np.full(500, 3), np.arange(500) % 4 + 1])
def test_complete_claims(counts):
    amounts = X.round(1)
    empirical, x = bl.Empirical(bl.Claims(amounts, count=counts)), np.repeat(amounts, counts)
    assert_allclose(empirical.value_at_risk(LEVELS), np.quantile(x, LEVELS))
    assert_allclose(empirical.tvar(LEVELS), [papers_tvar(untied(x), level) for level in LEVELS])
    points = [0, amounts[0], 55.55]
    assert_allclose(empirical.sf([*points, np.inf]), [np.mean(x > u) for u in [*points, np.inf]])
    assert_allclose(empirical.lev([*points, np.inf]), [np.minimum(x, u).mean() for u in [*points, np.inf]])
    assert_allclose(empirical.mean_excess(points), [x[x > u].mean() - u for u in points])
    assert np.isnan(empirical.mean_excess(x.max()))
    expected = [len(x), *np.quantile(x, [0, 0.25, 0.5, 0.75, 1]), x.mean(), x.sum(), x.std(ddof=1)]
    expected += [stats.variation(x, ddof=1), stats.skew(x), stats.kurtosis(x, fisher=False)]
    assert_allclose(empirical.describe(), expected)


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ([100] * 9 + [1000], 280),
        ([100] * 10, 100),
        ([100] * 5 + [200, 200, 200, 200, 700], 300),  # The heap ends just below VaR,
        ([91, 92, 93, 94, 95] + [100] * 4 + [600], 200),  # or begins just above it.
    ],
)
def test_tvar_takes_its_share_of_a_heap(top, expected):
    amounts, counts = np.unique(x := [*range(1, 91), *top], return_counts=True)
    assert bl.Empirical(x).tvar(0.95) == pytest.approx(expected)
    assert bl.Empirical(bl.Claims(amounts, count=counts)).tvar(0.95) == pytest.approx(expected)


@pytest.mark.parametrize("is_partial", [False, True])
def test_breaking_the_ties_changes_no_tvar(is_partial):
    x, levels = np.sort(np.ceil(X[:101] / 10) * 10), np.arange(1, 100) / 100
    terms = {"deductible": np.where(x > 20, [15, 0] * 50 + [0], 0), "limit": [np.inf, 35] * 50 + [np.inf]}
    tied, apart = (bl.Empirical(bl.Claims(a, **terms if is_partial else {})) for a in (x, untied(x)))
    assert_allclose(tied.tvar(levels), apart.tvar(levels), rtol=1e-8, equal_nan=False)
    assert np.all(np.diff(tied.tvar(levels)) > -1e-9)


def test_tvar_takes_its_share_of_a_heap_among_groups():
    claims = bl.Claims(lower=[0, 100, 100], upper=[100, 100, 300], count=[80, 18, 2])
    assert_allclose(bl.Empirical(claims).tvar([0.7, 0.95]), [(937.5 + 1800 + 400) / 30, (300 + 400) / 5])


def test_the_danish_tvar_is_the_papers(danish):
    assert_allclose(bl.Empirical(danish).tvar([0.95, 0.99]), [22.15509, 54.60396], atol=5e-6)


def test_replication_keeps_the_papers_rule_for_ties():
    ranking = bl.search([*range(1, 91), *[100] * 9, 1000], "exponential", jobs=1)
    figure = SimpleNamespace(row="empirical", name="tvar_0.95", is_of_model=False)
    assert Ours(ranking, ranking)(figure) == pytest.approx(1000)


def test_censored_claims_follow_kaplan_meier():
    limits = np.resize([10.0, 30, 100], 500)
    seen, empirical = np.minimum(X, limits), bl.Empirical(bl.Claims(X, limit=limits))
    expected = stats.ecdf(stats.CensoredData.right_censored(seen, limits <= X)).sf
    assert_allclose(empirical.sf(seen), expected.evaluate(seen))
    assert empirical.lev(10) == pytest.approx(np.minimum(X, 10).mean())
    undetermined = [empirical.sf(101), empirical.lev(101), empirical.value_at_risk(0.99), empirical.tvar(0.5)]
    assert np.isnan([*undetermined, *empirical.describe()[["mean", "max", "kurtosis"]]]).all()


def test_deductibles_and_a_censored_claim_by_hand():
    claims = bl.Claims([2, 4, 5, 6, 8], deductible=[1, 1, 1, 3, 6], censored=[0, 0, 1, 0, 0])
    # At risk: three claims at 2, three at 4, two at 6 and one at 8.
    assert_allclose(bl.Empirical(claims).sf([1, 2, 4, 5, 6, 8]), [1, 2 / 3, 4 / 9, 4 / 9, 2 / 9, 0])
    assert bl.Empirical(claims).lev(np.inf) == pytest.approx(2 / 3 + 4 * 2 / 9 + 6 * 2 / 9 + 8 * 2 / 9)


def test_nothing_is_known_beyond_a_gap_between_deductibles():
    empirical = bl.Empirical(bl.Claims([1, 2, 3, 11, 12], deductible=[0, 0, 0, 10, 10]))
    assert_allclose(empirical.sf([2.5, 3, 11]), [1 / 3, np.nan, np.nan])
    assert np.isnan([empirical.value_at_risk(0.9), empirical.tvar(0.2)]).all()


@pytest.mark.parametrize("top", [100, np.inf])
def test_groups_follow_the_ogive(top):
    counts, edges = np.array([40, 30, 0, 20, 10]), np.array([0, 5, 10, 20, 50, 100.0])
    empirical = bl.Empirical(bl.Claims(lower=edges[:-1], upper=[*edges[1:-1], top], count=counts))
    ogive, known = stats.rv_histogram((counts, edges), density=False), 1 if top == 100 else np.nan
    assert_allclose(empirical.sf([1, 7, 15, 50, 70]), ogive.sf([1, 7, 15, 50, 70]) * [1, 1, 1, 1, known])
    assert_allclose(empirical.value_at_risk([0.2, 0.7, 0.8, 0.9, 0.95]), [2.5, 10, 35, 50, 75 * known])
    assert empirical.lev(7.5) == pytest.approx(5 * 0.8 + 2.5 * 0.525)
    assert_allclose(empirical.tvar(0.8), known * (42.5 + 75) / 2)
    assert_allclose(empirical.describe()[["mean", "skewness"]], known * np.array(ogive.stats(moments="ms")))


@pytest.fixture(scope="module")
def ranking():
    return bl.search(X, "lognormal,loglogistic,burr,exponential", jobs=1)


def test_deviations_are_percentages(ranking):
    found = ranking.deviations([0.95], limits=[30], thresholds=[50]).loc["exponential"]
    mean, q = X.mean(), np.quantile(X, 0.95)
    model = mean * np.array([np.log(20), np.log(20) + 1, 1 - np.exp(-30 / mean), 1])
    observed = [q, X[q < X].mean(), np.minimum(X, 30).mean(), X[X > 50].mean() - 50]
    assert list(found.index) == ["var_0.95", "tvar_0.95", "lev_30", "mean_excess_50"]
    assert_allclose(found, 100 * (model / observed - 1), atol=1e-3)


def test_the_window_runs_from_the_best_model_to_all(ranking):
    table, found = ranking.table, ranking.window_sensitivity([0, 1000]).query("scope == 'all'")
    weights = np.exp((table["bic"].min() - table["bic"]) / 2)
    assert list(found["models"]) == [1, 4]
    assert_allclose(
        found["tvar_0.99"], [table["tvar_0.99"][0], np.average(table["tvar_0.99"], weights=weights)]
    )
