"""Plots of a tower of layers, and of a total's parts and margins. They are drawn from plain tables."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.aggregate.figures import Figures
from bayesloss.common.errors import InputError
from bayesloss.common.text import amount, figure_name
from bayesloss.pricing.price import Priced
from bayesloss.pricing.programme import as_table
from bayesloss.report.charts import canvas as look
from bayesloss.report.charts.canvas import ALERT, BLUE, COLOURS, GREY, INK, NothingToDraw
from bayesloss.results.totalled import by_layer

_PARTS = {"gross": (INK, "-"), "net": (BLUE, "--"), "ceded": (list(COLOURS.values())[4], "-.")}
_SOURCES = {"process": GREY, "parameter": BLUE, "model": list(COLOURS.values())[5]}
_LONGEST_NAME = 22


def parts(curves: pd.DataFrame, totals: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    top = totals[totals["measure"] == "var"].groupby("part").last()
    least = (1 - top["level"].max()) / 2
    shown = (
        curves[curves["probability"].between(least, 0.995) & (curves["amount"] > 0)]
        if len(curves)
        else curves
    )
    if shown.empty:
        raise NothingToDraw("The total is the same in all but the rarest periods.")
    ax = look.canvas(ax, "Total of the period", "Probability of a larger total")
    for part, curve in curves.groupby("part", sort=False):
        (colour, style), var = _PARTS[part], top.loc[part]
        ax.plot(curve["amount"], curve["probability"], style, color=colour, lw=1.6, label=part)
        ax.plot(var["value"], 1 - var["level"], "o", color=colour, ms=5)
    ax.plot([], [], "o", color=GREY, ms=5, label=figure_name("var", top["level"].max()))
    look.log_scale(ax, "y", percent=True)
    look.log_scale(ax, "x")
    low, high = look.span(shown["amount"])
    ax.set(xlim=(max(low, high / 1000), high), ylim=(least, 1.2))
    look.legend(ax, 4)
    return ax


def sources(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    rows = table[(table["scope"] == table["scope"].iloc[0]) & (table["level"] == table["level"].max())]
    if (rows := rows[np.isfinite(rows[list(_SOURCES)]).all(axis=1) & (rows["margin"] > 0)]).empty:
        raise NothingToDraw("No margin is finite and above zero.")
    ax = look.canvas(ax, "Share of the margin", "", height=max(1.5 + 0.4 * len(rows), 2.4))
    y, ends = np.arange(len(rows)), np.zeros((2, len(rows)))
    for name, colour in _SOURCES.items():
        share = 100 * (rows[name] / rows["margin"]).to_numpy()
        ax.barh(y, share, 0.6, ends[(share < 0).astype(int), y], color=colour, label=name)
        ends[(share < 0).astype(int), y] += share
    names = [
        f"{x.part} {figure_name(x.measure, x.level)}\n{amount(x.margin)} over the {x.base}"
        for x in rows.itertuples()
    ]
    look.named_rows(ax, names)
    ax.xaxis.set_major_formatter("{x:g}%")
    ax.axvline(0, color=INK, lw=0.8)
    look.legend(ax)
    return ax


def margins(reserve: object, *, ax: Axes | None = None) -> Axes:
    """Each part's margin at the highest level, by its sources, for all models.

    Parameters
    ----------
    reserve
        From ``Study.reserve`` or ``Study.open_claims``.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    if not isinstance(record := getattr(reserve, "__record__", reserve), Figures):
        raise InputError(f"Expected the result of study.reserve; got {type(reserve).__name__}.")
    return sources(record.margins(record.scopes[0]), ax=ax)


def layers(price: pd.DataFrame, programme: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    losses = price[price["measure"] == "expected_loss"].set_index("layer")[["lower", "upper"]]
    rows = (
        by_layer(price).drop(columns=["lower", "upper"]).join(losses, on="layer").merge(programme, on="layer")
    )
    rows = rows.sort_values("retention", ascending=False, kind="stable")
    ax = look.canvas(
        ax, "Amount in a year, at the layer's share", "", height=max(1.5 + 0.45 * len(rows), 2.4)
    )
    look.log_scale(ax, "x")
    low, high = look.span(rows[["lower", "upper", "expected_loss", "premium", "burning_cost"]], reach=1e4)
    ax.set_xlim(low, high)
    y = np.arange(len(rows))
    ax.hlines(y, rows["lower"].clip(low, high), rows["upper"].clip(low, high), BLUE, lw=1.6)
    for column, marker, colour, offset in (
        ("expected_loss", "o", BLUE, 0),
        ("premium", "D", INK, -0.22),
        ("burning_cost", "X", ALERT, 0.22),
    ):
        if rows[column].notna().any():
            ax.plot(rows[column], y + offset, marker, color=colour, ms=5.5, label=column.replace("_", " "))
            look.off_scale(ax, rows[column], y + offset, colour)
    terms = [
        f"{look.short(x.limit)} xs {look.short(x.retention)}".replace("inf", "unlimited")
        for x in rows.itertuples()
    ]
    names = [name[:_LONGEST_NAME].replace("$", r"\$") for name in rows["layer"]]
    look.named_rows(
        ax, [term if " xs " in name else f"{name}\n{term}" for name, term in zip(names, terms, strict=True)]
    )
    look.legend(ax)
    return ax


def tower(price: object, *, ax: Axes | None = None) -> Axes:
    """Each layer's expected loss with its interval, its premium and its burning cost. The highest is on top.

    Parameters
    ----------
    price
        From ``Study.price`` or ``price``.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    if not isinstance(record := getattr(price, "__record__", price), Priced):
        raise InputError(f"Expected the result of study.price; got {type(price).__name__}.")
    return layers(record.table, as_table(record.programme), ax=ax)
