"""A discrete severity, for other programs."""

import numpy as np
import pandas as pd

from bayesloss.aggregate.grids import mean_survival
from bayesloss.aggregate.payments import Cells, Payment
from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.severity.averaging.severities import Severities
from bayesloss.severity.sampling.sampler import generator_for

_MOST_CELLS = 1 << 24


def discretize(severities: Severities, step: float, limit: float, scope: str, draws: int) -> pd.DataFrame:
    steps, pool = number(limit, "limit") / number(step, "step"), severities.draws(scope)
    if number(draws, "number of draws", zero=True) % 1:
        raise InputError(f"The number of draws must be whole; got {draws:g}.")
    if steps * (draws + 1) > _MOST_CELLS:
        raise InputError(f"Expected at most {_MOST_CELLS:,} probabilities; got {steps * (draws + 1):.3g}.")
    if abs(steps - round(steps)) > 1e-9 * steps:
        raise InputError(f"The limit must be a whole number of steps of {step:g}; got {limit:g}.")
    widths, heights = Payment.of((0.0, limit)).cells(pool, 200)
    chosen = pool.at_random(int(draws), generator_for(severities.seed, "discretize"))
    rows = np.concatenate([np.average(heights, axis=0, weights=pool.weights)[None], heights[chosen]])
    survival = mean_survival(Cells(widths, rows), step)[:, : round(steps)]
    survival = np.minimum.accumulate(survival.clip(0.0, 1.0), axis=1)
    return pd.DataFrame(
        np.diff(-survival, prepend=-1.0, append=0.0).T,
        pd.Index(step * np.arange(round(steps) + 1.0), name="amount"),
        ["predictive", *(f"draw_{i + 1}" for i in range(len(chosen)))],
    )
