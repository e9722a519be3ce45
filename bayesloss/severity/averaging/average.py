"""The record of an analysis. ``Study`` is its face, and documents its tables."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.experience.assumptions import Columns
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.coefficients import coefficients, group_risk
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.ranking import RankingRecord, ranked, weighted
from bayesloss.severity.checking.goodness import goodness
from bayesloss.severity.distribution.risk import MEASURES, measured
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.options import Options, check_interval
from bayesloss.severity.regression.adjusted import adjustment_of, regression_of, shown
from bayesloss.severity.sampling.posterior import Sampled
from bayesloss.severity.sampling.summary import summarise
from bayesloss.severity.subject import subject_of

_LIBRARIES = ("bayesloss", "numpy", "scipy", "numba", "pytensor", "nutpie", "arviz-stats")
_SAME = 0.01  # Two averages are the same if their weights differ by this much in all.


def _versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


@dataclass(frozen=True, eq=False, repr=False)
class StudyRecord:
    """``weights`` has each scope's. In ``sampled_weights`` some models may stand in for lighter ones.

    A scope that rests on failed chains has no ``sampled_weights``, and so no figures.

    A saved study brings the ``versions`` that made it, its ``stored`` risk table and that table's error.
    """

    ranking: RankingRecord
    posteriors: Mapping[str, Sampled]
    weights: Mapping[str, pd.Series]
    sampled_weights: Mapping[str, pd.Series]
    versions: Mapping[str, str] = field(default_factory=_versions)
    stored: pd.DataFrame | None = None
    stored_error: float | None = None

    @property
    def claims(self) -> Claims:
        """The claims that were analysed."""
        return self.ranking.claims

    @property
    def options(self) -> Options:
        """The choices that decided the results."""
        return self.ranking.options

    @property
    def scopes(self) -> tuple[str, ...]:
        """The averages that the study holds: ``all``, each kind of model, and under tail weights ``bic``."""
        return tuple(self.sampled_weights)

    @cached_property
    def pools(self) -> dict[str, Pool]:
        return {scope: Pool(self.posteriors, series) for scope, series in self.sampled_weights.items()}

    @property
    def distinct_scopes(self) -> list[str]:
        """``all``, and the scopes that do more than repeat it."""

        def differs(weights: pd.Series) -> bool:
            return weights.sub(self.weights["all"], fill_value=0).abs().sum() > _SAME

        return [scope for scope in self.scopes if scope == "all" or differs(self.weights[scope])]

    @property
    def nuts_weight(self) -> float:
        """The share of the overall weight that NUTS sampled."""
        pool = self.pools["all"]
        return float(pool.model_weights @ [each.sample.sampler == "nuts" for each in pool.posteriors])

    @cached_property
    def monte_carlo_error(self) -> float:
        """The worst over the overall figures that have one, as a share of its interval's width."""
        if self.stored is not None and self.stored_error is not None:
            return self.stored_error
        pool, interval = self.pools["all"], self.options.interval
        errors = pd.Series([pool.monte_carlo_error(*figure, interval) for figure in self.ranking.asked(None)])
        return float(errors[errors < float("inf")].max())

    @property
    def tails(self) -> pd.DataFrame:
        """Each sampled tail model's ``family``, ``level``, ``threshold`` and overall ``weight``."""
        fits = [self.ranking.fits[name] for name in self.ranking.tails if name in self.posteriors]
        rows = [
            (f.optimum.model.families[0].name, f.optimum.model.modelled_from, f.distribution.threshold)
            for f in fits
        ]
        table = pd.DataFrame(rows, [fit.model for fit in fits], ["family", "level", "threshold"])
        return table.assign(weight=self.weights["all"].reindex(table.index, fill_value=0.0)).sort_values(
            ["level", "family"]
        )

    @property
    def best(self) -> Estimate:
        return self.ranking.fits[self.weights["all"].idxmax()]

    @cached_property
    def goodness(self) -> pd.DataFrame:
        return goodness(*self.best.tested)

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``models.csv``. ``converged`` is empty for a model that was not sampled."""
        table = weighted(self.ranking.table, self.weights)
        verdicts = {name: posterior.converged for name, posterior in self.posteriors.items()}
        return table.assign(converged=table["model"].map(verdicts).astype("boolean"))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The rows of ``diagnostics.csv``."""
        rows = [{"model": name, **posterior.diagnostics} for name, posterior in self.posteriors.items()]
        return weighted(pd.DataFrame(rows), self.sampled_weights)

    def each(
        self, levels: ArrayLike | None, row: Callable[[Pool, str, float], Mapping[str, float]]
    ) -> pd.DataFrame:
        """A row for each scope and figure."""
        return pd.DataFrame(
            {"scope": scope, "measure": measure, "level": level, **row(pool, measure, level)}
            for scope, pool in self.pools.items()
            for measure, level in self.ranking.asked(levels)
        )

    def risk_at(self, levels: ArrayLike | None, interval: float | None = None) -> pd.DataFrame:
        mass, seen = (
            check_interval(self.options.interval if interval is None else interval),
            subject_of(self.claims).empirical(),
        )
        table = self.each(levels, lambda pool, *figure: pool.risk(*figure, mass))
        keys = table[["scope", "measure", "level"]].to_numpy()
        return table.assign(
            point=[self.ranking.point(self.weights[scope], *figure) for scope, *figure in keys],
            empirical=[float(measured(seen, *figure)) for _, *figure in keys],
            unconverged_weight=[self.pools[scope].unconverged for scope in table["scope"]],
        )

    @cached_property
    def risk(self) -> pd.DataFrame:
        return self.risk_at(None) if self.stored is None else self.stored

    @cached_property
    def top_risk(self) -> pd.DataFrame:
        """The risk table at the highest level. It may lack the slow columns, such as ``predictive``."""
        level, interval = self.options.levels[-1], self.options.interval
        if self.stored is not None:
            return self.stored[self.stored["level"] == level]
        table = self.each(
            level, lambda pool, *figure: summarise(pool.values(*figure), pool.weights, interval)
        )
        seen = subject_of(self.claims).empirical()
        empirical = {measure: float(measured(seen, measure, level)) for measure in MEASURES}
        return table.assign(empirical=table["measure"].map(empirical))

    def groups_at(self, levels: ArrayLike | None, interval: float | None = None) -> pd.DataFrame:
        """The rows of the risk table for pooled groups, if there are any."""
        if not ((column := self.options.effects.pool) and regression_of(self.claims)):
            return self.risk.iloc[:0]
        mass = check_interval(self.options.interval if interval is None else interval)
        return group_risk(self.claims, column, self.pools["all"], self.ranking.asked(levels), mass)

    @cached_property
    def groups(self) -> pd.DataFrame:
        return self.groups_at(None)

    def whole_risk(self, levels: ArrayLike | None = None, interval: float | None = None) -> pd.DataFrame:
        """The rows of ``risk.csv``."""
        if levels is None and interval is None:
            return pd.concat([self.risk, self.groups], ignore_index=True)
        return pd.concat(
            [self.risk_at(levels, interval), self.groups_at(levels, interval)], ignore_index=True
        )

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The rows of ``coefficients.csv``. It is empty without a formula, a pool or a trend."""
        return coefficients(self.ranking, self.pools["all"])

    def at(self, at: Columns | None) -> "StudyRecord":
        """The same fits and draws, for another profile."""
        if not ((adjustment := adjustment_of(self.claims)) and adjustment.design):
            raise InputError("A profile needs a study with a formula or a pool.")
        effects = replace(adjustment.effects, at=at)
        seen = replace(adjustment.experience, effects=effects)
        claims, options = shown(replace(adjustment, experience=seen)), replace(self.options, effects=effects)
        ranking = ranked(claims, options, [fit.optimum for fit in self.ranking.fits.values()])
        posteriors = {n: replace(each, fit=ranking.fits[n], known={}) for n, each in self.posteriors.items()}
        return replace(self, ranking=ranking, posteriors=posteriors, stored=None)
