"""NUTS by nutpie on one part of a posterior, and the diagnostics of its chains."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bayesloss.common.imports import import_without
from bayesloss.engine.kernels.partition import COPY, LOG_DENSITY, Density
from bayesloss.severity.sampling.mixing import mixing
from bayesloss.severity.sampling.modes import Mode

CHAINS = 4
STATISTICS = ("logp", "diverging", "energy", "depth", "n_steps", "step_size", "mean_tree_accept")


class Settings(NamedTuple):
    draws: int
    tune: int
    target_accept: float


class Diagnostics(NamedTuple):
    """The worst over the coordinates and the log density."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    draws: int

    @property
    def diverges(self) -> bool:
        return self.divergences > 0.01 * self.draws

    @property
    def mixes(self) -> bool:
        return bool(self.r_hat <= 1.01 and min(self.ess_bulk, self.ess_tail) >= 400)

    @property
    def converged(self) -> bool:
        return self.mixes and not self.diverges


class Chains(NamedTuple):
    x: np.ndarray  # chain, draw, coordinate
    statistics: dict[str, np.ndarray]
    diagnostics: Diagnostics


def diagnose(x: np.ndarray, statistics: dict[str, np.ndarray]) -> Diagnostics:
    r_hat, bulk, tail = mixing(np.concatenate([np.moveaxis(x, -1, 0), statistics["logp"][None]]))
    return Diagnostics(
        float(np.nan_to_num(r_hat, nan=np.inf).max()),
        float(np.nan_to_num(bulk).min()),
        float(np.nan_to_num(tail).min()),
        int(statistics["diverging"].sum()),
        statistics["diverging"].size,
    )


def run_chains(density: Density, mode: Mode, settings: Settings, generator: np.random.Generator) -> Chains:
    """On one core: it is the models that are spread over processes."""
    nutpie = import_without("nutpie", "arviz")  # Which takes over a second, and only labels draws.
    from nutpie.compile_pymc import CompiledPyMCModel

    k, root = len(mode.centre), np.linalg.cholesky(mode.covariance)
    top = density(mode.centre)[0]

    def start(seed: int) -> np.ndarray:
        """Scattered as widely as the mode, but not off a cliff."""
        step = root @ np.random.default_rng(seed).standard_normal(k)
        while not density(mode.centre + step)[0] >= top - 2 * k - 4:
            step /= 2
        return mode.centre + step

    compiled = CompiledPyMCModel(  # It needs no PyMC, only C functions.
        compiled_logp_func=LOG_DENSITY,
        compiled_expand_func=COPY,
        user_data=density.table,
        initial_point_func=start,
        _n_dim=k,
        n_expanded=k,
        shape_info=(["x"], None, [(k,)]),
        _shapes={"x": (k,)},
        **dict.fromkeys(("dims", "_coords", "shared_data", "shared_var_keys", "logp_func", "expand_func")),
    )
    sampler = nutpie.sample(
        compiled,
        **settings._asdict(),
        chains=CHAINS,
        cores=1,
        seed=int(generator.integers(2**62)),
        adaptation="low_rank",
        maxdepth=9,
        save_warmup=False,
        progress_bar=False,
        return_raw_trace=True,  # Labelling the draws would take a third as long as making them.
        blocking=False,  # When it blocks, nutpie swallows an interrupt and returns the draws so far.
    )
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    draws, stats = (
        [batch.slice(batch.num_rows - settings.draws) for batch in part] for part in trace.get_arrow_trace()
    )
    x = np.array([pa.array(batch.column("x")).flatten().to_numpy().reshape(-1, k) for batch in draws])
    statistics = {name: np.array([batch.column(name).to_numpy() for batch in stats]) for name in STATISTICS}
    return Chains(x, statistics, diagnose(x, statistics))
