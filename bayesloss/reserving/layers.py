"""The posterior of figures that have a closed form under each draw: layers, limit factors, return levels."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import methodcaller

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.bayes.sampling import generator_for
from bayesloss.bayes.summary import COLUMNS
from bayesloss.common.errors import InputError
from bayesloss.fitting.empirical import Empirical
from bayesloss.reserving.asked import Frequency
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number, numbers
from bayesloss.reserving.counts import evenly
from bayesloss.reserving.draws import Draws, Impossible
from bayesloss.reserving.treaty import Treaty
from bayesloss.severity.risk import quiet


def _table(basis: Basis, rows: Callable[[Draws], Iterable[Mapping[str, object]]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"scope": scope, **row, "unconverged_weight": pool.unconverged}
        for scope, pool in basis.pools.items()
        for row in rows(basis.draws(scope))
    )


@quiet
def layer(basis: Basis, limit: float, retention: float, inflation: float, interval: float) -> pd.DataFrame:
    treaty, inflation = Treaty(limit, retention), number(inflation, "inflation factor")
    low, high = treaty.retention / inflation, (treaty.retention + treaty.limit) / inflation
    seen = Empirical(basis.claims)

    def rows(draws: Draws) -> Iterator[Mapping[str, object]]:
        losses = inflation * draws.each(lambda claim: claim.layer(treaty.limit / inflation, low))
        for name, values, empirical in (
            ("expected_loss", losses, inflation * (seen.lev(high) - seen.lev(low))),
            ("p_attach", draws.each(lambda claim: claim.sf(low)), seen.sf(low)),
            ("p_exhaust", draws.each(lambda claim: claim.sf(high)), seen.sf(high) if high < np.inf else 0.0),
        ):
            row = draws.summary(values, interval, values is losses and high == np.inf)
            yield {"measure": name, **row, "empirical": float(empirical)}

    return _table(basis, rows)


@quiet
def limit_factors(basis: Basis, limits: ArrayLike, base: float, interval: float) -> pd.DataFrame:
    amounts, base, seen = numbers(limits, "limit"), number(base, "basic limit"), Empirical(basis.claims)

    def rows(draws: Draws) -> Iterator[Mapping[str, object]]:
        basic, *others = (draws.each(methodcaller("lev", limit)) for limit in (base, *amounts))
        for limit, values in zip(amounts, others, strict=True):
            row = {"limit": limit} | draws.summary(values / basic, interval)
            row["predictive"] = draws.weights @ values / (draws.weights @ basic)
            yield row | {"empirical": float(seen.lev(limit) / seen.lev(base))}

    return _table(basis, rows).drop(columns="p_infinite")


def return_levels(
    basis: Basis, years: ArrayLike, frequency: Frequency, above: float, interval: float
) -> pd.DataFrame:
    periods, rate = numbers(years, "return period"), frequency.count.mean
    if (least := periods.min()) * rate <= 1:
        raise InputError(
            f"A return period must exceed the {1 / rate:.4g} years between two claims; got {least:g}."
        )

    def rows(draws: Draws) -> Iterator[Mapping[str, object]]:
        try:
            draws = frequency.scaled(draws).adjusted(above, 1.0)
        except Impossible:
            yield from (
                {"years": period} | dict.fromkeys((*COLUMNS, "predictive"), np.nan) for period in periods
            )
            return
        known = np.array([[rate]]) if frequency.rates is None else frequency.rates
        rates = evenly(known, len(draws.weights), generator_for(basis.seed, "rates"))[:, 0] * draws.scales
        for period in periods:
            chances = np.minimum(1 / (rates * period), 1.0)
            values = [part.isf(chances[draws.owner == i]) for i, part in enumerate(draws.parts)]
            row = draws.summary(np.concatenate(values), interval)
            yield {"years": period, **row, "predictive": float(draws.average.isf(1 / (rate * period)))}

    return _table(basis, rows).drop(columns="p_infinite")
