"""Plots of claims, fits and studies. Each draws on ``ax``, or on a new figure, and returns the axes.

They show the claims above the smallest deductible, by the product-limit estimator. A large book is thinned to
under 400 points, with its 100 largest claims. Bands are pointwise, from 1,000 draws, and hold the uncertainty
of the curve, not the scatter of the claims. An arrowhead on an edge marks a figure that is off the scale, or
infinite. A plot that has nothing to show raises ``InputError`` with the reason.
"""

from bayesloss.output.charts.backtest import backtest
from bayesloss.output.charts.data import box, elbow, hill, histogram, mean_excess
from bayesloss.output.charts.effects import counts, drift, effects
from bayesloss.output.charts.fit import cdf, density, pp, qq, survival
from bayesloss.output.charts.models import grid_map, risk_panel, weight_grid, window_sensitivity
from bayesloss.output.charts.programme import margins, tower
from bayesloss.output.charts.reserve import reserve
from bayesloss.output.charts.risk import forest, return_levels
from bayesloss.output.charts.thresholds import by_threshold, tail_index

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
