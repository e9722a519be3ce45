"""What must hold of any book and any layer."""

from functools import cache

import numpy as np
import pytest

import bayesloss as bl

from . import books

SEEDS = range(12)
ROUNDING = 1 + 1e-9


@cache
def case(seed):
    """Some features, their study, and two layers with annual terms that often bite."""
    generator = np.random.default_rng(seed)
    on = set(generator.choice(books.FEATURES, 4, replace=False).tolist()) | (
        {"limits"} if seed % 2 else set()
    )
    retentions = np.cumsum(10 ** generator.uniform(4.2, [4.7, 5.8]))
    limits = np.array([np.diff(retentions)[0], 1e5]) * generator.uniform(0.1, 1, 2)
    layers = [
        {"name": name, "limit": limit, "retention": retention, "share": generator.uniform(0.2, 1)}
        | {"aggregate_deductible": limit * generator.choice([0, 0.5, 5])}
        | {"reinstatements": [1.0] * generator.choice([0, 1, 4, 30])}
        for name, limit, retention in zip("ab", limits.tolist(), retentions.tolist(), strict=True)
    ]
    study = books.study(on, seed)
    return on, study, {"layer": layers}, study.price({"layer": layers})


@pytest.mark.parametrize("seed", SEEDS)
def test_no_layer_pays_more_than_its_cover(seed):
    _, _, programme, price = case(seed)
    years = price.simulate(50)
    for layer in programme["layer"]:
        name, most = layer["name"], layer["share"] * layer["limit"] * (1 + len(layer["reinstatements"]))
        rows = price.table.query("layer == @name and measure in ('expected_loss', 'burning_cost')")
        shown = rows[["predictive", "estimate", "lower", "upper"]].to_numpy().ravel()
        paid = np.r_[
            shown[~np.isnan(shown)],
            price.burning_cost.query("layer == @name")["recovery"],
            years[f"layer {name}"],
        ]
        assert 0 <= paid.min() <= paid.max() <= most * ROUNDING


@pytest.mark.parametrize("seed", SEEDS[1::2])
def test_no_claim_pays_more_than_its_limit(seed):
    _, study, _, _ = case(seed)
    highest = 150_000
    for terms, most in (({}, highest), ({"inflation": 1.5}, highest), ({"policy_limit": 2e4}, 2e4)):
        reserve = study.reserve(claims=1, levels=0.9999, **terms)
        assert 0.7 * most < reserve.simulate(20_000)["gross"].max() <= most * ROUNDING
        assert reserve.table["value"].max() <= most * ROUNDING
    above = study.price({"layer": [{"limit": 1e6, "retention": highest}]}).table.set_index("measure")
    assert above.loc[["expected_loss", "burning_cost"], "predictive"].tolist() == [0, 0]


@pytest.mark.parametrize("seed", SEEDS)
def test_typing_a_fitted_figure_back_changes_nothing(seed):
    on, study, programme, price = case(seed)
    typed = study.price(programme, frequency=price.expected_claims)
    np.testing.assert_allclose(typed.table["predictive"], price.table["predictive"], 1e-9, 1e-12)
    np.testing.assert_allclose(typed.totals["value"], price.totals["value"], 1e-9)
    if "index" in on:
        ahead = "2026/27" if "July years" in on else 2026
        dated = books.study(on, seed, as_at=ahead).price(programme)
        np.testing.assert_allclose(dated.table["predictive"], price.table["predictive"], 1e-9, 1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_price_lies_in_its_own_interval(seed):
    _, study, _, price = case(seed)
    remote = study.price({"layer": [{"limit": np.inf, "retention": 2e7}]})
    for table in (price.table, remote.table, study.layer(1e6, 5e6)):
        rows = table.dropna(subset="lower")
        assert len(rows)
        for column in ("predictive", "estimate"):
            assert rows[column].between(rows["lower"], rows["upper"]).all()


def test_a_true_tail_index_under_one_stays_infinite():
    generator = np.random.default_rng(0)
    amounts = 1e6 * (1 + generator.pareto(0.8, 370))
    study = bl.analyze(bl.Claims(amounts, deductible=1e6), "tail:*", draws=200, jobs=1)
    price = study.price({"layer": [{"limit": np.inf, "retention": 1e7}]}, frequency=26)
    assert price.table.set_index("measure").loc["premium", "predictive"] == np.inf
    figures = study.reserve(frequency=26, levels=0.99).table.set_index(["scope", "measure"])["value"]["all"]
    assert figures["var"] < figures["tvar"] == np.inf
