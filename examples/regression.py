"""A severity regression in PyMC: a composite whose scale depends on a rating factor and on inflation.

The claims are simulated, and resemble motor claims in dollars. The script exits with 1 unless the chains
converge and the posterior recovers both effects.
"""

import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import bayesloss as bl
from bayesloss.distributions import Composite

TRUTH = {"young_driver": 0.30, "inflation": 0.06}  # On the log scale; inflation is for one year.
DEDUCTIBLE, LIMIT = 100.0, 25_000.0


def simulate(size: int = 2000, seed: int = 1) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    young, years = generator.random(size) < 0.3, generator.uniform(-4, 4, size)
    base = bl.distribution(
        "composite:weibull:pareto", {"tau": 1.9}, {"alpha": 2.8}, threshold=700, slope=0.25
    )
    loss = base.rvs(size, generator) * np.exp(TRUTH["young_driver"] * young + TRUTH["inflation"] * years)
    claims = pd.DataFrame({"young": young.astype(float), "years": years, "loss": np.minimum(loss, LIMIT)})
    return claims[claims.loss > DEDUCTIBLE]


def build(claims: pd.DataFrame) -> pm.Model:
    with pm.Model() as model:
        young_driver = pm.Normal("young_driver", 0, 0.5)
        inflation = pm.Normal("inflation", 0, 0.1)
        Composite(
            "loss",
            "weibull:pareto",
            head={"tau": pm.LogNormal("tau", 0.5, 0.5)},
            tail={"alpha": pm.LogNormal("alpha", 1, 0.5)},
            threshold=pm.LogNormal("threshold", np.log(claims.loss.median()), 0.7),
            slope_coordinate=pm.Normal("slope_coordinate", 0, 1),
            scale=pm.math.exp(young_driver * claims.young.to_numpy() + inflation * claims.years.to_numpy()),
            deductible=DEDUCTIBLE,
            limit=LIMIT,
            observed=claims.loss,
        )
    return model


def main() -> int:
    claims = simulate()
    print(f"{len(claims):,} simulated claims, of which {np.sum(claims.loss == LIMIT)} reach the limit")
    with build(claims):
        idata = pm.sample(random_seed=1)

    r_hat = az.rhat(idata)
    recovered = []
    for name, truth in TRUTH.items():
        lower, median, upper = np.quantile(idata.posterior[name], [0.005, 0.5, 0.995])
        print(f"{name}: {median:.3f}, 99% interval {lower:.3f} to {upper:.3f}; the truth is {truth}")
        recovered.append(0 < lower < truth < upper and float(r_hat[name]) < 1.01)
    print("Both effects are recovered." if all(recovered) else "An effect is NOT recovered.")
    return 0 if all(recovered) else 1


if __name__ == "__main__":
    sys.exit(main())
