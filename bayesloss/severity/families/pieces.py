"""A model is a sum of pieces: weighted kernels, cut to windows that meet (a splice) or overlap (a mixture).

Everything is on the scale y = log x, for numbers and PyTensor variables alike.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Value
from bayesloss.engine.ops import vocabulary as v

_FAR = 80.0  # This far down a kernel's lower tail, it is a power to the last digit.


class Shape(NamedTuple):
    """A family with its shapes, but no scale yet."""

    code: Value
    log_a: Value
    log_b: Value
    log_power: Value

    def inverse_slope(self, slope: Value) -> Value:
        """How far above the location the log density of y has this slope."""
        return v.inverse_slope(*self, slope)

    def inverse_tail_index(self, side: float = 1.0) -> Value:
        return v.inverse_tail_index(*self, side)

    def inverse_steepest(self, side: float = 1.0) -> Value:
        return v.inverse_steepest(*self, side)

    def at(self, location: Value) -> "Piece":
        return Piece(*self, location)


class Piece(NamedTuple):
    """A family's distribution, times a weight, on the window (start, end]."""

    code: Value
    log_a: Value
    log_b: Value
    log_power: Value
    location: Value
    log_weight: Value = 0.0
    start: Value = -inf
    end: Value = inf

    @property
    def shape(self) -> Shape:
        return Shape(self.code, self.log_a, self.log_b, self.log_power)

    def shifted(self, shift: Value, log_weight: Value) -> "Piece":
        moved = (self.location + shift, self.log_weight + log_weight, self.start + shift, self.end + shift)
        return Piece(*self.shape, *moved)

    def peak(self) -> Value:
        """The y of the family's mode of X."""
        return self.location + self.shape.inverse_slope(1.0)

    def inverse_tail_index(self) -> Value:
        return v.where(self.end < inf, 0.0, self.shape.inverse_tail_index())

    def unwindowed_log_density(self, y: Value) -> Value:
        return v.log_shape(*self.shape, self.location, y) + (v.log_norm(*self.shape) + self.log_weight)

    def log_density(self, y: Value) -> Value:
        return v.where((y <= self.start) | (y > self.end), -inf, self.unwindowed_log_density(y))

    def log_density_at_zero(self) -> Value:
        """Of x, from the right. It goes as x^(t - 1), with t the steepest rise of the log density of y."""
        gap = self.shape.inverse_tail_index(-1.0) - 1
        y = self.location - _FAR * v.exp(-self.log_power)
        limit = v.where(abs(gap) < 1e-14, self.unwindowed_log_density(y) - y, v.where(gap > 0, inf, -inf))
        return v.where(self.start > -inf, -inf, v.where(self.log_weight > -inf, limit, -inf))

    def lowest(self) -> Value:
        return v.where(v.has_edge(self.code), v.at_least(self.location, self.start), self.start)

    def _cut(self, lower: Value, upper: Value) -> tuple[Value, ...]:
        cut = v.at_least(lower, self.start), v.where(upper > self.end, self.end, upper)
        return *self.shape, self.location, *cut

    def log_probability(self, lower: Value = -inf, upper: Value = inf) -> Value:
        return v.log_probability(*self._cut(lower, upper)) + self.log_weight

    def log_moment(self, order: Value, lower: Value, upper: Value) -> Value:
        return v.log_moment(*self._cut(lower, upper), order) + self.log_weight


def _greatest(values: Iterable[Value]) -> Value:
    return reduce(lambda one, two: v.where(one > two, one, two), values)


