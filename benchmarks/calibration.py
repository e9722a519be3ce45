"""How often the 90% intervals hold the truth, on simulated portfolios of 1,000 claims.

Usage: python benchmarks/calibration.py [PORTFOLIOS_FOR_EACH_TRUTH [JOBS]]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayesloss as bl
from bayesloss.workers import Workers

CLAIMS = 1000
LEVEL = 0.99
# The last is not in the quick suite, and no model of that suite holds it as a special case.
TRUTHS = {
    "burr": ([(1.3, 1.7, 2000)], {}),
    "composite:lognormal:pareto": ([{"sigma": 0.6}, {"alpha": 2.2}], {"threshold": 1500, "slope": -0.8}),
    "mixture:gamma:lognormal": ([(5, 200), (7.8, 1.1)], {"share": 0.4}),
    "inverse_transformed_gamma": ([(4, 0.6, 15_000)], {}),
}


def portfolio(name: str, seed: int) -> list[dict[str, object]]:
    parameters, extras = TRUTHS[name]
    truth = bl.distribution(name, *parameters, **extras)
    claims = truth.rvs(CLAIMS, np.random.default_rng([seed, list(TRUTHS).index(name)]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BayeslossWarning)
        # Only the overall window is sampled: the averages of each kind are not measured here.
        window = bl.search(claims, suite="quick", jobs=1, progress=False).weights().index
        study = bl.analyze(claims, window, levels=LEVEL, draws=500, seed=seed, jobs=1, progress=False)
    true = {"var": truth.value_at_risk(LEVEL), "tvar": truth.tvar(LEVEL)}
    tables = {"average": study.risk().query("scope == 'all'"), "best model": study.best.risk(LEVEL)}
    return [
        {
            "truth": name,
            "interval": interval,
            "measure": row.measure,
            "covers": row.lower <= true[row.measure] <= row.upper,
            "too low": row.upper < true[row.measure],
            "none": np.isnan(row.upper),
            "width": row.upper / row.lower,
        }
        for interval, table in tables.items()
        for row in table.itertuples()
    ]


def main(each: int = 50, jobs: int | None = None) -> None:
    tasks = [(name, seed) for seed in range(each) for name in TRUTHS]
    rows = pd.DataFrame([row for rows in Workers(jobs).run(portfolio, tasks, "Portfolios") for row in rows])
    print(f"Coverage of the 90% intervals at the level {LEVEL}, over {len(tasks)} simulated portfolios")
    print(rows.pivot_table("covers", "truth", ["interval", "measure"], margins=True).round(3).to_string())
    misses = {"too low": "mean", "none": "mean", "width": "median"}
    print(rows.groupby(["interval", "measure"]).agg(misses).round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
