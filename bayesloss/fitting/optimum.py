"""Find a model's best optimum: race many starts on the sketch, then polish the few that lead."""

from dataclasses import dataclass, replace

import numpy as np

from bayesloss.catalogue import Model
from bayesloss.fitting import status
from bayesloss.fitting.data import Data
from bayesloss.fitting.objective import Objective
from bayesloss.fitting.starts import starts
from bayesloss.severity.coordinates import Coordinates

_SAME = 0.02  # Optima whose NLLs are closer than this are taken for one.
_RIVALS = 8  # The optima that are kept, for the posterior to weigh.
_POLISHED = 3


@dataclass(frozen=True, eq=False)
class Optimum:
    """The outcome of fitting one model. ``rivals`` holds other regular optima of the sketch, best first."""

    model: Model
    status: str
    reason: str
    nll: float
    x: np.ndarray
    covariance: np.ndarray
    rivals: np.ndarray


def failure(model: Model, reason: str) -> Optimum:
    k = model.k
    return Optimum(
        model, "failed", reason, np.nan, np.full(k, np.nan), np.full((k, k), np.nan), np.empty((0, k))
    )


def shortage(model: Model, data: Data) -> str:
    """Why the claims cannot bear this model, if they cannot."""
    if data.n < 2 * model.k + 1:
        return f"its {model.k} parameters need at least {2 * model.k + 1} claims, and there are {data.n}"
    if data.distinct <= model.k:
        return f"its {model.k} parameters need {model.k + 1} different amounts, and there are {data.distinct}"
    return ""


def _distinct(values: np.ndarray, gap: float) -> np.ndarray:
    return np.r_[True, np.diff(values) > gap][: len(values)]


def _race(objective: Objective, xs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every start gets a short run. Those that trail, or that have met another, get no more."""
    values, xs = objective.minimise(xs, 1e-3, 40)
    leading = xs[_distinct(values, 2e-3)][: max(len(xs) // 3, 4)]
    ends, leaders = objective.minimise(leading, 1e-5, 300)
    keep = _distinct(ends, _SAME)
    rest = xs[_distinct(values, 2e-3)][len(leading) :]
    return ends[keep], leaders[keep], rest


def _single(model: Model, data: Data) -> Optimum:
    if model not in data.memo:
        data.memo[model] = _optimise(model, data, [])
    return data.memo[model]


def _optimise(model: Model, data: Data, singles: list[Optimum]) -> Optimum:
    coordinates = Coordinates(model, data.ceiling)
    rough, working = Objective(coordinates, data.sketch), Objective(coordinates, data.working)
    single_xs = [np.nan_to_num(single.x) for single in singles]
    values, xs, rest = _race(rough, starts(coordinates, data, single_xs))
    if not len(xs):
        return failure(model, "the likelihood is zero or undefined at every starting point")
    found, flawed, regular = [], [], []
    for attempt in range(2):
        for i, (value, x) in enumerate(zip(values, xs, strict=True)):
            if len(found) >= _POLISHED or (found and value > found[0][2] + 1.0):
                regular.extend(xs[i:])
                break
            verdict = status.flaw(coordinates, x, data)
            if verdict and verdict.status == "degenerate":
                flawed.append((value, x, verdict))
                continue
            polished, ends = working.minimise(x, 1e-9, 500)
            if not len(ends):
                continue
            if not np.allclose(ends[0], x, atol=0.02):
                verdict = status.flaw(coordinates, ends[0], data)
            if verdict and verdict.status == "degenerate":
                flawed.append((polished[0], ends[0], verdict))
            else:
                found.append((polished[0], ends[0], value, verdict))
        if found or attempt or not len(rest):
            break
        values, xs = rough.minimise(rest, 1e-5, 300)
        values, xs = values[_distinct(values, _SAME)], xs[_distinct(values, _SAME)]
    exact = Objective(coordinates, data.exact)
    if not found and not flawed:
        return failure(model, "no optimum of the sketch has a likelihood on all the claims")
    if not found:
        _, x, verdict = min(flawed, key=lambda item: item[0])
    else:
        found.sort(key=lambda item: item[0])
        _, x, _, verdict = found[0]
    nll = float(exact(x)[0])
    verdict = verdict or status.repeats_single(model, nll, [s.nll for s in singles])
    if flawed and verdict and verdict.status == "collapsed" and flawed[0][0] < nll:
        _, x, verdict = min(flawed, key=lambda item: item[0])
        nll = float(exact(x)[0])
    covariance = np.full((model.k, model.k), np.nan)
    if verdict is None:
        hessian = working.hessian(x)
        verdict = status.regularity(coordinates, x, hessian)
        if verdict.status == "ok":
            covariance = np.linalg.inv(hessian)
    rivals = np.array([*(item[1] for item in found[1:]), *regular][:_RIVALS]).reshape(-1, model.k)
    return Optimum(model, *verdict, nll, x, covariance, rivals)


def optimise(model: Model, data: Data) -> Optimum:
    if reason := shortage(model, data):
        return failure(model, reason)
    if model.kind == "single":
        return _single(model, data)
    return _optimise(model, data, [_single(Model("single", (family,)), data) for family in model.families])
