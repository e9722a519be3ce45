"""Labelled draws are priced in chain order, and their groups as one book."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bayesloss as bl
from bayesloss.pricing.book import MOST_GROUPS

LINES = ["home", "shop", "farm", "mill"]
_RANDOM = np.random.default_rng(1)
ALPHA = xr.DataArray(_RANDOM.uniform(2.5, 3.5, (4, 10)), {"chain": range(4), "draw": range(10)})
THETA = xr.DataArray([100.0, 300, 900, 2000], {"line": LINES}) * (ALPHA * 0 + _RANDOM.uniform(1, 2, (4, 10)))
RATES = {"mill": 0.5, "home": 6.0, "farm": 1.0, "shop": 2.5}
RATE = xr.DataArray(list(RATES.values()), {"line": list(RATES)})
DEDUCTIBLE = xr.DataArray([0.0, 50, 400, 200], {"line": LINES})
LAYER = {"layer": [{"limit": 1000, "retention": 500}]}


@pytest.fixture(scope="module")
def book():
    return bl.distribution("pareto", (ALPHA.T, THETA))


def measure(price, name="expected_loss"):
    return price.table.set_index("measure")["predictive"][name]


def to_layer(low=500, high=1500, above=0.0):
    """For one claim of each group under each draw: the integral of a Pareto's survival function."""
    ends = (THETA + low) ** (1 - ALPHA) - (THETA + high) ** (1 - ALPHA)
    return (THETA + above) ** ALPHA * ends / (ALPHA - 1)


def test_draws_are_priced_as_their_vector_in_chain_order():
    theta = THETA.sel(line="farm")
    plain = bl.distribution("pareto", (ALPHA.values.ravel(), theta.values.ravel()))
    wanted = bl.price(plain, LAYER, frequency=2).table
    stacked = [x.stack(sample=("draw", "chain")) for x in (ALPHA, theta)]
    for parameters in ((ALPHA.T, theta), stacked):
        found = bl.price(bl.distribution("pareto", parameters), LAYER, frequency=2).table
        pd.testing.assert_frame_equal(found, wanted)


@pytest.mark.parametrize("rates", [RATES, pd.Series(RATES), RATE])
def test_the_book_costs_the_sum_of_its_groups(book, rates):
    price = bl.price(book, LAYER, frequency=rates)
    assert price.expected_claims == pytest.approx(10)
    assert_allclose(measure(price), (RATE * to_layer()).sum("line").mean())


def test_each_frequency_counts_its_own_claims_above_the_amount(book):
    terms = {"above": 100, "inflation": 1.2, "policy_limit": 1200, "exposure": 3}
    price = bl.price(book.above(DEDUCTIBLE), LAYER, frequency=RATES, **terms)
    each = 1.2 * to_layer(500 / 1.2, 1200 / 1.2, np.maximum(DEDUCTIBLE, 100))
    assert_allclose(measure(price), 3 * (RATE * each).sum("line").mean())


def test_known_claims_and_known_parameters():
    lines = bl.distribution("pareto", (ALPHA[0, 0], THETA[:, 0, 0]))
    price = bl.price(lines, LAYER, claims=2 * RATE)
    assert_allclose(measure(price), (2 * RATE * to_layer()[:, 0, 0]).sum())
    assert "book_of_known_claims" in [note.code for note in price.notes]


def test_groups_of_two_dimensions(book):
    scale = xr.DataArray([1.0, 2.0], {"year": [2024, 2025]})
    rates = RATE * xr.DataArray([1.0, 0.0], {"year": [2025, 2024]})
    both = bl.distribution("pareto", (ALPHA, THETA), scale=scale)
    for given in (rates, rates.T.to_series(), rates.to_series().to_dict()):
        found = measure(bl.price(both, LAYER, frequency=given))
        assert_allclose(found, (RATE * 2 * to_layer(250, 750)).sum("line").mean())


def test_a_frequency_with_draws_and_no_others():
    rate = ALPHA**3
    price = bl.price(bl.distribution("pareto", (ALPHA[0, 0], THETA[0, 0, 0])), LAYER, frequency=rate)
    assert_allclose(measure(price), rate.mean() * to_layer()[0, 0, 0])
    assert_allclose(price.frequency.sd**2, rate.mean() + rate.var())


