"""The draws of several models' posteriors, each with its model's weight."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.sampling.summary import monte_carlo_error, predictive_figure, quantiles, summarise

_PREDICTIVE_DRAWS = 12_000
_FEWEST_DRAWS = 100
_BATCHES = 20  # Five stretches of each chain.
POWERS = (0.8, 1.25)
MOST_UNCONVERGED = 0.05


class Pool:
    def __init__(self, posteriors: Mapping[str, Posterior], weights: pd.Series) -> None:
        self.posteriors = [posteriors[name] for name in weights.index]
        self.model_weights = weights.to_numpy() / weights.sum()
        sizes = np.array([len(posterior.x) for posterior in self.posteriors])
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self.weights = (self.model_weights / sizes)[self.owner]

    def values(self, measure: str, level: float) -> np.ndarray:
        return np.concatenate([posterior.values(measure, level) for posterior in self.posteriors])

    def spread(self, count: int) -> list[tuple[Posterior, np.ndarray]]:
        """This many equally likely draws, spread evenly over the pool: each posterior with its own."""
        picked = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        owners = self.owner[picked]
        return [
            (self.posteriors[owner], picked[owners == owner] - np.searchsorted(self.owner, owner))
            for owner in np.unique(owners)
        ]

    def under_draws(self, count: int, figure: Callable[[Distribution], np.ndarray]) -> np.ndarray:
        """A row of figures for each of those."""
        return np.concatenate([figure(each.distribution[mine[:, None]]) for each, mine in self.spread(count)])

    @property
    def failed(self) -> list[str]:
        """The models whose chains did not converge, heaviest first."""
        ranked = (self.posteriors[i] for i in np.argsort(-self.model_weights, kind="stable"))
        return [posterior.model for posterior in ranked if not posterior.converged]

    @property
    def is_sound(self) -> bool:
        """Whether so little rests on those that the figures stand."""
        return self.unconverged <= MOST_UNCONVERGED

    @property
    def unconverged(self) -> float:
        """The weight of the models whose chains did not converge."""
        return float(self.model_weights @ [not posterior.converged for posterior in self.posteriors])

    @property
    def nuts_weight(self) -> float:
        return float(self.model_weights @ [each.sample.sampler == "nuts" for each in self.posteriors])

    @cached_property
    def thinned(self) -> list[slice]:
        """The draws of each posterior that predictions take: a light model needs few."""
        wanted = np.maximum(self.model_weights * _PREDICTIVE_DRAWS, _FEWEST_DRAWS).astype(int)
        return [slice(None, None, max(step, 1)) for step in np.bincount(self.owner) // wanted]

    @cached_property
    def predictive(self) -> Average:
        parts = [p.distribution[draws] for p, draws in zip(self.posteriors, self.thinned, strict=True)]
        return Average(parts, self.model_weights)

    def summary(self, measure: str, level: float, interval: float) -> dict[str, float]:
        return summarise(self.values(measure, level), self.weights, interval)

    def risk(self, measure: str, level: float, interval: float) -> dict[str, float]:
        row = self.summary(measure, level, interval)
        draws = Average([posterior.distribution for posterior in self.posteriors], self.model_weights)
        return row | {"predictive": predictive_figure(self.predictive, draws, measure, level, row)}

    def monte_carlo_error(self, figures: list[tuple[str, float]], interval: float) -> float:
        """The worst over those figures that have one."""
        batches = np.concatenate([np.arange(len(p.x)) * _BATCHES // len(p.x) for p in self.posteriors])
        errors = [monte_carlo_error(self.values(*x), self.weights, batches, interval) for x in figures]
        return max(filter(np.isfinite, errors), default=np.nan)

    def sources(self, measure: str, level: float) -> dict[str, float]:
        """The shares of the variance of the figure's rank that lie within and between models.

        A rank is bounded, so its variance exists when that of the figure does not.
        """
        group = np.unique(self.values(measure, level), return_inverse=True)[1]
        mass = np.bincount(group, self.weights)
        rank = (np.cumsum(mass) - mass / 2)[group] - 0.5
        total = self.weights @ rank**2
        between = np.sum(np.bincount(self.owner, self.weights * rank) ** 2 / self.model_weights)
        share = between / total if len(mass) > 1 else np.nan
        return {"within": 1 - share, "between": share}

    def power_scaled(self, measure: str, level: float) -> dict[str, float]:
        """The median with each model's prior raised to a power, by importance weights. Model weights stay."""
        values = self.values(measure, level)
        each = [posterior.log_prior() for posterior in self.posteriors]
        logs = np.concatenate([own - np.median(own) for own in each])
        medians = []
        for power in POWERS:
            ratios = np.exp((power - 1) * logs)
            weights = ratios * (self.model_weights / np.bincount(self.owner, ratios))[self.owner]
            medians.append(float(quantiles(values, weights, 0.5)))
        low, high = sorted(medians)
        moved = self.weights[(values > low) & (values <= high)].sum()
        return {
            "estimate": float(quantiles(values, self.weights, 0.5)),
            "weaker_prior": medians[0],
            "stronger_prior": medians[1],
            "shift": float(moved),
        }
