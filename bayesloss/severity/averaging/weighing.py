"""From a ranking to an average: which models are sampled, how hard, and what weight each gets."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims, memoised
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.caveats import check_converged
from bayesloss.severity.averaging.comparison import tail_classes
from bayesloss.severity.averaging.pool import MOST_UNCONVERGED
from bayesloss.severity.averaging.ranking import Ranking, with_verdicts
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.averaging.weights import by_criterion, by_loo, by_tail_score, stand_ins
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.pointwise import Terms
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.priors import Priors, log_normal
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.joint import without_terms
from bayesloss.severity.regression.problem import problem_of
from bayesloss.severity.sampling.inference import AnyTerms, Inference, fitted_score, ruled_out, sample_all
from bayesloss.severity.sampling.sampler import Effort
from bayesloss.severity.sampling.stated import conflict

type Scoped = dict[str, pd.Series]

_MOST = (100, 24)  # Whole-range models sampled for the average of all, and for that of each kind;
_MOST_FINALISTS = (24, 6)  # and the same under tail weights, where they carry less of the answer.
# A model at a limit has fewer effective parameters than AIC charges; this allows for three.
_LOO_MARGIN = 6.0
_HEAVY = 0.05  # A model with less weight in every average gets half the draws.
# About what a tail model's score gains, with no claim left out, by copying the small claims.
_HEAD_GAIN = 2.5
_LIGHT = 0.02  # A whole-range model that promises less of the tail weights gets the light sampler.
_SLIGHT = 0.01  # Failed chains with no more of the overall weight than this, together, are not run again.
FINALISTS = 0.05  # The prior weight of the whole-range models together. More spoils the back-test.
# The score cannot see how a tail bends beyond the claims, so the bending models have this share whatever it
# says. They compete for the rest like any other.
BENDING = 0.5


@memoised
def _conflict(claims: Claims, optimum: Optimum, priors: Priors) -> float:
    return conflict(without_terms(optimum), problem_of(claims, optimum.model).data.plain, priors)


def _by_criterion(ranking: Ranking, scope: str, margin: float = 0.0) -> pd.Series:
    """AIC and BIC know nothing of priors, so a model is charged for what stated ranges cost its fit."""
    options, window = ranking.options, ranking.options.window + margin
    if not (options.priors.threshold or options.priors.parameters):
        return ranking.weights(scope, window=window)
    charged: dict[str, float] = {}
    for fit in (ranking.fits[name] for name in ranking.members[scope]):  # The best come first.
        if (own := getattr(fit, options.criterion)) > min(charged.values(), default=own) + window:
            break
        charged[fit.model] = own + 2 * _conflict(ranking.claims, fit.optimum, options.priors)
    return by_criterion(pd.Series(charged).rename_axis("model"), window)


def _to_sample(ranking: Ranking, scope: str) -> pd.Series:
    options = ranking.options
    most = (_MOST_FINALISTS if options.weights == "tail" else _MOST)[scope != "all"]
    if options.weights in ("loo", "stacking"):
        return _by_criterion(ranking, scope, _LOO_MARGIN).head(most)
    weights = _by_criterion(ranking, scope)
    risk = pd.Series(ranking.points(weights.index, "tvar", options.levels[-1]), weights.index)
    return stand_ins(weights, np.log(risk / ranking.claims.amount.max()).round(6), most)


def _loo_weights(ranking: Ranking, posteriors: Mapping[str, Posterior], scope: str) -> pd.Series:
    loos = {name: posterior.loo for name, posterior in posteriors.items() if name in ranking.members[scope]}
    pointwise, options = pd.DataFrame({name: loo.pointwise for name, loo in loos.items()}), ranking.options
    counts = next(iter(loos.values())).counts
    return by_loo(pointwise, counts, options.weights, options.window, options.seed).rename_axis("model")


def _threshold_masses(ranking: Ranking, ends: tuple[float, float]) -> pd.Series:
    """For each tail model, the belief in a threshold nearer to its own than to any other model's."""
    own = np.log([ranking[name].problem.data.deductible for name in ranking.tails])
    cuts, which, models = np.unique(own, return_inverse=True, return_counts=True)
    mean, sd = log_normal(ends)
    masses = np.diff(ndtr((np.r_[-np.inf, (cuts[1:] + cuts[:-1]) / 2, np.inf] - mean) / sd))
    return pd.Series((masses / models)[which], ranking.tails)