def test_against_a_simulation_of_each_group(book):
    rate, years, random = RATE * THETA / THETA.mean(("chain", "draw")), 200_000, np.random.default_rng(2)
    layer = {"limit": 1000, "retention": 500, "aggregate_deductible": 200, "reinstatements": [1.0]}
    price = bl.price(book.above(DEDUCTIBLE), {"layer": [layer]}, frequency=rate, dispersion=2, levels=[0.9])

    draw, swing = random.integers(40, size=years), random.gamma(10, 0.1, years)
    gross, loss = np.zeros((2, years))
    for line in LINES:
        alpha, theta, mean = (x.values.ravel()[draw] for x in (ALPHA, THETA.loc[line], rate.loc[line]))
        year, least = np.repeat(np.arange(years), random.poisson(mean * swing)), float(DEDUCTIBLE.loc[line])
        claims = stats.lomax(alpha[year], least, theta[year] + least).rvs(random_state=random)
        gross += np.bincount(year, claims, years)
        loss += np.bincount(year, np.clip(claims - 500, 0, 1000), years)
    ceded = np.clip(loss - 200, 0, 2000)

    found = [measure(price, name) for name in ("expected_loss", "sd", "p_exhaust")]
    assert_allclose(found, [ceded.mean(), ceded.std(), np.mean(ceded == 2000)], rtol=0.015)
    totals = price.totals.query("measure == 'var'").set_index("part")["value"]
    assert_allclose(totals[["gross", "net"]], np.quantile([gross, gross - ceded], 0.9, axis=1), rtol=0.015)
    mean = (rate * (DEDUCTIBLE + (THETA + DEDUCTIBLE) / (ALPHA - 1))).sum("line").mean()
    assert_allclose(price.simulate(years)["gross"].mean(), mean, rtol=0.01)


def test_the_error_of_a_simulated_figure_allows_for_a_rare_group():
    mu, rate = (xr.DataArray(values, dims="line") for values in ([2, 12], [40, 0.03]))
    half = {"layer": [{"limit": np.inf, "retention": 0, "share": 0.5}]}
    price = bl.price(bl.distribution("lognormal", (mu, 1.5)), half, frequency=rate, levels=[0.99, 0.995])
    gross, net = (price.totals.query(f"measure == 'var' and part == '{part}'") for part in ("gross", "net"))
    assert np.all(abs(net["value"].to_numpy() - gross["value"].to_numpy() / 2) < net["numerical_error"])
    assert np.all(net["numerical_error"] > 0.025 * net["value"])


def test_any_group_with_claims_can_make_the_mean_infinite():
    alpha = xr.DataArray([3, 3, 0.8, 3], {"line": LINES})
    lines, unlimited = bl.distribution("pareto", (alpha, 100)), {"layer": [{"limit": np.inf, "retention": 0}]}
    assert measure(bl.price(lines, unlimited, frequency=RATES)) == np.inf
    assert_allclose(measure(bl.price(lines, unlimited, frequency=RATES | {"farm": 0})), 9 * 50)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"frequency": 3}, r"along 'line'.*each of them.*\.sel"),
        ({"frequency": ALPHA}, "along 'line'"),
        ({"frequency": [1, 2, 3, 4]}, "needs labels"),
        ({"frequency": {"home": 1}}, "missing: 'shop'"),
        ({"frequency": RATES | {"ship": 1}}, "unknown: 'ship'"),
        ({"frequency": RATES | {"home": -1}}, "zero or more"),
        ({"frequency": RATES | {"home": np.nan}}, "finite"),
        ({"frequency": RATES | {"home": "many"}}, "numbers"),
        ({"frequency": 0 * RATE}, "above zero"),
        ({"frequency": RATE.expand_dims(year=2)}, "varies along 'year'"),
        ({"frequency": RATE * ALPHA[:2]}, "labels of 'chain'"),
        ({"claims": RATES}, "whole"),
        ({"claims": 2 * RATE * ALPHA.round()}, "one for all draws"),
        ({"claims": 2 * RATE, "frequency": RATE}, "one or the other"),
        ({"frequency": RATES, "inflation": 1.3}, "begins below 520"),
    ],
)
def test_refusals(book, options, words):
    with pytest.raises(bl.InputError, match=words):
        bl.price(book.above(DEDUCTIBLE), LAYER, **options)


def test_plain_arrays_must_be_labelled():
    with pytest.raises(bl.InputError, match="label the parameters"):
        bl.price(bl.distribution("pareto", (ALPHA.values, 100)), LAYER, frequency=1)
    with pytest.raises(bl.InputError, match="labelled parameters"):
        bl.price(bl.distribution("pareto", (ALPHA.values.ravel(), 100)), LAYER, frequency=ALPHA)


def test_too_many_groups_are_refused():
    ones = xr.DataArray(np.ones(MOST_GROUPS + 1), dims="risk")
    with pytest.raises(bl.InputError, match="at most 5,000 groups"):
        bl.price(bl.distribution("pareto", (3, ones)), LAYER, frequency=ones)
