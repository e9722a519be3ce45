import html
import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesloss as bl
from bayesloss.common.workers import Workers
from bayesloss.report import gallery
from bayesloss.report import page as report
from bayesloss.report.folder import write_csv
from bayesloss.report.gallery import PARTS


def page(study):
    return report.page(study)


def words(text):
    """What a reader sees."""
    text = re.sub(r"<(style|script)>.*?</\1>", "", text, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def test_the_answer_comes_first_then_doubts_evidence_and_provenance(saved_study, saved_report):
    text = words(saved_report.read_text(encoding="utf-8"))
    expected = [
        "Of the claims above 300, one claim in 100 is expected to exceed 10,700",
        "(VaR 99%; 90% interval 8,490 to 13,700)",
        "Such claims average 19,600",
        *saved_study.notes[-2:],
        *saved_study.notes[:-2],
        "Grid map of TVaR 99%",
        saved_study.claims.digest(),
        "--seed 3",
        "tail_index=(1.5, 4.0)",
        "bayesloss 0.1.0",
    ]
    places = [text.index(part) for part in expected]
    assert places == sorted(places)


def test_one_model_with_an_infinite_mean_and_odd_names(tmp_path):
    amounts = np.r_[1000 * np.random.default_rng(0).pareto(0.6, 300), -1]
    pd.DataFrame({"<b>Paid</b>": amounts, "=1+1": 0}).to_csv(path := tmp_path / "<i>$x$.csv", index=False)
    claims = bl.read_claims(path, amount="<b>Paid</b>", deductible="=1+1", drop_invalid=True)
    study = bl.analyze(claims, "pareto", draws=100, jobs=1)
    source, shown = page(study), study._repr_html_()
    text = words(source)
    assert "TVaR 99% is infinite with probability" in text
    assert "rest on one model, pareto" in text
    assert "Left out 1 of 301 rows" in text
    assert not re.search(r"\b(nan|inf|None)\b", text.partition("To run it again")[0])
    for markup in (source, shown):
        assert "<b>Paid</b>" in words(markup)
        assert "=1+1" in words(markup)
        assert not re.search("<[bi]>", markup)


def test_a_poor_fit_is_a_reason_for_doubt(saved_report):
    """These claims are also censored so low that several plots have nothing to show."""
    claims = bl.Claims(np.random.default_rng(0).lognormal(7, 2, 500), limit=3000)
    text = words(page(bl.analyze(claims, "exponential", draws=100, jobs=1)))
    assert "Even the best model, exponential, fails" in text
    assert "Histogram" in text
    assert "Mean excess" not in text
    assert "Even the best model" not in saved_report.read_text(encoding="utf-8")


def test_a_spreadsheet_runs_no_cell(tmp_path):
    write_csv(pd.DataFrame({"name": ["=1+1", "@SUM(A1)", "plain"], "x": [-1.5, 2, 3]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text(encoding="utf-8-sig").split() == [
        "name,x",
        "'=1+1,-1.5",
        "'@SUM(A1),2.0",
        "plain,3.0",
    ]


@pytest.mark.parametrize(
    ("pick", "expected"),
    [
        (lambda study: study, "TVaR 99% all models 19,644 13,303 to 29,076"),
        (lambda study: study.ranking, "9 models fitted to 396 claims"),
        (lambda study: study.best, "tail_gamma 2.147684"),
        (lambda study: study.posteriors["burr"], "Posterior of burr: 400 draws, converged"),
    ],
)
def test_results_show_in_a_notebook(saved_study, pick, expected):
    assert expected in words(pick(saved_study)._repr_html_())


def test_chains_that_did_not_converge_are_marked_everywhere(version_1, unconverged, monkeypatch):
    study = unconverged(bl.load(version_1), "burr")
    monkeypatch.setattr("bayesloss.report.page.of_study", lambda *_: defaultdict(list))
    text = words(page(study))
    assert all(part in text for part in ("TVaR 99% * 19,600", "did not converge (burr)", "Sampler burr NO"))
    labels = {
        label.get_text() for label in bl.plots.forest(study, ax=Figure().add_subplot()).get_yticklabels()
    }
    assert {"all models *", "burr *", "composites"} <= labels


def test_the_counts_by_year_are_shown_once_for_each_fit_of_them(version_1, tmp_path, monkeypatch):
    for part in set(PARTS) - {"effects"}:
        monkeypatch.setitem(PARTS, part, lambda study: ())
    study, layers = bl.load(version_1), {"layer": [{"limit": 5000, "retention": 5000}]}

    def shown():
        study.report(path := tmp_path / "report.html")
        return re.findall(r'alt="(Claims by year|Counts and their fit)\."', path.read_text(encoding="utf-8"))

    assert shown() == ["Claims by year"]
    study.reserve(limit=5000, retention=300)
    assert shown() == ["Counts and their fit"]
    study.price(layers)
    assert shown() == ["Counts and their fit"]
    study.price(layers, frequency_trend=True)
    assert shown() == ["Counts and their fit"] * 2


def test_a_worker_draws_the_pictures_that_this_process_would(saved_study, monkeypatch):
    expected = gallery.of_study(saved_study, ())
    monkeypatch.setitem(gallery.PARTS, "models", None)  # Only a worker can draw these now.
    with Workers(2).started():
        assert gallery.of_study(saved_study, (), gallery.begin(saved_study)) == expected
