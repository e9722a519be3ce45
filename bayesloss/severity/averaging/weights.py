"""Weights of models. Each function gives a Series over the models that it keeps, which adds up to one."""

import numpy as np
import pandas as pd
import scipy
from scipy.special import softmax

from bayesloss.common.errors import warn

_BOOTSTRAPS = 2000
_RIDGE = 1e-3  # Makes the stacking weights unique: models that predict alike share their weight evenly.


def in_window(criterion: pd.Series, window: float) -> pd.Series:
    """Occam's window: the criteria that lie within ``window`` of the lowest, lowest first."""
    return criterion[criterion <= criterion.min() + window].sort_index().sort_values(kind="stable")


def by_criterion(criterion: pd.Series, window: float) -> pd.Series:
    kept = in_window(criterion, window)
    weights = np.exp(-0.5 * (kept - kept.min()))
    return (weights[weights > 0] / weights.sum()).rename("weight")


def _pseudo_bma(pointwise: np.ndarray, counts: np.ndarray, seed: int) -> np.ndarray:
    """With the Bayesian bootstrap of Yao, Vehtari, Simpson and Gelman (2018)."""
    generator = np.random.default_rng(seed)
    blocks = [generator.dirichlet(counts, _BOOTSTRAPS // 10) @ pointwise for _ in range(10)]
    return softmax(counts.sum() * np.vstack(blocks), axis=1).mean(axis=0)


def _stacking(pointwise: np.ndarray, counts: np.ndarray) -> np.ndarray:
    densities, models = np.exp(pointwise), pointwise.shape[1]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # Less a term that is constant where the weights add up to one, and that cancels most of the gradient.
        mixed = densities @ weights + 1e-300
        value = counts @ (weights.sum() - 1 - np.log(mixed)) + _RIDGE * weights @ weights
        return value, counts @ (1 - densities / mixed[:, None]) + 2 * _RIDGE * weights

    total = scipy.optimize.LinearConstraint(np.ones(models), 1, 1)
    found = scipy.optimize.minimize(
        loss,
        np.full(models, 1 / models),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * models,
        constraints=total,
        options={"ftol": 1e-13, "maxiter": 2000},
    )
    weights = np.where(found.x > 1e-7, found.x, 0.0)
    weights /= weights.sum()
    gradient = loss(weights)[1]
    gap = gradient @ weights - gradient.min()  # The loss is convex, so this bounds what is left.
    if gap > 0.01:
        warn(f"The stacking weights may miss the best log score by {gap:.2g}.")
    return weights


def by_loo(pointwise: pd.DataFrame, counts: np.ndarray, method: str, window: float, seed: int) -> pd.Series:
    """``pointwise`` has a column for each model. The window is on -2 elpd, the scale of AIC and BIC."""
    names = in_window(-2 * (counts @ pointwise), window).index
    logs = pointwise[names].to_numpy()
    logs = logs - logs.max(axis=1, keepdims=True)
    weights = _stacking(logs, counts) if method == "stacking" else _pseudo_bma(logs, counts, seed)
    return pd.Series(weights, names, name="weight")[weights > 0].sort_values(ascending=False, kind="stable")


def stand_ins(weights: pd.Series, risk: pd.Series, most: int) -> pd.Series:
    """At most this many models, whose weights stand for all.

    The heavy keep their own. The light are ranked by a risk figure and cut into groups of equal weight, and
    the model in the middle of each group takes the group's weight.
    """
    if len(weights) <= most:
        return weights
    weights = weights.sort_values(ascending=False, kind="stable")
    heavy = 0
    while heavy < most - 1 and weights.iloc[heavy] * (most - heavy) >= weights.iloc[heavy:].sum():
        heavy += 1
    light = weights[risk[weights.index[heavy:]].sort_values(kind="stable").index]
    share = light.sum() / (most - heavy)
    picked = light.index[np.searchsorted(light.cumsum(), share * (np.arange(most - heavy) + 0.5))]
    return pd.concat([weights.iloc[:heavy], share * picked.value_counts(sort=False)]).rename("weight")


def by_tail_score(scores: pd.Series, prior: pd.Series, window: float) -> pd.Series:
    """Prior weights times the root of the scores' likelihood, in the window on -2 times the score.

    The score rests on a few dozen claims, and most gaps in it are no larger than their noise. Taken in full,
    they would rule out a power tail by luck. If no model has a score, the prior stands.
    """
    weights, scores = prior[prior > 0], scores[prior.index[prior > 0]].fillna(-np.inf)
    if np.isfinite(scores).any():
        weights = np.sqrt(by_criterion(-2 * scores, window)) * weights
    weights = weights[weights > 0].rename("weight").rename_axis("model")
    return (weights / weights.sum()).sort_values(ascending=False, kind="stable")
