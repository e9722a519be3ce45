"""Sample many models on the workers, and hold each result to the exact likelihood."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import figures, measured
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Objective
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.pointwise import LogLikelihood, ShiftedTerms, Terms, some_draws
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.options import Options
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.regression.joint import without_terms
from bayesloss.severity.regression.problem import ShiftedLikelihood, problem_of
from bayesloss.severity.sampling.loo import Loo, interpolated, leave_one_out
from bayesloss.severity.sampling.modes import log_ratio, peaks
from bayesloss.severity.sampling.priors import check_within_reach, escaped, on_coordinates, out_of_reach
from bayesloss.severity.sampling.sampler import Effort, Sample, sample
from bayesloss.severity.sampling.stated import check_names
from bayesloss.severity.subject import subject_of

type AnyTerms = Terms | ShiftedTerms
type Figures = dict[tuple[str, float], np.ndarray]  # Risk measures under each draw, by measure and level.

_CHECKED_DRAWS = 32
_SHIFTED_DRAWS = 1000  # LOO takes so many under a regression, where each costs far more.
_NUMERICAL = (ArithmeticError, ValueError, IndexError, RuntimeError)
_SPIKES = "every optimum of its posterior is a spike on a few claims"


# The standard deviation, over the posterior, of the exact log likelihood less the compressed one. It bounds
# the shift of any posterior mean, in posterior standard deviations.
MOST_COMPRESSION_ERROR = 0.1
_FINER = 8  # A model whose claims were compressed too far is sampled again, on this many times the rows.


class Inference(NamedTuple):
    """What sampling a model gives: the fields of its ``Posterior``, after the fit and the options."""

    sample: Sample
    loo: Loo  # Of the terms that were sampled, which do not tell a head's claims apart.
    compression_error: float
    tail_score: float
    known: Figures


def _has_own_terms(model: Model, data: Data) -> bool:
    """Whether LOO's scores stand as they are. Of a sample of the claims, only its small penalty is taken."""
    return bool(model.modelled_from) and (isinstance(data, Regressed) or not data.is_compressed)


def under_draws(
    data: Data, model: Model, x: Floats, laws: Distribution | None = None
) -> LogLikelihood | ShiftedLikelihood:
    """The log likelihood of terms, under the draws that leave-one-out takes. Any ``laws`` are theirs."""
    if isinstance(data, Regressed):
        return ShiftedLikelihood(data, model, thinned(x))
    return LogLikelihood(data.distribution(model, x) if laws is None else laws)


def thinned(x: Floats) -> Floats:
    return some_draws(x, _SHIFTED_DRAWS)


def _infer(
    optimum: Optimum,
    data: Data,
    terms: AnyTerms,
    classes: AnyTerms | None,
    options: Options,
    effort: Effort,
    wanted: Sequence[tuple[str, float]],
) -> Inference | Verdict:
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
    known = {figure: measured(distribution, *figure) for figure in wanted}
    each = under_draws(data, model, x, distribution)
    x = thinned(x) if isinstance(data, Regressed) else x
    score = np.nan if classes is None else leave_one_out(each, classes)[0].elpd
    if classes is not None and isinstance(terms, Terms):  # No weight then rests on it.
        loo, means = interpolated(distribution, terms)
    else:
        loo, means = leave_one_out(each, terms)
    if (type(terms) is not Terms or data.is_compressed) and not _has_own_terms(model, data):
        loo = loo.raised(-data.objective(model)(x).mean() - data.offset - terms.count @ means)
    return Inference(drawn, loo, drawn.sketch_error, score, known)


def fitted_score(problem: FittingProblem, optimum: Optimum, classes: Terms) -> float:
    """The tail score at the maximum of the likelihood, with no claim left out."""
    return float(classes.count @ LogLikelihood(problem.distribution(optimum.x[None]))(classes)[:, 0])


def _checked(problem: FittingProblem, data: Data, found: Inference | Verdict) -> Inference | Verdict:
    """With the error of the compressed claims, and its leave-one-out scores moved to the exact likelihood."""
    if isinstance(found, Verdict):
        return found
    if not data.is_compressed:
        return found
    exact = Objective(problem.coordinates, problem.modelled.exact)
    gap, error = log_ratio(data.objective(problem.model), exact, found.sample.x, _CHECKED_DRAWS)
    loo = found.loo if _has_own_terms(problem.model, data) else found.loo.raised(gap)
    return found._replace(loo=loo, compression_error=found.compression_error + error)


