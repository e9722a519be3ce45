"""The figures of a period's total, for each scope and part."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.options import check_levels
from bayesloss.reserving.annual import Totals
from bayesloss.reserving.basis import STAGES, Basis
from bayesloss.reserving.checks import one_of
from bayesloss.reserving.draws import with_error

_EXTREME = 1e-6
_KEYS = ["scope", "part", "measure", "level"]

type Found = dict[tuple[str, float | None], tuple[float, float]]
"""The value and the numerical error of each measure at each level."""


def levels_of(levels: ArrayLike | None) -> tuple[float, ...]:
    found = tuple(sorted(set(check_levels((0.99, 0.995) if levels is None else levels).ravel().tolist())))
    if not found:
        raise InputError("Expected at least one level, such as 0.995; got none.")
    if found[0] < _EXTREME or found[-1] > 1 - _EXTREME:
        raise InputError(f"A total's levels must lie between {_EXTREME:f} and {1 - _EXTREME:f}; got {found}.")
    return found


@dataclass(frozen=True, eq=False)
class Figures:
    """The mean, VaR and TVaR of totals. Each is computed when it is first needed.

    ``make`` gives the total of each part, for a scope, a stage of ``Basis.draws`` and the highest level.
    ``terms`` say what is totalled, and ``assumed`` what that rests on.
    """

    basis: Basis
    scopes: tuple[str, ...]
    parts: tuple[str, ...]
    levels: tuple[float, ...]
    make: Callable[[str, str, float], Totals]
    terms: tuple[Note, ...]
    assumed: tuple[Note, ...]
    _solved: dict[object, tuple[Totals, Mapping[str, Found]]] = field(default_factory=dict)

    def solved(self, scope: str, stage: str = "average") -> tuple[Totals, Mapping[str, Found]]:
        """Each part's total and figures, always in one order, since later ones reuse earlier windows."""
        if (key := self.basis.identity(one_of(scope, "scope", self.scopes), stage)) not in self._solved:
            totals, found = self.make(scope, stage, self.levels[-1]), dict[str, Found]()
            for part, total in totals.items():
                tails = {level: total.tail(level) for level in reversed(self.levels)}
                found[part] = {("mean", None): with_error(total.mean)}
                found[part] |= {("var", p): with_error(tails[p][0], tails[p][2]) for p in self.levels}
                found[part] |= {("tvar", p): with_error(tails[p][1], tails[p][2]) for p in self.levels}
            self._solved[key] = totals, found
        return self._solved[key]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = []
        for scope, part in product(self.scopes, self.parts):
            average, best = (self.solved(scope, stage)[1][part] for stage in ("average", "plug_in"))
            unconverged = self.basis.pools[scope].unconverged
            rows += [(scope, part, *key, *found, best[key][0], unconverged) for key, found in average.items()]
        columns = ["value", "numerical_error", "plug_in", "unconverged_weight"]
        return pd.DataFrame(rows, columns=[*_KEYS, *columns])

    def survival(self, scope: str, part: str) -> pd.DataFrame:
        amounts, chances = self.solved(scope)[0][one_of(part, "part", self.parts)].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

    def _margins(self, scope: str, part: str) -> Iterator[tuple[object, ...]]:
        figures = [self.solved(scope, stage)[1][part] for stage in STAGES]
        base, centres = "mean", [found["mean", None] for found in figures]
        if any(value == np.inf for value, _ in centres):
            medians = [self.solved(scope, stage)[0][part].value_at_risk(0.5) for stage in STAGES]
            base, centres = "median", [with_error(*median) for median in medians]
        for figure in list(figures[0])[1:]:
            steps = [found[figure][0] - centre[0] for found, centre in zip(figures, centres, strict=True)]
            shares = np.diff(steps, prepend=0.0) if np.isfinite(steps).all() else [np.nan] * 3
            error = sum(found[figure][1] + centre[1] for found, centre in zip(figures, centres, strict=True))
            yield scope, part, *figure, base, centres[-1][0], steps[-1], *shares, error

    def margins(self, scope: str | None) -> pd.DataFrame:
        scopes = self.scopes if scope is None else (scope,)
        rows = [row for scope in scopes for part in self.parts for row in self._margins(scope, part)]
        columns = ["base", "best_estimate", "margin", "process", "parameter", "model", "numerical_error"]
        return pd.DataFrame(rows, columns=[*_KEYS, *columns])
