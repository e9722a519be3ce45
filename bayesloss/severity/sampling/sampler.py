"""Sample one model.

Adaptive importance sampling first maps the whole posterior and weighs its optima, and jumping chains give a
first sample. NUTS then samples each optimum that holds mass. Its draws are the result if they converge and
agree with that first sample; where they do not, or where the shape is one that NUTS cannot follow, the jumps'
draws are, unless NUTS was asked for by name. A model that is known to be regular goes straight to NUTS, and
one that will hold next to no weight stops at a shorter first sample.
"""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Prior
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.pointwise import some_draws
from bayesloss.severity.regression.data import Normal, Regressed
from bayesloss.severity.regression.joint import without_terms
from bayesloss.severity.sampling.chains import CHAINS, Chains, Diagnostics, Settings, run_chains
from bayesloss.severity.sampling.jumps import Jumper
from bayesloss.severity.sampling.modes import MOST_SKETCH_ERROR, Landscape

# For each attempt: further rounds of adaptation, and the steps of a chain for each draw that is kept.
_JUMPS = ((8, 4), (6, 10), (8, 20), (10, 40), (12, 80))
_LIGHT_JUMPS = ((4, 2), (4, 5), (6, 10), (8, 20))
# NUTS's targets in its two attempts. A tail that may be bounded has a wall, and needs shorter steps.
_ACCEPTANCE, _CAUTIOUS = (0.85, 0.95), (0.94, 0.99)
_LONGER = 4  # How many times as long the chains of a long run are.
_COMPACT = 2.0  # The standard deviation of the log ratio of a part to its normal approximation.
_DISAGREE = 0.08  # A Kolmogorov-Smirnov distance.
_FEW_TERMS = 2  # With more, a proposal is slow to learn, and NUTS goes first.
_LEAST_MASS = 0.005  # A part with less is left out.


class Effort(NamedTuple):
    draws: int  # For each chain.
    only_nuts: bool = False
    is_light: bool = False
    is_long: bool = False  # For a model whose chains have failed once.

    def length(self, least: int) -> int:
        """Of the chains that are judged, from which the draws are thinned."""
        return max(self.draws, least) * (_LONGER if self.is_long else 1)


class Part(NamedTuple):
    """One optimum of the posterior."""

    centre: np.ndarray
    mass: float
    diagnostics: Diagnostics
    attempts: int


@dataclass(frozen=True, eq=False)
class Sample:
    """``x`` is (chain, draw, coordinate).

    ``statistics["optimum"]`` says from which of the parts each draw is. Chains that mixed are
    not ``trusted`` if they reached a spike, or disagree with the jumps.
    """

    x: np.ndarray
    statistics: dict[str, np.ndarray]
    parts: list[Part]
    trusted: bool = True
    sketch_error: float = 0.0

    @property
    def sampler(self) -> str:
        return "nuts" if "energy" in self.statistics else "jumps"

    @property
    def diagnostics(self) -> Diagnostics:
        if self.sampler == "jumps":
            return self.parts[0].diagnostics
        r_hat, bulk, tail, divergences, draws = zip(*(part.diagnostics for part in self.parts), strict=True)
        return Diagnostics(max(r_hat), min(bulk), min(tail), sum(divergences), sum(draws))

    @property
    def converged(self) -> bool:
        return self.trusted and all(part.diagnostics.converged for part in self.parts)


