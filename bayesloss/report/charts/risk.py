"""Plots of risk figures with their posterior uncertainty."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common import canvas as look
from bayesloss.common.canvas import GREY, NothingToDraw
from bayesloss.common.checks import expected
from bayesloss.common.errors import InputError
from bayesloss.common.text import figure_name
from bayesloss.report.charts.fit import bands, pools_of
from bayesloss.report.charts.models import checked_figure, empirical_figure
from bayesloss.report.charts.observed import COLOURS, MARKERS, claims_of, observed, study_of
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.fit import Posterior
from bayesloss.severity.sampling.summary import summarise

_HEAVIEST = 7
_OF_EACH_KIND = 2


def _forest_rows(study: ModelAverage, measure: str, level: float) -> pd.DataFrame:
    """The averages, then the heaviest sampled models: of all, and of each kind."""
    interval, pools = study.options.interval, pools_of(study)
    risk = study.scope_risk if level in study.options.levels else study.risk(level)
    averages = risk[(risk["measure"] == measure) & (risk["level"] == level)].set_index("scope")
    rows = [
        {"label": SCOPES[scope], "scope": scope, "converged": not pool.unconverged, "is_average": True}
        | averages.loc[scope].to_dict()
        for scope, pool in pools.items()
    ]
    heaviest = [
        weights.nlargest(_HEAVIEST if scope == "all" else _OF_EACH_KIND).index
        for scope, weights in study.sampled_weights.items()
        if scope in pools
    ]
    for name in dict.fromkeys(np.concatenate(heaviest)):
        posterior = study.posteriors[name]
        label = name if name in study.ranking.tails else name.removeprefix(f"{posterior.fit.kind}:")
        row = {"label": label, "scope": posterior.fit.kind, "converged": posterior.converged}
        rows.append(row | {"is_average": False} | summarise(posterior.values(measure, level), None, interval))
    return pd.DataFrame(rows)


def forest(
    study: object, measure: str = "tvar", level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """The posterior median and interval of VaR or TVaR, for each average and for the heaviest models.

    An arrowhead is off the scale, or infinite. A star marks chains that did not converge.

    Parameters
    ----------
    study : Study
        From ``analyze`` or ``load``.
    measure, level
        ``var`` or ``tvar``, and its level: by default the highest that was asked for.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    study = study_of(study)
    figure = checked_figure(study, measure, level)
    rows, empirical = _forest_rows(study, *figure), empirical_figure(study, *figure)
    if not np.isfinite(rows["lower"]).any():
        raise NothingToDraw(f"Every interval of {figure_name(*figure)} is infinite.")
    xlabel = f"{figure_name(*figure)}: median and {100 * study.options.interval:g}% interval"
    ax = look.canvas(ax, xlabel, "", height=1.3 + 0.2 * len(rows))
    look.log_scale(ax, "x")
    ends = look.span(rows[["lower", "estimate", "upper"]], reach=30)
    ax.set_xlim(look.span(ends, empirical))
    for y, row in enumerate(rows.itertuples()):
        colour, width = COLOURS[row.scope], 2.6 if row.is_average else 1.3
        ax.plot(
            np.clip([row.lower, row.upper], *ax.get_xlim()), [y, y], c=colour, lw=width, solid_capstyle="butt"
        )
        face = colour if row.converged else "white"
        ax.plot(row.estimate, y, MARKERS[row.scope], c=colour, mfc=face, ms=3.5 + 1.2 * width)
        look.off_scale(ax, [row.lower, row.upper], [y, y], colour)
    look.named_rows(ax, (rows["label"] + np.where(rows["converged"], "", " *")).tolist())
    averages = int(rows["is_average"].sum())
    for label in ax.get_yticklabels()[:averages]:
        label.set_fontweight("bold")
    ax.axhspan(-0.5, averages - 0.5, color=GREY, alpha=0.1, lw=0, label="averages")
    look.empirical_line(ax, empirical)
    look.legend(ax)
    return ax


def return_levels(
    source: object,
    frequency: float | None = None,
    *,
    interval: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The amount that one claim in so many exceeds.

    Parameters
    ----------
    source : Posterior or Study
        Its median and band are drawn over the claims.
    frequency
        Claims a year, which puts the periods in years.
    interval
        The probability of the band. The default is the study's, or 0.9.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(source, Posterior):
        expected(source, ModelAverage, "a posterior or a study")
    if frequency is not None and not 0 < frequency < np.inf:
        raise InputError(f"The frequency must be a positive number of claims a year; got {frequency!r}.")
    claims, rate = claims_of(source), frequency or 1.0
    seen, periods = observed(claims), np.geomspace(2, 20 * claims.n, 24)
    xlabel = "Return period, in claims" if frequency is None else "Return period, in years"
    ax, shown = look.canvas(ax, xlabel, "Amount exceeded once in the period"), seen.above <= 0.5
    look.dots(ax, 1 / seen.above[shown] / rate, seen.x[shown])
    ends = bands(ax, source, periods / rate, lambda draws: draws.nonzero.isf(1 / periods), interval)
    look.log_scale(ax, "xy")
    ax.set(xlim=periods[[0, -1]] / rate, ylim=look.span(*ends, seen.x[shown], reach=1e6))
    look.legend(ax, 4 if len(pools_of(source)) > 1 else 2 + hasattr(source, "posteriors"))
    return ax
