"""The further payments on claims that are known only to exceed what has been paid so far."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.checks import numbers
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note
from bayesloss.fitting.regression.adjusted import adjustment_of
from bayesloss.reserving.annual import Totals
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.counts import Count
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.figures import Figures, levels_of
from bayesloss.reserving.payments import Payment
from bayesloss.reserving.totals import Aim, Total
from bayesloss.severity.distribution import seen_above


def _censored(basis: Basis) -> pd.DataFrame:
    claims, adjustment = basis.claims, adjustment_of(basis.claims)
    limits = claims.limit / (adjustment.experience.growth[adjustment.kept] if adjustment else 1.0)
    rows = pd.DataFrame({"paid": np.minimum(claims.lower, limits), "limit": limits, "count": claims.count})
    if not (is_open := claims.is_censored & (claims.lower < claims.limit)).any():
        raise InputError("None of the study's claims is censored below its limit. Give the amounts paid.")
    return rows[is_open]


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
    return pd.DataFrame({"paid": paid, "limit": limit, "count": 1.0})


class Unsettled:
    """Open claims under one scope: those given, or the study's censored ones. Equal ones are one term."""

    def __init__(self, basis: Basis, paid: ArrayLike | None, limit: ArrayLike | None, scope: str) -> None:
        if paid is None and limit is not None:
            raise InputError("A limit goes with the amounts paid; the study's own claims have theirs.")
        self.rows = _censored(basis) if paid is None else _given(paid, limit, basis.subject.least)
        self.basis, self.scope = basis, scope
        self.counts = self.rows.groupby(["paid", "limit"])["count"].sum()
        self.terms = [
            (Count.exactly(count), Payment(((paid, limit),) if paid < limit else (), paid))
            for (paid, limit), count in self.counts.items()
        ]
        self.draws = self._draws(scope, "average")

    def _draws(self, scope: str, stage: str) -> Draws:
        is_open = self.rows["paid"] < self.rows["limit"]
        draws, least = self.basis.draws(scope, stage), self.basis.subject.least
        draws = draws.of_others(
            [seen_above(part, np.full(part.shape, least)).nonzero for part in draws.parts]
        )
        return draws.allowing(self.rows["paid"].where(is_open, 0.0).max())

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        return {"gross": Total(self._draws(scope, stage), self.terms, aim)}

    def figures(self, levels: ArrayLike | None) -> Figures:
        terms, assumed = (note("open_count", claims=float(self.counts.sum())),), (note("open_claims"),)
        return Figures(self.basis, (self.scope,), ("gross",), levels_of(levels), self._totals, terms, assumed)

    def each(self, interval: float) -> pd.DataFrame:
        """The posterior of the expected further payment on one claim of each row."""
        draws = self.draws
        rows = [draws.summary(draws.each(p.mean), interval, p.most == np.inf) for _, p in self.terms]
        return self.rows.join(pd.DataFrame(rows, self.counts.index), on=["paid", "limit"]).rename_axis("row")
