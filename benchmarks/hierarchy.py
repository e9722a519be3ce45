"""Effective draws per second of a hierarchical splice, against a truncated lognormal of PyMC's own.

Times are the processor's, so other work on the machine hardly counts. Needs ../shared.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
from measuring import SHARED
from pytensor.tensor import TensorVariable

import bayesloss as bl

DEDUCTIBLE, LIMIT = 500.0, 250_000.0
LEAST_RATIO = 1 / 3
# The first is nutpie's default. The second also learns how the thresholds move with the slope.
ADAPTATIONS = ("diag", "low_rank")


def pooled(name: str, mean: float, sd: float) -> TensorVariable:
    """One value for each kind of entity, about a common mean."""
    centre, spread = pm.Normal(f"{name}_mean", mean, sd), pm.Gamma(f"{name}_sd", 4, 12)
    return pm.Normal(name, centre, spread, dims="entity")


def lognormal(loss: np.ndarray, group: np.ndarray) -> None:
    mu, sigma = pooled("mu", 8, 1), pm.LogNormal("sigma", 0, 0.5)
    pm.Truncated("loss", pm.LogNormal.dist(mu[group], sigma), lower=DEDUCTIBLE, observed=loss)


def splice(loss: np.ndarray, group: np.ndarray, is_fixed: bool = False, is_capped: bool = False) -> None:
    """``is_fixed`` joins it at the mode of the log claim. ``is_capped`` adds a limit and ``pm.Data``."""
    group = pm.Data("group", group) if is_capped else group
    threshold = pm.math.exp(pooled("log_threshold", 7.5, 0.5))
    alpha = pm.math.exp(pooled("log_alpha", 0, 0.5))
    bl.distributions.Composite(
        "loss",
        "lognormal:pareto",
        head={"sigma": pm.LogNormal("sigma", 0, 0.3)},
        tail={"alpha": alpha[group]},
        threshold=threshold[group],
        slope_coordinate=0 if is_fixed else pm.Normal("slope_coordinate", 0, 0.5),
        deductible=DEDUCTIBLE,
        limit=LIMIT if is_capped else None,
        observed=np.minimum(loss, LIMIT) if is_capped else loss,
    )


def rates(name: str, build: Callable[[np.ndarray, np.ndarray], None], claims: pd.DataFrame) -> np.ndarray:
    """The least bulk effective sample size a second, under each adaptation."""
    group, entities = pd.factorize(claims["entity"], sort=True)
    with pm.Model(coords={"entity": entities}) as model:
        build(claims["loss"].to_numpy(), group)
    start, names, found = time.process_time(), [rv.name for rv in model.free_RVs], []
    compiled = nutpie.compile_pymc_model(model)
    print(f"{name}, compiled in {time.process_time() - start:.1f} s")
    for adaptation in ADAPTATIONS:
        start = time.process_time()
        idata = nutpie.sample(compiled, chains=4, cores=1, seed=0, adaptation=adaptation, progress_bar=False)
        seconds, stats = time.process_time() - start, idata.sample_stats
        effective = min(float(x.min()) for x in az.ess(idata, var_names=names).dataset.values())
        r_hat = max(float(x.max()) for x in az.rhat(idata, var_names=names).dataset.values())
        print(
            f"  {adaptation}: {effective:.0f} effective draws in {seconds:.1f} s; R-hat {r_hat:.3f}, "
            f"{int(stats['diverging'].sum())} divergences, {float(stats['n_steps'].mean()):.0f} steps a draw"
        )
        found.append(effective / seconds)
    return np.array(found)


def main() -> int:
    claims = pd.read_csv(SHARED / "data" / "wisconsin.csv").query("loss > @DEDUCTIBLE")
    plain, is_met = rates("Truncated lognormal", lognormal, claims), True
    splices = {
        "Splice": splice,
        "Splice with a limit and pm.Data": partial(splice, is_capped=True),
        "Splice with a fixed slope": partial(splice, is_fixed=True),
    }
    for name, build in splices.items():
        ratios = dict(zip(ADAPTATIONS, rates(name, build, claims) / plain, strict=True))
        print("  ratio to the lognormal: " + ", ".join(f"{key} {x:.2f}" for key, x in ratios.items()))
        is_met &= ratios["low_rank"] >= LEAST_RATIO
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
