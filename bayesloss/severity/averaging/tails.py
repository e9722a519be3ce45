"""Tail weights: the tail models and the whole-range finalists, judged by how they predict the tail."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesloss.severity.averaging.weights import by_tail_score
from bayesloss.severity.fit import Posterior

FINALISTS = 0.05  # The prior weight of the whole-range models together. More spoils the back-test.
# A tail lighter than any power has a finite mean whatever the claims say, and on a few dozen of them it
# scores as well as a power. So it gives up its prior weight as the chance of an infinite mean, among the
# models that allow one, rises through this range.
_INFINITE = (0.55, 0.75)


def _scored(posteriors: Mapping[str, Posterior], prior: pd.Series, window: float) -> pd.Series:
    scores = pd.Series({name: posteriors[name].inference.tail_score for name in prior.index}).fillna(-np.inf)
    if not np.isfinite(scores).any():
        return (prior / prior.sum()).rename("weight").rename_axis("model")
    infinite = pd.Series(
        {name: np.mean(posteriors[name].distribution.tail_index <= 1) for name in prior.index}
    )
    has_power = pd.Series(
        {name: np.isfinite(posteriors[name].distribution.tail_index).any() for name in prior.index}
    )
    weights = by_tail_score(scores, prior, window)
    if (among := weights[has_power[weights.index]]).any():
        chance = among @ infinite[among.index] / among.sum()
        prior = prior.where(has_power, prior * np.interp(chance, _INFINITE, (1.0, 0.0)))
    return by_tail_score(scores, prior, window)


def prior_weights(tails: list[str], finalists: pd.Series | None, share: float = FINALISTS) -> pd.Series:
    """The tail models share theirs evenly, and the finalists their ``share`` by BIC weights."""
    priors = [pd.Series((1 - share) / len(tails), tails)] if tails else []
    return pd.concat(priors + ([] if finalists is None else [share * finalists]))


def tail_weights(
    posteriors: Mapping[str, Posterior],
    tails: list[str],
    finalists: pd.Series | None,
    window: float,
    share: float = FINALISTS,
) -> pd.Series:
    return _scored(posteriors, prior_weights(tails, finalists, share), window)
