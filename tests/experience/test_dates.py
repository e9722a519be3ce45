import datetime

import numpy as np
import pandas as pd
import pytest

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.columns.dates import period

DATES = ["2024-01-31", "2024-03-02"]


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        ["2024/1/31", "2024/3/2"],
        ["2024-01-31T23:59:00-05:00", "2024-03-02 00:00"],
        ["31/01/2024", "02/03/2024"],
        ["1/31/2024 1:05 PM", "3/2/2024"],
        ["31.01.24", "2.3.24"],
        ["31 Jan 2024", "2-Mar-24"],
        ["January 31st, 2024", "Saturday, March 2, 2024"],
        ["31JAN2024:10:00:00", "2. März 2024"],
        ["2024年1月31日", "20240302"],
        [20240131, 20240302],
        [45322, 45353.75],
        [datetime.date(2024, 1, 31), 45353.75],
        [datetime.datetime(2024, 1, 31, 23), "2024-03-02"],
        np.array(DATES, "M8[D]"),
        np.array(DATES, "M8[ns]"),
        pd.to_datetime(DATES).tz_localize("Asia/Tokyo"),
    ],
)
def test_spellings(dates):
    assert Claims([1, 2], date=dates).date.astype(str).tolist() == DATES


def test_day_and_month_that_could_be_swapped(read):
    text = "loss,date\n5,01/02/2024\n7,03/04/2024"
    with pytest.raises(InputError, match=r"row 2: '01/02/2024'.*--dayfirst or --monthfirst"):
        read(text, date="date")
    assert str(read(text, dayfirst=True).date[0]) == "2024-02-01"
    assert str(read(text, date="date", dayfirst=False).date[0]) == "2024-01-02"
    unasked = read(text)
    assert unasked.date is None
    assert "--dayfirst" in unasked.notes[1]


@pytest.mark.parametrize(
    "dates", [["31/01/2024", "01/31/2024"], ["2024-02-30", "2024-01-01"], ["soon", "1"], [3, 4]]
)
def test_bad_dates(dates):
    with pytest.raises(InputError, match="expected dates"):
        Claims([1, 2], date=dates)


def test_years_and_blanks_are_noted():
    claims = Claims([1, 2, 4], date=[1990, None, 1991])
    assert claims.date.astype(str).tolist() == ["1990-01-01", "NaT", "1991-01-01"]
    assert "only a year" in claims.notes[0]
    assert "no date" in claims.notes[1]


PERIODS = {
    (
        "2023-01-01",
        "2024-01-01",
    ): "2023|2023.0|AY 2023|FY2023|FY23|2023/24|2023-24|2023/2024|FY 2023-24|FY23/24",
    ("2023-07-01", "2024-01-01"): "2023-H2|2023H2|H2 2023|2H23|S2 2023|2nd half 2023",
    ("2023-04-01", "2023-07-01"): "2023Q2|2023-q2|Q2 2023|Q2-23|Q2'23|2Q23|23Q2|2. Quartal 2023|T2 2023",
    ("2023-12-01", "2024-01-01"): "202312|2023-12|12/2023|Dec-23|Dec '23|DEC23|December 2023|2023M12|2023.12",
    ("2023-01-30", "2023-02-06"): "2023-W05",
    ("2020-01-01", "2020-01-02"): "20200101|2020-01-01|1 Jan 2020|01/01/2020|2020-01-01T10:00|20200101093000",
    ("1999-01-01", "2000-01-01"): "1999/00|1999-2000",
}


@pytest.mark.parametrize(("span", "texts"), PERIODS.items())
def test_periods(span, texts):
    for text in texts.split("|"):
        assert tuple(map(str, period(text))) == span, text
        assert Claims([1, 2], date=text).date.astype(str).tolist() == [span[0]] * 2


@pytest.mark.parametrize(
    "text", ["", "soon", "2023Q5", "2023H0", "202313", "2019/21", "23-Jan", "01/02/2024", "2011/12", "20231"]
)
def test_periods_in_doubt(text):
    with pytest.raises(InputError):
        period(text)


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        ([2019.5, 2020.0, 2020.25], "2019-07-01 2020-01-01 2020-04-01"),
        (["2019,083", "2019,167", "2019,917"], "2019-02-01 2019-03-01 2019-12-01"),
        ([2019.0027, 2020.9973, 2019.2], "2019-01-02 2020-12-31 2019-03-15"),
        ([2019.05, 2019.10, 2019.12], "2019-05-01 2019-10-01 2019-12-01"),
        ([2019.5, "2020-03-04", 202301], "2019-07-01 2020-03-04 2023-01-01"),
        (["2010/11", "2011/12", "2012/13"], "2010-01-01 2011-01-01 2012-01-01"),
        (["2003-04", "2004-05", "2005-06"], "2003-01-01 2004-01-01 2005-01-01"),
        (["2011/10", "2011/11", "2011/12"], "2011-10-01 2011-11-01 2011-12-01"),
        (pd.period_range("2023Q3", periods=3, freq="Q"), "2023-07-01 2023-10-01 2024-01-01"),
        (pd.period_range("2023Q3", periods=3, freq="Q-MAR"), "2022-10-01 2023-01-01 2023-04-01"),
        (np.array(["1500-03-01", "2020-01-01", "9999-12-31"], "M8[s]"), "1500-03-01 2020-01-01 9999-12-31"),
    ],
)
def test_the_column_settles_what_a_date_leaves_open(dates, days):
    assert Claims([1, 2, 4], date=dates).date.astype(str).tolist() == days.split()


@pytest.mark.parametrize(
    "dates",
    [
        [2019.1, 2019.2, 2019.3, 2019.4],
        ["2019.1", "2019.5", "2019.10", "2019.12"],
        ["2019/20", "2019/05", "2020/21", "2021/22"],
        np.array([0, 1, 2, 10**15], "M8[s]"),
    ],
)
def test_columns_of_dates_in_doubt(dates):
    with pytest.raises(InputError, match=r"could be|expected"):
        Claims([1, 2, 4, 9], date=dates)
