"""What a random variable's inputs mean, and the claim that they describe."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.parameters import Given
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.pymc.density import log_likelihood


class ClaimLike(Protocol):
    """What a random variable and its figures ask of a claim."""

    conditions: list[Condition]
    message: str

    @property
    def described(self) -> Distribution: ...
    def check_level(self, level: ArrayLike | TensorVariable) -> None: ...
    def logp(self, amount: TensorVariable) -> TensorVariable: ...
    def logcdf(self, amount: TensorVariable) -> TensorVariable: ...
    def logccdf(self, amount: TensorVariable) -> TensorVariable: ...
    def icdf(self, level: TensorVariable) -> TensorVariable: ...
    def draw(self, level: TensorVariable) -> TensorVariable: ...


class FormLike(Protocol):
    """What they ask of a form."""

    @property
    def title(self) -> str: ...
    @property
    def model(self) -> Model: ...
    @property
    def terms(self) -> tuple[str, ...]: ...
    def claim(self, values: Sequence[TensorVariable]) -> ClaimLike: ...


def tensor(name: str, value: object) -> TensorVariable:
    try:
        return pt.cast(v.as_value(value), "float64")
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a number, an array or a tensor; got {value!r}.") from None


class Form(NamedTuple):
    """The inputs are the values of ``given``, so many ``roots``, and any of scale, deductible and limit.

    A root that the user names is no input: it stands in ``given``.
    """

    title: str
    model: Model
    given: Given[Any]
    terms: tuple[str, ...]
    roots: int = 0

    def read(self, values: Sequence[Operand]) -> tuple[Given[Operand], dict[str, Operand]]:
        """The parameters with their root, and the terms by name."""
        end, given = len(values) - len(self.terms), self.given.with_values(values)
        if roots := tuple(values[end - self.roots : end]):
            given = given._replace(root=roots if self.roots > 1 else roots[0])
        return given, dict(zip(self.terms, values[end:], strict=True))

    def claim(self, values: Sequence[TensorVariable]) -> "Claim":
        return Claim(self, values)


class Claim:
    """A form at symbolic values."""

    def __init__(self, form: Form, values: Sequence[TensorVariable]) -> None:
        given, terms = form.read(values)
        pieces, scale = form.model.assemble(given), terms.get("scale", 1.0)
        self.deductible, self.limit = terms.get("deductible", 0.0), terms.get("limit")
        self.uncapped = Distribution(form.model, pieces, v.log(scale), self.deductible)
        own: list[tuple[str, Condition]] = [(f"{name} > 0", value > 0) for name, value in given.positives()]
        own += form.model.conditions(given, pieces)
        conditions = [*own, ("scale > 0", scale > 0), ("deductible >= 0", self.deductible >= 0)]
        conditions += [] if self.limit is None else [("limit > deductible", self.limit > self.deductible)]
        self._of_pieces = [holds for _, holds in own]
        self.conditions = [holds for _, holds in conditions if holds is not True]
        self.message = "; ".join(dict.fromkeys(text for text, holds in conditions if holds is not True))

    @cached_property
    def described(self) -> Distribution:
        """The uncapped distribution. Its probabilities are NaN where the parameters give none."""
        holds = reduce(pt.and_, self._of_pieces, pt.as_tensor(np.True_))
        spoil = pt.as_tensor([np.nan, 0.0])[holds.astype("int64")]  # No gradient flows into an index.
        pieces = (piece._replace(log_weight=piece.log_weight + spoil) for piece in self.uncapped.pieces)
        return replace(self.uncapped, pieces=Pieces(pieces))

    def check_level(self, level: ArrayLike | TensorVariable) -> None:
        """Refuse a level between 0 and 1 that ``described`` does not cover. This one covers them all."""

    def capped(
        self, amount: TensorVariable, usual: TensorVariable, at_limit: TensorVariable
    ) -> TensorVariable:
        return usual if self.limit is None else pt.where(amount >= self.limit, at_limit, usual)

    def logp(self, amount: TensorVariable) -> TensorVariable:
        return log_likelihood(self.uncapped, amount, self.limit)

    def logcdf(self, amount: TensorVariable) -> TensorVariable:
        return self.capped(amount, self.uncapped.logcdf(amount), 0.0)

    def logccdf(self, amount: TensorVariable) -> TensorVariable:
        return self.capped(amount, self.uncapped.logsf(amount), -np.inf)

    def icdf(self, level: TensorVariable) -> TensorVariable:
        amount = v.at_least(self.uncapped.ppf(level), self.deductible)  # exp(log(x)) may fall short of x.
        return self.capped(amount, amount, self.limit)

    def draw(self, level: TensorVariable) -> TensorVariable:
        """NaN, not a wrong number, where the parameters give no distribution."""
        amount = self.icdf(level)
        for holds in self.conditions:
            amount = pt.where(holds, amount, np.nan)
        return amount
