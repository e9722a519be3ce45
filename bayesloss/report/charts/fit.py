"""Plots of a model against the claims. Of a ranking or a study, all but ``survival`` show the best fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesloss.common.canvas import GREY, INK, canvas, dots, legend, log_scale, span
from bayesloss.common.text import amount
from bayesloss.report.charts.observed import COLOURS, bins, fit_of, observed
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fit import Fit
from bayesloss.severity.options import check_interval
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.subject import subject_of

type Figure = Callable[[Distribution], np.ndarray]

_BAND_DRAWS = 1000
_LINE_DRAWS = 300


def _curve(ax: Axes, fit: Fit, x: np.ndarray, y: np.ndarray) -> None:
    ax.plot(x, y, color=COLOURS[fit.kind], lw=1.6, label=fit.model, zorder=4)


def _amounts(fit: Fit, points: int) -> np.ndarray:
    edges = bins(fit.claims)[0]
    low = max(edges[0], subject_of(fit.claims).target.floors.min() * (1 + 1e-9))
    return np.geomspace(low, max(edges[-1], fit.claims.lower.max()), points)


def density(fit: object, *, ax: Axes | None = None) -> Axes:
    """The density of the log claim over the histogram, with the threshold of a spliced model.

    Parameters
    ----------
    fit : Fit, Posterior, Ranking or Study
        Of a ranking or a study, the best fit is drawn.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = fit_of(fit)
    (edges, shares), x, distribution = bins(fit.claims), _amounts(fit, 400), fit.distribution.nonzero
    ax, heights = canvas(ax, "Claim amount", "Density of the log claim"), shares / np.diff(np.log(edges))
    ax.stairs(heights, edges, fill=True, color=GREY, alpha=0.35, label="claims")
    is_modelled = (x > distribution.threshold) | (not fit.optimum.model.modelled_from)
    _curve(ax, fit, x[is_modelled], curve := (x * distribution.pdf(x))[is_modelled])
    if x[0] <= (threshold := float(distribution.threshold)) <= x[-1]:
        label = f"threshold {amount(threshold)}"
        ax.axvline(threshold, color=INK, linestyle=":", linewidth=1.2, label=label)
    ax.set_ylim(0, 1.05 * np.clip(np.nanmax(curve), heights.max(), 2 * heights.max()))
    log_scale(ax, "x")
    legend(ax, 2)
    return ax


def cdf(fit: object, *, ax: Axes | None = None) -> Axes:
    """The fitted distribution function over the empirical one.

    Parameters
    ----------
    fit : Fit, Posterior, Ranking or Study
        Of a ranking or a study, the best fit is drawn.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = fit_of(fit)
    seen, x = observed(fit.claims), _amounts(fit, 400)
    ax = canvas(ax, "Claim amount", "Probability of a claim up to the amount")
    dots(ax, seen.x, 1 - seen.above, GREY)
    _curve(ax, fit, x, fit.distribution.nonzero.cdf(x))
    log_scale(ax, "x")
    legend(ax, 2)
    return ax


def _against(ax: Axes, fit: Fit, fitted: np.ndarray, seen: np.ndarray, ends: tuple[float, float]) -> Axes:
    dots(ax, fitted, seen, COLOURS[fit.kind], fit.model)
    ax.plot(ends, ends, color=GREY, lw=1)
    ax.set(xlim=ends, ylim=ends)
    legend(ax)
    return ax


def qq(fit: object, *, ax: Axes | None = None) -> Axes:
    """The claims against the model's quantiles, on log scales.

    Parameters
    ----------
    fit : Fit, Posterior, Ranking or Study
        Of a ranking or a study, the best fit is drawn.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = fit_of(fit)
    seen, ax = observed(fit.claims), canvas(ax, "Quantile of the model", "Claim amount")
    log_scale(ax, "xy")
    fitted = fit.distribution.nonzero.isf(seen.above)
    return _against(ax, fit, fitted, seen.x, span(fitted, seen.x))


