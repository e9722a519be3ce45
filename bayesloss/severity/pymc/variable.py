"""One random variable that serves every model: a claim, seen above a deductible and capped at a limit.

PyMC's dispatchers have private names, and a class's own ``logp`` would not be told the variable's form. So
the package bounds PyMC's version.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point  # noqa: PLC2701
from pymc.distributions.shape_utils import implicit_size_from_params, maybe_resize, rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob  # noqa: PLC2701
from pymc.model import Model
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from bayesloss.engine.ops.rows import Rows, mark_as_data
from bayesloss.severity.pymc.claim import FormLike


class ClaimRV(SymbolicRandomVariable):
    name = "claim"
    _ndim_supp = 0
    form: FormLike

    @classmethod
    def rv_op(
        cls, *values: TensorVariable, form: FormLike, size: Any = None, rng: Any = None
    ) -> TensorVariable:
        values = tuple(map(pt.as_tensor, values))
        # Only here is it known which shared variables are ``pm.Data``. A log density has no model at hand.
        for data in getattr(Model.get_context(error_if_none=False), "data_vars", ()):
            mark_as_data(data)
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
    rows = Rows()
    conditions = [rows.some(x) if isinstance(x, TensorVariable) else x for x in claim.conditions]
    return maybe_resize(check_parameters(result, *conditions, msg=claim.message), size)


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
    form: FormLike, _: object, size: TensorVariable, *values: TensorVariable
) -> tuple[TensorVariable, None]:
    return pt.exp(form.claim(values).described.logs.lowest()), None


@transforms._default_transform.register(ClaimRV)  # noqa: SLF001
def _transform(op: ClaimRV, rv: TensorVariable) -> transforms.Transform | None:
    """For a claim that is not observed. As in ``pm.Censored``, a mass at the limit allows no transform."""
    if "limit" in op.form.terms:
        return None
    if "deductible" in op.form.terms or any(family.has_edge for family in op.form.model.families):
        return transforms.Interval(bounds_fn=partial(_support, op.form))
    return transforms.log
