import datetime

import numpy as np
import pandas as pd
import pytest

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError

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
