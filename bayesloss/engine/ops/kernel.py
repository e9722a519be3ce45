"""An exported kernel function as an elementwise PyTensor Op, and a graph of such Ops on machine floats."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import toposort
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.tensor.basic import ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import Elemwise

from bayesloss.common.caches import source_digest
from bayesloss.engine.kernels.compiling import Compiled, Exported, Results

type Variables = Sequence[Variable]

# PyTensor's cache ignores source, so every key has this in it: the wrappers', and that of what they call.
SOURCE_KEY = source_digest("engine/kernels", "engine/ops")
_STEP = np.float64(1e-5)


class _Guard(ps.Switch):
    """A switch that only keeps out a NaN: a cotangent that happens to be zero still has a derivative."""

    def pullback(self, inputs: Variables, outputs: Variables, cotangents: Variables) -> Variables:
        return [*(variable.zeros_like(dtype="float64") for variable in inputs[:2]), cotangents[0]]


_guard = _Guard()


class KernelOp(ps.ScalarOp):
    """The outputs are the function's value and then its partial derivatives, which the pullback reuses."""

    __props__ = ("function", "nin")
    __str__ = ps.ScalarOp.__str__

    def __init__(self, function: Exported, nin: int) -> None:
        self.function, self.name, self.nin, self.nout = function, function.name, nin, function.outputs

    def resolve_dtypes(self, input_dtypes: Sequence[object]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return ("float64",) * self.nin, ("float64",) * self.nout

    def impl(self, *inputs: float) -> Results | float:
        results = self.function.evaluate(*inputs)
        return results if self.nout > 1 else results[0]

    def pullback(self, inputs: Variables, outputs: Variables, cotangents: Variables) -> Variables:
        if self.nout == 1:
            return [grad_not_implemented(self, i, variable) for i, variable in enumerate(inputs)]
        given = {i: c for i, c in enumerate(cotangents) if not isinstance(c.type, DisconnectedType)}
        terms: list[Variables] = []
        if (first := given.pop(0, None)) is not None:
            # A branch that is not taken has a cotangent of zero, and may have an infinite derivative.
            unused = ps.eq(first, 0.0)
            terms.append([_guard(unused, first, first * partial) for partial in outputs[1:]])
        if given:
            terms.append(self._bent(inputs, {i - 1: c for i, c in given.items()}))
        return [reduce(ps.add, column) for column in zip(*terms, strict=True)]

    def _bent(self, inputs: Variables, direction: dict[int, Variable]) -> Variables:
        """The Hessian times a direction in some of the inputs: a central difference of the derivatives."""
        size = reduce(ps.maximum, map(abs, direction.values()))
        is_still = ps.eq(size, 0.0)
        step = _STEP / ps.switch(is_still, _STEP, size)

        def partials(sign: int) -> Variables:
            moved = [x + sign * step * direction[i] if i in direction else x for i, x in enumerate(inputs)]
            return self(*moved)[1:]

        pairs = zip(partials(1), partials(-1), strict=True)
        return [ps.switch(is_still, size, (ahead - behind) / (2 * step)) for ahead, behind in pairs]


@register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, node: object, **_: object) -> tuple[Compiled, str]:
    call = op.function.call

    def all_outputs(*inputs: float) -> Results:
        return call(inputs)

    def only_output(*inputs: float) -> float:
        return call(inputs)[0]

    return numba_njit(all_outputs if op.nout > 1 else only_output), f"{op.name}_{op.nin}_{SOURCE_KEY}"


def as_double(value: Variable | ArrayLike) -> pt.TensorVariable:
    return pt.cast(value if isinstance(value, Variable) else np.asarray(value, float), "float64")


def apply_kernel(function: Exported, *values: Variable | ArrayLike) -> pt.TensorVariable:
    return Elemwise(KernelOp(function, len(values)))(*map(as_double, values), return_list=True)[0]


def on_scalars(inputs: Variables, outputs: Variables) -> FunctionGraph:
    """The same graph on machine floats.

    As arrays of no dimensions, each step would allocate, and compile slowly.
    """
    twins = {variable: ps.float64() for variable in inputs}

    def twin(variable: Variable) -> Variable:
        if isinstance(variable, Constant):
            return ps.constant(np.asarray(variable.data)[()], dtype=variable.dtype)
        return twins[variable]

    for node in toposort(outputs, blockers=inputs):
        arguments = [twin(variable) for variable in node.inputs]
        if isinstance(node.op, ScalarFromTensor | TensorFromScalar):
            results = arguments
        else:
            op = node.op.scalar_op if isinstance(node.op, Elemwise) else node.op
            results = op.make_node(*arguments).outputs
        twins.update(zip(node.outputs, results, strict=True))
    results = [ps.cast(twin(v), "float64") for v in outputs]
    graph = FunctionGraph([twins[v] for v in inputs], results, clone=False)
    MergeOptimizer().rewrite(graph)
    return graph
