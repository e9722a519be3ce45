"""How the tail bends: its local index against the size of a claim."""

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import gamma

from bayesloss.common import canvas as look
from bayesloss.common.checks import expected
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.report.charts.data import hill_estimates
from bayesloss.report.charts.fit import bands, pools_of
from bayesloss.report.charts.observed import claims_of, observed
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.posterior import Posterior

_STEPS = 28
_FEWEST = 4  # Claims, in the last of the claims' own stretches.
_RARER = 100  # The plot goes on to the claim that is so many times as rare as the largest,
_BEYOND = (1.5, 1000.0)  # within these multiples of it.
_STEEPEST = 1e4  # For a tail that has ended.


def _own(ax: Axes, claims: Claims, largest: float, interval: float) -> Floats:
    """A power law for each stretch in which the claims above halve. It returns their indexes."""
    _, x, above = observed(claims)
    shares = 0.5 ** np.arange(1, np.log2(claims.n / _FEWEST))
    if not len(starts := np.unique(x[np.searchsorted(-above, -shares).clip(max=len(x) - 1)])):
        return starts
    counts, indexes = hill_estimates(claims, starts)
    counts, exposures = (-np.diff(np.nan_to_num(each), append=0) for each in (counts, counts / indexes))
    kept = (counts > 0) & (exposures > 0)
    middles = np.sqrt(starts * np.r_[starts[1:], largest])[kept]
    low, middle, high = gamma.ppf([[0.5 - interval / 2], [0.5], [0.5 + interval / 2]], counts[kept])
    ax.vlines(middles, low / exposures[kept], high / exposures[kept], look.GREY, lw=0.9)
    look.dots(ax, middles, middle / exposures[kept], look.GREY)
    return middle / exposures[kept]


@np.errstate(all="ignore")
def local_index(source: object, *, ax: Axes | None = None) -> Axes:
    """The local tail index against the size of a claim, from the median to beyond the largest.

    The index is the slope of the survival function on log scales, without its sign. A power law has the same
    everywhere. The points, with their intervals, are those of the claims in each stretch alone.

    Parameters
    ----------
    source : Posterior or Study
        Its median and credible band are drawn.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(source, Posterior):
        source = expected(source, ModelAverage, "a posterior or a study")
    claims, (pool, *_) = claims_of(source), pools_of(source).values()
    chances, largest = np.array([0.5, 1 / (_RARER * claims.n)]), float(claims.lower.max())
    median, far = np.median(pool.under_draws(100, lambda draws: draws.nonzero.isf(chances)), axis=0)
    if not median < largest:
        raise look.NothingToDraw("No claim is known to lie above the median.")
    edges = np.geomspace(median, largest * np.clip(far / largest, *_BEYOND), _STEPS + 1)

    def slopes(draws: Distribution) -> Floats:
        return np.fmin(-np.diff(draws.nonzero.logsf(edges)) / np.diff(np.log(edges)), _STEEPEST)

    ax = look.canvas(ax, "Claim amount", "Local tail index")
    own = _own(ax, claims, largest, source.options.interval)
    ends = bands(ax, source, np.sqrt(edges[:-1]) * np.sqrt(edges[1:]), slopes, None)
    ax.axhline(1, color=look.GREY, linestyle="--", linewidth=1)
    ax.axvline(largest, color=look.GREY, linestyle=":", linewidth=1.2, label="largest claim")
    look.log_scale(ax, "xy")
    ax.set(xlim=edges[[0, -1]], ylim=look.span(look.span(*ends, own, reach=12), 1.0))
    look.legend(ax)
    return ax
