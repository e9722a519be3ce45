"""P-values by a parametric bootstrap: simulate claims as these were observed, refit, and measure again."""

from itertools import batched
from numbers import Integral

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.checking.goodness import TESTS, TOUCHING, goodness, hazards, statistics
from bayesloss.severity.checking.replicas import censoring
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.optimum import optimise
from bayesloss.severity.regression.problem import problem_of

_BATCH = 25
_LEAST_USABLE = 0.9


def simulate(distribution: Distribution, claims: Claims, groups: np.ndarray, seed: list[int]) -> Claims:
    """Claims with the same deductibles and limits. One that falls in a group is known only to lie there."""
    rng = np.random.default_rng(seed)
    rows = np.repeat(np.arange(len(claims.count)), claims.count.astype(int))
    deductibles, limits = claims.deductible[rows], censoring(claims, rows, rng)
    amounts = np.maximum(distribution.above(deductibles).rvs(random_state=rng), deductibles)
    low, high = np.c_[groups, [0.0, 0.0]][:, np.searchsorted(groups[0], amounts) - 1]
    lower, upper = np.where(amounts <= high, [np.maximum(low, deductibles), high], amounts)
    lower, upper = np.where(amounts < limits, [lower, upper], [limits, np.full(len(rows), np.inf)])
    return Claims(lower=lower, upper=upper, deductible=deductibles)


def _replicates(
    distribution: Distribution, claims: Claims, groups: np.ndarray, seed: int, numbers: tuple[int, ...]
) -> np.ndarray:
    values = np.full((len(numbers), len(TESTS)), np.nan)
    for row, number in zip(values, numbers, strict=True):
        try:
            simulated = simulate(distribution, claims, groups, [seed, number])
            data = problem_of(simulated, distribution.model).data
        except InputError:  # Such as every claim censored. It is counted among those left out.
            continue
        if (optimum := optimise(distribution.model, data)).status != "failed":
            found = statistics(data.distribution(optimum.model, optimum.x), simulated)
            row[:] = [found[test].statistic for test in TESTS]
    return values


def _p_value(observed: float, values: np.ndarray) -> tuple[float, str]:
    """With a note on the simulations that were lost."""
    if np.isnan(observed):
        return np.nan, ""
    usable = values[~np.isnan(values)]
    lost = len(values) - len(usable)
    note = f"{lost} of {len(values)} simulations gave no fit or no statistic" if lost else ""
    if len(usable) < _LEAST_USABLE * len(values):
        return np.nan, note
    return (1 + np.count_nonzero(usable >= observed)) / (1 + len(usable)), note


def with_bootstrap(
    distribution: Distribution, claims: Claims, size: int, seed: int, workers: Workers
) -> pd.DataFrame:
    for name, value in (("number of bootstrap simulations", size), ("seed", seed)):
        if not isinstance(value, Integral) or isinstance(value, bool) or value < 0:
            raise InputError(f"The {name} must be a whole number, 0 or more; got {value!r}.")
    table = goodness(distribution, claims)
    is_grouped = ~claims.is_exact & ~claims.is_censored & (hazards(distribution, claims)[1] is not None)
    groups = np.unique([claims.lower[is_grouped], claims.upper[is_grouped]], axis=1)
    if table["statistic"].isna().all():
        found = [(np.nan, "")] * len(TESTS)
    elif np.any(groups[1, :-1] > groups[0, 1:] * TOUCHING):
        found = [(np.nan, "no bootstrap for bounds that overlap")] * len(TESTS)
    else:
        batches = list(batched(range(size), _BATCH))
        tasks = [(distribution, claims, groups, seed, batch) for batch in batches]
        values = np.vstack(workers.run(_replicates, tasks, "Bootstrap", [len(batch) for batch in batches]))
        found = list(map(_p_value, table["statistic"], values.T))
    p_values, notes = zip(*found, strict=True)
    table.insert(2, "p_bootstrap", p_values)
    return table.assign(
        note=["; ".join(filter(None, both)) for both in zip(table["note"], notes, strict=True)]
    )