def prior_weights(ranking: Ranking, finalists: pd.Series | None, share: float = FINALISTS) -> pd.Series:
    """The finalists have their ``share`` by BIC weights.

    The tail models have the rest evenly, or by the belief about the threshold.
    """
    tails, ends, priors = ranking.tails, ranking.options.priors.threshold, []
    if tails and ends:
        priors.append((1 - share) * _threshold_masses(ranking, ends))
    elif tails:
        priors.append(pd.Series((1 - share) / len(tails), tails))
    return pd.concat(priors + ([] if finalists is None else [share * finalists]))


def tail_weights(
    posteriors: Mapping[str, Posterior], prior: pd.Series, window: float, share: float = BENDING
) -> pd.Series:
    """The tail models and the whole-range finalists, judged by how they predict the tail."""
    scores = pd.Series({name: posteriors[name].tail_score for name in prior.index})
    weights = by_tail_score(scores, prior, window)
    if bending := [name for name in prior.index if posteriors[name].fit.optimum.model.bends]:
        own = by_tail_score(scores, pd.Series(1.0, bending), window)
        weights = ((1 - share) * weights).add(share * own, fill_value=0.0)
    return weights[weights > 0].rename("weight").sort_values(ascending=False, kind="stable")


def _by_tail(ranking: Ranking, posteriors: Mapping[str, Posterior], sampled: Scoped) -> ModelAverage:
    """The kinds of whole-range model keep their BIC weights, and so does their average, as ``bic``."""
    priors = {"all": prior_weights(ranking, sampled.get("all"))}
    if ranking.tails:
        priors["tail"] = prior_weights(ranking, None)
    scored = {scope: tail_weights(posteriors, x, ranking.options.window) for scope, x in priors.items()}

    def scoped(by_bic: Scoped) -> Scoped:
        every = {"bic" if scope == "all" else scope: series for scope, series in by_bic.items()} | scored
        return {scope: every[scope] for scope in SCOPES if scope in every}

    weights = {scope: _by_criterion(ranking, scope) for scope in sampled}
    return ModelAverage(ranking, posteriors, scoped(weights), scoped(sampled))


