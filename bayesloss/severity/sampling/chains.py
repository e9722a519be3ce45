"""NUTS on one part of a posterior, and the diagnostics of its chains."""

from typing import NamedTuple

import numpy as np

from bayesloss.engine.kernels.partition import Density
from bayesloss.severity.sampling.modes import Mode

CHAINS = 4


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
    def converged(self) -> bool:
        mixes = self.r_hat <= 1.01 and min(self.ess_bulk, self.ess_tail) >= 400
        return bool(mixes and self.divergences <= 0.01 * self.draws)


class Chains(NamedTuple):
    x: np.ndarray  # chain, draw, coordinate
    statistics: dict[str, np.ndarray]
    diagnostics: Diagnostics


@np.errstate(all="ignore")
def diagnose(x: np.ndarray, statistics: dict[str, np.ndarray]) -> Diagnostics:
    """What cannot be told counts as the worst."""
    from arviz_stats.base import array_stats  # Slow to import, and a search or a saved study needs none.

    values = np.concatenate([np.moveaxis(x, -1, 0), statistics["logp"][None]])
    return Diagnostics(
        float(np.nan_to_num(array_stats.rhat(values), nan=np.inf).max()),
        float(np.nan_to_num(array_stats.ess(values, method="bulk")).min()),
        float(np.nan_to_num(array_stats.ess(values, method="tail", prob=(0.05, 0.95))).min()),
        int(statistics["diverging"].sum()),
        statistics["diverging"].size,
    )


def run_chains(density: Density, mode: Mode, settings: Settings, generator: np.random.Generator) -> Chains:
    from bayesloss.engine import nuts  # Slow to import, and a search or a saved study needs none.

    k, root = len(mode.centre), np.linalg.cholesky(mode.covariance)
    top = density(mode.centre)[0]

    def start(seed: int) -> np.ndarray:
        """Scattered as widely as the mode, but not off a cliff."""
        step = root @ np.random.default_rng(seed).standard_normal(k)
        while not density(mode.centre + step)[0] >= top - 2 * k - 4:
            step /= 2
        return mode.centre + step

    seed = int(generator.integers(2**62))
    x, statistics = nuts.sample(density, k, start, chains=CHAINS, seed=seed, **settings._asdict())
    return Chains(x, statistics, diagnose(x, statistics))
