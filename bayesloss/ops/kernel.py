"""An exported kernel function as an elementwise PyTensor Op."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Variable
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.tensor.elemwise import Elemwise

from bayesloss.kernels.compiling import Exported


class KernelOp(ps.ScalarOp):
    """The outputs are the function's value and then its partial derivatives, which the pullback reuses."""

    def __init__(self, function: Exported) -> None:
        self.function = function
        self.name, self.nin, self.nout = function.name, function.inputs, function.outputs

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KernelOp) and other.function is self.function

    def __hash__(self) -> int:
        return hash(self.function.symbol)

    def resolve_dtypes(self, input_dtypes: Sequence[Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return ("float64",) * self.nin, ("float64",) * self.nout

    def impl(self, *inputs: float) -> Any:
        results = self.function.evaluate(*inputs)
        return results if self.nout > 1 else results[0]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if self.nout == 1 or not all(isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            return [grad_not_implemented(self, i, variable) for i, variable in enumerate(inputs)]
        # A branch that is not taken has a cotangent of zero, and may have an infinite derivative.
        unused = ps.eq(cotangents[0], 0.0)
        return [ps.switch(unused, cotangents[0], cotangents[0] * partial) for partial in outputs[1:]]


@register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Any, **_: Any) -> tuple[Any, str]:
    call = op.function.call

    def all_outputs(*inputs: float) -> tuple[float, ...]:
        return call(inputs)

    def only_output(*inputs: float) -> float:
        return call(inputs)[0]

    # The call is by name, so the name and arity are all that the compiled code depends on.
    return numba_njit(all_outputs if op.nout > 1 else only_output), op.function.symbol


def apply_kernel(function: Exported, *values: Any) -> pt.TensorVariable:
    inputs = [
        pt.cast(value if isinstance(value, Variable) else np.asarray(value, float), "float64")
        for value in values
    ]
    return Elemwise(KernelOp(function))(*inputs, return_list=True)[0]
