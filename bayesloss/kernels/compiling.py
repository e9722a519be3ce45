"""How kernels are compiled, cached and called.

An exported function is compiled once, to a C function that is registered under a name. Other compiled
code calls it by that name, so a PyTensor graph neither links the kernels in nor goes stale when they change.
"""

import ctypes
import hashlib
import inspect
import os
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple
from platformdirs import user_cache_path

# Without fastmath: the stable forms in the kernels depend on the order of their operations.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False}
scalar = partial(numba.njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
# For the bodies of loops over claims, which are vectorised only if nothing in them is a call.
inlined = partial(scalar, forceinline=True, fastmath={"contract"})

_DOUBLES = numba.types.CPointer(numba.float64)


def source_digest(*paths: Path) -> str:
    """A key that changes with any of these source files."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:16]


@cache
def _cache_folder() -> Path:
    # Numba misses edits to a function in another file, so the folder is named after all the source.
    root = Path(os.environ.get("BAYESLOSS_CACHE") or user_cache_path("bayesloss"))
    return root / "compiled" / source_digest(*Path(__file__).parent.glob("*.py"))


@contextmanager
def _own_cache() -> Iterator[None]:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder())
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def cached(function: Callable[..., Any], signature: Any = None, nogil: bool = False) -> Any:
    """Compile a function that Python calls, and keep it on disk."""
    with _own_cache():
        return numba.njit(signature, cache=True, nogil=nogil, **_OPTIONS)(function)


@cache
def _announce() -> None:
    print("bayesloss: compiling for this machine; later runs start faster.", file=sys.stderr)


def register(function: Callable[..., Any], signature: Any, name: str) -> Any:
    """Compile a C function now, and make it known to compiled code as ``name``."""
    if not any(_cache_folder().glob(f"*{Path(__file__).parent.name}*/*.{function.__qualname__}-*.nbi")):
        _announce()
    with _own_cache():
        compiled = numba.cfunc(signature, cache=True, **_OPTIONS)(function)
    binding.add_symbol(name, compiled.address)
    return compiled


def _call(builder: Any, function: Any, arguments: list[Any], outputs: int) -> list[Any]:
    """Emit ``function(inputs, results)`` on two buffers on the stack."""
    inputs = cgutils.alloca_once(builder, ir.DoubleType(), size=len(arguments))
    results = cgutils.alloca_once(builder, ir.DoubleType(), size=outputs)
    for i, argument in enumerate(arguments):
        builder.store(argument, cgutils.gep(builder, inputs, i))
    builder.call(function, [inputs, results])
    return [builder.load(cgutils.gep(builder, results, i)) for i in range(outputs)]


_ENTRY_TYPE = ir.FunctionType(ir.VoidType(), [ir.DoubleType().as_pointer()] * 2)


def _caller(symbol: str, inputs: int, outputs: int) -> Any:
    @intrinsic
    def call(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            items = zip(cgutils.unpack_tuple(builder, values[0], inputs), arguments, strict=True)
            floats = [context.cast(builder, value, kind, numba.float64) for value, kind in items]
            function = cgutils.get_or_insert_function(builder.module, _ENTRY_TYPE, symbol)
            return context.make_tuple(
                builder, signature.return_type, _call(builder, function, floats, outputs)
            )

        return numba.types.UniTuple(numba.float64, outputs)(arguments), generate

    return call


@intrinsic
def _call_address(_: Any, address: Any, inputs: Any, results: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], _ENTRY_TYPE.as_pointer())
        arrays = zip(signature.args[1:], values[1:], strict=True)
        builder.call(function, [context.make_array(kind)(context, builder, v).data for kind, v in arrays])

    return numba.void(address, inputs, results), generate


@cached
def _apply(address: int, fixed: Any, places: Any, varying: Any, outputs: int) -> Any:
    """Call an exported function on ``fixed``, with each column of ``varying`` put in at ``places``."""
    values, results = np.empty(varying.shape[1]), np.empty(outputs)
    for i in range(len(values)):
        for j in range(len(places)):
            fixed[places[j]] = varying[j, i]
        _call_address(address, fixed, results)
        values[i] = results[0]
    return values


class Exported:
    """A compiled function of floats. It returns a tuple: its value, then any partial derivatives.

    Compiled code uses ``exported.call((x, y, ...))``. Calling it from Python broadcasts, and gives the value.
    """

    def __init__(self, function: Callable[..., Any], differentiable: bool) -> None:
        self.name = function.__name__
        self.__module__ = function.__module__
        self.inputs = len(inspect.signature(function).parameters)
        self.outputs = 1 + self.inputs * differentiable
        self.symbol = f"bayesloss_{self.name}_{self.inputs}_{self.outputs}"
        self.call = _caller(self.symbol, self.inputs, self.outputs)
        # Globals, not a closure: Numba would put a closure's compiled functions into its cache key.
        scope = {**globals(), "_body": scalar(function), "_INPUTS": self.inputs, "_OUTPUTS": self.outputs}
        entry = types.FunctionType(_entry.__code__, scope, self.name)
        entry.__qualname__ = self.name
        self._compiled = register(entry, numba.void(_DOUBLES, _DOUBLES), self.symbol)

    def __call__(self, *arguments: Any) -> Any:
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

    def evaluate(self, *arguments: float) -> tuple[float, ...]:
        """The value and the derivatives at one point."""
        results = (ctypes.c_double * self.outputs)()
        self._compiled.ctypes((ctypes.c_double * self.inputs)(*arguments), results)
        return tuple(results)

    def __reduce__(self) -> str:
        return self.name


_body: Any = None
_INPUTS = _OUTPUTS = 0


def _entry(inputs: Any, results: Any) -> None:
    values = _body(*to_fixed_tuple(numba.carray(inputs, _INPUTS), _INPUTS))
    for i in range(_OUTPUTS):
        results[i] = values[i]


def with_gradient(function: Callable[..., Any]) -> Exported:
    """Export a function that returns its value and its derivative in each argument."""
    return Exported(function, differentiable=True)


def without_gradient(function: Callable[..., Any]) -> Exported:
    """Export a function that returns a tuple of its value alone."""
    return Exported(function, differentiable=False)
