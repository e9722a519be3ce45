"""Effective draws per second of one composite, against the same written in plain PyMC. Needs ../shared."""

import time

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from measuring import DANISH
from pytensor.graph.replace import graph_replace
from pytensor.tensor.optimize import root_scalar

import bayesloss as bl

NAMES = ["head_tau", "head_theta", "tail_tau", "tail_theta"]


def plain_model(x: np.ndarray, start: dict[str, float]) -> pm.Model:
    """A Weibull head and an inverse Weibull tail in the textbook parameters, with the threshold as a root."""
    with pm.Model() as model:
        a, b, c, d = (pm.LogNormal(name, 0, 2.5, initval=start[name]) for name in NAMES)
        y = pt.dscalar()
        gap = a * (1 - pt.exp(a * (y - pt.log(b)))) + c * (1 - pt.exp(c * (pt.log(d) - y)))
        # Of the two roots, the one that the fit found; the bracket is help that the plain model needs.
        solved, _ = root_scalar(gap, y, method="brentq", bracket=(-0.3, 0.5))
        threshold = pt.exp(graph_replace(solved, {y: pt.constant(0.0, dtype="float64")}))

        def head(at: pt.TensorLike) -> pt.TensorVariable:
            return pt.log(a / at) + a * pt.log(at / b) - (at / b) ** a

        def tail(at: pt.TensorLike) -> pt.TensorVariable:
            return pt.log(c / at) + c * pt.log(d / at) - (d / at) ** c

        below = pt.log1mexp(-((threshold / b) ** a)) - head(threshold)
        above = pt.log1mexp(-((d / threshold) ** c)) - tail(threshold)
        sides = pt.where(
            x <= threshold, head(pt.minimum(x, threshold)) - head(threshold), tail(x) - tail(threshold)
        )
        pm.Potential("claims", pt.sum(sides - pt.logaddexp(below, above)))
    return model


def show(name: str, idata: xr.DataTree, seconds: float) -> float:
    effective = float(az.ess(idata, var_names=NAMES).dataset.to_dataarray().min())
    r_hat = float(az.rhat(idata, var_names=NAMES).dataset.to_dataarray().max())
    print(
        f"{name}: {effective:.0f} effective draws in {seconds:.1f} s, {effective / seconds:.0f} a "
        f"second; R-hat {r_hat:.3f}"
    )
    return effective / seconds


def main() -> None:
    claims = bl.read_claims(DANISH)
    fit = bl.fit(claims, "composite:weibull:inverse_weibull")
    fit.sample(draws=500)  # Start-up.
    start = time.perf_counter()
    posterior = fit.sample()
    ours = show("bayesloss, with its checks and LOO", posterior.idata, time.perf_counter() - start)

    import nutpie

    start = time.perf_counter()
    compiled = nutpie.compile_pymc_model(
        plain_model(claims.amount, fit.distribution.quantities()), jitter_rvs=set()
    )
    print(f"Compiling the plain model: {time.perf_counter() - start:.1f} s")
    start = time.perf_counter()
    idata = nutpie.sample(compiled, chains=4, cores=1, seed=0, adaptation="low_rank", progress_bar=False)
    plain = show("plain PyMC, without compiling", idata, time.perf_counter() - start)
    print(f"Ratio, each on one core: {ours / plain:.1f}")


if __name__ == "__main__":
    main()
