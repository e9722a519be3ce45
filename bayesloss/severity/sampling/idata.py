"""A posterior as the DataTree that ArviZ takes."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.fitting.pointwise import LogLikelihood, seen_by
from bayesloss.severity.fitting.tails import thresholds
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.regression.pointwise import ShiftedLikelihood, shifted_terms
from bayesloss.severity.sampling.posterior import Sampled
from bayesloss.severity.sampling.sampler import generator_for

_DIMS = ("chain", "draw")
_MOST_CELLS = 250_000_000
_LARGEST = 1e100  # Not far beyond it, sums of squares overflow.
_ARVIZ_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


def _dataset(variables: dict[str, tuple[tuple[str, ...], np.ndarray]]) -> xr.Dataset:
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


def _observed(posterior: Sampled) -> Claims:
    """Under a regression, each with its own covariates."""
    regression = regression_of(posterior.fit.claims)
    return regression.claims if regression else posterior.fit.claims


def tree(posterior: Sampled) -> xr.DataTree:
    sample, claims, levels = posterior.sample, _observed(posterior), list(posterior.levels)
    shape = sample.x.shape[:2]
    quantities = posterior.distribution.quantities()
    variables = {
        name: (_DIMS, values.reshape(shape))
        for name, values in quantities.items()
        if np.min(values) < np.max(values)
    }
    draws = _dataset(dict(variables)).assign_coords(level=levels)
    for name, measure in (("value_at_risk", "var"), ("tvar", "tvar")):
        values = np.stack([posterior.values(measure, level).reshape(shape) for level in levels], axis=-1)
        draws[name] = (*_DIMS, "level"), values
    if terms := posterior.fit.terms_at(sample.x):
        draws["coefficient"] = (*_DIMS, "term"), np.stack(list(terms.values()), axis=-1)
        draws = draws.assign_coords(term=list(terms))
    # ArviZ's LOO averages the effective sample size of every variable, and one NaN among them spoils it all.
    draws = draws.set_coords([name for name in draws.data_vars if not (abs(draws[name]) < _LARGEST).all()])
    draws.attrs = {
        "model": posterior.model,
        "converged": int(posterior.converged),
        "priors": repr(posterior.priors),
    }
    names = posterior.fit.coordinates.names
    groups = {
        "posterior": draws,
        "unconstrained_posterior": _dataset(
            {name: (_DIMS, sample.x[..., i]) for i, name in enumerate(names)}
        ),
        "sample_stats": _dataset(
            {_ARVIZ_NAMES.get(n, n): (_DIMS, values) for n, values in sample.statistics.items()}
        ),
        "log_prior": _dataset({"coordinates": (_DIMS, posterior.log_prior().reshape(shape))}),
    }
    if claims.n <= _MOST_CELLS // 10:
        groups["observed_data"] = _dataset(
            {"amount": (("claim",), np.minimum(claims.amount, claims.limit)[_rows(claims)])}
        )
    return xr.DataTree.from_dict(groups)


def _log_likelihood(posterior: Sampled) -> xr.Dataset:
    fit, model = posterior.fit, posterior.fit.optimum.model
    rows = _rows(_observed(posterior), len(posterior.x))
    if (regression := regression_of(fit.claims)) and isinstance(fit.data, Regressed):
        cuts = thresholds(regression.base, [model.modelled_from] if model.modelled_from else [])
        logs = ShiftedLikelihood(fit.data, model, posterior.x)(shifted_terms(regression, cuts).take(rows))
    else:
        logs = LogLikelihood(fit.as_fitted(posterior.x))(seen_by(fit.claims, model).take(rows))
    return _dataset({"amount": ((*_DIMS, "claim"), logs.T.reshape(*posterior.sample.x.shape[:2], -1))})


def add_log_likelihood(tree: xr.DataTree, posterior: Sampled) -> xr.DataTree:
    tree["log_likelihood"] = _log_likelihood(posterior)
    return add_predictive(tree, posterior, 1) if "posterior_predictive" in tree else tree


def add_predictive(tree: xr.DataTree, posterior: Sampled, draws: int) -> xr.DataTree:
    """Beside the log likelihood every draw has a replica, since ``az.loo_pit`` pairs the two."""
    if draws < 1:
        raise InputError(f"The number of draws must be 1 or more; got {draws}.")
    every = posterior.sample.x.shape[1]
    tree["posterior_predictive"] = _predictive(posterior, every if "log_likelihood" in tree else draws)
    return tree


def _predictive(posterior: Sampled, draws: int) -> xr.Dataset:
    claims, (chains, length, _) = _observed(posterior), posterior.sample.x.shape
    generator = generator_for(posterior.seed, "predictive")
    picked = np.unique(np.linspace(0, length - 1, min(draws, length)).astype(int))
    rows = _rows(claims, chains * len(picked))
    chosen = posterior.fit.as_fitted(posterior.x)[(length * np.arange(chains)[:, None] + picked)[..., None]]
    if (regression := regression_of(posterior.fit.claims)) and isinstance(
        data := posterior.fit.data, Regressed
    ):
        x, model = posterior.sample.x[:, picked], posterior.fit.optimum.model
        shifts = data.shifts(regression.standard.rows, x[..., model.k :])[..., regression.design.index[rows]]
        chosen = data.plain.distribution(model, x[..., None, :])
        log_unit = chosen.log_unit + shifts + regression.centred.shifts[rows]
        chosen = replace(chosen, log_unit=log_unit, deductible=claims.deductible[rows])
    elif np.ptp(claims.deductible):
        chosen = chosen.above(claims.deductible[rows])
    amounts = np.minimum(chosen.rvs((chains, len(picked), len(rows)), generator), claims.limit[rows])
    return _dataset({"amount": ((*_DIMS, "claim"), amounts)}).assign_coords(draw=picked)
