"""Known inflation and development move each claim with its deductible and limit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.seen import Experience

pytestmark = pytest.mark.filterwarnings("ignore:There are only")
AMOUNTS, YEARS = np.linspace(100, 900, 12), np.repeat([2020, 2021, 2022], 4)
DAYS = [f"{year}-{day}" for year in (2020, 2021, 2022) for day in ("01-01", "04-01", "07-01", "12-09")]


def factors(dates=YEARS, **effects):
    claims = bl.fit(
        bl.Claims(AMOUNTS, date=dates, deductible=50, limit=5000), "exponential", **effects
    ).claims
    assert claims.deductible / 50 == pytest.approx(claims.amount / AMOUNTS)
    assert claims.limit / 5000 == pytest.approx(claims.amount / AMOUNTS)
    return claims.amount / AMOUNTS


@pytest.mark.parametrize(
    ("as_at", "years"),
    [(None, 1), (2022, 0), (2024, 2), ("2024-01-01", 2), ("2023-07-01", 1), ("2020", -2), ("2023H1", 0.75)],
)
def test_a_year_stands_for_its_middle(as_at, years):
    assert factors(index=0.1, as_at=as_at) == pytest.approx(1.1 ** (2022 + years - YEARS), rel=2e-4)


def test_a_rate_compounds_from_the_day():
    expected = 1.04 ** ((np.datetime64("2023-07-01") - np.array(DAYS, "M8[D]")).astype(int) / 365.25)
    assert factors(DAYS, index="4%", as_at="2023-07-01") == pytest.approx(expected, rel=3e-4)


def test_tables_of_years_months_and_days(tmp_path):
    (path := tmp_path / "index.csv").write_text("Year;Index\n2021;110,5\n2020;100\n\n2022;130\n")
    yearly = np.repeat([1.3, 130 / 110.5, 1], 4)
    for index in (
        path,
        str(path),
        {2020: 100, 2021: 110.5, 2022: 130},
        pd.Series([100, 110.5, 130], YEARS[::4]),
    ):
        assert factors(DAYS, index=index, as_at=2022) == pytest.approx(yearly)
    months = pd.period_range("2020-01", "2022-12", freq="M").astype(str)
    monthly = {"date": months, "index": 1.01 ** np.arange(36)}
    assert factors(index=monthly) == pytest.approx(1.01 ** (12 * (2023 - YEARS)), rel=1e-3)
    ends = {"date": ["2020-01-01", "2023-01-01"], "index": [100, 800]}
    assert factors(DAYS, index=ends, as_at="2023-01-01")[[0, 2, 4]] == pytest.approx([8, 2**2.5, 4], rel=1e-3)


def test_a_table_is_filled_in_and_carried_on_to_the_year_ahead():
    assert factors(index={2020: 1, 2022: 4}) == pytest.approx(2.0 ** (2023 - YEARS), rel=2e-3)


def test_an_index_of_july_years_is_read_as_the_claims_are():
    index = {"2020/21": 100, "2021/22": 150, "2022/23": 160}
    found = factors(np.repeat(list(index), 4), index=index, year_starts=7, as_at="2022/23")
    assert found[::4] == pytest.approx([1.6, 160 / 150, 1])
    with pytest.raises(bl.InputError, match="in which month they start"):
        factors(DAYS, index=index)


@pytest.mark.parametrize("ages", [[1, 2], [0, 1]])
def test_the_latest_year_is_one_year_old_and_the_last_row_holds(ages):
    assert factors(development={"age": ages, "factor": [1.5, 1.1]})[::4] == pytest.approx([1.1, 1.1, 1.5])


def test_a_valuation_sets_the_ages():
    pattern = {"age": [1, 2, 3, 4], "factor": [1.6, 1.2, 1.1, 1.0]}
    found = factors(development=pattern, valued="2023-06-30", index=0.1, as_at=2022)[::4]
    assert found == pytest.approx([1.05 * 1.21, 1.15 * 1.1, 1.4])


@pytest.mark.parametrize(
    ("dates", "effects", "message"),
    [
        (YEARS, {"index": {2021: 1, 2022: 2}}, "does not cover some claims: row 1 .2020-01-01"),
        (YEARS, {"index": {2020: 1, 2021: 1, 2022: 2}, "as_at": 2018}, "does not cover the price level"),
        (YEARS, {"index": {"year": [2020, 2020], "index": [1, 2]}}, "repeats an earlier one"),
        (YEARS, {"index": {"year": [2020], "cpi": [1]}}, "needs a column index"),
        (YEARS, {"index": {2020: 0, 2021: 1}}, "must be above zero"),
        (YEARS, {"index": 1.04}, "such as 0.04"),
        (YEARS, {"index": "absent.csv"}, "no such file"),
        (YEARS, {"as_at": 2023}, "needs an index or a trend"),
        (YEARS, {"index": 0.1, "as_at": "soon"}, "must be a date"),
        ([None, *DAYS[1:]], {"index": 0.1}, "some have none: row 1"),
        (["1900-01-01", *DAYS[1:]], {"trend": True}, "placeholders: row 1"),
        (YEARS, {"development": {"age": [12, 24], "factor": [2, 1]}}, "in months"),
        (YEARS, {"development": {"age": [2, 3], "factor": [2, 1]}}, "begins at the age of 2"),
        (YEARS, {"development": {"age": [1, 2], "reported": [80, 100]}}, "at most 1"),
        (YEARS, {"development": {"age": [1, 2], "ldf": [2, 1]}}, "needs a column factor or reported"),
        (YEARS, {"development": {"age": [1], "factor": [2]}, "valued": 2021}, "before some claims"),
        ([*DAYS[:-1], "2022-07-09"], {"development": {"age": [1], "factor": [2]}}, "--valued"),
    ],
)
def test_bad_input_is_refused(dates, effects, message):
    with pytest.raises(bl.InputError, match=message):
        factors(dates, **effects)


def test_drift_is_noted_until_it_is_modelled():
    generator = np.random.default_rng(0)
    years = generator.integers(2010, 2020, 3000)
    claims = bl.Claims(generator.lognormal(7, 1, 3000) * 1.06 ** (years - 2010), date=years)

    def notes(**effects):
        return " ".join(bl.search(claims, "lognormal", jobs=1, **effects).notes)

    assert "Claims grow over the years" in notes()
    assert "Claims shrink over the years" in notes(index=0.12)
    assert "over the years" not in notes(index=0.06) + notes(trend=True)


def test_an_age_is_not_that_of_other_rows_that_once_had_the_same_address():
    """A pickled record keeps its ages under the addresses that the rows had in another process."""
    claims = bl.Claims([1.0, 2.0, 3.0, 4.0], date=["2015-06-01", "2015-07-01", "2020-06-01", "2020-07-01"])
    seen, early, late = Experience(claims, Effects(index=0.05)), np.arange(2), np.arange(2, 4)
    expected = replace(seen).age_of(late).inflation(0.0)
    assert seen.age_of(early).inflation(0.0) != expected
    seen._ages[id(late)] = seen._ages[id(early)]
    assert seen.age_of(late).inflation(0.0) == expected
