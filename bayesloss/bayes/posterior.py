"""One model's posterior."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesloss.bayes.loo import Loo
from bayesloss.bayes.priors import Priors, log_prior, on_coordinates
from bayesloss.bayes.sampling import Sample, generator_for
from bayesloss.bayes.summary import COLUMNS, summarise
from bayesloss.fitting.data import prepare
from bayesloss.fitting.estimate import MEASURES, Estimate, check_interval
from bayesloss.severity.average import Average
from bayesloss.severity.distribution import Distribution
from bayesloss.severity.risk import check_levels

if TYPE_CHECKING:
    import xarray as xr

# The standard deviation, over the posterior, of the exact log likelihood less the compressed one. It bounds
# the shift of any posterior mean, in posterior standard deviations.
MOST_COMPRESSION_ERROR = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from every optimum that holds mass, in proportion to that mass."""

    fit: Estimate
    priors: Priors
    loo: Loo
    compression_error: float
    _sample: Sample
    _seed: int = 0
    _levels: tuple[float, ...] = (0.95, 0.99)
    _measured: dict[tuple[str, float], np.ndarray] = field(default_factory=dict)

    @property
    def model(self) -> str:
        return self.fit.model

    @property
    def _x(self) -> np.ndarray:
        return self._sample.x.reshape(-1, self.fit.k)

    @cached_property
    def distribution(self) -> Distribution:
        """A vector of distributions, one for each draw, chain after chain."""
        return prepare(self.fit.claims).distribution(self.fit._optimum.model, self._x)

    @property
    def predictive(self) -> Average:
        """The distribution of one future claim."""
        return Average([self.distribution], [1.0])

    @property
    def converged(self) -> bool:
        return self._sample.converged and self.compression_error <= MOST_COMPRESSION_ERROR

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The worst of each over the coordinates and the optima; divergences and draws are totals."""
        chains = self._sample.diagnostics._asdict()
        draws = chains.pop("draws")
        return chains | {
            "elpd_loo": self.loo.elpd,
            "pareto_k": float(self.loo.pareto_k.max()),
            "converged": self.converged,
            "sampler": self._sample.sampler,
            "draws": draws,
            "optima": len(self._sample.parts),
            "attempts": max(part.attempts for part in self._sample.parts),
            "compression_error": self.compression_error,
        }

    def _values(self, measure: str, level: float) -> np.ndarray:
        """A risk measure under each draw."""
        if (measure, level) not in self._measured:
            self._measured[measure, level] = MEASURES[measure](self.distribution, level)
        values = self._measured[measure, level]
        # A quantile is never infinite, though under a tail index near 0 it can overflow.
        return np.minimum(values, np.finfo(float).max) if measure == "var" else values

    def _log_prior(self) -> np.ndarray:
        data, model = prepare(self.fit.claims), self.fit._optimum.model
        return log_prior(on_coordinates(self.priors, model, data), data.coordinates(model), self._x)

    def _asked(self, levels: Any) -> list[tuple[str, float]]:
        levels = check_levels(self._levels if levels is None else levels).ravel().tolist()
        return [(measure, level) for measure in MEASURES for level in levels]

    def risk(self, levels: Any = None, interval: float = 0.9) -> pd.DataFrame:
        """The posterior median of VaR and TVaR, with an equal-tailed interval."""
        rows = [
            {"measure": measure, "level": level}
            | summarise(self._values(measure, level), None, check_interval(interval))
            | {"predictive": float(getattr(self.predictive, MEASURES[measure].__name__)(level))}
            for measure, level in self._asked(levels)
        ]
        return pd.DataFrame(rows).assign(converged=self.converged)

    def summary(self, interval: float = 0.9) -> pd.DataFrame:
        """The posterior median and interval of each parameter, the threshold, share and tail index."""
        rows = {
            name: summarise(np.atleast_1d(values), None, check_interval(interval))
            for name, values in self.distribution.quantities().items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")[list(COLUMNS[:3])].assign(
            converged=self.converged
        )

    @property
    def optima(self) -> pd.DataFrame:
        """Each optimum's share of the posterior, its median risk figures and its own diagnostics."""
        owner, rows = self._sample.statistics["optimum"].ravel(), []
        for i, part in enumerate(self._sample.parts):
            mine = owner == i
            risk = {
                f"{measure}_{level:g}": np.median(self._values(measure, level)[mine])
                if mine.any()
                else np.nan
                for measure, level in self._asked(None)
            }
            converged = part.diagnostics.converged
            rows.append({"mass": part.mass, **risk, **part.diagnostics._asdict(), "converged": converged})
        return pd.DataFrame(rows).rename_axis("optimum")

    @cached_property
    def idata(self) -> "xr.DataTree":
        """For ArviZ.

        ``add_log_likelihood`` and ``add_predictive`` add the groups that grow with the claims.
        """
        from bayesloss.bayes import idata

        return idata.tree(self)

    def add_log_likelihood(self) -> "xr.DataTree":
        """Add each claim's log likelihood to ``idata``, for ``az.loo`` and ``az.compare``, and return it."""
        from bayesloss.bayes import idata

        self.idata["log_likelihood"] = idata.log_likelihood(self)
        return self.idata

    def add_predictive(self, draws: int = 100) -> "xr.DataTree":
        """Add replicas of the claims, with their deductibles and limits, for ``draws`` of each chain."""
        from bayesloss.bayes import idata

        self.idata["posterior_predictive"] = idata.predictive(
            self, draws, generator_for(self._seed, "predictive")
        )
        return self.idata

    def _title(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        optima = f" from {len(self._sample.parts)} optima" * (len(self._sample.parts) > 1)
        return f"Posterior of {self.model}: {len(self._x):,} draws{optima}, {verdict}"

    def _repr_html_(self) -> str:
        from bayesloss.output.notebook import display

        return display(self)

    def __repr__(self) -> str:
        table = self.summary().drop(columns="converged").to_string(float_format="{:.5g}".format)
        return f"{self._title()}\n{table}\n{self.priors!r}"
