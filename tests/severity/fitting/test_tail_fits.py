"""Tail models by maximum likelihood, against SciPy and the claims themselves."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import bayesloss as bl
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.fitting.tails import default_levels


@pytest.fixture(scope="module")
def heaped():
    """A quarter of the claims sit on 1,200."""
    generator = np.random.default_rng(3)
    return np.r_[1500 * generator.pareto(2.5, 750).round(4) + 1, np.full(250, 1200.0)]


def lowest(nll, start):
    return optimize.minimize(nll, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11}).x


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5, 1.3])
def test_a_gpd_tail_is_scipys(xi):
    x = stats.genpareto(xi, scale=300).rvs(1000, random_state=1)
    fit, u = bl.fit(x, "tail:gpd:0.7"), np.sort(x)[699]
    shape, scale = lowest(lambda p: -stats.genpareto.logpdf(x[x > u], p[0], u, p[1]).sum(), [0.1, 300])
    assert fit.parameters == [pytest.approx({"xi": shape, "sigma": scale}, rel=1e-4, abs=1e-5)]
    assert (fit.kind, fit.status) == ("tail", "ok")
    assert (fit.distribution.threshold, fit.distribution.share) == pytest.approx((u, 0.3), rel=1e-5)
    assert fit.standard_errors["share"] == pytest.approx(np.sqrt(0.3 * 0.7 / 1000), rel=1e-3)
    assert np.isnan([fit.nll, fit.aic, fit.bic]).all()
    assert fit.distribution.isf(0.003) == pytest.approx(stats.genpareto.isf(0.01, shape, u, scale), rel=1e-3)
    assert np.isinf(fit.distribution.tvar(0.99)) == (xi > 1)


@pytest.mark.parametrize("family", ["lognormal", "weibull", "burr", "gamma", "single_pareto"])
def test_any_other_family_is_that_family_above_a_deductible(family):
    x = np.random.default_rng(2).lognormal(7, 0.9, 1500)
    u = np.sort(x)[749]
    fit, alone = bl.fit(x, f"tail:{family}:0.5"), bl.fit(bl.Claims(x[x > u], deductible=u), family)
    assert fit.distribution.isf(0.005) == pytest.approx(alone.distribution.isf(0.01), rel=2e-3)


def test_deductibles_limits_counts_and_intervals_enter_the_tail():
    generator = np.random.default_rng(4)
    x, deductible = 1000 * generator.pareto(2, 3000), generator.choice([0, 300, 2500], 3000)
    x, deductible = x[x > deductible], deductible[x > deductible]
    limit, count = generator.choice([6000, np.inf], len(x)), generator.integers(1, 3, len(x))
    lower = np.where(x > limit, limit, np.where(x > 10_000, x // 1000 * 1000, x))
    upper = np.where(x > limit, np.inf, np.where(x > 10_000, lower + 1000, x))
    claims = bl.Claims(lower=lower, upper=upper, deductible=deductible, count=count)
    fit = bl.fit(claims, "tail:gpd:0.8", above=0)
    u = fit.distribution.threshold
    above = lower > u * (1 + 1e-8)

    def nll(p):
        law = stats.genpareto(p[0], u, p[1])
        seen = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
        return -count[above] @ np.log(seen[above] / law.sf(deductible[above]))

    assert_allclose(list(fit.parameters[0].values()), lowest(nll, [0.4, 1000]), rtol=1e-4)
    amounts = [100, 300, 700, u]
    assert_allclose(
        fit.distribution.sf(amounts), bl.Empirical(claims).sf(np.multiply(amounts, 1 + 1e-9)), rtol=1e-5
    )


def test_the_head_is_the_claims_with_their_ties(heaped):
    claim, x = bl.fit(heaped, "tail:gpd:0.9").distribution, np.sort(heaped)
    levels = np.array([0.1234, 0.55, 0.6005, 0.7777, 0.8995])
    assert_allclose(claim.ppf(levels), np.quantile(x, levels, method="inverted_cdf"), rtol=1e-8)
    assert claim.cdf(1200) - claim.cdf(1199.9999) == pytest.approx(0.25, rel=1e-5)
    assert claim.lev(1300) == pytest.approx(np.minimum(x, 1300).mean(), rel=1e-5)
    assert claim.partial_moment([1, 2], 0, 1200) == pytest.approx(
        [(x[x <= 1200] ** k).sum() / 1000 for k in (1, 2)], rel=1e-5
    )
    assert claim.value_at_risk(0.6) == pytest.approx(1200)
    far = integrate.quad(claim.ppf, 0.9, 1, limit=200)[0]
    assert claim.tvar(0.6) == pytest.approx((x[600:900].sum() / 1000 + far) / 0.4, rel=1e-5)
    assert np.mean(np.isclose(claim.rvs(20_000, 0), 1200)) == pytest.approx(0.25, abs=0.01)
    assert claim.above(1200).cdf(1200) == 0


def test_claims_that_equal_their_deductible_keep_their_mass():
    x = np.r_[np.full(100, 500.0), 500 * (1 + np.random.default_rng(0).pareto(2, 900))]
    claim = bl.fit(bl.Claims(x, deductible=500), "tail:gpd:0.9").distribution
    assert claim.cdf(500.001) == pytest.approx(0.1, rel=1e-4)
    with pytest.raises(bl.InputError, match="nothing of the losses below the deductible"):
        claim.ground_up  # noqa: B018


def test_groups_are_cut_at_a_bound_and_spread_evenly():
    edges = np.array([0, 50, 100, 200, 400, 800, 1600, 3200, np.inf])
    claims = bl.Claims(lower=edges[:-1], upper=edges[1:], count=[60, 70, 90, 70, 50, 30, 20, 10])
    claim = bl.fit(claims, "tail:lognormal:0.5").distribution
    assert (claim.threshold, claim.share) == pytest.approx((200, 0.45), rel=1e-5)
    assert_allclose(claim.lev([75, 200]), bl.Empirical(claims).lev([75, 200]), rtol=1e-4)


def test_beyond_a_bounded_tail_nothing_more_is_paid():
    claim = bl.fit(stats.genpareto(-0.5).rvs(500, random_state=0), "tail:gpd:0.5").distribution.above(10)
    assert (claim.layer(5, 10), claim.mean(), claim.median(), claim.sf(11)) == pytest.approx((0, 10, 10, 0))


@pytest.mark.parametrize(
    ("size", "levels"),
    [(15, []), (45, [0.5, 0.7, 0.8]), (1000, [0.95]), (2600, [0.95, 0.98]), (26_000, [0.99, 0.995, 0.998])],
)
def test_the_default_levels_follow_the_size_of_the_book(size, levels):
    found = default_levels(bl.Claims(np.random.default_rng(0).lognormal(0, 1, size)))
    assert found[-len(levels) :] == levels


def test_levels_that_share_a_heap_count_once(heaped):
    assert default_levels(bl.Claims(np.r_[heaped, np.full(1000, 1200.0)])) == [0.5, 0.95]


def test_a_tail_fit_is_tested_and_compared_above_its_threshold(heaped):
    fit, u = bl.fit(heaped, "tail:gpd:0.9"), np.sort(heaped)[899]
    law = stats.genpareto(fit.parameters[0]["xi"], u, fit.parameters[0]["sigma"])
    table = fit.goodness(bootstrap=20, jobs=1)
    assert table.loc["ks", "statistic"] == pytest.approx(stats.kstest(heaped[heaped > u], law.cdf).statistic)
    assert table.loc["ks", "p_bootstrap"] > 0.05
    assert fit.vuong(bl.fit(heaped, "exponential")).statistic > 1
    assert fit.risk([0.5, 0.99])["upper"].isna().tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: bl.fit(x, "tail:gpd:1.2"), "between 0 and 1"),
        (lambda x: bl.fit(x, "tail:gpd:0"), "between 0 and 1"),
        (lambda x: bl.fit(x, "tail:gpd"), "tail:FAMILY:LEVEL"),
        (lambda x: bl.fit(x, "tail:gpd:*"), "Expected one model"),
        (lambda x: bl.distribution("tail:gpd:0.9", (0.5, 1)), "needs claims"),
        (lambda x: bl.search(x, suite="tail"), "need posteriors"),
        (lambda x: bl.analyze(x, "burr,tail:gpd:0.9", weights="bic"), "take the weights tail"),
        (lambda x: bl.analyze(x[:12], suite="tail"), "too few different claims"),
        (lambda x: bl.analyze(x, "tail:gpd:0.9995"), "fewer than two different amounts"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(heaped, call, message):
    with pytest.raises(bl.InputError, match=message):
        call(heaped)


@pytest.mark.parametrize("level", [0.1005, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8505, 0.99])
@pytest.mark.parametrize("moves", [False, True], ids=["known atoms", "any jump"])
def test_an_average_of_one_model_is_that_model_on_atoms_and_heaps(heaped, level, moves):
    one = bl.fit(heaped, "tail:gpd:0.9").distribution
    average = Average([replace(one, log_unit=np.full(2, one.log_unit)) if moves else one], [1])
    assert average.value_at_risk(level) == pytest.approx(one.value_at_risk(level), rel=2e-9)
    assert average.tvar(level) == pytest.approx(one.tvar(level), rel=2e-9)


def test_an_average_with_a_smooth_model_stops_on_a_heap_or_between_atoms(heaped):
    parts = [bl.fit(heaped, name).distribution for name in ("tail:gpd:0.9", "lognormal")]
    average, levels = Average(parts, [0.6, 0.4]), np.linspace(0.02, 0.98, 49)
    var = average.value_at_risk(levels)
    assert np.all((average.cdf(var * (1 - 1e-8)) < levels) & (levels <= average.cdf(var) + 1e-12))
    assert np.sum(var == parts[0].value_at_risk(0.65)) == 8  # The heap itself.
    assert_allclose(average.tvar(levels), var + average.layer(np.inf, var) / (1 - levels), rtol=1e-7)
