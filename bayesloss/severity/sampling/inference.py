"""Sample many models on the workers, and hold each result to the exact likelihood."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.risk import figures, measured
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Objective
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.pointwise import LogLikelihood, Terms, in_classes, representatives, seen_by
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.fitting.tails import thresholds
from bayesloss.severity.modelled import modelled
from bayesloss.severity.options import Options
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression import pointwise as shifted
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.regression.joint import without_terms
from bayesloss.severity.sampling.belief import check_within_reach, escaped, out_of_reach
from bayesloss.severity.sampling.loo import Loo, interpolated, leave_one_out
from bayesloss.severity.sampling.modes import log_ratio, peaks
from bayesloss.severity.sampling.posterior import MOST_COMPRESSION_ERROR, Sampled
from bayesloss.severity.sampling.priors import on_coordinates, prior_of
from bayesloss.severity.sampling.sampler import Effort, Sample, sample
from bayesloss.severity.subject import subject_of

type AnyTerms = Terms | shifted.ShiftedTerms

_CHECKED_DRAWS = 32
_SHIFTED_DRAWS = 1000  # LOO takes so many under a regression, where each costs far more.
_NUMERICAL = (ArithmeticError, ValueError, IndexError, RuntimeError)
_SPIKES = "every optimum of its posterior is a spike on a few claims"


class _Result(NamedTuple):
    sample: Sample
    loo: Loo
    unseen: float  # The posterior mean log likelihood of the working rows, less that of the terms of LOO.
    known: dict[tuple[str, float], np.ndarray]
    tail_score: float


def _infer(
    optimum: Optimum, data: Data, terms: AnyTerms, classes: AnyTerms | None, options: Options, effort: Effort
) -> _Result | Verdict:
    model = optimum.model
    try:
        prior = on_coordinates(options.priors, model, data)
        drawn = sample(optimum, data, prior, effort, options.seed)
    except _NUMERICAL as error:
        return Verdict("failed", f"its posterior could not be sampled ({type(error).__name__}: {error})")
    if drawn is None:
        return Verdict("degenerate", _SPIKES)
    # Seven digits are far finer than any posterior, and a saved study then holds its draws in half the room.
    drawn = replace(drawn, x=drawn.x.astype(np.float32).astype(float))
    x = drawn.x.reshape(-1, len(optimum.x))
    distribution = data.distribution(model, x)
    if verdict := escaped(float(np.median(distribution.tail_index)), options.priors):
        return verdict
    known = {figure: measured(distribution, *figure) for figure in figures(options.levels)}
    each: LogLikelihood | shifted.ShiftedLikelihood
    if isinstance(data, Regressed):
        each = shifted.ShiftedLikelihood(data, model, x := x[:: max(len(x) // _SHIFTED_DRAWS, 1)])
    else:
        each = LogLikelihood(distribution)
    score = np.nan if classes is None else leave_one_out(each, classes)[0].elpd
    if classes is not None and isinstance(terms, Terms):  # No weight then rests on it.
        loo, means = interpolated(distribution, terms)
    else:
        loo, means = leave_one_out(each, terms)
    if type(terms) is Terms and not data.is_compressed:
        return _Result(drawn, loo, 0.0, known, score)
    unseen = -data.objective(model)(x).mean() - data.offset - terms.count @ means
    return _Result(drawn, loo, unseen, known, score)


def _terms(claims: Claims, model: Model) -> AnyTerms:
    if not (regression := regression_of(claims)):
        return representatives(seen_by(claims, model))
    level = model.modelled_from
    return shifted.representatives(regression, thresholds(regression.base, [level] if level else []))


def score_terms(claims: Claims, cuts: Floats) -> AnyTerms:
    regression = regression_of(claims)
    return shifted.representatives(regression, cuts) if regression else in_classes(claims, cuts)


def fitted_score(fit: Estimate, classes: Terms) -> float:
    """The tail score at the maximum of the likelihood, with no claim left out."""
    at_optimum = fit.data.distribution(fit.optimum.model, fit.optimum.x[None])
    return float(classes.count @ LogLikelihood(at_optimum)(classes)[:, 0])


def _compression(fit: Estimate, data: Data, result: _Result | Verdict) -> tuple[float, float]:
    """The mean and the standard deviation of the exact log likelihood less the compressed one."""
    if isinstance(result, Verdict) or not data.is_compressed:
        return 0.0, 0.0
    exact = Objective(fit.coordinates, modelled(fit.claims, fit.optimum.model).exact)
    return log_ratio(data.objective(fit.optimum.model), exact, result.sample.x, _CHECKED_DRAWS)


def sample_all(
    fits: Sequence[Estimate],
    efforts: Sequence[Effort],
    options: Options,
    workers: Workers,
    classes: AnyTerms | None = None,
) -> tuple[dict[str, Sampled], dict[str, Verdict]]:
    """The posteriors, and why any model has none. The fits share their claims.

    ``classes`` are the terms of the tail score, if that is wanted.
    """
    claims, posteriors, failures = fits[0].claims, {}, {}
    is_known = (
        subject_of(claims).is_as_fitted and not claims.zeros
    )  # Whether the workers' figures are wanted.
    level = {fit: fit.optimum.model.modelled_from for fit in fits}
    one_of_each = {level[fit]: fit.optimum.model for fit in fits}
    terms = {at: _terms(claims, model) for at, model in one_of_each.items()}
    waiting = dict(sorted(zip(fits, efforts, strict=True), key=lambda job: (job[1].is_light, -job[0].k)))
    for factor, label in ((1, "Sampling posteriors"), (8, "Sampling with less compression")):
        parts = {at: modelled(claims, one_of_each[at]) for at in map(level.__getitem__, waiting)}
        data = {
            at: part.data if factor == 1 else part.data.finer(part.exact, factor)
            for at, part in parts.items()
        }
        tasks = [
            (f.optimum, replace(data[level[f]]), terms[level[f]], classes, options, effort)
            for f, effort in waiting.items()
        ]
        results = workers.joined.run(_infer, tasks, label)
        with ThreadPoolExecutor(workers.count) as threads:
            errors = list(threads.map(_compression, waiting, [data[level[fit]] for fit in waiting], results))
        for fit, result, (gap, error) in zip(list(waiting), results, errors, strict=True):
            if isinstance(result, Verdict) or error + result.sample.sketch_error <= MOST_COMPRESSION_ERROR:
                del waiting[fit]
            if isinstance(result, Verdict):
                failures[fit.model] = result
                continue
            # Where the terms are a sample of the claims, only LOO's small penalty is taken from them.
            shift = (result.unseen + gap) / fit.n
            is_whole = level[fit] and (not fit.data.is_compressed or regression_of(claims))
            loo = result.loo._replace(pointwise=result.loo.pointwise + (0.0 if is_whole else shift))
            posteriors[fit.model] = Sampled(
                fit,
                options.priors,
                loo,
                error + result.sample.sketch_error,
                result.sample,
                options.seed,
                options.levels,
                result.known if is_known else {},
                result.tail_score,
            )
        if not waiting:
            break
    return {name: each for name, each in posteriors.items() if name not in failures}, failures


def _escaped_at_peaks(optimum: Optimum, data: Data, priors: Priors) -> Verdict | None:
    """The verdict at the posterior's highest peak, if every peak lies far from the stated tail index."""
    try:
        xs = peaks(optimum, data, on_coordinates(priors, optimum.model, data))[1]
    except _NUMERICAL:
        return None  # The sampler will name the error, if the model matters.
    verdicts = [escaped(float(data.distribution(optimum.model, x).tail_index), priors) for x in xs]
    return verdicts[0] if verdicts and all(verdicts) else None


