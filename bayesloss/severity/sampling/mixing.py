"""How well chains mix, and how far two samples lie apart."""

import numpy as np

from bayesloss.common.types import Floats


@np.errstate(all="ignore")
def mixing(values: Floats) -> tuple[Floats, Floats, Floats]:
    """R-hat, and the effective sample sizes in the bulk and in the tails. NaN where unknown.

    The values run over quantities, chains and draws.
    """
    from arviz_stats.base import array_stats  # Slow to import, and a search or a saved study needs none.

    tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95))
    return array_stats.rhat(values), array_stats.ess(values, method="bulk"), tail


def distance(one: Floats, two: Floats) -> float:
    """Kolmogorov's, between two samples."""
    both = np.concatenate([one, two])
    first, second = (np.searchsorted(np.sort(each), both, "right") / len(each) for each in (one, two))
    return np.nan if np.isnan(both).any() else float(np.abs(first - second).max())
