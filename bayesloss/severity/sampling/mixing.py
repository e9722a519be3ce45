"""How well chains mix, by the ranks of their draws: Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Arrays run over quantities, chains and draws. A test holds the results equal to ArviZ's.
"""

import numpy as np
from scipy import fft, special

from bayesloss.common.types import Floats

_TAILS = (0.05, 0.95)
_FEWEST = 4  # Draws in a chain.


def _halves(values: Floats) -> Floats:
    half = values.shape[-1] // 2
    return np.concatenate([values[..., :half], values[..., -half:]], axis=-2)


def _normal_scores(values: Floats) -> Floats:
    """Ties share the mean of their ranks."""
    scores = np.empty(values.shape)
    for i, each in enumerate(values):
        _, places, counts = np.unique(each, return_inverse=True, return_counts=True)
        ranks = counts.cumsum() - (counts - 1) / 2
        scores[i] = special.ndtri((ranks - 3 / 8) / (each.size + 1 / 4))[places]
    return scores


def _variances(values: Floats) -> tuple[Floats, Floats]:
    """Within the chains, and the estimate of the whole variance."""
    within = values.var(-1, ddof=1).mean(-1)
    return within, within * (1 - 1 / values.shape[-1]) + values.mean(-1).var(-1, ddof=1)


def _r_hat(values: Floats) -> Floats:
    within, whole = _variances(values)
    return np.sqrt(whole / within)


def _effective_size(values: Floats) -> Floats:
    """By Geyer's initial monotone sequence of sums of two autocorrelations."""
    n, size = values.shape[-1], values[0].size
    length = fft.next_fast_len(2 * n, real=True)
    power = np.abs(fft.rfft(values - values.mean(-1, keepdims=True), length)) ** 2
    covariances = fft.irfft(power.mean(-2), length)[:, : 2 * max((n - 1) // 2, 1)] / n
    within, whole = _variances(values)
    correlations = 1 - (within[:, None] - covariances) / whole[:, None]
    correlations[:, 0] = 1
    even = correlations[:, ::2]
    sums = even + correlations[:, 1::2]
    is_kept = np.logical_and.accumulate(sums > 0, axis=-1)
    is_kept[:, -1] = False
    end = np.arange(len(values)), is_kept.sum(-1)
    last = np.where(sums[end] >= 0, even[end], np.maximum(even[end], 0))
    time = 2 * np.minimum.accumulate(sums, axis=-1).sum(-1, where=is_kept) - 1 + last
    return np.where(whole > 0, size / np.maximum(time, 1 / np.log10(size)), size)


@np.errstate(all="ignore")
def mixing(values: Floats) -> Floats:
    """Rows of R-hat, and of the effective sample sizes in the bulk and in the tails. NaN where unknown."""
    if values.shape[-1] < _FEWEST or np.isnan(values).any():
        return np.full((3, len(values)), np.nan)
    halves = _halves(values)
    bulk = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, (-2, -1), keepdims=True)))
    ends = np.quantile(values, _TAILS, (-2, -1), keepdims=True)
    tails = [_effective_size((halves <= end).astype(float)) for end in ends]
    return np.array([np.fmax(_r_hat(bulk), _r_hat(folded)), _effective_size(bulk), np.minimum(*tails)])


def distance(one: Floats, two: Floats) -> float:
    """Kolmogorov's, between two samples."""
    both = np.concatenate([one, two])
    first, second = (np.searchsorted(np.sort(each), both, "right") / len(each) for each in (one, two))
    return np.nan if np.isnan(both).any() else float(np.abs(first - second).max())
