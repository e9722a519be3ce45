"""A posterior as the groups of the DataTree that ArviZ takes."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.sampling.inference import Figures
from bayesloss.severity.sampling.sampler import Sample, generator_for

_DIMS = ("chain", "draw")
_MOST_CELLS = 250_000_000
_LARGEST = 1e100  # Not far beyond it, sums of squares overflow.
_ARVIZ_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


def _dataset(variables: Mapping[str, tuple[tuple[str, ...], np.ndarray]]) -> xr.Dataset:
    dataset = xr.Dataset(variables)
    return dataset.assign_coords({name: np.arange(size) for name, size in dataset.sizes.items()})


def _rows(claims: Claims, draws: int = 0) -> np.ndarray:
    """The row of each claim: ArviZ knows nothing of counts."""
    if claims.n * draws > _MOST_CELLS:
        raise InputError(
            f"{claims.n:,} claims under {draws:,} draws are more than {_MOST_CELLS:,} numbers. "
            "Ask for fewer draws; posterior.loo needs no such matrix."
        )
    return np.repeat(np.arange(len(claims.count)), claims.count.astype(int))


def posterior_group(
    problem: FittingProblem, sample: Sample, laws: Distribution, figures: Figures
) -> xr.Dataset:
    """``laws`` has a distribution for each draw."""
    shape, levels = sample.x.shape[:2], list(dict.fromkeys(level for _, level in figures))
    varying = {name: x for name, x in laws.quantities().items() if np.min(x) < np.max(x)}
    draws = _dataset({name: (_DIMS, np.reshape(x, shape)) for name, x in varying.items()})
    draws = draws.assign_coords(level=levels)
    for name, measure in (("value_at_risk", "var"), ("tvar", "tvar")):
        values = np.stack([figures[measure, level].reshape(shape) for level in levels], axis=-1)
        draws[name] = (*_DIMS, "level"), values
    if terms := problem.coefficients(sample.x):
        draws["coefficient"] = (*_DIMS, "term"), np.stack(list(terms.values()), axis=-1)
        draws = draws.assign_coords(term=list(terms))
    # ArviZ's LOO averages the effective sample size of every variable, and one NaN among them spoils it all.
    return draws.set_coords([name for name in draws.data_vars if not (abs(draws[name]) < _LARGEST).all()])


def other_groups(problem: FittingProblem, sample: Sample, log_prior: Floats) -> dict[str, xr.Dataset]:
    coordinates = {name: (_DIMS, sample.x[..., i]) for i, name in enumerate(problem.coordinates.names)}
    statistics = {_ARVIZ_NAMES.get(name, name): (_DIMS, x) for name, x in sample.statistics.items()}
    groups = {
        "unconstrained_posterior": _dataset(coordinates),
        "sample_stats": _dataset(statistics),
        "log_prior": _dataset({"coordinates": (_DIMS, log_prior.reshape(sample.x.shape[:2]))}),
    }
    if (claims := problem.observed).n <= _MOST_CELLS // 10:
        amounts = np.minimum(claims.amount, claims.limit)[_rows(claims)]
        groups["observed_data"] = _dataset({"amount": (("claim",), amounts)})
    return groups


def log_likelihood_group(problem: FittingProblem, sample: Sample) -> xr.Dataset:
    chains, length, width = sample.x.shape
    logs = problem.log_likelihoods(sample.x.reshape(-1, width), _rows(problem.observed, chains * length))
    return _dataset({"amount": ((*_DIMS, "claim"), logs.T.reshape(chains, length, -1))})


def predictive_group(problem: FittingProblem, sample: Sample, draws: int, seed: int) -> xr.Dataset:
    """Replicas of the claims, for so many draws of each chain."""
    claims, (chains, length, _) = problem.observed, sample.x.shape
    picked = np.unique(np.linspace(0, length - 1, min(draws, length)).astype(int))
    rows = _rows(claims, chains * len(picked))
    laws, generator = problem.of_rows(sample.x[:, picked], rows), generator_for(seed, "predictive")
    amounts = np.minimum(laws.rvs((chains, len(picked), len(rows)), generator), claims.limit[rows])
    return _dataset({"amount": ((*_DIMS, "claim"), amounts)}).assign_coords(draw=picked)
