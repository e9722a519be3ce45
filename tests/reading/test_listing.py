"""What claims remember of their listing, and the rows of their zeros."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.experience.claims import core
from bayesloss.experience.claims.zeros import paid_only, zero_rows
from bayesloss.experience.columns.listing import Listing

BOOK = {
    "loss": [10, 0, 30, 0, 50, 70, 0],
    "date": ["2020/21", "2020/21", "2021/22", "2022/23", "", "2022/23", ""],
    "line": ["fire", "fire", "fire", "motor", "motor", "motor", "motor"],
    "zone": ["a", "b", "a", "a", "b", "b", "b"],
}


@pytest.fixture
def claims():
    return bl.read_claims(BOOK, by="line", zeros="keep", deductible=5, net=True, decimal="comma")


@pytest.mark.parametrize(
    ("dates", "months", "is_fiscal"),
    [
        (["2020", "2021"], 12, False),
        (["2020Q1", "2021Q4"], 3, False),
        (["2020-02", "2021-12"], 1, False),
        (["FY2020", "FY2021"], 12, True),
        (["2020-01-31", "2020-12-31"], 0, False),
        (["2020", "2021Q1"], 0, False),
    ],
)
def test_the_spelling_of_dates_is_remembered(dates, months, is_fiscal):
    frames = [{"loss": [5 + i], "date": [date]} for i, date in enumerate(dates)]
    for found in (bl.Claims([5, 9], date=dates), bl.read_claims(list(map(pd.DataFrame, frames)))):
        assert core.listing_of(found) == Listing(months=months, is_fiscal=is_fiscal)


def test_the_listing_goes_with_every_copy(claims):
    copies = [
        claims.subset(claims.segment == "fire"),
        core.rescaled(claims, np.full(4, 2.0)),
        paid_only(claims),
        core.with_covariates(claims, ["zone"]),
        pickle.loads(pickle.dumps(claims)),
        bl.Claims.from_dataset(claims.to_dataset()),
    ]
    assert {core.listing_of(copy) for copy in copies} == {Listing(True, 12, True, decimal=",")}
    gross = core.assemble(core.arrays_of(claims), claims.name, (), 0, zero_rows(claims), Listing())
    assert gross.digest() != claims.digest()


def test_zeros_keep_their_rows(claims):
    motor = core.with_covariates(claims.subset(claims.segment == "motor"), ["zone"])
    for copy in (motor, pickle.loads(pickle.dumps(motor)), bl.Claims.from_dataset(motor.to_dataset())):
        assert copy.digest() == motor.digest()
        assert {field: values.astype(str).tolist() for field, values in zero_rows(copy).items()} == {
            "count": ["1.0", "1.0"],
            "date": ["2022-01-01", "NaT"],
            "segment": ["motor", "motor"],
            "covariate zone": ["a", "b"],
        }
    assert not len(zero_rows(paid_only(motor))["count"])


def test_zeros_that_were_saved_as_counts_still_open():
    dataset = bl.Claims([5, 9], segment=["a", "b"]).to_dataset()
    old = bl.Claims.from_dataset(dataset.assign_attrs(zeros=json.dumps({"a": 2, "b": 1})))
    assert {field: values.tolist() for field, values in zero_rows(old).items()} == {
        "count": [2, 1],
        "segment": ["a", "b"],
    }
    assert old.digest() == "e963e2136a136db55588609cf587227835c9aa190c239b0dbe830aaa3ce13e08"


def test_a_study_keeps_the_listing_the_zeros_and_blank_dates(tmp_path):
    book = pd.concat([pd.DataFrame(BOOK)] * 20)
    book["loss"] *= np.random.default_rng(0).lognormal(size=len(book))
    claims = bl.read_claims(book, zeros="keep", dayfirst=True)
    fuller = core.with_covariates(claims, ["zone"])
    bl.analyze(fuller, "lognormal", draws=500, jobs=1).save(tmp_path / "study.nc")
    loaded = bl.load(tmp_path / "study.nc").claims
    assert (loaded.digest(), core.listing_of(loaded)) == (fuller.digest(), core.listing_of(claims))
