"""The factors by which beliefs multiply the normal priors on a model's coordinates.

Their numbers are slots of a graph, so that one graph serves any belief.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.constructions.handles import Handle
from bayesloss.severity.families.pieces import Pieces, Side
from bayesloss.severity.named import Affine, Parameter, features, log_odds

_MOST, _ROW = 4, 6  # A family's parameters; and the slots of each, for five features and a constant.
_STRETCHES = ("place", "rise")


def tail_belief(pieces: Pieces[Operand], log_index: Operand, precision: Operand) -> Operand:
    """The log of a normal factor on the log of the tail index.

    A tail lighter than any power is left alone.
    """
    inverse = pieces.inverse_tail_index()
    miss = v.log(v.where(inverse > 0, inverse, 1.0)) + log_index
    return v.where((inverse > 0) & (precision > 0), -0.5 * precision * miss * miss, 0.0)


class Belief(NamedTuple):
    """A normal on a parameter's real line, where the unit is 1. With a ``handle``, it replaces a default."""

    name: str
    parameter: Parameter
    mean: float
    sd: float
    handle: Handle | None

    @property
    def has_own_variable(self) -> bool:
        """Whether it takes the place of a coordinate of which it is no function alone."""
        return bool(self.handle and self.handle.move)

    def log_factor(self, pieces: Pieces[Operand]) -> Operand:
        miss = (self.parameter.real(pieces) - self.mean) / self.sd
        return -0.5 * miss * miss


def as_slots(beliefs: Iterable[Belief], families: int) -> Floats:
    """Each family's rows and stretches, and then the two numbers of a mixture's share."""
    rows, stretches = np.zeros((families, _MOST, _ROW)), np.zeros((families, len(_STRETCHES)))
    share, used = np.zeros(2), [0] * families
    for _, (_, real, _), mean, sd, handle in beliefs:
        if not isinstance(real, Affine):
            share[:] = 1 / sd, -mean / sd
            continue
        rows[real.side, used[real.side]] = np.r_[real.weights, real.constant - mean] / sd
        used[real.side] += 1
        if handle and handle.stretch:
            stretches[real.side, _STRETCHES.index(handle.stretch)] = 1.0
    return np.r_[np.hstack([rows.reshape(families, -1), stretches]).ravel(), share]


def _miss(slots: Iterator[Operand], values: Sequence[Operand]) -> Operand:
    *weights, constant = islice(slots, len(values) + 1)
    return sum((weight * value for weight, value in zip(weights, values, strict=True)), constant)


def log_beliefs(sides: Sequence[Side[Operand]], pieces: Pieces[Operand], slots: Sequence[Operand]) -> Operand:
    """With the Jacobians of the parameters that replace a place or a lifted shape."""
    rest, misses, jacobians = iter(slots), [], []
    for side, piece in zip(sides, pieces, strict=True):
        misses += [_miss(rest, features(piece)) for _ in range(_MOST)]
        by_place = v.where(side.at_edge > 0, side.place, v.log_add(side.place, -side.place))
        jacobians += [next(rest) * by_place, -next(rest) * v.softplus(-side.rise)]
    misses.append(_miss(rest, [log_odds(pieces)]))
    return sum(jacobians) - 0.5 * sum(miss * miss for miss in misses)
