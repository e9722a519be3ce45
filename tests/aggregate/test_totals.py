"""Totals with known parameters, against closed forms, actuar and simulation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesloss as bl
from bayesloss.aggregate.annual import Treaty, split
from bayesloss.aggregate.layer import layer_of
from bayesloss.aggregate.totals import Aim
from bayesloss.frequency.counts import Count
from bayesloss.severity.averaging.draws import Draws

INF = np.inf


def totals(family, parameters, count, *terms, level=0.995):
    treaty, claim = Treaty(layer_of(*terms[:4]), *terms[4:]), bl.distribution(family, parameters)
    return split(treaty, Draws.known(claim), count, Aim(level, 0))


def figures(total, level):
    return total.value_at_risk(level), total.tvar(level)


def gamma_total(shape, scale, numbers, chances, level):
    """A sum of n gammas is a gamma."""
    mean = chances @ numbers * shape * scale
    var = optimize.brentq(
        lambda x: chances @ stats.gamma.sf(x, shape * numbers, scale=scale) - (1 - level), 1e-9, 1e4 * mean
    )
    above = numbers * shape * scale * stats.gamma.sf(var, shape * numbers + 1, scale=scale)
    return var, chances @ above / (1 - level)


@pytest.mark.parametrize("shape", [0.3, 2.0, 50.0])
@pytest.mark.parametrize("claims", [1, 10, 200, 100_000])
@pytest.mark.parametrize("kind", ["fixed", "poisson", "negative binomial"])
def test_gamma_claims_match_the_closed_form(kind, claims, shape):
    count, numbers, chances = Count.exactly(claims), np.array([claims]), np.ones(1)
    if kind != "fixed":
        law = stats.poisson(claims) if kind == "poisson" else stats.nbinom(claims / 2, 1 / 3)
        numbers = np.arange(max(law.ppf(1e-13), 1), law.isf(1e-13))
        count, chances = Count((claims,), (0.0 if kind == "poisson" else 2 / claims,)), law.pmf(numbers)
    found = figures(totals("gamma", (shape, 700.0), count)["gross"], 0.995)
    for (value, error), exact in zip(found, gamma_total(shape, 700.0, numbers, chances, 0.995), strict=True):
        assert abs(value - exact) <= error <= 0.005 * exact


@pytest.mark.parametrize("row", pd.read_csv(Path(__file__).with_name("aggregate.csv")).to_dict("records"))
def test_heavy_tails_match_actuar(row):
    count = Count((row["claims"],), ((row["dispersion"] - 1) / row["claims"],))
    (value, error), _ = figures(totals("pareto", (row["alpha"], 1.0), count)["gross"], row["level"])
    assert abs(value - row["var"]) <= error <= 0.005 * row["var"]


@pytest.mark.parametrize("claims", [1, 30, 100_000])
@pytest.mark.parametrize("level", [0.05, 0.5, 0.995, 0.9999])
def test_a_tail_index_of_a_half_matches_the_stable_law(claims, level):
    total = totals("inverse_gamma", (0.5, 0.5), Count.exactly(claims), level=level)["gross"]
    (value, error), (tvar, _) = figures(total, level)
    exact = stats.levy.ppf(level, scale=claims**2)
    assert abs(value - exact) <= error <= 0.005 * exact
    assert tvar == total.mean[0] == INF


@pytest.mark.parametrize("alpha", [1.02, 1.3])
def test_the_tvar_of_one_heavy_claim_is_exact(alpha):
    _, (value, error) = figures(totals("pareto", (alpha, 1.0), Count.exactly(1))["gross"], 0.995)
    exact = 0.005 ** (-1 / alpha) * alpha / (alpha - 1) - 1
    assert abs(value - exact) <= error <= 0.001 * exact


def test_a_remote_layer_has_no_var_and_its_mean_in_the_tail():
    ceded = totals("pareto", (2.0, 1.0), Count((10,)), 100, 999)["ceded"]
    (var, _), (tvar, _) = figures(ceded, 0.995)
    assert (var, tvar) == (0, pytest.approx(10 * (1 / 1000 - 1 / 1100) / 0.005))


@pytest.mark.parametrize(
    ("alpha", "count", "terms"),
    [
        (1.3, Count((20,)), (10, 5, 0, INF, 100)),
        (1.3, Count((20,), (0.3,)), (10, 5, 4, 20, 100)),
        (0.7, Count.exactly(3), (INF, 7.3, 2, INF, 300)),
        (1.3, Count((3,)), (2, 0, 0, 3, 50)),
        (1.3, Count((3,)), (INF, 0, 10, 20, 50)),
        (2.5, Count((80,)), (3, 0.1, 40, 10, 50)),
    ],
)
def test_treaties_match_a_simulation(alpha, count, terms):
    limit, retention, deductible, cover, cap = terms
    generator, size = np.random.default_rng(0), 100_000
    period = np.repeat(np.arange(size), count.rvs(size, generator))
    amounts = np.minimum(generator.pareto(alpha, len(period)), cap)
    gross = np.bincount(period, amounts, size)
    ceded = np.clip(np.bincount(period, np.clip(amounts - retention, 0, limit), size) - deductible, 0, cover)
    found = totals("pareto", (alpha, 1.0), count, *terms, level=0.99)
    for part, sample in {"gross": gross, "ceded": ceded, "net": gross - ceded}.items():
        assert found[part].mean[0] == pytest.approx(sample.mean(), abs=4 * sample.std() / size**0.5)
        for level in (0.99, 0.5):
            (var, var_error), (tvar, tvar_error) = figures(found[part], level)
            noise = 4 * np.sqrt(level * (1 - level) / size)
            low, middle, high = np.quantile(sample, [level - noise, level, level + noise])
            assert low - var_error - 1e-9 <= var <= high + var_error + 1e-9
            excess = np.maximum(sample - middle, 0) / (1 - level)
            assert abs(tvar - middle - excess.mean()) <= tvar_error + 4 * excess.std() / size**0.5 + 1e-9
            assert var_error <= 0.03 * var
    assert found["ceded"].mean[0] + found["net"].mean[0] == pytest.approx(found["gross"].mean[0], rel=1e-6)
