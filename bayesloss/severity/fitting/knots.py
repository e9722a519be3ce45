"""Where the index of a bending tail may change. A saved study's draws rest on these places."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions.bending import SEEN
from bayesloss.severity.distribution.head import NEAR
from bayesloss.severity.fitting.empirical import curve_of

_CLEAR = 1 + 100 * NEAR  # So that rounding puts no claim on the other side of a knot, and breaks no tie.


class Knots(NamedTuple):
    """``depths`` are minus the log survival, at the threshold and then at each knot."""

    amounts: Floats
    depths: Floats


def knots_of(claims: Claims, threshold: float) -> Knots:
    """At nearly even steps of depth, up to the largest claim. Where amounts are few, some coincide.

    A knot is a group's bound, or lies halfway between two amounts so that no heap ends a stretch.
    """
    curve, largest = curve_of(claims), claims.lower.max()
    x, first = curve.x, np.searchsorted(curve.x, threshold)
    places = np.arange(first, np.searchsorted(x, largest, "right"))
    depths = -np.log(np.maximum(curve.start[places], min(0.5 / claims.n, curve.start[first] / 4)))
    even = np.linspace(depths[0], depths[-1], SEEN + 1)[1:] * _CLEAR
    chosen = np.interp(even, depths, places).round().astype(int).clip(places[:2][-1])
    halfway = np.sqrt(x[chosen]) * np.sqrt(x[np.minimum(chosen + 1, places[-1])])
    amounts = np.where(curve.end[chosen - 1] > curve.start[chosen] * _CLEAR, halfway, x[chosen])
    return Knots(np.r_[amounts[:-1], largest] * _CLEAR, depths[np.r_[0, chosen - first]])


def without_heaps(tail: Claims, knots: Floats) -> Claims:
    """Claims that share an amount, or their bounds, are known only to lie in that stretch.

    A heap near one end of its stretch would tilt the index there, and so misplace every quantile beyond.
    The last stretch keeps its amounts, since nothing else says how steep it is.
    """
    ties = pd.Series(tail.count).groupby([tail.lower, tail.upper]).transform("sum").to_numpy()
    edges = np.r_[0.0, knots, np.inf]
    stretch = np.searchsorted(knots, tail.lower * _CLEAR**2)
    start, end = edges[stretch], edges[stretch + 1]
    is_heaped = (ties > 1) & (tail.upper <= end) & (end * _CLEAR < knots[-1])
    lower = np.where(is_heaped, np.maximum(start, tail.deductible), tail.lower)
    upper = np.where(is_heaped, end, tail.upper)
    return Claims(lower=lower, upper=upper, deductible=tail.deductible, count=tail.count, name=tail.name)