def pp(fit: object, *, ax: Axes | None = None) -> Axes:
    """The empirical distribution function against the model's.

    Parameters
    ----------
    fit : Fit, Posterior, Ranking or Study
        Of a ranking or a study, the best fit is drawn.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = fit_of(fit)
    seen, ax = observed(fit.claims), canvas(ax, "Probability under the model", "Share of the claims")
    return _against(ax, fit, fit.distribution.nonzero.cdf(seen.x), 1 - seen.above, (-0.02, 1.02))


def pools_of(source: object) -> dict[str, Pool]:
    """By scope: the overall posterior first, then each kind's, or under tail weights each group's."""
    if isinstance(source, Posterior):
        return {source.fit.kind: Pool({source.model: source}, pd.Series({source.model: 1.0}))}
    if not isinstance(source, ModelAverage):
        return {}
    scopes = source.distinct_scopes if "bic" in source.scopes or len(source.scopes) == 2 else source.scopes
    return {s: source.pools[s] for s in scopes if "bic" not in source.scopes or s in ("all", "tail", "bic")}


def line_style(scope: str, place: int) -> dict[str, Any]:
    """The first line is solid, and each later one has dashes of its own length."""
    dashes = (0, (2 + place, 1.5)) if place else "-"
    return {"color": COLOURS[scope], "linewidth": 1.1 if place else 1.7, "linestyle": dashes}


def bands(
    ax: Axes, source: object, x: np.ndarray, figure: Figure, interval: float | None
) -> list[np.ndarray]:
    """Each pool's posterior median of a curve, and the first one's band, whose ends are returned."""
    given = getattr(getattr(source, "options", None), "interval", 0.9) if interval is None else interval
    mass, ends = check_interval(given), []
    for i, (scope, pool) in enumerate(pools_of(source).items()):
        rows = pool.under_draws(_LINE_DRAWS if i else _BAND_DRAWS, figure)
        low, middle, high = np.quantile(
            rows, [0.5 - mass / 2, 0.5, 0.5 + mass / 2], axis=0, method="inverted_cdf"
        )
        label = source.model if isinstance(source, Posterior) else SCOPES[scope]
        ax.plot(x, middle, label=label, **line_style(scope, i))
        if not i:
            label, ends = f"{100 * mass:g}% band", [low, high]
            ax.fill_between(x, low, high, color=COLOURS[scope], alpha=0.14, lw=0, label=label)
    return ends


def band_legend(ax: Axes, source: object) -> None:
    """A study's scopes have shorter names than a model has, so more of them fit on a line."""
    legend(ax, 4 if len(pools_of(source)) > 1 else 3 if isinstance(source, ModelAverage) else 2)


def survival(fit: object, *, interval: float | None = None, ax: Axes | None = None) -> Axes:
    """The probability of exceeding each amount, on log scales, over the claims.

    A posterior or a study adds its credible band, and a study the median of each kind of model.

    Parameters
    ----------
    fit : Fit, Posterior, Ranking or Study
        Of a ranking, the best fit is drawn.
    interval
        The probability of the band. The default is the study's, or 0.9.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    source, fit = fit, fit_of(fit)
    seen, ax = observed(fit.claims), canvas(ax, "Claim amount", "Probability of a larger claim")
    # A few tiny claims would otherwise take the room of the tail.
    lowest, highest = _amounts(fit, 2)
    lowest = max([lowest, *seen.x[seen.above > 0.98][:-1]])
    x = np.geomspace(lowest, highest * (highest / lowest) ** 0.1, 70)
    dots(ax, seen.x, seen.above)
    if pools_of(source):
        bands(ax, source, x, lambda draws: draws.nonzero.sf(x), interval)
    else:
        _curve(ax, fit, x, fit.distribution.nonzero.sf(x))
    log_scale(ax, "x")
    log_scale(ax, "y", percent=True)
    ax.set(xlim=(x[0], x[-1]), ylim=(0.3 * min([1 / fit.n, *seen.above]), 1.3))
    band_legend(ax, source)
    return ax
