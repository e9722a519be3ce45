"""The four constructions, on the scale y = log x, for numbers and PyTensor variables alike.

Each is the sum of two pieces: weighted kernels, cut to windows that meet (a splice) or overlap (a mixture).
"""

from math import inf
from typing import NamedTuple

from bayesloss.ops import vocabulary as v
from bayesloss.ops.vocabulary import Value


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
        return Shape(*self[:4])

    def unwindowed_log_density(self, y: Value) -> Value:
        return v.log_shape(*self.shape, self.location, y) + (v.log_norm(*self.shape) + self.log_weight)

    def log_density(self, y: Value) -> Value:
        return v.where((y <= self.start) | (y > self.end), -inf, self.unwindowed_log_density(y))

    def lowest(self) -> Value:
        return v.where(v.has_edge(self.code), v.at_least(self.location, self.start), self.start)

    def _cut(self, lower: Value, upper: Value) -> tuple[Value, ...]:
        cut = v.at_least(lower, self.start), v.where(upper > self.end, self.end, upper)
        return *self.shape, self.location, *cut

    def log_probability(self, lower: Value = -inf, upper: Value = inf) -> Value:
        return v.log_probability(*self._cut(lower, upper)) + self.log_weight

    def log_moment(self, order: Value, lower: Value, upper: Value) -> Value:
        return v.log_moment(*self._cut(lower, upper), order) + self.log_weight


class Pieces(NamedTuple):
    """A distribution of y. The first piece is the head or the first component."""

    first: Piece
    second: Piece

    def log_density(self, y: Value) -> Value:
        return v.log_add(self.first.log_density(y), self.second.log_density(y))

    def log_probability(self, lower: Value, upper: Value) -> Value:
        """log P(lower < y <= upper)."""
        return v.log_add(self.first.log_probability(lower, upper), self.second.log_probability(lower, upper))

    def log_moment(self, order: Value, lower: Value, upper: Value) -> Value:
        """log E[exp(order y); lower < y <= upper]."""
        return v.log_add(
            self.first.log_moment(order, lower, upper), self.second.log_moment(order, lower, upper)
        )

    def quantile(self, log_below: Value, log_above: Value) -> Value:
        """The y with these log probabilities below and above it."""
        return v.quantile(self, log_below, log_above)

    def lowest(self) -> Value:
        """Where the support begins."""
        first, second = self.first.lowest(), self.second.lowest()
        return v.where(first < second, first, second)

    def inverse_tail_index(self) -> Value:
        """One over the order from which moments are infinite; 0 if none is."""
        first = v.where(self.first.end < inf, 0.0, self.first.shape.inverse_tail_index())
        second = v.where(self.second.start < inf, self.second.shape.inverse_tail_index(), 0.0)
        return v.where(first > second, first, second)


def single(piece: Piece) -> Pieces:
    return Pieces(piece, piece._replace(start=inf))


def mixture(first: Piece, second: Piece, logit_share: Value) -> Pieces:
    """The second component has the share sigmoid(logit_share)."""
    return Pieces(
        first._replace(log_weight=-v.softplus(logit_share)),
        second._replace(log_weight=-v.softplus(-logit_share)),
    )


def splice(head: Piece, tail: Piece, threshold: Value) -> Pieces:
    """Join two families so that the density is continuous at the threshold.

    With M the probability on a family's own side over its density at the threshold, the density is
    f(y) / f(threshold) / (M_head + M_tail) on either side.
    """
    at_head, at_tail = head.unwindowed_log_density(threshold), tail.unwindowed_log_density(threshold)
    below = v.log_probability(*head.shape, head.location, -inf, threshold)
    above = v.log_probability(*tail.shape, tail.location, threshold, inf)
    log_total = v.log_add(below - at_head, above - at_tail)
    return Pieces(
        head._replace(log_weight=-at_head - log_total, end=threshold),
        tail._replace(log_weight=-at_tail - log_total, start=threshold),
    )


def located(shape: Shape, y: Value, slope: Value) -> Piece:
    """The family, scaled to have this slope at y. Slope 0 is the mode of log X, and 1 that of X."""
    return shape.at(y - shape.inverse_slope(slope))


def common_slope(head: Shape, tail: Shape, coordinate: Value) -> Value:
    """Map the real line onto the slopes that both families can have. With no bounds, it is sinh."""
    bounds = [(head.inverse_tail_index(side), tail.inverse_tail_index(side)) for side in (1.0, -1.0)]
    falling, rising = (v.where(one > two, one, two) for one, two in bounds)
    up, down = v.exp(coordinate), v.exp(-coordinate)
    return (up - down) / (2.0 + up * rising + down * falling)
