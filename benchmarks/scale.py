"""Time and memory from 100 claims to ten million, and the error of compression. Needs ../shared."""

import tempfile
from dataclasses import replace
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
from measuring import DANISH, SHARED, run_command

import bayesloss as bl
from bayesloss.severity.fitting.data import exact_rows, prepare
from bayesloss.severity.sampling.priors import on_coordinates
from bayesloss.severity.sampling.sampler import Effort, sample


def simulated(size: int, folder: str) -> Path:
    truth = bl.distribution(
        "composite:weibull:pareto", {"tau": 1.9}, {"alpha": 1.8}, threshold=700, slope=0.25
    )
    path = Path(folder, f"simulated-{size}.csv")
    pd.DataFrame({"loss": truth.rvs(size, random_state=0)}).to_csv(path, index=False)
    return path


def compression() -> None:
    """The best model of each kind, sampled on the compressed claims and on all of them."""
    claims = bl.read_claims(SHARED / "data" / "soa_medical.csv", deductible=25_000)
    ranking, data = bl.search(claims, suite="quick", progress=False), prepare(claims)
    for kind in ranking.scopes[1:]:
        fit = ranking[ranking.weights(kind).index[0]]
        model, posterior = fit.optimum.model, fit.sample()
        exact = sample(
            fit.optimum,
            replace(data, sketch=exact_rows(claims), working=exact_rows(claims)),
            on_coordinates(bl.Priors(), model, data),
            Effort(500),
            1,
        )
        figures = [
            posterior.distribution.tvar(0.99).reshape(4, -1),
            data.distribution(model, exact.x).tvar(0.99),
        ]
        gaps = [
            np.subtract(*(np.quantile(f, p) for f in figures))
            / np.hypot(*(az.mcse(f, method="quantile", prob=p) for f in figures))
            for p in (0.05, 0.5, 0.95)
        ]
        print(
            f"{fit.model}: compression error {posterior.compression_error:.1e}; the 5%, 50% and "
            "95% points of TVaR 99% differ"
        )
        print(f"  from the exact posterior's by {np.round(gaps, 1)} Monte Carlo standard errors")


def main() -> None:
    compression()
    danish = run_command("analyze", DANISH)
    print(f"analyze, Danish: {danish.seconds:.1f} s, {danish.gib:.2f} GiB")
    with tempfile.TemporaryDirectory() as folder:
        for size in 10 ** np.arange(2, 8):
            cost = run_command("analyze", simulated(size, folder))
            ratio = cost.seconds / danish.seconds
            print(
                f"analyze, {size:,} simulated claims: {cost.seconds:.1f} s, {ratio:.2f} times that, "
                f"{cost.gib:.2f} GiB"
            )


if __name__ == "__main__":
    main()
