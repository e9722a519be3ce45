"""The tail that bends, against quadrature, importance sampling and simulated truths."""

import pickle
from itertools import pairwise

import numpy as np
import pymc as pm
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, special, stats

import bayesloss as bl
from bayesloss.distributions import tvar

NAME = "tail:bending:0.5"
LOGNORMAL = stats.lognorm(1.5, scale=3000)
AMOUNTS = LOGNORMAL.rvs(600, random_state=1)
LEVELS = [0.05, 0.5, 0.95]


def stretches(law):
    """The starts and the indexes, from the named parameters. Draws run along the first axis."""
    (own,) = law.parameters
    starts = [law.threshold, *(own[f"knot_{i}"] for i in range(1, 15))]
    indexes = [*(own[f"index_{i}"] for i in range(1, 15)), own["index"]]
    return (np.stack(np.broadcast_arrays(*each), axis=-1) for each in (starts, indexes))


def survival(law, x):
    """Given the tail, as a product of Paretos."""
    starts, indexes = stretches(law)
    ends = np.concatenate([starts[..., 1:], np.full_like(starts[..., :1], np.inf)], axis=-1)
    return np.prod((starts / np.clip(x, starts, ends)) ** indexes, axis=-1)


def density(law, x):
    starts, indexes = stretches(law)
    return (
        survival(law, x)
        * np.take_along_axis(indexes, (x > starts).sum(-1, keepdims=True) - 1, -1)[..., 0]
        / x
    )


@pytest.fixture(scope="module")
def fit():
    return bl.fit(AMOUNTS, NAME)


@pytest.fixture(scope="module")
def study():
    return bl.analyze(AMOUNTS, "lognormal,tail:gpd:0.8,tail:bending:*", draws=500, jobs=1)


def test_its_figures_are_the_integrals_of_a_piecewise_pareto(fit):
    law, (starts, _) = fit.distribution, stretches(fit.distribution)

    def area(low, high, power=0):
        ends = np.log(np.unique(np.clip(np.r_[starts, 1e30], low, high)))
        parts = (
            integrate.quad(lambda y: survival(law, np.exp(y)) * np.exp((1 + power) * y), *pair, epsabs=0)[0]
            for pair in pairwise(ends)
        )
        return law.share * sum(parts)

    x = np.geomspace(1.01 * starts[0], 30 * starts[-1], 40)
    assert (fit.status, law.share) == ("ok", pytest.approx(0.5, rel=1e-4))
    assert_allclose(law.sf(x), [law.share * survival(law, each) for each in x], rtol=1e-9)
    assert_allclose(law.pdf(x), [law.share * density(law, each) for each in x], rtol=1e-9)
    assert_allclose(law.isf(law.sf(x)), x, rtol=1e-9)
    assert_allclose(np.exp(law.log_probability(x, x * (1 + 1e-9))), law.pdf(x) * x * 1e-9, rtol=1e-4)
    for level in (0.6, 0.99, 1 - 1e-7):
        var = law.value_at_risk(level)
        assert law.tvar(level) == pytest.approx(var + area(var, 1e30) / (1 - level), rel=1e-7)
    assert law.layer(400_000, 20_000) == pytest.approx(area(20_000, 420_000), rel=1e-7)
    assert (law.sf(np.inf), law.pdf(np.inf), law.isf(0), law.moment(8)) == (0, 0, np.inf, np.inf)
    assert pickle.loads(pickle.dumps(law)).tvar(0.99) == law.tvar(0.99)


def test_the_knots_stay_where_saved_studies_expect_them(fit):
    starts, _ = stretches(fit.distribution)
    above = [(start * (1 + 1e-9) < AMOUNTS).sum() for start in starts[:12]]
    assert above == np.r_[300 * 600 ** -(np.arange(11) / 11), 0].round().tolist()
    assert starts[11] == pytest.approx(AMOUNTS.max())
    assert starts[10] == pytest.approx(np.sqrt(np.prod(np.sort(AMOUNTS)[-2:])))


