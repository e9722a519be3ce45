"""A results folder holds one whole run of one study, whatever is run into it or interrupts it."""

import errno
import os
import shutil
import stat
from pathlib import Path

import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.report import page as report

QUICK = "--models", "lognormal", "--jobs", 1
ANALYZE = "analyze", "book.csv", *QUICK, "--draws", 100
SEARCH = "search", "book.csv", *QUICK
BACKTEST = "backtest", "book.csv", *QUICK, "--draws", 100, "--samples", 1, "--levels", 0.9
RESERVE = "reserve", "results", "--claims", 2
RUN = {"study.nc", "models.csv", "risk.csv", "diagnostics.csv", "results.xlsx", "report.html"}
RESULTS = Path("results")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    for module in ("gallery", "page"):
        monkeypatch.setattr(f"bayesloss.report.{module}.drawn", lambda pictures: iter(()))


@pytest.fixture
def run(command, book):
    """Gives the output of a command that must succeed."""

    def succeed(*arguments):
        code, out, err = command(*arguments)
        assert code == 0, err
        return out

    return succeed


def names(folder):
    return {path.name for path in Path(folder).iterdir() if not path.name.startswith(".")}


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def shows(section, folder="results"):
    return f'id="{section}"' in Path(folder, "report.html").read_text(encoding="utf-8")


def test_a_reserve_and_a_price_go_beside_their_study_and_never_among_another_s(command, run):
    Path("tower.toml").write_text("[[layer]]\nlimit = 1000\nretention = 2000")
    run(*ANALYZE)
    run(*ANALYZE, "--seed", 1, "--out", "b")
    before = contents("results")
    for line in (
        ("reserve", "b", "--claims", 2),
        ("price", "b", "tower.toml", "--claims", 2),
        ("report", "b"),
    ):
        run(*line)
        code, _, err = command(*line, "--out", "results")
        assert (code, "another study" in err) == (2, True)
    assert contents("results") == before
    assert shows("reserve", "b") and shows("price", "b")
    run("reserve", "b", "--claims", 2, "--out", "loose")
    run("price", "results", "tower.toml", "--claims", 2, "--out", "loose")
    assert "reserve.csv" in names("loose/previous") - names("loose")
    assert not shows("reserve", "loose")


def test_a_reserve_is_not_shown_with_a_study_that_differs_only_in_its_pattern(command, shared):
    analyze = "analyze", shared / "faults" / "book.csv", *QUICK, "--draws", 100, "--development", "ages.csv"
    risks = []
    for share in (0.5, 0.8):
        Path("ages.csv").write_text(f"age,reported\n1,{share}\n2,1\n")
        assert command(*analyze)[0] == command("report", "results")[0] == 0
        assert not shows("reserve")
        assert command("reserve", "results", "--unreported")[0] == 0
        assert shows("reserve")
        risks.append(Path("results/risk.csv").read_bytes())
    assert risks[0] == risks[1]
    shutil.copy("results/previous/.reserve.json", "results")
    assert command("report", "results")[0] == 0
    assert not shows("reserve")


def test_a_study_saved_over_the_folder_s_gets_its_own_tables(run):
    run(*ANALYZE)
    run(*RESERVE)
    (study := bl.analyze(pd.read_csv("book.csv")["Paid"] * 2, "lognormal", draws=100, jobs=1)).save(
        "results/study.nc"
    )
    run("report", "results")
    assert names("results") == RUN | {"previous"}
    pd.testing.assert_frame_equal(pd.read_csv("results/risk.csv"), study.risk(), check_dtype=False)


def test_each_new_run_takes_the_folder_and_no_earlier_one_is_lost(run):
    run(*ANALYZE, "--pool", "Line")
    run(*RESERVE)
    run(*BACKTEST)
    assert names("results") == RUN | {"coefficients.csv", "reserve.csv", "margins.csv"} | {
        "backtest.csv",
        "backtest.png",
    }
    first = {name: content for name, content in contents("results").items() if "/" not in name}
    run(*SEARCH, "--by", "Line")
    assert names("results") == {"models.csv", "segments.csv", "segments", "previous"}
    assert contents("results/previous") == first | {".bayesloss": b""}
    run(*ANALYZE)
    assert names("results") == RUN | {"previous"}
    assert len(names("results/previous/segments")) == 3
    assert contents("results/previous/1") == first
    pd.read_csv("book.csv")[:500].to_csv("book.csv", index=False)
    (killed := RESULTS / ".bayesloss-resume" / "samples").mkdir(parents=True)
    for path in (killed / ".1.csv.0123abcd.partial", RESULTS / ".study.nc.0123abcd.partial"):
        path.touch()
    run(*BACKTEST)
    assert names("results") == {"backtest.csv", "backtest.png", "previous"}
    assert not list(RESULTS.rglob("*.partial"))


