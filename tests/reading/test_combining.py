"""Several tables as one book: stacked in a sheet, on several sheets, or in several files."""

import io
import random

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from bayesloss.cli.source import with_claims
from bayesloss.common.errors import InputError
from bayesloss.reading.claims import read_claims


@pytest.mark.parametrize("drop_invalid", [False, True])
def test_stacked_tables(samples, drop_invalid):
    claims = read_claims(samples / "stacked-tables.xlsx", drop_invalid=drop_invalid)
    assert claims.amount.tolist() == [1200, 45000, 7300, 980, 15000, 2600, 31000]


@pytest.mark.parametrize("seed", range(120))
def test_random_stacks(read, seed):
    rng = random.Random(seed)
    label = rng.choice([None, "", "", "Total", "Subtotal", "{} total"])
    header, title, gap, grand = (rng.random() < 0.6 for _ in range(4))
    lines, amounts = [], []
    for group in ("Fire", "Motor", "Marine", "Cargo")[: rng.randint(2, 4)]:
        drawn = [round(rng.lognormvariate(7, 1.5), 2) for _ in range(rng.choice([2, 3, 5, 9, 200]))]
        lines += [f"{group},,"] if title and (header or not lines) else []
        lines += ["Ref,Cause,Loss"] if header or not amounts else []
        lines += [f"C{i},storm,{amount}" for i, amount in enumerate(drawn, len(amounts))]
        lines += [] if label is None else [f"{label.format(group)},,{sum(drawn):.2f}"]
        lines += [""] if gap else []
        amounts += drawn
    lines += [f"{rng.choice(['', 'Grand total'])},,{sum(amounts):.2f}"] if grand else []
    assert read("\n".join(lines), drop_invalid=seed % 2).amount.tolist() == amounts


@pytest.mark.parametrize(
    "text",
    [
        "id,loss,x/a,10,k/b,25,k/x,id,loss/k,c,70/k,d,5",
        "Year,2023/id,loss/a,10/b,25//Year,2024/id,loss/c,70/d,5",
        "id,loss/,EUR/a,10/b,25/id,loss/,EUR/c,70/d,5",
        "id,x,loss/Fire,,/a,k,10/b,k,25/,,35/Motor,,/c,k,70/d,k,5/,,75/,,110",
        "id,x,loss/a,k,10/,,10/b,k,25/c,k,70/d,k,5/,,100",
        "k,loss/a,10/b,25/Total,35/k,loss/c,70/d,5/Total,75",
        "loss/10/25/loss/70/5",
        "k,loss/a,10/b,25/Sub-total fire,35/k,loss/c,70/d,5/Sub-total motor,75/All lines,110",
        "k,loss/a,10/b,25/Count,2/Total,35//k,loss/c,70/d,5/Count,2/Total,75",
        "k,loss,x/a,10,k/b,25,k/Total,35,/Average,17.5,/Max,25,//c,70,k/d,5,k/Total,75,/Max,70,",
        "k,loss/a,10/b,25/Total,36//k,loss/c,70/d,5/Total,75",
    ],
)
def test_layouts(read, text):
    assert read(text).amount.tolist() == [10, 25, 70, 5]


@pytest.mark.parametrize(
    "text",
    [
        "id,loss/a,10/b,25/c,8/Fire,43//id,loss/d,70/e,5/f,9/Motor,84",
        "id,line,loss/a,F,10/b,F,25/c,F,8/d,M,70/e,M,5/f,M,9//,line,loss/,F,43/,M,84",
        "line,loss,/F,43,/M,84,//id,line,loss/a,F,10/b,F,25/c,F,8/d,M,70/e,M,5/f,M,9",
    ],
)
def test_summaries(read, text):
    assert read(text).amount.tolist() == [10, 25, 8, 70, 5, 9]


@pytest.mark.parametrize("decimals", [2, -2, -3])
@pytest.mark.parametrize("size", [8, 40, 20_000])
def test_claims_with_blank_cells_are_no_totals(decimals, size):
    for seed in range(40 if size < 100 else 1):
        rng = np.random.default_rng(seed)
        loss = rng.lognormal(7, 1.5, size).round(decimals) + 1000
        frame = pd.DataFrame({"id": np.arange(size), "loss": loss, "line": rng.choice(["a", "b", ""], size)})
        assert read_claims(frame).n == size


def test_a_claim_that_adds_up_by_chance_is_kept(read):
    assert read("id,loss,note/a,500,x/b,500,x/c,1000,/d,70,x/e,9,/f,3,x/g,8,x").n == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,loss,x/a,10,k/b,25,k/id,fees,x/c,70,k", "row 4, and it has no one column 'loss'"),
        ("id,loss/a,10/b,25//region,premium/c,70", "other columns seems to start in row 5"),
        ("id,loss,/a,10,/b,25,//id,loss,cause/c,70,k/d,9,k", "row 1 and row 5 have different columns"),
        ("id,loss/a,1/b,2/,3/c,4/d,5/,9/e,6/f,7/,14/g,8/h,9/,17", "row 10: 14"),
        ("id,loss/,EUR/a,10/b,25/id,loss/,USD/c,70", "in 'EUR', but from row 6 in 'USD'"),
        ("id,x,loss/a,k,10/b,k,25/c,k,8/,,50", "row 5: 50"),
    ],
)
def test_stacks_in_doubt(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, drop_invalid=True)


