"""Compile any graph of scalars, by PyTensor's back end, into a function that compiled code can call."""

from collections.abc import Mapping
from hashlib import sha256

import numba
import numpy as np
import pytensor
import pytensor.scalar as ps
from numba.core.ccallback import CFunc
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import toposort
from pytensor.link.numba.cache import NUMBA_CACHE_PATH, compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key
from pytensor.tensor.basic import ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import Elemwise

from bayesloss.common.caches import loading_from
from bayesloss.engine.ops.kernel import SOURCE_KEY, Variables


def on_scalars(inputs: Variables, outputs: Variables) -> FunctionGraph:
    """The same graph on machine floats.

    As arrays of no dimensions, each step would allocate, and compile slowly.
    """
    twins = {variable: ps.float64() if variable.ndim == 0 else variable.type() for variable in inputs}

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


def compile_entry(
    source: str, graphs: Mapping[str, FunctionGraph], names: Mapping[str, object], signature: object
) -> CFunc:
    """The function ``entry`` of this source, which knows these graphs and names."""
    functions, keys = zip(*map(numba_funcify_and_cache_key, graphs.values()), strict=True)
    scope = {"__name__": __name__, **names, **dict(zip(graphs, functions, strict=True))}
    full_key = sha256(f"{keys}{source}{SOURCE_KEY}".encode()).hexdigest()
    compiler = numba.cfunc(signature, error_model="numpy", cache=all(keys) and pytensor.config.numba__cache)
    with loading_from(NUMBA_CACHE_PATH):
        return compiler(compile_numba_function_src(source, "entry", scope, cache_key=full_key))
