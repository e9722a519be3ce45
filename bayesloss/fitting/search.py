"""Fit many models. A fit depends on the claims alone, not on the workers or on what else is fitted."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.common.workers import Workers
from bayesloss.fitting.data import Data, prepare
from bayesloss.fitting.graphs import graph
from bayesloss.fitting.objective import Objective
from bayesloss.fitting.optimum import Optimum, failure, optimise, shortage
from bayesloss.fitting.tails import modelled
from bayesloss.severity.constructions import Model, Single

_BATCH = 32
# Models whose NLL is this close to the best of their kind are polished on a whole large book.
_CONTENDERS = 15.0
_WORTH_POLISHING = 0.02


def _fit_each(models: Sequence[Model], data: Data) -> list[Optimum]:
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
    _, data, rows = modelled(claims, optimum.model)
    exact = Objective(data.coordinates(optimum.model), rows)
    nll, x = float(exact(optimum.x)[0]), optimum.x
    if not np.isfinite(nll):
        return failure(optimum.model, "the optimum of the compressed claims gives some claim no density")
    if is_contender and abs(nll + data.offset - optimum.nll) > _WORTH_POLISHING:
        (nll,), (x,) = exact.minimise(x, 1e-4, 40)
    return replace(optimum, nll=float(nll) + data.offset, x=x)


def _fit_tail(claims: Claims, model: Model) -> Optimum:
    """It takes milliseconds, and needs no worker."""
    try:
        data = modelled(claims, model).data
    except InputError as error:
        return failure(model, str(error))
    (optimum,) = _fit_each([model], data)
    return replace(_on_all_claims(claims, optimum, True) if data.is_compressed else optimum, nll=np.nan)


def _fit_whole(claims: Claims, models: Sequence[Model], workers: Workers) -> list[Optimum]:
    data = prepare(claims)
    simplest = min(models, key=lambda model: model.k)
    if reason := shortage(simplest, data):
        raise InputError(f"{claims.name}: too few claims to fit {simplest.name}: {reason}.")
    if workers.executor is None:  # Once here, not in every worker at the same time.
        for model in (Single(simplest.families[:1]), *models):
            graph(model)
    batches = [models[start : start + _BATCH] for start in range(0, len(models), _BATCH)]
    tasks = [(batch, replace(data)) for batch in batches]
    done = workers.run(_fit_each, tasks, "Fitting models", [len(batch) for batch in batches])
    optima = [optimum for batch in done for optimum in batch]
    if not data.is_compressed:
        return optima
    best: dict[str, float] = {}
    for optimum in optima:
        if optimum.is_usable:
            best[optimum.model.kind] = min(best.get(optimum.model.kind, np.inf), optimum.nll)
    contends = [o.is_usable and o.nll < best[o.model.kind] + _CONTENDERS for o in optima]
    threads = ThreadPoolExecutor(workers.count)  # They share the claims, and the kernel frees the GIL.
    try:
        on_threads = replace(workers, executor=threads)
        return on_threads.run(
            partial(_on_all_claims, claims), list(zip(optima, contends, strict=True)), "Exact likelihoods"
        )
    finally:
        threads.shutdown(cancel_futures=True)


def fit_all(claims: Claims, models: Sequence[Model], workers: Workers) -> list[Optimum]:
    whole = [model for model in models if not model.modelled_from]
    tails = [model for model in models if model.modelled_from]
    optima = _fit_whole(claims, whole, workers) if whole else []
    return optima + Workers(1, progress=False).run(_fit_tail, [(claims, model) for model in tails], "Tails")
