"""The claims as a tail model takes them: cut at a threshold, with the head as it is and the rest to fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.claims.core import Claims, memoised
from bayesloss.experience.claims.zeros import paid_only
from bayesloss.severity.constructions import Model, bending
from bayesloss.severity.coordinates import Coordinates, coordinates_of
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.head import NEAR, Bootstrap, Head, Headed
from bayesloss.severity.fitting.data import Data, exact_rows, prepare, prepared, to_grid
from bayesloss.severity.fitting.empirical import Curve, Empirical, curve_of
from bayesloss.severity.fitting.knots import knots_of
from bayesloss.severity.fitting.rows import Rows, ShiftedRows, merged, thinned
from bayesloss.severity.priors import log_normal

_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95)  # A book has those of them with
_FEWEST = 8  # this many claims above,
_FEWEST_FAR = 50  # and then 0.98, 0.99, 0.995 and so on, while this many lie above.
_FEWEST_AMOUNTS = 4  # One more than a default tail model's parameters.
_ATOMS, _MOST_IN_CELL = 4096, 256  # The head has about this many atoms at most. A group is spread over some.
_EVEN_BLOCKS, _TOP_BLOCKS = 24, 40  # The second sort narrow towards the threshold, where figures are asked.
_ROWS = 1000


@dataclass(frozen=True, eq=False)
class TailData(Data):
    """Of the claims above the threshold, which is their deductible. ``least`` is the whole book's."""

    head: Bootstrap
    tally: tuple[float, float]
    least: float

    def coordinates(self, model: Model) -> Coordinates:
        return coordinates_of(model, self.ceiling, self.floor, self.tally, self.grid)

    def distribution(self, model: Model, x: Floats) -> Distribution:
        (tail,), logit_share = self.coordinates(model).pieces(x), x[..., model.k - 1]
        head = Head(self.head, self.head.row(1 / (1 + np.exp(-logit_share))), -np.logaddexp(0, logit_share))
        return Distribution(model, Headed([head, tail]), float(np.log(self.unit)), self.least)  # type: ignore[list-item]


class Modelled(NamedTuple):
    """The claims that a model is fitted to, and their rows."""

    claims: Claims
    data: Data
    exact: Rows | ShiftedRows


def _threshold(claims: Claims, level: float) -> float:
    """The quantile; of claims in groups, the next bound. NaN if censoring hides it."""
    curve = curve_of(claims)
    knot = np.searchsorted(curve.x, curve.quantile(np.array(level)) * (1 - NEAR))
    return float(curve.x[knot]) if knot < len(curve.x) else np.nan


def is_above(claims: Claims, amount: Numbers) -> np.ndarray:
    """A claim between bounds goes by its middle."""
    middles = 0.5 * (claims.lower + claims.upper)
    return np.where(claims.is_censored, claims.lower >= amount, middles > amount * (1 + 10 * NEAR))


def _levels() -> Iterator[tuple[float, int]]:
    """Without end, each with the fewest claims that must lie above it."""
    yield from ((level, _FEWEST) for level in _LEVELS)
    for power in count(2):
        yield from ((round(1 - step * 10.0**-power, 12), _FEWEST_FAR) for step in (2, 1, 0.5))


def _has_enough(claims: Claims, threshold: float, fewest: int) -> bool:
    known = is_above(claims, threshold) & ~claims.is_censored
    return claims.count[known].sum() >= fewest and len(np.unique(claims.lower[known])) >= _FEWEST_AMOUNTS


@memoised
def default_levels(claims: Claims) -> list[float]:
    """The levels that suit these claims, without those whose threshold repeats a lower one's."""
    levels, last = [], 0.0
    for level, fewest in _levels():
        if not _has_enough(claims, threshold := _threshold(claims, level), fewest):
            break
        if threshold > last:
            levels.append(level)
        last = threshold
    return levels


def levels_under(claims: Claims, ends: tuple[float, float] | None) -> list[float]:
    """Under a belief about the threshold: those at its five quintiles' middles that the claims can bear."""
    if not ends:
        return default_levels(claims)
    mean, sd = log_normal(ends)
    found: dict[float, float] = {}
    for share in Empirical(paid_only(claims)).sf(np.exp(mean + sd * ndtri(np.arange(0.1, 1, 0.2)))):
        level = round(1 - float(f"{share:.3g}"), 12)
        if level * claims.n >= _FEWEST and _has_enough(claims, cut := _threshold(claims, level), _FEWEST):
            found.setdefault(cut, level)
    return list(found.values()) or default_levels(claims)


def thresholds(claims: Claims, levels: Sequence[float]) -> Floats:
    return np.unique([_threshold(claims, level) for level in levels])


