"""The log likelihood of each claim, as a graph that does little for each."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorConstant, TensorVariable

from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.engine.ops.rows import Rows
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.pieces import Piece, Pieces


def _fields(piece: Piece[Operand]) -> list[Operand]:
    constant = v.log_norm(*piece.shape) + piece.log_weight
    return [piece.code, piece.log_a, piece.log_b, piece.log_power, piece.location, constant]


class _Meeting(Pieces[Operand]):
    """Pieces whose windows meet. A claim lies in one, so that one's kernel is the only one called."""

    def log_density(self, y: Operand) -> Operand:
        chosen = _fields(self[0])
        for piece in self[1:]:
            chosen = [
                old
                if not v.is_symbolic(old, new) and np.all(old == new)
                else v.where(y > piece.start, new, old)
                for old, new in zip(chosen, _fields(piece), strict=True)
            ]
        is_outside = (y <= self[0].start) | (y > self.last.end)
        return v.where(is_outside, -np.inf, v.log_shape(*chosen[:-1], y) + chosen[-1])


def _log_density(law: Distribution, amount: TensorVariable) -> TensorVariable:
    if isinstance(amount, TensorConstant) and np.all(amount.data > 0):  # The limit at zero need not compile.
        return law.logs.log_density(pt.log(amount)) - pt.log(amount)
    return law.logpdf(amount)


def log_likelihood(
    law: Distribution, amount: TensorVariable, limit: TensorVariable | None = None, rows: Rows | None = None
) -> TensorVariable:
    """The log density of each amount; at its limit, the log probability of reaching that.

    Any field of the symbolic ``law`` may have a value for each claim. What claims can be shown to share, such
    as a group's weights or the probability of its deductible, is worked out once.
    """
    if law.model.is_spliced and len(law.pieces) > 1:
        law = replace(law, pieces=_Meeting(law.pieces))
    rows, usual = rows or Rows(), _log_density(law, amount)
    if limit is None:
        return rows.each(usual)
    usual, is_censored = pt.where(amount >= limit, -np.inf, usual), pt.eq(amount, limit)
    censored = pt.as_tensor(law.log_probability(limit, np.inf))
    if is_censored.broadcastable != (False,):
        return rows.each(pt.where(is_censored, censored, usual))
    [places] = pt.nonzero(is_censored)
    return rows.each(usual)[..., places].set(rows.each(censored, places))
