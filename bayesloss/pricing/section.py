"""A priced programme's part of the report, the workbook and the folder."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import pandas as pd

from bayesloss.aggregate.section import ERROR, INTERVAL, TOTAL, TotalSection, total_cells
from bayesloss.common.sections import Block, Doubts, Gallery, Paragraph, Picture
from bayesloss.common.tables import Formats, FormattedTable, cells, chance, interval_column, ranges
from bayesloss.common.text import amount, percent


def by_layer(price: pd.DataFrame) -> pd.DataFrame:
    """``price.csv`` with a row for each layer: its predictive measures, and the premium's interval."""
    table = price.pivot(index="layer", columns="measure", values="predictive")
    table = table.loc[price["layer"].unique(), price["measure"].unique()]  # The pivot sorts both.
    premium, burnt = (
        price[price["measure"] == name].set_index("layer") for name in ("premium", "burning_cost")
    )
    return table.assign(lower=premium["lower"], upper=premium["upper"], claims=burnt["claims"]).reset_index()


def tower_rows(price: pd.DataFrame, programme: pd.DataFrame) -> pd.DataFrame:
    """The same with each layer's terms, and with the interval of its expected loss."""
    losses = price[price["measure"] == "expected_loss"].set_index("layer")[["lower", "upper"]]
    rows = by_layer(price).drop(columns=["lower", "upper"]).join(losses, on="layer")
    return rows.merge(programme, on="layer")


def price_cells(frame: pd.DataFrame, interval: float) -> FormattedTable:
    rows = by_layer(frame)
    columns: Formats = {"layer": ("Layer", None), "premium": ("Premium", amount)}
    columns |= {"range": interval_column(interval), "rate_on_line": ("Rate on line", chance)}
    columns |= {"expected_loss": ("Expected loss", amount), "burning_cost": ("Burning cost", amount)}
    columns |= {"claims": ("On claims", "{:,.0f}".format), "sd": ("Std. dev.", amount)}
    columns |= {"p_attach": ("Attaches", chance), "p_exhaust": ("Exhausts", chance)}
    return cells(rows.assign(range=ranges(rows["lower"], rows["upper"])), columns)


def _programme_cells(frame: pd.DataFrame) -> FormattedTable:
    columns: Formats = {"layer": ("Layer", None), "limit": ("Limit", amount)}
    columns |= {"retention": ("Retention", amount), "aggregate_deductible": ("Aggregate deductible", amount)}
    return cells(frame, columns | {"share": ("Share", percent), "reinstatements": ("Reinstatements", None)})


def _burning_cells(frame: pd.DataFrame) -> FormattedTable:
    """Each year's recoveries, with a column for each layer."""
    rows = frame.pivot(index="year", columns="layer", values="recovery")[frame["layer"].unique()]
    rows = rows.add_suffix(" ")  # The space keeps any name apart from ours.
    columns: Formats = {"year": ("Year", None)} | {name: (name, amount) for name in rows}
    return cells(rows.assign(year=rows.index.astype(str)), columns)


class PriceSection(TotalSection):
    name = "price"
    files: ClassVar = {
        "price": {
            "layer": "Its name. Amounts are at its share.",
            "measure": "expected_loss, sd, premium, reinstatement_premium, rate_on_line, p_attach, "
            "p_exhaust or burning_cost.",
            "predictive": "With each expectation averaged over the posterior. Price with this.",
            "estimate lower upper": f"{INTERVAL} It is stretched, if need be, to hold predictive.",
            **ERROR,
            "claims": "The number of claims that the burning cost rests on.",
        },
        "burning_cost": {
            "layer year": "A layer, and a year of the record.",
            "claims loss": "The claims that reached the layer, and their loss to it before annual terms.",
            "recovery": "What the layer would have paid, at its share, in a year of next year's size.",
            "volume": "The share of next year's loss to the layer that this year's record should hold.",
        },
        "cedant": {"part": "gross, ceded or net of the whole programme, before premiums.", **TOTAL},
    }

    def heading(self) -> str:
        return "The programme and its prices"

    def blocks(self) -> Iterator[Block]:
        from bayesloss.pricing.charts import layers  # Matplotlib is slow to import.

        price, programme, burning = (self.tables[name] for name in ("price", "programme", "burning_cost"))
        yield price_cells(price, self.interval)
        yield Paragraph(
            "Premiums break even: they hold no loading, expenses or discounting. Amounts are at each layer's "
            "share. The interval is over models, parameters and the frequency. “On claims” is the number "
            "that the burning cost rests on.",
            "aside",
        )
        yield Doubts()
        caption = (
            "The bar is the expected loss's interval. Paid reinstatements put the premium below that loss."
        )
        tower = Picture("The tower.", caption, partial(layers, tower_rows(price, programme)))
        yield Gallery([tower, self.total_picture(), *self.count_pictures()])
        yield from (Paragraph("The layers", "heading"), _programme_cells(programme))
        if len(burning):
            yield from (Paragraph("What each would have paid", "heading"), _burning_cells(burning))
        yield from (Paragraph("Gross and net of the whole programme", "heading"), Paragraph(f"{self.title}."))
        yield total_cells(self.totals, self.interval)

    def headlines(self) -> Iterator[tuple[str, pd.DataFrame]]:
        shown = [
            "layer",
            "premium",
            "lower",
            "upper",
            "rate_on_line",
            "expected_loss",
            "burning_cost",
            "claims",
        ]
        rows = by_layer(self.tables["price"])[shown].rename(columns=lambda name: name.replace("_", " "))
        yield f"Prices, with the premium's {100 * self.interval:g}% interval", rows
        yield f"The programme: {self.title}", self.total_rows()
