"""A programme's prices, against published cases, GEMAct, simulation and what must hold."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl

PARETO = bl.distribution("pareto", (1.2, 100))
TOWER = {
    "layer": [
        {"name": "low", "limit": 100, "retention": 50, "aggregate_deductible": 150},
        {"name": "middle", "limit": 250, "retention": 150, "reinstatements": [1, 0.5], "share": 0.8},
        {"name": "high", "limit": 600, "retention": 400, "reinstatements": [0.75]},
        {"name": "top", "limit": 1000, "retention": 1000, "reinstatements": [], "share": 0.5},
    ]
}


def wide(price, column="predictive"):
    return price.table.pivot(index="layer", columns="measure", values=column)


def totals(price, column="value"):
    return price.totals.fillna({"level": 0}).set_index(["part", "measure", "level"])[column]


@pytest.mark.parametrize(
    ("frequency", "terms", "loss", "premium"),
    [
        (0.5, {"limit": 100, "aggregate_deductible": 100, "reinstatements": [1, 1]}, 4.51306, 4.31935),
        (0.5, {"limit": 100, "reinstatements": [1, 1]}, 32.3323, 24.5061),
        (0.5, {"limit": 100, "reinstatements": [1]}, 31.9360, 24.9798),
        (4, {"limit": 200, "retention": 100, "reinstatements": [1, 0.5, 0]}, 224.240, 121.789),
    ],
)
def test_reinstatements_are_priced_as_on_a_fine_grid(frequency, terms, loss, premium):
    row = wide(bl.price(PARETO, {"layer": [terms]}, frequency=frequency)).iloc[0]
    found = row[["expected_loss", "premium", "reinstatement_premium", "rate_on_line"]].tolist()
    assert found == pytest.approx([loss, premium, loss - premium, premium / terms["limit"]], rel=1e-4)


def test_a_tower_is_priced_as_gemact_prices_it():
    theirs = pd.read_csv(Path(__file__).with_name("gemact.csv"), index_col="layer")
    price = bl.price(PARETO, TOWER, frequency=4)
    ours, error = (
        wide(price, x).loc[theirs.index, theirs.columns] for x in ("predictive", "numerical_error")
    )
    assert (error < 1e-3 * ours).all(axis=None)
    assert ((ours - theirs).abs() <= error + 1e-6 * theirs).all(axis=None)


def test_a_tower_agrees_with_years_simulated_by_numpy():
    generator, years = np.random.default_rng(0), 1_000_000
    year = np.repeat(np.arange(years), generator.negative_binomial(8, 2 / 3, years))
    claims = np.minimum(100 * generator.pareto(1.2, len(year)), 5000)
    price = bl.price(PARETO, TOWER, frequency=4, dispersion=1.5, policy_limit=5000)
    ours, ceded, gross = wide(price), 0, np.bincount(year, claims, years)
    for layer in TOWER["layer"]:
        limit, share, prices = layer["limit"], layer.get("share", 1), layer.get("reinstatements")
        loss = np.bincount(year, (claims - layer["retention"]).clip(0, limit), years)
        loss = (loss - layer.get("aggregate_deductible", 0)).clip(0)
        cover = np.inf if prices is None else limit * (len(prices) + 1)
        paid = share * np.minimum(loss, cover)
        renewed = sum(c * (loss - k * limit).clip(0, limit) / limit for k, c in enumerate(prices or ()))
        row, ceded = ours.loc[layer["name"]], ceded + paid
        for value, sample in (
            (row["expected_loss"], paid),
            (row["premium"], paid - row["premium"] * renewed),
            (row["sd"] ** 2, (paid - paid.mean()) ** 2),
            (row["p_attach"], loss > 0),
            (row["p_exhaust"], loss >= cover),
        ):
            assert abs(value - sample.mean()) <= 4 * sample.std() / years**0.5, layer["name"]
    value, error = totals(price), totals(price, "numerical_error")
    for part, sample in {"gross": gross, "ceded": ceded, "net": gross - ceded}.items():
        for level in (0.99, 0.995):
            noise, key = 3 * np.sqrt(level * (1 - level) / years), (part, "var", level)
            low, middle, high = np.quantile(sample, [level - noise, level, level + noise])
            assert low - error[key] <= value[key] <= high + error[key], key
            excess, key = (sample - middle).clip(0) / (1 - level), (part, "tvar", level)
            assert abs(value[key] - middle - excess.mean()) <= error[key] + 3 * excess.std() / years**0.5, key
            assert error[key] < 0.03 * value[key]


@pytest.mark.parametrize("seed", range(8))
def test_what_must_hold_of_any_programme(seed):
    generator = np.random.default_rng(seed)
    claim = bl.distribution("pareto", (generator.uniform(0.6, 3), 100))
    low, first, second, deductible = 10 ** generator.uniform(1, 3, 4)
    base = {"limit": first, "retention": low, "aggregate_deductible": deductible, "reinstatements": []}
    layers = {
        "first": {"limit": first, "retention": low},
        "second": {"limit": second, "retention": low + first},
        "union": {"limit": first + second, "retention": low},
        "base": base,
        "wider": base | {"limit": 1.5 * first},
        "lower": base | {"retention": low / 2},
        "sooner": base | {"aggregate_deductible": deductible / 2},
        "renewed": base | {"reinstatements": [1.0]},
    }
    terms = {"frequency": 10 ** generator.uniform(-2, 2), "dispersion": 1.5, "policy_limit": 1e5}

    def priced(*names):
        return bl.price(claim, {"layer": [layers[name] | {"name": name} for name in names]}, **terms)

    loss, error = (wide(priced(*layers), x)["expected_loss"] for x in ("predictive", "numerical_error"))
    assert loss["first"] + loss["second"] == pytest.approx(loss["union"], rel=1e-9)
    for more in ("first", "wider", "lower", "sooner", "renewed"):
        assert loss[more] + error[more] + error["base"] >= loss["base"] * (1 - 1e-9), more
    value = totals(priced("renewed", "second"))
    gross, ceded, net = (value[part, "mean", 0] for part in ("gross", "ceded", "net"))
    assert (gross, ceded) == pytest.approx((ceded + net, loss["renewed"] + loss["second"]), rel=1e-6)
    assert gross == pytest.approx(terms["frequency"] * claim.lev(1e5), rel=1e-9)


def test_a_study_s_prices_are_those_of_its_reserve_and_of_its_own_simulation(lognormal_study):
    terms = {"limit": 10_000, "retention": 10_000, "aggregate_deductible": 5000}
    price = lognormal_study.price({"layer": [terms | {"reinstatements": [0.0]}]})
    reserve = lognormal_study.reserve(**terms, aggregate_limit=20_000).table.query("scope == 'all'")
    theirs = reserve.fillna({"level": 0}).set_index(["part", "measure", "level"])
    allowed = theirs["numerical_error"] + totals(price, "numerical_error")
    assert ((totals(price) - theirs["value"]).abs() <= allowed + 1e-9)[allowed.notna()].all()
    row, years = price.table.set_index("measure").loc["expected_loss"], price.simulate(40_000)["ceded"]
    assert abs(row["predictive"] - years.mean()) < row["numerical_error"] + 4 * years.std() / 200
    assert row["lower"] < row["estimate"] < row["upper"] < 4 * row["lower"]


def test_the_burning_cost_is_that_of_each_year_under_the_same_terms(lognormal_study):
    terms = {"limit": 5000, "retention": 6000, "aggregate_deductible": 9000, "reinstatements": [1, 1, 1]}
    price = lognormal_study.price(
        {"layer": [terms | {"share": 0.5}]}, inflation=1.1, observed=("2020", "2023")
    )
    claims = lognormal_study.claims
    losses = pd.Series(1.1 * claims.amount - 6000).clip(0, 5000)
    yearly = 0.5 * (losses.groupby(claims.date.astype("M8[Y]")).sum() - 9000).clip(0, 20_000)
    assert price.burning_cost["recovery"].tolist() == pytest.approx(yearly.tolist())
    row = price.table.set_index("measure").loc["burning_cost"]
    assert (row["estimate"], row["claims"]) == pytest.approx((yearly.mean(), (losses > 0).sum()))
    assert not any("burning cost" in note for note in price.notes)


def test_the_burning_cost_is_indexed_as_the_study_is(lognormal_study):
    study = bl.analyze(lognormal_study.claims, "lognormal", index=0.1, as_at="2024", draws=100, jobs=1)
    years = study.price({"layer": [{"limit": 1e6, "retention": 5000}]}).burning_cost
    age = (np.datetime64("2024-07-02") - lognormal_study.claims.date).astype(float) / 365.25
    indexed = lognormal_study.claims.amount * 1.1**age
    assert years["loss"].sum() == pytest.approx((indexed - 5000).clip(0).sum(), rel=2e-3)


def test_a_note_speaks_up_where_the_model_and_the_claims_disagree(simulated):
    price = bl.analyze(simulated, "exponential", draws=100, jobs=1).price(
        {"layer": [{"limit": 50_000, "retention": 20_000}]}, frequency=60
    )
    cost = wide(price)["burning_cost"].iloc[0]
    assert cost == pytest.approx((simulated.amount - 20_000).clip(0, 50_000).sum() / 10)
    assert any("burning cost" in note and "chance" in note for note in price.notes)


def test_an_infinite_mean_spoils_only_the_figures_that_it_should():
    layers = [{"name": "all", "limit": np.inf, "retention": 500}]
    price = bl.price(bl.distribution("pareto", (0.8, 100)), {"layer": layers}, frequency=2)
    value = totals(price)
    assert wide(price).loc["all", "expected_loss"] == value["ceded", "tvar", 0.99] == np.inf
    assert value["net", "mean", 0] == pytest.approx(2 * 500 * (6**0.2 - 1))
    assert value["net", "var", 0.99] < value["net", "tvar", 0.99] < 3000


def test_layers_that_cede_more_than_a_claim_leave_no_net():
    layers = [{"name": "a", "limit": 100, "retention": 50}, {"name": "b", "limit": 100, "retention": 100}]
    price = bl.price(PARETO, {"layer": layers}, frequency=1)
    assert any("cede 200% of a claim between 100 and 150" in note for note in price.notes)
    assert price.totals.groupby("part")["value"].count().gt(0).to_dict() == {
        "ceded": False,
        "gross": True,
        "net": False,
    }
    halves = [layer | {"share": 0.5} for layer in layers]
    assert bl.price(PARETO, {"layer": halves}, frequency=1).totals["value"].notna().all()
    assert not bl.price(PARETO, TOWER, frequency=1).notes


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        ({"limit": 1, "excess": 2}, "no key 'excess'"),
        ({"name": "top", "limit": -1}, r"layer 1 \(top\).*limit"),
        ({"limit": 1, "retention": -2}, "retention"),
        ({"limit": 1, "aggregate_deductible": "many"}, "aggregate_deductible"),
        ({"limit": 1, "share": 60}, "share must be at most 1"),
        ({"limit": 1, "reinstatements": 2}, "list of up to"),
        ({"limit": 1, "reinstatements": [100]}, "1.0 for 100%"),
        ({"limit": 1, "reinstatements": [-1]}, "reinstatements"),
        ({"limit": np.inf, "reinstatements": [1]}, "unlimited layer"),
        ({"retention": 1}, "'limit' is missing"),
    ],
)
def test_a_faulty_layer_is_refused_by_name(layer, words):
    with pytest.raises(bl.InputError, match=words):
        bl.price(PARETO, {"layer": [layer]}, frequency=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [("[[layers]]\nlimit = 1", "no key 'layers'"), ("limit 1", "as TOML"), ("", "from 1 to 100")],
)
def test_a_faulty_file_is_refused_by_name(text, words, tmp_path):
    (path := tmp_path / "tower.toml").write_text(text)
    with pytest.raises(bl.InputError, match=f"tower.toml.*{words}"):
        bl.price(PARETO, path, frequency=1)


def test_a_price_prints_its_layers_and_measures_in_their_own_order():
    layers = [{"name": name, "limit": 100, "retention": start} for name, start in (("low", 0), ("high", 100))]
    price = bl.price(bl.distribution("pareto", (2, 100)), {"layer": layers}, frequency=1)
    _, heads, *rows = repr(price).splitlines()
    assert heads.split() == ["low", "high"]
    assert [row.split()[0] for row in rows[:3]] == ["expected_loss", "sd", "premium"]
