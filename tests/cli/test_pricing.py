"""From a listing to a priced report and workbook."""

import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

FORMULA = '=HYPERLINK("x")'
PROGRAMME = f"""
[[layer]]
name = '{FORMULA}'
limit = 20
retention = 20
reinstatements = [1.0]

[[layer]]
limit = inf
retention = 40
"""
ANALYSIS = "analyze", "book.csv", "--models", "pareto", "--draws", 200, "--jobs", 1


@pytest.fixture(autouse=True)
def listing(tmp_path):
    """Its tail index may be below 1."""
    generator = np.random.default_rng(2)
    book = {"loss": 5 * generator.pareto(1.1, 200), "date": generator.integers(2018, 2023, 200)}
    pd.DataFrame(book).to_csv(tmp_path / "book.csv", index=False)
    (tmp_path / "tower.toml").write_text(PROGRAMME)


def test_the_workbook_holds_the_values_of_the_csv_files(command, tmp_path):
    code, out, _ = command(*ANALYSIS, "--programme", "tower.toml")
    assert (code, "burning cost" in out) == (0, True)
    assert command("reserve", "results", "--limit", 20, "--retention", 20)[0] == 0
    folder = tmp_path / "results"
    book = openpyxl.load_workbook(folder / "results.xlsx")
    assert book.sheetnames[0] == "Summary" and book.sheetnames[-2:] == ["Assumptions", "Notes"]
    files = list(folder.glob("*.csv"))
    assert len(files) == 8
    for file in files:
        sheet = book[file.stem.replace("_", " ").capitalize()]
        heads, *rows = sheet.values
        table = pd.read_csv(file).replace({np.inf: "infinite", f"'{FORMULA}": FORMULA}).astype(object)
        assert (list(heads), sheet.freeze_panes) == (table.columns.tolist(), "A2")
        for row, expected in zip(rows, table.where(table.notna(), None).to_numpy(), strict=True):
            assert list(row) == [pytest.approx(x, rel=1e-12) if type(x) is float else x for x in expected]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} <= {"n", "s", "inlineStr", "b"}
    assert {FORMULA, "infinite"} <= {cell.value for cell in cells}
    assert all(cell.number_format != "General" for cell in cells if type(cell.value) is float)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(f'id="{name}"' in page for name in ("reserve", "price"))


def test_the_report_forgets_the_prices_of_another_study(command, tmp_path):
    def is_priced():
        return 'id="price"' in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")

    command(*ANALYSIS)
    assert command("price", "results", "tower.toml", "--frequency", 30)[0] == 0
    assert command("report", "results")[0] == 0
    assert is_priced()
    assert "The earlier results are now in" in command(*ANALYSIS, "--seed", 1)[1]
    assert [path.parent.name for path in tmp_path.rglob("price.csv")] == ["previous"]
    assert command("report", "results")[0] == 0
    assert not is_priced()


def test_the_report_keeps_the_prices_and_the_reserve_of_release_0_2(command, tmp_path):
    command(*ANALYSIS, "--interval", 0.8, "--programme", "tower.toml")
    command("reserve", "results")
    page = tmp_path / "results" / "report.html"
    before = page.read_text(encoding="utf-8")
    for name in ("price", "reserve"):
        stored = json.loads((path := page.with_name(f".{name}.json")).read_text())
        stored["years"] = stored["tables"].pop(f"{name}_years")
        del stored["interval"]
        path.write_text(json.dumps(stored))
    assert command("report", "results")[0] == 0
    assert re.findall("<h2>.*|<th .*", page.read_text(encoding="utf-8")) == re.findall(
        "<h2>.*|<th .*", before
    )
    assert "The programme and its prices" in before and "The reserve" in before


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--programme", "book.csv"], "as TOML"),
        (["--programme", "tower.toml", "--date", "none"], "frequency"),
        (["--programme", "tower.toml", "--by", "date"], "not segments"),
        (["--frequency", 3], "go with --programme"),
    ],
)
def test_what_would_stop_the_pricing_is_found_before_the_analysis(command, tmp_path, options, words):
    code, _, errors = command(*ANALYSIS, *options)
    assert (code, words in " ".join(errors.split())) == (2, True)
    assert not (tmp_path / "results" / "study.nc").exists()
