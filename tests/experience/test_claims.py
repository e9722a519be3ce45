import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims, as_claims, described
from bayesloss.reading.claims import read_claims

INF = np.inf


@pytest.mark.parametrize(
    "amounts",
    [
        [1500, 2.5],
        (1500, "2.5"),
        ["1.500,00 €", "2,50 €"],
        np.array(["1500", "2.5"]),
        np.array([1500, "2,5"], object),
        np.array([[1500], [2.5]], "float32"),
        np.array([1500, 2.5], ">f8"),
        np.array([1500, 0, 2.5])[::2],
        iter([1500, 2.5]),
        pd.Series([1500, 2.5], dtype="Float64"),
        pd.DataFrame({"x": [1500, 2.5]}),
        pl.Series([1500.0, 2.5]),
        pl.DataFrame({"x": ["1,500.0", "2.5"]}),
    ],
    ids=lambda amounts: type(amounts).__name__,
)
def test_containers(amounts):
    assert as_claims(amounts).amount.tolist() == [1500, 2.5]


@pytest.mark.parametrize(
    ("amounts", "options", "message"),
    [
        (None, {}, "either amounts"),
        (5, {}, "expected an array"),
        ("claims.csv", {}, "read_claims"),
        ([], {}, "no claims"),
        ({1, 2}, {}, "got a set"),
        (np.ones((3, 2)), {}, r"shape \(3, 2\)"),
        (pd.DataFrame({"a": [1, 2], "b": [3, 4]}), {}, "read_claims"),
        ([[1, 2], [3]], {}, "several values"),
        ([True, False], {}, "must be numbers"),
        ([2.5, True], {}, "other text"),
        (np.array([1j, 2]), {}, "other text"),
        (np.array(["2020-01-01", "2020-01-02"], "M8[D]"), {}, "must be numbers"),
        (["1.234", "2.345"], {}, "decimal"),
        (np.ma.array([1.0, 2, 3], mask=[0, 1, 0]), {}, "1 blank"),
        ([1, 2, pd.NA], {}, "1 blank"),
        ([1, 0, -2, INF, 3], {}, "1 zero, 1 negative, 1 infinite"),
        ([3, 3], {}, "all 2 claims are equal"),
        ([1, 2, 4], {"deductible": [0, 1]}, "3 values for the amount, 2 values for the deductible"),
        ([1, 2, 4], {"deductible": [0]}, "1 value for the deductible"),
        (pd.Series([5, 7]), {"deductible": pd.Series([1, 2], [1, 0])}, "different orders"),
        ([1, 2], {"deductible": 1.5}, "1 below the deductible"),
        ([1, 2], {"deductible": -1}, "0 or more"),
        ([1, 2], {"limit": 0}, "above the deductible"),
        ([1, 2], {"count": [1, 0.5]}, "whole number"),
        ([1, 2], {"censored": [0, 2]}, "flag"),
        ([1, 2], {"censored": True}, "every claim is censored"),
        ([1, 2], {"net": True}, "need the deductible"),
        (None, {"lower": [0, 5], "upper": [5, 4]}, "upper bound below"),
    ],
)
def test_refusals(amounts, options, message):
    with pytest.raises(InputError, match=message):
        Claims(amounts, **options)


def test_a_deductible_of_zero_is_none_and_a_claim_may_equal_its_own():
    assert Claims([5, 7], deductible=0).digest() == Claims([5, 7]).digest()
    assert Claims([5, 7], deductible=5).is_exact.all()


def test_net_amounts_and_limits():
    claims = Claims([0.1, 0.7, 5], deductible=[0, 0.1, 1], limit=[None, 0.8, 4], net=True)
    assert (claims.lower.tolist(), claims.upper.tolist()) == ([0.1, 0.8, 4], [0.1, INF, INF])


def test_intervals_are_cut_at_the_deductible():
    rounded = Claims([500, 700], deductible=500, rounding=100)
    assert (rounded.lower.tolist(), rounded.upper.tolist()) == ([500, 650], [550, 750])
    grouped = Claims(lower=[0, 25], upper=[25, None], count=[3, 4], deductible=10)
    assert (grouped.lower.tolist(), grouped.upper.tolist(), grouped.n) == ([10, 25], [25, INF], 7)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_heaps_in_any_unit_and_by_count(unit):
    smooth = np.random.default_rng(1).lognormal(7, 1, 400) * unit
    assert Claims(smooth).notes == ()
    repeated = Claims(np.r_[smooth, [1000 * unit] * 100])
    counted = Claims(np.r_[smooth, 1000 * unit], count=[1] * 400 + [100])
    assert repeated.heaps() == counted.heaps() == {1000 * unit: 100}
    assert "20% of the claims" in counted.notes[0]
    assert "--rounding" in counted.notes[0]


def test_claims_own_their_values():
    amounts = np.array([1.0, 2.0])
    claims = Claims(amounts)
    amounts[0] = 9
    assert claims.amount[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        claims.amount[0] = 9
    with pytest.raises(AttributeError):
        claims.name = "other"


def test_round_trips_and_subsets():
    claims = Claims(
        [1, 2, 0, 4], limit=4, date="2024-01-31", segment=["a", " a ", "b", None], drop_invalid=True
    )
    assert claims.segment.tolist() == ["a", "a", "(blank)"]
    for copy in (pickle.loads(pickle.dumps(claims)), Claims.from_dataset(claims.to_dataset())):
        assert (copy.digest(), copy.notes, copy.left_out) == (claims.digest(), claims.notes, 1)
    part = claims.subset(claims.segment == "a")
    assert part.amount.tolist() == [1, 2]
    assert part.digest() != claims.digest()


@pytest.fixture
def noted():
    return read_claims({"loss": [5, 0, 7]}, drop_invalid=True)


def test_notes_are_data(noted):
    found = noted.notes
    assert [(note.code, note.severity) for note in found] == [
        ("columns_used", "info"),
        ("invalid_rows", "doubt"),
    ]
    assert found[1].values["count"] == 1
    assert Claims.from_dataset(noted.to_dataset()).notes == found
    assert described(noted) == "claims: 2 claims from 5 to 7"


@pytest.mark.parametrize(
    "data",
    [
        None,
        7,
        "not JSON",
        "[" * 100_000,
        "{}",
        '[["unknown", {}], ["invalid_rows", {"count": "many"}]]',
        '[["columns_used", 3], ["stored_info", {"text": "All is well."}]]',
    ],
    ids=range(7),
)
def test_stored_notes_without_sound_data_keep_their_text(noted, data):
    dataset = noted.to_dataset()
    del dataset.attrs["note_data"]
    dataset.attrs |= {} if data is None else {"note_data": data}
    copy = Claims.from_dataset(dataset)
    assert list(copy.notes) == list(noted.notes) == json.loads(dataset.attrs["notes"])
    assert [note.severity for note in copy.notes] == ["info", "doubt"]
