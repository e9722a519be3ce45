"""The further payments on claims that are known only to exceed what has been paid so far."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.figures import Figures, levels_of
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.totals import Aim, Total
from bayesloss.common.checks import numbers
from bayesloss.common.errors import InputError
from bayesloss.experience.claims.zeros import known_paid
from bayesloss.frequency.counts import Count
from bayesloss.reserving.notes import note
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.averaging.severities import Basis
from bayesloss.severity.distribution.core import seen_above

_TINY = 1e-300  # A claim that is given with nothing paid is no zero.
_TERMS = ["paid", "limit", "above", "may_be_zero"]


def _censored(basis: Basis) -> pd.DataFrame:
    """Development raises what a loss is known to exceed, and neither what is paid nor the limit."""
    seen, regression = basis.subject.seen, basis.subject.regression
    claims = regression.moved if regression else seen.observations
    if not (is_open := claims.is_censored & (claims.lower < claims.limit)).any():
        raise InputError("None of the study's claims is censored below its limit. Give the amounts paid.")
    rows = {"paid": claims.lower / seen.growth, "limit": claims.limit / seen.growth, "count": claims.count}
    return pd.DataFrame(rows | {"above": claims.lower, "may_be_zero": known_paid(claims) == 0})[is_open]


def _given(amounts: ArrayLike, limits: ArrayLike | None, least: float) -> pd.DataFrame:
    paid = numbers(amounts, "amount paid", zero=True)
    limit = numbers(np.inf if limits is None else limits, "limit", infinite=True)
    if len(limit) not in (1, len(paid)):
        raise InputError(f"Expected one limit, or one for each of the {len(paid)} claims; got {len(limit)}.")
    limit = np.broadcast_to(limit, paid.shape)
    for i in np.flatnonzero(paid > limit):
        raise InputError(f"Open claim {i + 1}: {paid[i]:g} is paid, above its limit of {limit[i]:g}.")
    if (low := paid.min()) < least:
        raise InputError(f"Amounts paid are ground-up, so at least the deductible of {least:g}; got {low:g}.")
    return pd.DataFrame(
        {"paid": paid, "limit": limit, "count": 1.0, "above": paid.clip(_TINY), "may_be_zero": False}
    )


class Unsettled:
    """Open claims under one scope: those given, or the study's censored ones. Equal ones are one term."""

    def __init__(self, basis: Basis, paid: ArrayLike | None, limit: ArrayLike | None, scope: str) -> None:
        if paid is None and limit is not None:
            raise InputError("A limit goes with the amounts paid; the study's own claims have theirs.")
        self.least = min(basis.subject.least, basis.subject.target.floors.min())
        self.rows = _censored(basis) if paid is None else _given(paid, limit, self.least)
        self.basis, self.scope = basis, scope
        self.counts = self.rows.groupby(_TERMS)["count"].sum()
        self.terms = [
            (Count.exactly(count), Payment(((paid, limit),) if paid < limit else (), *given))
            for (paid, limit, *given), count in self.counts.items()
        ]
        self.draws = self._draws(scope, "average")

    def _draws(self, scope: str, stage: str) -> Draws:
        is_open = self.rows["paid"] < self.rows["limit"]
        draws = self.basis.draws(scope, stage)
        draws = draws.of_others([seen_above(part, np.full(part.shape, self.least)) for part in draws.parts])
        return draws.allowing(self.rows["above"].where(is_open, 0.0).max())

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        return {"gross": Total(self._draws(scope, stage), self.terms, aim)}

    def figures(self, levels: ArrayLike | None) -> Figures:
        terms, assumed = (note("open_count", claims=float(self.counts.sum())),), (note("open_claims"),)
        return Figures(self.basis, (self.scope,), ("gross",), levels_of(levels), self._totals, terms, assumed)

    def each(self, interval: float) -> pd.DataFrame:
        """The posterior of the expected further payment on one claim of each row."""
        draws = self.draws
        rows = [draws.summary(draws.each(p.mean), interval, p.most == np.inf) for _, p in self.terms]
        table = self.rows.join(pd.DataFrame(rows, self.counts.index), on=_TERMS)
        return table.drop(columns=["above", "may_be_zero"]).rename_axis("row")
