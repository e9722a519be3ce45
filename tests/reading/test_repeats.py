"""Rows that share a claim number: valuations, payments and reversals."""

import numpy as np
import pandas as pd
import pytest

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import listing_of, with_covariates
from bayesloss.reading.claims import read_claims

HISTORY = "claim,valued,incurred/A,2022,30/B,2021,5/A,2021,10/B,2023,8/C,2023,70"
LEDGER = (
    "Claim No,Payment Date,Paid/A,2021-03-15,10/B,2021-04-15,5/A,2022-01-20,-4/B,2021-02-15,3/C,2022-06-15,70"
)


def test_a_ledger_is_added_up_and_its_reversals_are_never_dropped(shared):
    path = shared / "faults" / "ledger.csv"
    for options in ({}, {"repeats": "keep"}, {"repeats": "last"}, {"id": "none"}):
        for drop_invalid in (False, True):
            with pytest.raises(InputError, match="--repeats sum") as refusal:
                read_claims(path, drop_invalid=drop_invalid, **options)
            assert "--drop-invalid" not in str(refusal.value)
    sums = pd.read_csv(path).groupby("Claim Number")["Amount"].sum()
    assert sorted(read_claims(path, repeats="sum").amount) == sorted(sums)
    assert len(sums) == 100


def test_real_histories_count_each_claim_once(shared):
    path = shared / "data" / "development" / "large_claim_histories.csv"
    claims = read_claims(path, amount="incurred", drop_invalid=True)
    latest = pd.read_csv(path).sort_values("valued").groupby("claim")["incurred"].last()
    assert claims.n + claims.left_out == len(latest) == 1571
    assert sorted(claims.amount[claims.is_exact]) == sorted(latest[latest > 0])
    assert listing_of(claims).valued == "2023-12-31"


@pytest.mark.parametrize(
    ("valued", "amounts", "day"),
    [(None, [30, 8, 70], "2023-12-31"), (2022, [30, 5], "2022-12-31"), ("2022-06-30", [5, 10], "2021-12-31")],
)
def test_the_latest_valuation_counts(read, valued, amounts, day):
    claims = read(HISTORY, valued=valued)
    assert (claims.amount.tolist(), listing_of(claims).valued) == (amounts, day)


