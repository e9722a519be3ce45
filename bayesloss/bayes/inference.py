"""Sample many models on the workers, and hold each result to the exact likelihood."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from bayesloss.bayes.loo import Loo, leave_one_out
from bayesloss.bayes.pointwise import Terms, representatives
from bayesloss.bayes.posterior import MOST_COMPRESSION_ERROR, Posterior
from bayesloss.bayes.priors import Priors, on_coordinates
from bayesloss.bayes.sampling import Sample, sample
from bayesloss.common.workers import Workers
from bayesloss.fitting.data import Data, exact_rows, finer, prepare
from bayesloss.fitting.estimate import MEASURES, Estimate
from bayesloss.fitting.objective import Objective
from bayesloss.fitting.optimum import Optimum
from bayesloss.fitting.status import Verdict

_CHECKED_DRAWS = 32


class _Result(NamedTuple):
    sample: Sample
    loo: Loo
    terms_mean: float  # The posterior mean of the log likelihood of the terms that LOO saw,
    working_mean: float  # and of the working rows.
    measured: dict[tuple[str, float], np.ndarray]


def _infer(
    optimum: Optimum, data: Data, terms: Terms, priors: Priors, draws: int, seed: int, levels: Sequence[float]
) -> _Result | Verdict:
    model = optimum.model
    try:
        drawn = sample(optimum, data, on_coordinates(priors, model, data), draws, seed)
    except (ArithmeticError, ValueError, IndexError, RuntimeError) as error:
        return Verdict("failed", f"its posterior could not be sampled ({type(error).__name__}: {error})")
    if drawn is None:
        return Verdict("degenerate", "every optimum of its posterior is a spike on a few claims")
    # Seven digits are far finer than any posterior, and a saved study then holds its draws in half the room.
    drawn = replace(drawn, x=drawn.x.astype(np.float32).astype(float))
    x = drawn.x.reshape(-1, model.k)
    distribution = data.distribution(model, x)
    measured = {
        (name, level): method(distribution, level) for name, method in MEASURES.items() for level in levels
    }
    working_mean = -Objective(data.coordinates(model), data.working)(x).mean() - data.offset
    return _Result(drawn, *leave_one_out(distribution, terms), working_mean, measured)


def _compression(fit: Estimate, data: Data, result: _Result | Verdict) -> tuple[float, float]:
    """The mean and the standard deviation of the exact log likelihood less the compressed one."""
    if isinstance(result, Verdict) or not data.is_compressed:
        return 0.0, 0.0
    x, coordinates = result.sample.x.reshape(-1, fit.k), data.coordinates(fit._optimum.model)
    x = x[:: max(len(x) // _CHECKED_DRAWS, 1)]
    gaps = Objective(coordinates, data.working)(x) - Objective(coordinates, exact_rows(fit.claims))(x)
    return (float(gaps.mean()), float(gaps.std(ddof=1))) if np.isfinite(gaps).all() else (0.0, np.inf)


def sample_all(
    fits: Sequence[Estimate],
    draws: Sequence[int],
    priors: Priors,
    seed: int,
    levels: Sequence[float],
    workers: Workers,
) -> tuple[dict[str, Posterior], dict[str, Verdict]]:
    """The posteriors, and why any model has none. The fits share their claims."""
    claims = fits[0].claims
    terms, posteriors, failures = representatives(claims), {}, {}
    slowest_first = sorted(zip(fits, draws, strict=True), key=lambda item: -item[0].k * item[1])
    waiting = dict(slowest_first)
    for factor, label in ((1, "Sampling posteriors"), (8, "Sampling with less compression")):
        data = prepare(claims) if factor == 1 else finer(claims, factor)
        tasks = [(fit._optimum, replace(data), terms, priors, n, seed, levels) for fit, n in waiting.items()]
        results = workers.run(_infer, tasks, label)
        with ThreadPoolExecutor(workers.count) as threads:
            errors = list(threads.map(_compression, waiting, repeat(data), results))
        for fit, result, (gap, error) in zip(list(waiting), results, errors, strict=True):
            if error <= MOST_COMPRESSION_ERROR:
                del waiting[fit]
            if isinstance(result, Verdict):
                failures[fit.model] = result
                continue
            # Where the terms are a sample of the claims, only LOO's small penalty is taken from them.
            shift = (result.working_mean + gap - result.terms_mean) / claims.n
            loo = result.loo._replace(pointwise=result.loo.pointwise + shift)
            posteriors[fit.model] = Posterior(
                fit, priors, loo, error, result.sample, seed, tuple(levels), result.measured
            )
        if not waiting:
            break
    return {name: each for name, each in posteriors.items() if name not in failures}, failures
