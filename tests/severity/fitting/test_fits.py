"""Fits to simulated claims, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesloss as bl
from bayesloss.severity import catalogue, search
from bayesloss.severity.fitting import status
from bayesloss.severity.fitting.data import prepare

TRUTHS = {
    "burr": ((1.2, 1.8, 4000),),
    "composite:weibull:inverse_weibull": None,
    "mode:weibull:burr": None,
    "mixture:lognormal:pareto": ((8.0, 0.3), (2.5, 15_000)),
}
SOME = "burr,lognormal,*:weibull:inverse_*,mixture:gamma:*"


def truth_of(name):
    if name.startswith("composite"):
        return bl.distribution(name, {"tau": 2.5}, {"tau": 1.6}, threshold=4000, slope=0.2)
    if name.startswith("mode"):
        return bl.distribution(name, {"tau": 3.0}, {"alpha": 0.8, "gamma": 2.2}, threshold=3000)
    return bl.distribution(name, *TRUTHS[name], **({"share": 0.5} if ":" in name else {}))


@pytest.mark.parametrize("name", TRUTHS)
def test_parameters_come_back_under_deductibles_and_limits(name):
    generator, truth = np.random.default_rng(3), truth_of(name)
    losses, deductible = truth.rvs(9000, generator), generator.choice([0, 500, 5000], 9000)
    seen, limit = losses > deductible, generator.choice([30_000, 100_000, np.inf], 9000)
    fit = bl.fit(
        bl.Claims(np.minimum(losses, limit)[seen], deductible=deductible[seen], limit=limit[seen]), name
    )
    summary = fit.summary()
    assert fit.status == "ok"
    for quantity, value in truth.quantities().items():
        estimate, error = summary.loc[quantity]
        assert abs(estimate - value) < 3.5 * error < 0.9 * value, quantity


def test_standard_errors_are_those_of_the_lognormal_in_closed_form():
    logs = np.random.default_rng(4).normal(5, 2, 400)
    fit = bl.fit(np.exp(logs), "lognormal")
    assert fit.parameters == [pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=1e-6)]
    assert fit.standard_errors == pytest.approx(
        {"mu": logs.std() / 20, "sigma": logs.std() / 800**0.5}, rel=1e-4
    )
    z = stats.norm.ppf(0.99)
    reach = stats.norm.ppf(0.95) * logs.std() * np.sqrt((1 + z**2 / 2) / 400)
    assert np.log(fit.risk(0.99).loc[0, "upper"]) == pytest.approx(
        logs.mean() + z * logs.std() + reach, abs=1e-4
    )


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_currency_changes_nothing(simulated, factor):
    plain, scaled = (
        bl.search(bl.Claims(simulated.amount * c, deductible=50 * c), SOME, jobs=1) for c in (1, factor)
    )
    one, two = plain.table, scaled.table
    pd.testing.assert_frame_equal(
        *(t[["model", "status", "weight", "share", "tail_index"]] for t in (one, two)), rtol=1e-7
    )
    np.testing.assert_allclose(two["nll"] - one["nll"], simulated.n * np.log(factor), rtol=1e-11)
    np.testing.assert_allclose(two["tvar_0.99"], factor * one["tvar_0.99"], rtol=1e-9)


def test_counts_give_the_fit_of_repeated_rows(simulated):
    amounts, counts = simulated.amount[::3], np.arange(200) % 3 + 1
    one, two = (
        bl.search(c, SOME, jobs=1).table
        for c in (bl.Claims(amounts, count=counts), np.repeat(amounts, counts))
    )
    pd.testing.assert_frame_equal(one.drop(columns="parameters"), two.drop(columns="parameters"), rtol=1e-9)


def test_a_burr_is_no_worse_than_the_weibull_that_it_can_become():
    statuses = set()
    for seed in range(10):
        claims = 100 * np.random.default_rng(seed).weibull(1.5, 100)
        burr, weibull = bl.fit(claims, "burr"), bl.fit(claims, "weibull")
        assert burr.nll <= weibull.nll + 1e-4
        assert burr.status == ("limit" if burr.nll > weibull.nll - 1e-4 else "ok")
        assert np.isnan(burr.standard_errors["alpha"]) == (burr.status == "limit")
        statuses.add(burr.status)
    assert statuses == {"ok", "limit"}


def test_a_gamma_on_widely_spread_amounts_has_standard_errors():
    amounts = np.geomspace(0.1, 1e5, 15)
    with pytest.warns(bl.BayeslossWarning, match="only 15 claims"):
        fit = bl.fit(amounts, "gamma")
    shape, _, scale = stats.gamma.fit(amounts, floc=0)
    assert fit.parameters == [pytest.approx({"alpha": shape, "theta": scale}, rel=1e-4)]
    assert all(0 < error < np.inf for error in fit.standard_errors.values())


def test_five_claims_get_the_models_that_they_can_bear():
    claims = [120.0, 340, 410, 980, 5200]
    with pytest.warns(bl.BayeslossWarning, match="only 5 claims"):
        table = bl.search(claims, jobs=1).table
    assert ((table["status"] == "failed") == (table["k"] > 2)).all()
    assert table["weight"].sum() == pytest.approx(1)
    with pytest.raises(bl.InputError, match="at least 7 claims, and there are 5"):
        bl.fit(claims, "burr")


@pytest.mark.parametrize("deductible", [0, 1000])
def test_a_heap_wins_nothing(deductible):
    amounts = np.random.default_rng(5).lognormal(7.3, 1, 1000)
    claims = bl.Claims(np.r_[amounts[amounts > deductible], [1000.0] * 60], deductible=deductible)
    ranking = bl.search(claims, "lognormal,mixture:lognormal:*", jobs=1)
    for name in ranking.weights("mixture").index:
        assert ranking[name].distribution.log_probability(990, 1010) < np.log(0.03), name


def test_a_model_with_nothing_but_a_spike_is_degenerate():
    claims = np.r_[np.random.default_rng(5).lognormal(7, 1, 300), [1000.0] * 300]
    with pytest.warns(bl.BayeslossWarning, match="degenerate: .* spike on the claims near 1000"):
        fit = bl.fit(claims, "mixture:lognormal:lognormal")
    assert fit.nll < bl.fit(claims, "lognormal").nll


def test_one_failure_keeps_its_reason_and_stops_nothing(simulated, monkeypatch):
    original = search.optimise
    monkeypatch.setattr(search, "optimise", lambda m, d: 1 / 0 if m.name == "gamma" else original(m, d))
    ranking = bl.search(simulated, "gamma,lognormal", jobs=1)
    assert ranking.table["status"].tolist() == ["ok", "failed"]
    assert "ZeroDivisionError" in ranking.notes[-1]


def test_a_component_that_fills_one_wide_group_is_no_spike():
    truth = bl.distribution("mixture:lognormal:lognormal", (6.4, 0.5), (9.6, 1), share=0.3)
    edges = np.array([0, 250, 1000, 2500, 5000, 1e4, 2.5e4, 5e4, 1e5, np.inf])
    counts = np.histogram(truth.rvs(5000, random_state=0), edges)[0]
    fit = bl.fit(bl.Claims(lower=edges[:-1], upper=edges[1:], count=counts), "mixture:lognormal:lognormal")
    assert fit.nll <= -counts @ truth.log_probability(edges[:-1], edges[1:])
    assert fit.distribution.ppf(0.99) == pytest.approx(truth.ppf(0.99), rel=0.1)


def test_a_narrow_component_survives_even_rounding():
    truth = bl.distribution("mixture:lognormal:lognormal", (7, 0.04), (7.5, 1), share=0.6)
    claims = bl.Claims(np.ceil(truth.rvs(3000, random_state=0) / 20) * 20 - 10)
    assert bl.fit(claims, "mixture:lognormal:lognormal").distribution.ppf(0.99) == pytest.approx(
        truth.ppf(0.99), rel=0.1
    )


def test_a_single_family_gains_nothing_from_a_cliff_on_a_heap():
    claims = 1000 + np.r_[np.zeros(400), np.random.default_rng(0).lognormal(7, 1, 600)]
    ranking = bl.search(claims, "burr,lognormal")
    assert ranking["burr"].status == "degenerate"
    assert ranking.weights().to_dict() == {"lognormal": 1}


def test_one_row_below_every_other_deductible_changes_nothing():
    amounts = np.random.default_rng(0).lognormal(8.5, 1, 1000)
    amounts = np.r_[300, amounts[amounts > 5000]]
    odd = bl.fit(bl.Claims(amounts, deductible=5000 * (amounts > 300)), "lognormal")
    clean = bl.fit(bl.Claims(amounts[1:], deductible=5000), "lognormal")
    assert odd.distribution.isf(0.01) == pytest.approx(clean.distribution.isf(0.01))


def test_censored_claims_do_not_make_a_sample_large():
    claims = bl.Claims(np.r_[10, 30, 50, 60, 80, [100] * 995], limit=100)
    with pytest.warns(bl.BayeslossWarning, match="only 5 uncensored claims"):
        ranking = bl.search(claims, "burr,lognormal")
    assert "too little for models with 3 parameters" in " ".join(ranking.notes)


def test_an_endless_window_gives_no_nan():
    ranking = bl.search(
        1000 * np.random.default_rng(0).pareto(1.5, 5000), "pareto,inverse_exponential", window=np.inf
    )
    assert not ranking.risk()["point"].isna().any()


@pytest.mark.parametrize(("ties", "expected"), [(1, None), (20, "degenerate")])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_threshold_on_the_last_claim_has_one_status_on_whichever_side_it_ends(side, ties, expected):
    amounts = np.sort(np.random.default_rng(3).lognormal(7, 0.5, 200))[::-side]
    amounts[:ties] = amounts[ties - 1]
    data = prepare(bl.Claims(amounts))
    coordinates, y = data.coordinates(catalogue.model("mode:lognormal:lognormal")), data.middles[::-side][0]

    def found(beyond):
        flaw = status.flaw(coordinates, np.array([0.0, 0.0, y + side * beyond]), data)
        return flaw and flaw.status

    assert found(-1e-9) == found(1e-9) == expected
    assert found(0.01) == "collapsed"
