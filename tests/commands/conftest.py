import sys

import numpy as np
import pandas as pd
import pytest

from bayesloss.cli import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bayesloss", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def book(tmp_path, simulated):
    lines = np.array(["fire", "=1+1", "Fire/../motor"])[np.arange(600) % 3].astype(object)
    lines[0] = "lonely"
    pd.DataFrame({"Paid": simulated.amount, "Line": lines}).to_csv(tmp_path / "book.csv", index=False)
    return tmp_path / "book.csv"
