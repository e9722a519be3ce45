"""From claims and options to a record: the search, and the sampling and weighing that follow it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesloss.averaging.weights import by_loo, stand_ins
from bayesloss.bayes.inference import sample_all
from bayesloss.bayes.posterior import Sampled
from bayesloss.claims import Claims
from bayesloss.common.errors import NotedWarning, warn
from bayesloss.common.options import Options
from bayesloss.common.workers import Workers
from bayesloss.fitting.search import fit_all
from bayesloss.results.doubts import few_claims
from bayesloss.results.ranking import RankingRecord, ranked
from bayesloss.results.study import StudyRecord
from bayesloss.severity import catalogue

_MOST_OVERALL = 100  # Models sampled for the average of all,
_MOST_OF_A_KIND = 24  # and for that of each kind.
# A model at a limit has fewer effective parameters than AIC charges; this allows for three.
_LOO_MARGIN = 6.0
_HEAVY = 0.05  # A model with less weight in every average gets half the draws.


def run_search(claims: Claims, options: Options, workers: Workers) -> RankingRecord:
    models = [catalogue.model(name) for name in options.models]
    optima = fit_all(claims, models, workers)
    for note in few_claims(claims):
        warn(note, NotedWarning)
    for note in (note for model in models for note in model.cautions()):
        warn(note)
    return ranked(claims, options, optima)


def _to_sample(ranking: RankingRecord, scope: str) -> pd.Series:
    options, most = ranking.options, _MOST_OVERALL if scope == "all" else _MOST_OF_A_KIND
    if options.weights != options.criterion:
        return ranking.weights(scope, window=options.window + _LOO_MARGIN).head(most)
    weights = ranking.weights(scope)
    risk = pd.Series(ranking.points(weights.index, "tvar", options.levels[-1]), weights.index)
    return stand_ins(weights, np.log(risk / ranking.claims.amount.max()).round(6), most)


def _loo_weights(ranking: RankingRecord, posteriors: Mapping[str, Sampled], scope: str) -> pd.Series:
    loos = {name: posterior.loo for name, posterior in posteriors.items() if name in ranking.members[scope]}
    pointwise, options = pd.DataFrame({name: loo.pointwise for name, loo in loos.items()}), ranking.options
    counts = next(iter(loos.values())).counts
    return by_loo(pointwise, counts, options.weights, options.window, options.seed).rename_axis("model")


def run_analysis(claims: Claims, options: Options, workers: Workers) -> StudyRecord:
    ranking = run_search(claims, options, workers)
    posteriors: dict[str, Sampled] = {}
    while ranking.best:  # It raises if there is none.
        sampled = {scope: _to_sample(ranking, scope) for scope in ranking.scopes}
        heaviest = pd.concat(sampled.values()).groupby(level=0).max()
        fits = [fit for name, fit in ranking.fits.items() if name in heaviest and name not in posteriors]
        if not fits:
            break
        draws = [options.draws if heaviest[f.model] >= _HEAVY else max(options.draws // 2, 100) for f in fits]
        found, failures = sample_all(fits, draws, options, workers)
        posteriors |= found
        ranking = ranking.with_verdicts(failures)  # A window may then hold other models.
    posteriors = {name: posteriors[name] for name in ranking.fits if name in posteriors}
    if options.weights == options.criterion:
        return StudyRecord(ranking, posteriors, {scope: ranking.weights(scope) for scope in sampled}, sampled)
    weights = {scope: _loo_weights(ranking, posteriors, scope) for scope in sampled}
    return StudyRecord(ranking, posteriors, weights, weights)
