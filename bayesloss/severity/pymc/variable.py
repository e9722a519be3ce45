"""One random variable that serves every model: a claim, seen above a deductible and capped at a limit.

PyMC's dispatchers have private names, and a class's own ``logp`` would not be told the variable's form. So
the package bounds PyMC's version.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point  # noqa: PLC2701
from pymc.distributions.shape_utils import implicit_size_from_params, maybe_resize, rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob  # noqa: PLC2701
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.parameters import Given


class Form(NamedTuple):
    """What a variable's inputs mean: the values of ``given``, then any of scale, deductible and limit."""

    title: str
    model: Model
    given: Given[Any]
    terms: tuple[str, ...]

    def read(self, values: Sequence[Operand]) -> tuple[Given[Operand], dict[str, Operand]]:
        """The parameters, and the terms by name."""
        terms = dict(zip(self.terms, values[len(values) - len(self.terms) :], strict=True))
        return self.given.with_values(values), terms

    def claim(self, values: Sequence[TensorVariable]) -> "Claim":
        return Claim(self, values)


class Claim:
    """A form at symbolic values."""

    def __init__(self, form: Form, values: Sequence[TensorVariable]) -> None:
        given, terms = form.read(values)
        pieces, scale = form.model.assemble(given), terms.get("scale", 1.0)
        self.deductible, self.limit = terms.get("deductible", 0.0), terms.get("limit")
        self.uncapped = Distribution(form.model, pieces, v.log(scale), self.deductible)
        conditions: list[tuple[str, Condition]] = [
            (f"{name} > 0", value > 0) for name, value in given.positives()
        ]
        conditions += [*form.model.conditions(given, pieces), ("scale > 0", scale > 0)]
        conditions += [("deductible >= 0", self.deductible >= 0)]
        conditions += [] if self.limit is None else [("limit > deductible", self.limit > self.deductible)]
        self.conditions = [holds for _, holds in conditions if holds is not True]
        self.message = "; ".join(dict.fromkeys(text for text, holds in conditions if holds is not True))

    def capped(
        self, amount: TensorVariable, usual: TensorVariable, at_limit: TensorVariable
    ) -> TensorVariable:
        return usual if self.limit is None else pt.where(amount >= self.limit, at_limit, usual)

    def logp(self, amount: TensorVariable) -> TensorVariable:
        if self.limit is None:
            return self.uncapped.logpdf(amount)
        # An empty interval costs nothing, so only the censored claims pay for a probability.
        censored = self.uncapped.log_probability(pt.where(pt.eq(amount, self.limit), amount, np.inf), np.inf)
        return self.capped(amount, self.uncapped.logpdf(amount), censored)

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


class ClaimRV(SymbolicRandomVariable):
    name = "claim"
    _ndim_supp = 0
    form: Form

    @classmethod
    def rv_op(cls, *values: TensorVariable, form: Form, size: Any = None, rng: Any = None) -> TensorVariable:
        values = tuple(map(pt.as_tensor, values))
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*values, ndims_params=[0] * len(values))
        # Stand-ins, because one variable may be passed for two parameters.
        inputs = [variable.type() for variable in (rng, size, *values)]
        next_rng, level = pt.random.uniform(size=inputs[1], rng=inputs[0], return_next_rng=True)
        signature = f"[rng],[size]{',()' * len(values)}->[rng],()"
        op = cls(inputs, [next_rng, form.claim(inputs[2:]).draw(level)], extended_signature=signature)
        op.form, op._print_name = form, (form.title, rf"\operatorname{{{form.title}}}")
        return op(rng, size, *values)

    def rebuild_rv(self, *values: TensorVariable, **options: object) -> TensorVariable:
        return self.rv_op(*values, form=self.form, **options)


def _checked(
    method: str,
    op: ClaimRV,
    amount: TensorVariable,
    _: object,
    size: TensorVariable,
    *values: TensorVariable,
) -> TensorVariable:
    claim = op.form.claim(values)
    result = getattr(claim, method)(pt.cast(amount, "float64"))
    return maybe_resize(check_parameters(result, *claim.conditions, msg=claim.message), size)


_logcdf.register(ClaimRV, partial(_checked, "logcdf"))
_logccdf.register(ClaimRV, partial(_checked, "logccdf"))


@_logprob.register(ClaimRV)
def _claim_logp(
    op: ClaimRV, amounts: Sequence[TensorVariable], *inputs: TensorVariable, **_: object
) -> TensorVariable:
    return _checked("logp", op, amounts[0], *inputs)


@_icdf.register(ClaimRV)
def _claim_icdf(
    op: ClaimRV, level: TensorVariable, _: object, size: TensorVariable, *values: TensorVariable
) -> TensorVariable:
    claim = op.form.claim(values)
    amount = check_icdf_value(claim.icdf(pt.cast(level, "float64")), level)
    return maybe_resize(check_icdf_parameters(amount, *claim.conditions, msg=claim.message), size)


@_support_point.register(ClaimRV)
def _median(
    op: ClaimRV, rv: TensorVariable, _: object, size: TensorVariable, *values: TensorVariable
) -> TensorVariable:
    return maybe_resize(op.form.claim(values).icdf(0.5), size)


def _support(
    form: Form, _: object, size: TensorVariable, *values: TensorVariable
) -> tuple[TensorVariable, None]:
    return pt.exp(form.claim(values).uncapped.logs.lowest()), None


@transforms._default_transform.register(ClaimRV)  # noqa: SLF001
def _transform(op: ClaimRV, rv: TensorVariable) -> transforms.Transform | None:
    """For a claim that is not observed. As in ``pm.Censored``, a mass at the limit allows no transform."""
    if "limit" in op.form.terms:
        return None
    if "deductible" in op.form.terms or any(family.has_edge for family in op.form.model.families):
        return transforms.Interval(bounds_fn=partial(_support, op.form))
    return transforms.log
