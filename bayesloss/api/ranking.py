"""Many fits to the same claims, ranked and weighted."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayesloss.api.fit import Fit
from bayesloss.averaging.weights import by_criterion
from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.common.options import Options
from bayesloss.fitting.empirical import Empirical
from bayesloss.fitting.estimate import MEASURES
from bayesloss.fitting.optimum import Optimum
from bayesloss.fitting.status import Verdict
from bayesloss.results.doubts import about_fits
from bayesloss.severity import catalogue
from bayesloss.severity.risk import check_levels


def risk_column(measure: str, level: float) -> str:
    return f"{measure}_{level!r}"


def _row(fit: Fit, levels: Sequence[float]) -> dict[str, Any]:
    row = {name: getattr(fit, name) for name in ("model", "kind", "k", "nll", "aic", "bic", "status")}
    row |= {"weight": 0.0, "threshold": np.nan, "share": np.nan, "parameters": "[]"}
    row |= {risk_column(measure, level): np.nan for level in levels for measure in MEASURES}
    row |= {"tail_index": np.nan, "kind_weight": 0.0, "reason": fit.reason}
    if fit.status == "failed":
        return row
    distribution = fit.distribution
    # JSON has no infinity, so a parameter that overflows at a limit is null.
    parameters = [
        {name: x if np.isfinite(x) else None for name, x in side.items()} for side in fit.parameters
    ]
    row |= {name: float(getattr(distribution, name)) for name in ("threshold", "share", "tail_index")}
    for measure, method in MEASURES.items():
        row |= {risk_column(measure, p): x for p, x in zip(levels, method(distribution, levels), strict=True)}
    return row | {"parameters": json.dumps(parameters)}


def weighted(table: pd.DataFrame, weights: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The table with each model's weight among all models and within its kind."""
    nothing = pd.Series(dtype=float)
    within = pd.concat([nothing, *(series for scope, series in weights.items() if scope != "all")])
    names = table["model"]
    return table.assign(
        weight=names.map(weights.get("all", nothing)).fillna(0.0), kind_weight=names.map(within).fillna(0.0)
    )


