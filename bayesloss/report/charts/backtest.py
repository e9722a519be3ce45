"""The picture of a back-test."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesloss.backtests.result import BacktestRecord
from bayesloss.common.errors import InputError
from bayesloss.common.files import whole
from bayesloss.common.text import figure_name
from bayesloss.report.charts import canvas as look
from bayesloss.report.charts.canvas import ALERT, BLUE, INK
from bayesloss.results.records import record_of
from bayesloss.severity.distribution.risk import figures


def backtest(
    result: object, measure: str = "var", level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each sample's estimate and interval, beside the figure of the claims that it left out.

    Parameters
    ----------
    result
        What ``bayesloss.backtest`` gave.
    measure, level
        ``var`` or ``tvar``, by default at the highest level that was tested.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    record = record_of(result, BacktestRecord)
    level, table = level or record.options.levels[-1], record.table
    if (rows := table[(table["measure"] == measure) & (table["level"] == level)]).empty:
        raise InputError(
            f"The back-test has var and tvar at {record.options.levels}; got {measure!r} at {level}."
        )
    ax = look.canvas(
        ax, "Year predicted" if record.split == "years" else "Sample", figure_name(measure, level)
    )
    look.log_scale(ax, "y")
    amounts = rows[["lower", "estimate", "upper", "left_out"]]
    low, high = look.span(amounts, reach=30) if np.isfinite(amounts).any(axis=None) else (1.0, 10.0)
    missed = ~rows["covered"].fillna(True).astype(bool)
    for part, colour, label in (
        (rows[~missed], BLUE, f"{100 * record.options.interval:g}% interval"),
        (rows[missed], ALERT, "missed"),
    ):
        if len(part):
            ax.vlines(
                part["sample"],
                part["lower"].clip(low, high),
                part["upper"].clip(low, high),
                colour,
                label=label,
            )
            ax.plot(part["sample"], part["estimate"], "o", color=colour, ms=4)
            look.off_top(ax, part["sample"], part["upper"], high, colour)
    ax.plot(rows["sample"], rows["left_out"], "_", color=INK, ms=11, mew=1.6, label="claims left out")
    ax.set(ylim=(low, high), xlim=(rows["sample"].min() - 0.6, rows["sample"].max() + 0.6))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    look.legend(ax)
    return ax


def write_picture(record: BacktestRecord, path: Path) -> None:
    """A panel for each figure."""
    levels = record.options.levels
    figure = Figure((2 * look.SIZE[0], len(levels) * 3.0), layout="constrained")
    for ax, asked in zip(figure.subplots(len(levels), 2, squeeze=False).T.flat, figures(levels), strict=True):
        backtest(record, *asked, ax=ax)
    with whole(path) as partial:
        figure.savefig(partial, format="png", dpi=130, metadata={"Software": "bayesloss"})
