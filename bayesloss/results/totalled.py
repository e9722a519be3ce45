"""A reserve or a priced programme as plain tables, for the files, the report and the workbook."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from bayesloss.aggregate.figures import Figures
from bayesloss.aggregate.warnings import notes_of
from bayesloss.common.notes import Note, texts
from bayesloss.frequency.forecast import Frequency
from bayesloss.pricing.price import Priced
from bayesloss.pricing.programme import as_table

type Sections = Mapping[str, "Totalled"]
"""Under the names ``reserve`` and ``price``, those that have been run."""


@dataclass(frozen=True, eq=False)
class Totalled:
    """``tables`` are named as their files. ``curves`` has each part's survival function, for all models.

    ``totals`` has the mean, VaR and TVaR of those parts, and ``ahead`` is next year's count beside those.
    """

    title: str
    tables: Mapping[str, pd.DataFrame]
    totals: pd.DataFrame
    curves: pd.DataFrame
    years: pd.DataFrame
    ahead: float
    doubts: list[str]
    assumptions: list[str]


def _totalled(
    terms: Iterable[Note],
    tables: Mapping[str, pd.DataFrame],
    totals: pd.DataFrame,
    curves: Mapping[str, pd.DataFrame],
    frequency: Frequency,
    notes: Iterable[Note],
) -> Totalled:
    years = pd.DataFrame() if frequency.fit is None else frequency.fit.reset_index()
    # The report needs far fewer points than the grids have.
    thinned = [curve[:: 1 + len(curve) // 4000].assign(part=part) for part, curve in curves.items()]
    points = pd.concat(thinned, ignore_index=True) if thinned else pd.DataFrame()
    notes = list(notes)
    doubts, assumptions = (
        [str(x) for x in notes if (x.severity == "info") == flag] for flag in (False, True)
    )
    return Totalled(
        ", ".join(texts(terms)), tables, totals, points, years, frequency.counted, doubts, assumptions
    )


def of_reserve(figures: Figures, frequency: Frequency) -> Totalled:
    margins = figures.margins(None)  # First, since it shares out among threads all that the table needs too.
    scope, tables = figures.scopes[0], {"reserve": figures.table, "margins": margins}
    curves = {part: figures.survival(scope, part) for part in figures.solved(scope).totals}
    totals = figures.table[figures.table["scope"] == scope]
    return _totalled(figures.terms, tables, totals, curves, frequency, notes_of(figures))


def of_price(priced: Priced) -> Totalled:
    tables = {"price": priced.table, "burning_cost": priced.burning_cost, "cedant": priced.totals}
    curves = {part: priced.survival(part) for part in priced.parts}
    tables["programme"] = as_table(priced.programme)
    return _totalled(priced.terms, tables, priced.totals, curves, priced.frequency, priced.notes)


def by_layer(price: pd.DataFrame) -> pd.DataFrame:
    """``price.csv`` with a row for each layer: its predictive measures, and the premium's interval."""
    layers = price["layer"].unique()
    table = price.pivot(index="layer", columns="measure", values="predictive").loc[
        layers, price["measure"].unique()
    ]
    premium, burnt = (
        price[price["measure"] == name].set_index("layer") for name in ("premium", "burning_cost")
    )
    return table.assign(lower=premium["lower"], upper=premium["upper"], claims=burnt["claims"]).reset_index()
