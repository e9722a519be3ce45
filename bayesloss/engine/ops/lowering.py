"""Write a construction's graph, with its gradient, as one run of LLVM's instructions.

PyTensor's back end compiles a function for each step, which takes many seconds. It knows every Op, and so
serves users' formulas; this knows only what the vocabulary and its derivatives come to.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
import pytensor
import pytensor.scalar as ps
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils
from numba.core.base import BaseContext
from pytensor.graph.basic import Apply, Constant, Variable

from bayesloss.engine.kernels import likelihood
from bayesloss.engine.kernels.pointers import Values, emit_call
from bayesloss.engine.ops.kernel import KernelOp, Variables
from bayesloss.engine.ops.likelihood import LogLikelihood
from bayesloss.engine.ops.native import on_scalars

_DOUBLE = ir.DoubleType()


class Graph(NamedTuple):
    value: Variable
    slots: Variables  # The scalar inputs.
    free: Variables  # Those of them in which the gradient is wanted.
    data: Variables  # The points and the intervals.


class _Writer:
    """``claims`` are the C function's points, their number, its intervals and theirs."""

    def __init__(self, context: BaseContext, builder: ir.IRBuilder, claims: Values) -> None:
        self.context, self.builder, self.claims = context, builder, claims
        self.values: dict[Variable, ir.Value] = {}

    def read(self, variable: Variable, dtype: str = "float64") -> ir.Value:
        own = from_dtype(np.dtype(variable.dtype))
        if isinstance(variable, Constant):
            self.values[variable] = self.context.get_constant(own, np.asarray(variable.data).item())
        return self.context.cast(self.builder, self.values[variable], own, from_dtype(np.dtype(dtype)))

    def _packed(self, inputs: Variables) -> ir.Value:
        return cgutils.pack_array(self.builder, [self.read(variable) for variable in inputs])

    def _likelihood(self, node: Apply) -> Values:
        builder, fields = self.builder, self._packed(node.inputs[2:])
        arrays = [cgutils.alloca_once_value(builder, start) for start in (fields, fields.type(None))]
        given, gradient = (builder.bitcast(array, _DOUBLE.as_pointer()) for array in arrays)
        count = self.claims[1].type(node.op.count)
        value = emit_call(builder, likelihood.SYMBOL, [given, count, *self.claims, gradient], _DOUBLE)
        return [value, *cgutils.unpack_tuple(builder, builder.load(arrays[1]))]

    def _by_numpy(self, node: Apply) -> ir.Value:
        """As Numba compiles the Op's counterpart in NumPy. A sum or a product may have many terms."""
        name, arity, _ = node.op.nfunc_spec
        dtype = np.result_type(*(variable.dtype for variable in (*node.inputs, *node.outputs)))
        typing, terms = self.context.typing_context, [self.read(x, dtype.name) for x in node.inputs]
        function = typing.resolve_value_type(getattr(np, name))
        signature = typing.resolve_function_type(function, (from_dtype(dtype),) * arity, {})
        write = self.context.get_function(function, signature)
        if arity == 1:
            return write(self.builder, terms)
        return reduce(lambda one, two: write(self.builder, [one, two]), terms)

    def results(self, node: Apply) -> Values:
        op, inputs, dtype = node.op, node.inputs, node.outputs[0].dtype
        if isinstance(op, LogLikelihood):
            return self._likelihood(node)
        if isinstance(op, KernelOp):
            return cgutils.unpack_tuple(self.builder, op.function.emit(self.builder, self._packed(inputs)))
        if isinstance(op, ps.Switch):
            condition = self.read(inputs[0], "bool")
            return [self.builder.select(condition, self.read(inputs[1], dtype), self.read(inputs[2], dtype))]
        if isinstance(op, ps.Cast | ps.Identity | ps.Second):
            return [self.read(inputs[-1], dtype)]
        return [self._by_numpy(node)]


def write_with_gradient(
    context: BaseContext, builder: ir.IRBuilder, arguments: Values, source: Graph
) -> None:
    """The body of a ``GRAPH`` with these arguments: the value, and its derivative in each free slot."""
    value, slots, free, data = source
    by_free = pytensor.grad(value, list(free), disconnected_inputs="ignore")
    gradient, zero = dict(zip(free, by_free, strict=True)), ps.constant(0.0, dtype="float64")
    graph = on_scalars([*slots, *data], [value, *(gradient.get(slot, zero) for slot in slots)])
    given, *claims, results = arguments
    writer = _Writer(context, builder, claims)
    for i, slot in enumerate(graph.inputs[: len(slots)]):
        writer.values[slot] = builder.load(cgutils.gep(builder, given, i))
    for node in graph.toposort():
        writer.values.update(zip(node.outputs, writer.results(node), strict=True))
    for i, output in enumerate(graph.outputs):
        builder.store(writer.read(output), cgutils.gep(builder, results, i))
