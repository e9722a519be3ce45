"""Plots of claims, fits and studies. Each draws on ``ax``, or on a new figure, and returns the axes.

They show the claims above the smallest deductible, by the product-limit estimator. A large book is thinned to
under 400 points, with its 100 largest claims. Bands are pointwise, from 1,000 draws, and hold the uncertainty
of the curve, not the scatter of the claims. An arrowhead on an edge marks a figure that is off the scale, or
infinite. A plot that has nothing to show raises ``InputError`` with the reason.
"""

from bayesloss.backtests.plots import backtest
from bayesloss.report.charts.bends import local_index
from bayesloss.report.charts.data import box, drift, elbow, hill, histogram, mean_excess
from bayesloss.report.charts.fit import cdf, density, pp, qq, survival
from bayesloss.report.charts.models import effects, grid_map, risk_panel, weight_grid, window_sensitivity
from bayesloss.report.charts.risk import by_threshold, forest, return_levels, tail_index
from bayesloss.report.charts.totals import counts, margins, reserve, tower

__all__ = [
    "backtest",
    "box",
    "by_threshold",
    "cdf",
    "counts",
    "density",
    "drift",
    "effects",
    "elbow",
    "forest",
    "grid_map",
    "hill",
    "histogram",
    "local_index",
    "margins",
    "mean_excess",
    "pp",
    "qq",
    "reserve",
    "return_levels",
    "risk_panel",
    "survival",
    "tail_index",
    "tower",
    "weight_grid",
    "window_sensitivity",
]
