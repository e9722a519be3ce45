"""Sample many models on the workers, and hold each result to the exact likelihood."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesloss.bayes.loo import Loo, leave_one_out
from bayesloss.bayes.modes import peaks
from bayesloss.bayes.pointwise import Terms, representatives, seen_by
from bayesloss.bayes.posterior import MOST_COMPRESSION_ERROR, Sampled
from bayesloss.bayes.priors import on_coordinates, prior_of
from bayesloss.bayes.sampling import Sample, sample
from bayesloss.common.errors import InputError
from bayesloss.common.options import Options
from bayesloss.common.priors import Priors
from bayesloss.common.workers import Workers
from bayesloss.fitting.data import Data, finer
from bayesloss.fitting.estimate import Estimate
from bayesloss.fitting.objective import Objective
from bayesloss.fitting.optimum import Optimum
from bayesloss.fitting.status import Verdict
from bayesloss.fitting.tails import modelled
from bayesloss.severity.risk import figures, measured

_CHECKED_DRAWS = 32
_SPIKES = "every optimum of its posterior is a spike on a few claims"


class _Result(NamedTuple):
    sample: Sample
    loo: Loo
    terms_mean: float  # The posterior mean of the log likelihood of the terms that LOO saw,
    working_mean: float  # and of the working rows.
    known: dict[tuple[str, float], np.ndarray]
    tail_score: float


def _infer(
    optimum: Optimum, data: Data, terms: Terms, classes: Terms | None, options: Options, draws: int
) -> _Result | Verdict:
    model = optimum.model
    try:
        prior = on_coordinates(options.priors, model, data)
        drawn = sample(optimum, data, prior, draws, options.seed, options.sampler == "nuts")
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
    score = np.nan if classes is None else leave_one_out(distribution, classes)[0].elpd
    return _Result(drawn, *leave_one_out(distribution, terms), working_mean, known, score)


def _compression(fit: Estimate, data: Data, result: _Result | Verdict) -> tuple[float, float]:
    """The mean and the standard deviation of the exact log likelihood less the compressed one."""
    if isinstance(result, Verdict) or not data.is_compressed:
        return 0.0, 0.0
    x, exact = result.sample.x.reshape(-1, fit.k), modelled(fit.claims, fit.optimum.model).exact
    x = x[:: max(len(x) // _CHECKED_DRAWS, 1)]
    gaps = Objective(fit.coordinates, data.working)(x) - Objective(fit.coordinates, exact)(x)
    return (float(gaps.mean()), float(gaps.std(ddof=1))) if np.isfinite(gaps).all() else (0.0, np.inf)


def sample_all(
    fits: Sequence[Estimate],
    draws: Sequence[int],
    options: Options,
    workers: Workers,
    classes: Terms | None = None,
) -> tuple[dict[str, Sampled], dict[str, Verdict]]:
    """The posteriors, and why any model has none. The fits share their claims.

    ``classes`` are the terms of the tail score, if that is wanted.
    """
    claims, posteriors, failures = fits[0].claims, {}, {}
    level = {fit: fit.optimum.model.modelled_from for fit in fits}
    one_of_each = {level[fit]: fit.optimum.model for fit in fits}
    terms = {at: representatives(seen_by(claims, model)) for at, model in one_of_each.items()}
    waiting = dict(
        sorted(zip(fits, draws, strict=True), key=lambda item: -item[0].k * item[1])
    )  # Slowest first.
    for factor, label in ((1, "Sampling posteriors"), (8, "Sampling with less compression")):
        parts = {at: modelled(claims, one_of_each[at]) for at in map(level.__getitem__, waiting)}
        data = {
            at: part.data if factor == 1 else finer(part.data, part.exact, factor)
            for at, part in parts.items()
        }
        tasks = [
            (f.optimum, replace(data[level[f]]), terms[level[f]], classes, options, n)
            for f, n in waiting.items()
        ]
        results = workers.run(_infer, tasks, label)
        with ThreadPoolExecutor(workers.count) as threads:
            errors = list(threads.map(_compression, waiting, [data[level[fit]] for fit in waiting], results))
        for fit, result, (gap, error) in zip(list(waiting), results, errors, strict=True):
            if error <= MOST_COMPRESSION_ERROR:
                del waiting[fit]
            if isinstance(result, Verdict):
                failures[fit.model] = result
                continue
            # Where the terms are a sample of the claims, only LOO's small penalty is taken from them.
            shift = (result.working_mean + gap - result.terms_mean) / claims.n
            is_whole = level[fit] and not fit.data.is_compressed
            loo = result.loo._replace(pointwise=result.loo.pointwise + (0.0 if is_whole else shift))
            posteriors[fit.model] = Sampled(
                fit,
                options.priors,
                loo,
                error,
                result.sample,
                options.seed,
                options.levels,
                result.known,
                result.tail_score,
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
