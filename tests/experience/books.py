"""Simulated listings with a known truth. A feature is a row of FEATURES, and a few lines of each function.

Losses are drawn one from each stratum of their distribution, so a book's sampling error is small.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, stats

import bayesloss as bl

FEATURES = (
    *("fixed", "mixed", "limits", "net", "zeros", "index", "development"),
    *("exposures", "part year", "July years", "groups", "frequency"),
)
YEARS, AHEAD, LOSSES, INFLATION = range(2018, 2026), 2026, 600, 0.07
LAYER = {"limit": 60_000, "retention": 30_000}


class Cell(NamedTuple):
    """Like policies, with their share of all losses. ``loss`` is ultimate, and at next year's prices."""

    line: str
    deductible: float
    limit: float
    share: float
    loss: object
    zeros: float  # For each claim that is paid.


def cells(on, year):
    """With both kinds of deductible, the fixed one gives way to the mix. The larger risks have the higher."""
    lines = {"shop": (9.0, 0.2, 0.1), "mill": (9.6, 0.8, 0.7)} if "groups" in on else {"all": (9.2, 0.5, 0.4)}
    for line, (mu, high, zeros) in lines.items():
        deductibles = {5000.0 if on & {"fixed", "net"} else 0.0: 1.0}
        if "mixed" in on and ("fixed" not in on or year >= 2022):
            deductibles = {2000.0: 1 - high, 12_000.0: high}
        limits = {50_000.0: 1 - high, 150_000.0: high} if "limits" in on else {np.inf: 1.0}
        loss = stats.lognorm(1.0, scale=np.exp(mu))
        for (deductible, one), (limit, two) in product(deductibles.items(), limits.items()):
            yield Cell(line, deductible, limit, one * two / len(lines), loss, zeros * ("zeros" in on))


def exposure(on, year):
    return 1.15 ** (year - 2022) if "exposures" in on else 1.0


def observed(on, year):
    return 0.5 if "part year" in on and year == YEARS[-1] else 1.0


def age(on, year):
    return YEARS[-1] + observed(on, YEARS[-1]) - year


def developing(on, year):
    """The factor to ultimate, and the share of the losses that has been notified."""
    left = max(4 - age(on, year), 0) ** 2 * ("development" in on)
    return 1 + 0.05 * left, 1 - 0.03 * left


def prices(on, time):
    return (1 + INFLATION * ("index" in on)) ** (time - AHEAD - 0.5)


def day(on, time):
    months = 12 * (np.asarray(time) - 1970) + 6 * ("July years" in on)
    return np.floor(months).astype(int).astype("M8[M]").astype("M8[D]") + (28 * (months % 1)).astype("m8[D]")


def listing(on, generator):
    rows = []
    for year in YEARS:
        factor, notified = developing(on, year)
        for cell in cells(on, year):
            size = round(LOSSES * exposure(on, year) * observed(on, year) * cell.share * notified)
            ranks, times = ((generator.permutation(size) + generator.random(size)) / size for _ in range(2))
            times = year + times * observed(on, year)
            losses = cell.loss.ppf(ranks) * prices(on, times) / factor
            amounts = np.minimum(losses, cell.limit) - cell.deductible * ("net" in on)
            table = pd.DataFrame({"date": day(on, times), "loss": amounts})[losses > cell.deductible]
            table = pd.concat([table, table[: round(cell.zeros * len(table))].assign(loss=0.0)])
            rows.append(table.assign(excess=cell.deductible, cap=cell.limit, line=cell.line))
    return pd.concat(rows, ignore_index=True)


def pattern(on):
    """The share reported counts the claims that have yet to grow past their deductible as unreported."""
    rows = []
    for year in YEARS:
        factor, notified = developing(on, year)
        now, in_the_end = (
            sum(x.share * x.loss.sf(x.deductible * f / prices(on, year + 0.5)) for x in cells(on, year))
            for f in (factor, 1.0)
        )
        rows.append((age(on, year), factor, observed(on, year) * notified * now / in_the_end))
    return pd.DataFrame(rows, columns=["age", "factor", "reported"])


def study(on, seed, models="lognormal", **options):
    reading = {"amount": "loss", "deductible": "excess", "limit": "cap", "net": "net" in on, "zeros": "keep"}
    claims = bl.read_claims(listing(on, np.random.default_rng(seed)), **reading)
    end = day(on, YEARS[-1] + observed(on, YEARS[-1])) - np.timedelta64(1, "D")
    earned = {year: 1000 * exposure(on, year) * observed(on, year) for year in (*YEARS, AHEAD)}
    effects = {
        "index": {"index": INFLATION},
        "development": {"development": pattern(on), "valued": str(end)},
        "exposures": {"exposures": earned},
        "July years": {"year_starts": "July"},
        "groups": {"formula": "line"},
    }
    chosen = {name: value for feature in on for name, value in effects.get(feature, {}).items()}
    return bl.analyze(claims, models, **chosen, **options, draws=200, jobs=1)


def truth(on):
    """Next year's number of claims, its total, and its loss to the layer."""
    found = np.zeros(3)
    for cell in cells(on, AHEAD):
        floor, offset, sf = cell.deductible, cell.deductible * ("net" in on), cell.loss.sf

        def between(low, high, cell=cell):
            logs = np.log(np.minimum([max(low, 1e-3), high], min(cell.limit, 1e9)))
            return integrate.quad(lambda y: cell.loss.sf(np.exp(y)) * np.exp(y), *logs)[0]

        total = (floor - offset) * sf(floor) + between(floor, np.inf)
        layer = between(LAYER["retention"] + offset, LAYER["retention"] + LAYER["limit"] + offset)
        found += cell.share * np.array([(1 + cell.zeros) * sf(floor), total, layer])
    return found * LOSSES * exposure(on, AHEAD) * (1.3 if "frequency" in on else 1.0)
