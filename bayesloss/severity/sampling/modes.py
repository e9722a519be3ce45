"""The optima of a posterior that can hold real mass, and the split of the posterior among them."""

from copy import copy
from functools import partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg
from scipy.special import softmax

from bayesloss.engine.kernels import partition
from bayesloss.severity.fitting import status
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.objective import Objective, Prior
from bayesloss.severity.fitting.optimum import Optimum, ranked, starting_points
from bayesloss.severity.fitting.pointwise import some_draws
from bayesloss.severity.regression import joint
from bayesloss.severity.regression.data import Regressed

_HOPELESS = 14.0  # An optimum this far below the best cannot make up for it with width.
_NEGLIGIBLE = 5.5  # In log mass by Laplace's approximation: 0.4% of the heaviest.
_BARRIER = 2.5  # Chains cross a dip that is shallower than this.
_WATCHED = 0.005  # Every draw is kept off the heaps of this share of the claims.
_SLOPE_TO_CLIFF = 0.5  # They are stopped well short of a cliff, unless the optimum itself is that steep.
_PILE = np.log(2)  # A component may not have half its claims just above the deductible,
_PILE_ROOM = 3.0  # unless the optimum comes within this factor of that.
_ABOVE = 0.1
_MOST = 6
# The sketch is tried if it is this many times as quick. It serves if it can have moved a mean by no more than
# this many standard deviations, judged on so many draws.
_SAVING, MOST_SKETCH_ERROR, _CHECKED = 2, 0.03, 250


class Mode(NamedTuple):
    centre: np.ndarray
    covariance: np.ndarray
    log_mass: float


def laplace(objective: Objective, prior: Prior, value: float, x: np.ndarray) -> Mode:
    curvatures, directions = np.linalg.eigh(np.nan_to_num(objective.hessian(x, 1e-4)))
    # No direction is wider than the prior.
    curvatures = np.abs(curvatures).clip(prior.sd.max() ** -2.0, 1e11)
    return Mode(x, (directions / curvatures) @ directions.T, -value - 0.5 * np.log(curvatures).sum())


def log_ratio(compressed: Objective, fuller: Objective, x: np.ndarray, count: int) -> tuple[float, float]:
    """The mean and the standard deviation, over so many draws, of the fuller log density less the other."""
    x = x.reshape(-1, x.shape[-1])
    x = some_draws(x, count)
    gaps = compressed(x) - fuller(x)
    return (float(gaps.mean()), float(gaps.std(ddof=1))) if np.isfinite(gaps).all() else (0.0, np.inf)


def _connected(objective: Objective, one: np.ndarray, two: np.ndarray) -> bool:
    values = objective(np.linspace(one, two, 13))
    return bool(values.max() < max(values[0], values[-1]) + _BARRIER)


