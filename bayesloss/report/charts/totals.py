"""Plots of reserves and prices."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.aggregate.charts import sources
from bayesloss.aggregate.figures import Figures
from bayesloss.aggregate.losses import project
from bayesloss.aggregate.reserve import Reserve
from bayesloss.common import canvas as look
from bayesloss.common.canvas import INK, NothingToDraw
from bayesloss.common.checks import expected
from bayesloss.common.errors import InputError
from bayesloss.common.text import amount, figure_name
from bayesloss.experience.target import ClaimTerms
from bayesloss.frequency.charts import yearly_counts
from bayesloss.frequency.forecast import CountOptions
from bayesloss.pricing.charts import layers
from bayesloss.pricing.price import Price
from bayesloss.pricing.programme import as_table
from bayesloss.pricing.section import tower_rows
from bayesloss.report.charts.fit import line_style
from bayesloss.report.charts.observed import study_of
from bayesloss.severity.averaging.scopes import SCOPES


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
    total = expected(total, Figures, "the result of study.reserve")
    scopes = [scope for scope in total.scopes if total.solved(scope).totals and not total.repeats(scope)]
    scopes = scopes or list(total.scopes[:1])
    curves, level = {scope: total.survival(scope, part) for scope in scopes}, total.levels[-1]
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
    found = total.solved(scopes[0]).found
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
    total = expected(reserve, Figures, "the result of study.reserve")
    return sources(total.margins(total.scopes[0]), ax=ax)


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
    price = expected(price, Price, "the result of study.price")
    return layers(tower_rows(price.table, as_table(price.programme)), ax=ax)


def counts(source: object, *, ax: Axes | None = None) -> Axes:
    """Each year's number of claims, beside the fitted number and the range in which it should lie.

    Parameters
    ----------
    source
        A reserve or a price with a fitted frequency. Or a study with dates, for a constant exposure and rate.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    if isinstance(source, Reserve | Price):
        frequency = source.frequency
    else:
        severities = study_of(source).severities
        try:
            frequency = project(severities, CountOptions(), ClaimTerms()).frequency
        except InputError as error:
            raise NothingToDraw(str(error)) from None
    return yearly_counts(frequency.fit, frequency.counted, ax=ax)
