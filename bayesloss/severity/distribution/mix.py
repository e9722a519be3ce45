"""A mix of risks: one distribution of y at several shifts, each with its weight."""

from collections.abc import Callable
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats, Numbers
from bayesloss.severity.distribution.risk import LogLaw
from bayesloss.severity.families.pieces import Piece, Pieces

_TOLERANCE, _MOST_STEPS = 1e-7, 100


class Node(NamedTuple):
    shift: Numbers
    log_weight: Numbers


def gauss_rule(shifts: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """So many nodes and weights with the first moments of the weighted shifts in the last axis."""
    if len(weights) <= size:
        return shifts, np.broadcast_to(weights, shifts.shape)
    matrix = np.zeros((*shifts.shape[:-1], size, size))
    before, now, norm = np.zeros(shifts.shape), np.broadcast_to(np.sqrt(weights), shifts.shape), np.zeros(1)
    for j in range(size):  # Lanczos's recurrence.
        matrix[..., j, j] = np.sum(shifts * now * now, axis=-1)
        following = (shifts - matrix[..., j, j, None]) * now - norm * before
        norm = np.linalg.norm(following, axis=-1, keepdims=True)
        before, now = now, np.where(norm > 1e-9, following / np.maximum(norm, 1e-9), 0.0)
        if j + 1 < size:
            matrix[..., j + 1, j] = norm[..., 0]
    nodes, vectors = np.linalg.eigh(np.nan_to_num(matrix))
    return nodes, vectors[..., 0, :] ** 2


@np.errstate(all="ignore")
def nodes_above(pieces: Pieces, shifts: Floats, shares: Floats, floor: Numbers) -> tuple[Node, ...]:
    """The ground-up weights that give these shares among the claims above a floor."""
    each = np.moveaxis(shifts, -1, 0)
    seen = np.array([pieces.log_probability(floor - shift, inf) for shift in each])
    logs = np.log(np.moveaxis(shares, -1, 0))
    # A risk whose tail ends below the floor has no claims there.
    logs = np.where(np.any(seen > -inf, axis=0), np.where(seen > -inf, logs - seen, -inf), logs)
    return tuple(map(Node, each, logs - np.logaddexp.reduce(logs)))


def quantile_between(
    law: LogLaw, low: Numbers, high: Numbers, log_below: Numbers, log_above: Numbers
) -> Numbers:
    """A mixture's quantile lies between its parts'. The Illinois method gives way to bisection at a jump.

    That method is the secant's, with the miss halved at an end of the bracket that has stayed twice running.
    """
    from_below, is_end = log_below < log_above, np.minimum(log_below, log_above) == -inf

    def miss(y: Numbers) -> Numbers:
        found = law.log_probability(np.where(from_below, -inf, y), np.where(from_below, y, inf))
        return np.clip(np.where(from_below, found - log_below, log_above - found), -30, 30)

    end = np.where(from_below, low, high)  # The answer at a level of 0 or 1.
    low = low - 1e-8
    at_low, at_high, last_moved = miss(low), miss(high), np.zeros(())
    for step in range(_MOST_STEPS):
        if not np.any((high - low > _TOLERANCE) & ~is_end):
            break
        way = at_low / (at_low - at_high) if step < 4 else 0.5
        y = low + (high - low) * np.where((way > 0) & (way < 1), way, 0.5)
        found = miss(y)
        is_high, is_hit = found >= 0, np.abs(found) < _TOLERANCE
        at_low = np.where(is_high, at_low / (1 + (last_moved > 0)), found)
        at_high = np.where(is_high, found, at_high / (1 + (last_moved < 0)))
        low, high = np.where(is_high & ~is_hit, low, y), np.where(is_high | is_hit, y, high)
        last_moved = np.where(is_high, 1, -1)  # The upper end, or the lower.
    return np.where(is_end, end, high)[()]


class Mix(NamedTuple):
    """It answers as ``Pieces`` do."""

    pieces: Pieces
    nodes: tuple[Node, ...]

    def _sum(self, function: Callable[[Floats], Numbers], *arguments: Numbers) -> Numbers:
        """The function gets all the shifts at once, along a new first axis."""
        shifts, weights = (np.array(np.broadcast_arrays(*x)) for x in zip(*self.nodes, strict=True))
        lacking = max(max(map(np.ndim, (*arguments, 0.0))) + 1 - shifts.ndim, 0)
        shape = (len(shifts), *[1] * lacking, *shifts.shape[1:])
        return np.logaddexp.reduce(function(shifts.reshape(shape)) + weights.reshape(shape))

    def log_density(self, y: Numbers) -> Numbers:
        return self._sum(lambda shift: self.pieces.log_density(y - shift), y)

    def log_density_at_zero(self) -> Numbers:
        return self._sum(lambda shift: self.pieces.log_density_at_zero() - shift)

    def log_probability(self, lower: Numbers, upper: Numbers) -> Numbers:
        return self._sum(
            lambda shift: self.pieces.log_probability(lower - shift, upper - shift), lower, upper
        )

    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        def moment(shift: Floats) -> Numbers:
            return self.pieces.log_moment(order, lower - shift, upper - shift) + order * shift

        return self._sum(moment, order, lower, upper)

    def _reach(self, pick: np.ufunc) -> Numbers:
        return reduce(pick, (np.where(weight > -inf, shift, np.nan) for shift, weight in self.nodes))

    def lowest(self) -> Numbers:
        return self.pieces.lowest() + self._reach(np.fmin)

    @np.errstate(all="ignore")
    def quantile(self, log_below: Numbers, log_above: Numbers) -> Numbers:
        """The kernels' own solver serves wherever the claims themselves are no part of the answer."""
        kernels = [piece for piece in self.pieces if isinstance(piece, Piece)]
        every = Pieces(piece.shifted(*node) for node in self.nodes for piece in kernels)
        if len(kernels) == len(self.pieces):
            return every.quantile(log_below, log_above)
        is_beyond, far = np.zeros((), bool), np.full((), np.nan)
        if kernels:  # A bent tail would be too many.
            is_beyond = log_above < every.log_probability(self.pieces.last.start + self._reach(np.fmax), inf)
            far = every.quantile(np.where(is_beyond, 0.0, np.nan), log_above)
        if np.all(is_beyond):
            return far
        log_below = np.where(is_beyond, np.nan, log_below)
        own = self.pieces.quantile(log_below, log_above)
        low, high = own + self._reach(np.fmin), own + self._reach(np.fmax)
        return np.where(is_beyond, far, quantile_between(self, low, high, log_below, log_above))[()]

    @np.errstate(all="ignore")
    def chosen(self, floor: Numbers, uniform: Floats) -> Floats:
        """The shift of a random claim above the floor."""
        logs = np.array(
            [self.pieces.log_probability(floor - x.shift, inf) + x.log_weight for x in self.nodes]
        )
        ends = np.cumsum(np.exp(logs - logs.max(0)), 0)
        shift = np.broadcast_to(self.nodes[0].shift, uniform.shape)
        for node, start in zip(self.nodes[1:], ends / ends[-1], strict=False):
            shift = np.where(uniform >= start, node.shift, shift)
        return shift
