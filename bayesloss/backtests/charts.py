"""The pictures of a back-test, drawn from its table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesloss.common import canvas as look
from bayesloss.common.canvas import ALERT, BLUE, INK
from bayesloss.common.files import whole
from bayesloss.common.sections import Picture
from bayesloss.common.text import figure_name


def intervals(rows: pd.DataFrame, split: str, interval: float, *, ax: Axes | None = None) -> Axes:
    """Of one figure's rows of ``backtest.csv``."""
    figure = figure_name(rows["measure"].iloc[0], rows["level"].iloc[0])
    ax = look.canvas(ax, "Year predicted" if split == "years" else "Sample", figure)
    look.log_scale(ax, "y")
    amounts = rows[["lower", "estimate", "upper", "left_out"]]
    low, high = look.span(amounts, reach=30) if np.isfinite(amounts).any(axis=None) else (1.0, 10.0)
    missed = ~rows["covered"].fillna(True).astype(bool)
    held = rows[~missed], BLUE, f"{100 * interval:g}% interval"
    for part, colour, label in (held, (rows[missed], ALERT, "missed")):
        if len(part):
            lower, upper = part["lower"].clip(low, high), part["upper"].clip(low, high)
            ax.vlines(part["sample"], lower, upper, colour, label=label)
            ax.plot(part["sample"], part["estimate"], "o", color=colour, ms=4)
            look.off_top(ax, part["sample"], part["upper"], high, colour)
    ax.plot(rows["sample"], rows["left_out"], "_", color=INK, ms=11, mew=1.6, label="claims left out")
    ax.set(ylim=(low, high), xlim=(rows["sample"].min() - 0.6, rows["sample"].max() + 0.6))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    look.legend(ax)
    return ax


def write_picture(pictures: Sequence[Picture], path: Path) -> None:
    """A panel for each: those of VaR on the left, and those of TVaR on the right."""
    rows = len(pictures) // 2
    figure = Figure((2 * look.SIZE[0], rows * 3.0), layout="constrained")
    for ax, picture in zip(figure.subplots(rows, 2, squeeze=False).T.flat, pictures, strict=True):
        picture.draw(ax=ax)
    with whole(path) as partial:
        figure.savefig(partial, format="png", dpi=130, metadata={"Software": "bayesloss"})
