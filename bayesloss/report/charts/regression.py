"""Plots of a regression's effects, and of the claims' drift over the years."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtri

from bayesloss.common import canvas as look
from bayesloss.common.canvas import BLUE, GREY, NothingToDraw
from bayesloss.report.charts.observed import claims_of, ranking_of
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.checking.drift import drift_of
from bayesloss.severity.regression.design.matrix import INTERCEPT

_MOST_TERMS, _LONGEST_NAME = 40, 32


def effects(source: object, *, ax: Axes | None = None) -> Axes:
    """By what factor one unit of each term multiplies a claim, averaged over the models.

    Parameters
    ----------
    source
        A study or a ranking with a formula, a pool or a trend. Of many terms, the 40 surest are shown.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    result = source if isinstance(source, ModelAverage) else ranking_of(source)
    rows, others = result.coefficients, (INTERCEPT, f"sd({result.options.effects.pool})")
    if (rows := rows[(rows["model"] == "all") & ~rows["term"].isin(others)]).empty:
        raise NothingToDraw("There is no formula, pool or trend, and so no effect to plot.")
    rows = rows.loc[
        (rows["estimate"] / rows["std_error"]).abs().fillna(0).nlargest(_MOST_TERMS).index
    ].sort_index()
    xlabel = f"Factor for each unit, with its {100 * result.options.interval:g}% interval"
    ax, y = look.canvas(ax, xlabel, "", height=1.3 + 0.2 * len(rows)), np.arange(len(rows))
    estimate, lower, upper = np.exp(rows[["estimate", "lower", "upper"]].to_numpy(float).T.clip(-100, 100))
    look.log_scale(ax, "x")
    ax.set_xlim(look.span(estimate, lower, upper, 1.0))
    ax.hlines(y, lower, upper, BLUE, lw=1.6)
    ax.plot(estimate, y, "o", color=BLUE, ms=5)
    look.empirical_line(ax, 1.0, "no effect")
    names = [name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}" for name in rows["term"]]
    look.named_rows(ax, [name.replace("$", r"\$") for name in names])
    look.legend(ax)
    return ax


def drift(claims: object, *, ax: Axes | None = None) -> Axes:
    """The mean rank of each year's claims among all, after any index, trend and risk factors.

    Parameters
    ----------
    claims
        Dated claims, or a fit, a ranking or a study of them.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    if not (found := drift_of(claims_of(claims))):
        raise NothingToDraw("A check for drift needs 50 dated claims, in three years or more.")
    ax, years = look.by_year(ax, "Mean rank of the year's claims"), found.years
    reach = ndtri(0.95) * years["error"]
    ax.vlines(years.index, 0.5 - reach, 0.5 + reach, GREY, lw=7, alpha=0.3, label="90% range without drift")
    ax.axhline(0.5, color=GREY, lw=1)
    ax.plot(years.index, years["rank"], "o-", color=BLUE, ms=4, lw=1, label="claims")
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    look.legend(ax)
    return ax
