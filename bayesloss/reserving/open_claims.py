"""The further payments on claims that are known only to exceed what has been paid so far."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import numbers
from bayesloss.reserving.counts import Count
from bayesloss.reserving.figures import Figures, Totals, levels_of
from bayesloss.reserving.payments import Payment
from bayesloss.reserving.totals import Total


def _censored(claims: Claims) -> pd.DataFrame:
    rows = pd.DataFrame({"paid": claims.lower, "limit": claims.limit, "count": claims.count})
    return rows[claims.is_censored & (claims.lower < claims.limit)]


def _given(paid: Any, limit: Any, least: float) -> pd.DataFrame:
    paid = numbers(paid, "amount paid", zero=True)
    limit = numbers(np.inf if limit is None else limit, "limit", infinite=True)
    if len(limit) not in (1, len(paid)):
        raise InputError(f"Expected one limit, or one for each of the {len(paid)} claims; got {len(limit)}.")
    rows = pd.DataFrame({"paid": paid, "limit": np.broadcast_to(limit, paid.shape), "count": 1.0})
    if len(bad := rows[rows["paid"] > rows["limit"]]):
        row = bad.iloc[0]
        raise InputError(
            f"Open claim {bad.index[0] + 1}: {row['paid']:g} is paid, above its limit of {row['limit']:g}."
        )
    if paid.min() < least:
        raise InputError(
            f"Amounts paid are ground-up, so at least the deductible of {least:g}; got {paid.min():g}."
        )
    return rows


class OpenClaims(Figures):
    """Made by ``Study.open_claims``. ``table`` describes the sum, and ``claims`` each claim."""

    def __init__(self, basis: Basis, paid: Any, limit: Any, scope: str, levels: Any, interval: float) -> None:
        if paid is None and limit is not None:
            raise InputError(
                "A limit goes with the amounts paid; the study's own claims have theirs already."
            )
        rows = _censored(basis.claims) if paid is None else _given(paid, limit, basis.threshold(None))
        if rows.empty:
            raise InputError(
                "None of the study's claims is censored below its limit. Give the amounts paid so far."
            )
        self._rows, self._interval = rows.rename_axis("row"), interval
        self._counts = rows.groupby(["paid", "limit"])["count"].sum()
        self._terms = [
            (Count.exactly(count), Payment(((paid, limit),) if paid < limit else (), paid))
            for (paid, limit), count in self._counts.items()
        ]
        title = f"Further payments on open claims: {Count.exactly(rows['count'].sum())}"
        note = "An open claim is taken to be like any claim above the amount paid on it, whatever its age."
        super().__init__(basis, [scope], levels_of(levels), self._sum, title, [note])

    def _sum(self, scope: str, stage: str) -> Totals:
        return {
            "gross": Total(self._basis.draws(scope, stage), self._terms, self.levels[-1], self._basis.seed)
        }

    @cached_property
    def _each(self) -> pd.DataFrame:
        draws = self._basis.draws(self.scopes[0])
        rows = [draws.summary(draws.each(p.mean), self._interval, p.most == np.inf) for _, p in self._terms]
        return self._rows.join(pd.DataFrame(rows, self._counts.index), on=["paid", "limit"])

    @property
    def claims(self) -> pd.DataFrame:
        """The expected further payment on one claim of each row: ``predictive``, with its posterior."""
        return self._each.copy()