def _efforts(ranking: Ranking, sampled: Scoped, classes: AnyTerms | None) -> dict[str, Effort]:
    """For each model that is to be sampled."""
    options, tails, light = ranking.options, ranking.tails, set[str]()
    bends = [ranking[name].optimum.model.bends for name in tails]
    shared = pd.Series(np.where(bends, BENDING, 1 / (1 + len(tails) ** 2)), tails)  # Many share the work.
    heaviest = pd.concat([*sampled.values(), shared]).groupby(level=0).max()
    if classes is not None and tails and regression_of(ranking.claims):
        # A finalist's draws then cost several times as much, and few will count.
        heaviest[heaviest.index.difference(shared.index[bends])] = 0.0
    elif isinstance(classes, Terms) and tails and sampled and options.sampler == "auto":
        prior = prior_weights(ranking, sampled["all"])
        fits = [ranking[name] for name in prior.index]
        scores = pd.Series({fit.model: fitted_score(fit.problem, fit.optimum, classes) for fit in fits})
        scores[tails] -= _HEAD_GAIN
        promise = by_tail_score(scores, prior, options.window)
        light = {*heaviest.index} - {*tails, *promise.index[promise >= _LIGHT]}
    efforts = {}
    for name, weight in heaviest.items():
        draws = options.draws if weight >= _HEAVY and name not in light else max(options.draws // 2, 100)
        efforts[name] = Effort(draws, options.sampler == "nuts", name in light)
    return efforts


def _sampled(
    ranking: Ranking, efforts: Mapping[str, Effort], classes: AnyTerms | None, workers: Workers
) -> tuple[Ranking, dict[str, Posterior]]:
    """The ranking with its verdicts on the models that have no posterior, and the others' posteriors."""
    jobs = [(fit.optimum, efforts[name]) for name, fit in ranking.items() if name in efforts]
    found = sample_all(ranking.claims, jobs, ranking.options, workers, classes)
    ranking = with_verdicts(ranking, {name: x for name, x in found.items() if isinstance(x, Verdict)})
    drawn = {name: x for name, x in found.items() if isinstance(x, Inference)}
    return ranking, {name: Posterior(ranking[name], ranking.options, *x) for name, x in drawn.items()}


def _weighed(
    ranking: Ranking, known: Mapping[str, Posterior], classes: AnyTerms | None, workers: Workers
) -> ModelAverage:
    """Sample the models that the averages need beyond those ``known``, and weigh them."""
    options, posteriors = ranking.options, dict(known)
    while ranking.best:  # It raises if there is none.
        sampled = {scope: _to_sample(ranking, scope) for scope in ranking.scopes}
        efforts = _efforts(ranking, sampled, classes)
        if not (efforts := {name: effort for name, effort in efforts.items() if name not in posteriors}):
            break
        ranking, found = _sampled(ranking, efforts, classes, workers)  # A window may then hold other models.
        posteriors |= found
    posteriors = {name: posteriors[name] for name in ranking.usable if name in posteriors}
    if options.weights == "tail":
        return _by_tail(ranking, posteriors, sampled)
    if options.weights == options.criterion:
        weights = {scope: _by_criterion(ranking, scope) for scope in sampled}
    else:
        weights = sampled = {scope: _loo_weights(ranking, posteriors, scope) for scope in sampled}
    return ModelAverage(ranking, posteriors, weights, sampled)


def _to_run_again(average: ModelAverage, done: set[str]) -> set[str]:
    """The overall average's failed models, but for the lightest; and one that may save each side scope."""
    lightest_first = average.sampled_weights["all"][average.pools["all"].failed[::-1]]
    names = set(lightest_first.index[lightest_first.cumsum() > _SLIGHT])
    for scope, pool in average.pools.items():
        failed = average.sampled_weights[scope][pool.failed]
        is_lost = failed[failed.index.isin(done)].sum() > MOST_UNCONVERGED
        if not (pool.is_sound or is_lost):
            names.update([name for name in pool.failed if name not in done][:1])
    return names - done


def _with_longer_runs(average: ModelAverage, classes: AnyTerms | None, workers: Workers) -> ModelAverage:
    """Each model gets one at most. Its new score may pass weight to another whose chains failed."""
    options, done = average.options, set[str]()
    effort = Effort(options.draws, options.sampler == "nuts", is_long=True)
    while names := _to_run_again(average, done):
        ranking, found = _sampled(average.ranking, dict.fromkeys(names, effort), classes, workers)
        average = _weighed(ranking, {**average.posteriors, **found}, classes, workers)
        done |= names
    return average


def sampled_and_weighed(ranking: Ranking, workers: Workers) -> ModelAverage:
    options, optima = ranking.options, [fit.optimum for fit in ranking.usable.values()]
    classes = tail_classes(ranking) if options.weights == "tail" else None
    ranking = with_verdicts(ranking, ruled_out(ranking.claims, optima, options.priors, workers))
    average = _with_longer_runs(_weighed(ranking, {}, classes, workers), classes, workers)
    check_converged(average.pools["all"])
    sound = [scope for scope, pool in average.pools.items() if pool.is_sound]
    return replace(average, sampled_weights={scope: average.sampled_weights[scope] for scope in sound})