def _joint_peaks(optimum: Optimum, data: Regressed, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """From those on the rescaled claims."""
    model, terms = optimum.model, len(data.trend)
    values, xs = peaks(joint.without_terms(optimum), data.plain, prior.first(model.k))
    starts = np.hstack([xs.reshape(-1, model.k), np.zeros((len(xs), terms))])
    if data.normal:
        return values, starts + np.r_[np.zeros(model.k), data.normal.mean]
    objective, found = data.objective(model, prior), []
    for start in [*starts[:_MOST], optimum.x.clip(-8, 8)] if len(xs) else ():
        for x in objective.minimise(start, 1e-8, 500)[1]:
            flaw = joint.flaw(model, data, start, x)
            found += [x] if flaw is None or flaw.status != "degenerate" else []
    return ranked(objective, np.array(found), 1e-3)


def peaks(optimum: Optimum, data: Data, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """The posterior's local maxima that are no spikes, highest first, with minus their log densities."""
    if isinstance(data, Regressed):
        return _joint_peaks(optimum, data, prior)
    coordinates = data.coordinates(optimum.model)
    rough, objective = Objective(coordinates, data.sketch, prior), Objective(coordinates, data.working, prior)
    known = np.vstack([optimum.x, optimum.rivals])
    xs = np.vstack([known, known.clip(-5, 5), starting_points(optimum.model, data).clip(-8, 8)])
    found: list[tuple[float, np.ndarray]] = []
    for value, x in zip(*ranked(objective, rough.minimise(xs, 1e-5, 200)[1], 0.01), strict=True):
        if len(found) == 3 * _MOST or (found and value > found[0][0] + _HOPELESS):
            break
        (value,), (x,) = objective.minimise(x, 1e-8, 300)
        flaw = status.flaw(coordinates, x, data)
        if flaw is None or flaw.status != "degenerate":
            found.append((value, x))
    return ranked(objective, np.array([x for _, x in found]), 1e-3)


class Landscape:
    """``peaks`` is every local maximum and ``modes`` those that a barrier separates, heaviest first.

    Where a mixture repeats a family each has mirror images. Only that whose components rise in order is kept.
    """

    def __init__(self, optimum: Optimum, data: Data, prior: Prior) -> None:
        self.data, self.prior, self.model = data.plain, prior, optimum.model
        self.k, self.terms = len(optimum.x), len(optimum.x) - self.model.k
        self.objective = self._fuller = data.objective(self.model, prior)
        mirrors = self.model.mirrors() if prior.is_symmetric else []
        self._images = [np.eye(self.k), *(linalg.block_diag(each, np.eye(self.terms)) for each in mirrors)]
        values, xs = peaks(optimum, data, prior)
        self.top = self.objective.offset - values.min(initial=np.inf)
        is_on_heaps = len(xs) and self._on_heaps(xs[:1], _SLOPE_TO_CLIFF).any()
        self._cliff = status.CLIFF if is_on_heaps else _SLOPE_TO_CLIFF
        self._pile = max(_PILE, _PILE_ROOM * self._piling(xs[:1]).max(initial=0.0))
        found = map(partial(laplace, self.objective, prior), values, map(self._ordered, xs))
        self.peaks = sorted(found, key=lambda mode: -mode.log_mass)
        self.modes: list[Mode] = []
        for mode in self.peaks:
            pairs = product((image @ mode.centre for image in self._images), self.modes)
            is_new = not any(_connected(self.objective, x, other.centre) for x, other in pairs)
            if is_new and len(self.modes) < _MOST and mode.log_mass > self.peaks[0].log_mass - _NEGLIGIBLE:
                self.modes.append(mode)

    def on_sketch(self) -> Self | None:
        """A quicker copy. There is none if the sketch favours any mode, since no draw would show a loss."""
        if self.terms or self.data.working.cost < _SAVING * self.data.sketch.cost:
            return None
        rough, centres = copy(self), np.array([mode.centre for mode in self.modes])
        rough.objective = Objective(self.data.coordinates(self.model), self.data.sketch, self.prior)
        gaps = self.objective(centres) - rough.objective(centres)
        rough.top += gaps[0] + rough.objective.offset - self.objective.offset
        return rough if np.ptp(gaps) <= 3 * MOST_SKETCH_ERROR else None

    def error(self, x: np.ndarray) -> float:
        """That of the sketch, if this is on it, over these draws."""
        is_exact = self.objective is self._fuller
        return 0.0 if is_exact else log_ratio(self.objective, self._fuller, x, _CHECKED)[1]

    def _component_modes(self, x: np.ndarray) -> np.ndarray:
        return self.model.component_modes(x[..., : self.model.k])

    def _ordered(self, x: np.ndarray) -> np.ndarray:
        return min((image @ x for image in self._images), key=lambda x: self._component_modes(x).tolist())

    def _peaks(self, own: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        ordered = [self.modes[own], *self.modes[:own], *self.modes[own + 1 :]]
        ordered = [Mode(m @ x, m @ spread @ m.T, mass) for m in self._images for x, spread, mass in ordered]
        centres, covariances, masses = map(np.array, zip(*ordered, strict=True))
        log_heights = masses - masses.max() - 0.5 * np.linalg.slogdet(covariances)[1]
        return centres, np.linalg.inv(covariances), log_heights

    def part_density(self, own: int) -> partition.Density:
        """The part of the posterior that belongs to one mode, with its gradient."""
        return partition.Density(self.objective.problem, *self._peaks(own))

    def _shares(self, x: np.ndarray) -> np.ndarray:
        """By row of x, image and mode."""
        logs = partition.log_heights(*self._peaks(0), np.ascontiguousarray(x))
        return softmax(logs, axis=1).reshape(len(x), len(self._images), -1)

    def shares(self, x: np.ndarray) -> np.ndarray:
        """How each row of x is shared among the modes."""
        return self._shares(x).sum(axis=1)

    def _on_heaps(self, x: np.ndarray, cliff: float) -> np.ndarray:
        """Whether a component stands on a cliff at the heap on either side of its mode."""
        modes = self._component_modes(x)
        if not modes.size or not len(heaps := self.data.heaps(_WATCHED)):
            return np.zeros(len(x), bool)
        above = np.searchsorted(self.data.middles[heaps], modes)
        beside = heaps[np.hstack([above - 1, above]).clip(0, len(heaps) - 1)]
        pieces = self.data.coordinates(self.model).pieces(x[:, None])
        return status.on_cliffs(pieces, beside, self.data, cliff).any(axis=1)

    def _piling(self, x: np.ndarray) -> np.ndarray:
        if not self.data.deductible or not self._component_modes(x).size:
            return np.zeros(len(x))
        return status.piling(self.data.coordinates(self.model).pieces(x), self.data)

    def spikes(self, x: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """Which points fit a heap, pile up on the deductible, or lie above every regular optimum."""
        on_heaps = self._on_heaps(x, self._cliff) | (self._piling(x) > self._pile)
        logs = np.where(on_heaps, -np.inf, logs)
        while (high := logs > self.top + _ABOVE).any():
            values, ends = self.objective.minimise(x[np.argmax(logs)], 1e-4, 200)
            flaw = status.flaw(self.data.coordinates(self.model), ends[0], self.data) if len(ends) else None
            if not len(ends) or (flaw is not None and flaw.status == "degenerate"):
                break
            # A regular optimum that was missed.
            self.top = max(self.objective.offset - values[0], logs.max())
        return high | on_heaps

    def log_density(self, x: np.ndarray) -> np.ndarray:
        """Of the whole posterior, without its spikes and mirror images."""
        logs = self.objective.offset - self.objective(x)
        if len(self._images) > 1:
            logs[self._shares(x).sum(axis=2).argmax(axis=1) > 0] = -np.inf
        return np.where(self.spikes(x, logs), -np.inf, logs)