def test_a_sheet_a_year(samples):
    path = samples / "sheet-a-year.xlsx"
    with pytest.raises(InputError, match=r"--sheet '\*'"):
        read_claims(path)
    everything = read_claims(path, sheet="*")
    assert everything.n == 8
    for sheet in ([1, 2, 3], "1,2,3", "20*", ["*", 2]):
        assert read_claims(path, sheet=sheet).digest() == everything.digest()


FIRST, SECOND = [["id", "Loss"], ["a", 10], ["b", 25], ["c", 8]], [["LOSS", "id"], [70, "d"], [5, "e"]]


def test_sheets_without_claims_are_named(read, xlsx):
    cover, empty = [["Claims"], ["Prepared in", 2024]], [["id", "Loss"]]
    claims = read(xlsx(hide="Old", Cover=cover, A=FIRST, Old=FIRST, B=SECOND, New=empty), sheet="*")
    assert claims.amount.tolist() == [10, 25, 8, 70, 5]
    assert "'Cover', 'Old', 'New'" in " ".join(claims.notes)


def test_a_sheet_that_sums_up_the_others(read, xlsx):
    with pytest.raises(InputError, match=r"\[Sum\]: its amounts add up"):
        read(xlsx(A=FIRST, B=SECOND, Sum=[["id", "Loss"], ["A", 43], ["B", 75]]), sheet="*")


@pytest.fixture
def folder(tmp_path, xlsx):
    (tmp_path / "2021.csv").write_text("loss;limit;line\n10,5;10,5;Fire\n25;;Fire\n35,5;;Total\n")
    (tmp_path / "2022.xlsx").write_bytes(xlsx(a=[["Line", "x", "Limit", "Loss"], ["FIRE", "k", 99, 70]]))
    pd.DataFrame({"line": ["Motor"], "loss": [5.5], "limit": [9]}).to_parquet(tmp_path / "2023.parquet")
    (tmp_path / "2024.csv").write_text("loss,limit,line\n")
    return tmp_path


def test_several_files(folder):
    app, seen = typer.Typer(), []
    app.command()(with_claims(lambda claims: seen.append(claims)))
    paths = sorted(folder.iterdir())
    assert CliRunner().invoke(app, [*map(str, paths), "--limit", "limit", "--by", "line"]).exception is None
    for source in (paths, list(map(str, paths)), iter(paths), folder / "20*", str(folder / "20??.*")):
        seen.append(read_claims(source, amount=1, limit="limit", by="line"))
    for claims in seen:
        assert (claims.amount.tolist(), claims.limit.tolist()[2:]) == ([10.5, 25, 70, 5.5], [99, 9])
        assert claims.segment.tolist() == ["Fire", "Fire", "Fire", "Motor"]
    with pytest.raises(InputError, match="given twice"):
        read_claims([paths[0], folder / "*.csv"])
    with pytest.raises(InputError, match=r"19\*.csv: there is no such file"):
        read_claims([paths[0], folder / "19*.csv"])


def files(*texts):
    return [io.StringIO(text.replace("/", "\n")) for text in texts]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("paid/3/4", "file 2: columns are matched by name, but it lacks 'loss'"),
        ("3/4", "lacks 'loss'"),
        ("loss,censored/3,yes/4,no", "for the censored, file 1 has none and file 2 has 'censored'"),
        ("loss/3/-4", "row 3 of file 2: -4"),
        ("loss/$3/$4", "one currency"),
        ("loss/3.000/4.000", "file 2.*--decimal"),
    ],
)
def test_files_that_do_not_match(second, message):
    with pytest.raises(InputError, match=message):
        read_claims(files("loss/€1.5/€2", second))


def test_files_in_different_units():
    with pytest.raises(InputError, match="'EUR' in file 1, 'kEUR' in file 2"):
        read_claims(files("id,loss/,EUR/a,1/b,2", "id,loss/,kEUR/c,4/d,9"))


def test_dates_are_used_only_if_all_have_them():
    dated = "loss,date/1,2020-01-05/2,2020-03-01"
    assert read_claims(files(dated, "Loss date,loss/2021-02-03,7")).date[2].item().year == 2021
    assert read_claims(files(dated, "loss/3/4")).date is None
    with pytest.raises(InputError, match="lacks 'date'"):
        read_claims(files(dated, "loss/3/4"), date="date")


def test_several_frames():
    frames = [pd.DataFrame({"loss": [1, 2]}), pd.DataFrame({"x": ["a"], "Loss": [7.5]})]
    assert read_claims(frames, deductible=1).amount.tolist() == [1, 2, 7.5]
