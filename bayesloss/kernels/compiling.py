"""How kernels are compiled, cached and called.

An exported function is compiled once, to a C function that is registered under a name. Other compiled
code calls it by that name, so a PyTensor graph neither links the kernels in nor goes stale when they change.
"""

import ctypes
import inspect
import sys
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.types import Array, BaseTuple, CPointer, Integer, UniTuple
from numba.core.typing import Signature
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import ArrayLike, NDArray

from bayesloss.common.caches import compiled_folder
from bayesloss.common.checksums import guard
from bayesloss.common.types import Floats

type Compiled = numba.core.dispatcher.Dispatcher
type Results = tuple[float, ...]
type Pointer = Floats  # To doubles. Compiled code indexes it as an array.
type Values = Sequence[ir.Value]
type Lowering = tuple[Signature, Callable[..., ir.Value]]  # What an intrinsic gives Numba.

# Without fastmath: the stable forms in the kernels depend on the order of their operations.
_OPTIONS = {"error_model": "numpy", "fastmath": False}
scalar = partial(numba.njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
# For the bodies of loops over claims, which are vectorised only if nothing in them is a call.
inlined = partial(scalar, forceinline=True, fastmath={"contract"})

DOUBLES = CPointer(numba.float64)
guard(compiled_folder())


@contextmanager
def _own_cache() -> Iterator[None]:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(compiled_folder())
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def cached(function: Callable[..., object], signature: object = None, nogil: bool = False) -> Compiled:
    """Compile a function that Python calls, and keep it on disk."""
    with _own_cache():
        return numba.njit(signature, cache=True, nogil=nogil, **_OPTIONS)(function)


@cache
def _announce() -> None:
    print("bayesloss: compiling for this machine; later runs start faster.", file=sys.stderr)


def register(function: Callable[..., object], signature: Signature, name: str) -> CFunc:
    """Compile a C function now, and make it known to compiled code as ``name``."""
    if not any(compiled_folder().glob(f"*{Path(__file__).parent.name}*/*.{function.__qualname__}-*.nbi")):
        _announce()
    with _own_cache():
        compiled = numba.cfunc(signature, cache=True, **_OPTIONS)(function)
    binding.add_symbol(name, compiled.address)
    return compiled


def _emit_call(builder: ir.IRBuilder, callee: str | ir.Value, arguments: Values) -> None:
    """Call the C function that has this name or address, and returns nothing."""
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    if isinstance(callee, str):
        builder.call(cgutils.get_or_insert_function(builder.module, kind, callee), arguments)
    else:
        builder.call(builder.inttoptr(callee, kind.as_pointer()), arguments)


def _caller(symbol: str, outputs: int) -> Compiled:
    @intrinsic
    def call(_: object, kinds: BaseTuple) -> Lowering:
        def generate(_: BaseContext, builder: ir.IRBuilder, __: Signature, values: Values) -> ir.Value:
            inputs = cgutils.alloca_once_value(builder, values[0])
            results = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), outputs))
            _emit_call(builder, symbol, [builder.bitcast(p, cgutils.voidptr_t) for p in (inputs, results)])
            return builder.load(results)

        return UniTuple(numba.float64, outputs)(UniTuple(numba.float64, len(kinds))), generate

    return call


@intrinsic
def call_address(_: object, address: Integer, kinds: BaseTuple) -> Lowering:
    """Call a C function with a tuple of arguments. It gets each array as a pointer."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Values) -> None:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, Array) else value
            for kind, value in zip(kinds, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        _emit_call(builder, values[0], arguments)

    return numba.void(address, kinds), generate


@cached
def _apply(address: int, fixed: Floats, places: NDArray[np.int64], varying: Floats, outputs: int) -> Floats:
    """Call an exported function on ``fixed``, with each column of ``varying`` put in at ``places``."""
    values, results = np.empty(varying.shape[1]), np.empty(outputs)
    for i in range(len(values)):
        for j in range(len(places)):
            fixed[places[j]] = varying[j, i]
        call_address(address, (fixed, results))
        values[i] = results[0]
    return values


class Exported:
    """A compiled function of floats. It returns a tuple: its value, then any partial derivatives.

    Compiled code uses ``exported.call((x, y, ...))``. Calling it from Python broadcasts, and gives the value.
    """

    def __init__(self, entry: Callable[[Pointer, Pointer], None], outputs: int) -> None:
        self.name, self.__module__, self.outputs = entry.__name__, entry.__module__, outputs
        self.call = _caller(f"bayesloss_{self.name}", outputs)
        self._compiled = register(entry, numba.void(DOUBLES, DOUBLES), f"bayesloss_{self.name}")

    def __call__(self, *arguments: ArrayLike) -> Floats | np.float64:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        if not any(array.ndim for array in arrays):
            return np.float64(self.evaluate(*map(float, arrays))[0])
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        places = np.array([i for i, array in enumerate(arrays) if array.size != 1], dtype=np.int64)
        fixed = np.array([array.item() if array.size == 1 else 0.0 for array in arrays])
        varying = np.empty((len(places), *shape))
        for row, place in enumerate(places):
            varying[row] = arrays[place]
        varying = varying.reshape(len(places), int(np.prod(shape)))
        return _apply(self._compiled.address, fixed, places, varying, self.outputs).reshape(shape)[()]

    def evaluate(self, *arguments: float) -> Results:
        """The value and the derivatives at one point."""
        results = (ctypes.c_double * self.outputs)()
        self._compiled.ctypes((ctypes.c_double * len(arguments))(*arguments), results)
        return tuple(results)

    def __reduce__(self) -> str:
        return self.name


_body: Compiled = None
_INPUTS = 0


def _entry(inputs: Pointer, results: Pointer) -> None:
    values = _body(*to_fixed_tuple(numba.carray(inputs, _INPUTS), _INPUTS))
    for i in range(len(values)):
        results[i] = values[i]


def _export(function: Callable[..., Results], differentiable: bool, inputs: int = 0) -> Exported:
    inputs = inputs or len(inspect.signature(function).parameters)
    # Globals, not a closure: Numba would put a closure's compiled functions into its cache key.
    entry = types.FunctionType(_entry.__code__, {**globals(), "_body": scalar(function), "_INPUTS": inputs})
    entry.__name__ = entry.__qualname__ = function.__name__
    exported = Exported(entry, 1 + inputs * differentiable)
    exported.__module__ = function.__module__
    return exported


# The decorators that export a function. It returns its value and its derivative in each argument; or a tuple
# of its value alone; or it reads any number of inputs from one pointer, and writes its value to another.
# A function of ``*arguments`` says how many ``inputs`` it takes.
with_gradient = partial(_export, differentiable=True)
without_gradient = partial(_export, differentiable=False)
variadic = partial(Exported, outputs=1)
