"""Paths, names and pictures, wherever the command runs."""

import codecs
import os
import re
import subprocess
import sys
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd

import bayesloss as bl

ONE = "book.csv", "--models", "lognormal", "--jobs", 1


def test_every_path_may_start_at_home(command, book, tmp_path, monkeypatch):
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


def test_any_label_gives_tables_a_workbook_and_pictures_that_open(command, book):
    table = pd.read_csv(book).assign(Line=["Zürich", "a\uffffb\x0b\ufffe", "NA 4.10"] * 200, Part="Genève")
    table.to_csv(book, index=False)
    code, _, err = command("analyze", *ONE, "--draws", 100, "--pool", "Line", "--by", "Part")
    assert (code, "Glyph" in err) == (0, False)
    for file in Path("results").rglob("*.csv"):
        assert file.read_bytes().count(codecs.BOM_UTF8) == file.read_bytes().startswith(codecs.BOM_UTF8) == 1
    (folder,) = Path("results/segments").iterdir()
    own, gathered = (
        (each / "risk.csv").read_text(encoding="utf-8-sig").split("\n") for each in (folder, Path("results"))
    )
    assert "Zürich" in "".join(own)
    assert [f"Genève,{line}" for line in own[1:-1]] == gathered[1:-1]
    cells = {cell for row in openpyxl.load_workbook(folder / "results.xlsx")["Risk"].values for cell in row}
    assert {"Line=Zürich", "Line=a b  "} <= cells
    pictures = re.findall(r'base64,([^"]+)"', (folder / "report.html").read_text(encoding="utf-8"))
    texts = {text for each in pictures for text in ElementTree.fromstring(b64decode(each)).itertext()}
    assert "Line[a b  ]" in texts


def test_a_fault_in_starting_the_pictures_costs_neither_the_study_nor_the_answer(command, book, monkeypatch):
    monkeypatch.setattr("bayesloss.report.gallery.begin", None)
    code, out, _ = command("analyze", *ONE, "--draws", 200)
    assert (code, "Risk of one claim" in out) == (0, True)
    assert bl.load("results").best.model == "lognormal"
    assert "image/svg" in (book.parent / "results" / "report.html").read_text(encoding="utf-8")


def test_a_notebook_s_back_end_for_pictures_need_not_be_installed(book, tmp_path):
    arguments = [sys.executable, "-m", "bayesloss", "analyze", *map(str, ONE), "--draws", "200"]
    subprocess.run(arguments, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "absent"}, check=True)
    assert "image/svg" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