def test_the_prior_is_the_manuals(fit):
    """Simulated from the manual's formulas, with a dense covariance."""
    size, generator = 20_000, np.random.default_rng(0)
    starts, _ = stretches(fit.distribution)
    depths = -np.log([max((start * (1 + 1e-9) < AMOUNTS).sum(), 0.5) / 600 for start in starts[:12]])
    depths = np.r_[depths, np.linspace(depths[-1], np.log(1e4), 4)[1:]]
    s = (depths[1:] + depths[:-1]) / 2
    tie = np.exp((s - depths[-1]) / 3)
    covariance = np.exp(-abs(s[:, None] - s) / 3) - np.outer(tie, tie)
    roughness = generator.lognormal(np.log(0.35), 0.8, (size, 1))
    departures = roughness * generator.multivariate_normal(np.zeros(14), covariance, size)
    near = generator.normal(0, 2.5, (size, 1)) - departures[:, :1]
    odds = (0.17 / roughness) ** 4 * generator.lognormal(0, 1, (size, 1))
    far = (odds * near + generator.normal(1, 0.4, (size, 1))) / (1 + odds)
    progress = np.minimum((s - s[0]) / (np.log(2000) - s[0]), 1)
    expected = np.c_[near + progress * (far - near) + departures, far]
    found = np.log([*stretches(fit.prior_predictive(draws=size))][1])
    for figure in (lambda logs: logs, np.diff):
        assert stats.ks_2samp(figure(found), figure(expected)).statistic.max() < 0.02


def test_the_posterior_under_every_kind_of_row_is_the_prior_times_the_likelihood():
    generator = np.random.default_rng(2)
    x, deductible = 1000 * (1 + generator.pareto(1.2, 60)), generator.choice([0, 0, 2500], 60)
    x, deductible = x[x > deductible], deductible[x > deductible]
    turn = np.arange(len(x)) % 4
    is_censored, is_wide = (turn == 0) & (x > 6000), (turn == 1) & (x > 3000)
    lower = np.where(is_censored, 6000, np.where(is_wide, 0.9 * x, x))
    upper = np.where(is_censored, np.inf, np.where(is_wide, 1.6 * x, x))
    count = np.where(is_censored, 2, 1)
    fit = bl.fit(bl.Claims(lower=lower, upper=upper, deductible=deductible, count=count), NAME, above=0)
    prior, logs = fit.prior_predictive(draws=150_000), 0.0
    for row in np.flatnonzero((lower + upper) / 2 > fit.distribution.threshold * (1 + 1e-8)):
        low, high = lower[row], upper[row]
        with np.errstate(all="ignore"):
            own = density(prior, low) if low == high else survival(prior, low) - survival(prior, high)
            logs += count[row] * np.log(own / survival(prior, deductible[row]))
    weights, posterior = special.softmax(np.nan_to_num(logs, nan=-np.inf)), fit.sample()
    assert 1 / (weights @ weights) > 3000
    assert (posterior.converged, posterior.diagnostics["sampler"]) == (True, "nuts")
    theirs, ours = ([*stretches(law)][1] for law in (prior, posterior.distribution))
    ranks = [weights @ (theirs < np.quantile(ours, level, axis=0)) for level in LEVELS]
    assert_allclose(ranks, np.tile(LEVELS, (15, 1)).T, atol=0.035)


def test_a_heap_does_not_misplace_the_claims_beyond_it():
    """The fit passes through the claims at the knots that follow it."""
    x = np.r_[LOGNORMAL.rvs(3000, random_state=3), np.full(1000, 6000.0)]
    law = bl.fit(x, "tail:bending:0.3").distribution
    knots = next(stretches(law))[1:3]
    assert_allclose(law.sf(knots), np.mean(x > knots[:, None], axis=1), rtol=0.01)