@pytest.mark.parametrize(
    ("text", "options", "amounts"),
    [
        (LEDGER, {"repeats": "sum"}, [8, 6, 70]),
        (LEDGER, {"repeats": "sum", "valued": "Payment Date"}, [8, 6, 70]),
        (LEDGER, {"repeats": "sum", "valued": "2021"}, [10, 8]),
        (HISTORY, {"repeats": "keep"}, [30, 5, 10, 8, 70]),
        (HISTORY, {"repeats": "sum", "valued": "none"}, [40, 13, 70]),
        (HISTORY + "/B,2023,1", {"repeats": "sum", "valued": "valued"}, [30, 70, 9]),
        (
            HISTORY.replace("claim,valued", "Akte,Stand"),
            {"amount": 3, "id": "akte", "valued": 2},
            [30, 8, 70],
        ),
        ("ref,loss/A,1/B,5/A ,2", {"repeats": "last"}, [5, 2]),
        ("id,year,loss/1,2020,5/1,2021,7/1,2021,2", {"repeats": "sum", "id": ["id", "year"]}, [5, 9]),
        ("policy,loss/P1,5/P1,7", {}, [5, 7]),
        ("claim,line/500,a/500,a/720,b", {}, [500, 500, 720]),
        ("claim,paid/500.25,400/500.25,300", {}, [400, 300]),
        ("ref,loss/,5/,7/A,9", {}, [5, 7, 9]),
        ("loss/5/7/-6/9", {"drop_invalid": True}, [5, 7, 9]),
        ("loss/5/7/-7/9", {"drop_invalid": True, "trust_rows": True}, [5, 7, 9]),
    ],
)
def test_rows_become_claims(read, text, options, amounts):
    assert read(text, **options).amount.tolist() == amounts


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LEDGER, {}, "'A' in rows 2, 4; 'B' in rows 3, 5"),
        (LEDGER, {"valued": "Payment Date"}, "--repeats sum"),
        (HISTORY + "/B,2021,1", {}, "share a claim number and a valuation"),
        (HISTORY + "/B,,1", {}, r"no date in 1 row \(row 7\)"),
        (HISTORY + "/,2023,1", {}, r"no claim number in 1 row \(row 7\)"),
        (HISTORY, {"repeats": "sum"}, "--valued none"),
        (HISTORY, {"valued": "2019"}, "no row is as early"),
        (HISTORY, {"repeats": "first"}, "sum or last or keep"),
        (HISTORY.replace("claim", "Akte"), {}, "--id COLUMN"),
        ("loss/5/7", {"repeats": "sum"}, "--id COLUMN"),
        ("id,year,loss/1,2020,5/1,2021,7/2,2021,2", {"repeats": "sum"}, "differ in 'year'"),
        ("id,date,loss/1,2020,5/1,2021,7/2,2021,2", {"repeats": "last"}, "differ in 'date'"),
        ("id,x,loss/1,1,5/1,2,7/2,1,2", {"repeats": "sum", "deductible": "x"}, "differ in 'x'"),
        ("id,x,loss/1,a,5/1,b,7/2,a,2", {"repeats": "sum", "by": "x"}, "differ in 'x'"),
        ("id,loss/A,5/A,/B,2", {"repeats": "sum"}, "a payment is blank"),
        ("id,loss/A,5/A,-7/B,2/C,3", {"repeats": "sum"}, "row 3 for claim 'A': -2"),
    ],
)
def test_rows_in_doubt_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_payments_that_cancel_are_a_zero_and_terms_need_stand_only_once():
    ledger = {
        "id": list("AAABBC"),
        "paid": [0.1, 0.2, -0.3, 0.7, 0.1, 0.5],
        "cap": [None, None, None, 0.8, None, None],
        "zone": ["x", "", "", "y", "", "z"],
    }
    claims = with_covariates(read_claims(ledger, repeats="sum", zeros="keep", limit="cap"), ["zone"])
    assert (claims.zeros, claims.is_censored.tolist()) == (1, [True, False])
    assert claims.covariates["zone"].tolist() == ["y", "z"]


def test_several_tables():
    first, second = (pd.DataFrame({"id": [1, 2, 3], "loss": loss}) for loss in ([5, 7, 9], [4, 7, 20]))
    with pytest.raises(InputError, match="1 of frame 1, 1 of frame 2"):
        read_claims([first, second])
    with pytest.raises(InputError, match="start again"):
        read_claims([first, second], repeats="sum")
    assert read_claims([first, second], repeats="sum", id="id").amount.tolist() == [9, 14, 29]
    assert read_claims([first, second], repeats="keep").n == 6
    snapshots = [first.assign(valued=year, date=2019) for year in (2020, 2021)]
    assert read_claims(snapshots).n == 3


def test_a_table_given_twice_is_refused_in_any_order():
    book = pd.DataFrame({"loss": np.random.default_rng(0).lognormal(7, 1, 30)})
    with pytest.raises(InputError, match="frame 1 and frame 2 hold the same amounts"):
        read_claims([book, book[::-1]])
    assert read_claims([book, book], trust_rows=True).n == 60


def test_shuffled_histories_agree_with_pandas():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"claim": rng.integers(0, 3000, 20_000), "as at": rng.integers(2000, 2025, 20_000)})
    rows = rows.drop_duplicates().assign(incurred=lambda rows: rng.lognormal(7, 1, len(rows)))
    latest = rows.sort_values("as at").groupby("claim")["incurred"].last()
    assert sorted(read_claims(rows).amount) == sorted(latest)
