"""A tail whose index changes at knots: a piecewise Pareto. The index is the hazard of y = log x."""

from collections.abc import Iterator
from math import inf
from typing import Any, Self, cast

import numpy as np

from bayesloss.engine.kernels.table import STOPPA
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.families.pieces import Piece, Pieces


class Bent(tuple[Operand, ...]):
    """It answers as one ``Piece`` does.

    Its fields are its log probability, and then the start and the index of each stretch. The last has no end.
    """

    def __new__(cls, *fields: Operand) -> Self:
        return super().__new__(cls, cast(Any, fields))

    def __getnewargs__(self) -> tuple[Operand, ...]:
        return tuple(self)

    @property
    def start(self) -> Operand:
        return self[1]

    @property
    def knots(self) -> tuple[Operand, ...]:
        return self[3::2]

    @property
    def indexes(self) -> tuple[Operand, ...]:
        return self[2::2]

    def _stretches(self, up_to: Any = inf) -> Iterator[tuple[Operand, Any, Operand]]:
        """The start, end and index of each, as far as any of these y reach."""
        reach = inf if v.is_symbolic(up_to, *self) else np.max(up_to, initial=-inf)
        ends: list[Any] = [*self.knots, inf]
        for start, end, index in zip(self[1::2], ends, self.indexes, strict=True):
            yield start, end, index
            if reach < inf and np.all(reach <= end):
                return

    def _fall(self, y: Operand, lower: Operand | float = -inf) -> Operand:
        """Of the log survival, up to y."""
        return sum(
            index * v.at_least(v.at_most(y, end) - v.at_least(lower, start), 0.0)
            for start, end, index in self._stretches(y)
        )

    def kernels(self) -> Iterator[Piece[Operand]]:
        """Each stretch as a Pareto."""
        log_weight = self[0]
        for start, end, index in self._stretches():
            yield Piece(float(STOPPA.number), 0.0, 0.0, v.log(index), start, log_weight, start, end)
            log_weight = log_weight - index * (end - start)

    def log_density(self, y: Operand) -> Operand:
        log_index: Operand | float = -inf
        for start, _, index in self._stretches(y):
            log_index = v.where(y > start, v.log(index), log_index)
        return self[0] + log_index - self._fall(y)

    def log_density_at_zero(self) -> float:
        return -inf

    def log_probability(self, lower: Operand | float = -inf, upper: Operand | float = inf) -> Operand:
        """No infinity enters a product, whose gradient it would spoil."""
        is_empty, is_open = (upper <= lower) | (upper <= self.start), upper >= inf
        lower = v.where(lower >= inf, -inf, lower)
        log = self[0] - self._fall(lower)
        if v.is_symbolic(upper) or not np.all(cast(Any, is_open)):
            fall = v.where(is_empty | is_open, inf, self._fall(v.where(is_open, -inf, upper), lower))
            log = log + v.log(-v.expm1(-fall))
        return v.where(is_empty, -inf, log)

    def log_moment(self, order: Operand, lower: Operand, upper: Operand) -> Operand:
        return Pieces(self.kernels()).log_moment(order, lower, upper)

    def quantile(self, log_above: Operand) -> Operand:
        y, fall = self.start, self[0] - log_above
        for start, end, index in self._stretches():
            y = y + v.at_most(v.at_least(fall, 0.0) / index, end - start)
            fall = fall - index * (end - start)
        return y

    def lowest(self) -> Operand:
        return self.start

    def inverse_tail_index(self) -> Operand:
        return 1 / self[-1]
