"""The best estimate: the posterior of a period's expected total, given the model, parameters and frequency.

Its mean is the total's mean, which one draw can make infinite. Its median is finite while most draws' are.
"""

import numpy as np

from bayesloss.aggregate.annual import Net, Share
from bayesloss.aggregate.grids import two_sided
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.totals import ROOM, Total, denoised
from bayesloss.frequency.counts import Count, paired
from bayesloss.severity.averaging.draws import Draws, Estimate, sampling_error, views
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import quantiles

_STRATA = 48


def _shares(loss: Total, bands: Payment, sample: Draws, counts: np.ndarray) -> np.ndarray:
    """The mean of some bands of a total under each draw, with a mean number and contagion of its own."""
    count, payment = loss.terms[0]
    scales = counts[:, 0] / count.mean

    def limited(amount: float) -> np.ndarray:
        near = 0.0 if amount == np.inf else min(amount, loss.horizon)
        far = scales * loss.each_claims(sample, near, amount)
        if not near:
            return far
        grid = loss.grid(ROOM * near, loss.aim.effort)
        rows = zip(counts, loss.deficit(grid, payment, sample), strict=True)
        transforms = (Count((mean,), (contagion,)).generating(row) for (mean, contagion), row in rows)
        shortfall = grid.dual(np.maximum(near - grid.points, 0.0))
        return far + near - np.array([two_sided(row) @ shortfall for row in transforms]).real

    return np.sum([denoised(limited(high) - limited(low), low) for low, high in bands.bands], axis=0)


def _expected(total: Total | Share, rates: np.ndarray | None) -> tuple[Draws, np.ndarray]:
    """Draws, and the expected total under each. Annual terms need a grid for each, so they take a sample."""
    loss = total.total if isinstance(total, Share) else total.loss if isinstance(total, Net) else total
    draws, count = loss.draws, loss.terms[0][0]
    generator = generator_for(loss.aim.seed, "rates")
    counts = paired(count, rates, len(draws.weights), generator)
    scales = counts[:, 0] / count.mean
    if not isinstance(total, Net | Share):
        return draws, scales * loss.expected
    if isinstance(total, Net):
        bands, kept = total.treaty.handed_back, scales * total.kept.expected
        key = kept + bands.on(scales * loss.expected)
    else:
        bands, kept = total.payment, np.zeros(len(scales))
        key = scales * loss.each_claims(draws, 0.0, bands.bands[-1][1])
    weights = draws.strata(key, _STRATA * loss.aim.effort**2, generator, power=1.0)
    sample = draws.weighted(weights)
    return sample, kept[weights > 0] + _shares(loss, bands, sample, counts[weights > 0])


def best_estimate(total: Total | Share, rates: np.ndarray | None, interval: float) -> list[Estimate]:
    """The median, and the ends of the interval. ``rates`` is the posterior of a fitted frequency."""
    draws, values = _expected(total, rates)
    if np.isnan(values).any():
        return [Estimate(np.nan, np.nan)] * 3
    found = []
    for level in (0.5, 0.5 - interval / 2, 0.5 + interval / 2):
        value = float(quantiles(values, draws.weights, level))
        spread = sampling_error(views(draws.means(values <= value))) + draws.weights.max() / draws.blocks
        ends = quantiles(values, draws.weights, np.clip([level - spread, level + spread], 0.0, 1.0))
        error = np.abs(ends - value).max() + np.nan_to_num(abs(total.mean[-1] - total.mean[-2]))
        found.append(Estimate(value, float(error) if value < np.inf else 0.0))
    return found
