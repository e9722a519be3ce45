"""Plots of a study's tail models against their thresholds."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common import canvas as look
from bayesloss.common.canvas import GREY, INK, NothingToDraw
from bayesloss.common.text import figure_name
from bayesloss.common.types import Floats
from bayesloss.report.charts.models import checked_figure, empirical_figure
from bayesloss.report.charts.observed import COLOURS, study_of
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.fit import Posterior
from bayesloss.severity.sampling.summary import summarise

_BUBBLE = 220  # The area, in square points, of the largest weight.
_DODGE = 0.2  # Between the families at one threshold, which are 1 apart.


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
    for i, (family, colour) in enumerate(
        zip(families, np.resize(list(COLOURS.values())[2:], len(families)), strict=True)
    ):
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
