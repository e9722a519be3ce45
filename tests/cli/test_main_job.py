import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayesloss as bl

COLUMNS = {
    "models": (
        "model kind k nll aic bic status weight threshold share parameters var_0.9 tvar_0.9 "
        "var_0.995 tvar_0.995"
    ),
    "risk": "scope measure level estimate lower upper p_infinite predictive point empirical",
    "diagnostics": "model r_hat ess_bulk ess_tail divergences elpd_loo pareto_k converged",
}


def test_analyze_writes_its_files_at_full_precision(command, book):
    code, out, err = command(
        "analyze", book, "--models", "burr,composite:lognormal:pareto", "--levels", "0.9,0.995", "--jobs", 1
    )
    tables = {name: pd.read_csv(f"results/{name}.csv") for name in COLUMNS}
    assert code == 0
    assert "Sampling" in err
    assert "TVaR 99.5%" in out
    assert out.rstrip().endswith("report.html")
    for name, columns in COLUMNS.items():
        assert list(tables[name])[: len(columns.split())] == columns.split()
    burr = tables["models"].set_index("model").loc["burr"]
    assert bl.distribution("burr", *json.loads(burr["parameters"])).tvar(0.995) == pytest.approx(
        burr["tvar_0.995"], rel=1e-12
    )
    pd.testing.assert_frame_equal(bl.load("results").risk(), tables["risk"], check_dtype=False)


def test_rows_left_out_are_counted_in_every_output(command, book):
    book.write_text(book.read_text() + "0,fire\n-5,fire\n")
    code, out, _ = command("search", book, "--models", "burr", "--drop-invalid")
    assert code == 0
    assert "Left out 2 of 602 rows" in out
    assert pd.read_csv("results/models.csv")["rows_left_out"].tolist() == [2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("search nowhere.csv", "nowhere.csv"),
        ("search book.csv --amount Loss", "Paid"),
        ("search book.csv --models bur", "Did you mean 'burr'"),
        ("search book.csv --models mode:pareto:burr", "no peak"),
        ("search book.csv --deductible 1000", "below the deductible"),
        ("search book.csv --weights loo", "need posteriors"),
        ("search book.csv --out book.csv", "folder for results"),
        ("search book.csv --jobs 0", "jobs"),
        ("analyze book.csv --levels 99", "between 0 and 1"),
        pytest.param(
            f"analyze book.csv --levels {','.join(str(i / 4000) for i in range(1, 2002))}",
            "at most 2,000 levels; got 2,001",
            id="2001 levels",
        ),
        ("analyze book.csv --levels high", "takes numbers"),
        ("analyze book.csv --window -1", "window"),
        ("analyze book.csv --weights waic", "bic, aic, loo, stacking"),
        ("analyze book.csv --interval 90", "between 0 and 1"),
        ("analyze book.csv --tail-index 2", "tail_index"),
        ("analyze book.csv --seed -1", "seed"),
        ("analyze two.csv", "too few claims"),
        ("analyze equal.csv", "all 3 claims are equal"),
    ],
)
def test_bad_input_gets_one_message(command, book, arguments, message):
    Path("two.csv").write_text("loss\n10\n20\n")
    Path("equal.csv").write_text("loss\n10\n10\n10\n")
    code, out, err = command(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayesloss", "analyze", "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "deductible" in done.stdout
    assert "typer" in imported
    assert not imported & {"pymc", "pytensor", "numba", "pandas", "numpy"}


def test_every_public_name_resolves():
    assert all(getattr(bl, name) is not None for name in bl.__all__)
