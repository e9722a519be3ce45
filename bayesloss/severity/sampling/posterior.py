"""The record of one model's posterior. ``Posterior`` is its face, and documents its methods."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.types import Floats
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import figures, measured
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.options import check_interval
from bayesloss.severity.priors import Priors
from bayesloss.severity.sampling.loo import Loo
from bayesloss.severity.sampling.predictive import predictive_figure
from bayesloss.severity.sampling.priors import log_prior, prior_of
from bayesloss.severity.sampling.sampler import Sample, generator_for
from bayesloss.severity.sampling.summary import COLUMNS, summarise
from bayesloss.severity.subject import subject_of

# The standard deviation, over the posterior, of the exact log likelihood less the compressed one. It bounds
# the shift of any posterior mean, in posterior standard deviations.
MOST_COMPRESSION_ERROR = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Sampled:
    fit: Estimate
    priors: Priors
    loo: Loo
    compression_error: float
    sample: Sample
    seed: int = 0
    levels: tuple[float, ...] = (0.95, 0.99)
    known: dict[tuple[str, float], Floats] = field(default_factory=dict)
    tail_score: float = np.nan

    @property
    def model(self) -> str:
        """The model's name."""
        return self.fit.model

    @property
    def x(self) -> Floats:
        return self.sample.x.reshape(-1, self.fit.k)

    @cached_property
    def distribution(self) -> Distribution:
        """A vector of distributions, one for each draw, chain after chain."""
        return subject_of(self.fit.claims).with_zeros(self.fit.at(self.x), generator_for(self.seed, "zeros"))

    @property
    def predictive(self) -> Average:
        """The distribution of one future claim."""
        return Average([self.distribution], [1.0])

    @property
    def converged(self) -> bool:
        """Whether the chains mixed without diverging, on claims that were compressed finely enough."""
        return self.sample.converged and self.compression_error <= MOST_COMPRESSION_ERROR

    @property
    def diagnostics(self) -> dict[str, object]:
        """The worst of each over the coordinates and the optima; divergences and draws are totals."""
        chains = self.sample.diagnostics._asdict()
        draws = chains.pop("draws")
        return chains | {
            "elpd_loo": self.loo.elpd,
            "pareto_k": float(self.loo.pareto_k.max()),
            "converged": self.converged,
            "sampler": self.sample.sampler,
            "draws": draws,
            "optima": len(self.sample.parts),
            "attempts": max(part.attempts for part in self.sample.parts),
            "compression_error": self.compression_error,
            **({} if np.isnan(self.tail_score) else {"tail_score": self.tail_score}),
        }

    def values(self, measure: str, level: float) -> Floats:
        """A risk measure under each draw."""
        if (measure, level) not in self.known:
            self.known[measure, level] = measured(self.distribution, measure, level)
        # A quantile is never infinite, though under a tail index near 0 it can overflow.
        return np.minimum(self.known[measure, level], np.finfo(float).max if measure == "var" else np.inf)

    def log_prior(self) -> Floats:
        return log_prior(prior_of(self.fit, self.priors), self.fit.coordinates, self.x)

    def risk(self, levels: ArrayLike | None, interval: float) -> pd.DataFrame:
        rows = []
        for measure, level in figures(self.levels if levels is None else levels):
            row = summarise(self.values(measure, level), None, check_interval(interval))
            row["predictive"] = predictive_figure(self.predictive, self.predictive, measure, level, row)
            rows.append({"measure": measure, "level": level} | row)
        return pd.DataFrame(rows).assign(converged=self.converged)

    def summary(self, interval: float = 0.9) -> pd.DataFrame:
        quantities, mass = self.distribution.quantities(), check_interval(interval)
        names, draws = zip(*quantities.items(), *self.fit.terms_at(self.x).items(), strict=True)
        rows = [summarise(np.atleast_1d(values), None, mass) for values in draws]
        return pd.DataFrame(rows, list(names))[list(COLUMNS[:3])].assign(converged=self.converged)

    @property
    def optima(self) -> pd.DataFrame:
        """Each optimum's share of the posterior, its median risk figures and its own diagnostics."""
        draws = pd.DataFrame({f"{name}_{p:g}": self.values(name, p) for name, p in figures(self.levels)})
        medians = draws.groupby(self.sample.statistics["optimum"].ravel()).median()
        rows = [
            {"mass": part.mass, **medians.reindex([i]).iloc[0], **part.diagnostics._asdict()}
            | {"converged": part.diagnostics.converged}
            for i, part in enumerate(self.sample.parts)
        ]
        return pd.DataFrame(rows).rename_axis("optimum")
