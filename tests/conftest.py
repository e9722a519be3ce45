import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesloss as bl
from bayesloss.cli import main
from bayesloss.common.garbage import collect_seldom
from bayesloss.output.columns import COLUMNS, meaning

SHARED = Path(__file__).resolve().parents[2] / "shared"
collect_seldom()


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
        old, weights = study.posteriors[name], study.__record__.sampled_weights
        record = old.__record__
        new = bl.Posterior(old.fit, old.priors, old.loo, 1.0, record.sample, record.seed, record.levels)
        return bl.Study(study.ranking, study.posteriors | {name: new}, weights, weights)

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
