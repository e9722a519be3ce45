"""Priors, in an actuary's terms, and what they mean for a model's coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesloss.common.errors import InputError
from bayesloss.fitting.data import Data
from bayesloss.fitting.graphs import tail_belief
from bayesloss.fitting.objective import Prior
from bayesloss.kernels.likelihood import LARGEST_LOG
from bayesloss.severity.catalogue import Model
from bayesloss.severity.coordinates import Coordinates

_REACH = float(ndtri(0.95))


@dataclass(frozen=True)
class Priors:
    """What is believed before the claims are seen. The defaults are weak, proper, and free of the currency.

    Parameters
    ----------
    tail_index
        ``(low, high)``, between which the tail index lies with about 90% probability. This multiplies the
        other priors by a lognormal factor. It leaves alone the models whose tail is lighter than any power.
    threshold
        ``(low, high)``, amounts between which a splice's threshold lies with 90% probability.
    shape_sd
        The standard deviation of the normal prior, about 0, on the log of each shape.
    location_sd
        The same for the other coordinates: where the modes or the threshold lie, relative to the median
        claim, the slope at the threshold, and the logit of a mixture's share of the observed claims.
    """

    tail_index: tuple[float, float] | None = None
    threshold: tuple[float, float] | None = None
    shape_sd: float = 2.5
    location_sd: float = 2.5

    def __post_init__(self) -> None:
        for name in ("tail_index", "threshold"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _range(name, given))
        for name in ("shape_sd", "location_sd"):
            if not 0 < getattr(self, name) <= 5:
                raise InputError(
                    f"The prior's {name} must be above 0 and at most 5; got {getattr(self, name)!r}."
                )

    def table(self) -> pd.DataFrame:
        """Each prior, with the range that holds 90% of it."""
        shape, place = np.exp(_REACH * self.shape_sd), np.exp(_REACH * self.location_sd)
        wide = f"normal(0, {self.location_sd:g})"
        rows = {
            "shapes": (f"log: normal(0, {self.shape_sd:g})", f"{1 / shape:.2g} to {shape:.3g}"),
            "tail index": ("follows from the shapes", ""),
            "threshold": (
                f"log over the median claim: {wide}",
                f"{1 / place:.2g} to {place:.3g} median claims",
            ),
            "slope at the threshold": (f"a map onto its possible range: {wide}", ""),
            "mode of the log claim": (f"asinh of its distance from the median: {wide}", ""),
            "share of a component": (
                f"logit, above any deductible: {wide}",
                f"{1 / (1 + place):.1%} to {place / (1 + place):.1%}",
            ),
        }
        for name, given in (("tail index", self.tail_index), ("threshold", self.threshold)):
            if given:
                rows[name] = "lognormal, as given", f"{given[0]:g} to {given[1]:g}"
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "90% range"])


def _range(name: str, given: Any) -> tuple[float, float]:
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 < low < high < np.inf:
        raise InputError(f"The prior on {name} must be two positive numbers, the lower first; got {given!r}.")
    return low, high


def _normal(ends: Any) -> tuple[float, float]:
    low, high = np.log(ends)
    return (low + high) / 2, (high - low) / (2 * _REACH)


def on_coordinates(priors: Priors, model: Model, data: Data) -> Prior:
    mean, sd = np.zeros(model.k), np.full(model.k, float(priors.location_sd))
    shapes = sum(len(family.shapes) for family in model.families)
    sd[:shapes] = priors.shape_sd
    if priors.threshold and model.is_spliced:
        mean[shapes], sd[shapes] = _normal(np.divide(priors.threshold, data.unit))
    centre, width = _normal(priors.tail_index) if priors.tail_index else (0.0, np.inf)
    return Prior(mean, sd, centre, width**-2.0)


def _log_belief(prior: Prior, coordinates: Coordinates, x: np.ndarray) -> Any:
    return tail_belief(coordinates.pieces(x), prior.log_index, prior.index_precision)


def log_prior(prior: Prior, coordinates: Coordinates, x: np.ndarray) -> np.ndarray:
    """Up to a constant."""
    return -0.5 * np.sum(((x - prior.mean) / prior.sd) ** 2, axis=-1) + _log_belief(prior, coordinates, x)


def prior_draws(
    prior: Prior, coordinates: Coordinates, draws: int, generator: np.random.Generator
) -> np.ndarray:
    """By rejection, since the belief on the tail index is a factor of at most one.

    As in the likelihood, a draw is impossible if rounding swamps its chance of exceeding the deductible.
    """
    kept = np.empty((0, len(prior.mean)))
    for _ in range(200):
        x = generator.normal(prior.mean, prior.sd, (4 * draws, len(prior.mean)))
        x = x[coordinates.pieces(x).log_probability(coordinates.floor, np.inf) > -LARGEST_LOG]
        logs = np.broadcast_to(_log_belief(prior, coordinates, x), len(x))
        kept = np.vstack([kept, x[np.log(generator.random(len(x))) <= (logs if np.ptp(logs) else 0.0)]])
        if len(kept) >= draws:
            return kept[:draws]
    raise InputError(f"The prior on the tail index is all but impossible for {coordinates.model.name}.")