def test_the_tests_of_fit_take_tied_claims_at_their_amounts():
    x = AMOUNTS.round(-1) + 10
    fit = bl.fit(x, NAME)
    law = fit.distribution
    expected = stats.kstest(x[x > law.threshold * (1 + 1e-8)], lambda a: 1 - law.sf(a) / law.share).statistic
    assert fit.goodness().loc["ks", "statistic"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("claims", [1e3, 1e5, 1e7])
def test_a_table_of_groups_is_sampled_however_many_it_counts(claims):
    edges = np.r_[0, np.geomspace(100, 2e5, 9), np.inf]
    table = bl.Claims(
        lower=edges[:-1], upper=edges[1:], count=np.round(-claims * np.diff(LOGNORMAL.sf(edges)))
    )
    posterior = bl.fit(table, NAME).sample(draws=500)
    assert (posterior.converged, posterior.diagnostics["sampler"]) == (True, "nuts")
    low, high = np.quantile(posterior.distribution.sf(edges[-3]), [0.05, 0.95])
    assert low < LOGNORMAL.sf(edges[-3]) < high
    assert high - low == pytest.approx(3.3 * np.sqrt(LOGNORMAL.sf(edges[-3]) / claims), rel=0.25)


@pytest.mark.parametrize("ends", [(0.6, 0.9), (1.8, 2.2), (4, 9)])
def test_a_stated_tail_index_is_that_of_the_far_tail(fit, ends):
    priors = bl.Priors(tail_index=ends)
    prior = fit.prior_predictive(priors, draws=20_000)
    assert_allclose(np.quantile(prior.tail_index, [0.05, 0.95]), ends, rtol=0.015)
    posterior = fit.sample(priors=priors, draws=500)
    assert posterior.converged
    assert ends[0] < np.median(posterior.distribution.tail_index) < ends[1]
    assert np.isinf(posterior.risk(0.99)["estimate"][1]) == (ends[1] < 1)


@pytest.mark.parametrize(("size", "level"), [(40, 0.5), (10_000, 0.5), (20_000, 0.8), (300_000, 0.99)])
def test_by_default_there_is_one_with_at_most_5000_claims_above(size, level):
    study = bl.analyze(LOGNORMAL.rvs(size, random_state=0), "tail:bend*", draws=100, jobs=1)
    assert list(study.posteriors) == [f"tail:bending:{level}"]


def test_it_has_half_the_weight_and_competes_for_the_rest(study):
    scores = study.diagnostics.set_index("model")["tail_score"]
    scored = np.exp((scores - scores.max()) / 2) * np.where(scores.index == "lognormal", 0.05, 0.95 / 2)
    expected = scored / scored.sum() / 2 + (scores.index == NAME) / 2
    assert study.weights().to_dict() == pytest.approx(expected.to_dict())


def test_a_tail_that_bends_down_from_an_index_below_one_has_a_finite_estimate():
    """Its index is 0.7 up to the claim of 1 in 150, and then 2.5."""
    depth = np.random.default_rng(4).exponential(size=1000)
    x = np.exp(np.minimum(depth, 5) / 0.7 + np.maximum(depth - 5, 0) / 2.5)
    knot, var = np.exp(5 / 0.7), 100 ** (1 / 0.7)
    truth = var + 100 * ((knot**0.3 - var**0.3) / 0.3 + knot**0.3 / 1.5)
    row = bl.analyze(x, suite="tail", draws=200, jobs=1).risk(0.99).iloc[1]
    assert row["lower"] < truth < row["upper"]
    assert row["estimate"] < 5 * truth


@pytest.mark.parametrize(("size", "column"), [(1000, "upper"), (20_000, "estimate")])
def test_a_straight_tail_with_an_index_below_one_keeps_its_infinite_mean(size, column):
    x = np.random.default_rng(1).pareto(0.8, size)
    assert bl.analyze(x, suite="tail", draws=200, jobs=1).risk(0.99)[column][1] == np.inf


def test_it_is_saved_whole(study, tmp_path):
    study.save(tmp_path / "study.nc")
    loaded = bl.load(tmp_path / "study.nc")
    for table in (lambda s: s.table, lambda s: s.risk([0.3, 0.99999]), lambda s: s.best.summary()):
        assert_frame_equal(table(loaded), table(study))


def test_a_years_total_is_that_of_simulated_years():
    alone = bl.analyze(AMOUNTS, NAME, draws=500, jobs=1)
    draws = alone.posteriors[NAME].distribution
    totals = np.minimum(draws.rvs((25, 20, *draws.shape), random_state=0), 1e6).sum(axis=1)
    table = alone.reserve(claims=20, limit=1e6, levels=0.95).table
    ceded = table.query("scope == 'all' and part == 'ceded'").set_index("measure")["value"]
    assert_allclose(ceded[["mean", "var"]], [totals.mean(), np.quantile(totals, 0.95)], rtol=0.02)


def test_the_plot_follows_a_lognormals_index_beyond_the_largest_claim(study):
    ax = bl.plots.local_index(study, ax=Figure().add_subplot())
    x, median = next(line for line in ax.lines if line.get_label() == "all models").get_data()
    band = next(each for each in ax.collections if each.get_label() == "90% band").get_paths()[0]
    truth = x * LOGNORMAL.pdf(x) / LOGNORMAL.sf(x)
    assert x[-1] > 1.5 * AMOUNTS.max()
    assert band.contains_points(np.c_[x, truth]).mean() > 0.8
    assert_allclose(median[:10], truth[:10], rtol=0.25)


def test_a_regression_shifts_the_whole_tail():
    group = np.tile(["home", "mill"], 600)
    x = LOGNORMAL.rvs(1200, random_state=5) * np.where(group == "mill", 4, 1)
    study = bl.analyze({"loss": x, "group": group}, NAME, formula="group", draws=300, jobs=1)
    home, mill = (study.at({"group": name}).risk(0.99).iloc[0] for name in ("home", "mill"))
    assert home["lower"] < LOGNORMAL.ppf(0.99) < home["upper"]
    assert mill["estimate"] / home["estimate"] == pytest.approx(4, rel=0.15)
    mix = study.best.distribution
    assert_allclose(mix.cdf(mix.ppf([0.9, 0.9999])), [0.9, 0.9999], rtol=1e-6)


def test_pymc_has_the_likelihood_and_the_figures(uncompiled):
    x = AMOUNTS[:80]
    limit = np.tile([20_000, np.inf], 40)
    fit = bl.fit(bl.Claims(np.minimum(x, limit), limit=limit), NAME)
    model, law = fit.pymc_model("flat"), fit.distribution
    point, above = model.initial_point(), x > law.threshold * (1 + 1e-8)
    expected = [density(law, a) if a < b else survival(law, b) for a, b in zip(x, limit, strict=True)]
    found = model.compile_logp(model["amount"], sum=False)(point)[0]
    assert_allclose(found, np.log(np.array(expected)[above]), rtol=1e-7)
    assert_allclose(model.compile_dlogp()(point), 0, atol=1e-4)
    assert pm.draw(tvar(pm.do(model, point)["amount"], 0.99)) == pytest.approx(law.tvar(0.99))
    with pytest.raises(bl.InputError, match="tail_index is derived"):
        pm.do(model, {"tail_index": 2.0}).logp()


@pytest.mark.slow
def test_pymc_samples_what_we_sample(fit):
    model = fit.pymc_model()
    theirs = bl.from_pymc(pm.sample(chains=2, random_seed=1, progressbar=False, model=model), model).risk(
        0.99
    )
    ours = fit.sample().risk(0.99)
    gaps = np.log(theirs["estimate"] / ours["estimate"]) / np.log(ours["upper"] / ours["lower"])
    assert gaps.abs().max() < 0.05
