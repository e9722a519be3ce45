"""Write a construction's graph, with its gradient, as one run of LLVM's instructions.

PyTensor's back end compiles a function for each step, which takes many seconds. It knows every Op, and so
serves users' formulas; this knows only what the vocabulary and its derivatives come to.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import compress

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils
from numba.core.base import BaseContext
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op

from bayesloss.engine.kernels import likelihood
from bayesloss.engine.kernels.fields import SIZE
from bayesloss.engine.kernels.pointers import Values, emit_call
from bayesloss.engine.ops.kernel import KernelOp, Variables, on_scalars
from bayesloss.engine.ops.operand import Expression, LogDensity

_DOUBLE = ir.DoubleType()


class _LogLikelihood(Op):
    """Of the fields of some pieces: the value, and its derivative in each. The claims are the writer's."""

    def make_node(self, *fields: Variable) -> Apply:
        return Apply(self, fields, [ps.float64() for _ in range(1 + len(fields))])

    def perform(self, *_: object) -> None:
        raise NotImplementedError("It exists only as instructions.")

    def pullback(self, inputs: Variables, outputs: Variables, cotangents: Variables) -> Variables:
        return [ps.mul(cotangents[0], partial) for partial in outputs[1:]]


def _log_likelihood(pieces: Sequence[Sequence[Expression]]) -> Expression:
    fields = [pt.scalar_from_tensor(pt.cast(field, "float64")) for piece in pieces for field in piece]
    return pt.tensor_from_scalar(_LogLikelihood()(*fields)[0])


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
        builder, fields = self.builder, self._packed(node.inputs)
        arrays = [cgutils.alloca_once_value(builder, start) for start in (fields, fields.type(None))]
        given, gradient = (builder.bitcast(array, _DOUBLE.as_pointer()) for array in arrays)
        count = self.claims[1].type(len(node.inputs) // SIZE)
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
        if isinstance(op, _LogLikelihood):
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
    context: BaseContext,
    builder: ir.IRBuilder,
    arguments: Values,
    density: LogDensity,
    is_free: Sequence[bool],
) -> None:
    """The body of a ``GRAPH`` with these arguments: the value, and its derivative in each free slot."""
    slots = [pt.dscalar() for _ in is_free]
    value, free = density(slots, _log_likelihood), list(compress(slots, is_free))
    gradient = dict(zip(free, pytensor.grad(value, free, disconnected_inputs="ignore"), strict=True))
    graph = on_scalars(slots, [value, *(gradient.get(slot, ps.constant(0.0)) for slot in slots)])
    given, *claims, results = arguments
    writer = _Writer(context, builder, claims)
    for i, slot in enumerate(graph.inputs):
        writer.values[slot] = builder.load(cgutils.gep(builder, given, i))
    for node in graph.toposort():
        writer.values.update(zip(node.outputs, writer.results(node), strict=True))
    for i, output in enumerate(graph.outputs):
        builder.store(writer.read(output), cgutils.gep(builder, results, i))
