"""How far claims lie from a distribution: Kolmogorov-Smirnov, Cramér-von Mises, Anderson-Darling and χ².

Each claim is turned into its cumulative hazard above its own deductible. Under the distribution these are
standard exponential whatever the deductibles, and they keep their digits in both tails.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesloss.experience.claims.core import Claims
from bayesloss.experience.claims.meaning import compact
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.fitting.product_limit import Steps, product_limit
from bayesloss.severity.fitting.tails import claims_above

TESTS = ("ks", "cvm", "ad", "chi2")
TOUCHING = 1 + 1e-9  # Bounds within this factor are the same, but for rounding error.
_CLASSES = 10
_LEAST_EXPECTED = 5
# Bounds count as an amount if they can move √n times the Kolmogorov-Smirnov distance by no more than this.
_NARROW = 0.02


class Result(NamedTuple):
    """``p`` takes the parameters as known. ``note`` says why either figure is NaN."""

    statistic: float = np.nan
    p: float = np.nan
    note: str = ""


def _quadratic_sf(statistic: float, test: str) -> float:
    """The limiting survival function of W² or A², by Smirnov's integrals between the determinant's zeros."""
    if statistic < 1e-3:
        return 1.0
    j = np.arange(1.0, 401.0)
    low, high = ((np.pi * j) ** 2 if test == "cvm" else j * (j + 1)).reshape(-1, 2, 1).swapaxes(0, 1)
    angles = (np.arange(128) + 0.5) * np.pi / 128  # The substitution removes the poles at both ends.
    t = low + (high - low) * np.sin(angles / 2) ** 2
    if test == "cvm":
        determinant = np.sinc(np.sqrt(t) / np.pi)
    else:
        determinant = -np.cos(np.pi * np.sqrt(0.25 + t)) / (np.pi * t)
    terms = np.exp(-statistic * t / 2) / t * np.sqrt((t - low) * (high - t) / -determinant)
    return float(np.clip((-1) ** np.arange(len(t)) @ terms.mean(axis=1), 0, 1))


def _distances(steps: Steps, n: int) -> dict[str, Result]:
    """Each is taken over the whole range, or as far as censoring lets the claims be seen."""
    hazard, level = steps
    if not level[-1]:
        hazard = np.r_[hazard, np.inf]
    level, model = level[: len(hazard) - 1], np.exp(-hazard)
    left, right = level - model[:-1], level - model[1:]
    ks = float(max(np.abs(left).max(), np.abs(right).max()))
    cvm = float(n * np.sum((right - left) * (right * right + right * left + left * left)) / 3)
    below = -np.expm1(-hazard)
    upper = np.sum(level**2 * np.diff(hazard), where=level > 0)
    lower = np.sum((1 - level) ** 2 * np.diff(np.log(below)), where=level < 1)
    ad = float(n * (upper + lower - below[-1]))
    edge = "undefined: a claim equals its deductible, or lies at the very end of the model's range"
    return {
        "ks": Result(ks, float(special.kolmogorov(ks * np.sqrt(n)))),
        "cvm": Result(cvm, _quadratic_sf(cvm, "cvm")),
        "ad": Result(ad, _quadratic_sf(ad, "ad")) if np.isfinite(ad) else Result(note=edge),
    }


def _pearson(cuts: np.ndarray, hazards: np.ndarray, counts: np.ndarray) -> Result:
    """Over the classes between these rising hazards. A claim on a cut belongs above it."""
    if not len(cuts):
        return Result(note="undefined: the claims cannot be put in two classes that are large enough")
    observed = np.bincount(np.searchsorted(cuts, hazards, side="right"), counts, len(cuts) + 1)
    expected = -counts.sum() * np.diff(np.exp(-np.r_[0.0, cuts, np.inf]))
    statistic = float(np.sum((observed - expected) ** 2 / expected))
    return Result(statistic, float(special.chdtrc(len(cuts), statistic)))


def _even_cuts(top: float = np.inf) -> np.ndarray:
    """Of classes that are equally likely, up to a hazard."""
    return -np.log1p(np.expm1(-top) * np.arange(1, _CLASSES) / _CLASSES)


def _group_cuts(lower: np.ndarray, upper: np.ndarray, n: int) -> np.ndarray:
    """The bounds that no claim straddles: of many, those nearest the deciles; and none too close."""
    wide = upper > lower
    starts, ends = np.sort(lower[wide]), np.sort(upper[wide])
    cuts = np.unique(np.r_[starts, ends])
    cuts = cuts[np.searchsorted(starts, cuts / TOUCHING) == np.searchsorted(ends, cuts * TOUCHING)]
    if len(cuts) > 2 * _CLASSES:
        cuts = cuts[[np.abs(np.exp(-cuts) - np.exp(-even)).argmin() for even in _even_cuts()]]
    kept = [0.0]
    for cut in cuts:
        if n * min(np.exp(-kept[-1]) - np.exp(-cut), np.exp(-cut)) >= _LEAST_EXPECTED:
            kept.append(cut)
    return np.array(kept[1:])


@quiet
def hazards(distribution: Distribution, claims: Claims) -> tuple[np.ndarray, np.ndarray | None]:
    """The cumulative hazard at each claim; at both its bounds if some are too wide to count as amounts."""
    seen = distribution.above(compact(claims.deductible))
    lower = np.maximum(-seen.logsf(claims.lower), 0.0)
    if np.all(claims.is_exact | claims.is_censored):
        return lower, None
    upper = np.maximum(-seen.logsf(claims.upper), lower)
    widest = np.max(np.exp(-lower) - np.exp(-upper), where=~claims.is_censored, initial=0.0)
    if widest * np.sqrt(claims.n) > 2 * _NARROW:
        return lower, upper
    return np.where(claims.is_censored, lower, np.log(2) - np.logaddexp(-lower, -upper)), None


@quiet
def statistics(distribution: Distribution, claims: Claims) -> dict[str, Result]:
    """A tail model is judged on the claims above its threshold."""
    claims = claims_above(claims, distribution.model.modelled_from)
    hazard, upper = hazards(distribution, claims)
    is_censored = claims.is_censored
    is_staggered = claims.deductible.min() < claims.deductible.max()
    unequal = Result(note="undefined: with these deductibles and limits, the claims share no classes")
    if upper is not None:
        grouped = Result(note="undefined for claims that are grouped or coarsely rounded")
        refused = dict.fromkeys(TESTS, grouped)
        if is_staggered:
            return refused | {"chi2": unequal}
        cuts = _group_cuts(hazard, upper, claims.n)
        return refused | {"chi2": _pearson(cuts, hazard * TOUCHING, claims.count)}
    results = _distances(product_limit(hazard, claims.count, is_censored), claims.n)
    if not is_censored.any():
        return results | {"chi2": _pearson(_even_cuts(), hazard, claims.count)}
    note = "no asymptotic p-value under censoring"
    results = {test: Result(result.statistic, note=result.note or note) for test, result in results.items()}
    top = hazard[is_censored].min()
    if is_staggered or top < hazard.max():
        return results | {"chi2": unequal}
    return results | {"chi2": _pearson(np.r_[_even_cuts(top), top], hazard, claims.count)}


def goodness(distribution: Distribution, claims: Claims) -> pd.DataFrame:
    results = statistics(distribution, claims)
    columns = ["statistic", "p_asymptotic", "note"]
    return pd.DataFrame(results.values(), pd.Index(results, name="test"), columns)
