"""Find a model's best optimum: race many starts on the sketch, then polish the few that lead."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayesloss.severity.constructions import Model, Single
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.fitting import status
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Objective, to_fit
from bayesloss.severity.fitting.starts import Guide
from bayesloss.severity.options import check_interval

_SAME = 0.02  # Optima whose NLLs are closer than this are taken for one.
_RIVALS = 8  # The optima that are kept, for the posterior to weigh.
_POLISHED = 3
_STEP = 1e-5  # Of the delta method's central differences.
_WITHIN_REACH = 3.0  # What polishing may gain, where the density has a kink that the sketch blurs.


@dataclass(frozen=True, eq=False)
class Optimum:
    """A model fitted to the working rows. ``rivals`` holds other optima, best first."""

    model: Model
    status: str
    reason: str
    nll: float
    x: np.ndarray
    covariance: np.ndarray
    rivals: np.ndarray

    @property
    def is_usable(self) -> bool:
        """Whether the model may take part in averages."""
        return self.status in status.USABLE

    @property
    def around(self) -> np.ndarray:
        """A step up and a step down in each coordinate."""
        steps = _STEP * np.eye(len(self.x))
        return self.x + np.array([steps, -steps])

    @np.errstate(all="ignore")
    def standard_error(self, values: ArrayLike) -> float:
        """Of a quantity, by the delta method, from its values at the points ``around``."""
        up, down = np.broadcast_to(values, (2, len(self.x)))
        gradient, covariance = (up - down) / (2 * _STEP), self.covariance
        if len(self.x) > self.model.k and not gradient[: self.model.k].any():
            covariance = np.where(np.outer(gradient, gradient), covariance, 0.0)  # The model's may be NaN.
        return float(np.sqrt(gradient @ covariance @ gradient))


def normal_reach(interval: float) -> float:
    """How many standard errors a normal interval spans on either side."""
    return ndtri(0.5 + check_interval(interval) / 2)


def failure(model: Model, reason: str) -> Optimum:
    x, covariance = np.full(model.k, np.nan), np.full((model.k, model.k), np.nan)
    return Optimum(model, "failed", reason, np.nan, x, covariance, np.empty((0, model.k)))


def shortage(model: Model, data: Data) -> str:
    """Why the claims cannot bear this model, if they cannot."""
    penalty, known = model.penalty(), round(data.known[2].sum())
    k = int(np.isinf(penalty[1]).sum()) if penalty else model.k
    if known < 2 * k + 1:
        which = " uncensored" if known < data.n else ""
        return f"its {k} parameters need at least {2 * k + 1} claims, and there are {known}{which}"
    if data.distinct <= k:
        return f"its {k} parameters need {k + 1} different amounts, and there are {data.distinct}"
    return ""


class _Candidate(NamedTuple):
    nll: float
    x: np.ndarray
    flaw: status.Verdict | None

    @property
    def is_degenerate(self) -> bool:
        return self.flaw is not None and self.flaw.status == "degenerate"


def ranked(objective: Objective, xs: np.ndarray, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Best first, without those that have met another. Ranking on the sketch would favour its artefacts."""
    xs = np.array(list({x.tobytes(): x for x in xs}.values()))  # A start that joins another ends just there.
    values = objective(xs) if len(xs) else np.empty(0)
    order = np.argsort(values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    order = order[np.diff(values[order], prepend=-np.inf) > gap]
    return values[order], xs[order]


def _polished(
    coordinates: Coordinates, data: Data, working: Objective, nll: float, x: np.ndarray
) -> _Candidate:
    """A spike is left as it is. A sound optimum that hardly moves is not checked again."""
    rough = _Candidate(nll, x, status.flaw(coordinates, x, data))
    if rough.is_degenerate:
        return rough
    (nll,), (end,) = working.minimise(x, 1e-9, 500)
    is_sound = rough.flaw is None and np.abs(end - x).max() <= 0.02
    return _Candidate(nll, end, None if is_sound else status.flaw(coordinates, end, data))


def _race(coordinates: Coordinates, data: Data, xs: np.ndarray) -> tuple[list[_Candidate], list[np.ndarray]]:
    """The polished leaders and any spikes ahead of them; and the optima that trail.

    After a short run the starts go on in heats. A later heat runs only if all ahead of it are spikes.
    """
    rough, working = to_fit(coordinates, data.sketch), to_fit(coordinates, data.working)
    heat = max(len(xs) // 3, 4)
    _, waiting = ranked(working, rough.minimise(xs, 1e-3, 40)[1], 2e-3)
    candidates: list[_Candidate] = []
    for first in range(0, len(waiting), heat):
        values, ends = ranked(working, rough.minimise(waiting[first : first + heat], 1e-5, 300)[1], _SAME)
        for i, x in enumerate(ends):
            leaders = [each.nll for each in candidates if not each.is_degenerate]
            if len(leaders) == _POLISHED or values[i] > min(leaders, default=np.inf) + _WITHIN_REACH:
                return candidates, list(ends[i:])
            candidates.append(_polished(coordinates, data, working, values[i], x))
        if not all(each.is_degenerate for each in candidates):
            break
    return candidates, []


def _choose(candidates: list[_Candidate], simpler: dict[str, float]) -> list[_Candidate]:
    """In order of merit: a regular optimum before a spike, and a spike before a simpler model again."""
    judged = [c._replace(flaw=c.flaw or status.repeats(c.nll, simpler)) for c in candidates]
    judged.sort(key=lambda candidate: candidate.nll)
    sound = [candidate for candidate in judged if not candidate.is_degenerate]
    return sound if sound and sound[0].flaw is None else judged


def _fitted(models: Sequence[Model], data: Data) -> list[Optimum]:
    for model in models:
        if model not in data.memo:
            data.memo[model] = optimise(model, data)
    return [data.memo[model] for model in models]


def _singles(model: Model, data: Data) -> list[Optimum]:
    """Each family fitted alone, if the model has several."""
    return _fitted([Single((family,)) for family in model.families if len(model.families) > 1], data)


def starting_points(model: Model, data: Data) -> np.ndarray:
    shorter = [(each.model, np.nan_to_num(each.x)) for each in _fitted(model.shorter(), data)]
    singles = [np.nan_to_num(each.x) for each in _singles(model, data)]
    return model.starts(Guide(model, data, singles, shorter))


def optimise(model: Model, data: Data) -> Optimum:
    if reason := shortage(model, data):
        return failure(model, reason)
    coordinates = data.coordinates(model)
    candidates, trailing = _race(coordinates, data, starting_points(model, data))
    if not candidates:
        return failure(model, "the likelihood is zero or undefined at every starting point")
    simpler = _singles(model, data) + _fitted(model.shorter(), data)
    (nll, x, verdict), *others = _choose(candidates, {o.model.name: o.nll - data.offset for o in simpler})
    covariance = np.full((model.k, model.k), np.nan)
    if verdict is None:
        hessian = to_fit(coordinates, data.working).hessian(x)
        verdict = status.regularity(coordinates, x, hessian)
        if verdict.status == "ok":
            covariance = np.linalg.inv(hessian)
    spike = min(candidates, key=lambda candidate: candidate.nll)
    if spike.flaw and spike.is_degenerate and verdict.status != "degenerate":
        passed = f"a degenerate optimum with an NLL {nll - spike.nll:.1f} lower is passed over"
        reasons = verdict.reason, f"{passed}, where {spike.flaw.reason}"
        verdict = verdict._replace(reason="; ".join(filter(None, reasons)))
    rivals = np.array([*(other.x for other in others if other.flaw is None), *trailing][:_RIVALS])
    return Optimum(model, *verdict, float(nll) + data.offset, x, covariance, rivals.reshape(-1, model.k))
