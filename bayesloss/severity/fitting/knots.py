"""Where the index of a bending tail may change. A saved study's draws rest on these places."""

from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions.bending import SEEN
from bayesloss.severity.distribution.head import NEAR
from bayesloss.severity.fitting.data import to_grid
from bayesloss.severity.fitting.empirical import curve_of
from bayesloss.severity.fitting.rows import merged

_CLEAR = 1 + 100 * NEAR  # So that rounding puts no claim on the other side of a knot, and breaks no tie.


class Knots(NamedTuple):
    """``depths`` are minus the log survival, at the threshold and then at each knot.

    Up to the last of the ``heaped`` amounts, claims are only counted in each stretch. A heap that was taken
    at its amount would tilt its stretch's index, and so misplace every quantile beyond.
    """

    y: Floats
    depths: Floats
    heaped: Floats


def knots_of(claims: Claims, threshold: float, unit: float) -> Knots:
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
    amounts[-1] = largest

    # The last stretch keeps its amounts, since nothing else says how steep it is.
    cuts = np.unique(amounts[amounts < largest])
    inside = (claims.upper > threshold) & (claims.upper <= cuts.max(initial=0.0))
    ends, counts = merged(np.array([claims.upper[inside], claims.count[inside]]))
    heaped = cuts[: np.searchsorted(cuts, ends[counts > 1]).max(initial=-1) + 1]
    return Knots(to_grid(amounts * _CLEAR, unit), depths[np.r_[0, chosen - first]], heaped)
