"""Amounts with suffixes, in low precision or rounded to zero; and columns that are not used."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import optimize, stats

import bayesloss as bl
from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims
from bayesloss.reading.claims import read_claims


def test_suffixes(samples):
    amounts = read_claims(samples / "suffixes.csv").amount
    assert amounts.tolist() == [2500, 500_000, 1_200_000, 750, 1_050_000_000, 40_000]


MILLIONS = "1.1M|1.1 m|$1.1mn|1.1MM|1,1 Mio. €|EUR 1.1 million|1,1M€|1.1 M$|1,1 Mkr"
OTHERS = "1100k|1 100 K|1100 kEUR|1100k€|0.0011bn|11 lakh"


@pytest.mark.parametrize("text", [*MILLIONS.split("|"), *OTHERS.split("|")])
def test_spellings_of_a_scale(read, text):
    claims = read(f"id;loss\na;{text}\nb;750", limit="1.1m")
    assert (claims.amount.tolist(), claims.limit[0], claims.is_censored[0]) == (
        [1_100_000, 750],
        1_100_000,
        True,
    )


def test_currencies_that_start_like_a_scale():
    for sign in ("kr", "MAD", "BRL", "Kč", "KES"):
        assert Claims([f"5 {sign}", "7"]).amount.tolist() == [5, 7]


@pytest.mark.parametrize(
    "texts",
    [
        ["5M", "2MM"],
        ["5 Br", "7"],
        ["1e3k", "7"],
        ["5kk", "7"],
        ["k€ 5", "7"],
        ["5 T€", "7"],
        ["1.250M", "7"],
        ["-5k", "7"],
        ["k", "7"],
    ],
)
def test_scales_in_doubt(texts):
    with pytest.raises(InputError):
        Claims(texts)


def test_single_precision_in_parquet(samples):
    claims = read_claims(samples / "float32.parquet", limit="limit")
    assert claims.amount.tolist() == [1200.5, 25000.7, 25000.7, 830.25]
    assert claims.is_censored.tolist() == [False, True, True, False]


@pytest.mark.parametrize("holder", [np.asarray, list, pd.Series, pl.Series, pa.array])
@pytest.mark.parametrize(("kind", "top"), [(np.float32, 1e9), (np.float16, 1e4)])
def test_low_precision_keeps_claims_on_their_terms(holder, kind, top):
    limit = np.random.default_rng(0).uniform(top / 100, top, 60).round(2)
    deductible = (limit / 7).round(2)
    amount = np.choose(np.arange(60) % 3, [limit, deductible, limit * 0.99])
    for narrow in ("amounts", "limit", "deductible"):
        given = {"amounts": amount, "limit": limit, "deductible": deductible}
        claims = Claims(**given | {narrow: holder(given[narrow].astype(kind))})
        assert claims.is_censored.tolist() == [True, False, False] * 20
    net = holder((limit - deductible).astype(kind) * np.array([1, 0.5] * 30, kind))
    assert (
        Claims(net, limit=limit, deductible=deductible, net=True).is_censored.tolist() == [True, False] * 30
    )


def test_old_timestamps(samples):
    dates = read_claims(samples / "int96.parquet").date
    assert dates.astype(str).tolist() == ["2020-01-05", "9999-12-31", "2021-03-01"]


@pytest.mark.parametrize(
    "column",
    [
        pa.array([0, 10**18], pa.timestamp("us")),
        pa.array([0, 2**31 - 1], pa.date32()),
        pa.array([0, 1], pa.timestamp("s", "Nowhere/Land")),
        pa.array([0, 2**62], pa.duration("s")),
        pa.array([[0], [10**18]], pa.list_(pa.timestamp("us"))),
        pa.array([b"\xff", b"a"]).view(pa.string()),
        pa.array([b"\xff", b"a"]),
        pa.array([{"a": 1}, None]),
        pa.array([b"0" * 16] * 2, pa.uuid()),
    ],
    ids=lambda column: str(column.type),
)
@pytest.mark.parametrize("title", ["x", "date", "currency"])
def test_an_unused_column_of_arrow_is_no_fault(read, column, title):
    table = pa.table({"loss": [5.0, 7.0], title: column})
    pq.write_table(table, data := io.BytesIO())
    assert read(data.getvalue()).amount.tolist() == read_claims(table).amount.tolist() == [5, 7]
    with pytest.raises(InputError):
        read(data.getvalue(), limit=title)


def test_an_unused_column_of_objects_is_no_fault():
    odd = [
        [10**5000, 1],
        ["\udc80", "a"],
        [Decimal("sNaN"), 1],
        [object(), {}],
        [[1], 2],
        [datetime.time(), 1j],
    ]
    for column in odd:
        for source in (dict, pd.DataFrame):
            assert read_claims(source({"loss": [5, 7], "x": pd.Series(column, dtype=object)})).n == 2
        assert read_claims({"loss": [5, 7], "x": column}).n == 2
    for column in (pl.Series([object(), 1], dtype=pl.Object), pl.Series([2**100, 1], dtype=pl.Int128)):
        assert read_claims(pl.DataFrame({"loss": [5, 7], "x": column})).n == 2


def test_a_damaged_parquet_file_is_refused(read):
    pq.write_table(pa.table({"x": ["a", "b"], "loss": [5.0, 7.0]}), file := io.BytesIO())
    data = file.getvalue()[:4] + b"\xff" * 12 + file.getvalue()[16:]
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        read(data)


def test_an_unused_column_of_text_is_no_fault(read):
    assert read(f'loss,note\n5,"Big" fire\n7,{"a" * 200_000}\n9,b').amount.tolist() == [5, 7, 9]


def test_rounded_zeros():
    amounts = np.round(np.random.default_rng(2).lognormal(7, 1.2, 500), -3)
    claims = Claims(amounts, rounding=1000)
    assert (claims.n, set(claims.lower[amounts == 0]), set(claims.upper[amounts == 0])) == (500, {0}, {500})

    def nll(x):
        cdf = stats.lognorm(x[1], scale=np.exp(x[0])).cdf
        return -np.log(cdf(amounts + 500) - cdf(amounts - 500)).sum()

    mu, sigma = optimize.minimize(nll, [7, 1.2], method="Nelder-Mead", tol=1e-8).x
    var = bl.fit(claims, "lognormal").distribution.ppf(0.99)
    assert var == pytest.approx(stats.lognorm.ppf(0.99, sigma, scale=np.exp(mu)), rel=1e-4)
    assert var == pytest.approx(19_226, abs=1)


def test_rounded_zeros_with_other_terms():
    net = Claims([0, 1000], rounding=1000, deductible=200, net=True)
    assert (net.lower.tolist(), net.upper.tolist()) == ([200, 700], [700, 1700])
    assert Claims([0, 1000], rounding=1000, deductible=200).lower.tolist() == [200, 500]
    for options in ({"deductible": 500}, {"rounding": [0, 1000]}):
        with pytest.raises(InputError, match="row 1: 0"):
            Claims([0, 1000], **{"rounding": 1000} | options)
