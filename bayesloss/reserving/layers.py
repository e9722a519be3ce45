"""The posterior of figures that have a closed form under each draw: layers, limit factors, return levels."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesloss.bayes.sampling import generator_for
from bayesloss.common.errors import InputError
from bayesloss.fitting.empirical import Empirical
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number, numbers
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.frequency import Frequency
from bayesloss.reserving.treaty import Treaty
from bayesloss.severity.risk import quiet


def _table(basis: Basis, rows: Callable[[Draws], list[dict[str, Any]]]) -> pd.DataFrame:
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
    measures: dict[str, tuple[Callable[..., Any], Any]] = {
        "expected_loss": (
            lambda claim: inflation * claim.layer(treaty.limit / inflation, low),
            inflation * (seen.lev(high) - seen.lev(low)),
        ),
        "p_attach": (lambda claim: claim.sf(low), seen.sf(low)),
        "p_exhaust": (lambda claim: claim.sf(high), seen.sf(high) if high < np.inf else 0.0),
    }
    return _table(
        basis,
        lambda draws: [
            {"measure": name}
            | draws.summary(draws.each(measure), interval, name == "expected_loss" and high == np.inf)
            | {"empirical": float(empirical)}
            for name, (measure, empirical) in measures.items()
        ],
    )


@quiet
def limit_factors(basis: Basis, limits: Any, base: float, interval: float) -> pd.DataFrame:
    limits, base, seen = numbers(limits, "limit"), number(base, "basic limit"), Empirical(basis.claims)

    def rows(draws: Draws) -> list[dict[str, Any]]:
        basic, *others = (draws.each(lambda claim, x=x: claim.lev(x)) for x in (base, *limits))  # type: ignore[misc]
        return [
            {"limit": limit}
            | draws.summary(values / basic, interval)
            | {"predictive": draws.weights @ values / (draws.weights @ basic)}
            | {"empirical": float(seen.lev(limit) / seen.lev(base))}
            for limit, values in zip(limits, others, strict=True)
        ]

    return _table(basis, rows).drop(columns="p_infinite")


def return_levels(
    basis: Basis, years: Any, frequency: Frequency, above: float, interval: float
) -> pd.DataFrame:
    years, rate = numbers(years, "return period"), frequency.count.mean
    if years.min() * rate <= 1:
        raise InputError(
            f"A return period must exceed the {1 / rate:.4g} years between two claims; got {years.min():g}."
        )

    def rows(draws: Draws) -> list[dict[str, Any]]:
        draws, shape = draws.adjusted(above, 1.0), max(frequency.rate_error, 1e-12) ** -2
        rates = generator_for(basis.seed, "rates").gamma(shape, rate / shape, len(draws.weights))
        result = []
        for period in years:
            chances = np.minimum(1 / (rates * period), 1.0)
            values = [part.isf(chances[draws.owner == i]) for i, part in enumerate(draws.parts)]
            row = draws.summary(np.concatenate(values), interval)
            result.append(
                {"years": period, **row, "predictive": float(draws.average.isf(1 / (rate * period)))}
            )
        return result

    return _table(basis, rows).drop(columns="p_infinite")
