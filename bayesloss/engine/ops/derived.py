"""From a kernel's two formulas to the C functions that ``kernels.runtime`` describes.

PyTensor derives the slope and its derivatives from the density. They are all that a splice's conditions need.
"""

import math
from collections.abc import Callable, Sequence
from hashlib import sha256

import numba
import pytensor
import pytensor.tensor as pt
from numba.core.ccallback import CFunc
from pytensor.graph.basic import Variable
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import explicit_graph_inputs, toposort
from pytensor.link.numba.cache import NUMBA_CACHE_PATH, compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

from bayesloss.common.caches import loading_from
from bayesloss.engine.kernels.pointers import DOUBLES
from bayesloss.engine.kernels.runtime import BEND, SHAPE, SURVIVAL
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.kernel import SOURCE_KEY, Variables, on_scalars
from bayesloss.engine.ops.operand import Expression, Formula

_STABLE = ("canonicalize", "stabilize", "local_remove_all_assert")
_ENTRY = """
def entry(inputs, results):
    fixed = once(math.log(inputs[2]), math.log(inputs[3]))
    for i in range(int(inputs[1])):
        row = each(inputs[4 + i], *fixed)
        for j in range(len(row)):
            results[4 * i + j] = row[j]
"""


class Traced:
    """An elementwise function as a graph, which can be pickled wherever the function was defined."""

    def __init__(self, function: Callable[..., Variable], count: int) -> None:
        self.inputs = [pt.dscalar() for _ in range(count)]
        self.output = pt.cast(function(*self.inputs), "float64")
        if self.output.ndim:
            raise TypeError("It must give one value for each amount.")

    def __call__(self, *values: Expression) -> Expression:
        if v.is_symbolic(*values):
            given = [pt.as_tensor(value).astype("float64") for value in values]
            return graph_replace(self.output, dict(zip(self.inputs, given, strict=True)), strict=False)
        if "_on_arrays" not in vars(self):
            vectors = [pt.dvector() for _ in self.inputs]
            output = vectorize_graph(_stable(self.output), dict(zip(self.inputs, vectors, strict=True)))
            mode = pytensor.Mode("py", "fast_compile")
            self._on_arrays = pytensor.function(vectors, output, mode=mode, on_unused_input="ignore")
        return self._on_arrays(*values)

    def __getstate__(self) -> dict[str, object]:
        return {"inputs": self.inputs, "output": self.output}


def _stable(value: Variable) -> Variable:
    inputs = list(explicit_graph_inputs(value))
    twins = [variable.type() for variable in inputs]  # Rewriting alters a graph in place.
    copy = graph_replace(value, dict(zip(inputs, twins, strict=True)))
    rewritten = rewrite_graph(copy, include=_STABLE)
    return graph_replace(rewritten, dict(zip(twins, inputs, strict=True)), strict=False)


def _compiled(z: Variable, logs: Variables, outputs: Sequence[Variable]) -> CFunc:
    """What does not depend on z, such as a normalising constant, is worked out once for all its values."""
    moving, fixed = {z}, dict.fromkeys(logs)
    for node in toposort(outputs):
        if moving.intersection(node.inputs):
            moving.update(node.outputs)
            fixed |= dict.fromkeys(x for x in node.inputs if x.owner and x not in moving)
    fixed |= dict.fromkeys(x for x in outputs if x.owner and x not in moving)
    once, once_key = numba_funcify_and_cache_key(on_scalars(logs, list(fixed)))
    each, each_key = numba_funcify_and_cache_key(on_scalars([z, *fixed], outputs))
    scope = {"__name__": __name__, "math": math, "once": once, "each": each}
    key = sha256(f"{once_key}{each_key}{SOURCE_KEY}".encode()).hexdigest()
    is_kept = bool(once_key and each_key and pytensor.config.numba__cache)
    with loading_from(NUMBA_CACHE_PATH):
        entry = compile_numba_function_src(_ENTRY, "entry", scope, cache_key=key)
        return numba.cfunc(numba.void(DOUBLES, DOUBLES), error_model="numpy", cache=is_kept)(entry)


def derived(log_density: Formula, log_survival: Formula) -> dict[int, CFunc]:
    z, *logs = inputs = [pt.dscalar(name) for name in ("z", "log_a", "log_b")]

    def with_derivatives(value: Variable) -> list[Variable]:
        slopes = pytensor.grad(value, inputs, disconnected_inputs="ignore", return_disconnected="zero")
        return [value, *slopes]

    shape = with_derivatives(_stable(log_density(*inputs)))
    outputs = {SHAPE: shape, BEND: with_derivatives(shape[1]), SURVIVAL: [_stable(log_survival(*inputs)), z]}
    return {place: _compiled(z, logs, each) for place, each in outputs.items()}
