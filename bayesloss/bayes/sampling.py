"""Sample one model: every optimum that holds mass, tried again until it converges, then pooled by mass."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesloss.bayes import bridge
from bayesloss.bayes.chains import CHAINS, Chains, Diagnostics, Settings, run_chains
from bayesloss.bayes.modes import LogDensity, Mode, find_modes, part_density
from bayesloss.fitting import status
from bayesloss.fitting.data import Data
from bayesloss.fitting.objective import Objective, Prior
from bayesloss.fitting.optimum import Optimum

_ACCEPTANCES = (0.87, 0.95, 0.985, 0.997)
_ATTEMPTS = 5
_MOST_DRAWS = 12_000
_LEAST_MASS = 0.005  # A part with less is left out.


class Part(NamedTuple):
    """One optimum of the posterior."""

    centre: np.ndarray
    mass: float
    diagnostics: Diagnostics
    attempts: int
    found_spike: bool


@dataclass(frozen=True, eq=False)
class Sample:
    """``x`` is (chain, draw, coordinate). ``statistics["optimum"]`` says from which of the parts each draw is."""

    x: np.ndarray
    statistics: dict[str, np.ndarray]
    parts: list[Part]

    @property
    def diagnostics(self) -> Diagnostics:
        each = Diagnostics(*zip(*(part.diagnostics for part in self.parts), strict=True))._asdict()
        worst = {"r_hat": max, "ess_bulk": min, "ess_tail": min}
        return Diagnostics(**{name: worst.get(name, sum)(values) for name, values in each.items()})  # type: ignore[operator]

    @property
    def converged(self) -> bool:
        return all(part.diagnostics.converged and not part.found_spike for part in self.parts)


def generator_for(seed: int, name: str) -> np.random.Generator:
    """A stream of its own for each model, so that no result depends on the order of the work."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def _stricter(settings: Settings, diagnostics: Diagnostics) -> Settings:
    draws, accept = settings.draws, settings.target_accept
    if not diagnostics.mixes:
        shortfall = 700 / max(min(diagnostics.ess_bulk, diagnostics.ess_tail), 1)
        draws = max(min(int(draws * np.clip(shortfall, 2, 4)), _MOST_DRAWS), draws)
    if diagnostics.divergences > 0.003 * diagnostics.draws:
        steps = 2 if diagnostics.divergences > 0.05 * diagnostics.draws else 1
        accept = _ACCEPTANCES[min(_ACCEPTANCES.index(accept) + steps, len(_ACCEPTANCES) - 1)]
    return Settings(draws, min(2 * settings.tune, 1000), accept)


def _persist(
    density: LogDensity, mode: Mode, chains: Chains, settings: Settings, generator: np.random.Generator
) -> tuple[Chains, int]:
    attempts = 1
    while not chains.diagnostics.converged and attempts < _ATTEMPTS:
        settings, attempts = _stricter(settings, chains.diagnostics), attempts + 1
        chains = run_chains(density, mode, settings, generator)
    return chains, attempts


def _found_spike(optimum: Optimum, data: Data, density: LogDensity, mode: Mode, chains: Chains) -> bool:
    """Whether a chain has climbed past its optimum into a loophole of the likelihood."""
    logs = chains.statistics["logp"]
    if logs.max() < density(mode.centre)[0] + 3:
        return False
    flaw = status.flaw(
        data.coordinates(optimum.model), chains.x[np.unravel_index(logs.argmax(), logs.shape)], data
    )
    return flaw is not None and flaw.status == "degenerate"


def _pooled(
    runs: list[Chains], masses: np.ndarray, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each chain takes evenly thinned draws from every part, by its mass, interleaved at random."""
    counts = np.diff(np.round(np.r_[0, np.cumsum(masses)] * draws).astype(int))
    owner = generator.permuted(np.tile(np.repeat(np.arange(len(runs)), counts), (CHAINS, 1)), axis=1)
    sources = [{"x": run.x, **run.statistics} for run in runs]
    pooled = {
        name: np.empty((CHAINS, draws, *values.shape[2:]), values.dtype)
        for name, values in sources[0].items()
    }
    for i, (source, count) in enumerate(zip(sources, counts, strict=True)):
        picked = np.linspace(0, source["x"].shape[1] - 1, count).astype(int)
        for name, values in source.items():
            pooled[name][owner == i] = values[:, picked].reshape(-1, *values.shape[2:])
    return pooled.pop("x"), pooled | {"optimum": owner.astype(np.int8)}


def sample(optimum: Optimum, data: Data, prior: Prior, draws: int, seed: int) -> Sample | None:
    """``draws`` for each chain. None if the posterior has no optimum but spikes."""
    model, generator = optimum.model, generator_for(seed, optimum.model.name)
    modes = find_modes(optimum, data, prior)
    if not modes:
        return None
    objective = Objective(data.coordinates(model), data.working, prior)
    densities = [part_density(objective, model, modes, i) for i in range(len(modes))]
    settings = Settings(draws, 250, _ACCEPTANCES[0])
    runs = [
        run_chains(density, mode, settings, generator) for density, mode in zip(densities, modes, strict=True)
    ]

    def masses_of(chosen: np.ndarray) -> np.ndarray:
        return softmax(
            [bridge.log_mass(densities[i], runs[i], generator) if len(chosen) > 1 else 0.0 for i in chosen]
        )

    kept = np.arange(len(modes))
    masses = masses_of(kept)
    kept, masses = kept[masses >= _LEAST_MASS], masses[masses >= _LEAST_MASS]
    attempts = {}
    for i in kept:
        runs[i], attempts[i] = _persist(densities[i], modes[i], runs[i], settings, generator)
    masses = masses_of(kept) if max(attempts.values()) > 1 else masses / masses.sum()
    order = np.argsort(-masses, kind="stable")
    kept, masses = kept[order], masses[order]
    parts = [
        Part(
            modes[i].centre,
            float(mass),
            runs[i].diagnostics,
            attempts[i],
            _found_spike(optimum, data, densities[i], modes[i], runs[i]),
        )
        for i, mass in zip(kept, masses, strict=True)
    ]
    return Sample(*_pooled([runs[i] for i in kept], masses, draws, generator), parts)
