import functools
from pathlib import Path

import pandas as pd
import pytest

import bayesloss as bl
from bayesloss import analysis

SEARCH = "search", "book.csv", "--by", "Line", "--models", "burr,lognormal", "--jobs", 1


@pytest.fixture
def searched(monkeypatch):
    """The segments that are searched; the search is interrupted at any name put into ``stop``."""
    original = analysis.run_search

    @functools.wraps(original)
    def spy(claims, *rest):
        if claims.segment[0] in spy.stop:
            raise KeyboardInterrupt
        spy.names.append(str(claims.segment[0]))
        return original(claims, *rest)

    spy.names, spy.stop = [], []
    monkeypatch.setattr(analysis, "run_search", spy)
    return spy


def test_a_failed_segment_is_reported_and_the_rest_finish(command, book):
    code, out, _ = command(*SEARCH)
    table, models = (
        pd.read_csv("results/segments.csv", index_col="segment"),
        pd.read_csv("results/models.csv"),
    )
    assert code == 0
    assert "'lonely' FAILED" in out
    assert table["status"].to_dict() == {
        "'=1+1": "done",
        "Fire/../motor": "done",
        "fire": "done",
        "lonely": "failed",
    }
    assert len(list(Path("results/segments").iterdir())) == 3
    alone = bl.search(pd.read_csv(book).query("Line == 'fire'")["Paid"], "burr,lognormal").table
    assert models.query("segment == 'fire'")["nll"].tolist() == pytest.approx(alone["nll"].tolist())


def test_an_interrupted_run_resumes_and_notices_changes(command, book, searched):
    searched.stop = ["fire"]
    assert command(*SEARCH)[0] == 130
    searched.names, searched.stop = [], []
    assert "2 of 4 segments are done" in command(*SEARCH)[2]
    assert searched.names == ["fire"]
    book.write_text(book.read_text() + "900,=1+1\n")
    assert "the claims" in command(*SEARCH)[2]
    assert searched.names == ["fire", "=1+1"]
    assert "the options" in command(*SEARCH, "--window", 3)[2]
    assert len(searched.names) == 5


def test_each_segment_gets_a_study(book, tmp_path):
    claims = bl.read_claims(book, by="Line")
    with pytest.warns(bl.BayeslossWarning, match="1 of 2 segments failed"):
        table = bl.analyze_segments(
            claims.subset((claims.segment == "fire") | (claims.segment == "lonely")),
            tmp_path,
            "lognormal",
            jobs=1,
        )
    study = bl.load(tmp_path / table.loc[0, "folder"])
    assert study.claims.n == table.loc[0, "claims"] == 199
    assert table.loc[0, "tvar_0.99_upper"] == study.risk().loc[3, "upper"]
    assert set(pd.read_csv(tmp_path / "risk.csv")["segment"]) == {"fire"}