def generator_for(seed: int, name: str) -> np.random.Generator:
    """A stream of its own for each model, so that no result depends on the order of the work."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def _is_compact(chains: Chains, mine: np.ndarray) -> bool:
    """Whether these draws are near enough to a normal for one metric to suit them all."""
    x, logs = chains.x[mine], chains.statistics["logp"][mine]
    if len(x) < 100:
        return True
    offsets = x - x.mean(axis=0)
    distances = np.sum(offsets @ np.linalg.pinv(np.atleast_2d(np.cov(x.T))) * offsets, axis=1)
    return bool(np.std(logs + 0.5 * distances) < _COMPACT)


def _nuts(
    landscape: Landscape, own: int, effort: Effort, generator: np.random.Generator
) -> tuple[Chains, int]:
    """With the number of attempts. Chains that are far from mixing are not worth a second."""
    density, mode = landscape.part_density(own), landscape.modes[own]
    first, second = _CAUTIOUS if landscape.model.is_regular else _ACCEPTANCE
    chains = run_chains(density, mode, Settings(effort.length(500), 200, first), generator)
    if chains.diagnostics.converged or chains.diagnostics.r_hat > 1.03:
        return chains, 1
    return run_chains(density, mode, Settings(effort.length(1000), 400, second), generator), 2


def _pooled(
    runs: list[Chains], masses: np.ndarray, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each chain takes evenly thinned draws from every part, by its mass, interleaved at random."""
    counts = np.diff(np.round(np.r_[0, np.cumsum(masses)] * draws).astype(int))
    owner = generator.permuted(np.tile(np.repeat(np.arange(len(runs)), counts), (CHAINS, 1)), axis=1)
    picks = [np.linspace(0, run.x.shape[1] - 1, n).astype(int) for run, n in zip(runs, counts, strict=True)]
    places = np.argsort(np.argsort(owner, axis=1, kind="stable"), axis=1)

    def pooled(arrays: list[np.ndarray]) -> np.ndarray:
        by_part = np.hstack([each[:, picked] for each, picked in zip(arrays, picks, strict=True)])
        return by_part[np.arange(CHAINS)[:, None], places]

    statistics = {name: pooled([run.statistics[name] for run in runs]) for name in runs[0].statistics}
    return pooled([run.x for run in runs]), statistics | {"optimum": owner.astype(np.int8)}


def _agree(landscape: Landscape, one: np.ndarray, two: np.ndarray) -> bool:
    """Whether two samples have the same distribution of the log density and of a high quantile."""
    figures = []
    for x in (one, two):
        x = x.reshape(-1, x.shape[-1])
        x = some_draws(x, 2000)
        quantiles = landscape.data.distribution(landscape.model, x).ppf(0.99)
        figures.append(np.array([landscape.objective(x), quantiles]))
    return bool(np.all(scipy.stats.ks_2samp(*figures, axis=1, method="asymp").statistic < _DISAGREE))


def _by_nuts(
    landscape: Landscape, masses: np.ndarray, effort: Effort, generator: np.random.Generator
) -> Sample | int:
    """The sample. Unless only NUTS will do, the number of attempts as soon as it cannot be trusted."""
    kept = [i for i in np.argsort(-masses, kind="stable") if masses[i] >= _LEAST_MASS]
    masses = masses[kept] / masses[kept].sum()
    runs, parts, trusted = [], [], True
    for i, mass in zip(kept, masses, strict=True):
        chains, attempts = _nuts(landscape, i, effort, generator)
        x, logs = chains.x.reshape(-1, landscape.k), chains.statistics["logp"].ravel()
        trusted &= chains.diagnostics.converged and not landscape.spikes(x, logs).any()
        if not (trusted or effort.only_nuts):
            return attempts
        runs.append(chains)
        parts.append(Part(landscape.modes[i].centre, float(mass), chains.diagnostics, attempts))
    return Sample(*_pooled(runs, masses, effort.draws, generator), parts, trusted)


def _owners(landscape: Landscape, x: np.ndarray) -> np.ndarray:
    return landscape.shares(x.reshape(-1, x.shape[-1])).argmax(axis=1).reshape(x.shape[:2])


