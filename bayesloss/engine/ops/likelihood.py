"""The log likelihood of a model's pieces as one PyTensor Op, so that no graph holds an array of claims."""

from collections.abc import Sequence

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op

from bayesloss.common.types import Floats
from bayesloss.engine.kernels import likelihood
from bayesloss.engine.kernels.fields import SIZE
from bayesloss.engine.ops.kernel import Variables
from bayesloss.engine.ops.operand import Expression


class LogLikelihood(Op):
    """Takes points, intervals and the scalar fields of ``count`` pieces.

    Gives the value and its derivative in each field.
    """

    __props__ = ("count",)

    def __init__(self, count: int) -> None:
        self.count = count

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(self, inputs, [ps.float64() for _ in range(1 + self.count * SIZE)])

    def perform(self, node: Apply, inputs: Sequence[Floats], storage: list[list[object]]) -> None:
        value, gradient = likelihood.log_likelihood(inputs[0], inputs[1], np.array(inputs[2:]))
        for cell, result in zip(storage, (value, *gradient), strict=True):
            cell[0] = np.float64(result)

    def pullback(self, inputs: Variables, outputs: Variables, cotangents: Variables) -> Variables:
        data = [grad_not_implemented(self, i, inputs[i]) for i in range(2)]
        return [*data, *(ps.mul(cotangents[0], partial) for partial in outputs[1:])]


def log_likelihood(
    pieces: Sequence[Sequence[Expression]], points: Variable, intervals: Variable
) -> pt.TensorVariable:
    """The total log likelihood of pieces whose fields are scalars. Their windows all meet or all overlap."""
    fields = [pt.scalar_from_tensor(pt.cast(field, "float64")) for piece in pieces for field in piece]
    outputs = LogLikelihood(len(pieces))(pt.as_tensor(points), pt.as_tensor(intervals), *fields)
    return pt.tensor_from_scalar(outputs[0])
