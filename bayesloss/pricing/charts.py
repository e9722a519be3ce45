"""The picture of a tower of layers, drawn from plain tables."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common import canvas as look
from bayesloss.common.canvas import ALERT, BLUE, INK

_LONGEST_NAME = 22


def layers(rows: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each row has a layer's terms and measures, and the interval of its expected loss."""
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
