"""The choices that decide the results of a search or an analysis."""

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Effects
from bayesloss.severity.priors import Priors

WEIGHTS = ("bic", "aic", "loo", "stacking", "tail")
SAMPLERS = ("auto", "nuts")
MOST_LEVELS = 2000  # Each is two variables of a saved study.


def check_levels(levels: ArrayLike) -> Floats:
    values = np.asarray(levels, dtype=float)
    if not np.all((values > 0) & (values < 1)):
        shown = ", ".join(f"{value:g}" for value in values.ravel()[:6])
        raise InputError(f"A level must lie strictly between 0 and 1, such as 0.99; got {shown}.")
    return values


def check_interval(interval: float) -> float:
    if not 0 < interval < 1:
        raise InputError(
            f"An interval's probability must lie strictly between 0 and 1, such as 0.9; got {interval:g}."
        )
    return interval


@dataclass(frozen=True)
class Options:
    """The arguments of ``analyze`` that decide its results."""

    models: tuple[str, ...]
    weights: str = "bic"
    window: float = 10.0
    levels: tuple[float, ...] = (0.95, 0.99)
    interval: float = 0.9
    seed: int = 0
    draws: int = 1000
    priors: Priors = field(default_factory=Priors)
    sampler: str = "auto"
    effects: Effects = field(default_factory=Effects)
    grow: bool = False  # Whether the leaders among ``models`` are yet to be grown into others.

    def __post_init__(self) -> None:
        levels = tuple(sorted(set(check_levels(self.levels).ravel().tolist())))
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "weights", str(self.weights).lower())
        check_interval(self.interval)
        if not levels:
            raise InputError("Expected at least one level, such as 0.99; got none.")
        if len(levels) > MOST_LEVELS:
            raise InputError(f"Expected at most {MOST_LEVELS:,} levels; got {len(levels):,}.")
        one_of(self.weights, "weights", WEIGHTS)
        one_of(self.sampler, "sampler", SAMPLERS)
        if not self.window >= 0:
            raise InputError(f"The window must be zero or more; got {self.window:g}.")
        for name, least in (("seed", 0), ("draws", 100)):
            if not isinstance(value := getattr(self, name), Integral) or value < least:
                raise InputError(f"The {name} must be a whole number, {least} or more; got {value!r}.")
        if not isinstance(self.priors, Priors):
            raise InputError(f"The priors must be made by bayesloss.Priors; got {self.priors!r}.")

    @property
    def criterion(self) -> str:
        """What ranks the models before any is sampled. AIC estimates what LOO does."""
        return "bic" if self.weights in ("bic", "tail") else "aic"
