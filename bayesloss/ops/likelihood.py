"""The log likelihood of two pieces as one PyTensor Op, so that no graph holds an array of claims."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from numba.np.unsafe.ndarray import to_fixed_tuple
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayesloss.kernels import likelihood
from bayesloss.kernels.compiling import cached
from bayesloss.kernels.pieces import SIZE

_FIELDS = 2 * SIZE


@cache
def _from_python() -> Any:
    return cached(likelihood.log_likelihood)


class LogLikelihood(Op):
    """Takes points, intervals and the scalar fields of two pieces.

    Gives the value and its derivative in each field.
    """

    __props__ = ()

    def make_node(self, points: Any, intervals: Any, *fields: Any) -> Apply:
        return Apply(self, [points, intervals, *fields], [ps.float64() for _ in range(1 + _FIELDS)])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        points, intervals = (np.ascontiguousarray(array) for array in inputs[:2])
        value, gradient = _from_python()(points, intervals, np.array(inputs[2:]))
        for cell, result in zip(storage, (value, *gradient), strict=True):
            cell[0] = np.float64(result)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        data = [grad_not_implemented(self, i, inputs[i]) for i in range(2)]
        return [*data, *(ps.mul(cotangents[0], partial) for partial in outputs[1:])]


@register_funcify_default_op_cache_key(LogLikelihood)
def _funcify(op: LogLikelihood, node: Apply, **_: Any) -> Any:
    call = numba_njit(likelihood.log_likelihood)

    @numba_njit
    def log_likelihood(points: Any, intervals: Any, *fields: float) -> tuple[float, ...]:
        value, gradient = call(
            np.ascontiguousarray(points), np.ascontiguousarray(intervals), np.array(fields)
        )
        return (value,) + to_fixed_tuple(gradient, _FIELDS)  # noqa: RUF005

    return log_likelihood


def log_likelihood(pieces: Sequence[Sequence[Any]], points: Any, intervals: Any) -> pt.TensorVariable:
    """The total log likelihood of two pieces whose fields are scalars."""
    fields = [pt.scalar_from_tensor(pt.cast(field, "float64")) for piece in pieces for field in piece]
    return pt.tensor_from_scalar(LogLikelihood()(pt.as_tensor(points), pt.as_tensor(intervals), *fields)[0])
