"""The posterior of the expected total."""

import numpy as np
import pytest
from scipy import stats

import bayesloss as bl


def best(result, part="gross"):
    rows = result.table.query("scope == 'all' and measure == 'best_estimate' and part == @part")
    return rows[["lower", "value", "upper"]].to_numpy()[0]


def middle(values):
    return np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf")


def test_it_is_finite_where_the_mean_is_not():
    study = bl.analyze(np.random.default_rng(1).pareto(1.3, 150), "pareto", draws=200, jobs=1)
    reserve, claim = study.reserve(frequency=30), study.layer(np.inf).iloc[0]
    assert 0 < claim["p_infinite"] < 0.5
    assert best(reserve) == pytest.approx(30 * claim[["lower", "estimate", "upper"]].to_numpy(float))
    assert best(reserve)[1] < reserve.table["value"][0] == np.inf
    assert reserve.table.query("measure != 'best_estimate'")[["lower", "upper"]].isna().all(axis=None)


def test_a_fitted_frequency_widens_it(lognormal_study):
    """Against importance sampling of the rate."""
    reserve, generator = lognormal_study.reserve(), np.random.default_rng(0)
    swing, rate = np.abs(generator.normal(0, 0.25, 200_000)), np.exp(generator.uniform(4, 5.3, 200_000))
    weights = stats.nbinom.pmf(
        reserve.years[["claims"]].to_numpy(), swing**-2, 1 / (1 + swing**2 * rate)
    ).prod(axis=0)
    rates = generator.choice(rate, 200_000, p=weights / weights.sum())
    means = generator.choice(lognormal_study.posteriors["lognormal"].distribution.mean(), 200_000)
    assert best(reserve) == pytest.approx(middle(rates * means), rel=0.01)
    assert np.ptp(best(reserve)) > 1.2 * np.ptp(best(lognormal_study.reserve(frequency=100, dispersion=1)))


def test_annual_terms_match_a_simulation_under_each_draw(lognormal_study):
    terms = {"limit": 5e3, "retention": 3e3, "aggregate_deductible": 2e3, "aggregate_limit": 5e3}
    reserve, generator = lognormal_study.reserve(claims=6, levels=0.9, **terms), np.random.default_rng(0)
    quantities = lognormal_study.posteriors["lognormal"].distribution.quantities()
    normals = stats.norm.ppf(stats.qmc.Sobol(6, rng=generator).random(4096))
    ceded, gross = [], 6 * np.exp(quantities["mu"] + quantities["sigma"] ** 2 / 2)
    for mu, sigma in zip(quantities["mu"], quantities["sigma"], strict=True):
        loss = np.clip(np.exp(mu + sigma * normals) - 3e3, 0, 5e3).sum(axis=1)
        ceded.append(np.clip(loss - 2e3, 0, 5e3).mean())
    assert best(reserve) == pytest.approx(middle(gross))
    assert best(reserve, "ceded") == pytest.approx(middle(ceded), rel=0.015)
    assert best(reserve, "net") == pytest.approx(middle(gross - ceded), rel=0.01)


def test_a_fitted_frequency_widens_it_under_annual_terms(small_study):
    """An aggregate limit that is never reached needs the grids, and must give the closed form."""
    terms = {"limit": 1e4, "levels": 0.9, "policy_limit": 1e4}
    free, capped = small_study.reserve(**terms), small_study.reserve(**terms, aggregate_limit=2e6)
    assert best(capped, "ceded") == pytest.approx(best(free, "ceded"), rel=0.005)


def test_the_terminal_leads_with_it_and_repeats_no_scope(lognormal_study, command, tmp_path):
    lognormal_study.save(tmp_path / "study.nc")
    code, out, _ = command("reserve", tmp_path, "--observed", "2020Q1,20231231")
    assert code == 0
    assert out.index("90% interval") < out.index("best estimate") < out.index("mean")
    assert "single" not in out
    assert "from 2020-01-01 to 2023-12-31" in " ".join(out.split())


def test_it_takes_the_studys_interval(small_study):
    means = small_study.posteriors["lognormal"].distribution.mean()
    assert best(small_study.reserve(claims=1)) == pytest.approx(
        np.quantile(means, [0.25, 0.5, 0.75]), rel=0.002
    )
