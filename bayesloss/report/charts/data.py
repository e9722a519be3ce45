"""Plots of the claims alone. Each takes claims, or a fit, a ranking or a study of them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtri

from bayesloss.common.canvas import BLUE, GREY, INK, NothingToDraw, by_year, canvas, dots, legend, log_scale
from bayesloss.experience.claims.core import Claims, known_amounts
from bayesloss.report.charts.observed import bins, claims_of, observed
from bayesloss.severity.checking.drift import drift_of

_FEWEST_ABOVE = 5
_CLUSTER_BINS = 500
_CLUSTERS = 10


def histogram(claims: object, *, ax: Axes | None = None) -> Axes:
    """The number of claims in each bin, on log scales, allowing for deductibles and limits.

    Parameters
    ----------
    claims : Claims, array, Fit, Posterior, Ranking or Study
        The claims, or a result that holds them.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    claims = claims_of(claims)
    edges, shares = bins(claims)
    ax, counts = canvas(ax, "Claim amount", "Claims"), claims.n * shares
    ax.bar(edges[:-1], counts, np.diff(edges), align="edge", color=BLUE, alpha=0.8, ec="white", lw=0.4)
    ax.set_ylim(0.6, 1.3 * max(counts.max(), 8))
    log_scale(ax, "xy")
    return ax


def box(claims: object, *, ax: Axes | None = None) -> Axes:
    """The quartiles, whiskers to the 1% and 99% points, the claims beyond them, and the mean.

    Parameters
    ----------
    claims : Claims, array, Fit, Posterior, Ranking or Study
        The claims, or a result that holds them.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    empirical, x, _ = observed(claims_of(claims))
    points = empirical.value_at_risk([0.01, 0.25, 0.5, 0.75, 0.99])
    if np.isnan(points).any():
        raise NothingToDraw("A box plot needs the 99% point, and the claims are censored below it.")
    parts = dict(zip(("whislo", "q1", "med", "q3", "whishi"), points, strict=True))
    ax = canvas(ax, "Claim amount", "", height=1.8)
    ax.bxp(
        [parts | {"fliers": x[(x < points[0]) | (x > points[-1])]}],
        orientation="horizontal",
        widths=0.45,
        patch_artist=True,
        boxprops={"facecolor": (BLUE, 0.3), "edgecolor": BLUE},
        medianprops={"color": INK, "linewidth": 1.5},
        flierprops={"marker": "o", "markersize": 3, "markeredgecolor": GREY},
        label="quartiles",
    )
    if np.isfinite(mean := float(empirical.mean_excess(0.0))):
        ax.axvline(mean, color=INK, linestyle=":", linewidth=1.2, label="mean")
    ax.set_yticks([])
    log_scale(ax, "x")
    legend(ax)
    return ax


def mean_excess(claims: object, *, ax: Axes | None = None) -> Axes:
    """The mean excess over each threshold, on log scales. It keeps rising if the tail is a power law.

    Parameters
    ----------
    claims : Claims, array, Fit, Posterior, Ranking or Study
        The claims, or a result that holds them.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    claims = claims_of(claims)
    empirical, x, above = observed(claims)
    x = np.unique(x[above * claims.n >= 3])
    excess = empirical.mean_excess(x)
    if np.count_nonzero(excess > 0) < 2:
        raise NothingToDraw("These claims give no mean excess: they are too few, or the largest is censored.")
    ax = canvas(ax, "Threshold", "Mean excess over the threshold")
    dots(ax, x, excess, BLUE)
    log_scale(ax, "xy")
    return ax