def test_a_stopped_run_by_segments_leaves_the_earlier_one_in_view(command, run, monkeypatch):
    from bayesloss import segments

    def keep_one(*arguments, keep=segments._keep):
        keep(*arguments)
        raise KeyboardInterrupt

    search = *SEARCH, "--by", "Line"
    run(*search)
    run(*search)
    assert "previous" not in names("results")
    before = contents("results")
    with monkeypatch.context() as patch:
        patch.setattr(segments, "_keep", keep_one)
        assert command(*search, "--levels", 0.9)[0] == 130
    assert {name: x for name, x in contents("results").items() if "resume" not in name} == before
    assert "1 of 4 segments are done" in command(*search, "--levels", 0.9)[2]
    assert contents("results/previous") == before | {".bayesloss": b""}
    assert not list(RESULTS.glob(".bayesloss-*"))


def test_the_user_s_files_stay_whatever_their_names(command, run, tmp_path, monkeypatch):
    for name in ("reserve.csv", "segments.csv", "backtest.png", "previous/models.csv", "segments/risk.csv"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text("mine")
    theirs = contents(".")
    run(*ANALYZE, "--out", ".")
    code, _, err = command("reserve", ".", "--claims", 2)
    assert (code, "reserve.csv" in err, "not a result" in err) == (2, True, True)
    assert "previous-1" in run(*SEARCH, "--out", ".")
    assert names("previous-1") == RUN
    assert theirs.items() <= contents(".").items()
    shutil.copy("book.csv", "risk.csv")
    monkeypatch.delattr("bayesloss.analysis.fit_all")
    assert command("analyze", "risk.csv", *QUICK, "--out", ".")[0] == 2
    assert Path("risk.csv").read_bytes() == theirs["book.csv"]


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
def test_what_was_private_stays_so_and_a_link_is_written_through(run):
    run(*SEARCH, "--by", "Line")
    private = {"models.csv": 0o600, "segments": 0o700}
    for name, bits in private.items():
        (RESULTS / name).chmod(bits)
    (RESULTS / "segments.csv").rename("shown.csv")
    (RESULTS / "segments.csv").symlink_to("../shown.csv")
    run(*SEARCH, "--by", "Line", "--levels", 0.9)
    for folder in (RESULTS, RESULTS / "previous"):
        assert {name: stat.S_IMODE((folder / name).stat().st_mode) for name in private} == private
    assert "var_0.9" in pd.read_csv("shown.csv")
    assert "var_0.99" in pd.read_csv("results/previous/segments.csv")


def open_in_excel(source, target, replace=os.replace):
    if Path("results/risk.csv").resolve() in (Path(source).resolve(), Path(target).resolve()):
        raise PermissionError(errno.EACCES, "Permission denied")
    replace(source, target)


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def full_disk_at_the_report(path, content, write=Path.write_bytes):
    return full_disk() if "report" in path.name else write(path, content)


def interrupt(*_, **__):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("where", "fault", "expected", "words"),
    [
        ("os.replace", open_in_excel, 2, "risk.csv: Permission denied. If a program has it open"),
        ("pandas.DataFrame.to_csv", full_disk, 2, "No space"),
        ("pathlib.Path.write_bytes", full_disk_at_the_report, 2, "No space"),
        ("bayesloss.report.page.page", interrupt, 130, ""),
    ],
)
def test_a_run_that_cannot_be_written_costs_neither_study(
    command, run, monkeypatch, where, fault, expected, words
):
    run(*ANALYZE)
    before = contents("results")
    with monkeypatch.context() as patch:
        patch.setattr(where, fault)
        code, _, err = command(*ANALYZE, "--seed", 1)
    assert (code, words in err, "unplaced-1" in err) == (expected, True, True)
    assert bl.load("results/unplaced-1").options.seed == 1
    shutil.rmtree("results/unplaced-1")
    assert (contents("results"), names("results")) == (before, RUN)


def test_a_report_that_fails_costs_nothing_else_and_leaves_no_old_one(command, run, monkeypatch):
    run(*ANALYZE)
    run(*RESERVE)
    monkeypatch.setattr(report, "page", None)
    for line in (("reserve", "results", "--claims", 3), (*ANALYZE, "--seed", 1)):
        code, _, err = command(*line)
        assert (code, "Could not make report.html" in err) == (2, True)
        assert RUN - names("results") == {"report.html"}
    assert bl.load("results").options.seed == 1
    claims = bl.Claims(pd.read_csv("book.csv")["Paid"], segment="all")
    row = bl.analyze_segments(claims, "parts", "lognormal", draws=100, jobs=1).iloc[0]
    assert (row["status"], "Could not make report.html" in row["notes"]) == ("done", True)
