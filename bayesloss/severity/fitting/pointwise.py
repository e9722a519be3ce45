"""Each claim's own log likelihood, under many draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.kernels.points import log_densities
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.families.pieces import Piece
from bayesloss.severity.fitting.data import prepare, split, to_grid
from bayesloss.severity.fitting.rows import merged
from bayesloss.severity.fitting.tails import coarsened, thresholds

_MOST_COST = 16_000  # As in Rows.cost.
_EXTREMES = 100
_SAME_BOUND = 0.05  # In y.


class Terms(NamedTuple):
    """Claims on the scale of y. ``offset`` is what a row adds to minus its log likelihood."""

    lower: np.ndarray
    upper: np.ndarray
    floor: np.ndarray
    offset: np.ndarray
    count: np.ndarray  # type: ignore[assignment]

    def take(self, index: np.ndarray | slice) -> "Terms":
        return Terms(*(column[index] for column in self))


class _Sample(Terms):
    """Terms that stand for others. Plain ``Terms`` are all that there are."""


def terms_of(claims: Claims, unit: float) -> Terms:
    """A term for each row of the claims."""
    is_point, y, offsets = split(claims, unit)
    lower, upper, offset = to_grid(claims.lower, unit), to_grid(claims.upper, unit), np.zeros(len(is_point))
    lower[is_point], upper[is_point], offset[is_point] = y, y, offsets
    return Terms(lower, upper, to_grid(claims.deductible, unit), offset, claims.count)


def seen_by(claims: Claims, model: Model) -> Terms:
    """A term for each row. Of a claim in its head, a tail model knows only that it lies there."""
    level = model.modelled_from
    return terms_of(coarsened(claims, thresholds(claims, [level])) if level else claims, prepare(claims).unit)


def in_classes(claims: Claims, cuts: np.ndarray) -> Terms:
    """The terms of the tail score. Those with nearly the same deductible and bounds are taken as one."""
    unit = prepare(claims).unit
    terms = terms_of(coarsened(claims, cuts), unit)
    classes = [np.searchsorted(to_grid(cuts, unit), end) for end in (terms.lower, terms.upper)]
    bounds = np.array([terms.lower, terms.upper, terms.floor])
    keys = np.where(terms.lower == terms.upper, bounds, np.round(bounds / _SAME_BOUND))  # Points stay apart.
    groups = pd.DataFrame(terms._asdict()).groupby([*classes, *keys], sort=False)
    return representatives(Terms(*groups.first().assign(count=groups["count"].sum()).to_numpy().T))


def representatives(terms: Terms) -> Terms:
    """The different claims.

    Of a large book: the extremes, and an evenly spaced sample that stands for the rest.
    """
    terms = Terms(*merged(np.array(terms)))
    cost = 1 + 4 * np.mean(terms.upper > terms.lower) + 4 * (len(np.unique(terms.floor)) > 100)
    most = int(_MOST_COST / 2 / cost)
    if len(terms.count) <= most:
        return terms
    picked, counts = spread_over(terms.count, most // 4)
    return _Sample(*terms.take(picked)._replace(count=counts))


def spread_over(counts: Floats, size: int) -> tuple[np.ndarray, Floats]:
    """The places of the extremes and of so many evenly spaced rows between, and the count that each takes."""
    middle, ends = np.cumsum(counts[_EXTREMES:-_EXTREMES]), np.arange(_EXTREMES)
    ranks = (np.arange(size) + 0.5) * middle[-1] / size
    picked, times = np.unique(np.searchsorted(middle, ranks), return_counts=True)
    weights = np.r_[counts[:_EXTREMES], times * middle[-1] / size, counts[-_EXTREMES:]]
    return np.r_[ends, picked + _EXTREMES, ends - _EXTREMES], weights


@quiet
def log_likelihoods(laws: Distribution, claims: Claims, rows: np.ndarray | slice = slice(None)) -> Floats:
    """Of one claim in each of some rows, whose laws are along the last axis. The rows then come first."""
    lower, upper = claims.lower[rows], claims.upper[rows]
    logs = laws.logpdf(lower)
    return (
        np.where(lower == upper, logs, laws.log_probability(lower, upper)) if np.any(lower < upper) else logs
    ).T


class LogLikelihood:
    """Called with terms, it gives an array of (term, draw)."""

    def __init__(self, draws: Distribution) -> None:
        self.pieces, self.draws = draws.pieces, draws.shape[0]
        fields = [field for piece in self.pieces if isinstance(piece, Piece) for field in piece]
        self.table = np.ascontiguousarray(np.transpose(np.broadcast_arrays(*fields)), dtype=float)
        self.seen: dict[float, Numbers] = {}

    def __call__(self, terms: Terms) -> np.ndarray:
        wide = terms.upper > terms.lower
        if self.table.size:
            result = log_densities(self.table, np.ascontiguousarray(terms.upper))
        else:  # A bent tail has a quicker way than through its many kernels.
            result = np.empty((len(wide), self.draws))
            result[~wide] = self.pieces.last.log_density(terms.upper[~wide, None])
        if wide.any():
            result[wide] = self.pieces.log_probability(terms.lower[wide, None], terms.upper[wide, None])
        floors = np.unique(terms.floor[terms.floor > -np.inf])
        self.seen = {
            y: self.seen[y] if y in self.seen else self.pieces.log_probability(y, np.inf) for y in floors
        }
        for y, log_seen in self.seen.items():
            result[slice(None) if (terms.floor == y).all() else terms.floor == y] -= log_seen
        result -= terms.offset[:, None]
        return result


class ShiftedTerms(NamedTuple):
    """Terms of the log amount at the centre, each with its standard row of the design."""

    terms: Terms
    rows: Floats

    @property
    def count(self) -> np.ndarray:  # type: ignore[override]
        return self.terms.count

    def take(self, index: np.ndarray | slice) -> "ShiftedTerms":
        return ShiftedTerms(self.terms.take(index), self.rows[index])


def some_draws(x: Floats, count: int) -> Floats:
    """At even steps, and at least so many if there are."""
    return x[:: max(len(x) // count, 1)]
