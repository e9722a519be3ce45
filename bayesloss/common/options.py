"""The choices that decide the results of a search or an analysis."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from bayesloss.bayes.priors import Priors
from bayesloss.common.errors import InputError
from bayesloss.fitting.estimate import check_interval
from bayesloss.severity.catalogue import select
from bayesloss.severity.risk import check_levels

WEIGHTS = ("bic", "aic", "loo", "stacking")


@dataclass(frozen=True)
class Options:
    models: tuple[str, ...]
    weights: str = "bic"
    window: float = 10.0
    levels: tuple[float, ...] = (0.95, 0.99)
    interval: float = 0.9
    seed: int = 0
    draws: int = 1000
    priors: Priors = field(default_factory=Priors)

    def __post_init__(self) -> None:
        levels = tuple(sorted(set(check_levels(self.levels).ravel().tolist())))
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "weights", str(self.weights).lower())
        check_interval(self.interval)
        if not levels:
            raise InputError("Expected at least one level, such as 0.99; got none.")
        if self.weights not in WEIGHTS:
            raise InputError(f"The weights must be one of {', '.join(WEIGHTS)}; got {self.weights!r}.")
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
        return "bic" if self.weights == "bic" else "aic"

    def for_search(self) -> "Options":
        if self.weights != self.criterion:
            raise InputError(
                f"The weights {self.weights!r} need posteriors: use analyze, or the weights bic or aic."
            )
        return self


def resolve(
    models: str | Iterable[str] | None, suite: str | os.PathLike[str] | None, **given: Any
) -> Options:
    """What is given, then what the suite says, then the defaults."""
    chosen: dict[str, Any] = {}
    if suite is not None:
        from bayesloss.api.suites import load_suite

        found = load_suite(suite)
        chosen = {"weights": found.weights, "window": found.window, "levels": found.levels}
        models = [model.name for model in found.models] if models is None else models
    chosen |= {name: value for name, value in given.items() if value is not None}
    return Options(tuple(model.name for model in select(models)), **chosen)
