"""The back-test on real claims, by the protocol of ../shared/reference/backtest.py, beside its baselines.

Usage: python benchmarks/backtest.py [SUITE CLAIMS SAMPLES [JOBS] | books [JOBS]]

With no arguments it runs all that the manual reports, which takes about 40 minutes. It resumes.
"""

import runpy
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
from averages import intervals, kept
from measuring import SHARED
from scipy import stats

import bayesloss as bl
from bayesloss.common.workers import Workers

protocol = SimpleNamespace(**runpy.run_path(str(SHARED / "reference" / "backtest.py")))

RUNS = (("tail", 1000, 30), ("tail", 200, 10), ("tail", 4000, 10), ("standard", 1000, 30))
BOOKS = protocol.DEDUCTIBLES | {"danish": 0}
POINTS = ["lower", "estimate", "upper"]


def ours(amounts: np.ndarray, book: str, suite: str) -> pd.DataFrame:
    claims = bl.Claims(amounts, deductible=BOOKS[book])
    with warnings.catch_warnings(action="ignore", category=bl.BayeslossWarning):
        return intervals(bl.analyze(claims, suite=suite, levels=[0.95, *protocol.LEVELS], jobs=1))


def baselines(amounts: np.ndarray) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(protocol.baseline(method, amounts).T, columns=POINTS).assign(
            method=method, figure=protocol.FIGURES
        )
        for method in protocol.BASELINES
    )


def one_sample(suite: str, name: str, size: int, number: int) -> list[pd.DataFrame]:
    book, key = protocol.read(name), f"{name}-{size}-{number}"
    x, truth = protocol.sample(name, book, size, number), protocol.empirical(book)
    found = pd.concat(
        [kept(f"{suite}-{key}", lambda: ours(x, name, suite)), kept(f"baselines-{key}", lambda: baselines(x))]
    )
    return [
        protocol.judge(rows.loc[protocol.FIGURES, POINTS].to_numpy().T, truth).assign(
            method=method, book=name
        )
        for method, rows in found.set_index("figure").groupby("method", sort=False)
    ]


def samples(suite: str, size: int, count: int, jobs: int | None = None) -> None:
    tasks = [(suite, name, size, number) for number in range(count) for name in protocol.DEDUCTIBLES]
    rows = [row for rows in Workers(jobs).run(one_sample, tasks, "Samples") for row in rows]
    print(f"\nThe suite {suite}, on {count} samples of {size:,} claims a book")
    parts = {
        "All books": rows,
        "Without the liability books": [x for x in rows if "liability" not in x["book"][0]],
        "Ours, by book": [x.assign(method=x["book"]) for x in rows if x["method"][0] == "bayesloss"],
    }
    for title, part in parts.items():
        print(f"\n{title}\n{protocol.summary(part).round(3).unstack(sort=False).to_string()}")


def whole_book(name: str) -> dict[str, object]:
    x = np.sort(protocol.read(name))
    found = kept(f"whole-{name}", lambda: ours(x, name, "standard")).set_index(["method", "figure"])[
        "estimate"
    ]
    row: dict[str, object] = {"book": name}
    for level in (0.95, 0.99):
        low, high = x[np.array(stats.binom.interval(0.99, len(x), level), dtype=int) + np.array([-1, 0])]
        estimate = found["bayesloss", f"var_{level}"]
        row[f"VaR {level:.0%}"] = (
            f"{estimate:.6g} {'in' if low <= estimate <= high else 'OUTSIDE'} {low:.6g} to {high:.6g}"
        )
    return row | {"TVaR 99%": found["bayesloss", "tvar_0.99"], "empirical": protocol.empirical(x)[-1]}


def whole_books(jobs: int | None = None) -> None:
    print("\nThe default on each whole book, beside the claims' own distribution-free 99% intervals")
    print(
        pd.DataFrame(Workers(jobs).run(whole_book, [(name,) for name in BOOKS], "Books")).to_string(
            index=False
        )
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["books"]:
        whole_books(*map(int, sys.argv[2:]))
    elif sys.argv[1:]:
        samples(sys.argv[1], *map(int, sys.argv[2:]))
    else:
        for run in RUNS:
            samples(*run)
        whole_books()
