"""Claims closed without payment, as a mass at zero."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesloss as bl

GENERATOR = np.random.default_rng(8)
BOOK = pd.DataFrame({"loss": GENERATOR.lognormal(7, 1, 500) * (np.arange(500) % 5 < 3)})
BOOK["date"] = np.datetime64("2020-01-01") + GENERATOR.integers(1461, size=500)
BOOK["line"] = np.where(np.arange(500) < 100, "fire", "motor")


@pytest.fixture(scope="module")
def kept():
    return bl.analyze(bl.read_claims(BOOK, zeros="keep"), "lognormal,tail:gpd:0.8", draws=500, jobs=1)


@pytest.fixture(scope="module")
def dropped():
    return bl.analyze(bl.read_claims(BOOK, zeros="drop"), "lognormal,tail:gpd:0.8", draws=500, jobs=1)


def test_zeros_are_refused_until_it_is_said_what_they_are():
    with pytest.raises(bl.InputError, match="--zeros keep"):
        bl.read_claims(BOOK)
    claims = bl.read_claims(BOOK, zeros="keep", by="line")
    assert (claims.n, claims.zeros) == (300, 200)
    assert [claims.subset(claims.segment == name).zeros for name in ("fire", "motor")] == [40, 160]


def test_a_fit_is_the_zero_inflated_distribution(kept):
    fit, logs = kept.ranking["lognormal"], np.log(BOOK["loss"][BOOK["loss"] > 0])
    law, paid = fit.distribution, stats.lognorm(logs.std(ddof=0), scale=np.exp(logs.mean()))
    assert law.ppf([0.3, 0.7, 0.99]) == pytest.approx([0, paid.ppf(0.5), paid.isf(0.01 / 0.6)], rel=1e-5)
    assert law.cdf([0, 1000]) == pytest.approx([0.4, 0.4 + 0.6 * paid.cdf(1000)], rel=1e-5)
    assert (law.mean(), law.tvar(0.2)) == pytest.approx([0.6 * paid.mean(), 0.75 * paid.mean()], rel=1e-5)
    assert np.mean(law.rvs(20_000, random_state=0) == 0) == pytest.approx(0.4, abs=0.012)


def test_the_mass_has_a_beta_posterior(kept):
    for posterior in kept.posteriors.values():
        mass, exact = posterior.distribution.cdf(0.0), stats.beta(200, 300)
        assert (mass.mean(), mass.std()) == pytest.approx((exact.mean(), exact.std()), abs=0.002)


def test_risk_figures_count_the_zeros(kept, dropped):
    ours, theirs = kept.risk(0.97).query("scope == 'all'"), dropped.risk(0.95).query("scope == 'all'")
    assert ours["estimate"].tolist() == pytest.approx(theirs["estimate"].tolist(), rel=0.02)
    assert ours["empirical"].iloc[0] == pytest.approx(BOOK["loss"].quantile(0.97), rel=0.01)
    assert kept.risk(0.2)["estimate"].iloc[0] == 0


def test_counts_include_the_zeros_and_totals_do_not_change(kept, dropped):
    ours, theirs = (study.reserve(policy_limit=20_000) for study in (kept, dropped))
    assert ours.expected_claims == pytest.approx(theirs.expected_claims / 0.6, rel=0.01)
    assert ours.table["value"][:5].tolist() == pytest.approx(theirs.table["value"][:5].tolist(), rel=0.03)
    layer = {"layer": [{"limit": 3000, "retention": 3000, "reinstatements": [1]}]}
    ours, theirs = (study.price(layer).table["predictive"].tolist() for study in (kept, dropped))
    assert ours == pytest.approx(theirs, rel=0.03)
    ours, theirs = (study.reserve(claims=1, levels=0.99).simulate(4000)["gross"] for study in (kept, dropped))
    assert ((ours == 0).mean(), (theirs == 0).mean()) == pytest.approx((0.4, 0), abs=0.03)


def test_the_zeros_are_saved_and_reported(kept, tmp_path):
    kept.save(tmp_path / "study.nc")
    opened = bl.load(tmp_path)
    pd.testing.assert_frame_equal(opened.risk([0.3, 0.9]), kept.risk([0.3, 0.9]))
    opened.report(tmp_path / "report.html")
    assert "200 closed without payment" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_back_test_counts_them(kept):
    table = bl.backtest(kept.claims, "lognormal", claims=200, samples=2, levels=0.7, draws=200, jobs=1).table
    rows = table[table["measure"] == "var"]
    assert (rows["claims"] + rows["claims_left_out"]).tolist() == [500, 500]
    assert rows[["estimate", "left_out"]].to_numpy() == pytest.approx(np.exp(7), rel=0.3)


@pytest.mark.parametrize("effects", [{"formula": "line"}, {"pool": "line"}])
def test_each_group_has_its_own_share(effects):
    """Some zeros have no line, and one line has nothing but zeros."""
    generator, lines = (
        np.random.default_rng(0),
        np.repeat(["fire", "motor", "", "hail"], [1000, 1000, 90, 10]),
    )
    unpaid = np.r_[np.arange(1000) < 100, np.arange(1000) < 800, np.ones(100, bool)]
    book = pd.DataFrame({"loss": generator.lognormal(7, 1, 2100) * ~unpaid, "line": lines})
    study = bl.analyze(bl.read_claims(book, zeros="keep"), "lognormal", **effects, draws=200, jobs=1)
    for line, share in {"fire": 110 / 1010, "motor": 880 / 1080}.items():
        own = study.at({"line": line})
        assert own.best.distribution.cdf(0) == pytest.approx(share, abs=0.01)
        mean = own.reserve(claims=1, levels=0.9).table["value"][0]
        assert mean == pytest.approx((1 - share) * np.exp(7.5), rel=0.12)


def test_an_open_claim_with_nothing_paid_may_yet_be_a_zero():
    book = pd.concat([BOOK.assign(status="Closed"), BOOK[:250].assign(loss=0.0, status="Open")])
    claims = bl.read_claims(book.rename(columns={"loss": "paid"}), zeros="keep")
    study = bl.analyze(claims, "lognormal", draws=200, jobs=1)
    assert study.best.distribution.cdf(0) == pytest.approx(0.4)
    assert study.reserve().expected_claims == pytest.approx(750 / 4, rel=0.011)
