"""Plots of risk figures with their posterior uncertainty: by model, by period and by threshold."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common import canvas as look
from bayesloss.common.canvas import GREY, INK, NothingToDraw
from bayesloss.common.checks import expected
from bayesloss.common.errors import InputError
from bayesloss.common.text import figure_name
from bayesloss.common.types import Floats
from bayesloss.report.charts.fit import band_legend, bands, pools_of
from bayesloss.report.charts.models import checked_figure, empirical_figure
from bayesloss.report.charts.observed import COLOURS, MARKERS, claims_of, observed, study_of
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.sampling.summary import summarise

_HEAVIEST = 7
_OF_EACH_KIND = 2
_BUBBLE = 220  # The area, in square points, of the largest weight.
_DODGE = 0.2  # Between the families at one threshold, which are 1 apart.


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
    band_legend(ax, source)
    return ax


def _against_thresholds(
    study: ModelAverage,
    rows: pd.DataFrame,
    values: Callable[[Posterior], Floats],
    ylabel: str,
    ax: Axes | None,
) -> Axes:
    """Each model's median and interval. Each threshold is labelled with the weight that it holds."""
    if rows.empty:
        raise NothingToDraw("The study has no tail model for this plot.")
    points = [summarise(values(study.posteriors[name]), None, study.options.interval) for name in rows.index]
    rows, levels = rows.join(pd.DataFrame(points, rows.index)), study.tails.groupby("level")
    ax, families = look.canvas(ax, "Threshold: its level, amount and weight", ylabel), rows["family"].unique()
    look.log_scale(ax, "y")
    low, high = look.span(rows[["lower", "estimate", "upper"]], reach=8)
    colours = np.resize(list(COLOURS.values())[2:], len(families))
    for i, (family, colour) in enumerate(zip(families, colours, strict=True)):
        mine = rows[rows["family"] == family]
        x = np.searchsorted(list(levels.groups), mine["level"]) + _DODGE * (i - (len(families) - 1) / 2)
        ax.vlines(
            x, mine["lower"].clip(low, high), mine["upper"].clip(low, high), colour, lw=1.1, label=family
        )
        areas = 6 + _BUBBLE * mine["weight"] / max(study.tails["weight"].max(), 0.05)
        ax.scatter(x, mine["estimate"], areas, colour, alpha=0.8, lw=0, zorder=3)
        look.off_top(ax, x, mine["upper"], high, colour)
    labels = [
        f"{100 * level:g}%\n{look.short(float(f'{own.threshold.iloc[0]:.3g}'))}\n{own.weight.sum():.2f}"
        for level, own in levels
    ]
    ax.set_xticks(range(len(labels)), labels, fontsize=look.SMALL - (len(labels) > 8))
    ax.set(ylim=(low, high), xlim=(-0.5, len(labels) - 0.5))
    ax.grid(False, axis="x")
    return ax


def by_threshold(
    study: object, measure: str = "var", level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each tail model's VaR or TVaR against its threshold. The area of a point is the model's weight.

    Parameters
    ----------
    study
        A study with tail models.
    measure, level
        ``var`` or ``tvar``, by default at the study's highest level.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    study = study_of(study)
    figure, pool = checked_figure(study, measure, level), study.pools["all"]
    ylabel = f"{figure_name(*figure)}: median and {100 * study.options.interval:g}% interval"
    ax = _against_thresholds(study, study.tails, lambda posterior: posterior.values(*figure), ylabel, ax)
    overall = summarise(pool.values(*figure), pool.weights, study.options.interval)
    ax.axhspan(*np.clip([overall["lower"], overall["upper"]], *ax.get_ylim()), color=GREY, alpha=0.12, lw=0)
    lines = (overall["estimate"], "-", "all models"), (empirical_figure(study, *figure), "--", "empirical")
    for value, style, label in (line for line in lines if np.isfinite(line[0])):
        ax.axhline(value, color=INK, linestyle=style, linewidth=0.9, label=label)
    look.legend(ax)
    return ax


def tail_index(study: object, *, ax: Axes | None = None) -> Axes:
    """Each tail model's tail index against its threshold, where its family has one.

    Parameters
    ----------
    study
        A study with tail models. The area of a point is the model's weight.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    study = study_of(study)
    has_one = [
        np.isfinite(study.posteriors[name].distribution.tail_index).any() for name in study.tails.index
    ]
    ylabel = f"Tail index: median and {100 * study.options.interval:g}% interval"
    ax = _against_thresholds(
        study, study.tails.loc[has_one], lambda each: each.distribution.tail_index, ylabel, ax
    )
    ax.axhline(1, color=GREY, linestyle="--", linewidth=1, label="infinite mean below")
    ax.set_ylim(bottom=min(ax.get_ylim()[0], 0.9))
    look.legend(ax)
    return ax
