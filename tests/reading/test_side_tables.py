"""An index, a development pattern and exposures are read as they were meant, or refused."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.experience.index import carried_on, log_index
from bayesloss.experience.periods.clock import Clock
from bayesloss.reading.exposures import read_exposures
from bayesloss.reading.index import read_index
from bayesloss.reading.pattern import read_development

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder", "ignore::pandas.errors.PandasChangeWarning")
DAILY = Clock(bl.Claims([1.0, 2.0, 3.0], date=["2020-02-11", "2021-05-03", "2022-09-27"]), "an index")
YEARLY = Clock(bl.Claims([1.0, 2.0, 3.0], date=[2020, 2021, 2022]), "an index")


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text.replace(" ", "\n"))
        return path

    return write


@pytest.fixture(scope="module")
def cl():
    import chainladder

    return chainladder


def level(index, start, unit="Y", clock=DAILY):
    period = np.array([start], f"M8[{unit}]")
    return np.exp(
        log_index(index, clock, period.astype("M8[D]"), (period + np.timedelta64(1, unit)).astype("M8[D]"))
    )[0]


@pytest.mark.parametrize(
    ("years", "month"),
    [
        ([2012, 2011], 1),
        ([2012.0, 2011.0], 1),
        (["AY2012", "AY2011"], 1),
        (["2012-12-31", "2011-12-31"], 1),
        (["2012/13", "2011/12"], 0),
        (["2012-2013", "2011-2012"], 0),
        (["FY2012", "FY2011"], 0),
        (["2012-07-01", "2011-07-01"], 7),
        (["Apr 2012", "Apr 2011"], 4),
        (pd.to_datetime(["2012-10-01", "2011-10-01"]), 10),
        (pd.PeriodIndex(["2012", "2011"], freq="Y"), 1),
        (pd.PeriodIndex(["2013", "2012"], freq="Y-JUN"), 7),
    ],
)
def test_years_of_exposure_as_users_spell_them(years, month):
    series = pd.Series([0, 2.5], years)
    for given in (
        series,
        {"Year": years, "Exposure": [0, 2.5]},
        series.rename_axis("year").to_frame("exposure"),
    ):
        found = json.loads(json.dumps(read_exposures(given)))
        assert found == {"year": [2011, 2012], "exposure": [2.5, 0], "month": [month] * 2}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"2024Q1": 1, "2024Q2": 1}, "one row for each year"),
        ({"2024-06-30": 1, "2025-06-30": 1}, "first day"),
        ({"2024-01-01": 1, "2025-07-01": 1}, "another month"),
        ({"01/07/2024": 1, "01/07/2025": 1}, "--dayfirst"),
        ({2024: "1.250", 2025: "980"}, "--decimal"),
        ({2024: -1}, "zero or more"),
        ({"soon": 1}, "expected dates"),
    ],
)
def test_unclear_exposures_are_refused(given, message):
    with pytest.raises(bl.InputError, match=message):
        read_exposures(given)


def test_options_settle_only_what_a_table_leaves_open(written):
    path = written("year;exposure 01/07/2024;1.250 01/07/2025;980")
    assert read_exposures(path, ",", True) == {"year": [2024, 2025], "exposure": [1250, 980], "month": [7, 7]}
    assert read_exposures(path, ".", False) == {
        "year": [2024, 2025],
        "exposure": [1.25, 980],
        "month": [1, 1],
    }
    index = read_index(written("date;index 01/31/2024;100.5 02/01/2024;101.125"), ",", True)
    assert (index["start"], index["index"]) == (["2024-01-31", "2024-02-01"], [100.5, 101.125])


@pytest.mark.parametrize("decimal", [None, ".", ","])
@pytest.mark.parametrize("mark", ".,")
def test_three_decimals_need_no_option(written, mark, decimal):
    def read(reader, text):
        return reader(written(text.replace(".", mark)), decimal)

    found = read(read_development, "age;factor;reported 1.000;1.850;0.850 2.000;1;1.000")
    assert found == {"factor": [1.85, 1], "reported": [0.85, 1], "age": [1, 2]}
    assert read(read_index, "year;index 2020;1 2021;1.035")["index"] == [1, 1.035]
    assert read(read_index, "year;index 2020;1.000 2021;1.035")["index"] == [1, 1.035]
    assert read(read_index, "year;index 2020;980 2021;1.035")["index"] == [980, 1035]


def test_the_faulty_tables(shared):
    faults = shared / "faults"
    assert read_development(faults / "pattern-3dp.csv")["factor"] == [1.85, 1.32, 1.105, 1]
    with pytest.raises(bl.InputError, match="in months"):
        read_development(faults / "pattern-in-months.csv")
    named = read_development(
        pd.read_csv(faults / "pattern-in-months.csv").rename(columns={"age": "Age (months)"})
    )
    assert np.interp([1, 2], named["age"], named["factor"]) == pytest.approx([2, 1.5134])
    with pytest.raises(bl.InputError, match="seem to be rates"):
        read_index(faults / "index-is-rates.csv")
    assert read_index(faults / "index-levels.csv")["index"][0] == 101.3
    rows = pd.read_csv(faults / "index-gap.csv", index_col="date")["index"]
    (month,) = pd.period_range(rows.index[0], rows.index[-1], freq="M").difference(
        pd.PeriodIndex(rows.index, freq="M")
    )
    between = np.sqrt(rows[str(month - 1)] * rows[str(month + 1)])
    assert level(read_index(faults / "index-gap.csv"), f"{month}-03", "D") == pytest.approx(between)


@pytest.mark.parametrize(
    "values",
    [
        [0.013, 0.021, 0.024],
        [3, 3, 3],
        [2.4, 1.8, 2.1],
        [1.2, 4.7, 8.0],
        [1.0, 1.5, 1.2, 2.0],
        [1.5, -0.4, 1.6],
        ["2%", "3%", "4%"],
    ],
)
def test_rates_are_not_taken_for_levels(values):
    with pytest.raises(bl.InputError, match="Give price levels"):
        read_index(dict(enumerate(values, 2020)))


@pytest.mark.parametrize("base", [1, 100])
@pytest.mark.parametrize(
    "values",
    [
        [1, 1, 1],
        [1, 0.99, 0.98, 1.01],
        [1, 1.5, 2.9, 9.1],
        [0.11, 0.17, 0.32, 1],
        [1, 1.3, 0.85, 0.9],
        [1.8, 1.9, 1.88, 2.1],
        1.06 ** np.arange(60),
    ],
)
def test_an_honest_index_passes(values, base):
    assert read_index(dict(enumerate(base * np.array(values), 1960)))["index"][0] == base * values[0]


def test_a_column_named_level_is_believed():
    assert read_index({"year": [2020, 2021], "level": [8, 4]})["index"] == [8, 4]


def test_a_table_is_filled_in_and_carried_on():
    index = read_index({2015: 50, 2018: 100, 2019: 120, 2020: 125, 2021: 133.1})
    found = [level(index, str(year)) for year in (2014, 2016, 2017, 2021, 2022, 2031, 2032)]
    expected = [np.nan, 50 * 2 ** (1 / 3), 50 * 2 ** (2 / 3), 133.1, 146.41, 133.1 * 1.1**10, np.nan]
    assert found == pytest.approx(expected, nan_ok=True)
    assert carried_on(index, np.datetime64("2022-01-01")) is None
    assert carried_on(index, np.datetime64("2022-01-02")) == ("2021-12-31", pytest.approx(0.1))
    assert carried_on(0.04, np.datetime64("2022-01-02")) is None
    assert level(read_index({2020: 100, 2021: 105}), "2023") == pytest.approx(105 * 1.05**2)
    assert [level(read_index({2020: 100}), year) for year in ("2020", "2021")] == pytest.approx(
        [100, np.nan], nan_ok=True
    )


def test_a_table_of_days_is_carried_on():
    index = read_index({"2020-01-01": 100, "2021-01-01": 110})
    assert level(index, "2022") == pytest.approx(110 * 1.1**1.5, rel=1e-3)
    assert level(index, "2022", clock=YEARLY) == pytest.approx(121)
    assert carried_on(index, np.datetime64("2022-01-01"), YEARLY) is None
    assert np.isnan([level(index, "2019"), level(index, "2033")]).all()


MONTHS, YEARS = np.arange(1, 37), np.arange(1, 61)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({"age": [0, 12, 24], "factor": [3, 2, 1]}, "in months"),
        ({"age": [1, 3, 6, 12, 24], "factor": [5, 4, 3, 2, 1]}, "in months"),
        ({"age": MONTHS, "factor": 1 + 2 * 0.5 ** (MONTHS / 12)}, "in months"),
        ({"age": MONTHS - 1, "factor": 1 + 2 * 0.5 ** (MONTHS / 12)}, "in months"),
        ({"age": MONTHS, "factor": 1 + 2 * 0.5 ** (MONTHS / 4)}, "or quarters"),
        ({"age": MONTHS, "reported": np.minimum(MONTHS / 14, 1)}, "in months"),
        ({"age": ["12-24", "24-36"], "factor": [1.5, 1.1]}, "factors to ultimate"),
    ],
)
def test_other_patterns_are_not_taken_for_years_to_ultimate(pattern, message):
    with pytest.raises(bl.InputError, match=message):
        read_development(pattern)


@pytest.mark.parametrize("length", [10, 24, 30, 40, 60])
def test_a_long_tail_in_years_passes(length):
    ages = YEARS[:length]
    inverse_power = np.cumprod((1 + 0.9 * ages**-1.3)[::-1])[::-1]
    for column in ({"factor": inverse_power}, {"factor": 1 + 4 / ages}, {"reported": 1 - np.exp(-ages / 10)}):
        assert read_development({"age": ages} | column)["age"] == ages.tolist()


def test_the_column_s_name_gives_the_unit():
    for title, ages in {"months": [12, 24], "Quarters": [4, 8], "age in years": [1, 2]}.items():
        assert read_development({title: ages, "factor": [2, 1]})["age"] == [1, 2]


def triangle(cl, name, freq="Q", lags=8):
    """Each origin has two claims in each of its first periods."""
    periods = pd.period_range("2021-01", "2025-12", freq=freq)
    rows = [
        (o.start_time, v.end_time.normalize(), 2.0) for o in periods for v in periods if 0 <= (v - o).n < lags
    ]
    frame = pd.DataFrame(rows, columns=["o", "v", name])
    return cl.Triangle(frame, origin="o", development="v", columns=name, cumulative=False).incr_to_cum()


@pytest.mark.parametrize(("freq", "lags"), [("Q", 8), ("M", 15)])
@pytest.mark.parametrize(("name", "column"), [("count", "reported"), ("paid", "factor")])
def test_shorter_origins_give_the_accident_year_s_pattern(cl, freq, lags, name, column):
    fine = triangle(cl, name, freq, lags)
    ours, theirs = (read_development(cl.Development().fit(x)) for x in (fine, fine.grain(f"OYD{freq}")))
    assert np.interp(theirs["age"], ours["age"], ours[column]) == pytest.approx(theirs[column])


def test_a_young_year_s_factor_leaves_out_accidents_to_come(cl):
    at_once = triangle(cl, "paid", lags=1).grain("OYDQ")
    assert read_development(cl.Development().fit(at_once))["factor"][:5] == pytest.approx([1] * 5)


def test_unreported_claims_from_quarterly_origins(cl):
    quarters = pd.period_range("2021Q1", "2025Q4", freq="Q")
    dates = [
        q.start_time + pd.Timedelta(days=5 * k)
        for i, q in enumerate(quarters)
        for k in range(2 * min(20 - i, 8))
    ]
    claims = bl.Claims(np.random.default_rng(0).lognormal(9, 1, len(dates)), date=dates)
    pattern = cl.Development().fit(triangle(cl, "count"))
    study = bl.analyze(claims, "lognormal", jobs=1, draws=200, valued="2025-12-31", development=pattern)
    assert study.reserve(unreported=True).expected_claims == pytest.approx(16 * 20 - len(dates), rel=0.02)


def test_a_triangle_s_name_tells_amounts_from_counts(cl):
    fitted = cl.Development().fit(cl.load_sample("raa"))

    def kind(name):
        fitted.ldf_.columns = [name]
        return next(iter(read_development(fitted)))

    assert {kind(name) for name in ("Discounted Paid", "account_loss", "CumPaidLoss", "values")} == {"factor"}
    assert {kind(name) for name in ("reportedCount", "claimcount", "Number of losses")} == {"reported"}
    for name in ("Reported", "Claims", "Reported Claims", "closedPaidCount", "sinistres"):
        with pytest.raises(bl.InputError, match="Say which"):
            kind(name)
        assert "reported" in read_development({"reported": fitted})


def test_tails_pipelines_and_transformed_triangles(cl):
    raa = cl.load_sample("raa")
    steps = [("development", cl.Development()), ("tail", cl.TailConstant(1.2))]
    tailed = cl.TailConstant(1.2).fit(raa)
    for given in (
        tailed,
        cl.TailConstant(1.2).fit_transform(raa),
        cl.Pipeline(steps).fit(raa),
        cl.Pipeline([*steps, ("method", cl.Chainladder())]).fit(raa),
    ):
        assert read_development(given)["factor"] == pytest.approx(tailed.cdf_.values.ravel())
    plain = cl.Development().fit_transform(raa)
    assert read_development(plain)["factor"] == pytest.approx([*plain.cdf_.values.ravel(), 1])
    for given in (raa, plain.ldf_, cl.Development(), cl.Pipeline([("development", cl.Development())])):
        with pytest.raises(bl.InputError, match="fitted to one triangle"):
            read_development(given)


def test_shares_may_be_percentages():
    assert read_development({"age": [1, 2], "reported": ["52,5%", "100%"]})["reported"] == [0.525, 1]
