"""What a worker needs of a regression."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.mix import gauss_rule, nodes_above
from bayesloss.severity.fitting.data import Data, split, to_grid
from bayesloss.severity.fitting.objective import Objective, Prior
from bayesloss.severity.fitting.rows import Rows, ShiftedRows, merged

_STEP = 0.08  # Of the lattice, in spreads, for up to a thousand bounds.
_FEWEST_ON_LATTICE = 24
_BINS = 32
_NODES = (3, 24)
_LOG_ACCURACY = 7.0  # Of the rule for a mix, were the model and the shifts both normal.


class Risks(NamedTuple):
    """The profile that figures describe: standard rows, their ``shifts`` by the pilot, and their shares.

    Only claims above ``least`` count. The shares are among those above ``threshold``, if that is higher.
    """

    rows: Floats
    shifts: Floats
    weights: Floats
    least: float
    threshold: float = 0.0

    def binned(self) -> "Risks":
        """Rows with like shifts as their mean."""
        if len(self.weights) <= 2 * _BINS:
            return self
        even = np.quantile(self.shifts, np.arange(_BINS) / _BINS, weights=self.weights, method="inverted_cdf")
        edges = np.union1d(even, np.linspace(self.shifts.min(), self.shifts.max(), _BINS))
        group = np.unique(np.searchsorted(edges, self.shifts, "right"), return_inverse=True)[1]
        total = np.bincount(group, self.weights)
        means = np.array([np.bincount(group, self.weights * x) / total for x in (self.shifts, *self.rows.T)])
        return Risks(means[1:].T, means[0], total, self.least, self.threshold)


class Normal(NamedTuple):
    """A tail model's coefficients.

    Its claims are rescaled by their ``mean``, and known best at the ``pivot``.
    """

    mean: Floats
    covariance: Floats
    pivot: Floats


@dataclass(frozen=True, eq=False)
class Regressed(Data):
    """The fields of ``Data`` are those of the ``rescaled`` claims, but for the offset and ``is_compressed``.

    A whole-range model has the ``joint`` rows, and a tail model the ``normal`` posterior of its coefficients.
    ``trend`` takes the coefficients to the yearly trend. The prior's mean is minus the pilot's.
    """

    rescaled: Data
    joint: ShiftedRows | None
    normal: Normal | None
    prior: Prior
    risks: Risks
    trend: Floats
    spread_of_all: float  # A tail model's own spread is that of its tail.

    @property
    def plain(self) -> Data:
        return self.rescaled

    def coordinates(self, model: Model) -> Coordinates:
        return replace(self.plain.coordinates(model), terms=len(self.trend))

    def objective(self, model: Model, prior: Prior | None = None) -> Objective:
        return Objective(self.coordinates(model), self.joint or self.working, prior)

    def finer(self, exact: Rows | ShiftedRows, factor: int) -> Data:
        if self.joint is None:
            rescaled = self.plain.finer(exact, factor)
            return replace(self, rescaled=rescaled, working=rescaled.working)
        return replace(self, joint=self.joint.finer(factor))

    def with_terms(self, prior: Prior) -> Prior:
        return prior._replace(mean=np.r_[prior.mean, self.prior.mean], sd=np.r_[prior.sd, self.prior.sd])

    def shifts(self, rows: Floats, coefficients: Floats) -> Floats:
        """What the coefficients add to the pilot's shift of each standard row, which is the last axis."""
        shifts = coefficients @ rows.T
        if self.normal is None:
            return shifts
        return shifts - ((coefficients - self.normal.mean) @ self.normal.pivot)[..., None]

    @np.errstate(all="ignore")
    def distribution(self, model: Model, x: Floats) -> Distribution:
        """Of the profile's claims."""
        rows, pilot, weights, least, threshold = self.risks
        law, coefficients = self.plain.distribution(model, x), x[..., model.k :]
        shifts = pilot + self.shifts(rows, coefficients)
        log_unit, trend = law.log_unit + shifts @ weights, (coefficients - self.prior.mean) @ self.trend
        law = replace(law, log_unit=log_unit, deductible=least, trend=trend)
        variance = float(weights @ (pilot - weights @ pilot) ** 2)
        return mixed(law, shifts, weights, self.spread_of_all**2 / (variance + 1e-12), max(least, threshold))


@np.errstate(all="ignore")
def mixed(law: Distribution, shifts: Floats, weights: Floats, ratio: float, floor: float) -> Distribution:
    """``law`` is at the mean of the shifts, whose weights are shares of the claims above ``floor``.

    ``ratio`` is the variance of its log claim over that of the shifts. The smaller, the more nodes it takes.
    """
    if len(weights) == 1:
        return law
    size = int(np.clip(np.ceil(_LOG_ACCURACY / np.log1p(ratio)), *_NODES))
    nodes = gauss_rule(shifts - (shifts @ weights)[..., None], weights, size)
    return replace(law, mix=nodes_above(law.pieces, *nodes, np.log(floor) - law.log_unit))


def shifted_rows(claims: Claims, data: Data, rows: Floats, index: np.ndarray, is_exact: bool) -> ShiftedRows:
    """``claims`` are those of ``data``, and ``index`` gives the standard row of each."""
    from bayesloss.engine.kernels.shifted import packed

    is_point, y, _ = split(claims, data.unit)
    is_wide, cut = ~is_point & ((claims.lower > 0) | ~claims.is_censored), claims.deductible > 0
    lower, upper, floor = (to_grid(x, data.unit) for x in (claims.lower, claims.upper, claims.deductible))
    wide = np.array([lower, upper, index, claims.count])[:, is_wide]
    unseen = np.array([floor, np.full(len(floor), np.inf), index, -claims.count])[:, cut]
    intervals = np.hstack([merged(wide), merged(unseen)])[[0, 1, 3, 2]]
    is_open = np.isinf(intervals[1])
    if is_exact or is_open.sum() < _FEWEST_ON_LATTICE:
        is_open[:] = False
    step = _STEP * data.spread * min((1000 / max(abs(intervals[2, is_open]).sum(), 1)) ** 0.25, 1)
    points = merged(np.array([y, index[is_point], claims.count[is_point]]))[[0, 2, 1]]
    bounds = intervals[:, is_open][[0, 2, 3]]
    return ShiftedRows(packed(rows, points, intervals[:, ~is_open], bounds, step), claims.n)
