"""What needs no total: one claim's layers, limit factors and return levels, and its discrete form."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from operator import methodcaller

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.grids import mean_survival
from bayesloss.aggregate.layer import Layer
from bayesloss.aggregate.losses import Losses
from bayesloss.aggregate.payments import Cells, Payment
from bayesloss.common.checks import number, numbers
from bayesloss.common.errors import InputError
from bayesloss.frequency.counts import paired
from bayesloss.severity.averaging.draws import Draws, Impossible, holding
from bayesloss.severity.averaging.severities import Severities
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import COLUMNS

_MOST_CELLS = 1 << 24


def _table(
    severities: Severities,
    draws: Callable[[str], Draws],
    rows: Callable[[Draws], Iterable[Mapping[str, object]]],
    blank: Sequence[Mapping[str, object]] = (),
) -> pd.DataFrame:
    """A scope in which no claim can be as large as those counted has the ``blank`` rows."""

    def of(scope: str) -> Iterable[Mapping[str, object]]:
        try:
            return rows(draws(scope))
        except Impossible:
            return blank

    return pd.DataFrame(
        {"scope": scope, **row, "unconverged_weight": pool.unconverged}
        for scope, pool in severities.pools.items()
        for row in of(scope)
    )


def _empirical(losses: Losses, layer: Layer) -> list[float]:
    """The layer's mean loss and its two chances, with the claims themselves for the model."""
    subject, target, found = losses.severities.subject, losses.target, np.zeros(3)
    for kind, share, floor in zip(target.cover.kinds, target.cover.shares, target.floors, strict=True):
        own = subject.empirical(floor=floor if len(target.cover.kinds) > 1 else None)
        ends = np.add(layer.of_claim, target.offset(kind.deductible))[:, None]
        low, high = np.minimum(ends, kind.limits) / target.inflation
        chances = np.where(ends < kind.limits, own.sf(np.array([low, high])), 0.0)
        mean = np.where(low < high, target.inflation * (own.lev(high) - own.lev(low)), 0.0)
        found += share * (np.vstack([mean, chances]) @ kind.weights)
    return found.tolist()


@quiet
def layer(losses: Losses, layer: Layer) -> pd.DataFrame:
    low, high = layer.of_claim
    empirical = _empirical(losses, layer)

    def rows(draws: Draws) -> Iterator[Mapping[str, object]]:
        figures = {
            "expected_loss": draws.each(lambda claim: claim.layer(layer.limit, low)),
            "p_attach": draws.each(lambda claim: claim.sf(low)),
            "p_exhaust": draws.each(lambda claim: claim.sf(high)),
        }
        for (name, values), own in zip(figures.items(), empirical, strict=True):
            is_unlimited = name == "expected_loss" and min(high, losses.cap) == np.inf
            row = draws.summary(values, losses.severities.interval, is_unlimited)
            yield {"measure": name, **holding(row, row["predictive"]), "empirical": own}

    return _table(losses.severities, losses.draws, rows)


@quiet
def limit_factors(severities: Severities, limits: ArrayLike, base: float) -> pd.DataFrame:
    amounts, base = numbers(limits, "limit"), number(base, "basic limit")
    seen = severities.subject.empirical()

    def rows(draws: Draws) -> Iterator[Mapping[str, object]]:
        basic, *others = (draws.each(methodcaller("lev", limit)) for limit in (base, *amounts))
        for limit, values in zip(amounts, others, strict=True):
            row = {"limit": limit} | draws.summary(values / basic, severities.interval)
            row["predictive"] = draws.weights @ values / (draws.weights @ basic)
            yield row | {"empirical": float(seen.lev(limit) / seen.lev(base))}

    return _table(severities, severities.draws, rows).drop(columns="p_infinite")


def return_levels(losses: Losses, years: ArrayLike) -> pd.DataFrame:
    severities, frequency, interval = losses.severities, losses.frequency, losses.severities.interval
    periods, rate = numbers(years, "return period"), frequency.count.mean
    if (least := periods.min()) * rate <= 1:
        raise InputError(
            f"A return period must exceed the {1 / rate:.4g} years between two claims; got {least:g}."
        )

    def rows(draws: Draws) -> Iterator[Mapping[str, object]]:
        generator = generator_for(severities.seed, "rates")
        rates = draws.scales * paired(frequency.count, frequency.rates, len(draws.weights), generator)[:, 0]
        for period in periods:
            chances = np.minimum(1 / (rates * period), 1.0)
            values = [part.isf(chances[draws.owner == i]) for i, part in enumerate(draws.parts)]
            row = draws.summary(np.concatenate(values), interval)
            yield {"years": period, **row, "predictive": float(draws.average.isf(1 / (rate * period)))}

    blank = [{"years": period} | dict.fromkeys((*COLUMNS, "predictive"), np.nan) for period in periods]
    return _table(severities, partial(losses.draws, is_covered=False), rows, blank).drop(columns="p_infinite")


def discretize(severities: Severities, step: float, limit: float, scope: str, draws: int) -> pd.DataFrame:
    steps, pool = number(limit, "limit") / number(step, "step"), severities.draws(scope)
    if number(draws, "number of draws", zero=True) % 1:
        raise InputError(f"The number of draws must be whole; got {draws:g}.")
    if steps * (draws + 1) > _MOST_CELLS:
        raise InputError(f"Expected at most {_MOST_CELLS:,} probabilities; got {steps * (draws + 1):.3g}.")
    if abs(steps - round(steps)) > 1e-9 * steps:
        raise InputError(f"The limit must be a whole number of steps of {step:g}; got {limit:g}.")
    widths, heights = Payment.of((0.0, limit)).cells(pool, 200)
    chosen = pool.at_random(int(draws), generator_for(severities.seed, "discretize"))
    rows = np.concatenate([np.average(heights, axis=0, weights=pool.weights)[None], heights[chosen]])
    survival = mean_survival(Cells(widths, rows), step)[:, : round(steps)]
    survival = np.minimum.accumulate(survival.clip(0.0, 1.0), axis=1)
    return pd.DataFrame(
        np.diff(-survival, prepend=-1.0, append=0.0).T,
        pd.Index(step * np.arange(round(steps) + 1.0), name="amount"),
        ["predictive", *(f"draw_{i + 1}" for i in range(len(chosen)))],
    )