def _atoms(curve: Curve, last: int, unit: float, least: float) -> Floats:
    """The y and the mass of the claims up to a knot. A claim at the deductible goes just above it."""
    x, start, end = curve.x[: last + 1], curve.start[: last + 1], curve.end[:last]
    slides = start[:-1] - end
    wide = np.flatnonzero(slides > 0)
    steps = int(np.clip(_ATOMS // max(len(wide), 1), 1, _MOST_IN_CELL))
    inside = x[wide, None] + np.diff(x)[wide, None] * (np.arange(steps) + 0.5) / steps
    amounts = np.maximum(np.r_[x[1:], inside.ravel()], least * (1 + 10 * NEAR))
    masses = np.r_[end - start[1:], np.repeat(slides[wide] / steps, steps)]
    kept = masses > 1e-15
    return merged(np.array([to_grid(amounts[kept], unit), masses[kept]]))


def _greenwood(claims: Claims, curve: Curve, last: int) -> Floats:
    """The variance of the log survival at each knot, by Greenwood's formula."""
    known = ~claims.is_censored
    events = np.bincount(np.searchsorted(curve.x, claims.upper[known]), claims.count[known], len(curve.x))
    before, after = curve.start[:last], curve.start[1 : last + 1]
    hazard = 1 - after / before
    return np.r_[0.0, np.cumsum(hazard**2 / (1 - hazard) / events[1 : last + 1].clip(1))]


def _drawn_masses(survival: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Draws of the blocks' masses within the head, and of the share beyond it, in rising order of that.

    The chance of passing each block is a beta with the product-limit estimate's mean and variance. For
    complete claims, that is the Bayesian bootstrap.
    """
    passing = survival[1:] / survival[:-1]
    at_risk = (1 - passing) / (passing * variance)
    stops = np.random.default_rng(0).beta(at_risk * (1 - passing), at_risk * passing, (_ROWS, len(passing)))
    reached = np.cumprod(1 - stops, axis=1)
    drawn = np.maximum(stops * np.c_[np.ones(_ROWS), reached[:, :-1]], 1e-300)
    order = np.argsort(reached[:, -1])
    return (drawn / drawn.sum(axis=1, keepdims=True))[order], reached[order, -1]


@memoised
def _bootstrap(claims: Claims, threshold: float, unit: float) -> tuple[Bootstrap, tuple[float, float]]:
    """The head, and the numbers of complete claims above and below that would say as much of the share."""
    curve = curve_of(claims)
    last = int(np.searchsorted(curve.x, threshold))
    share, variances = curve.start[last], _greenwood(claims, curve, last)
    y, mass = _atoms(curve, last, unit, float(claims.deductible.min()))
    y, mass = thinned(np.array([y, mass * claims.n]), _ATOMS)
    mass = mass / mass.sum()

    before = np.cumsum(mass) - mass
    cuts = np.r_[np.arange(_EVEN_BLOCKS) / _EVEN_BLOCKS, 1 - np.geomspace(0.5, mass[-1] / 2, _TOP_BLOCKS)]
    edges = np.unique(np.searchsorted(before, cuts, "right") - 1)  # The first atom of each block.
    survival = np.r_[1 - (1 - share) * before[edges], share]

    # For complete claims, the variance is a straight line in one over the survival.
    variance = np.diff(np.interp(1 / survival, 1 / curve.start[: last + 1], variances))
    head = Bootstrap(y, mass, edges, *_drawn_masses(survival, variance))
    worth = (1 - share) / (share * variances[-1])
    return head, (worth * share, worth * (1 - share))


@memoised
def _cut(claims: Claims, level: float, bends: bool) -> Modelled:
    threshold, unit = _threshold(claims, level), prepare(claims).unit
    above = is_above(claims, threshold) & (claims.upper > threshold)
    if len(np.unique(claims.lower[above & ~claims.is_censored])) < 2:
        raise InputError("fewer than two different amounts are known above its threshold")
    if claims.deductible[above].min() > threshold:
        raise InputError("every claim above its threshold has a higher deductible")
    knots = knots_of(claims, threshold, unit) if bends else None
    seen = coarsened(claims, knots.heaped) if knots and len(knots.heaped) else claims
    deductible = np.maximum(claims.deductible[above], threshold)
    bounds = {"lower": np.maximum(seen.lower[above], deductible), "upper": seen.upper[above]}
    tail = Claims(**bounds, deductible=deductible, count=claims.count[above], name=claims.name)
    data, exact = prepared(tail, unit, knots.y if knots else None)
    fields = {name: value for name, value in vars(data).items() if name != "memo"}
    head, tally = _bootstrap(claims, threshold, unit)
    fields["grid"] = bending.grid(knots.y, knots.depths) if knots else ()
    return Modelled(tail, TailData(**fields, head=head, tally=tally, least=prepare(claims).deductible), exact)


def claims_above(claims: Claims, level: float) -> Claims:
    """Those above the threshold, as they were seen."""
    return _cut(claims, level, False).claims if level else claims


def part_for(claims: Claims, model: Model) -> Modelled:
    """All the claims, or those above a tail model's threshold. An ``InputError`` says why there are none."""
    if model.modelled_from:
        return _cut(claims, *model.view)
    return Modelled(claims, prepare(claims), exact_rows(claims))


def coarsened(claims: Claims, cuts: Floats) -> Claims:
    """The same rows, where up to the last cut only the class between two cuts is known.

    A censored claim is still known to exceed its amount, and any other to lie under its limit.
    """
    deductible = claims.deductible * (1 - 100 * NEAR)  # So that a claim which equals it lies above it.
    starts = np.where(claims.is_exact, claims.lower * (1 - 10 * NEAR), claims.lower * (1 + 10 * NEAR))
    edges = np.r_[0.0, cuts]
    class_start = edges[(np.searchsorted(edges, starts) - 1).clip(0, len(cuts) - 1)]
    class_end = cuts[np.searchsorted(cuts[:-1], claims.upper * (1 - 10 * NEAR))]

    is_far = is_above(claims, cuts[-1])
    lower = np.where(claims.is_censored, claims.lower, np.maximum(class_start, deductible))
    lower = np.where(is_far, np.maximum(claims.lower, cuts[-1]), lower)
    upper = np.where(is_far | claims.is_censored, claims.upper, np.minimum(class_end, claims.limit))
    return Claims(lower=lower, upper=upper, deductible=deductible, count=claims.count, name=claims.name)
