"""An average of models as one DataTree: each model has its weight's share of the draws."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.sampling.by_claim import MOST_CLAIMS, PRIOR_DRAWS, Picked, Pointwise
from bayesloss.severity.sampling.chains import CHAINS
from bayesloss.severity.sampling.idata import (
    DIMS,
    FIGURES,
    SAMPLE,
    dataset,
    fixed,
    in_chains,
    statistics_group,
)
from bayesloss.severity.sampling.sampler import generator_for

_FEWEST_DRAWS = 100  # In a chain.
_LIKELIHOODS, _REPLICAS = 40_000_000, 10_000_000  # Chains are shortened to keep near so many.
_NO_ENERGY = "an average is drawn from several models. Plot that of one, as study.posteriors[name].idata."


def _owners(weights: np.ndarray, shape: tuple[int, int], generator: np.random.Generator) -> np.ndarray:
    """The model of each draw: evenly over the chains, and at random along each."""
    chains, length = shape
    points = (np.arange(chains * length) + 0.5) / (chains * length)
    owners = np.searchsorted(np.cumsum(weights)[:-1], points).reshape(length, chains).T
    return generator.permuted(owners, axis=1).ravel()


def _evenly(posterior: Posterior, count: int) -> np.ndarray:
    """In order, so that a chain of the average follows the same chain of each model."""
    return np.arange(count) * len(posterior.x) // count


def _joined(parts: Sequence[xr.Dataset], places: Sequence[np.ndarray], codes: Sequence[int]) -> xr.Dataset:
    """Along ``sample``. One model keeps all its variables."""
    kept = [part if len(parts) == 1 else part[FIGURES] for part in parts]
    model = np.repeat(codes, list(map(len, places)))
    draws = xr.concat(kept, SAMPLE, join="exact").assign(model=(SAMPLE, model))
    return draws.isel({SAMPLE: np.argsort(np.concatenate(places))})


class _Drawn:
    """So many chains of so many draws from a pool. ``names`` are the models that ``model`` numbers."""

    def __init__(self, pool: Pool, names: list[str], shape: tuple[int, int], seed: int) -> None:
        owners = _owners(pool.model_weights, shape, generator_for(seed, "average"))
        self.posteriors = [pool.posteriors[i] for i in np.unique(owners)]
        self.places = [np.flatnonzero(owners == i) for i in np.unique(owners)]
        self.codes = [names.index(posterior.model) for posterior in self.posteriors]
        self.draws = list(map(_evenly, self.posteriors, map(len, self.places)))

    def posterior(self) -> tuple[list[Picked], xr.Dataset]:
        picks, parts = [], []
        for each, draws, places in zip(self.posteriors, self.draws, self.places, strict=True):
            picks.append(Picked(each.fit.problem, each.x[draws], places))
            parts.append(each.variables.isel({SAMPLE: draws}))
        return picks, _joined(parts, self.places, self.codes)

    def prior(self, kept: list[Hashable]) -> tuple[list[Picked], xr.Dataset]:
        found = [each.prior(len(at)) for each, at in zip(self.posteriors, self.places, strict=True)]
        picks = [Picked(problem, x, at) for (problem, x, _), at in zip(found, self.places, strict=True)]
        draws = _joined([variables for *_, variables in found], self.places, self.codes)
        return picks, draws[[name for name in kept if name in draws]]

    def each(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """From a value for each draw of each posterior."""
        own = [np.ravel(x)[draws] for x, draws in zip(values, self.draws, strict=True)]
        return np.concatenate(own)[np.argsort(np.concatenate(self.places))]


def as_tree(pool: Pool, names: list[str], length: int, seed: int) -> xr.DataTree:
    pointwise, only = Pointwise([each.fit.problem for each in pool.posteriors]), pool.posteriors[0]
    chains, length = only.sample.x.shape[:2] if (is_one := len(pool.posteriors) == 1) else (CHAINS, length)
    if is_small := pointwise.claims.n <= MOST_CLAIMS:
        most = min(_LIKELIHOODS // pointwise.claims.n, _REPLICAS // pointwise.checked.n) // chains
        length = min(length, max(most, _FEWEST_DRAWS))
    drawn, shape = _Drawn(pool, names, (chains, length), seed), (chains, length)
    picks, draws = drawn.posterior()
    draws = draws.drop_vars([name for name in fixed(draws) if name not in ("model", "tail_index")])
    draws["model"].attrs["names"] = names
    samples = [each.sample.statistics for each in drawn.posteriors]
    kept = samples[0] if is_one else ["diverging"]
    statistics = {name: drawn.each([own[name] for own in samples]).reshape(shape) for name in kept}
    logs = [each.log_prior() for each in drawn.posteriors]  # Each is known only up to a constant.
    prior = _Drawn(pool, names, (1, PRIOR_DRAWS), seed)
    groups = {
        "posterior": in_chains(draws, np.arange(chains * length).reshape(shape)),
        "sample_stats": statistics_group(statistics, only.no_energy if is_one else _NO_ENERGY),
        "log_prior": dataset(
            {"coordinates": (DIMS, drawn.each([x - x.mean() for x in logs]).reshape(shape))}
        ),
        **pointwise.first_groups(lambda: prior.prior(list(draws)), seed),
    }
    if is_small:
        groups["log_likelihood"] = pointwise.log_likelihood(picks, shape)
        groups["posterior_predictive"] = pointwise.replicas(picks, shape, seed)
    return xr.DataTree.from_dict(groups)
