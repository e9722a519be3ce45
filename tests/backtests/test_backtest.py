import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import bayesloss as bl
from bayesloss.backtests import run as backtests
from bayesloss.backtests.folds import folds
from bayesloss.experience.assumptions import Effects

BOOK = np.random.default_rng(0).lognormal(7, 1, 6000)
QUICK = {"draws": 100, "jobs": 1}


def test_each_row_is_an_analysis_of_its_sample_against_the_rest():
    table = bl.backtest(BOOK, "lognormal", claims=300, samples=2, **QUICK).table
    seen = list(folds(bl.Claims(BOOK), "random", 300, 2, 0, Effects()))[1].seen > 0
    rest, risk = BOOK[~seen], bl.analyze(BOOK[seen], "lognormal", **QUICK).risk()
    row = table.set_index(["sample", "measure", "level"]).loc[2, "var", 0.99]
    assert (row["claims"], row["claims_left_out"]) == (300, 5700)
    assert row[["estimate", "lower", "upper"]].tolist() == pytest.approx(
        risk.loc[1, ["estimate", "lower", "upper"]].tolist()
    )
    assert row["left_out"] == pytest.approx(np.quantile(rest, 0.99))
    assert row["above"] == (rest > row["estimate"]).sum()
    assert row["expected"] == pytest.approx(57, rel=0.1)
    assert row["inside"] == (row["lower"] <= row["left_out"] <= row["upper"])


def test_a_wrong_model_is_found_out():
    result = bl.backtest(BOOK, "exponential", claims=500, samples=3, levels=0.99, **QUICK)
    summary = result.summary().set_index("measure")
    assert summary["covered"].tolist() == [0, 0]
    assert summary.loc["var", "above"] > 2 * summary.loc["var", "expected"]
    assert "VaR 99% held in only 0 of 3 samples" in " ".join(result.notes)


def test_counts_allow_for_deductibles_limits_and_tied_rows():
    generator = np.random.default_rng(1)
    deductible, limit = generator.choice([0, 2000], 6000), generator.choice([3000, np.inf], 6000)
    seen = deductible < BOOK
    book = bl.Claims(BOOK[seen], deductible=deductible[seen], limit=limit[seen], count=2)
    summary = bl.backtest(book, "lognormal", claims=3000, samples=2, levels=0.95, **QUICK).summary()
    assert summary.loc[0, "above"] == pytest.approx(summary.loc[0, "expected"], rel=0.2)
    assert summary.loc[0, "expected"] == pytest.approx(0.05 * (book.n - 3000), rel=0.2)


def test_dated_claims_predict_each_year_from_those_before():
    years = np.repeat([2020, 2021, 2022], 2000)
    book = bl.Claims(BOOK * np.where(years == 2022, 2, 1), date=[f"{year}-06-15" for year in years])
    result = bl.backtest(book, "lognormal", levels=0.95, **QUICK)
    rows = result.table.set_index(["measure", "sample"]).loc["var"]
    assert rows["claims"].to_dict() == {2021: 2000, 2022: 4000}
    assert rows["covered"].tolist() == [True, False]
    assert "2 years, each from those before" in repr(result)
    assert "covered" in result._repr_html_()


def test_the_command_writes_its_files_and_resumes(command, tmp_path, monkeypatch):
    pd.DataFrame({"loss": BOOK}).to_csv(tmp_path / "book.csv", index=False)
    arguments = (
        "backtest",
        "book.csv",
        "--models",
        "tail:gpd:0.8",
        "--claims",
        400,
        "--draws",
        100,
        "--jobs",
        1,
    )
    code, out, _ = command(*arguments, "--samples", 2)
    assert (code, "2 samples of 400" in out) == (0, True)
    assert (tmp_path / "results" / "backtest.png").read_bytes().startswith(b"\x89PNG")
    first, original, done = pd.read_csv(tmp_path / "results" / "backtest.csv"), backtests._one, []
    monkeypatch.setattr(
        backtests, "_one", lambda book, fold, *rest: done.append(fold.name) or original(book, fold, *rest)
    )
    assert "Resuming: 2 of 3" in command(*arguments, "--samples", 3)[2]
    assert done == [3]
    assert_frame_equal(pd.read_csv(tmp_path / "results" / "backtest.csv").head(8), first)
    command(*arguments, "--samples", 1, "--seed", 1)
    assert done == [3, 1]


@pytest.mark.parametrize(
    ("book", "given", "message"),
    [
        (BOOK, {"claims": 5990}, "leave under 20"),
        (BOOK, {"samples": 0}, "number of samples"),
        (BOOK, {"split": "years"}, "dated claims"),
        (BOOK, {"split": "months"}, "random or years"),
        (bl.Claims(BOOK, segment="fire"), {}, "not segments"),
        (BOOK, {"models": "tail:gpd:0.999", "claims": 30}, "No sample could be analysed"),
    ],
)
def test_what_cannot_be_tested_is_refused(book, given, message):
    with pytest.raises(bl.InputError, match=message):
        bl.backtest(book, **given, **QUICK)


@pytest.mark.parametrize("options", [["--index", 0.2], ["--trend"]])
def test_it_takes_the_adjustments_of_an_analysis(command, tmp_path, options):
    years = np.repeat(np.arange(2018, 2024), 1000)
    book = pd.DataFrame({"loss": BOOK * 1.2 ** (years - 2018), "year": years})
    book.to_csv(tmp_path / "book.csv", index=False)
    quick = "book.csv", "--date", "year", "--models", "lognormal", "--draws", 200, "--jobs", 1, "--samples", 2

    def ratios(*given):
        assert command("backtest", *quick, "--levels", 0.9, *given)[0] == 0
        rows = pd.read_csv(tmp_path / "results" / "backtest.csv").query("measure == 'var'")
        return (rows["estimate"] / rows["left_out"]).to_numpy()

    assert ratios(*options) == pytest.approx(1, abs=0.12)
    assert (ratios() < 0.7).all()


def test_tvar_is_not_judged_on_the_years_without_a_capped_claim():
    years = np.repeat(np.arange(2018, 2024), 1000)
    book = bl.Claims(BOOK, limit=np.sort(BOOK[years == 2023])[-1] * 0.999, date=years)
    table = bl.backtest(book, "lognormal", levels=0.95, **QUICK).table
    assert table.groupby("measure")["left_out"].count().to_dict() == {"tvar": 0, "var": 5}
