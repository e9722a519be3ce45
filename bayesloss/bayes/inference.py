"""Sample many models on the workers, and hold each result to the exact likelihood."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesloss.bayes.loo import Loo, leave_one_out
from bayesloss.bayes.pointwise import Terms, representatives
from bayesloss.bayes.posterior import MOST_COMPRESSION_ERROR, Posterior
from bayesloss.bayes.priors import Priors, on_coordinates
from bayesloss.bayes.sampling import Sample, sample
from bayesloss.fitting.data import Data, exact_rows, finer, prepare
from bayesloss.fitting.estimate import MEASURES, Estimate
from bayesloss.fitting.objective import Objective
from bayesloss.fitting.optimum import Optimum
from bayesloss.workers import Workers

_CHECKED_DRAWS = 32


class _Result(NamedTuple):
    sample: Sample
    loo: Loo
    terms_mean: float  # The posterior mean of the log likelihood of the terms that LOO saw,
    working_mean: float  # and of the working rows.
    measured: dict[tuple[str, float], np.ndarray]


def _infer(
    optimum: Optimum, data: Data, terms: Terms, priors: Priors, draws: int, seed: int, levels: Sequence[float]
) -> _Result | None:
    model = optimum.model
    drawn = sample(optimum, data, on_coordinates(priors, model, data), draws, seed)
    if drawn is None:
        return None
    # Seven digits are far finer than any posterior, and a saved study then holds its draws in half the room.
    drawn = replace(drawn, x=drawn.x.astype(np.float32).astype(float))
    x = drawn.x.reshape(-1, model.k)
    distribution = data.distribution(model, x)
    measured = {
        (name, level): method(distribution, level) for name, method in MEASURES.items() for level in levels
    }
    working_mean = -Objective(data.coordinates(model), data.working)(x).mean() - data.offset
    return _Result(drawn, *leave_one_out(distribution, terms), working_mean, measured)


def _compression(fit: Estimate, data: Data, result: _Result | None) -> tuple[float, float]:
    """The mean and the standard deviation of the exact log likelihood less the compressed one."""
    if result is None or not data.is_compressed:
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
) -> dict[str, Posterior]:
    """The fits share their claims. A model whose posterior has nothing but spikes is left out."""
    claims = fits[0].claims
    terms, posteriors = representatives(claims), {}
    waiting = sorted(
        zip(fits, draws, strict=True), key=lambda item: -item[0].k * item[1]
    )  # The slowest first.
    for factor in (1, 8):
        data = prepare(claims) if factor == 1 else finer(claims, factor)
        tasks = [(fit._optimum, replace(data), terms, priors, count, seed, levels) for fit, count in waiting]
        results = workers.run(
            _infer, tasks, "Sampling posteriors" if factor == 1 else "Sampling with less compression"
        )
        with ThreadPoolExecutor(workers.count) as threads:
            errors = list(
                threads.map(_compression, [fit for fit, _ in waiting], [data] * len(tasks), results)
            )
        for (fit, _), result, (gap, error) in zip(waiting, results, errors, strict=True):
            if result is not None:
                # Where the terms are a sample of the claims, only LOO's small penalty is taken from them.
                shift = (result.working_mean + gap - result.terms_mean) / claims.n
                loo = result.loo._replace(pointwise=result.loo.pointwise + shift)
                posteriors[fit.model] = Posterior(
                    fit, priors, loo, error, result.sample, seed, tuple(levels), result.measured
                )
        waiting = [
            item for item, (_, error) in zip(waiting, errors, strict=True) if error > MOST_COMPRESSION_ERROR
        ]
        if not waiting:
            break
    return {fit.model: posteriors[fit.model] for fit in fits if fit.model in posteriors}
