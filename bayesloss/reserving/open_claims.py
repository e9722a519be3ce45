"""The further payments on claims that are known only to exceed what has been paid so far."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.figures import Figures
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.section import ReserveSection
from bayesloss.aggregate.totals import Aim, Total
from bayesloss.common.checks import numbers
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.zeros import known_paid
from bayesloss.frequency.counts import Count
from bayesloss.reserving.notes import note
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.averaging.severities import Severities
from bayesloss.severity.distribution.core import Distribution, seen_above
from bayesloss.severity.distribution.covered import Book
from bayesloss.severity.fitting.problem import FittingProblem

_TINY = 1e-300  # A claim that is given with nothing paid is no zero.
_TERMS = ["paid", "limit", "above", "may_be_zero", "risk"]


def _has_risks(severities: Severities) -> bool:
    return bool(severities.subject.regression or severities.subject.seen.effects.own_risks)


def _censored(severities: Severities) -> pd.DataFrame:
    """Development raises what a loss is known to exceed, and neither what is paid nor the limit."""
    seen, regression = severities.subject.seen, severities.subject.regression
    claims = regression.moved if regression else seen.observations
    if not (is_open := claims.is_censored & (claims.lower < claims.limit)).any():
        raise InputError("None of the study's claims is censored below its limit. Give the amounts paid.")
    rows = {"paid": claims.lower / seen.growth, "limit": claims.limit / seen.growth, "count": claims.count}
    table = pd.DataFrame(rows | {"above": claims.lower, "may_be_zero": known_paid(claims) == 0})[is_open]
    if not _has_risks(severities):
        return table.assign(risk=0)
    posteriors = (each for pool in severities.pools.values() for each in pool.posteriors)
    kinds = [each.fit.problem.kinds[is_open] for each in posteriors]
    return table.assign(risk=np.unique(kinds, axis=1, return_inverse=True)[1])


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
        {
            "paid": paid,
            "limit": limit,
            "count": 1.0,
            "above": paid.clip(_TINY),
            "may_be_zero": False,
            "risk": 0,
        }
    )


class OpenClaimsSection(ReserveSection):
    name = "open_claims"
    files: ClassVar = {}

    def heading(self) -> str:
        return "The open claims"


class OpenClaims(Figures):
    """The sum of the further payments on claims that are known only to exceed what has been paid.

    Made by ``Study.open_claims``. ``table`` describes the sum, and ``claims`` each claim. Under risk factors
    each of the study's own claims has its own distribution, and amounts that are given have the profile's.

    Attributes
    ----------
    scopes, parts : tuple of str
        The one scope that was asked for, and ``gross``.
    levels : tuple of float
        Of VaR and TVaR.

    Examples
    --------
    >>> import numpy as np, bayesloss as bl
    >>> study = bl.analyze(np.random.default_rng(0).lognormal(7, 1, 300), "lognormal", draws=200, jobs=1)
    >>> study.open_claims(paid=[2000, 9000], limit=10_000).claims["estimate"].round(-3).tolist()
    [2000.0, 1000.0]
    """

    _section = OpenClaimsSection

    def __init__(
        self,
        severities: Severities,
        paid: ArrayLike | None,
        limit: ArrayLike | None,
        scope: str,
        levels: ArrayLike | None,
    ) -> None:
        if paid is None and limit is not None:
            raise InputError("A limit goes with the amounts paid; the study's own claims have theirs.")
        self._least = min(severities.subject.least, severities.subject.target.floors.min())
        self._rows = _censored(severities) if paid is None else _given(paid, limit, self._least)
        self._has_risks = paid is None and _has_risks(severities)
        self._counts = self._rows.groupby(_TERMS)["count"].sum()  # Equal claims are one term of the sum.
        self._terms = [
            (Count.exactly(count), Payment(((paid, limit),) if paid < limit else (), *given))
            for (paid, limit, *given), count in self._counts.items()
        ]
        terms = [note("open_count", claims=float(self._counts.sum()))]
        super().__init__(severities, (scope,), ("gross",), levels, terms, [note("open_claims")])
        self._average = self._draws(scope, "average")

    def _own(self, part: Distribution, problem: FittingProblem, x: Floats) -> Book:
        """A policy for each risk of the open claims, moved as their amounts were."""
        rows = self._rows.index[np.unique(self._rows["risk"], return_index=True)[1]].to_numpy()
        regression, least = self.severities.subject.regression, min(self._least, self._rows["above"].min())
        laws = problem.of_rows(np.atleast_2d(x), rows)
        log_unit = laws.log_unit + (regression.moves[rows] if regression else np.zeros(len(rows)))
        laws = seen_above(replace(laws, log_unit=log_unit), least)
        each = [replace(laws[:, i], paid=part.paid) for i in range(len(rows))]
        return Book.of(each, [1 / len(rows)] * len(rows))

    def _draws(self, scope: str, stage: str) -> Draws:
        draws: Draws = self.severities.draws(scope, stage)
        if self._has_risks:
            pairs = zip(draws.parts, self.severities.located(scope, stage), strict=True)
            draws = draws.of_others([self._own(part, *each) for part, each in pairs])
            is_heavy = draws.each(lambda book: book.tail_index <= 1)
            draws = replace(draws, p_infinite=float(draws.means(is_heavy).mean()))
        else:
            draws = draws.of_others([seen_above(x, np.full(x.shape, self._least)) for x in draws.parts])
        highest = self._rows.query("paid < limit").groupby("risk")["above"].max()
        is_ended = np.zeros(len(draws.weights), bool)
        for risk, amount in highest.items():
            is_ended |= draws.each(Payment((), amount, risk=risk).is_impossible) > 0
        return draws.unrefuted(is_ended, highest.max())

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        return {"gross": Total(self._draws(scope, stage), self._terms, aim)}

    @property
    def claims(self) -> pd.DataFrame:
        """The expected further payment on one claim of each row.

        Returns
        -------
        pandas.DataFrame
            The row's ``paid``, ``limit`` and ``count``; the posterior's ``estimate``, ``lower``, ``upper``
            and ``p_infinite``; and its mean, ``predictive``.
        """
        draws, interval = self._average, self.severities.interval
        rows = [draws.summary(draws.each(one.mean), interval, one.most == np.inf) for _, one in self._terms]
        table = self._rows.join(pd.DataFrame(rows, self._counts.index), on=_TERMS)
        return table.drop(columns=["above", "may_be_zero", "risk"]).rename_axis("row")
