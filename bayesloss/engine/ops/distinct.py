"""The distinct columns of a matrix, quickly enough to be found again at each step of a sampler."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.gradient import disconnected_type
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import Compiled, cached
from bayesloss.engine.ops.kernel import SOURCE_KEY, Variables

type Places = NDArray[np.int64]

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing: every bit of a key moves the highest bits.


def _distinct(keys: Floats) -> tuple[Places, Places]:
    """Where each distinct column first stands, and which of those each column is. Equal means bit for bit."""
    (height, n), bits = keys.shape, 1
    while 1 << bits < 2 * n:
        bits += 1
    table, count = np.zeros(1 << bits, np.int32), 0  # One more than a distinct column's number.
    first, which = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        code = np.uint64(0)
        for k in range(height):
            code = ((code >> np.uint64(32)) ^ code ^ np.float64(keys[k, i]).view(np.uint64)) * _MIXER
        slot = np.int64(code >> np.uint64(64 - bits))
        while table[slot]:
            other, is_same = first[table[slot] - 1], True
            for k in range(height):
                is_same &= np.float64(keys[k, i]).view(np.int64) == np.float64(keys[k, other]).view(np.int64)
            if is_same:
                break
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            first[count], count = i, count + 1
            table[slot] = count
        which[i] = table[slot] - 1
    return first[:count], which


_on_arrays = cached(_distinct)


def distinct(keys: np.ndarray) -> tuple[Places, Places]:
    return _on_arrays(np.array(keys, dtype=float, order="C"))  # A copy, so that one signature serves.


class Distinct(Op):
    """The same in a graph."""

    __props__ = ()

    def make_node(self, keys: Variable) -> Apply:
        return Apply(self, [pt.cast(keys, "float64")], [pt.lvector(), pt.lvector()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[object]]) -> None:
        outputs[0][0], outputs[1][0] = distinct(inputs[0])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False, False]]

    def pullback(self, inputs: Variables, outputs: Variables, cotangents: Variables) -> Variables:
        return [disconnected_type()]


@register_funcify_and_cache_key(Distinct)
def _funcify(op: Distinct, node: Apply, **_: object) -> tuple[Compiled, str]:
    return numba_njit(_distinct), f"distinct_{SOURCE_KEY}"
