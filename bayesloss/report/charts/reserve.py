"""Plots of a period's total."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.aggregate.figures import Figures
from bayesloss.common.errors import InputError
from bayesloss.common.text import amount, figure_name
from bayesloss.report.charts import canvas as look
from bayesloss.report.charts.canvas import INK, NothingToDraw
from bayesloss.report.charts.fit import line_style
from bayesloss.report.tables import SCOPES


def reserve(total: object, part: str = "gross", *, ax: Axes | None = None) -> Axes:
    """The probability that a period's total exceeds each amount, for each scope, with its mean and VaR.

    Parameters
    ----------
    total : Reserve or OpenClaims
        From ``Study.reserve`` or ``Study.open_claims``.
    part : str
        ``gross``, ``ceded`` or ``net``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(record := getattr(total, "__record__", total), Figures):
        raise InputError(f"Expected the result of study.reserve; got {type(total).__name__}.")
    scopes = [scope for scope in record.scopes if record.solved(scope).totals and not record.repeats(scope)]
    scopes = scopes or list(record.scopes[:1])
    curves, level = {scope: record.survival(scope, part) for scope in scopes}, record.levels[-1]
    least = (1 - level) / 2
    shown = [
        curve.loc[curve["probability"].between(least, 0.995, "left") & (curve["amount"] > 0), "amount"]
        for curve in curves.values()
    ]
    if not any(map(len, shown)):
        raise NothingToDraw(f"The {part} total is the same in all but the rarest periods.")
    ax = look.canvas(ax, f"{part.capitalize()} total of the period", "Probability of a larger total")
    for i, (scope, curve) in enumerate(curves.items()):
        ax.plot(curve["amount"], curve["probability"], **line_style(scope, i), label=SCOPES[scope])
    found = record.solved(scopes[0]).found
    mean, var = found[part, ("mean", None)].value, found[part, ("var", level)].value
    look.dots(ax, np.r_[var], np.r_[1 - level], INK, f"{figure_name('var', level)}: {amount(var)}")
    look.empirical_line(ax, mean, f"mean: {amount(mean)}")
    look.log_scale(ax, "y", percent=True)
    if curves[scopes[0]]["probability"].iloc[0] < 0.995:  # It may be zero, which a log scale cannot show.
        ax.set_xlim(0, 1.05 * pd.concat(shown).max())
        ax.xaxis.set_major_formatter(look.short)
    else:
        look.log_scale(ax, "x")
        ax.set_xlim(look.span(*shown))
    ax.set_ylim(least, 1.2)
    look.legend(ax)
    return ax
