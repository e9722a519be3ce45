"""A model is a sum of pieces: weighted kernels, cut to windows that meet (a splice) or overlap (a mixture).

Everything is on the scale y = log x, for numbers and PyTensor variables alike.
"""

# mypy faults the `self` of every method of a named tuple that is generic in Operand.
# mypy: disable-error-code="misc"

from collections.abc import Iterable, Sequence
from functools import reduce
from math import inf
from typing import Generic, NamedTuple

import numpy as np

from bayesloss.common.types import Numbers
from bayesloss.engine.kernels.table import KERNELS
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand

_FAR = 80.0  # This far down a kernel's lower tail, it is a power to the last digit.


class Shape(NamedTuple, Generic[Operand]):
    """A family with its shapes, but no scale yet."""

    code: Operand
    log_a: Operand
    log_b: Operand
    log_power: Operand

    def inverse_slope(self, slope: Operand) -> Operand:
        """How far above the location the log density of y has this slope."""
        return v.inverse_slope(*self, slope)

    def inverse_tail_index(self, side: float = 1.0) -> Operand:
        return v.inverse_tail_index(*self, side)

    def inverse_steepest(self, side: float = 1.0) -> Operand:
        return v.inverse_steepest(*self, side)

    def at(self, location: Operand) -> "Piece[Operand]":
        return Piece(*self, location)


class Piece(NamedTuple, Generic[Operand]):
    """A family's distribution, times a weight, on the window (start, end]."""

    code: Operand
    log_a: Operand
    log_b: Operand
    log_power: Operand
    location: Operand
    log_weight: Operand | float = 0.0
    start: Operand | float = -inf
    end: Operand | float = inf

    @property
    def shape(self) -> Shape[Operand]:
        return Shape(self.code, self.log_a, self.log_b, self.log_power)

    def kernels(self) -> Iterable["Piece[Operand]"]:
        return [self]

    def shifted(self, shift: Operand, log_weight: Operand) -> "Piece[Operand]":
        moved = (self.location + shift, self.log_weight + log_weight, self.start + shift, self.end + shift)
        return Piece(*self.shape, *moved)

    def peak(self) -> Operand:
        """The y of the family's mode of X."""
        return self.location + self.shape.inverse_slope(1.0)

    def inverse_tail_index(self) -> Operand:
        return v.where(self.end < inf, 0.0, self.shape.inverse_tail_index())

    def unwindowed_log_density(self, y: Operand) -> Operand:
        return v.log_shape(*self.shape, self.location, y) + (v.log_norm(*self.shape) + self.log_weight)

    def log_density(self, y: Operand) -> Operand:
        return v.where((y <= self.start) | (y > self.end), -inf, self.unwindowed_log_density(y))

    def log_density_at_zero(self) -> Operand:
        """Of x, from the right. It goes as x^(t - 1), with t the steepest rise of the log density of y."""
        gap = self.shape.inverse_tail_index(-1.0) - 1
        y = self.location - _FAR * v.exp(-self.log_power)
        is_flat = v.absolute(gap) < 1e-14
        limit = v.where(is_flat, self.unwindowed_log_density(y) - y, v.where(gap > 0, inf, -inf))
        return v.where(self.start > -inf, -inf, v.where(self.log_weight > -inf, limit, -inf))

    def lowest(self) -> Operand:
        code, edged = v.plain_code(self.code), [kernel.number for kernel in KERNELS if kernel.has_edge]
        has_edge = sum(v.absolute(code - number) < 0.5 for number in edged) > 0
        return v.where(has_edge, v.at_least(self.location, self.start), self.start)

    def _cut(self, lower: Operand, upper: Operand) -> tuple[Operand, ...]:
        lower, upper = v.at_least(lower, self.start), v.at_most(upper, self.end)
        return self.code, self.log_a, self.log_b, self.log_power, self.location, lower, upper

    def log_probability(self, lower: Operand | float = -inf, upper: Operand | float = inf) -> Operand:
        return v.log_probability(*self._cut(lower, upper)) + self.log_weight

    def log_moment(self, order: Operand, lower: Operand, upper: Operand) -> Operand:
        return v.log_moment(*self._cut(lower, upper), order) + self.log_weight

    def quantile(self, log_above: Operand) -> Operand:
        """The y with this log probability above it."""
        log_whole = self.log_probability()
        return v.quantile([self], log_whole + v.log(-v.expm1(log_above - log_whole)), log_above)


def _greatest(values: Iterable[Operand]) -> Operand:
    return reduce(lambda one, two: v.where(one > two, one, two), values)


class Pieces(tuple[Piece[Operand], ...]):
    """A distribution of y."""

    @property
    def last(self) -> Piece[Operand]:
        return self[-1]

    def kernels(self) -> "Pieces[Operand]":
        """The same as compiled code takes it: a bent tail is many."""
        return Pieces(kernel for piece in self for kernel in piece.kernels())

    def log_density(self, y: Operand) -> Operand:
        return reduce(v.log_add, (piece.log_density(y) for piece in self))

    def log_density_at_zero(self) -> Operand:
        limits = [piece.log_density_at_zero() for piece in self]
        finite = reduce(v.log_add, (v.where(limit < inf, limit, 0.0) for limit in limits))
        return v.where(_greatest(limits) >= inf, inf, finite)

    def log_probability(self, lower: Operand, upper: Operand) -> Operand:
        """log P(lower < y <= upper)."""
        return reduce(v.log_add, (piece.log_probability(lower, upper) for piece in self))

    def log_moment(self, order: Operand, lower: Operand, upper: Operand) -> Operand:
        """log E[exp(order y); lower < y <= upper]."""
        return reduce(v.log_add, (piece.log_moment(order, lower, upper) for piece in self))

    def quantile(self, log_below: Operand, log_above: Operand) -> Operand:
        """The y with these log probabilities below and above it."""
        return v.quantile(self.kernels(), log_below, log_above)

    def lowest(self) -> Operand:
        """Where the support begins."""
        return -_greatest(-piece.lowest() for piece in self)

    def inverse_tail_index(self) -> Operand:
        """One over the order from which moments are infinite; 0 if none is."""
        return _greatest(piece.inverse_tail_index() for piece in self)


