"""Vuong's test of whether two models lie equally close to the truth."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.tails import coarsened, thresholds
from bayesloss.severity.roots import log_likelihoods


class Vuong(NamedTuple):
    """A positive ``statistic`` favours the first fit. ``p`` is two-sided; if it is NaN, ``note`` says why."""

    statistic: float
    p: float
    note: str = ""


def vuong(claims: Claims, first: Distribution, second: Distribution, correction: str | None) -> Vuong:
    penalties = {None: 0.0, "aic": 1.0, "bic": np.log(claims.n) / 2}
    if correction not in penalties:
        raise InputError(f"The correction must be aic, bic or None; got {correction!r}.")
    if levels := [law.model.modelled_from for law in (first, second) if law.model.modelled_from]:
        claims = coarsened(claims, thresholds(claims, levels)[-1:])  # Only there do both have a density.
    gains = log_likelihoods(first, claims) - log_likelihoods(second, claims)
    total = claims.count @ gains
    spread = claims.count @ (gains - total / claims.n) ** 2
    # If both models hold the truth, this is a sum of that many χ² variables with weights of at most 1,
    # and the statistic is not normal.
    if spread < special.chdtri(first.model.k + second.model.k, 0.05):
        return Vuong(np.nan, np.nan, "the two fits are too much alike for these claims to tell them apart")
    statistic = (total - penalties[correction] * (first.model.k - second.model.k)) / np.sqrt(spread)
    return Vuong(float(statistic), float(2 * special.ndtr(-abs(statistic))))