def _beyond(values: np.ndarray, weights: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """The total weight of the values above each of the rising thresholds."""
    totals = np.bincount(np.searchsorted(thresholds, values), weights, len(thresholds) + 1)
    return np.cumsum(totals[::-1])[::-1][1:]


def hill_estimates(claims: Claims, thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The uncensored claims above each threshold, and the index of a power law fitted to all above it.

    This is Hill's estimator where there are no deductibles or limits.
    """

    def log_excess(values: np.ndarray) -> np.ndarray:
        logs = np.log(np.maximum(values, thresholds[0]) / thresholds[0])
        number = _beyond(values, claims.count, thresholds)
        return _beyond(values, claims.count * logs, thresholds) - number * np.log(thresholds / thresholds[0])

    amounts = known_amounts(claims)
    seen = _beyond(amounts, claims.count * ~claims.is_censored, thresholds)
    with np.errstate(all="ignore"):
        return seen, seen / (log_excess(amounts) - log_excess(claims.deductible))


def hill(claims: object, *, ax: Axes | None = None) -> Axes:
    """Hill's estimate of the tail index from the largest claims, with a 90% interval.

    Parameters
    ----------
    claims : Claims, array, Fit, Posterior, Ranking or Study
        The claims, or a result that holds them.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    claims = claims_of(claims)
    thresholds = np.unique(observed(claims).x)
    seen, index = hill_estimates(claims, thresholds) if len(thresholds) else np.empty((2, 0))
    kept = (seen >= _FEWEST_ABOVE) & (seen <= 0.8 * claims.n) & np.isfinite(index)
    if kept.sum() < 8:
        raise NothingToDraw("A Hill plot needs more different amounts than these claims have.")
    seen, index = seen[kept], index[kept]
    factor = np.exp(ndtri(0.95) / np.sqrt(seen))
    ax = canvas(ax, "Number of largest claims", "Tail index")
    ax.plot(seen, index, color=BLUE, lw=1.4, label="Hill estimate")
    ax.fill_between(seen, index / factor, index * factor, color=BLUE, alpha=0.18, lw=0, label="90% interval")
    ax.axhline(1, color=GREY, linestyle="--", linewidth=1, label="infinite mean below")
    ax.set_ylim(0, max(1.2, min(1.05 * np.max(index * factor), 1.5 * index.max())))
    log_scale(ax, "x")
    legend(ax)
    return ax


def within_clusters(claims: Claims) -> np.ndarray:
    """The least share of the variance that is left within 1, 2, ... clusters of amounts.

    On a line, k-means is solved by dynamic programming. Clusters part at the edges of fine bins.
    """
    logs = np.log(claims.amount / claims.amount.min())
    home = (logs / logs.max() * _CLUSTER_BINS).astype(int)
    x = claims.amount / np.average(claims.amount, weights=claims.count) - 1
    sums = np.array([np.bincount(home, claims.count * x**power) for power in range(3)])
    sums = np.pad(sums[:, sums[0] > 0].cumsum(axis=1), ((0, 0), (1, 0)))
    number, total, squares = sums[:, None, :] - sums[:, :, None]
    cost = np.where(number > 0, (squares - total**2 / number.clip(1)).clip(0), np.inf)
    best = [cost[0]]
    while len(best) < min(_CLUSTERS, len(cost) - 1):
        best.append(np.min(best[-1][:, None] + cost, axis=0))
    return np.array(best)[:, -1] / cost[0, -1]


def elbow(claims: object, *, ax: Axes | None = None) -> Axes:
    """The variance of the amounts that k-means leaves within its clusters, against their number.

    Parameters
    ----------
    claims : Claims, array, Fit, Posterior, Ranking or Study
        The claims, or a result that holds them.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    shares = within_clusters(claims_of(claims))
    clusters = range(1, len(shares) + 1)
    ax = canvas(ax, "Number of clusters", "Variance left within clusters")
    ax.plot(clusters, shares, "o-", color=BLUE, ms=4, lw=1.4, clip_on=False)
    ax.set(xticks=clusters, ylim=(0, 1.04))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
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
    ax, years = by_year(ax, "Mean rank of the year's claims"), found.years
    reach = ndtri(0.95) * years["error"]
    ax.vlines(years.index, 0.5 - reach, 0.5 + reach, GREY, lw=7, alpha=0.3, label="90% range without drift")
    ax.axhline(0.5, color=GREY, lw=1)
    ax.plot(years.index, years["rank"], "o-", color=BLUE, ms=4, lw=1, label="claims")
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax)
    return ax
