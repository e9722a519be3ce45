"""docs/architecture.md is true."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PACKAGE = ROOT / "bayesloss"


def test_its_packages_are_the_layers_of_the_import_contract():
    table = PAGE.partition("| package | subject |")[2].partition("\n\n")[0]
    rows = [set(re.findall(r"`(\w+)", row.split("|")[1])) for row in table.splitlines()[2:]]
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    assert rows == [set(layer.split(" | ")) - {"__main__"} for layer in reversed(contract["layers"])]


def test_the_files_that_it_names_exist():
    paths = set(re.findall(r"`([\w/]+(?:/|\.py))`", PAGE)) - {"notes.py"}
    assert len(paths) > 30
    assert [path for path in paths if not ((PACKAGE / path).exists() or (ROOT / path).exists())] == []


def test_the_names_that_it_places_in_a_file_are_there():
    placed = re.findall(r"`(\w+)`(?:,? in| \|) `([\w/]+\.py)`", PAGE)
    assert len(placed) > 10
    defines = r"^ *(class |def )?{}([(:\[]| =)"
    assert [
        x for x in placed if not re.search(defines.format(x[0]), (PACKAGE / x[1]).read_text(), re.M)
    ] == []


def test_each_subject_has_its_tests():
    subjects = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} == subjects
