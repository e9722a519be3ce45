"""A distribution, carried on a little way below the least amount that any claim could have had.

Inflation moves every past threshold above next year's. A tail model has no claims in that gap, and a family
may do anything there, so each is continued as the power law that it follows just above the gap.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from bayesloss.common.types import Numbers
from bayesloss.severity.distribution.risk import Law

WINDOW = 0.25  # The hazard of the log amount is its mean over this stretch above the edge,
STEEPEST = 10.0  # but at most this.


class Extended(NamedTuple):
    """It answers as ``Pieces`` do. From ``floor`` to ``edge`` the hazard of y is constant.

    ``log_edge`` is the log probability above the edge. The gap's mass comes on top of that.
    """

    law: Law
    floor: Numbers
    edge: Numbers
    log_edge: Numbers
    hazard: Numbers

    @staticmethod
    def of(law: Law, floor: Numbers, edge: Numbers) -> "Extended":
        log_edge = law.log_probability(edge, inf)
        hazard = (log_edge - law.log_probability(edge + WINDOW, inf)) / WINDOW
        hazard = np.clip(np.nan_to_num(hazard), 1e-9, STEEPEST)
        return Extended(law, np.minimum(floor, edge), edge, log_edge, hazard)

    def _in_gap(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        start = np.clip(lower, self.floor, self.edge)
        width = np.clip(upper, start, self.edge) - start
        height = self.log_edge + np.log(self.hazard) + self.hazard * (self.edge - start) + order * start
        return height + np.log(width * exprel((order - self.hazard) * width))

    def log_density(self, y: Numbers) -> Numbers:
        gap = self.log_edge + np.log(self.hazard) + self.hazard * (self.edge - y)
        return np.where(y > self.edge, self.law.log_density(y), np.where(y < self.floor, -inf, gap))[()]

    def log_density_at_zero(self) -> Numbers:
        return -inf

    def log_probability(self, lower: Numbers, upper: Numbers) -> Numbers:
        above = self.law.log_probability(np.maximum(lower, self.edge), upper)
        return np.logaddexp(above, self._in_gap(0.0, lower, upper))

    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        above = self.law.log_moment(order, np.maximum(lower, self.edge), upper)
        return np.logaddexp(above, self._in_gap(order, lower, upper))

    def lowest(self) -> Numbers:
        return self.floor

    def quantile(self, log_below: Numbers, log_above: Numbers) -> Numbers:
        beyond = np.minimum(log_above, self.log_edge)
        own = self.law.quantile(np.log(-np.expm1(beyond)), beyond)
        gap = self.edge - (log_above - self.log_edge) / self.hazard
        return np.where(log_above > self.log_edge, gap, np.maximum(own, self.edge))[()]
