"""Workbooks, Parquet, frames, the public files and the command's options."""

import csv
import datetime
import io
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from bayesloss.cli.source import with_claims
from bayesloss.common.errors import InputError
from bayesloss.reading import markup
from bayesloss.reading.claims import read_claims


def test_a_workbook_as_people_keep_it(read, xlsx):
    rows = [
        ["Large losses"],
        [],
        [None, "Date of loss", "Incurred ", "Limit", "Censored"],
        [None, datetime.datetime(2024, 1, 31, 9), 1.234, None, False],
        [None, "2024-03-02", "2.500,5", "unlimited", "no"],
        [None, 45353, "7.000", 7000, True],
        [None, "Total", "=SUM(C4:C6)"],
    ]
    claims = read(xlsx(Cover=[["Prepared in", 2024]], Data=rows), limit="limit")
    assert claims.amount.tolist() == [1.234, 2500.5, 7000]
    assert claims.is_censored.tolist() == [False, False, True]
    assert claims.date.astype(str).tolist() == ["2024-01-31", "2024-03-02", "2024-03-02"]
    for part in ("sheet 'Data'", "as a total"):
        assert part in " ".join(claims.notes)


def test_choice_of_sheet(read, xlsx):
    data = xlsx(Fire=[["loss"], [1], [2]], Motor=[["loss"], [3], [4]])
    with pytest.raises(InputError, match=r"'Fire', 'Motor'.*--sheet"):
        read(data)
    with pytest.raises(InputError, match="no sheet 'Marine'"):
        read(data, sheet="Marine")
    for sheet in ("motor", 2, "2"):
        assert read(data, sheet=sheet).amount.tolist() == [3, 4]


def test_a_number_in_a_workbook_does_not_settle_the_text_beside_it(read, xlsx):
    with pytest.raises(InputError, match="--decimal"):
        read(xlsx(a=[["loss"], [12.5], ["1.234"]]))


def test_a_workbook_that_unpacks_too_far(read, xlsx, monkeypatch):
    monkeypatch.setattr(markup, "MAX_UNPACKED", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read(xlsx(a=[["loss"], [1], [2]]))


COLUMNS = {"id": ["a", "b"], "loss": [1.234, 7.0], "tags": [[1], [2, 3]]}


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame({"loss": ["1.2340", "7"]}, dtype="category"),
        pd.DataFrame({"loss": [Decimal("1.234"), Decimal(7)]}),
        pd.Series([1.234, 7.0], index=[5, 3]),
        pl.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS).with_columns(pl.col("id").cast(pl.Categorical)).lazy(),
        pl.Series(["1,2340", "7"]),
        {"loss": [1.234, 7]},
        [{"loss": 1.234}, {"loss": 7}],
        np.array([[1.234], [7]]),
        [1.234, 7],
    ],
    ids=lambda source: type(source).__name__,
)
def test_objects(source):
    assert read_claims(source).amount.tolist() == [1.234, 7]


@pytest.mark.parametrize("source", [[1.0, None, 2.0], ["1", "", "2"], pd.Series([1, np.nan, 2])])
def test_a_blank_in_a_lone_column_is_no_empty_row(source):
    with pytest.raises(InputError, match="1 blank"):
        read_claims(source)


@pytest.mark.parametrize(
    "source", [None, 5, [], {}, pd.DataFrame({"loss": []}), {"a": [1], "b": [1, 2]}, [[1, 2], [3, 4]]]
)
def test_objects_that_hold_no_claims(source):
    with pytest.raises(InputError):
        read_claims(source)


def test_labels_and_types_of_pandas():
    frame = pd.DataFrame({0: [1.5, 3], 1: [2, 4], 2: pd.cut([1, 5], [0, 2, 6])})
    frame["date"] = pd.period_range("2020-01", periods=2, freq="M")
    claims = read_claims(frame, amount=1, by=2)
    assert (claims.amount.tolist(), claims.segment[0], str(claims.date[1])) == (
        [2, 4],
        "(0, 2]",
        "2020-02-01",
    )


def test_parquet_written_by_polars(tmp_path):
    pl.DataFrame(COLUMNS).write_parquet(tmp_path / "a.parquet")
    claims = read_claims(tmp_path / "a.parquet", by="id")
    assert (claims.amount.tolist(), claims.segment.tolist()) == ([1.234, 7], ["a", "b"])


PUBLIC = """autoclaims bemtpl97 chicago_liability danish frecomfire fremtpl2sev gas_distribution gdental
la_liability loss_alae norwegian_fire secura soa_medical us_disasters wisconsin"""


@pytest.mark.parametrize("name", PUBLIC.split())
def test_the_public_files_need_no_option(shared, name):
    with (path := shared / "data" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    claims = read_claims(path)
    if "loss" in rows[0]:
        assert claims.amount.tolist() == [float(row["loss"]) for row in rows]
    assert claims.n == sum(int(row.get("count", 1)) for row in rows)
    assert claims.is_censored.sum() == sum(int(row.get("censored", 0)) for row in rows)
    assert (claims.date is not None) == ("date" in rows[0])


def test_the_command_passes_on_every_option():
    app, seen = typer.Typer(), []

    @app.command()
    @with_claims
    def show(claims: "Unimported", seed: "int" = 0):  # noqa: F821
        seen.extend([claims, seed])

    options = (
        "- --amount a --deductible 5 --net --limit l --censored c --count k --date d --by s --rounding 2"
    )
    options += " --decimal comma --delimiter ; --encoding cp1250 --monthfirst --drop-invalid --seed 3"
    text = "a;l;c;k;d;s\n1.000;;no;2;01/02/2024;Łódź\n-4;;no;1;;x\n20;25;yes;1;01/02/2024;x\n"
    result = CliRunner().invoke(app, options.split(), input=text.encode("cp1250"))
    assert result.exception is None
    claims, seed = seen
    assert (seed, claims.n, claims.left_out, claims.name) == (3, 3, 1, "standard input")
    assert (claims.lower.tolist(), claims.upper.tolist()) == ([1004, 25], [1006, np.inf])
    assert (claims.segment[0], str(claims.date[0])) == ("Łódź", "2024-01-02")


def test_imports_stay_light():
    code = """
import sys, bayesloss.cli.source
assert not {"numpy", "pandas"} & set(sys.modules)
import bayesloss.reading.claims
assert not {"numba", "pytensor"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_file_name_that_is_no_text_gives_a_name_that_can_be_stored():
    file = io.StringIO("loss\n1\n2\n5\n")
    file.name = "Zo\udceb.csv"  # As Python gives a Latin-1 name on a UTF-8 system.
    assert read_claims(file).name == "Zo?.csv"