class Ranking(Mapping[str, Fit]):
    """The fits by name, best first; those that may not enter an average come last."""

    def __init__(self, claims: Claims, options: Options, optima: Sequence[Optimum]) -> None:
        self.claims, self.options = claims, options
        fits = [Fit(claims, optimum) for optimum in optima]
        # Rounded, so that the last bits, which move with the currency, do not order models that fit alike.
        lowest = np.nanmin([np.inf, *(fit.nll for fit in fits)])

        def rank(fit: Fit) -> tuple[bool, float, str]:
            gap = getattr(fit, options.criterion) - 2 * lowest
            return not fit._optimum.is_usable, round(gap, 5) if gap == gap else np.inf, fit.model

        self._fits = {fit.model: fit for fit in sorted(fits, key=rank)}

    def __getitem__(self, name: str) -> Fit:
        return self._fits[name if name in self._fits else catalogue.model(name).name]

    def __contains__(self, name: object) -> bool:
        try:
            return catalogue.model(str(name)).name in self._fits
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def _with_verdicts(self, verdicts: Mapping[str, Verdict]) -> "Ranking":
        marked = {
            name: replace(self[name]._optimum, **verdict._asdict()) for name, verdict in verdicts.items()
        }
        optima = [marked.get(name, fit._optimum) for name, fit in self.items()]
        return Ranking(self.claims, self.options, optima) if verdicts else self

    @property
    def best(self) -> Fit:
        """The best fit that may enter an average."""
        first = next(iter(self.values()))
        if not first._optimum.is_usable:
            raise InputError(
                f"{self.claims.name}: no model has a fit that can be used. "
                f"The best, {first.model}, is {first.status}: {first.reason}. Try other models."
            )
        return first

    @cached_property
    def scopes(self) -> tuple[str, ...]:
        """``all``, and each kind of model that has a usable fit."""
        kinds = {fit.kind for fit in self.values() if fit._optimum.is_usable}
        return ("all", *(kind for kind in catalogue.KINDS if kind in kinds)) if kinds else ()

    def _criteria(self, scope: str, criterion: str) -> pd.Series:
        if scope not in self.scopes:
            raise InputError(f"The scope must be one of {', '.join(self.scopes)}; got {scope!r}.")
        chosen = (fit for fit in self.values() if fit._optimum.is_usable and scope in ("all", fit.kind))
        return pd.Series({fit.model: getattr(fit, criterion) for fit in chosen}).rename_axis("model")

    def weights(
        self, scope: str = "all", *, criterion: str | None = None, window: float | None = None
    ) -> pd.Series:
        """The AIC or BIC weights of the models in Occam's window, heaviest first."""
        if criterion not in (None, "aic", "bic"):
            raise InputError(f"The criterion must be aic or bic; got {criterion!r}.")
        window = self.options.window if window is None else Options((), window=window).window
        return by_criterion(self._criteria(scope, criterion or self.options.criterion), window)

    @cached_property
    def _table(self) -> pd.DataFrame:
        table = pd.DataFrame([_row(fit, self.options.levels) for fit in self.values()])
        return weighted(table, {scope: self.weights(scope) for scope in self.scopes})

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``models.csv``."""
        return self._table.copy()

    def _point(self, weights: pd.Series, measure: str, level: float) -> float:
        """The weighted mean of the models' maximum-likelihood figures."""
        if (column := risk_column(measure, level)) in self._table:
            return float(weights @ self._table.set_index("model").loc[weights.index, column])
        return float(weights @ [MEASURES[measure](self[name].distribution, level) for name in weights.index])

    def _asked(self, levels: Any) -> list[tuple[str, float]]:
        levels = check_levels(self.options.levels if levels is None else levels).ravel().tolist()
        return [(measure, level) for measure in MEASURES for level in levels]

    def risk(
        self, levels: Any = None, *, criterion: str | None = None, window: float | None = None
    ) -> pd.DataFrame:
        """For each scope, the weighted mean of the models' maximum-likelihood VaR and TVaR. No interval."""
        rows = []
        for scope in self.scopes:
            weights = self.weights(scope, criterion=criterion, window=window)
            rows += [
                (scope, *asked, self._point(weights, *asked), len(weights)) for asked in self._asked(levels)
            ]
        return pd.DataFrame(rows, columns=["scope", "measure", "level", "point", "models"])

    def window_sensitivity(
        self, windows: Any = (0, 2, 4, 6, 10, 15, 20), levels: Any = None, *, criterion: str | None = None
    ) -> pd.DataFrame:
        """The averages of ``risk`` for each scope and width of Occam's window, a column for each figure."""
        rows = []
        for scope, window in product(self.scopes, np.ravel(windows).tolist()):
            weights = self.weights(scope, criterion=criterion, window=window)
            points = {risk_column(*asked): self._point(weights, *asked) for asked in self._asked(levels)}
            rows.append({"scope": scope, "window": window, "models": len(weights)} | points)
        return pd.DataFrame(rows)

    def deviations(self, levels: Any = None, *, limits: Any = (), thresholds: Any = ()) -> pd.DataFrame:
        """By how many percent each usable model's figures exceed the empirical ones.

        They are VaR, TVaR, the limited expected value at ``limits`` and the mean excess over ``thresholds``.
        """
        levels = self.options.levels if levels is None else levels
        methods = {"var": "value_at_risk", "tvar": "tvar", "lev": "lev", "mean_excess": "mean_excess"}
        asked = dict(zip(methods, map(np.ravel, (levels, levels, limits, thresholds)), strict=True))

        def figures(source: Any) -> np.ndarray:
            return np.hstack([getattr(source, methods[name])(at) for name, at in asked.items() if len(at)])

        empirical = figures(Empirical(self.claims))
        usable = {name: fit.distribution for name, fit in self.items() if fit._optimum.is_usable}
        rows = [100 * (figures(distribution) / empirical - 1) for distribution in usable.values()]
        columns = [risk_column(name, x) for name, at in asked.items() for x in at.tolist()]
        return pd.DataFrame(rows, pd.Index(usable, name="model"), columns)

    @property
    def notes(self) -> tuple[str, ...]:
        """What should make a reader doubt the results."""
        return (*self.claims.notes, *about_fits(self.claims, self._table, self.options.levels))

    def _repr_html_(self) -> str:
        from bayesloss.output.notebook import display

        return display(self)

    def __repr__(self) -> str:
        columns = ["model", "k", "nll", self.options.criterion, "status", "weight"]
        top = self._table[columns].head(10).to_string(index=False, float_format="{:.3f}".format)
        return "\n".join([f"{len(self)} models fitted to {self.claims.n:,} claims", top, *self.notes])
