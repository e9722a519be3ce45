import gc
import io
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.cli import main
from bayesloss.report.columns import COLUMNS, meaning

SHARED = Path(__file__).resolve().parents[2] / "shared"
gc.set_threshold(100_000)  # As the command does.


@pytest.fixture(scope="session")
def shared():
    """The folder of public claims and reference figures, whose licences keep it out of the project."""
    if not SHARED.is_dir():
        reason = "needs the public claims data in ../shared"
        pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def danish(shared):
    return bl.read_claims(shared / "data" / "danish.csv")


@pytest.fixture(scope="session")
def simulated():
    """600 claims from a lognormal body and a Pareto tail."""
    generator = np.random.default_rng(1)
    return bl.Claims(np.r_[generator.lognormal(7, 0.6, 450), 2000 * (1 + generator.pareto(2.0, 150))])


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in an empty folder, and gives its exit code, output and errors.

    Every column that it writes must be described.
    """
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bayesloss", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        for file in (file for file in tmp_path.glob("*/*.csv") if file.is_file() and file.stem in COLUMNS):
            names = set(file.read_text(encoding="utf-8-sig").partition("\n")[0].split(",")) - {"segment"}
            is_ours = len(names) > 1  # Some tests leave other files of these names.
            assert not (is_ours and [name for name in names if not meaning(file.stem, name)]), (file, names)
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def book(tmp_path, simulated):
    lines = np.array(["fire", "=1+1", "Fire/../motor"])[np.arange(600) % 3].astype(object)
    lines[0] = "lonely"
    pd.DataFrame({"Paid": simulated.amount, "Line": lines}).to_csv(tmp_path / "book.csv", index=False)
    return tmp_path / "book.csv"


@pytest.fixture
def unconverged():
    """Gives the study in which one model's posterior does not count as converged."""

    def spoil(study, name):
        old = study.posteriors[name]
        new = replace(old, compression_error=1.0)
        return replace(study, posteriors=study.posteriors | {name: new}, stored=None)

    return spoil


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        reason = "needs Chromium or Chrome on the PATH"
        pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="session")
def lognormal_study():
    """400 simulated claims, dated over four years."""
    generator = np.random.default_rng(6)
    dates = np.datetime64("2020-01-01") + generator.integers(1461, size=400)
    return bl.analyze(bl.Claims(generator.lognormal(7, 1.2, 400), date=dates), "lognormal", jobs=1)


@pytest.fixture(scope="session")
def small_study(lognormal_study):
    """The same claims, with few draws and intervals of 50%."""
    return bl.analyze(lognormal_study.claims, "lognormal", interval=0.5, draws=100, jobs=1)


@pytest.fixture(scope="session")
def heavy_study():
    """120 simulated claims above a deductible, whose tail index may be below 1. The first three are open."""
    amounts = np.random.default_rng(3).pareto(1.1, 150) * 10
    amounts = amounts[amounts > 1][:120]
    claims = bl.Claims(amounts, deductible=1, limit=1e5, censored=np.arange(120) < 3)
    return bl.analyze(claims, "pareto,loglogistic", draws=400, jobs=1)


@pytest.fixture(scope="session")
def hold_against_simulation():
    """Checks what must hold of a reserve's table, and its figures against its own simulated periods.

    The simulation uses the same posterior draws, so only a little of the reported error is allowed for.
    """

    def check(reserve, periods, scope="all"):
        rows = reserve.table.query("scope == @scope").fillna({"level": 0})
        table = rows.set_index(["part", "measure", "level"]).sort_index()
        value, simulated = table["value"], reserve.simulate(periods, scope)
        assert value.notna().all()
        for part in reserve.parts:
            sample = simulated[part].to_numpy()
            assert value[part, "var"].is_monotonic_increasing
            assert (value[part, "tvar"] >= value[part, "var"]).all()
            assert (value[part] <= value["gross"]).all()
            for level in reserve.levels:
                (var, error), (tvar, tvar_error) = (
                    table.loc[(part, measure, level), ["value", "numerical_error"]]
                    for measure in ("var", "tvar")
                )
                noise, room = (
                    4.5 * np.sqrt(level * (1 - level) / periods),
                    min(error, 0.04 * var) + 1e-9 * var,
                )
                low, middle, high = np.quantile(
                    sample, [level - noise, level, level + noise], method="inverted_cdf"
                )
                assert low - room <= var <= high + room, (part, level)
                if tvar < np.inf and np.sum(sample > sample.max() / 3) > 100:
                    excess = np.maximum(sample - middle, 0) / (1 - level)
                    room = tvar_error + 4.5 * excess.std() / periods**0.5 + 1e-9 * tvar
                    assert abs(tvar - middle - excess.mean()) <= room, (part, level)

    return check


@pytest.fixture(scope="session")
def version_1():
    return Path(__file__).parent / "store" / "version-1.nc"


@pytest.fixture(scope="session")
def saved_study(version_1):
    """Nine models, of every kind, on simulated claims with a deductible, limits and dates."""
    return bl.load(version_1)


@pytest.fixture(scope="session")
def saved_report(version_1, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    bl.load(version_1).report(path)
    return path


@pytest.fixture(scope="session")
def priced_report(version_1, tmp_path_factory):
    study, path = bl.load(version_1), tmp_path_factory.mktemp("priced") / "report.html"
    layers = [{"name": "<b>first</b> $", "limit": 5000, "retention": 5000, "reinstatements": [1]}]
    study.price({"layer": [*layers, {"limit": 20_000, "retention": 10_000}]}, frequency=20)
    study.reserve(frequency=20, limit=5000, retention=5000)
    study.report(path)
    return path


@pytest.fixture
def read():
    """Read text, with / for a line end unless it has its own, or bytes, as a file."""

    def read(content, **options):
        if isinstance(content, str):
            content = (content if "\n" in content else content.replace("/", "\n")).encode()
        return bl.read_claims(io.BytesIO(content), **options)

    return read


@pytest.fixture
def xlsx():
    """The bytes of a workbook. A pair is a value with its number format, and `merge` names areas."""

    def xlsx(merge="", hide="", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
                for i, cell in enumerate(row, 1):
                    if isinstance(cell, tuple):
                        sheet.cell(sheet.max_row, i).number_format = cell[1]
            for area in merge.split():
                sheet.merge_cells(area)
            sheet.sheet_state = "hidden" if title == hide else "visible"
        book.save(data := io.BytesIO())
        return data.getvalue()

    return xlsx


@pytest.fixture
def uncompiled():
    """Without ``cxx``, the scan in a Hessian would still be compiled, as C."""
    import pytensor

    flags = {"mode": "FAST_COMPILE", "cxx": "", "traceback__limit": 0}
    with pytensor.config.change_flags(**flags), np.errstate(all="ignore"):
        yield