def ruled_out(fits: Sequence[Estimate], priors: Priors, workers: Workers) -> dict[str, Verdict]:
    """The models that can be seen, without sampling, not to have the stated tail index."""
    if not priors.tail_index:
        return {}
    verdicts = {fit.model: out_of_reach(fit, priors) for fit in fits}
    if left := [fit for fit in fits if not verdicts[fit.model]]:
        tasks = [(without_terms(fit.optimum), replace(fit.data.plain), priors) for fit in left]
        found = workers.joined.run(_escaped_at_peaks, tasks, "Applying the tail index")
        verdicts |= {fit.model: verdict for fit, verdict in zip(left, found, strict=True)}
    return {name: verdict for name, verdict in verdicts.items() if verdict}


def _no_posterior(fit: Estimate, cause: str) -> InputError:
    return InputError(f"{fit.model} has no posterior to give: {cause}.")


def sample_one(fit: Estimate, options: Options) -> Sampled:
    if fit.status == "failed":
        raise _no_posterior(fit, fit.reason)
    check_within_reach(fit, options.priors)
    found, failures = sample_all(
        [fit], [Effort(options.draws, options.sampler == "nuts")], options, Workers(1, progress=False)
    )
    if failures:
        raise _no_posterior(fit, failures[fit.model].reason)
    return found[fit.model]


def highest_point(fit: Estimate, priors: Priors) -> np.ndarray:
    check_within_reach(fit, priors)
    if fit.status == "failed" or not len(xs := peaks(fit.optimum, fit.data, prior_of(fit, priors))[1]):
        raise _no_posterior(fit, fit.reason if fit.status == "failed" else _SPIKES)
    return xs[0]
