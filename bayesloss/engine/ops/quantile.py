"""A quantile's derivatives, of any order, by the implicit function theorem."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import batched

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op
from pytensor.graph.replace import _vectorize_node, graph_replace  # noqa: PLC2701
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayesloss.engine.kernels import functions
from bayesloss.engine.kernels.compiling import Compiled
from bayesloss.engine.kernels.fields import SIZE
from bayesloss.engine.ops.kernel import SOURCE_KEY, Variables, apply_kernel, as_double
from bayesloss.engine.ops.operand import Expression


def _miss(y: Variable, log_below: Variable, log_above: Variable, *fields: Variable) -> pt.TensorVariable:
    """What the solver brings to zero: the log mass on the rarer side of y, less its target."""
    from_below = log_below < log_above
    lower, upper = pt.where(from_below, -np.inf, y), pt.where(from_below, y, np.inf)
    masses = []
    for *family, log_weight, start, end in batched(fields, SIZE):
        bounds = pt.where(lower < start, start, lower), pt.where(upper > end, end, upper)
        masses.append(apply_kernel(functions.log_probability, *family, *bounds) + log_weight)
    mass = reduce(partial(apply_kernel, functions.log_add), masses)
    return mass - pt.where(from_below, log_below, log_above)


class Quantile(Op):
    """It hands on a y that has been solved for. The other inputs are what y was solved from."""

    __props__ = ()
    view_map = {0: [0]}  # noqa: RUF012

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(self, [pt.atleast_Nd(x, n=inputs[0].ndim) for x in inputs], [inputs[0].type()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: Sequence[list[object]]) -> None:
        outputs[0][0] = inputs[0]

    def infer_shape(self, node: Apply, shapes: Sequence[object]) -> Sequence[object]:
        return shapes[:1]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i > 0] for i in range(len(node.inputs))]

    def pullback(self, inputs: Variables, outputs: Variables, cotangents: Variables) -> Variables:
        # Stand-ins, because the derivatives are partial and one variable may fill two fields.
        actual = [outputs[0], *inputs[1:]]
        y, *given = twins = [x if isinstance(x, Constant) else x.type() for x in actual]
        miss, free = _miss(*twins), [x for x in given if not isinstance(x, Constant)]
        slope = pytensor.grad(miss.sum(), y)
        weight = -cotangents[0] / pt.where(abs(slope) > 0, slope, np.inf)  # At an end, y does not move.
        partials = pytensor.grad(None, free, known_grads={miss: weight})
        moved = {twin: x for twin, x in zip(twins, actual, strict=True) if twin is not x}
        found = dict(zip(free, graph_replace(partials, moved, strict=False) if free else [], strict=True))
        return [disconnected_type(), *(found.get(x, x.zeros_like()) for x in given)]


@register_funcify_and_cache_key(Quantile)
def _funcify(op: Quantile, node: Apply, **_: object) -> tuple[Compiled, str]:
    def solved(y: np.ndarray, *given: np.ndarray) -> np.ndarray:
        return y

    return numba_njit(solved), f"solved_{len(node.inputs)}_{SOURCE_KEY}"


@_vectorize_node.register(Quantile)
def _vectorized(op: Quantile, node: Apply, *inputs: Variable) -> Apply:
    return op.make_node(*inputs)


def differentiable(
    y: Expression, pieces: Sequence[Sequence[Expression]], log_below: Expression, log_above: Expression
) -> pt.TensorVariable:
    """The quantile y of these pieces, with a gradient."""
    fields = (field for piece in pieces for field in piece)
    return Quantile()(*map(as_double, (y, log_below, log_above, *fields)))
