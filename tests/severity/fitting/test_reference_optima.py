"""The search against the best optima that are known for public data."""

import re

import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.severity import catalogue
from bayesloss.severity.fitting import optimum
from bayesloss.severity.fitting.data import prepare


@pytest.fixture(scope="module")
def table(danish):
    return bl.search(danish, jobs=1).table.set_index("model")


def test_the_danish_search_reaches_the_best_known_optima(table, shared):
    known = pd.read_csv(shared / "reference" / "danish_best_known.csv", index_col="model").query("interior")
    assert len(table) == 649
    assert "failed" not in set(table["status"])
    assert (table["k"][known.index] == known["k"]).all()
    assert (table["nll"][known.index] <= known["nll"] + 0.1).mean() >= 0.98


def test_no_mixture_is_worse_than_either_of_its_families(table):
    for name, nll in table.query("kind == 'mixture'")["nll"].items():
        assert nll <= table["nll"][name.split(":")[1:]].min() + 1e-6, name


@pytest.mark.parametrize(
    ("source", "deductible", "expected"),
    [
        (
            "danish-large",
            None,
            {"log_moyal": 3333.252, "burr": 3332.549, "inverse_weibull": 3335.824, "loglogistic": 3336.903},
        ),
        (
            "secura.csv",
            1.2e6,
            {"lognormal": 5503.268, "loglogistic": 5501.674, "gamma": 5506.476, "weibull": 5507.173},
        ),
        ("norwegian_fire.csv", 500, {"loglogistic": 73852.74, "inverse_weibull": 73854.50}),
        (
            "loss_alae.csv",
            None,
            {"lognormal": 16535.196, "pareto": 16537.356, "mode:weibull:lognormal": 16530.25},
        ),
    ],
)
def test_fits_under_deductibles_and_limits(shared, source, deductible, expected):
    claims = bl.read_claims(shared / "data" / source if "." in source else source, deductible=deductible)
    assert {name: bl.fit(claims, name).nll for name in expected} == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    "models", ["?*,*:*:inverse_weibull,*:*:log_moyal", pytest.param("*", marks=pytest.mark.slow)]
)
def test_no_copy_of_a_single_family_takes_weight_under_a_deductible(models):
    table = bl.search(bl.datasets.load("danish-large"), models, jobs=1).table
    singles, pairs = table.query("kind == 'single'")["nll"].to_numpy(), table.query("kind != 'single'")
    copies = pairs[[abs(singles - nll).min() < 1e-4 for nll in pairs["nll"]]]
    assert len(copies) >= 10
    assert set(copies["status"]) == {"collapsed"}
    assert not copies[["weight", "kind_weight"]].to_numpy().any()


@pytest.mark.parametrize(
    ("file", "deductible", "name", "loophole", "reported"),
    [
        ("norwegian_fire.csv", 500, "mixture:loglogistic:lognormal", "spike on the claims near 500", "ok"),
        ("norwegian_fire.csv", 500, "mixture:burr:paralogistic", "spike|edge", "limit"),
        ("norwegian_fire.csv", 500, "mixture:inverse_exponential:inverse_weibull", "near 500", "degenerate"),
        ("loss_alae.csv", None, "mixture:inverse_burr:loglogistic", "spike|edge", "degenerate"),
        (
            "fremtpl2sev.csv",
            None,
            "composite:inverse_burr:lognormal",
            "corner on the heap at 1204",
            "degenerate",
        ),
    ],
)
def test_an_optimum_on_a_heap_is_degenerate_and_yields_to_a_regular_one(
    shared, file, deductible, name, loophole, reported
):
    claims = bl.read_claims(shared / "data" / file, deductible=deductible)
    data, model = prepare(claims), catalogue.model(name)
    candidates, _ = optimum._race(data.coordinates(model), data, optimum.starting_points(model, data))
    highest = min(candidates, key=lambda candidate: candidate.nll)
    assert highest.flaw.status == "degenerate"
    assert re.search(loophole, highest.flaw.reason)
    fit = bl.search(claims, name)[name]
    assert fit.status == reported
    assert re.search(loophole, fit.reason)
    assert (fit.nll > highest.nll + data.offset + 10) == (reported != "degenerate")
