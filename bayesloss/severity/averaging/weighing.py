"""From claims and options to a record: the search, and the sampling and weighing that follow it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError, NotedWarning, warn
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.pool import MOST_UNCONVERGED
from bayesloss.severity.averaging.ranking import SCOPES, RankingRecord, ranked
from bayesloss.severity.averaging.tails import prior_weights, tail_weights
from bayesloss.severity.averaging.warnings import check_converged, few_claims
from bayesloss.severity.averaging.weights import by_loo, by_tail_score, stand_ins
from bayesloss.severity.fitting.pointwise import Terms
from bayesloss.severity.fitting.tails import default_levels, thresholds
from bayesloss.severity.growth import grown
from bayesloss.severity.modelled import common_scale
from bayesloss.severity.options import Options
from bayesloss.severity.regression.adjusted import adjusted, regression_of
from bayesloss.severity.sampling.inference import AnyTerms, fitted_score, ruled_out, sample_all, score_terms
from bayesloss.severity.sampling.posterior import Sampled
from bayesloss.severity.sampling.sampler import Effort
from bayesloss.severity.search import fit_all
from bayesloss.severity.subject import subject_of
from bayesloss.store.limits import check_savable

type Scoped = dict[str, pd.Series]

_MOST = (100, 24)  # Whole-range models sampled for the average of all, and for that of each kind;
_MOST_FINALISTS = (24, 6)  # and the same under tail weights, where they carry less of the answer.
# A model at a limit has fewer effective parameters than AIC charges; this allows for three.
_LOO_MARGIN = 6.0
_TAIL = 0.95
_HEAVY = 0.05  # A model with less weight in every average gets half the draws.
# About what a tail model's score gains, with no claim left out, by copying the small claims.
_HEAD_GAIN = 2.5
_LIGHT = 0.02  # A whole-range model that promises less of the tail weights gets the light sampler.
_SLIGHT = 0.01  # Failed chains with no more of the overall weight than this, together, are not run again.


def run_search(claims: Claims, options: Options, workers: Workers) -> RankingRecord:
    named = [catalogue.model(name) for name in options.models]
    claims = adjusted(claims, options.effects)
    subject_of(claims).check()
    levels = default_levels(common_scale(claims)) if any(model.modelled_from for model in named) else []
    if not (models := list(dict.fromkeys(each for model in named for each in model.at_levels(levels)))):
        raise InputError(f"{claims.name}: too few different claims lie above the median for a tail model.")
    check_savable(claims, options, len(models))
    optima = fit_all(claims, models, workers)
    if options.grow:
        optima = grown(claims, optima, workers)
        models = list(dict.fromkeys(models + [optimum.model for optimum in optima]))
    options = replace(options, models=tuple(model.name for model in models), grow=False)
    for note in few_claims(common_scale(claims)):
        warn(note, NotedWarning)
    for note in (note for model in models for note in model.cautions()):
        warn(note)
    return ranked(claims, options, optima)


def _to_sample(ranking: RankingRecord, scope: str) -> pd.Series:
    options = ranking.options
    most = (_MOST_FINALISTS if options.weights == "tail" else _MOST)[scope != "all"]
    if options.weights in ("loo", "stacking"):
        return ranking.weights(scope, window=options.window + _LOO_MARGIN).head(most)
    weights = ranking.weights(scope)
    risk = pd.Series(ranking.points(weights.index, "tvar", options.levels[-1]), weights.index)
    return stand_ins(weights, np.log(risk / ranking.claims.amount.max()).round(6), most)


def _loo_weights(ranking: RankingRecord, posteriors: Mapping[str, Sampled], scope: str) -> pd.Series:
    loos = {name: posterior.loo for name, posterior in posteriors.items() if name in ranking.members[scope]}
    pointwise, options = pd.DataFrame({name: loo.pointwise for name, loo in loos.items()}), ranking.options
    counts = next(iter(loos.values())).counts
    return by_loo(pointwise, counts, options.weights, options.window, options.seed).rename_axis("model")


def _classes(ranking: RankingRecord) -> AnyTerms:
    """The tail score knows the claims above the highest threshold, and between which two any other lies."""
    claims = common_scale(ranking.claims)
    levels = default_levels(claims) + [
        ranking.fits[name].optimum.model.modelled_from for name in ranking.tails
    ]
    if regression_of(ranking.claims):  # Or the small claims would choose the coefficients.
        levels = [level for level in levels if level >= min(_TAIL, max(levels))]
    cuts = thresholds(claims, levels or [0.5])
    return score_terms(ranking.claims, np.where(np.isnan(cuts), claims.lower.min(), cuts))


def _by_tail(ranking: RankingRecord, posteriors: Mapping[str, Sampled], sampled: Scoped) -> StudyRecord:
    """The kinds of whole-range model keep their BIC weights, and so does their average, as ``bic``."""
    window = ranking.options.window
    scored = {"all": tail_weights(posteriors, ranking.tails, sampled.get("all"), window)}
    scored |= {"tail": tail_weights(posteriors, ranking.tails, None, window)} if ranking.tails else {}

    def scoped(by_bic: Scoped) -> Scoped:
        every = {"bic" if scope == "all" else scope: series for scope, series in by_bic.items()} | scored
        return {scope: every[scope] for scope in SCOPES if scope in every}

    return StudyRecord(ranking, posteriors, scoped({s: ranking.weights(s) for s in sampled}), scoped(sampled))


def _efforts(ranking: RankingRecord, sampled: Scoped, classes: AnyTerms | None) -> dict[str, Effort]:
    """For each model that is to be sampled."""
    options, tails, light = ranking.options, ranking.tails, set[str]()
    shared = pd.Series(1 / (1 + len(tails) ** 2), tails)  # Many of them share the work.
    heaviest = pd.concat([*sampled.values(), shared]).groupby(level=0).max()
    if classes is not None and tails and regression_of(ranking.claims):
        heaviest[:] = 0.0  # A finalist's draws then cost several times as much, and few will count.
    elif isinstance(classes, Terms) and tails and sampled and options.sampler == "auto":
        prior = prior_weights(tails, sampled["all"])
        scores = pd.Series({name: fitted_score(ranking.fits[name], classes) for name in prior.index})
        scores[tails] -= _HEAD_GAIN
        promise = by_tail_score(scores.fillna(-np.inf), prior, options.window)
        light = {*heaviest.index} - {*tails, *promise.index[promise >= _LIGHT]}
    return {
        name: Effort(
            options.draws if weight >= _HEAVY and name not in light else max(options.draws // 2, 100),
            options.sampler == "nuts",
            name in light,
        )
        for name, weight in heaviest.items()
    }


def _weighed(
    ranking: RankingRecord, known: Mapping[str, Sampled], classes: AnyTerms | None, workers: Workers
) -> StudyRecord:
    """Sample the models that the averages need beyond those ``known``, and weigh them."""
    options, posteriors = ranking.options, dict(known)
    while ranking.best:  # It raises if there is none.
        sampled = {scope: _to_sample(ranking, scope) for scope in ranking.scopes}
        efforts = _efforts(ranking, sampled, classes)
        fits = [fit for name, fit in ranking.fits.items() if name in efforts and name not in posteriors]
        if not fits:
            break
        found, failures = sample_all(fits, [efforts[fit.model] for fit in fits], options, workers, classes)
        posteriors |= found
        ranking = ranking.with_verdicts(failures)  # A window may then hold other models.
    posteriors = {name: posteriors[name] for name in ranking.usable if name in posteriors}
    if options.weights == "tail":
        return _by_tail(ranking, posteriors, sampled)
    if options.weights == options.criterion:
        return StudyRecord(ranking, posteriors, {scope: ranking.weights(scope) for scope in sampled}, sampled)
    weights = {scope: _loo_weights(ranking, posteriors, scope) for scope in sampled}
    return StudyRecord(ranking, posteriors, weights, weights)


def _to_run_again(study: StudyRecord, done: set[str]) -> set[str]:
    """The overall average's failed models, but for the lightest; and one that may save each side scope."""
    lightest_first = study.sampled_weights["all"][study.pools["all"].failed[::-1]]
    names = set(lightest_first.index[lightest_first.cumsum() > _SLIGHT])
    for scope, pool in study.pools.items():
        failed = study.sampled_weights[scope][pool.failed]
        is_lost = failed[failed.index.isin(done)].sum() > MOST_UNCONVERGED
        if not (pool.is_sound or is_lost):
            names.update([name for name in pool.failed if name not in done][:1])
    return names - done


def _with_longer_runs(study: StudyRecord, classes: AnyTerms | None, workers: Workers) -> StudyRecord:
    """Each model gets one at most. Its new score may pass weight to another whose chains failed."""
    options, done = study.options, set[str]()
    effort = Effort(options.draws, options.sampler == "nuts", is_long=True)
    while names := _to_run_again(study, done):
        fits = [fit for name, fit in study.ranking.fits.items() if name in names]
        found, failures = sample_all(fits, [effort] * len(fits), options, workers, classes)
        study = _weighed(
            study.ranking.with_verdicts(failures), {**study.posteriors, **found}, classes, workers
        )
        done |= names
    return study


def run_analysis(claims: Claims, options: Options, workers: Workers) -> StudyRecord:
    ranking = run_search(claims, options, workers)
    classes = _classes(ranking) if options.weights == "tail" else None
    ranking = ranking.with_verdicts(ruled_out(list(ranking.usable.values()), options.priors, workers))
    study = _with_longer_runs(_weighed(ranking, {}, classes, workers), classes, workers)
    check_converged(study.pools["all"])
    sound = {scope: series for scope, series in study.sampled_weights.items() if study.pools[scope].is_sound}
    return replace(study, sampled_weights=sound)
