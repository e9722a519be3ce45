"""A construction's log density and its gradient as a C function, which is kept on disk."""

from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from bayesloss.common.errors import CacheError
from bayesloss.engine.kernels import likelihood  # noqa: F401  A graph calls it by name.
from bayesloss.engine.kernels.compiling import Compiled, register, renamed
from bayesloss.engine.kernels.optimiser import GRAPH
from bayesloss.engine.kernels.pointers import Lowering, Pointer, Values
from bayesloss.engine.ops.operand import LogDensity

_body: Compiled = None


def _entry(slots: Pointer, points: Pointer, n: int, intervals: Pointer, m: int, results: Pointer) -> None:
    _body(slots, points, n, intervals, m, results)


def compile_graph(name: str, density: LogDensity, is_free: Sequence[bool]) -> CFunc:
    """The name must change with the density. ``is_free`` says in which slots the gradient is wanted.

    The density is called only if the function is not on disk, so a later run never imports PyTensor.
    """

    def write(context: BaseContext, builder: ir.IRBuilder, _: object, arguments: Values) -> None:
        try:
            lowering = import_module("bayesloss.engine.ops.lowering")
        except (OSError, ValueError) as error:
            raise CacheError(
                f"PyTensor cannot start ({error}). If its folder cannot be written, set "
                "PYTENSOR_FLAGS=base_compiledir=FOLDER."
            ) from error
        lowering.write_with_gradient(context, builder, arguments, density, is_free)

    @intrinsic
    def body(
        _: object, slots: object, points: object, n: object, intervals: object, m: object, results: object
    ) -> Lowering:
        return GRAPH, write

    name = f"{name}_{version('pytensor').replace('.', '_')}"
    return register(renamed(_entry, name, _body=body), GRAPH, f"bayesloss_{name}")
