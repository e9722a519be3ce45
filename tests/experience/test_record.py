"""The period that a record of claims covers, and what its dates stand for."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl

from ..frequency.counting import frequency_of


def fit(dates, observed=None):
    dates = np.asarray(dates, "M8[D]")
    return frequency_of(bl.Claims(np.linspace(10, 20, len(dates)), date=dates), observed=observed)


def each(first, months, periods, claims, offset=None):
    """So many claims on one date in each period."""
    dates = pd.DatetimeIndex([pd.Timestamp(first) + pd.DateOffset(months=months * i) for i in range(periods)])
    return np.repeat((dates if offset is None else dates + offset).to_numpy("M8[D]"), claims)


def daily(first, last, claims):
    start, end = np.datetime64(first), np.datetime64(last)
    return start + (np.arange(claims) * (end - start).astype(int) / claims).astype(int)


FIVE_YEARS = daily("2020-01-01", "2025-01-01", 200)


def test_a_sliver_of_a_year_joins_its_neighbour():
    claims = bl.read_claims(Path(__file__).with_name("sliver-of-a-year.csv"))
    assert frequency_of(claims).count.mean == pytest.approx(42, rel=0.015)


@pytest.mark.parametrize("day", ["2019-12-31", "2019-12-20", "2025-01-01", "2025-01-09", "2025-02-15"])
@pytest.mark.parametrize("given", [False, True])
def test_a_cluster_at_either_end_neither_lifts_the_rate_nor_its_spread(day, given):
    dates = np.r_[FIVE_YEARS, np.full(15, day, "M8[D]")]
    count = fit(dates, (dates.min(), dates.max()) if given else None).count
    assert count.mean == pytest.approx(215 / (np.ptp(dates).astype(int) / 365.25), rel=0.02)
    assert count.variance < 3 * count.mean


@pytest.mark.parametrize(
    ("dates", "rate", "grain"),
    [
        *[
            (each(f"2020-{day}", 12, 5, 40), 40, "year")
            for day in ("01-01", "12-31", "07-01", "06-30", "09-15")
        ],
        *[
            (each(f"2020-{day}", 12, 5, 40), 40, "fiscal year")
            for day in ("04-01", "03-31", "04-06", "09-30")
        ],
        (each("2020-02-29", 12, 5, 40), 40, "fiscal year"),
        (each("2020-12-31", 12, 2, 40), 40, "year"),
        *[(each(f"2020-{day}", 6, 10, 40), 80, "half-year") for day in ("01-01", "04-01", "03-31", "02-10")],
        *[(each(f"2020-{day}", 3, 20, 20), 80, "quarter") for day in ("01-01", "03-31", "02-15", "02-01")],
        *[(each(f"2020-{day}", 1, 18, 10), 120, "month") for day in ("01-01", "01-31", "05-15", "01-30")],
        (each("2020-03-01", 3, 9, 20, pd.offsets.BMonthEnd()), 80, "quarter"),
        (each("2020-01-01", 4, 9, 20), 60, "4 months"),
        (np.repeat(["2019-12-28", "2021-01-02", "2022-01-01", "2022-12-31"], 40), 40, "fiscal year"),
        (np.repeat(["2020-03-15", "2021-09-02", "2022-06-30", "2023-05-11"], 40), 40, "year"),
        (np.r_[each("2020-12-31", 12, 5, 39), daily("2020-05-05", "2025-03-01", 5)], 40, "year"),
        (np.r_[each("2018-12-31", 12, 2, 40), FIVE_YEARS], 40, "day"),
        (np.repeat(np.datetime64("2020-03-02") + 7 * np.arange(160), 2), 104.4, "week"),
    ],
)
def test_a_date_stands_for_its_whole_period(dates, rate, grain):
    result = fit(dates)
    plain, note = result.years["claims"].sum() / result.years["observed"].sum(), str(result.notes[0])
    assert plain == pytest.approx(rate, rel=0.005)
    assert result.count.mean == pytest.approx(rate, rel=0.04)
    assert f"dated by {grain}:" in note


def test_the_period_and_both_rates_are_printed():
    note = str(fit(each("2020-03-31", 12, 5, 40)).notes[0])
    assert "200 claims from 2019-04-01 to 2024-03-31, dated by fiscal year: 40 a year" in note


@pytest.mark.parametrize("seed", range(30))
def test_exact_dates_are_neither_refused_nor_taken_for_periods(seed):
    """Sparse or dense, with a growing book or a catastrophe."""
    generator = np.random.default_rng(seed)
    years, size = generator.integers(2, 20), int(10 ** generator.uniform(1, 3.5))
    days = (365.25 * years * generator.random(size) ** generator.choice([1, 0.7])).astype(int)
    if seed % 3 == 0:
        days = np.r_[days, generator.choice(days) + generator.integers(4, size=3 * size)]
    result = fit(np.datetime64("2001-03-17") + days)
    assert "dated by day" in str(result.notes[0])
    span = np.ptp(days) / 365.25  # The record may be filled out to whole years.
    assert 0.95 / (span + min(2, 6 * span / size)) < result.count.mean / len(days) < 1.05 / span


@pytest.mark.parametrize("first", ["06-01", "11-01"])
def test_seasons_count_as_whole_years(first):
    season = np.arange(0, 120, 3)
    dates = np.concatenate([np.datetime64(f"{year}-{first}") + season for year in range(2020, 2024)])
    assert fit(dates).years.to_dict("list") == {"claims": [40] * 4, "observed": [1] * 4}


def test_a_last_period_that_has_hardly_begun_is_left_out():
    result = fit(np.r_[each("2020-01-01", 12, 5, 40), np.full(3, "2025-01-01", "M8[D]")])
    assert result.count.mean == pytest.approx(40, rel=0.01)
    assert any("from 2025-01-01 has 3 claims" in str(note) for note in result.notes)


def test_the_fitted_rate_is_held_against_the_plain_one():
    dates = np.r_[daily("2020-06-01", "2021-01-01", 900), daily("2021-01-01", "2023-01-01", 100)]
    result = fit(dates)
    assert result.count.mean == pytest.approx(1000 / (2 + 214 / 366), rel=0.0101)


@pytest.mark.parametrize(
    "stray", ["1900-01-01", "1899-12-30", "1970-01-01", "9999-12-31", "2002-05-06", "2031-01-01"]
)
@pytest.mark.parametrize("record", [FIVE_YEARS, each("2020-12-31", 12, 5, 40)])
@pytest.mark.parametrize("copies", [1, 10])
def test_a_date_far_from_the_rest_is_refused_by_its_row(record, stray, copies):
    with pytest.raises(bl.InputError, match=rf"the frequency: row 8 \({stray}"):
        fit(np.insert(record, [7] * copies, np.datetime64(stray)))


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (
            np.r_[np.array(["1900-01-01", "2004-04-04", "2202-01-05"], "M8[D]"), FIVE_YEARS],
            "row 1 .*row 2 .*row 3 ",
        ),
        (np.r_[np.full(900, "1950-01-01", "M8[D]"), FIVE_YEARS], r"row 1 \(1950"),
        (np.r_[daily("1965-01-01", "1980-01-01", 300), np.full(40, "1970-01-01", "M8[D]")], "1970-01-01"),
        (np.full(40, "1970-01-01"), "1970-01-01"),
        (["2011-03-04", "2019-08-01", "1970-01-01"], "row 3"),
    ],
)
def test_other_placeholders_are_refused(dates, message):
    with pytest.raises(bl.InputError, match=message):
        fit(dates)


def test_a_true_date_is_not_taken_for_a_placeholder():
    assert fit(each("1970-01-01", 12, 8, 40)).count.mean == pytest.approx(40, rel=0.01)
    early = np.r_[np.datetime64("2015-06-01"), FIVE_YEARS]
    assert fit(early, ("2015", "2024")).count.mean == pytest.approx(20.1, rel=0.05)
    missing = np.r_[each("2015-01-01", 12, 2, 40), each("2018-01-01", 12, 5, 40)]
    assert any("such as 2017" in str(note) for note in fit(missing).notes)


@pytest.mark.parametrize(
    "observed",
    [
        ("20200101", "20241231"),
        (20200101, 20241231),
        (2020, 2024),
        ("202001", "202412"),
        ("Jan-20", "Dec-24"),
        ("2020Q1", "2024Q4"),
        ("1 Jan 2020", "31/12/2024"),
        (datetime.date(2020, 1, 1), pd.Timestamp("2024-12-31 17:00")),
        (np.datetime64("2020"), np.datetime64("2024-12")),
        "2020, 2024",
    ],
)
def test_the_observed_period_may_be_spelled_like_any_date(observed):
    assert fit(FIVE_YEARS, observed).years["observed"].to_dict() == dict.fromkeys(range(2020, 2025), 1)


@pytest.mark.parametrize(
    ("first", "observed", "shares"),
    [
        ("2020-12-31", ("2020", "2024-06-30"), [1, 1, 1, 1, 182 / 366]),
        ("2020-01-01", ("2020-04-01", "2025-03-31"), [1] * 5),
        ("2020-06-30", ("2019-07-01", "2024-06-30"), [1] * 5),
        ("2020-04-01", ("2020", "2024"), [1] * 5),
    ],
)
def test_the_observed_period_says_where_dated_years_lie(first, observed, shares):
    assert fit(each(first, 12, 5, 40), observed).years.to_dict("list") == {
        "claims": [40] * 5,
        "observed": shares,
    }
