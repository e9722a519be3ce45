"""The optima of a posterior that can hold real mass, and the split of the posterior among them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesloss.catalogue import Model
from bayesloss.fitting import status
from bayesloss.fitting.data import Data
from bayesloss.fitting.objective import Objective, Prior
from bayesloss.fitting.optimum import Optimum, ranked, starting_points
from bayesloss.kernels import umbrella

_HOPELESS = 14.0  # An optimum this far below the best cannot make up for it with width.
_NEGLIGIBLE = 5.5  # In log mass by Laplace's approximation: 0.4% of the heaviest.
_BARRIER = 2.5  # Chains cross a dip that is shallower than this.
MOST = 6

type LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Mode(NamedTuple):
    centre: np.ndarray
    covariance: np.ndarray
    log_mass: float


def _laplace(objective: Objective, prior: Prior, value: float, x: np.ndarray) -> Mode:
    curvatures, directions = np.linalg.eigh(np.nan_to_num(objective.hessian(x, 1e-4)))
    curvatures = curvatures.clip(prior.sd.max() ** -2.0)  # No direction is wider than the prior.
    return Mode(x, (directions / curvatures) @ directions.T, -value - 0.5 * np.log(curvatures).sum())


def mirror(model: Model) -> np.ndarray | None:
    """The matrix that swaps the components of a mixture of one family."""
    if model.kind != "mixture" or model.families[0] is not model.families[1]:
        return None
    shapes = np.arange(len(model.families[0].shapes))
    swap = np.eye(model.k)[[*(shapes + len(shapes)), *shapes, -2, -3, -1]]
    swap[-1, -1] = -1
    return swap


def _connected(objective: Objective, one: np.ndarray, two: np.ndarray) -> bool:
    values = objective(np.linspace(one, two, 13))
    return bool(values.max() < max(values[0], values[-1]) + _BARRIER)


def peaks(optimum: Optimum, data: Data, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """The posterior's local maxima that are no spikes, highest first, with minus their log densities."""
    coordinates = data.coordinates(optimum.model)
    rough, objective = Objective(coordinates, data.sketch, prior), Objective(coordinates, data.working, prior)
    known = np.vstack([optimum.x, optimum.rivals])
    xs = np.vstack([known, known.clip(-5, 5), starting_points(optimum.model, data).clip(-8, 8)])
    found: list[tuple[float, np.ndarray]] = []
    for value, x in zip(*ranked(objective, rough.minimise(xs, 1e-5, 200)[1], 0.01), strict=True):
        if len(found) == 3 * MOST or (found and value > found[0][0] + _HOPELESS):
            break
        (value,), (x,) = objective.minimise(x, 1e-8, 300)
        flaw = status.flaw(coordinates, x, data)
        if flaw is None or flaw.status != "degenerate":
            found.append((value, x))
    return ranked(objective, np.array([x for _, x in found]), 1e-3)


def find_modes(optimum: Optimum, data: Data, prior: Prior) -> list[Mode]:
    """Heaviest first. Of two that mirror each other, the one whose first component lies lower."""
    objective, swap = Objective(data.coordinates(optimum.model), data.working, prior), mirror(optimum.model)
    modes = [
        _laplace(objective, prior, value, x if swap is None or x[-3] <= x[-2] else swap @ x)
        for value, x in zip(*peaks(optimum, data, prior), strict=True)
    ]
    modes.sort(key=lambda mode: -mode.log_mass)
    kept: list[Mode] = []
    for mode in modes:
        copies = [mode.centre] if swap is None else [mode.centre, swap @ mode.centre]
        is_new = not any(_connected(objective, x, other.centre) for x in copies for other in kept)
        if is_new and mode.log_mass > modes[0].log_mass - _NEGLIGIBLE:
            kept.append(mode)
    return kept[:MOST]


def part_density(objective: Objective, model: Model, modes: Sequence[Mode], own: int) -> LogDensity:
    """The part of the posterior that belongs to one mode. Mirror images take their parts, which are never sampled."""
    ordered = [modes[own], *modes[:own], *modes[own + 1 :]]
    if (swap := mirror(model)) is not None:
        ordered += [Mode(swap @ x, swap @ covariance @ swap.T, mass) for x, covariance, mass in ordered]
    centres, covariances, masses = map(np.array, zip(*ordered, strict=True))
    heights = masses - masses.max() - 0.5 * np.linalg.slogdet(covariances)[1]
    return partial(umbrella.log_density, *objective.problem, centres, np.linalg.inv(covariances), heights)