def _by_jumps(landscape: Landscape, chains: Chains, attempts: int, draws: int) -> Sample:
    """These chains move between the optima, so their diagnostics hold for all of them at once."""
    picked = np.linspace(0, chains.x.shape[1] - 1, draws).astype(int)
    x = chains.x[:, picked]
    statistics = {name: values[:, picked] for name, values in chains.statistics.items()}
    owner = _owners(landscape, x)
    masses = np.bincount(owner.ravel()) / owner.size
    order = np.argsort(-masses, kind="stable")
    visited = order[masses[order] > 0]
    parts = [Part(landscape.modes[i].centre, float(masses[i]), chains.diagnostics, attempts) for i in visited]
    return Sample(x, statistics | {"optimum": np.argsort(order)[owner].astype(np.int8)}, parts)


def with_coefficients(x: np.ndarray, normal: Normal, seed: int, name: str) -> np.ndarray:
    """A tail model's are drawn apart from its own coordinates."""
    generator = generator_for(seed, f"{name} terms")
    coefficients = generator.multivariate_normal(normal.mean, normal.covariance, x.shape[:-1], method="eigh")
    return np.concatenate([x, coefficients], axis=-1)


def sample(optimum: Optimum, data: Data, prior: Prior, effort: Effort, seed: int) -> Sample | None:
    """None if the posterior has no optimum but spikes."""
    if isinstance(data, Regressed) and data.normal:
        own = sample(without_terms(optimum), data.plain, prior.first(optimum.model.k), effort, seed)
        return own and replace(own, x=with_coefficients(own.x, data.normal, seed, optimum.model.name))
    model = optimum.model
    if not (grid := model.centring(data.coordinates(model).pieces(optimum.x), data.n)):
        return _on_fewest_rows(optimum, data, prior, effort, seed)
    data = replace(data, grid=data.grid + grid)
    drawn = _on_fewest_rows(optimum, data, prior, effort, seed)
    return drawn and replace(drawn, x=data.coordinates(model).uncentred(drawn.x))


def _on_fewest_rows(optimum: Optimum, data: Data, prior: Prior, effort: Effort, seed: int) -> Sample | None:
    stream = f"{optimum.model.name} again" if effort.is_long else optimum.model.name
    landscape, generator = Landscape(optimum, data, prior), generator_for(seed, stream)
    if not landscape.modes:
        return None
    rough = landscape.on_sketch()
    drawn = rough and _sample(rough, effort, generator)
    if rough and drawn and (error := rough.error(drawn.x)) <= MOST_SKETCH_ERROR:
        return replace(drawn, sketch_error=error)
    return _sample(landscape, effort, generator)


def _sample(landscape: Landscape, effort: Effort, generator: np.random.Generator) -> Sample | None:
    """None if the chains have got caught in an artefact of the sketch."""
    draws, only_nuts, is_light, _ = effort
    is_regular = (landscape.model.is_regular or landscape.terms > _FEW_TERMS) and len(landscape.modes) == 1
    attempts = 0
    if is_regular:
        if isinstance(result := _by_nuts(landscape, np.ones(1), effort, generator), Sample):
            return result
        attempts = result
    jumper = Jumper(landscape, generator)
    for rounds, thin in _LIGHT_JUMPS if is_light else _JUMPS:
        jumper.learn(rounds)
        chains = jumper.run(effort.length(500), thin)
        attempts += 1
        if scouted := chains.diagnostics.converged:
            break
        if landscape.error(chains.x) > MOST_SKETCH_ERROR:
            return None
    owner = _owners(landscape, chains.x)
    is_compact = (_is_compact(chains, owner == i) for i in range(len(landscape.modes)))
    if only_nuts or (scouted and not (is_regular or is_light) and all(is_compact)):
        result = _by_nuts(landscape, jumper.masses(), effort, generator)
        if isinstance(result, Sample):
            agrees = not scouted or _agree(landscape, result.x, chains.x)
            if agrees or only_nuts:
                return replace(result, trusted=result.trusted and agrees)
            result = max(part.attempts for part in result.parts)
        attempts += result
    return _by_jumps(landscape, chains, attempts, draws)
