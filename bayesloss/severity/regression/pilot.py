"""The pilot: a first estimate of the coefficients, averaged over a few flexible families."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity import catalogue
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.fitting.objective import Objective, Prior
from bayesloss.severity.fitting.optimum import optimise
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.centred import Centred, Standard
from bayesloss.severity.regression.data import Risks
from bayesloss.severity.regression.shrinking import SPREADS, shrunk

# Between them they hold most of the catalogue's families.
_FAMILIES = ("lognormal", "burr", "inverse_burr", "transformed_gamma", "inverse_transformed_gamma")
GROUP_SCALE = 1.0  # Of the half-normal prior on the standard deviation of the groups' log scales.
_SPARE_CLAIMS = 5


class Pilot(NamedTuple):
    """Coefficients of the standard rows, and the posterior's mass on each spread of the pooled groups."""

    effects: Floats
    covariance: Floats
    spreads: Floats

    @property
    def group_sd(self) -> float:
        return float(np.sqrt(self.spreads @ SPREADS**2))


def _averaged(centred: Centred) -> tuple[Floats, Floats]:
    """The mean and covariance of the coefficients: each family's normal approximation, weighted by AIC."""
    terms = len(centred.effects)
    data = centred.regressed(prepare(centred.base), Risks(np.zeros((1, terms)), np.zeros(1), np.ones(1), 0.0))
    fits = []
    for model in map(catalogue.model, _FAMILIES):
        if (optimum := optimise(model, data.plain)).status == "failed":
            continue
        prior = data.with_terms(Prior(*model.prior(Priors(), data.unit)))
        objective = data.objective(model, prior)
        for x in objective.minimise(np.r_[optimum.x.clip(-4, 4), np.zeros(terms)], 1e-7, 500)[1]:
            curvatures, directions = np.linalg.eigh(np.nan_to_num(objective.hessian(x, 1e-4)))
            covariance = directions / abs(curvatures).clip(prior.sd.max() ** -2.0) @ directions.T
            if np.isfinite(nll := Objective(data.coordinates(model), centred.exact)(x)[0]):
                k = model.k
                fits.append((2 * nll + 2 * k, centred.effects + x[k:], covariance[k:, k:]))
    if not fits:
        raise InputError(f"{centred.base.name}: no family can be fitted with these covariates.")
    criteria, means, covariances = map(np.array, zip(*fits, strict=True))
    weights = softmax(-criteria / 2)
    gaps = means - weights @ means
    return weights @ means, np.tensordot(weights, covariances, 1) + (weights * gaps.T) @ gaps


def _least_squares(claims: Claims, standard: Standard) -> Floats:
    rows, logs = standard.rows, np.log(claims.amount)
    centred = logs - np.average(logs, weights=claims.count)
    totals = np.bincount(standard.design.index, claims.count * centred)
    ridge = np.diag(logs.var() / standard.prior_sd(GROUP_SCALE) ** 2)
    return np.linalg.solve(claims.n * (standard.weights * rows.T) @ rows + ridge, totals @ rows)


def pilot_of(claims: Claims, standard: Standard) -> Pilot:
    pooled = standard.design.is_pooled
    known, needed = int(claims.count[~claims.is_censored].sum()), 2 * np.sum(~pooled) + _SPARE_CLAIMS
    if known < needed:
        raise InputError(f"{claims.name}: these terms need at least {needed} uncensored claims; got {known}.")
    effects, covariance = _averaged(Centred(claims, standard, _least_squares(claims, standard), GROUP_SCALE))
    if not pooled.any():
        return Pilot(effects, covariance, np.eye(len(SPREADS))[0])
    scale = standard.scale[pooled]
    precision = np.linalg.inv(covariance[np.ix_(pooled, pooled)] / np.outer(scale, scale))
    pull = precision @ (effects[pooled] / scale)
    spreads = shrunk(precision - np.eye(len(scale)) / GROUP_SCALE**2, pull, GROUP_SCALE).masses
    group_sd = Pilot(effects, covariance, spreads).group_sd
    return Pilot(*_averaged(Centred(claims, standard, effects, group_sd)), spreads)
