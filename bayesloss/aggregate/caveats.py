"""What should make a reader doubt the figures of a total."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesloss.aggregate.notes import note
from bayesloss.aggregate.soundness import Figure, Solved
from bayesloss.aggregate.totals import Total
from bayesloss.common.notes import Note

_IMPRECISE = 0.05
_APART = 1.25


def about_blanks(blanks: dict[tuple[str, str, Figure], str]) -> Iterator[Note]:
    """One note for each rule that was broken. The keys are a scope, a part and a figure."""
    for rule in dict.fromkeys(blanks.values()):
        keys = [key for key in blanks if blanks[key] == rule]
        _, part, figure = keys[0]
        yield note(rule, scopes=list(dict.fromkeys(key[0] for key in keys)), part=part, figure=list(figure))


def _about_tails(scopes: dict[str, Solved]) -> Iterator[Note]:
    dropped: dict[str, float] = {}
    chances: dict[str, dict[str, float]] = {"infinite_total": {}, "nearly_finite": {}}
    for scope, solved in scopes.items():
        if not isinstance(total := solved.totals.get("gross"), Total):
            continue
        draws = total.draws
        if draws.dropped:
            dropped[scope] = draws.dropped
        if total.is_unbounded and draws.p_infinite:
            chances["infinite_total" if draws.is_infinite else "nearly_finite"][scope] = draws.p_infinite
    if dropped:
        yield note("bounded_draws", shares=dropped)
    yield from (note(code, chances=by_scope) for code, by_scope in chances.items() if by_scope)


def about_totals(table: pd.DataFrame, scopes: dict[str, Solved], level: float) -> Iterator[Note]:
    """``scopes`` are those whose figures differ, and ``level`` is the highest."""
    yield from _about_tails(scopes)
    rough = table[table["value"].between(0, table["numerical_error"] / _IMPRECISE, "neither")]
    if len(rough):
        row = rough.loc[(rough["numerical_error"] / rough["value"]).idxmax()]
        worst = {"scope": row.scope, "part": row.part, "value": row.value, "error": row.numerical_error}
        worst["figure"] = [row.measure, None if np.isnan(row.level) else row.level]
        yield note("imprecise_total", bound=_IMPRECISE, rough=len(rough), figures=len(table), **worst)
    found = {scope: solved.found["gross", ("var", level)] for scope, solved in scopes.items()}
    found = {scope: var for scope, var in found.items() if var.value >= 0}
    highest = max((var.value - var.error for var in found.values()), default=0.0)
    if highest > _APART * min((var.value + var.error for var in found.values()), default=0.0):
        yield note("totals_disagree", figure=["var", level], values={s: v.value for s, v in found.items()})
