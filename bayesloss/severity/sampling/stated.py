"""What stated ranges mean for one model: which parameters they are of, and what they cost its fit."""

from collections.abc import Collection, Iterable

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.fitting.beliefs import Belief, as_slots
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Objective, Prior
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.named import meant, of_families, parameter
from bayesloss.severity.priors import Priors, log_normal, normal

_FLAT = 30.0  # The standard deviation of a normal whose place a belief has taken.
_TAME = 5.0


def ranges_of(priors: Priors, model: Model) -> dict[str, tuple[float, float]]:
    """By flat names. That of one family goes before that of all."""
    given = sorted((priors.parameters or {}).items(), key=lambda item: len(item[0]))
    return {name: ends for key, ends in given for name in meant(model, key)}


def check_names(priors: Priors, models: Collection[Model]) -> None:
    for key in priors.parameters or {}:
        if not any(meant(model, key) for model in models):
            known = [name for model in models for name in (*of_families(model), *meant(model, "share"))]
            whose = f"{next(iter(models)).name} has no" if len(models) == 1 else "No model has a"
            raise InputError(
                f"{whose} parameter {key!r} to put a prior on. There are: {', '.join(dict.fromkeys(known))}."
            )


@np.errstate(all="ignore")
def beliefs_of(priors: Priors, model: Model, unit: float) -> list[Belief]:
    """One that is a coordinate's function alone is on that coordinate. Its mean is NaN if it cannot be."""
    if not (ranges := ranges_of(priors, model)):
        return []
    stated = [*ranges, *(["threshold", "middle_threshold"] if priors.threshold else [])]
    handles = model.handles(stated, Coordinates(model).pieces(np.zeros(model.k)))
    replacing = {handle.name: handle for handle in handles if handle.stretch is not None}
    beliefs = []
    for name in sorted(ranges, key=lambda name: [*replacing, name].index(name)):
        own, handle = parameter(model, name), replacing.get(name)
        ends = own.to_real(np.array(ranges[name]), np.log(unit))
        beliefs.append(Belief(name, own, *normal(handle.curve.to_real(ends) if handle else ends), handle))
    return beliefs


def with_beliefs(prior: Prior, beliefs: Iterable[Belief], model: Model) -> Prior:
    names, (mean, sd), factors = Coordinates(model).names, np.array(prior[:2]), []
    for belief in beliefs:
        if handle := belief.handle:
            at = names.index(handle.coordinate)
            mean[at], sd[at] = (0.0, _FLAT) if handle.move else (belief.mean, belief.sd)
        factors += [belief] if not handle or belief.has_own_variable else []
    slots = as_slots(factors, len(model.families)).tolist() if factors else []
    return prior._replace(mean=mean, sd=sd, beliefs=tuple(slots))


def _penalty(priors: Priors, model: Model, unit: float) -> Prior | None:
    """Flat, but for the squares of how far the stated quantities miss the middles of their ranges."""
    beliefs = [
        belief._replace(handle=None) if belief.has_own_variable else belief
        for belief in beliefs_of(priors, model, unit)
    ]
    has_threshold = priors.threshold and model.is_joined
    if not (beliefs or has_threshold):
        return None
    prior = with_beliefs(Prior(np.zeros(model.k), np.full(model.k, np.inf)), beliefs, model)
    if priors.threshold and has_threshold:
        at = Coordinates(model).names.index("log_threshold")
        prior.mean[at], prior.sd[at] = log_normal(np.divide(priors.threshold, unit))
    return prior


def conflict(optimum: Optimum, data: Data, priors: Priors) -> float:
    """By how much the stated ranges raise the least NLL, with their own penalty. It is 0 if the fit suits."""
    if not (penalty := _penalty(priors, model := optimum.model, data.unit)):
        return 0.0
    known: Floats = np.vstack([optimum.x, optimum.rivals])
    known = np.vstack([known, *(known @ mirror.T for mirror in model.mirrors())])
    centred = np.where(np.isfinite(penalty.sd), penalty.mean, known.clip(-_TAME, _TAME))
    coordinates = data.coordinates(model)
    values, _ = Objective(coordinates, data.working, penalty).minimise(np.vstack([known, centred]), 1e-5, 200)
    return max(float(values.min(initial=np.inf) - Objective(coordinates, data.working)(optimum.x)[0]), 0.0)
