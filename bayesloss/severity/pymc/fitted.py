"""A fit's claims as one random variable of its coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.kernels.table import NORMAL
from bayesloss.engine.ops import vocabulary as v
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.checking.replicas import shown
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.pieces import Piece, Pieces
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.pymc.guards import check_guards

_MOST_REPEATS = 100_000  # If counts stand for more claims than this, a row stays one observation.
_NARROW = 10.0  # The log power of the piece that stands in for a tail model's head.


class Rows:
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
    def rows(self) -> Rows:
        return Rows(self.claims)

    def claim(self, values: Sequence[TensorVariable]) -> "FittedClaim":
        return FittedClaim(self, values)


class FittedClaim:
    conditions: Sequence[TensorVariable] = ()
    message = ""

    def __init__(self, form: FittedForm, values: Sequence[TensorVariable]) -> None:
        check_guards(values[0])
        self.form, self.rows, k = form, form.rows, form.model.k
        coordinates = form.problem.coordinates
        self.pieces = coordinates.pieces_at(dict(zip(coordinates.names, values[:k], strict=False)))
        self.is_shifted = len(values) > k
        self.log_unit: Any = sum(values[k:], float(np.log(form.problem.data.unit)))
        self.deductible = self.rows.deductible if np.ptp(self.rows.deductible) else self.rows.deductible[0]

    @np.errstate(divide="ignore")
    def _log_between(self, lower: Floats, upper: Floats) -> TensorVariable:
        """Probabilities are costly, so each different one is worked out once."""
        if self.is_shifted:
            return self.pieces.log_probability(np.log(lower) - self.log_unit, np.log(upper) - self.log_unit)
        bounds, which = np.unique([lower, upper], axis=1, return_inverse=True)
        return pt.as_tensor(self.pieces.log_probability(*(np.log(bounds) - self.log_unit)))[which]

    def logp(self, amount: TensorVariable) -> TensorVariable:
        rows = self.rows
        logs = self.pieces.log_density(pt.log(amount) - self.log_unit) - pt.log(amount)
        if np.isfinite(rows.lower).any():
            is_inside = (amount >= rows.lower) & (amount <= rows.upper)
            logs = pt.where(is_inside, self._log_between(rows.lower, rows.upper), logs)
        if rows.deductible.any():
            logs -= self._log_between(rows.deductible, np.full(len(rows.amount), np.inf))
        return pt.where(
            (amount >= rows.deductible) & (amount > 0) & ~pt.isnan(logs), rows.count * logs, -np.inf
        )

    def draw(self, level: TensorVariable) -> TensorVariable:
        rows, law = self.rows, Distribution(self.form.model, self.pieces, self.log_unit, self.deductible)
        amount = pt.clip(law.ppf(level), rows.deductible, np.maximum(rows.limit, rows.deductible))
        stands_for = np.where(np.isinf(rows.upper), rows.lower, rows.amount)
        return pt.where((amount >= rows.lower) & (amount <= rows.upper), stands_for, amount)

    @property
    def described(self) -> Distribution:
        """A tail model's figures are of all the claims. Its head's are taken to lie at the threshold."""
        model, tail = self.form.model, self.pieces.last
        if not model.modelled_from:
            return Distribution(model, self.pieces, self.log_unit, self.deductible)
        log_weight = np.log(2) + v.log1p(-v.exp(tail.log_probability()))
        head = Piece(float(NORMAL.number), 0.0, 0.0, _NARROW, tail.start, log_weight, end=tail.start)
        return Distribution(model, Pieces([head, tail]), self.log_unit)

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