def sample_all(
    claims: Claims,
    jobs: Iterable[tuple[Optimum, Effort]],
    options: Options,
    workers: Workers,
    classes: AnyTerms | None = None,
) -> dict[str, Inference | Verdict]:
    """For each model by name, its draws or why it has none. ``classes`` are the terms of any tail score."""
    waiting = sorted(jobs, key=lambda job: (job[1].is_light, -len(job[0].x)))
    # The workers know the claims only as they were fitted, and the figures may describe others.
    wanted = figures(options.levels) if subject_of(claims).is_as_fitted and not claims.zeros else []
    found: dict[str, Inference | Verdict] = {}
    for is_finer, label in ((False, "Sampling posteriors"), (True, "Sampling with less compression")):
        problems = [problem_of(claims, optimum.model) for optimum, _ in waiting]
        views = [problem.model.view for problem in problems]
        shared = dict(zip(views, problems, strict=True))
        terms = {view: problem.loo_terms() for view, problem in shared.items()}
        data = {
            view: problem.data.finer(problem.modelled.exact, _FINER) if is_finer else problem.data
            for view, problem in shared.items()
        }
        tasks = [
            (optimum, replace(data[view]), terms[view], classes, options, effort, wanted)
            for (optimum, effort), view in zip(waiting, views, strict=True)
        ]
        results = workers.joined.run(_infer, tasks, label)
        with ThreadPoolExecutor(workers.count) as threads:
            checked = list(threads.map(_checked, problems, [data[view] for view in views], results))
        found |= {problem.model.name: each for problem, each in zip(problems, checked, strict=True)}
        waiting = [
            job
            for job, each in zip(waiting, checked, strict=True)
            if isinstance(each, Inference) and not each.compression_error <= MOST_COMPRESSION_ERROR
        ]
        if not waiting:
            break
    return found


def _escaped_at_peaks(optimum: Optimum, data: Data, priors: Priors) -> Verdict | None:
    """The verdict at the posterior's highest peak, if every peak lies far from the stated tail index."""
    try:
        xs = peaks(optimum, data, on_coordinates(priors, optimum.model, data))[1]
    except _NUMERICAL:
        return None  # The sampler will name the error, if the model matters.
    verdicts = [escaped(float(data.distribution(optimum.model, x).tail_index), priors) for x in xs]
    return verdicts[0] if verdicts and all(verdicts) else None


def ruled_out(
    claims: Claims, optima: Sequence[Optimum], priors: Priors, workers: Workers
) -> dict[str, Verdict]:
    """The models that can be seen, without sampling, not to meet the priors."""
    if not (priors.tail_index or priors.threshold or priors.parameters):
        return {}
    verdicts = {x.model.name: out_of_reach(problem_of(claims, x.model), priors) for x in optima}
    if left := [x for x in optima if priors.tail_index and not verdicts[x.model.name]]:
        tasks = [(without_terms(x), replace(problem_of(claims, x.model).data.plain), priors) for x in left]
        found = workers.joined.run(_escaped_at_peaks, tasks, "Applying the tail index")
        verdicts |= {x.model.name: verdict for x, verdict in zip(left, found, strict=True)}
    return {name: verdict for name, verdict in verdicts.items() if verdict}


def _no_posterior(optimum: Optimum, cause: str) -> InputError:
    return InputError(f"{optimum.model.name} has no posterior to give: {cause}.")


def check_possible(problem: FittingProblem, optimum: Optimum, priors: Priors) -> None:
    if optimum.status == "failed":
        raise _no_posterior(optimum, optimum.reason)
    check_names(priors, [problem.model])
    check_within_reach(problem, priors)


def sample_one(problem: FittingProblem, optimum: Optimum, options: Options) -> Inference:
    check_possible(problem, optimum, options.priors)
    job = optimum, Effort(options.draws, options.sampler == "nuts")
    (found,) = sample_all(problem.claims, [job], options, Workers(1, progress=False)).values()
    if isinstance(found, Verdict):
        raise _no_posterior(optimum, found.reason)
    return found


def highest_point(problem: FittingProblem, optimum: Optimum, priors: Priors) -> np.ndarray:
    check_possible(problem, optimum, priors)
    _, points = peaks(optimum, problem.data, on_coordinates(priors, problem.model, problem.data))
    if not len(points):
        raise _no_posterior(optimum, _SPIKES)
    return points[0]
