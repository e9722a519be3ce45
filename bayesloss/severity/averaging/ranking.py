"""Many fits to the same claims, ranked and weighted."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.sections import Summary
from bayesloss.common.text import risk_column
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.caveats import about_fits
from bayesloss.severity.averaging.coefficients import coefficients, of_estimates
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.averaging.tables import as_files, model_cells
from bayesloss.severity.averaging.weights import by_criterion
from bayesloss.severity.constructions import CONSTRUCTIONS
from bayesloss.severity.distribution.risk import MEASURES, Severity, figures, measured
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.empirical import Empirical
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.options import Options
from bayesloss.severity.sampling.priors import EXCLUDED
from bayesloss.severity.subject import subject_of


def _row(fit: Fit, levels: Sequence[float]) -> dict[str, object]:
    row = {name: getattr(fit, name) for name in ("model", "kind", "k", "nll", "aic", "bic", "status")}
    row |= {"weight": 0.0, "threshold": np.nan, "share": np.nan, "parameters": "[]"}
    row |= {risk_column(measure, level): np.nan for level in levels for measure in MEASURES}
    row |= {"tail_index": np.nan, "kind_weight": 0.0, "reason": fit.reason}
    if fit.status == "failed":
        return row
    row |= {name: float(getattr(fit.distribution, name)) for name in ("threshold", "share", "tail_index")}
    for measure in MEASURES:
        values = measured(fit.distribution, measure, levels)
        row |= {risk_column(measure, level): x for level, x in zip(levels, values, strict=True)}
    # JSON has no infinity, so a parameter that overflows at a limit is null.
    sides = [{name: x if np.isfinite(x) else None for name, x in side.items()} for side in fit.parameters]
    return row | {"parameters": json.dumps(sides)}


def weighted(table: pd.DataFrame, weights: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The table with each model's weight among all models and within its kind."""
    nothing, names = pd.Series(dtype=float), table["model"]
    within = pd.concat([nothing, *(series for scope, series in weights.items() if scope in CONSTRUCTIONS)])
    overall = weights.get("all", nothing)
    within = within if len(within) else overall  # An average of users' own models weighs no kind apart.
    return table.assign(weight=names.map(overall).fillna(0.0), kind_weight=names.map(within).fillna(0.0))


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Mapping[str, Fit]):
    """The fits by name, best first; those that may not enter an average come last. Made by ``search``.

    Attributes
    ----------
    claims : Claims
        The claims that were fitted.
    options : Options
        The choices that decided the results.
    """

    claims: Claims
    options: Options
    fits: dict[str, Fit]
    stored: pd.DataFrame | None = None  # The table of a saved study.

    def __getitem__(self, name: str) -> Fit:
        return self.fits[name if name in self.fits else catalogue.model(name).name]

    def __contains__(self, name: object) -> bool:
        try:
            return str(name) in self.fits or catalogue.model(str(name)).name in self.fits
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    @cached_property
    def usable(self) -> dict[str, Fit]:
        """:meta private:"""
        return {name: fit for name, fit in self.fits.items() if fit.optimum.is_usable}

    @cached_property
    def tails(self) -> list[str]:
        """The usable tail models.

        :meta private:
        """
        return [name for name, fit in self.usable.items() if fit.optimum.model.modelled_from]

    @property
    def best(self) -> Fit:
        """The best fit that may enter an average."""
        first = next(iter(self.fits.values()))
        if self.usable:
            return first
        if out := [fit for fit in self.fits.values() if fit.status == EXCLUDED]:
            raise InputError(
                f"{self.claims.name}: a stated range rules out every model, such as {out[0].model}: "
                f"{out[0].reason}. Name models with a free index and threshold (--models 'tail:gpd:*'), or "
                "widen or leave out --tail-index or the other priors."
            )
        raise InputError(
            f"{self.claims.name}: no model has a fit that can be used. "
            f"The best, {first.model}, is {first.status}: {first.reason}. Try other models."
        )

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The usable models with a criterion, for each scope that has any.

        :meta private:
        """
        whole = [fit for fit in self.usable.values() if not np.isnan(fit.nll)]
        names = {scope: [fit.model for fit in whole if scope in ("all", fit.kind)] for scope in SCOPES}
        return {scope: own for scope, own in names.items() if own}

    @property
    def scopes(self) -> tuple[str, ...]:
        """``all``, and each kind of model that has a usable fit and a criterion."""
        return tuple(self.members)

    def weights(
        self, scope: str = "all", *, criterion: str | None = None, window: float | None = None
    ) -> pd.Series:
        """The AIC or BIC weights of the models in Occam's window.

        Parameters
        ----------
        scope
            ``all``, or a kind of model.
        criterion, window
            ``aic`` or ``bic``, and the width of the window. By default, the search's own.

        Returns
        -------
        Series
            By model, heaviest first.
        """
        if criterion not in (None, "aic", "bic"):
            raise InputError(f"The criterion must be aic or bic; got {criterion!r}.")
        if self.usable and not self.scopes:
            raise InputError("Tail models and users' own have no AIC or BIC. A study has their weights.")
        window = self.options.window if window is None else Options((), window=window).window
        criteria = self._criteria[one_of(scope, "scope", self.scopes)]
        return by_criterion(criteria[criterion or self.options.criterion], window)

    @cached_property
    def _criteria(self) -> dict[str, pd.DataFrame]:
        """Each scope's AIC and BIC."""
        rows = [(fit.aic, fit.bic) for fit in self.fits.values()]
        table = pd.DataFrame(rows, pd.Index(self.fits, name="model"), ["aic", "bic"])
        return {scope: table.loc[names] for scope, names in self.members.items()}

    @cached_property
    def _table(self) -> pd.DataFrame:
        table = self.stored
        if table is None:
            table = pd.DataFrame([_row(fit, self.options.levels) for fit in self.fits.values()])
        return weighted(table, {scope: self.weights(scope) for scope in self.scopes})

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``models.csv``."""
        return self._table.copy()

    @property
    def coefficients(self) -> pd.DataFrame:
        """The rows of ``coefficients.csv``. It is empty without a formula, a pool or a trend."""
        averaged = of_estimates(self.fits, self.weights, self.options.interval)
        return coefficients(self.claims, self.usable.values(), self.options, averaged)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What should make a reader doubt the results."""
        return tuple(about_fits(self.claims, self.fits.values(), self._table, self.options))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self._table["model"])}

    def figures(self, levels: ArrayLike | None = None) -> list[tuple[str, float]]:
        """:meta private:"""
        return figures(self.options.levels if levels is None else levels)

    def point(self, weights: pd.Series, measure: str, level: float) -> float:
        """:meta private:"""
        return float(weights @ self.points(weights.index, measure, level))

    def points(self, names: Iterable[str], measure: str, level: float) -> Floats:
        """These models' maximum-likelihood figures.

        :meta private:
        """
        if (column := risk_column(measure, level)) in self._table:
            return self._table[column].to_numpy()[[self._rows[name] for name in names]]
        return np.array([measured(self.fits[name].distribution, measure, level) for name in names])

    def risk(
        self, levels: ArrayLike | None = None, *, criterion: str | None = None, window: float | None = None
    ) -> pd.DataFrame:
        """The weighted mean of the models' maximum-likelihood VaR and TVaR. There is no interval.

        Parameters
        ----------
        levels, criterion, window
            By default, the search's own.

        Returns
        -------
        DataFrame
            ``scope``, ``measure``, ``level``, ``point``, and the number of ``models``.
        """
        rows = []
        for scope in self.scopes:
            weights = self.weights(scope, criterion=criterion, window=window)
            rows += [(scope, *x, self.point(weights, *x), len(weights)) for x in self.figures(levels)]
        return pd.DataFrame(rows, columns=["scope", "measure", "level", "point", "models"])

    def window_sensitivity(
        self,
        windows: ArrayLike = (0, 2, 4, 6, 10, 15, 20),
        levels: ArrayLike | None = None,
        *,
        criterion: str | None = None,
    ) -> pd.DataFrame:
        """The averages of ``risk``, as Occam's window widens.

        Parameters
        ----------
        windows
            The widths.
        levels, criterion
            By default, the search's own.

        Returns
        -------
        DataFrame
            A row for each scope and width, and a column for each figure.
        """
        rows = []
        for scope, window in product(self.scopes, np.ravel(windows).tolist()):
            weights = self.weights(scope, criterion=criterion, window=window)
            points = {risk_column(*figure): self.point(weights, *figure) for figure in self.figures(levels)}
            rows.append({"scope": scope, "window": window, "models": len(weights)} | points)
        return pd.DataFrame(rows)

    def deviations(
        self, levels: ArrayLike | None = None, *, limits: ArrayLike = (), thresholds: ArrayLike = ()
    ) -> pd.DataFrame:
        """By how many percent each usable model's figures exceed the empirical ones.

        Parameters
        ----------
        levels
            Of VaR and TVaR. By default, the search's own.
        limits, thresholds
            Add the limited expected value at these limits, and the mean excess over these thresholds.

        Returns
        -------
        DataFrame
            A row for each model, and a column for each figure.
        """
        levels = self.options.levels if levels is None else levels
        wanted = {"var": levels, "tvar": levels, "lev": limits, "mean_excess": thresholds}
        points = {name: np.ravel(at) for name, at in wanted.items() if np.size(at)}

        def of(source: Severity | Empirical) -> Floats:
            return np.hstack([getattr(source, MEASURES.get(name, name))(at) for name, at in points.items()])

        empirical = of(subject_of(self.claims).empirical())
        rows = [100 * (of(fit.distribution) / empirical - 1) for fit in self.usable.values()]
        columns = [risk_column(name, x) for name, at in points.items() for x in at.tolist()]
        return pd.DataFrame(rows, pd.Index(self.usable, name="model"), columns)

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        return as_files(self.claims, {"models": self.table, "coefficients": self.coefficients})

    def section(self) -> Summary:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        leaders = model_cells(self._table, self.options, brief=True)
        return Summary.of(self, "ranking", self._title(), [leaders])

    def _title(self) -> str:
        return f"{len(self)} models fitted to {self.claims.n:,} claims"

    def _repr_html_(self) -> str:
        return self.section().html()

    def __repr__(self) -> str:
        top = self._table[["model", "k", "nll", self.options.criterion, "status", "weight"]].head(10)
        table = top.to_string(index=False, float_format="{:.3f}".format)
        return "\n".join([self._title(), table, *self.notes])


def ranked(claims: Claims, options: Options, optima: Iterable[Optimum]) -> Ranking:
    """Those that may not enter an average come last."""
    fits = [Fit(claims, optimum) for optimum in optima]
    lowest = np.nanmin([np.inf, *(fit.nll for fit in fits)])

    def rank(fit: Fit) -> tuple[bool, float, str]:
        # Rounded, so that the last bits, which move with the currency, do not order models that fit alike.
        gap = getattr(fit, options.criterion) - 2 * lowest
        return not fit.optimum.is_usable, round(gap, 5) if gap == gap else np.inf, fit.model

    return Ranking(claims, options, {fit.model: fit for fit in sorted(fits, key=rank)})


def with_verdicts(ranking: Ranking, verdicts: Mapping[str, Verdict]) -> Ranking:
    optima = (
        replace(fit.optimum, **verdicts[name]._asdict()) if name in verdicts else fit.optimum
        for name, fit in ranking.fits.items()
    )
    return ranked(ranking.claims, ranking.options, optima) if verdicts else ranking
