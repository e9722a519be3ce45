"""The result that users hold: the figures of a period's total, for each scope and part."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.text import amount, figure_name, percent
from bayesloss.reserving.annual import Share
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.draws import with_error
from bayesloss.reserving.totals import Total
from bayesloss.severity.risk import check_levels

LEVELS = (0.99, 0.995)
_EXTREME = 1e-6
_IMPRECISE = 0.05
_NEAR_ONE = 1.1
_KEYS = ["scope", "part", "measure", "level"]

type Totals = Mapping[str, Total | Share]


def levels_of(levels: Any) -> tuple[float, ...]:
    found = tuple(sorted(set(check_levels(LEVELS if levels is None else levels).ravel().tolist())))
    if not found:
        raise InputError("Expected at least one level, such as 0.995; got none.")
    if found[0] < _EXTREME or found[-1] > 1 - _EXTREME:
        raise InputError(f"A total's levels must lie between {_EXTREME:f} and {1 - _EXTREME:f}; got {found}.")
    return found


class Figures:
    """The mean, VaR and TVaR of totals. Each is computed when it is first needed.

    ``make`` gives the total of each part, for a scope and one of the stages of ``Basis.draws``.
    """

    def __init__(
        self,
        basis: Basis,
        scopes: Sequence[str],
        levels: tuple[float, ...],
        make: Callable[[str, str], Totals],
        title: str,
        notes: Sequence[str],
    ) -> None:
        self.scopes, self.levels = tuple(scopes), levels
        self._basis, self._make, self._title, self._notes = basis, make, title, tuple(notes)
        self._made: dict[Any, Totals] = {}
        self._found: dict[Any, dict[str, Any]] = {}
        self.parts = tuple(self._totals(self.scopes[0], "average"))

    def _totals(self, scope: str, stage: str) -> Totals:
        if (key := self._basis.identity(scope, stage)) not in self._made:
            self._made[key] = self._make(scope, stage)
        return self._made[key]

    def _figures(self, scope: str, part: str, stage: str = "average") -> Mapping[Any, tuple[float, float]]:
        """Always in one order, since later figures reuse the windows of earlier ones."""
        if (key := self._basis.identity(scope, stage)) not in self._found:
            found: dict[Any, Any] = {}
            for name, total in self._totals(scope, stage).items():
                tails: dict[float, Any] = {level: total.tail(level) for level in reversed(self.levels)}
                found[name] = {("mean", None): with_error(total.mean)}
                for i, measure in enumerate(("var", "tvar")):
                    found[name] |= {(measure, p): with_error(tails[p][i], tails[p][2]) for p in self.levels}
            self._found[key] = found
        return self._found[key][part]

    def _check(self, scope: str, part: str) -> None:
        for name, value, valid in (("scope", scope, self.scopes), ("part", part, self.parts)):
            if value not in valid:
                raise InputError(f"The {name} must be one of {', '.join(valid)}; got {value!r}.")

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = [
            (scope, part, *figure, *found, self._figures(scope, part, "plug_in")[figure][0], pool.unconverged)
            for scope, pool in ((scope, self._basis.pools[scope]) for scope in self.scopes)
            for part in self.parts
            for figure, found in self._figures(scope, part).items()
        ]
        return pd.DataFrame(
            rows, columns=[*_KEYS, "value", "numerical_error", "plug_in", "unconverged_weight"]
        )

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``reserve.csv``. ``plug_in`` is the figure of the scope's best fit."""
        return self._table.copy()

    def survival(self, scope: str = "all", part: str = "gross") -> pd.DataFrame:
        """The ``probability`` that the total exceeds each ``amount``, from zero to beyond the highest VaR."""
        self._check(scope, part)
        self._figures(scope, part)
        amounts, chances = self._totals(scope, "average")[part].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

    def _margins(self, scope: str, part: str) -> Iterator[tuple[Any, ...]]:
        stages = ("plug_in", "posterior", "average")
        figures = [self._figures(scope, part, stage) for stage in stages]
        base, centres = "mean", [found["mean", None] for found in figures]
        if any(value == np.inf for value, _ in centres):
            medians = [self._totals(scope, stage)[part].value_at_risk(0.5) for stage in stages]
            base, centres = "median", [with_error(*median) for median in medians]
        for figure in list(figures[0])[1:]:
            steps = [found[figure][0] - centre[0] for found, centre in zip(figures, centres, strict=True)]
            shares = np.diff(steps, prepend=0.0) if np.isfinite(steps).all() else [np.nan] * 3
            error = sum(found[figure][1] + centre[1] for found, centre in zip(figures, centres, strict=True))
            yield scope, part, *figure, base, centres[-1][0], steps[-1], *shares, error

    def margins(self, scope: str | None = None) -> pd.DataFrame:
        """Each figure's margin over the best estimate, and its three sources, for one scope or for each.

        ``process`` is the margin of the best fit, ``parameter`` what that model's posterior adds, and
        ``model`` what averaging over models adds, which may be negative. Where the mean is infinite, the
        ``base`` is the median of the total.
        """
        scopes = self.scopes if scope is None else (scope,)
        self._check(scopes[0], self.parts[0])
        rows = [row for scope in scopes for part in self.parts for row in self._margins(scope, part)]
        columns = ["base", "best_estimate", "margin", "process", "parameter", "model", "numerical_error"]
        return pd.DataFrame(rows, columns=[*_KEYS, *columns])

    @property
    def _is_unlimited(self) -> bool:
        gross = self._totals(self.scopes[0], "average")["gross"]
        return isinstance(gross, Total) and gross.is_unbounded

    def _doubts(self) -> Iterator[str]:
        table = self._table
        if len(scopes := table.loc[table["value"] == np.inf, "scope"].unique()):
            chances = ", ".join(
                f"{percent(self._basis.draws(scope).p_infinite)} for {scope}" for scope in scopes
            )
            yield (
                f"The tail index may be 1 or less (probability {chances}), so the mean and TVaR of an "
                "unlimited total are infinite there. VaR and limited layers exist, and margins are taken "
                "over the median. A policy limit makes every figure finite."
            )
        elif (
            self._is_unlimited and (least := self._basis.draws(self.scopes[0]).average.tail_index) < _NEAR_ONE
        ):
            yield (
                f"The tail index is as low as {least:.3f} in some draws, and at 1 the mean is infinite. "
                "The mean and TVaR of an unlimited total lean on those draws; VaR and layers do not."
            )
        if len(rough := table[table["value"].between(0, table["numerical_error"] / _IMPRECISE, "neither")]):
            row = rough.loc[(rough["numerical_error"] / rough["value"]).idxmax()]
            name = "mean" if row["measure"] == "mean" else figure_name(row["measure"], row["level"])
            yield (
                f"The numerical error is above {percent(_IMPRECISE)} for {len(rough)} of {len(table)} "
                f"figures, such as the {row['part']} {name} for {row['scope']}: {amount(row['value'])} ± "
                f"{amount(row['numerical_error'])}. "
                "More draws or a policy limit usually help."
            )
        top = table[
            (table["measure"] == "var") & (table["level"] == self.levels[-1]) & (table["part"] == "gross")
        ]
        if top["value"].max() > 1.25 * top["value"].min():
            each = ", ".join(f"{amount(row.value)} for {row.scope}" for row in top.itertuples())
            yield f"The kinds of model disagree on the total's {figure_name('var', self.levels[-1])}: {each}."

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what should make a reader doubt the figures."""
        return (*self._notes, *self._doubts(), *self._basis.notes)

    def __repr__(self) -> str:
        table = self._table.drop(columns="unconverged_weight")
        shown = {"level": "{:g}".format} | dict.fromkeys(("value", "numerical_error", "plug_in"), amount)
        return "\n".join(
            [self._title, table.to_string(index=False, formatters=shown, na_rep=""), *self.notes]
        )
