"""Sample many models on the workers, and hold each result to the exact likelihood."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from bayesloss.bayes.loo import Loo, leave_one_out
from bayesloss.bayes.modes import peaks
from bayesloss.bayes.pointwise import Terms, representatives
from bayesloss.bayes.posterior import MOST_COMPRESSION_ERROR, Sampled
from bayesloss.bayes.priors import on_coordinates, prior_of
from bayesloss.bayes.sampling import Sample, sample
from bayesloss.common.errors import InputError
from bayesloss.common.options import Options
from bayesloss.common.priors import Priors
from bayesloss.common.workers import Workers
from bayesloss.fitting.data import Data, exact_rows, finer, prepare
from bayesloss.fitting.estimate import Estimate
from bayesloss.fitting.objective import Objective
from bayesloss.fitting.optimum import Optimum
from bayesloss.fitting.status import Verdict
from bayesloss.severity.risk import figures, measured

_CHECKED_DRAWS = 32
_SPIKES = "every optimum of its posterior is a spike on a few claims"


class _Result(NamedTuple):
    sample: Sample
    loo: Loo
    terms_mean: float  # The posterior mean of the log likelihood of the terms that LOO saw,
    working_mean: float  # and of the working rows.
    known: dict[tuple[str, float], np.ndarray]


def _infer(optimum: Optimum, data: Data, terms: Terms, options: Options, draws: int) -> _Result | Verdict:
    model = optimum.model
    try:
        drawn = sample(optimum, data, on_coordinates(options.priors, model, data), draws, options.seed)
    except (ArithmeticError, ValueError, IndexError, RuntimeError) as error:
        return Verdict("failed", f"its posterior could not be sampled ({type(error).__name__}: {error})")
    if drawn is None:
        return Verdict("degenerate", _SPIKES)
    # Seven digits are far finer than any posterior, and a saved study then holds its draws in half the room.
    drawn = replace(drawn, x=drawn.x.astype(np.float32).astype(float))
    x = drawn.x.reshape(-1, model.k)
    distribution = data.distribution(model, x)
    known = {figure: measured(distribution, *figure) for figure in figures(options.levels)}
    working_mean = -Objective(data.coordinates(model), data.working)(x).mean() - data.offset
    return _Result(drawn, *leave_one_out(distribution, terms), working_mean, known)


def _compression(fit: Estimate, data: Data, result: _Result | Verdict) -> tuple[float, float]:
    """The mean and the standard deviation of the exact log likelihood less the compressed one."""
    if isinstance(result, Verdict) or not data.is_compressed:
        return 0.0, 0.0
    x, coordinates = result.sample.x.reshape(-1, fit.k), data.coordinates(fit.optimum.model)
    x = x[:: max(len(x) // _CHECKED_DRAWS, 1)]
    gaps = Objective(coordinates, data.working)(x) - Objective(coordinates, exact_rows(fit.claims))(x)
    return (float(gaps.mean()), float(gaps.std(ddof=1))) if np.isfinite(gaps).all() else (0.0, np.inf)


def sample_all(
    fits: Sequence[Estimate], draws: Sequence[int], options: Options, workers: Workers
) -> tuple[dict[str, Sampled], dict[str, Verdict]]:
    """The posteriors, and why any model has none. The fits share their claims."""
    claims = fits[0].claims
    terms, posteriors, failures = representatives(claims), {}, {}
    slowest_first = sorted(zip(fits, draws, strict=True), key=lambda item: -item[0].k * item[1])
    waiting = dict(slowest_first)
    for factor, label in ((1, "Sampling posteriors"), (8, "Sampling with less compression")):
        data = prepare(claims) if factor == 1 else finer(claims, factor)
        tasks = [(fit.optimum, replace(data), terms, options, n) for fit, n in waiting.items()]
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
            posteriors[fit.model] = Sampled(
                fit, options.priors, loo, error, result.sample, options.seed, options.levels, result.known
            )
        if not waiting:
            break
    return {name: each for name, each in posteriors.items() if name not in failures}, failures


def _no_posterior(fit: Estimate, cause: str) -> InputError:
    return InputError(f"{fit.model} has no posterior to give: {cause}.")


def sample_one(fit: Estimate, options: Options) -> Sampled:
    if fit.status == "failed":
        raise _no_posterior(fit, fit.reason)
    found, failures = sample_all([fit], [options.draws], options, Workers(1, progress=False))
    if failures:
        raise _no_posterior(fit, failures[fit.model].reason)
    return found[fit.model]


def highest_point(fit: Estimate, priors: Priors) -> np.ndarray:
    if fit.status == "failed" or not len(xs := peaks(fit.optimum, fit.data, prior_of(fit, priors))[1]):
        raise _no_posterior(fit, fit.reason if fit.status == "failed" else _SPIKES)
    return xs[0]
