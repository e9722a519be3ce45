"""What should make a reader doubt the figures of a total."""

from collections.abc import Iterator

import numpy as np

from bayesloss.common.notes import Note, note
from bayesloss.reserving.figures import Figures

_IMPRECISE = 0.05
_NEAR_ONE = 1.1


def doubts(figures: Figures) -> Iterator[Note]:
    table, basis, first, level = figures.table, figures.basis, figures.scopes[0], figures.levels[-1]
    least = basis.pools[first].predictive.tail_index
    if len(scopes := table.loc[table["value"] == np.inf, "scope"].unique()):
        yield note("infinite_total", chances={scope: basis.draws(scope).p_infinite for scope in scopes})
    elif least < _NEAR_ONE and figures.solved(first)[0]["gross"].is_unbounded:
        yield note("nearly_infinite_total", least=least)
    if len(rough := table[table["value"].between(0, table["numerical_error"] / _IMPRECISE, "neither")]):
        row = rough.loc[(rough["numerical_error"] / rough["value"]).idxmax()]
        worst = {"scope": row.scope, "part": row.part, "value": row.value, "error": row.numerical_error}
        worst["figure"] = [row.measure, None if np.isnan(row.level) else row.level]
        yield note("imprecise_total", bound=_IMPRECISE, rough=len(rough), figures=len(table), **worst)
    values = {scope: figures.solved(scope)[1]["gross"]["var", level][0] for scope in figures.scopes}
    if max(values.values()) > 1.25 * min(values.values()):
        yield note("totals_disagree", figure=["var", level], values=values)
