"""A fit's claims as one random variable of its coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.engine.kernels.table import NORMAL
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.engine.ops.rows import Rows
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.checking.replicas import shown
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.pieces import Piece, Pieces
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.pymc.density import log_likelihood
from bayesloss.severity.pymc.guards import check_guards

_MOST_REPEATS = 100_000  # If counts stand for more claims than this, a row stays one observation.
_NARROW = 10.0  # The log power of the piece that stands in for a tail model's head.


class Observed:
    """A claim each. An amount within its row's bounds is known only to lie between them."""

    def __init__(self, claims: Claims) -> None:
        rows = np.arange(len(claims.count))
        is_repeated = claims.n - len(rows) <= _MOST_REPEATS
        self.index = rows = np.repeat(rows, claims.count.astype(int)) if is_repeated else rows
        self.count = 1.0 if is_repeated else np.array(claims.count)
        self.deductible, self.limit = claims.deductible[rows], claims.limit[rows]
        self.lower = np.where(claims.is_exact, claims.limit, claims.lower)[rows]
        self.upper = np.where(claims.is_exact, np.inf, claims.upper)[rows]
        self.amount = shown(claims)[rows]


@dataclass(frozen=True, eq=False)
class FittedForm:
    """The variable's inputs are the model's coordinates, and then any shift of each log claim."""

    problem: FittingProblem
    optimum: Optimum
    claims: Claims
    title = "Claim"
    terms = ()

    @property
    def model(self) -> Model:
        return self.problem.model

    @cached_property
    def rows(self) -> Observed:
        return Observed(self.claims)

    def claim(self, values: Sequence[TensorVariable]) -> "FittedClaim":
        return FittedClaim(self, values)


class _Bending(Pieces[Operand]):
    """A head at the threshold, and a tail with a closed quantile."""

    def quantile(self, log_below: Operand, log_above: Operand) -> Operand:
        return self.last.quantile(log_above)


class FittedClaim:
    def __init__(self, form: FittedForm, values: Sequence[TensorVariable]) -> None:
        check_guards(values[0])
        self.form, self.rows, k = form, form.rows, form.model.k
        self.conditions: list[Condition] = []
        self.message, coordinates, deductible = "", form.problem.coordinates, form.rows.deductible
        pieces = coordinates.pieces_at(dict(zip(coordinates.names, values[:k], strict=False)))
        log_unit = sum(values[k:], float(np.log(form.problem.data.unit)))
        self.law = Distribution(
            form.model, pieces, log_unit, deductible if np.ptp(deductible) else deductible[0]
        )

    def logp(self, amount: TensorVariable) -> TensorVariable:
        rows, shared = self.rows, Rows()
        logs = log_likelihood(self.law, amount, rows=shared)
        if np.isfinite(rows.lower).any():
            between = shared.each(
                pt.as_tensor(self.law.log_probability(pt.as_tensor(rows.lower), rows.upper))
            )
            logs = pt.where((amount >= rows.lower) & (amount <= rows.upper), between, logs)
        return pt.where(pt.isnan(logs), -np.inf, rows.count * logs)

    def logcdf(self, amount: TensorVariable) -> TensorVariable:
        raise NotImplementedError("The claims of a fit may be groups, which have no distribution function.")

    logccdf = icdf = logcdf

    def draw(self, level: TensorVariable) -> TensorVariable:
        rows, law = self.rows, self.law
        amount = pt.clip(law.ppf(level), rows.deductible, np.maximum(rows.limit, rows.deductible))
        stands_for = np.where(np.isinf(rows.upper), rows.lower, rows.amount)
        return pt.where((amount >= rows.lower) & (amount <= rows.upper), stands_for, amount)

    @property
    def described(self) -> Distribution:
        """A tail model's figures are of all the claims. Its head's are taken to lie at the threshold."""
        model, tail = self.form.model, self.law.pieces.last
        if not model.modelled_from:
            return self.law
        log_weight = np.log(2) + v.log1p(-v.exp(tail.log_probability()))
        head = Piece(float(NORMAL.number), 0.0, 0.0, _NARROW, tail.start, log_weight, end=tail.start)
        return Distribution(model, (_Bending if model.bends else Pieces)([head, tail]), self.law.log_unit)

    def check_level(self, level: Any) -> None:
        """The level must lie in the tail under any share that the claims allow."""
        if not self.form.model.modelled_from:
            return
        above, below = self.form.problem.coordinates.tally
        lowest = 1 - max(above - 4 * np.sqrt(above), above / 2) / (above + below)
        if v.is_symbolic(level) or np.min(level) < lowest:
            raise InputError(
                f"{self.form.model.name} takes the small claims as they are, so in PyMC its levels must be "
                f"numbers from {lowest:.4f} up."
            )
