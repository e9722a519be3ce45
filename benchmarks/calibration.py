"""How often the 90% intervals hold the truth, on simulated portfolios of 1,000 claims.

Usage: python benchmarks/calibration.py [PORTFOLIOS_FOR_EACH_TRUTH [JOBS]]
"""

import sys

import numpy as np
import pandas as pd

import bayesloss as bl
from bayesloss.averaging.pool import Pool
from bayesloss.bayes.inference import sample_all
from bayesloss.bayes.summary import summarise
from bayesloss.common.workers import Workers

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
    # Only the overall windows are sampled, and once for both kinds of weight.
    alone = Workers(1, progress=False)
    ranking = bl.search(claims, suite="quick", jobs=1, progress=False)
    weights = {criterion: ranking.weights(criterion=criterion) for criterion in ("bic", "aic")}
    fits = [ranking[model] for model in weights["bic"].index.union(weights["aic"].index)]
    posteriors, _ = sample_all(fits, [500] * len(fits), bl.Priors(), seed, [LEVEL], alone)
    # Told the true family, the interval tests the priors and the sampler apart from the weights.
    told, _ = sample_all([bl.fit(claims, name)], [500], bl.Priors(), seed, [LEVEL], alone)
    pools = {"true model": Pool(told, pd.Series({name: 1.0}))} if told else {}
    for criterion, series in weights.items():
        pools[f"{criterion} average"] = Pool(posteriors, series[series.index.isin(posteriors)])
    rows = []
    for measure, true in {"var": truth.value_at_risk(LEVEL), "tvar": truth.tvar(LEVEL)}.items():
        intervals = {"best model": ranking.best.risk(LEVEL).set_index("measure").loc[measure]}
        for label, pool in pools.items():
            intervals[label] = summarise(pool.values(measure, LEVEL), pool.weights, 0.9)
        rows += [
            {
                "truth": name,
                "interval": interval,
                "measure": measure,
                "covers": ends["lower"] <= true <= ends["upper"],
            }
            | {
                "too low": ends["upper"] < true,
                "none": np.isnan(ends["upper"]),
                "width": ends["upper"] / ends["lower"],
            }
            for interval, ends in intervals.items()
        ]
    return rows


def main(each: int = 100, jobs: int | None = None) -> None:
    tasks = [(name, seed) for seed in range(each) for name in TRUTHS]
    rows = pd.DataFrame([row for rows in Workers(jobs).run(portfolio, tasks, "Portfolios") for row in rows])
    print(f"Coverage of the 90% intervals at the level {LEVEL}, over {len(tasks)} simulated portfolios")
    print(rows.pivot_table("covers", "truth", ["interval", "measure"], margins=True).round(3).to_string())
    misses = {"too low": "mean", "none": "mean", "width": "median", "covers": "size"}
    print(rows.groupby(["interval", "measure"]).agg(misses).round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
