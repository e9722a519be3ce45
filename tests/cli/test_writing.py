"""A file that cannot be written costs no other, and ``~`` is the home folder."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayesloss as bl

ONE = "book.csv", "--models", "lognormal", "--jobs", 1


@pytest.fixture
def locked(monkeypatch):
    """The endings of paths that cannot be replaced, as when Excel has them open on Windows."""
    endings, replace = [], os.replace

    def guarded(source, target):
        if Path(target).as_posix().endswith(tuple(endings)):
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    return endings


@pytest.fixture(autouse=True)
def brief_report(monkeypatch):
    monkeypatch.setattr("bayesloss.output.report.page", lambda *_: "a report")


def test_an_open_table_costs_neither_the_study_nor_the_rest(command, book, locked):
    locked += ["models.csv", "diagnostics.csv"]
    code, out, err = command("analyze", *ONE, "--draws", 200)
    assert code == 2
    assert all(f"Cannot write {Path('results', name)}: Permission denied" in err for name in locked)
    assert "Wrote study.nc, risk.csv, results.xlsx and" in out
    assert sorted(os.listdir("results")) == ["report.html", "results.xlsx", "risk.csv", "study.nc"]
    assert bl.load("results").best.model == "lognormal"
    locked.append("reserve.csv")
    code, out, err = command("reserve", "results", "--claims", 2)
    assert (code, "reserve.csv" in err, "Wrote margins.csv, results.xlsx and" in out) == (2, True, True)


def test_the_study_is_saved_before_anything_else_can_fail(command, book, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(pd.DataFrame, "to_csv", interrupt)
    monkeypatch.setattr("bayesloss.cli.terminal.show_result", interrupt)
    assert command("analyze", *ONE, "--draws", 200)[0] == 130
    assert os.listdir("results") == ["study.nc"]


def test_a_segment_that_could_not_be_written_is_gathered_and_done_again(command, book, locked):
    search = "search", *ONE, "--by", "Line"
    command(*search)
    folder = pd.read_csv("results/segments.csv", index_col="segment").loc["fire", "folder"]
    locked += [f"{folder}/models.csv", "segments.csv"]
    code, _, err = command(*search, "--levels", 0.9)
    assert code == 2
    assert all(str(Path("results", name)) in err for name in locked)
    assert pd.read_csv("results/models.csv")["var_0.9"].notna().sum() == 3
    locked.clear()
    code, _, err = command(*search, "--levels", 0.9)
    assert (code, "2 of 4 segments are done" in err) == (0, True)
    assert "var_0.9" in pd.read_csv(f"results/{folder}/models.csv")


def test_every_path_may_start_at_home(command, book, tmp_path, monkeypatch, locked):
    (home := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    (home / "mine.toml").write_text('models = ["lognormal"]')
    assert command("analyze", book, "--suite=~/mine.toml", "--out=~/a", "--draws", 200, "--jobs", 1)[0] == 0
    (home / "a" / "report.html").unlink()
    for line in ("report ~/a", "report ~/a --out=~/b", "reserve ~/a/study.nc --claims 2 --out=~/b"):
        assert command(*line.split())[0] == 0
    study = bl.load("~/a")
    study.save("~/c.nc")
    study.report(Path("~/c.html"))
    locked.append("home/d/risk.csv")
    with pytest.raises(bl.InputError, match=r"risk\.csv"):
        claims = bl.Claims(study.claims.amount, segment=["one"] * 600)
        bl.analyze_segments(claims, "~/d", "lognormal", draws=200, jobs=1)
    for name in ("a/report.html", "b/report.html", "b/reserve.csv", "c.nc", "c.html", "d/segments.csv"):
        assert (home / name).is_file()
    assert not Path("~").exists()


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    rows = "".join(f"{amount},Łódź\n" for amount in range(1, 200))
    (tmp_path / "towns.csv").write_text(f"loss,town\n{rows}", encoding="utf-8")
    arguments = "search", "towns.csv", "--by", "town", "--models", "lognormal", "--jobs", "1"
    run = subprocess.run(
        [sys.executable, "-m", "bayesloss", *arguments],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert rb"\u0141\xf3d\u017a" in run.stdout


def test_a_fault_in_starting_the_pictures_does_not_cost_the_study(command, book, monkeypatch):
    monkeypatch.setattr("bayesloss.output.gallery.begun", None)
    assert command("analyze", *ONE, "--draws", 200)[0] == 0
    assert bl.load("results").best.model == "lognormal"


def test_a_notebook_s_back_end_for_pictures_need_not_be_installed(book, tmp_path):
    arguments = [sys.executable, "-m", "bayesloss", "analyze", *map(str, ONE), "--draws", "200"]
    subprocess.run(arguments, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "absent"}, check=True)
    assert "image/svg" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
