"""Books in which large risks have high limits and deductibles, against the losses that were simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesloss as bl

SIZE = 6000
GENERATOR = np.random.default_rng(0)
DAMAGE = stats.lognorm(1.2).ppf((np.arange(SIZE) + 0.5) / SIZE)
PLANT = np.arange(SIZE) % 2 == 1
BOOK = pd.DataFrame(
    {
        "kind": np.where(PLANT, "plant", "home"),
        "age": GENERATOR.uniform(20, 70, SIZE),
        "value": 10 ** (4.5 + 2 * (np.arange(SIZE) * 0.618034 % 1)),
        "date": GENERATOR.permutation(np.resize(np.arange(2020, 2026), SIZE)),
    }
)
LOSSES = DAMAGE * np.where(PLANT, 6000, 2000)


def study_of(book, models="lognormal", **effects):
    reading = {"amount": "loss", "deductible": "excess" if "excess" in book else None}
    return bl.analyze(bl.read_claims(book, **reading), models, draws=200, jobs=1, **effects)


def mean(study, **terms):
    return study.reserve(claims=1, levels=0.9, **terms).table["value"][0]


@pytest.fixture(scope="module")
def insured():
    """Each loss is a share of its sum insured, which caps it."""
    return BOOK.assign(loss=BOOK["value"] * np.minimum(0.1 * DAMAGE, 1), limit=BOOK["value"])


@pytest.mark.parametrize(("models", "formula"), [("tail:*:0.8", None), ("lognormal", "log(value)")])
def test_limits_that_are_sums_insured(insured, models, formula):
    study = study_of(insured, models, formula=formula)
    loss = study.layer(300_000, 200_000)["predictive"][0]
    assert loss == pytest.approx((insured["loss"] - 200_000).clip(0, 300_000).mean(), rel=0.06)
    assert mean(study) == pytest.approx(insured["loss"].mean(), rel=0.04)


def test_a_profile_has_the_limits_of_risks_like_it(insured):
    study = study_of(insured, formula="log(value)")
    for value in (50_000, 1_234_567):
        assert mean(study, at={"value": value}) == pytest.approx(
            value * np.minimum(0.1 * DAMAGE, 1).mean(), rel=0.02
        )


def test_risk_factors_that_do_not_explain_the_limits_are_refused(insured):
    study = study_of(insured, formula="age")
    with pytest.raises(bl.InputError, match="risk factors do not explain"):
        mean(study)
    assert mean(study, policy_limit=1e4) < 1e4


def test_a_profile_has_the_deductibles_of_risks_like_it():
    excess = np.where(PLANT, 8000, 1000)
    book = BOOK.assign(loss=LOSSES, excess=excess)[excess < LOSSES]
    study, true = study_of(book, formula="kind + age"), book.groupby("kind")["loss"].mean()
    for kind in true.index:
        assert mean(study, at={"kind": kind, "age": 40.5}) == pytest.approx(true[kind], rel=0.05)
    assert mean(study, at={"kind": list(true.index)}) == pytest.approx(true.mean(), rel=0.04)
    every = study_of(book, formula="kind", above=1000).best.distribution
    assert every.isf(0.1) == pytest.approx(np.quantile(LOSSES[LOSSES > 1000], 0.9), rel=0.04)


def test_the_latest_mix_of_risks_holds():
    book = BOOK.assign(loss=LOSSES)[~PLANT | (BOOK["date"] >= 2024) | (np.arange(SIZE) % 40 == 1)]
    study, latest = (
        study_of(book, formula="kind"),
        book.query("date >= 2024")["kind"].value_counts(normalize=True),
    )
    assert mean(study) == pytest.approx(
        sum(share * mean(study, at={"kind": kind}) for kind, share in latest.items()), rel=0.002
    )


def test_a_fit_is_priced_above_the_amount_that_is_given():
    excess = np.resize([1000, 1000, 5000], SIZE)
    fit = bl.fit(bl.Claims(LOSSES[excess < LOSSES], deductible=excess[excess < LOSSES]), "lognormal")
    price = bl.price(fit, {"layer": [{"limit": 1e4, "retention": 1e4}]}, frequency=1, above=1000)
    assert price.table["predictive"][0] == pytest.approx(
        (LOSSES[LOSSES > 1000] - 1e4).clip(0, 1e4).mean(), rel=0.04
    )


def test_open_claims_of_unknown_size_stay_under_a_formula_and_may_be_zeros():
    closed = BOOK.assign(paid=LOSSES * (np.arange(SIZE) % 5 > 0), status="Closed")
    book = pd.concat([closed, BOOK[:50].assign(paid=0.0, status="Open")])
    study = bl.analyze(
        bl.read_claims(book, amount="paid", zeros="keep"), "lognormal", formula="kind", draws=200, jobs=1
    )
    further = study.open_claims(levels=0.9)
    assert further.claims["count"].sum() == 50
    assert further.table["value"][0] == pytest.approx(50 * closed["paid"].mean(), rel=0.05)


def test_development_is_still_to_be_paid_on_an_open_claim():
    last = np.arange(SIZE) == BOOK["date"].argmax()
    claims = bl.Claims(np.where(last, 8000, LOSSES), limit=10_000, censored=last, date=BOOK["date"])
    study = bl.analyze(
        claims, "lognormal", development={"age": [1, 2], "factor": [1.5, 1]}, draws=200, jobs=1
    )
    assert study.open_claims().claims[["paid", "estimate"]].to_numpy().tolist() == [
        pytest.approx([8000, 2000])
    ]
