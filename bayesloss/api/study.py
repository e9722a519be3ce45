"""The result of an analysis: the fits, the posteriors, and their averages."""

import platform
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayesloss.api.fit import Fit
from bayesloss.api.ranking import Ranking, weighted
from bayesloss.api.reserves import OpenClaims, Reserve
from bayesloss.averaging.pool import Pool
from bayesloss.bayes.posterior import Posterior
from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.common.options import Options
from bayesloss.common.types import PathLike
from bayesloss.fitting.empirical import Empirical
from bayesloss.fitting.estimate import MEASURES, check_interval
from bayesloss.reserving import frequency as frequencies
from bayesloss.reserving import layers
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.handover import discretize
from bayesloss.reserving.treaty import Treaty
from bayesloss.results.doubts import about_averages, narrow_intervals, poor_fit, unconverged
from bayesloss.severity.average import Average

_LIBRARIES = ("bayesloss", "numpy", "scipy", "numba", "pytensor", "nutpie", "arviz-stats")


class Study:
    """Made by ``analyze`` or ``load``. A scope is ``all`` or a kind of model.

    ``weights`` has each scope's weights. ``sampled_weights`` has those that the posterior uses: the same,
    unless some sampled models stand in for lighter ones.
    """

    def __init__(
        self,
        ranking: Ranking,
        posteriors: Mapping[str, Posterior],
        weights: Mapping[str, pd.Series],
        sampled_weights: Mapping[str, pd.Series],
    ) -> None:
        self.ranking, self.posteriors = ranking, dict(posteriors)
        self._weights, self._sampled_weights = dict(weights), dict(sampled_weights)
        self._pools = {scope: Pool(posteriors, series) for scope, series in sampled_weights.items()}

    @property
    def claims(self) -> Claims:
        return self.ranking.claims

    @property
    def options(self) -> Options:
        return self.ranking.options

    @property
    def scopes(self) -> tuple[str, ...]:
        return tuple(self._pools)

    def _scope(self, scope: str) -> str:
        if scope not in self._pools:
            raise InputError(f"The scope must be one of {', '.join(self.scopes)}; got {scope!r}.")
        return scope

    def weights(self, scope: str = "all") -> pd.Series:
        """The weights of the models in Occam's window, heaviest first."""
        return self._weights[self._scope(scope)].copy()

    @property
    def best(self) -> Fit:
        """The fit of the model with the most weight."""
        return self.ranking[self._weights["all"].idxmax()]

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``models.csv``. ``converged`` is empty for a model that was not sampled."""
        table = weighted(self.ranking.table, self._weights)
        verdicts = {name: posterior.converged for name, posterior in self.posteriors.items()}
        return table.assign(converged=table["model"].map(verdicts).astype("boolean"))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The rows of ``diagnostics.csv``."""
        rows = [{"model": name, **posterior.diagnostics} for name, posterior in self.posteriors.items()]
        return weighted(pd.DataFrame(rows), self._sampled_weights)

    def predictive(self, scope: str = "all") -> Average:
        """The distribution of one future claim, averaged over models and their parameters."""
        return self._pools[self._scope(scope)].predictive

    def _each(self, levels: Any, row: Callable[[str, str, float], Mapping[str, float]]) -> pd.DataFrame:
        asked = [(scope, *figure) for scope in self.scopes for figure in self.ranking._asked(levels)]
        return pd.DataFrame(
            [dict(zip(("scope", "measure", "level"), key, strict=True)) | {**row(*key)} for key in asked]
        )

    def risk(self, levels: Any = None, interval: float | None = None) -> pd.DataFrame:
        """The rows of ``risk.csv``: VaR and TVaR of one claim, for each scope."""
        return self._risk.copy() if levels is None and interval is None else self._risk_at(levels, interval)

    @cached_property
    def _risk(self) -> pd.DataFrame:
        return self._risk_at(None, None)

    def _risk_at(self, levels: Any, interval: float | None) -> pd.DataFrame:
        mass, empirical = (
            check_interval(self.options.interval if interval is None else interval),
            Empirical(self.claims),
        )

        def row(scope: str, measure: str, level: float) -> dict[str, float]:
            return self._pools[scope].risk(measure, level, mass) | {
                "point": self.ranking._point(self._weights[scope], measure, level),
                "empirical": float(getattr(empirical, MEASURES[measure].__name__)(level)),
                "unconverged_weight": self._pools[scope].unconverged,
            }

        return self._each(levels, row)

    def uncertainty(self, levels: Any = None) -> pd.DataFrame:
        """The shares of each figure's uncertainty that lie within models and between them."""
        return self._each(levels, lambda scope, *figure: self._pools[scope].sources(*figure))

    def prior_sensitivity(self, levels: Any = None) -> pd.DataFrame:
        """Each estimate with the priors raised to the powers 0.8 and 1.25, and the mass between the two."""
        return self._each(levels, lambda scope, *figure: self._pools[scope].power_scaled(*figure))

    @cached_property
    def _goodness(self) -> pd.DataFrame:
        return self.best.goodness()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What should make a reader doubt the results."""
        averages = about_averages(self._risk, self.diagnostics, self._weights, self.options.weights)
        narrow = narrow_intervals(self.ranking.table, self.options.weights)
        return (*averages, *poor_fit(self.best.model, self._goodness), *narrow, *self.ranking.notes)

    @cached_property
    def _basis(self) -> Basis:
        best = {scope: pool.posteriors[pool.model_weights.argmax()] for scope, pool in self._pools.items()}
        weights = pd.DataFrame(
            {"scope": self.scopes, "unconverged_weight": [p.unconverged for p in self._pools.values()]}
        )
        notes = filter(None, (unconverged(self.diagnostics, weights), *self.ranking.notes))
        return Basis(self.claims, self._pools, best, self.options.seed, tuple(notes))

    def reserve(
        self,
        *,
        claims: int | None = None,
        frequency: float | None = None,
        dispersion: float | None = None,
        exposure: float = 1.0,
        observed: Sequence[Any] | None = None,
        above: float | None = None,
        inflation: float = 1.0,
        policy_limit: float = np.inf,
        limit: float = np.inf,
        retention: float = 0.0,
        aggregate_deductible: float = 0.0,
        aggregate_limit: float = np.inf,
        levels: Any = None,
    ) -> Reserve:
        """The total of a period's claims, with process, parameter and model uncertainty.

        Parameters
        ----------
        claims, frequency
            The known or the expected number of claims. With neither, it is fitted to the claims' dates.
        dispersion
            The variance of a given frequency over its mean: 1 is the Poisson, more the negative binomial.
        exposure
            Multiplies the frequency.
        observed
            The first and last day on which claims were recorded. By default the dates decide.
        above
            Count only the claims above this amount, before inflation. The default is the smallest deductible.
        inflation
            Multiplies each claim, before any limit or retention.
        policy_limit
            Caps each claim's ground-up amount.
        limit, retention
            A layer on each claim, which adds the parts ``ceded`` and ``net``.
        aggregate_deductible, aggregate_limit
            Apply to the period's loss to that layer. Without a layer they make a stop loss.
        levels
            Of VaR and TVaR. The default is 0.99 and 0.995.
        """
        treaty = Treaty(limit, retention, aggregate_deductible, aggregate_limit, policy_limit)
        above = self._basis.threshold(above)
        count = frequencies.resolve(self.claims, above, claims, frequency, dispersion, exposure, observed)
        return Reserve(self._basis, count, treaty, above, inflation, levels)

    def open_claims(
        self, paid: Any = None, limit: Any = None, *, scope: str = "all", levels: Any = None
    ) -> OpenClaims:
        """Further payments on claims that exceed ``paid``, up to ``limit``; by default, the censored."""
        return OpenClaims(self._basis, paid, limit, scope, levels, self.options.interval)

    def layer(self, limit: float, retention: float = 0.0, *, inflation: float = 1.0) -> pd.DataFrame:
        """For one claim: the expected loss to a layer, and the chances of attaching and of exhausting it."""
        return layers.layer(self._basis, limit, retention, inflation, self.options.interval)

    def increased_limit_factors(self, limits: Any, base: float) -> pd.DataFrame:
        """The limited expected value at each limit, over that at the basic limit."""
        return layers.limit_factors(self._basis, limits, base, self.options.interval)

    def return_levels(
        self,
        years: Any,
        *,
        frequency: float | None = None,
        observed: Sequence[Any] | None = None,
        above: float | None = None,
    ) -> pd.DataFrame:
        """The amount that one claim exceeds once in so many years, on average. See also ``reserve``."""
        above = self._basis.threshold(above)
        count = frequencies.resolve(self.claims, above, None, frequency, None, 1.0, observed)
        return layers.return_levels(self._basis, years, count, above, self.options.interval)

    def discretize(self, step: float, limit: float, *, scope: str = "all", draws: int = 0) -> pd.DataFrame:
        """A claim capped at ``limit``, as probabilities on multiples of ``step`` that keep its mean.

        The column ``predictive`` averages the posterior. ``draws`` adds that many posterior draws.
        """
        return discretize(self._basis, step, limit, scope, draws)

    @cached_property
    def _versions(self) -> dict[str, str]:
        """Of what made the study. A loaded study has those in its file."""
        return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which ``bayesloss.load`` opens."""
        from bayesloss.output.storage import save

        save(self, path)

    def report(self, path: PathLike) -> None:
        """Write one HTML file that needs no network."""
        from bayesloss.output.report import write_report

        write_report(self, path)

    def _repr_html_(self) -> str:
        from bayesloss.output.notebook import display

        return display(self)

    def __repr__(self) -> str:
        counts = f"{len(self.ranking)} models fitted, {len(self.posteriors)} sampled"
        title = f"Study of {self.claims.n:,} claims: {counts}"
        table = self._risk.drop(columns="unconverged_weight").to_string(
            index=False, float_format="{:.5g}".format
        )
        return "\n".join([title, table, *self.notes])
