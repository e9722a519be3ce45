"""One claim's figures, averaged over models and their parameters."""

import platform
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from importlib.metadata import version
from typing import Self

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.sections import Summary
from bayesloss.common.text import plural
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.caveats import (
    about_effects,
    about_figures,
    about_method,
    about_priors,
    about_weights,
)
from bayesloss.severity.averaging.coefficients import coefficients, group_risk, of_posteriors
from bayesloss.severity.averaging.comparison import Score, compared, score_of, tail_classes
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.ranking import Ranking, weighted
from bayesloss.severity.averaging.severities import Severities
from bayesloss.severity.averaging.tables import as_files, model_cells, risk_cells
from bayesloss.severity.averaging.tree import as_tree
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.risk import measured
from bayesloss.severity.fit import Fit
from bayesloss.severity.options import Options, check_interval
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.regression.adjusted import effects_of
from bayesloss.severity.regression.design.profile import read_at
from bayesloss.severity.subject import subject_of

_LIBRARIES = ("bayesloss", "numpy", "scipy", "numba", "pytensor", "nutpie", "arviz-stats")
_SAME = 0.01  # Two averages are the same if their weights differ by this much in all.


def _versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


@dataclass(frozen=True, eq=False, repr=False)
class ModelAverage:
    """All that a study knows of one claim. It is what is saved, and what totals and prices are made from.

    In ``sampled_weights`` some models may stand in for lighter ones of ``scope_weights``. A scope that rests
    on failed chains has no ``sampled_weights``, and so no figures. A saved study brings the ``versions`` that
    made it, its ``stored`` risk table and that table's Monte Carlo error. One that no analysis made says
    where it came from, in its ``origin``, and may bring the scores that made its weights.
    """

    ranking: Ranking
    posteriors: Mapping[str, Posterior]
    scope_weights: Mapping[str, pd.Series]
    sampled_weights: Mapping[str, pd.Series]
    versions: Mapping[str, str] = field(default_factory=_versions)
    stored: pd.DataFrame | None = None
    stored_error: float | None = None
    origin: tuple[Note, ...] = ()
    given_scores: Mapping[str, Score] | None = None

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

    @property
    def best(self) -> Fit:
        """The fit of the model with the most weight."""
        return self.ranking.fits[self.scope_weights["all"].idxmax()]

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``models.csv``. ``converged`` is empty for a model that was not sampled."""
        table = weighted(self.ranking.table, self.scope_weights)
        verdicts = {name: posterior.converged for name, posterior in self.posteriors.items()}
        return table.assign(converged=table["model"].map(verdicts).astype("boolean"))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The rows of ``diagnostics.csv``."""
        rows = [{"model": name, **posterior.diagnostics} for name, posterior in self.posteriors.items()]
        return weighted(pd.DataFrame(rows), self.sampled_weights)

    @cached_property
    def _coefficients(self) -> pd.DataFrame:
        averaged = of_posteriors(self.pools["all"], self.options.interval)
        return coefficients(self.claims, self.ranking.usable.values(), self.options, averaged)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The rows of ``coefficients.csv``. It is empty without a formula, a pool or a trend."""
        return self._coefficients.copy()

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What should make a reader doubt the results."""
        method, usable = self.options.weights, self.ranking.usable.values()
        return (
            *self.origin,
            *about_figures(self._top_risk(), self.options),
            *self._about_weights(),
            *about_priors(self.options.priors, self.pools["all"]),
            *about_method(method, usable, self.best, self.pools["all"]),
            *(each for each in self.ranking.notes if (method, each.code) != ("tail", "infinite_point")),
        )

    def _about_weights(self) -> Iterator[Note]:
        return about_weights(self.ranking.fits.values(), self.scope_weights, self.pools)

    def weights(self, scope: str = "all") -> pd.Series:
        """The weights of the models in Occam's window.

        Parameters
        ----------
        scope
            One of ``scopes``.

        Returns
        -------
        Series
            By model, heaviest first.
        """
        return self.scope_weights[one_of(scope, "scope", self.scopes)].copy()

    def predictive(self, scope: str = "all") -> Average:
        """The distribution of one future claim, averaged over models and their parameters.

        Parameters
        ----------
        scope
            One of ``scopes``.

        Returns
        -------
        Average
            With SciPy's methods, and the risk measures.
        """
        return self.pools[one_of(scope, "scope", self.scopes)].predictive

    def risk(self, levels: ArrayLike | None = None, interval: float | None = None) -> pd.DataFrame:
        """VaR and TVaR of one claim, for each scope.

        Parameters
        ----------
        levels, interval
            Of the measures, and the probability of their intervals. By default, the study's own.

        Returns
        -------
        DataFrame
            The rows of ``risk.csv``.
        """
        if levels is None and interval is None:
            return pd.concat([self.scope_risk, self.group_risk], ignore_index=True)
        mass = check_interval(self.options.interval if interval is None else interval)
        return pd.concat([self._scope_risk(levels, mass), self._group_risk(levels, mass)], ignore_index=True)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The overall average, for ArviZ. Each model has its weight's share of the draws.

        Notes
        -----
        ``posterior`` has ``tail_index``, ``value_at_risk`` and ``tvar`` by ``level``, and ``model``: a place
        in ``weights()``. A study of one model has its parameters too. The other groups are those of
        ``Posterior.idata``, with the log likelihood and both predictives. ``prior`` is that within the
        models, at the same weights. With tail models, the claims that are checked are those above the highest
        threshold that holds weight.

        A large book has shorter chains, of at least 100 draws. Beyond 250,000 claims there is no log
        likelihood and no posterior predictive.
        """
        return as_tree(self.pools["all"], list(self.weights().index), self.options.draws, self.options.seed)

    @cached_property
    def scores(self) -> Mapping[str, Score]:
        """:meta private:"""
        if self.given_scores is not None:
            return self.given_scores
        classes = tail_classes(self.ranking) if self.options.weights == "tail" else None
        return {name: score_of(posterior, classes) for name, posterior in self.posteriors.items()}

    def compare(self, scope: str = "all") -> pd.DataFrame:
        """The sampled models in ArviZ's table of comparison, which ``az.plot_compare`` draws.

        Parameters
        ----------
        scope
            One of ``scopes``: its models, and their weights in it.

        Returns
        -------
        DataFrame
            By model, best first: ``rank``, ``elpd`` and its ``se``, ``elpd_diff`` and its ``dse``,
            ``p_worse``, the effective number of parameters ``p``, and the study's own ``weight``.

        Notes
        -----
        Under tail weights, ``elpd`` is the tail score that made them. Under any other, it is the
        leave-one-out score of all the claims. A study from ``average`` has the score that its notes name.
        """
        weights = self.weights(scope)
        names = self.ranking.members.get("all" if scope == "bic" else scope, self.ranking.tails)
        return compared(
            {name: x for name, x in self.scores.items() if scope == "all" or name in names}, weights
        )

    def at(self, profile: object) -> Self:
        """The same study for other risks. Nothing is fitted again.

        Parameters
        ----------
        profile
            As ``at`` in ``analyze``. None is the book's own mix. Of a user's own model it picks the
            claims that have these values, and totals count only those.

        Returns
        -------
        Study
        """
        at, fits = None if profile is None else read_at(profile), self.ranking.fits
        if len({type(fit).profiled for fit in fits.values()}) > 1 or any(
            x.claims is not self.claims for x in fits.values()
        ):
            raise InputError(
                "These models have different risk factors, so no profile suits them all. Take at from one."
            )
        claims = self.best.profiled(at)
        options, fits = (
            replace(self.options, effects=effects_of(claims)),
            {x: fits[x].on(claims) for x in fits},
        )
        posteriors = {
            name: replace(
                each, fit=fits[name], options=replace(each.options, effects=options.effects), known={}
            )
            for name, each in self.posteriors.items()
        }
        ranking = Ranking(claims, options, fits)
        return replace(self, ranking=ranking, posteriors=posteriors, stored=None, stored_error=None)

    def uncertainty(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Where each figure's uncertainty comes from.

        Parameters
        ----------
        levels
            By default, the study's own.

        Returns
        -------
        DataFrame
            The shares of it that lie ``within`` models and ``between`` them.

        Notes
        -----
        This splits the variance of the figure's rank among the pooled draws. A rank is bounded, so the split
        exists when the figure has no variance. More claims narrow the first share; the second asks for
        judgement.
        """
        return self._each(levels, Pool.sources)

    def prior_sensitivity(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """How far each estimate leans on the priors.

        Parameters
        ----------
        levels
            By default, the study's own.

        Returns
        -------
        DataFrame
            The estimate with the priors raised to the powers 0.8 and 1.25, and the mass between the two.

        Notes
        -----
        The models' weights are held fixed. Where that mass, the ``shift``, is above about 0.05, the prior
        matters.
        """
        return self._each(levels, Pool.power_scaled)

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        own = {"models": self.table, "risk": self.risk(), "diagnostics": self.diagnostics}
        return as_files(self.claims, own | {"coefficients": self._coefficients})

    def section(self) -> Summary:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        risk = risk_cells(self.scope_risk, self.options.interval)
        return Summary.of(
            self, "study", self._title(), [risk, model_cells(self.table, self.options, brief=True)]
        )

    @cached_property
    def pools(self) -> dict[str, Pool]:
        """:meta private:"""
        return {scope: Pool(self.posteriors, series) for scope, series in self.sampled_weights.items()}

    @property
    def distinct_scopes(self) -> list[str]:
        """``all``, and the scopes that do more than repeat it.

        :meta private:
        """
        overall = self.scope_weights["all"]
        gaps = {scope: self.weights(scope).sub(overall, fill_value=0).abs().sum() for scope in self.scopes}
        return [scope for scope, gap in gaps.items() if scope == "all" or gap > _SAME]

    @cached_property
    def monte_carlo_error(self) -> float:
        """The worst over the overall figures that have one, as a share of its interval's width.

        :meta private:
        """
        if self.stored_error is not None:
            return self.stored_error
        return self.pools["all"].monte_carlo_error(self.ranking.figures(), self.options.interval)

    @property
    def tails(self) -> pd.DataFrame:
        """Each sampled tail model's ``family``, ``level``, ``threshold`` and overall ``weight``.

        :meta private:
        """
        weights, rows = self.scope_weights["all"], {}
        for name in (name for name in self.ranking.tails if name in self.posteriors):
            fit = self.ranking[name]
            family, level = fit.optimum.model.families[0].name, fit.optimum.model.modelled_from
            rows[name] = family, level, fit.distribution.threshold, weights.get(name, 0.0)
        table = pd.DataFrame(rows.values(), list(rows), ["family", "level", "threshold", "weight"])
        return table.sort_values(["level", "family"])

    @cached_property
    def severities(self) -> Severities:
        """What totals and prices are made from.

        :meta private:
        """
        pools = {scope: pool for scope, pool in self.pools.items() if scope == "all" or pool.is_sound}
        # Every doubt bears on those figures too, and so does which claims and models they rest on.
        general = (*self.origin, *about_effects(self.claims), *self._about_weights())
        notes = tuple(each for each in self.notes if each.severity == "doubt" or each in general)
        return Severities(self.claims, pools, self.options.seed, notes, self.options.interval)

    @cached_property
    def scope_risk(self) -> pd.DataFrame:
        """The rows of the risk table for the scopes.

        :meta private:
        """
        return self._scope_risk(None, self.options.interval) if self.stored is None else self.stored

    @cached_property
    def group_risk(self) -> pd.DataFrame:
        """Those for pooled groups, if there are any.

        :meta private:
        """
        return self._group_risk(None, self.options.interval)

    def _each(
        self, levels: ArrayLike | None, row: Callable[[Pool, str, float], Mapping[str, float]]
    ) -> pd.DataFrame:
        """A row for each scope and figure."""
        return pd.DataFrame(
            {"scope": scope, "measure": measure, "level": level, **row(pool, measure, level)}
            for scope, pool in self.pools.items()
            for measure, level in self.ranking.figures(levels)
        )

    def _empirical(self, table: pd.DataFrame) -> list[float]:
        seen = subject_of(self.claims).empirical()
        return [float(measured(seen, row.measure, row.level)) for row in table.itertuples()]

    def _scope_risk(self, levels: ArrayLike | None, interval: float) -> pd.DataFrame:
        table = self._each(levels, partial(Pool.risk, interval=interval))
        points = [
            self.ranking.point(self.scope_weights[x.scope], x.measure, x.level) for x in table.itertuples()
        ]
        unconverged = [self.pools[scope].unconverged for scope in table["scope"]]
        return table.assign(point=points, empirical=self._empirical(table), unconverged_weight=unconverged)

    def _top_risk(self) -> pd.DataFrame:
        """The risk table at the highest level. It may lack the slow columns, such as ``predictive``."""
        level, interval = self.options.levels[-1], self.options.interval
        if self.stored is not None:
            return self.stored[self.stored["level"] == level]
        table = self._each(level, partial(Pool.summary, interval=interval))
        return table.assign(empirical=self._empirical(table))

    def _group_risk(self, levels: ArrayLike | None, interval: float) -> pd.DataFrame:
        if not (column := self.options.effects.pool):
            return self.scope_risk.iloc[:0]
        return group_risk(self.claims, column, self.pools["all"], self.ranking.figures(levels), interval)

    def _title(self) -> str:
        counts = f"{plural(len(self.ranking), 'model')} fitted, {len(self.posteriors)} sampled"
        return f"Study of {self.claims.n:,} claims: {counts}"

    def _repr_html_(self) -> str:
        return self.section().html()

    def __repr__(self) -> str:
        rows = self.scope_risk.drop(columns="unconverged_weight")
        table = rows.to_string(index=False, float_format="{:.5g}".format)
        return "\n".join([self._title(), table, *self.notes])
