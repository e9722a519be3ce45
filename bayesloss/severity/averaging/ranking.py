"""The record of many fits to the same claims. ``Ranking`` is its face, and documents its methods."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.text import risk_column
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.weights import by_criterion
from bayesloss.severity.constructions import CONSTRUCTIONS
from bayesloss.severity.distribution.risk import MEASURES, Severity, figures, measured
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.fitting.empirical import Empirical
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.status import Verdict
from bayesloss.severity.options import Options
from bayesloss.severity.sampling.belief import EXCLUDED
from bayesloss.severity.subject import subject_of

SCOPES = (
    {"all": "all models"} | {kind: row.title for kind, row in CONSTRUCTIONS.items()} | {"bic": "BIC average"}
)


def check_scope(scope: str, scopes: Sequence[str]) -> str:
    if scope not in scopes:
        raise InputError(f"The scope must be one of {', '.join(scopes)}; got {scope!r}.")
    return scope


def _row(fit: Estimate, levels: Sequence[float]) -> dict[str, object]:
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
    return table.assign(weight=names.map(overall).fillna(0.0), kind_weight=names.map(within).fillna(0.0))


@dataclass(frozen=True, eq=False, repr=False)
class RankingRecord:
    """``fits`` is by name and best first. A saved study brings its ``stored`` table."""

    claims: Claims
    options: Options
    fits: dict[str, Estimate]
    stored: pd.DataFrame | None = None

    def with_verdicts(self, verdicts: Mapping[str, Verdict]) -> "RankingRecord":
        optima = (
            replace(fit.optimum, **verdicts[name]._asdict()) if name in verdicts else fit.optimum
            for name, fit in self.fits.items()
        )
        return ranked(self.claims, self.options, optima) if verdicts else self

    @cached_property
    def usable(self) -> dict[str, Estimate]:
        return {name: fit for name, fit in self.fits.items() if fit.optimum.is_usable}

    @cached_property
    def tails(self) -> list[str]:
        """The usable tail models."""
        return [name for name, fit in self.usable.items() if fit.optimum.model.modelled_from]

    @property
    def excluded(self) -> list[Estimate]:
        """The fits that a stated tail index rules out."""
        return [fit for fit in self.fits.values() if fit.status == EXCLUDED]

    @property
    def best(self) -> Estimate:
        first = next(iter(self.fits.values()))
        if not self.usable and (out := self.excluded):
            raise InputError(
                f"{self.claims.name}: the tail index rules out every model, such as {out[0].model}: "
                f"{out[0].reason}. Name models with a free index and a high threshold "
                "(--models 'tail:gpd:*'), or widen or leave out --tail-index."
            )
        if not self.usable:
            raise InputError(
                f"{self.claims.name}: no model has a fit that can be used. "
                f"The best, {first.model}, is {first.status}: {first.reason}. Try other models."
            )
        return first

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The usable models with a criterion, for each scope that has any."""
        kinds: dict[str, list[str]] = {}
        for name, fit in self.usable.items():
            for scope in () if name in self.tails else ("all", fit.kind):
                kinds.setdefault(scope, []).append(name)
        return {scope: kinds[scope] for scope in SCOPES if kinds.get(scope)}

    @property
    def scopes(self) -> tuple[str, ...]:
        """``all``, and each kind of model that has a usable fit and a criterion."""
        return tuple(self.members)

    def weights(
        self, scope: str = "all", criterion: str | None = None, window: float | None = None
    ) -> pd.Series:
        if criterion not in (None, "aic", "bic"):
            raise InputError(f"The criterion must be aic or bic; got {criterion!r}.")
        if self.tails and not self.scopes:
            raise InputError("Tail models have no AIC or BIC to weigh them by. A study has their weights.")
        window = self.options.window if window is None else Options((), window=window).window
        scope, criterion = check_scope(scope, self.scopes), criterion or self.options.criterion
        return by_criterion(self._criteria[scope][criterion], window)

    @cached_property
    def _criteria(self) -> dict[str, dict[str, pd.Series]]:
        """Each scope's AIC and BIC."""

        def column(names: list[str], criterion: str) -> pd.Series:
            return pd.Series({name: getattr(self.fits[name], criterion) for name in names}).rename_axis(
                "model"
            )

        return {scope: {c: column(names, c) for c in ("aic", "bic")} for scope, names in self.members.items()}

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of ``models.csv``."""
        table = self.stored
        if table is None:
            table = pd.DataFrame([_row(fit, self.options.levels) for fit in self.fits.values()])
        return weighted(table, {scope: self.weights(scope) for scope in self.scopes})

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.table["model"])}

    def asked(self, levels: ArrayLike | None) -> list[tuple[str, float]]:
        return figures(self.options.levels if levels is None else levels)

    def points(self, names: Iterable[str], measure: str, level: float) -> Floats:
        """These models' maximum-likelihood figures."""
        if (column := risk_column(measure, level)) in self.table:
            return self.table[column].to_numpy()[[self._rows[name] for name in names]]
        return np.array([measured(self.fits[name].distribution, measure, level) for name in names])

    def point(self, weights: pd.Series, measure: str, level: float) -> float:
        return float(weights @ self.points(weights.index.tolist(), measure, level))

    def risk(
        self, levels: ArrayLike | None = None, criterion: str | None = None, window: float | None = None
    ) -> pd.DataFrame:
        each = {scope: self.weights(scope, criterion, window) for scope in self.scopes}
        rows = [(s, *at, self.point(w, *at), len(w)) for s, w in each.items() for at in self.asked(levels)]
        return pd.DataFrame(rows, columns=["scope", "measure", "level", "point", "models"])

    def window_sensitivity(
        self, windows: ArrayLike, levels: ArrayLike | None, criterion: str | None = None
    ) -> pd.DataFrame:
        rows = []
        for scope, window in product(self.scopes, np.ravel(windows).tolist()):
            weights = self.weights(scope, criterion, window)
            points = {risk_column(*asked): self.point(weights, *asked) for asked in self.asked(levels)}
            rows.append({"scope": scope, "window": window, "models": len(weights)} | points)
        return pd.DataFrame(rows)

    def deviations(self, levels: ArrayLike | None, limits: ArrayLike, thresholds: ArrayLike) -> pd.DataFrame:
        levels = self.options.levels if levels is None else levels
        asked = {"var": levels, "tvar": levels, "lev": limits, "mean_excess": thresholds}
        points = {name: np.ravel(at) for name, at in asked.items() if np.size(at)}

        def of(source: Severity | Empirical) -> Floats:
            return np.hstack([getattr(source, MEASURES.get(name, name))(at) for name, at in points.items()])

        empirical = of(subject_of(self.claims).empirical())
        rows = [100 * (of(fit.distribution) / empirical - 1) for fit in self.usable.values()]
        columns = [risk_column(name, x) for name, at in points.items() for x in at.tolist()]
        return pd.DataFrame(rows, pd.Index(self.usable, name="model"), columns)


def ranked(claims: Claims, options: Options, optima: Iterable[Optimum]) -> RankingRecord:
    """Those that may not enter an average come last."""
    fits = [Estimate(claims, optimum) for optimum in optima]
    lowest = np.nanmin([np.inf, *(fit.nll for fit in fits)])

    def rank(fit: Estimate) -> tuple[bool, float, str]:
        # Rounded, so that the last bits, which move with the currency, do not order models that fit alike.
        gap = getattr(fit, options.criterion) - 2 * lowest
        return not fit.optimum.is_usable, round(gap, 5) if gap == gap else np.inf, fit.model

    return RankingRecord(claims, options, {fit.model: fit for fit in sorted(fits, key=rank)})
