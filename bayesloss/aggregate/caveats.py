"""What should make a reader doubt the figures of a total."""

from collections.abc import Iterator

import numpy as np

from bayesloss.aggregate.notes import note
from bayesloss.aggregate.solver import Solver
from bayesloss.aggregate.totals import Total
from bayesloss.common.notes import Note

_IMPRECISE = 0.05
_APART = 1.25


def _blanks(solver: Solver) -> Iterator[Note]:
    """One note for each reason, on the table and on whatever margins have been asked for."""
    blanks = {
        (scope, *key): rule
        for stage in ("average", "plug_in")
        for scope in solver.scopes
        for key, rule in solver.solved(scope, stage).blanks.items()
    }
    blanks |= solver.margin_blanks
    for rule in dict.fromkeys(blanks.values()):
        keys = [key for key in blanks if blanks[key] == rule]
        scopes, (_, part, figure) = list(dict.fromkeys(key[0] for key in keys)), keys[0]
        yield note(rule, scopes=scopes, part=part, figure=list(figure))


def _tails(solver: Solver) -> Iterator[Note]:
    gross = {scope: solver.solved(scope).totals.get("gross") for scope in solver.scopes}
    totals = {scope: t for scope, t in gross.items() if isinstance(t, Total) and not solver.repeats(scope)}
    if shares := {scope: total.draws.dropped for scope, total in totals.items() if total.draws.dropped}:
        yield note("bounded_draws", shares=shares)
    unbounded = {scope: total.draws for scope, total in totals.items() if total.is_unbounded}
    for code, is_infinite in (("infinite_total", True), ("nearly_finite", False)):
        chances = {
            s: x.p_infinite for s, x in unbounded.items() if x.p_infinite and x.is_infinite == is_infinite
        }
        yield from [note(code, chances=chances)] if chances else ()


def about_totals(solver: Solver) -> Iterator[Note]:
    yield from _blanks(solver)
    yield from _tails(solver)
    table, top = solver.table, ("var", solver.levels[-1])
    if len(rough := table[table["value"].between(0, table["numerical_error"] / _IMPRECISE, "neither")]):
        row = rough.loc[(rough["numerical_error"] / rough["value"]).idxmax()]
        worst = {"scope": row.scope, "part": row.part, "value": row.value, "error": row.numerical_error}
        worst["figure"] = [row.measure, None if np.isnan(row.level) else row.level]
        yield note("imprecise_total", bound=_IMPRECISE, rough=len(rough), figures=len(table), **worst)
    found = {s: solver.solved(s).found["gross", top] for s in solver.scopes if not solver.repeats(s)}
    found = {scope: estimate for scope, estimate in found.items() if estimate.value >= 0}
    if found and max(v - e for v, e in found.values()) > _APART * max(
        min(v + e for v, e in found.values()), 0
    ):
        yield note("totals_disagree", figure=list(top), values={scope: v for scope, (v, _) in found.items()})