def mixture(first: Piece[Operand], second: Piece[Operand], logit_share: Operand) -> Pieces[Operand]:
    """The second component has the share sigmoid(logit_share)."""
    weights = -v.softplus(logit_share), -v.softplus(-logit_share)
    return Pieces([first._replace(log_weight=weights[0]), second._replace(log_weight=weights[1])])


def splice(pieces: Sequence[Piece[Operand]], thresholds: Sequence[Operand]) -> Pieces[Operand]:
    """Join families so that the density is continuous at each threshold.

    Of two, with M the probability on a family's own side over its density at the threshold, the density is
    f(y) / f(threshold) / (M_head + M_tail) on either side.
    """
    logs = [-piece.unwindowed_log_density(thresholds[0]) for piece in pieces[:2]]
    for before, piece, y in zip(pieces[1:], pieces[2:], thresholds[1:], strict=False):
        logs.append(logs[-1] + before.unwindowed_log_density(y) - piece.unwindowed_log_density(y))
    cut = [Piece(*piece.shape, piece.location, log) for piece, log in zip(pieces, logs, strict=True)]
    for i, y in enumerate(thresholds):
        cut[i], cut[i + 1] = cut[i]._replace(end=y), cut[i + 1]._replace(start=y)
    masses = (v.log_probability(*p.shape, p.location, p.start, p.end) + p.log_weight for p in cut)
    total = reduce(v.log_add, masses)
    return Pieces(piece._replace(log_weight=piece.log_weight - total) for piece in cut)


def located(shape: Shape[Operand], y: Operand, slope: Operand) -> Piece[Operand]:
    """The family, scaled to have this slope at y. Slope 0 is the mode of log X, and 1 that of X."""
    return shape.at(y - shape.inverse_slope(slope))


def _slope_bounds(*shapes: Shape[Operand]) -> tuple[Operand, Operand]:
    """One over the steepest fall, and rise, that the first two families can have.

    Later ones must be able to fall further.
    """
    falling = _greatest(shape.inverse_steepest(1.0) for shape in shapes)
    return falling, _greatest(shape.inverse_steepest(-1.0) for shape in shapes[:2])


def common_slope(
    head: Shape[Operand], tail: Shape[Operand], coordinate: Operand, *later: Shape[Operand]
) -> Operand:
    """Map the real line onto the slopes that both families can have. With no bounds, it is sinh."""
    falling, rising = _slope_bounds(head, tail, *later)
    up, down = v.exp(coordinate), v.exp(-coordinate)
    return (up - down) / (2.0 + up * rising + down * falling)


def coordinate_of_slope(
    head: Shape[Operand], tail: Shape[Operand], slope: Operand, *later: Shape[Operand]
) -> Operand:
    """The inverse of ``common_slope``. NaN for a slope outside its range."""
    falling, rising = _slope_bounds(head, tail, *later)
    room_up, room_down = 1 - slope * rising, 1 + slope * falling
    return v.arcsinh(slope / v.sqrt(room_up * room_down)) + 0.5 * v.log(room_down / room_up)


def slope_coordinate(head: Shape, tail: Shape, slope: Numbers, *later: Shape) -> Numbers:
    """The same, for a slope that is first moved inside its range."""
    falling, rising = _slope_bounds(head, tail, *later)
    slope = slope / np.maximum(1, 1.00001 * np.maximum(slope * rising, -slope * falling))
    return coordinate_of_slope(head, tail, slope, *later)


class Side(NamedTuple, Generic[Operand]):
    """The slots of one family in a model. As numbers it is an input, so one graph serves a construction."""

    log_a: Operand | float = 0.0
    log_b: Operand | float = 0.0
    log_power: Operand | float = 0.0
    rise: Operand | float = 0.0  # The sum of log shapes that must be positive, before it is made so.
    place: Operand | float = 0.0  # What places the family. Each construction says how.
    code: Operand | float = 0.0
    # The direction in which the shapes move to make the rise positive; zero if it need not be.
    lift_a: Operand | float = 0.0
    lift_b: Operand | float = 0.0
    lift_power: Operand | float = 0.0
    at_edge: Operand | float = 0.0  # 1 if the scale is the lowest amount, and placed below the ceiling.
    sets_slope: Operand | float = 0.0  # 1 if it is a power law, which leaves a splice no choice of slope.

    @property
    def shape(self) -> Shape[Operand]:
        return Shape(self.code, self.log_a, self.log_b, self.log_power)

    def lifted(self) -> Shape[Operand]:
        amount = v.softplus(-self.rise)  # So that the rise becomes softplus(rise).
        log_a, log_b = self.log_a + amount * self.lift_a, self.log_b + amount * self.lift_b
        return Shape(self.code, log_a, log_b, self.log_power + amount * self.lift_power)

    def at_mode(self, ceiling: Operand) -> Piece[Operand]:
        """The family, where its place is the asinh of the mode of y."""
        free = located(self.shape, v.sinh(self.place), 0.0).location
        return self.shape.at(v.where(self.at_edge > 0, ceiling - v.exp(self.place), free))


MOVING = ("log_a", "log_b", "log_power", "rise", "place")  # The slots that depend on coordinates.
