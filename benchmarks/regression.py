"""Inflation and credibility on simulated books whose truth is known.

Usage: python benchmarks/regression.py [inflation|pooling [BOOKS [JOBS]]]

It resumes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from averages import kept
from scipy import stats

import bayesloss as bl
from bayesloss.common.workers import Workers
from bayesloss.severity.sampling.summary import summarise

LEVEL, MODELS = 0.99, "lognormal,burr,tail:*:0.5,tail:*:0.8"
YEARS, INFLATION, THRESHOLD, SIGMA, LOSSES = np.arange(2015, 2025), 0.08, 100_000, 1.2, 150
EXPOSURES = pd.Series(1.05 ** np.arange(11.0), np.arange(2015, 2026))
SIZES = np.geomspace(5, 500, 30).round().astype(int)


def losses_at(time: float | np.ndarray) -> stats.rv_continuous:
    """In the first year, about half of them exceed the threshold."""
    return stats.lognorm(SIGMA, scale=THRESHOLD * (1 + INFLATION) ** (time - YEARS[0]))


def listing(seed: int) -> bl.Claims:
    generator = np.random.default_rng([1, seed])
    year = np.repeat(YEARS, generator.poisson(LOSSES * EXPOSURES[YEARS]))
    part = generator.random(len(year))
    dates = (year - 1970).astype("M8[Y]").astype("M8[D]") + (365 * part).astype(int)
    amounts = losses_at(year + part).rvs(random_state=generator)
    return bl.Claims(amounts[amounts > THRESHOLD], deductible=THRESHOLD, date=dates[amounts > THRESHOLD])


def inflation_of(seed: int) -> pd.DataFrame:
    """Each figure with its truth, for next year's claims above the amount that the analysis describes."""
    claims, truth = listing(seed), losses_at(2025.5)

    def true_figures(above: float) -> dict[str, float]:
        count = LOSSES * EXPOSURES[2025] * truth.sf(above)
        return {"var": truth.isf((1 - LEVEL) * truth.sf(above)), "count": count, "trend": np.log1p(INFLATION)}

    study = bl.analyze(claims, MODELS, trend=True, levels=LEVEL, draws=500, seed=seed, jobs=1)
    pool, trend = study.pools["all"], study.coefficients.set_index(["model", "term"]).loc["all", "trend"]
    found = {
        "trend": trend[["estimate", "lower", "upper"]].to_dict(),
        "var": summarise(pool.values("var", LEVEL), pool.weights, 0.9),
        "count": {"estimate": study.reserve(exposures=EXPOSURES).expected_claims},
    }
    true = true_figures(THRESHOLD)
    rows = [{"method": "--trend", "figure": name, "truth": true[name]} | row for name, row in found.items()]
    indexed = bl.fit(claims, "lognormal", index=INFLATION)
    amounts, above = indexed.claims.amount, indexed.claims.deductible.min()
    alone, naive = bl.fit(bl.Claims(amounts, deductible=above), "lognormal"), true_figures(above)
    count = len(amounts) / EXPOSURES[YEARS].sum() * EXPOSURES[2025]
    rows.append({"method": "amounts alone", "figure": "count", "truth": naive["count"], "estimate": count})
    for method, fit, own in (("--index", indexed, true), ("amounts alone", alone, naive)):
        row = fit.risk(LEVEL).loc[0, ["estimate", "lower", "upper"]].to_dict()
        rows.append({"method": method, "figure": "var", "truth": own["var"]} | row)
    return pd.DataFrame(rows)


def pooling_of(seed: int) -> pd.DataFrame:
    generator = np.random.default_rng([2, seed])
    scales, group = np.exp(generator.normal(7, 0.4, len(SIZES))), np.repeat(np.arange(len(SIZES)), SIZES)
    amounts = stats.lognorm(SIGMA, scale=scales[group]).rvs(random_state=generator)
    claims = bl.Claims(amounts, covariates={"group": [f"g{i:02}" for i in group]})
    risk = bl.analyze(claims, "lognormal", pool="group", levels=LEVEL, draws=500, seed=seed, jobs=1).risk()
    pooled = risk[risk["group"].notna() & (risk["measure"] == "var")]

    def alone(x: np.ndarray) -> float:
        return bl.fit(x, "lognormal").distribution.ppf(LEVEL)

    found = {
        "pooled": pooled[["estimate", "lower", "upper"]].reset_index(drop=True),
        "separate fits": pd.DataFrame({"estimate": [alone(amounts[group == i]) for i in range(len(SIZES))]}),
        "one fit": pd.DataFrame({"estimate": np.full(len(SIZES), alone(amounts))}),
    }
    truth = stats.lognorm(SIGMA, scale=scales).ppf(LEVEL)
    size = pd.cut(SIZES, [0, 20, 100, 500], labels=["5 to 20", "21 to 100", "101 to 500"])
    return pd.concat(rows.assign(method=method, figure=size, truth=truth) for method, rows in found.items())


SIMULATIONS = {"inflation": (inflation_of, 200), "pooling": (pooling_of, 20)}


def one_book(name: str, seed: int) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=bl.BayeslossWarning):
        return kept(f"{name}-{seed}", lambda: SIMULATIONS[name][0](seed))


def main(name: str, books: int | None = None, jobs: int | None = None) -> None:
    tasks = [(name, seed) for seed in range(books or SIMULATIONS[name][1])]
    rows = pd.concat(Workers(jobs).run(one_book, tasks, "Books"), ignore_index=True)
    rows = rows.assign(
        coverage=rows["truth"]
        .between(rows["lower"], rows["upper"])
        .where(rows["lower"].notna())
        .astype(float),
        ratio=rows["estimate"] / rows["truth"],
        squared_error=np.log((rows["estimate"] / rows["truth"]).where(rows["figure"] != "trend")) ** 2,
    )
    print(f"\n{name}, over {len(tasks)} books: means")
    print(
        rows.groupby(["method", "figure"], sort=False)[["coverage", "ratio", "squared_error"]].mean().round(3)
    )


if __name__ == "__main__":
    for simulation in sys.argv[1:2] or SIMULATIONS:
        main(simulation, *map(int, sys.argv[2:]))