class Pieces(tuple[Piece, ...]):
    """A distribution of y."""

    @property
    def first(self) -> Piece:
        return self[0]

    @property
    def last(self) -> Piece:
        return self[-1]

    def log_density(self, y: Value) -> Value:
        return reduce(v.log_add, (piece.log_density(y) for piece in self))

    def log_density_at_zero(self) -> Value:
        limits = [piece.log_density_at_zero() for piece in self]
        finite = reduce(v.log_add, (v.where(limit < inf, limit, 0.0) for limit in limits))
        return v.where(_greatest(limits) >= inf, inf, finite)

    def log_probability(self, lower: Value, upper: Value) -> Value:
        """log P(lower < y <= upper)."""
        return reduce(v.log_add, (piece.log_probability(lower, upper) for piece in self))

    def log_moment(self, order: Value, lower: Value, upper: Value) -> Value:
        """log E[exp(order y); lower < y <= upper]."""
        return reduce(v.log_add, (piece.log_moment(order, lower, upper) for piece in self))

    def quantile(self, log_below: Value, log_above: Value) -> Value:
        """The y with these log probabilities below and above it."""
        return v.quantile(self, log_below, log_above)

    def lowest(self) -> Value:
        """Where the support begins."""
        return -_greatest(-piece.lowest() for piece in self)

    def inverse_tail_index(self) -> Value:
        """One over the order from which moments are infinite; 0 if none is."""
        return _greatest(piece.inverse_tail_index() for piece in self)


def mixture(first: Piece, second: Piece, logit_share: Value) -> Pieces:
    """The second component has the share sigmoid(logit_share)."""
    weights = -v.softplus(logit_share), -v.softplus(-logit_share)
    return Pieces([first._replace(log_weight=weights[0]), second._replace(log_weight=weights[1])])


def splice(pieces: Sequence[Piece], thresholds: Sequence[Value]) -> Pieces:
    """Join families so that the density is continuous at each threshold.

    Of two, with M the probability on a family's own side over its density at the threshold, the density is
    f(y) / f(threshold) / (M_head + M_tail) on either side.
    """
    logs = [-piece.unwindowed_log_density(thresholds[0]) for piece in pieces[:2]]
    for before, piece, y in zip(pieces[1:], pieces[2:], thresholds[1:], strict=False):
        logs.append(logs[-1] + before.unwindowed_log_density(y) - piece.unwindowed_log_density(y))
    rows = list(zip(pieces, logs, (-inf, *thresholds), (*thresholds, inf), strict=True))
    total = reduce(
        v.log_add, (v.log_probability(*p.shape, p.location, *ends) + log for p, log, *ends in rows)
    )
    return Pieces(p._replace(log_weight=log - total, start=start, end=end) for p, log, start, end in rows)


def located(shape: Shape, y: Value, slope: Value) -> Piece:
    """The family, scaled to have this slope at y. Slope 0 is the mode of log X, and 1 that of X."""
    return shape.at(y - shape.inverse_slope(slope))


def _slope_bounds(head: Shape, tail: Shape, *later: Shape) -> list[Value]:
    """One over the steepest fall, and rise, that both families can have.

    Later ones must be able to fall further.
    """
    sides = {1.0: (head, tail, *later), -1.0: (head, tail)}
    return [_greatest(shape.inverse_steepest(side) for shape in shapes) for side, shapes in sides.items()]


def common_slope(head: Shape, tail: Shape, coordinate: Value, *later: Shape) -> Value:
    """Map the real line onto the slopes that both families can have. With no bounds, it is sinh."""
    falling, rising = _slope_bounds(head, tail, *later)
    up, down = v.exp(coordinate), v.exp(-coordinate)
    return (up - down) / (2.0 + up * rising + down * falling)


def slope_coordinate(head: Shape, tail: Shape, slope: Value, *later: Shape) -> Value:
    """The inverse of ``common_slope``, for a slope that is first moved inside its range."""
    falling, rising = _slope_bounds(head, tail, *later)
    slope = slope / np.maximum(1, 1.00001 * np.maximum(slope * rising, -slope * falling))
    room_up, room_down = 1 - slope * rising, 1 + slope * falling
    return np.arcsinh(slope / np.sqrt(room_up * room_down)) + 0.5 * np.log(room_down / room_up)
