"""The picture of the yearly counts and their fit."""

import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common import canvas as look
from bayesloss.common.canvas import BLUE, GREY, INK, NothingToDraw


def yearly_counts(years: pd.DataFrame | None, ahead: float, *, ax: Axes | None = None) -> Axes:
    if years is None:
        raise NothingToDraw("The frequency was given, not fitted, so there are no yearly counts.")
    ax, x = look.by_year(ax, "Number of claims"), years.index.to_numpy()
    ax.bar(x, years["claims"], color=GREY, alpha=0.35, label="claims")
    ax.vlines(x, years["lower"], years["upper"], BLUE, lw=1.2)
    ax.plot(x, years["fitted"], "o-", color=BLUE, ms=4, lw=1, label="fit and range")
    if "unreported" in years:
        ax.bar(
            x,
            years["unreported"],
            bottom=years["claims"],
            fill=False,
            ec=INK,
            hatch="///",
            label="unreported",
        )
    else:
        ax.plot(x[-1] + 1, ahead, "D", color=INK, ms=5, label="year ahead")
    ax.set_ylim(bottom=0)
    look.legend(ax)
    return ax
