"""The VaR and TVaR of a new claim. Under a few posterior draws its mean may be vast or infinite."""

from collections.abc import Mapping

import numpy as np

from bayesloss.severity.distribution.average import Average
from bayesloss.severity.sampling.summary import INFINITE, winsorised


def predictive_figure(
    average: Average, unthinned: Average, measure: str, level: float, summary: Mapping[str, float]
) -> float:
    """``summary`` is that of the same measure over the posterior, and ``unthinned`` has every draw.

    TVaR is infinite if 1% of the posterior says so. It is exact if that lies no higher than the end of its
    interval. Otherwise the heaviest 1% of draws count at the 99% point of their mean excess over VaR.
    """
    if measure == "var":
        return float(average.value_at_risk(level))
    if summary["p_infinite"] >= INFINITE:
        return np.inf
    if not summary["p_infinite"] and (exact := float(average.tvar(level))) <= summary["upper"]:
        return exact
    var = float(average.value_at_risk(level))
    excesses = [part.layer(np.inf, var) for part in unthinned.parts]
    sizes = np.array([len(each) for each in excesses])
    weights = np.repeat(unthinned.weights / sizes, sizes)
    return var + float(weights @ winsorised(np.concatenate(excesses), weights)) / (1 - level)
