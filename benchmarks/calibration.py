"""How often the 90% intervals of the quick suite hold the truth, on simulated portfolios of 1,000 claims.

Usage: python benchmarks/calibration.py [PORTFOLIOS_FOR_EACH_TRUTH [JOBS]]

It resumes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from averages import intervals, kept
from scipy import integrate, stats

import bayesloss as bl
from bayesloss.common.workers import Workers

CLAIMS, MANY_CLAIMS = 1000, 20_000
HEAVIEST = "tail index 0.8"
LEVEL = 0.99
# No model of the suite holds the inverse transformed gamma or the beta as a special case.
TRUTHS = {
    "burr": bl.distribution("burr", (1.3, 1.7, 2000)),
    "composite": bl.distribution(
        "composite:lognormal:pareto", {"sigma": 0.6}, {"alpha": 2.2}, threshold=1500, slope=-0.8
    ),
    "mixture": bl.distribution("mixture:gamma:lognormal", (5, 200), (7.8, 1.1), share=0.4),
    "inverse transformed gamma": bl.distribution("inverse_transformed_gamma", (4, 0.6, 15_000)),
    "light: gamma": bl.distribution("gamma", (2, 1000)),
    "bounded: beta": stats.beta(2, 5, scale=10_000),
    HEAVIEST: bl.distribution("pareto", (0.8, 1000)),
}


def true_figures(name: str) -> dict[str, float]:
    truth = TRUTHS[name]
    tvar = (
        truth.tvar(LEVEL) if hasattr(truth, "tvar") else integrate.quad(truth.ppf, LEVEL, 1)[0] / (1 - LEVEL)
    )
    return {f"var_{LEVEL}": truth.ppf(LEVEL), f"tvar_{LEVEL}": tvar}


def analysed(claims: np.ndarray, seed: int) -> pd.DataFrame:
    """The suite's own answer, without sampling the models that only the averages of each kind need."""
    with warnings.catch_warnings(action="ignore", category=bl.BayeslossWarning):
        finalists = bl.search(claims, suite="quick", jobs=1).weights().index
        return intervals(
            bl.analyze(claims, [*finalists, "tail:*"], levels=LEVEL, draws=500, seed=seed, jobs=1)
        )


def portfolio(name: str, seed: int) -> pd.DataFrame:
    claims = TRUTHS[name].rvs(CLAIMS, random_state=np.random.default_rng([seed, list(TRUTHS).index(name)]))
    rows = kept(f"calibration-{list(TRUTHS).index(name)}-{seed}", lambda: analysed(claims, seed))
    true = rows["figure"].map(true_figures(name))
    return rows.assign(truth=name, covers=true.between(rows["lower"], rows["upper"]))


def large_book(seed: int) -> pd.DataFrame:
    claims = TRUTHS[HEAVIEST].rvs(MANY_CLAIMS, random_state=np.random.default_rng([seed, MANY_CLAIMS]))
    return kept(f"calibration-large-{seed}", lambda: analysed(claims, seed))


def main(each: int = 40, jobs: int | None = None) -> None:
    tasks = [(name, seed) for seed in range(each) for name in TRUTHS]
    rows = pd.concat(Workers(jobs).run(portfolio, tasks, "Portfolios"), ignore_index=True)
    print(f"Coverage of the 90% intervals, over {len(tasks)} simulated portfolios")
    for figure, part in rows.groupby("figure", sort=False):
        table = part.pivot_table("covers", "truth", "method", margins=True).iloc[:, :-1]
        print(f"\n{figure}\n{table.round(3).to_string()}")
    large = Workers(jobs).run(large_book, [(seed,) for seed in range(each // 2)], "Large books")
    rows = pd.concat([rows, *(x.assign(truth=f"{HEAVIEST}, {MANY_CLAIMS:,} claims") for x in large)])
    ours = rows.query(f"method == 'bayesloss' and figure == 'tvar_{LEVEL}'").set_index("truth")
    print("\nThe share of the default's TVaRs that are infinite")
    print(np.isinf(ours[["estimate", "upper"]]).groupby("truth").mean().round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
