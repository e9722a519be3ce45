"""The pictures of a total's parts and margins, drawn from plain tables."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common import canvas as look
from bayesloss.common.canvas import AMBER, BLUE, GREY, INK, RUST, NothingToDraw
from bayesloss.common.text import amount, figure_name

_PARTS = {"gross": (INK, "-"), "net": (BLUE, "--"), "ceded": (RUST, "-.")}
_SOURCES = {"process": GREY, "parameter": BLUE, "model": AMBER}


def parts(curves: pd.DataFrame, totals: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    top = totals[totals["measure"] == "var"].groupby("part").last()
    least = (1 - top["level"].max()) / 2
    shown = curves.query("@least <= probability <= 0.995 and amount > 0") if len(curves) else curves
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
