"""Fit many models. A fit depends on the claims alone, not on the workers or on what else is fitted."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import batched

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions import Model, Single
from bayesloss.severity.fitting.data import Data, prepare
from bayesloss.severity.fitting.graphs import graph
from bayesloss.severity.fitting.objective import to_fit
from bayesloss.severity.fitting.optimum import Optimum, failure, optimise, shortage
from bayesloss.severity.fitting.tails import part_for
from bayesloss.severity.regression import joint
from bayesloss.severity.regression.adjusted import Regression, regression_of

_BATCH = 32
# Models whose NLL is this close to the best of their kind are polished on a whole large book.
_CONTENDERS = 15.0
_WORTH_POLISHING = 0.02
_REFITTED = 24  # So many leaders of each kind are fitted jointly with their coefficients.


def _fit_each(models: Sequence[Model], data: Data, known: Iterable[Optimum] = ()) -> list[Optimum]:
    """``known`` optima only spare work: they are what would be found again."""
    data.memo.update({optimum.model: optimum for optimum in known})
    results = []
    for model in models:
        try:
            results.append(optimise(model, data))
        except (ArithmeticError, ValueError, IndexError) as error:
            results.append(failure(model, f"{type(error).__name__}: {error}"))
    return results


def _on_all_claims(claims: Claims, optimum: Optimum, is_contender: bool) -> Optimum:
    """The exact NLL, after more polishing if the compression has visibly moved the optimum."""
    if optimum.status == "failed":
        return optimum
    _, data, rows = part_for(claims, optimum.model)
    exact = to_fit(data.coordinates(optimum.model), rows)
    nll, x = float(exact(optimum.x)[0]), optimum.x
    if not np.isfinite(nll):
        return failure(optimum.model, "the optimum of the compressed claims gives some claim no density")
    if is_contender and abs(nll + data.offset - optimum.nll) > _WORTH_POLISHING:
        (nll,), (x,) = exact.minimise(x, 1e-4, 40)
    return replace(optimum, nll=float(nll) + data.offset, x=x)


def _fit_tail(claims: Claims, model: Model) -> Optimum:
    """It takes milliseconds, and needs no worker."""
    if regression := regression_of(claims):
        claims, normal = regression.tail_claims(model.modelled_from)
        return joint.padded(_fit_tail(claims, model), normal.mean, normal.covariance)
    try:
        data = part_for(claims, model).data
    except InputError as error:
        return failure(model, str(error))
    (optimum,) = _fit_each([model], data)
    return replace(_on_all_claims(claims, optimum, True) if data.is_compressed else optimum, nll=np.nan)


def _remember(data: Data, optima: Iterable[Optimum]) -> None:
    data.memo.update({optimum.model: optimum for optimum in optima if optimum.status != "failed"})


def _known(models: Sequence[Model], data: Data) -> list[Optimum]:
    """The optima that these models start from, where they have been found."""
    parts = [part for m in models for part in (*m.shorter(), *(Single((row,)) for row in m.families))]
    return [data.memo[part] for part in dict.fromkeys(parts) if part in data.memo]


def _fit_whole(claims: Claims, models: Sequence[Model], workers: Workers, size: int) -> list[Optimum]:
    data = prepare(claims)
    simplest = min(models, key=lambda model: model.k)
    if reason := shortage(simplest, data):
        raise InputError(f"{claims.name}: too few claims to fit {simplest.name}: {reason}.")
    if workers.executor is None:  # Once here, not in every worker at the same time.
        for model in models:
            graph(model)
        alone = {Single((row,)) for model in models for row in model.families} - set(data.memo)
        _remember(data, Workers(1, progress=False).run(_fit_each, [(list(alone), data)], "Families")[0])
    queue = sorted(models, key=lambda model: -model.k)  # With the quickest last, the workers end together.
    batches = list(batched(queue, size))
    tasks = [(batch, replace(data), _known(batch, data)) for batch in batches]
    done = workers.joined.run(_fit_each, tasks, "Fitting models", [len(batch) for batch in batches])
    found = {optimum.model: optimum for batch in done for optimum in batch}
    optima = [found[model] for model in models]
    _remember(data, optima)
    if not data.is_compressed:
        return optima
    usable = sorted((o for o in optima if o.is_usable), key=lambda o: -o.nll)
    best = {o.model.kind: o.nll for o in usable}  # The last of each kind stays.
    checks = [(o, o.is_usable and o.nll < best[o.model.kind] + _CONTENDERS) for o in optima]
    return workers.on_threads(partial(_on_all_claims, claims), checks, "Exact likelihoods")


def _fit_jointly(
    regression: Regression, models: Sequence[Model], workers: Workers, size: int
) -> list[Optimum]:
    _, data, exact = regression.modelled(models[0])
    terms, gain = len(regression.design.terms), data.offset - data.plain.offset
    optima, leaders = [], dict[str, list[int]]()
    for optimum in _fit_whole(regression.base, models, workers, size):
        reason = "; ".join(filter(None, (optimum.reason, joint.HELD if optimum.is_usable else "")))
        held = replace(optimum, nll=optimum.nll + gain, reason=reason)
        optima.append(joint.padded(held, np.zeros(terms), np.full((terms, terms), np.nan)))
    for i in np.argsort([optimum.nll + optimum.model.k * np.log(data.n) / 2 for optimum in optima]).tolist():
        if optima[i].is_usable:
            leaders.setdefault(optima[i].model.kind, []).append(i)
    chosen = [i for ranks in leaders.values() for i in ranks[:_REFITTED]]
    tasks = [(optima[i], data, exact, regression.centred.penalty(optima[i].model.k)) for i in chosen]
    refitted = {o.model: o for o in workers.on_threads(joint.refitted, tasks, "Fitting coefficients")}
    return [refitted.get(optimum.model, optimum) for optimum in optima]


def fit_all(claims: Claims, models: Sequence[Model], workers: Workers, size: int = _BATCH) -> list[Optimum]:
    """A task has ``size`` models."""
    whole = [model for model in models if not model.modelled_from]
    tails = [(claims, model) for model in models if model.modelled_from]
    regression = regression_of(claims)
    fit_whole = partial(_fit_jointly, regression) if regression else partial(_fit_whole, claims)
    optima = fit_whole(whole, workers, size) if whole else []
    return optima + Workers(1, progress=False).run(_fit_tail, tails, "Tails")
