"""The report and the workbook take any list of results."""

import re

import openpyxl
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.common.sections import Doubts, Paragraph, Section
from bayesloss.common.tables import labelled
from bayesloss.common.text import amount
from bayesloss.report.gallery import PARTS

LAYERS = {"layer": [{"limit": 5000, "retention": 5000}]}
OWN = {"answer", "doubts", "tail", "effects", "best", "models", "claims", "sampling", "again"}


@pytest.fixture
def study(lognormal_study, monkeypatch):
    for part in PARTS:
        monkeypatch.setitem(PARTS, part, lambda study: ())
    return bl.analyze(lognormal_study.claims, "lognormal", draws=100, jobs=1)


def sections(study, tmp_path, *results):
    study.report(path := tmp_path / "report.html", *results)
    found = re.findall(r'<section id="(\w+)">(.*?)</section>', path.read_text(encoding="utf-8"), re.S)
    assert len(dict(found)) == len(found)
    return {name: text for name, text in found if name not in OWN}


def test_by_default_they_show_the_latest_price_and_reserve(study, tmp_path):
    assert sections(study, tmp_path) == {}
    study.reserve(claims=3), study.price(LAYERS, claims=5), study.reserve(claims=4), study.open_claims([900])
    shown = sections(study, tmp_path)
    assert list(shown) == ["price", "reserve"]
    assert "Total of 4 claims" in shown["reserve"]
    assert sections(study, tmp_path, []) == {}


def test_every_kind_of_result_has_a_section_with_its_own_figures(study, tmp_path):
    few, many, open_claims = study.reserve(claims=3), study.reserve(claims=40), study.open_claims([900])
    price = bl.price(bl.distribution("pareto", (2, 1000)), LAYERS, frequency=30)
    backtest = bl.backtest(study.claims, "lognormal", claims=200, samples=2, levels=0.9, draws=100, jobs=1)
    results = {"reserve": many, "price": price, "reserve_2": few, "open_claims": open_claims}
    results |= {"backtest": backtest, "fit": study.best, "posterior": study.posteriors["lognormal"]}
    results |= {"ranking": study.ranking, "study": study}
    assert all(type(result) is getattr(bl, type(result).__name__) for result in results.values())
    shown = sections(study, tmp_path, results.values())
    assert list(shown) == list(results)
    assert all("<table" in text for text in shown.values())
    for name in ("reserve", "reserve_2", "open_claims", "price"):
        assert f">{amount(results[name].section().totals['value'].iloc[1])}<" in shown[name]
    assert shown["backtest"].count("<img") == 2
    study.workbook(path := tmp_path / "results.xlsx", results.values())
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    for name, result in {"Reserve": many, "Reserve 2": few, "Reserve 3": open_claims}.items():
        assert sheets[name]["value"].tolist() == pytest.approx(result.table["value"].tolist())
    assert {"Risk", "Models", "Models 2", "Backtest", "Price", "Parameters 2"} <= set(sheets)


def test_the_sheets_of_one_result_share_their_number(study, tmp_path):
    without_record = bl.price(bl.distribution("pareto", (2, 1000)), LAYERS, frequency=30)
    study.workbook(path := tmp_path / "results.xlsx", [without_record, study.price(LAYERS)])
    sheets = set(openpyxl.load_workbook(path).sheetnames)
    assert {"Price", "Price 2", "Burning cost 2", "Price years 2"} <= sheets
    assert not {"Burning cost", "Price years"} & sheets


class Capital(Section):
    name = "capital"

    def blocks(self):
        yield from (Paragraph("<b>Held</b>"), labelled(self.tables["capital"]), Doubts())


class Held:
    notes = ()

    def tables(self):
        return {"capital": pd.DataFrame({"amount": [1234.0]})}

    def section(self):
        return Capital(title="Capital", tables=self.tables(), doubts=["=Too little."], assumptions=[])


def test_a_new_kind_of_result_needs_only_a_section(study, tmp_path):
    (text,) = sections(study, tmp_path, [Held()]).values()
    assert all(part in text for part in ("<h2>Capital", "&lt;b&gt;Held", ">1,234<", "<li>=Too little."))
    study.workbook(path := tmp_path / "results.xlsx", [Held()])
    workbook = openpyxl.load_workbook(path)
    assert workbook["Capital"]["A2"].value == 1234
    assert ("Capital", "=Too little.") in workbook["Notes"].values


@pytest.mark.parametrize("results", [["reserve"], [pd.DataFrame()], 3, "reserve"])
def test_anything_else_is_refused_before_a_file_is_written(study, tmp_path, results):
    with pytest.raises(bl.InputError, match="Expected results, such as a reserve or a price"):
        study.report(tmp_path / "report.html", results)
    assert not list(tmp_path.iterdir())
