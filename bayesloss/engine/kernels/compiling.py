"""How kernels are compiled, cached and called.

An exported function is compiled once, to a C function that is registered under a name. Other compiled
code calls it by that name, so a PyTensor graph neither links the kernels in nor goes stale when they change.
"""

import ctypes
import inspect
import math
import os
import sys
import types
from array import array
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from multiprocessing import parent_process

import numba
import numpy as np
from filelock import FileLock
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.core.types import BaseTuple, UniTuple
from numba.core.typing import Signature
from numba.extending import intrinsic
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import ArrayLike, NDArray

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.caching import DiskCache, compiled_folder
from bayesloss.engine.kernels.linking import Entry, Helper, Looping
from bayesloss.engine.kernels.pointers import DOUBLES, Lowering, Pointer, call_address, emit_call

type Compiled = numba.core.dispatcher.Dispatcher
type Results = tuple[float, ...]

# Without fastmath: the stable forms in the kernels depend on the order of their operations.
_OPTIONS = {"error_model": "numpy", "fastmath": False}
# A helper counts no references, which is slow. So it makes no array but ``on_stack``, and returns none.
_HELPING = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
scalar = partial(numba.njit, pipeline_class=Helper, **_HELPING, **_OPTIONS)
# For loops over claims; and for their bodies, since a loop is vectorised only if nothing in it is a call.
looping = partial(scalar, pipeline_class=Looping)
inlined = partial(looping, forceinline=True, fastmath={"contract"})

_LONGEST_WAIT = 60  # Seconds.

# It keeps the GIL, which would take longer to hand over than the call does.
_OF_TWO_POINTERS = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


def cached(function: Callable[..., object], signature: object = None, nogil: bool = False) -> Compiled:
    """Compile a function that Python calls, and keep it on disk. With no signature, at its first call."""
    compiled = numba.njit(nogil=nogil, pipeline_class=Entry, **_OPTIONS)(function)
    compiled._cache = DiskCache(function)
    if signature is not None:
        compiled.compile(signature)
        compiled.disable_compile()
    return compiled


@cache
def _announce() -> None:
    if parent_process() is None:
        print("bayesloss: compiling for this machine; later runs start faster.", file=sys.stderr)


def register(function: Callable[..., object], signature: Signature, name: str) -> CFunc:
    """Compile a C function now, and make it known to compiled code as ``name``.

    A process waits for another that is compiling the same function, and then finds it on disk.
    """
    compiled = CFunc(function, (signature.args, signature.return_type), {}, _OPTIONS, Entry)
    compiled._cache = DiskCache(function)
    with ExitStack() as held:
        if not os.path.exists(compiled._cache.path(signature)):
            _announce()
            with suppress(OSError, NotImplementedError):  # Without the lock, it is only compiled twice.
                held.enter_context(FileLock(compiled_folder() / f"{name}.lock", timeout=_LONGEST_WAIT))
        compiled.compile()
    binding.add_symbol(name, compiled.address)
    return compiled


@partial(cached, nogil=True)
def _apply(
    address: int, fixed: Floats, places: NDArray[np.int64], varying: Floats, results: Floats, out: Floats
) -> None:
    """Call an exported function on ``fixed``, with each column of ``varying`` put in at ``places``."""
    for i in range(len(out)):
        for j in range(len(places)):
            fixed[places[j]] = varying[j, i]
        call_address(address, (fixed, results))
        out[i] = results[0]


class Exported:
    """A compiled function of floats. It returns a tuple: its value, then any partial derivatives.

    Compiled code uses ``exported.call((x, y, ...))``. Calling it from Python broadcasts, and gives the value.
    """

    def __init__(self, entry: Callable[[Pointer, Pointer], None], outputs: int) -> None:
        self.name, self.__module__, self.outputs = entry.__name__, entry.__module__, outputs
        self._compiled = register(entry, numba.void(DOUBLES, DOUBLES), f"bayesloss_{self.name}")
        self._function, self._zeros = _OF_TWO_POINTERS(self._compiled.address), (0.0,) * outputs

        @intrinsic
        def call(_: object, kinds: BaseTuple) -> Lowering:
            signature = UniTuple(numba.float64, outputs)(UniTuple(numba.float64, len(kinds)))
            return signature, lambda _, builder, __, values: self.emit(builder, values[0])

        self.call = call

    def emit(self, builder: ir.IRBuilder, arguments: ir.Value) -> ir.Value:
        """Write a call. The arguments and the results are arrays of LLVM's."""
        inputs = cgutils.alloca_once_value(builder, arguments)
        results = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), self.outputs))
        pointers = [builder.bitcast(pointer, cgutils.voidptr_t) for pointer in (inputs, results)]
        emit_call(builder, f"bayesloss_{self.name}", pointers, ir.VoidType())
        return builder.load(results)

    def __call__(self, *arguments: ArrayLike) -> Floats | np.float64:
        """A search calls this on small arrays many thousand times, so it does little for each argument."""
        fixed: list[float] = []
        arrays: dict[int, Floats] = {}  # By their places among the arguments.
        for place, argument in enumerate(arguments):
            if not isinstance(argument, float):
                given = np.asarray(argument, dtype=float)
                if given.ndim:
                    arrays[place] = given
                argument = 0.0 if given.ndim else float(given)
            fixed.append(argument)
        return self._over(arrays, fixed) if arrays else np.float64(self.evaluate(*fixed)[0])

    def _over(self, arrays: dict[int, Floats], fixed: list[float]) -> Floats:
        shapes = {each.shape for each in arrays.values()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        varying = np.empty((len(arrays), *shape))
        for row, each in enumerate(arrays.values()):
            varying[row] = each
        values = np.empty(math.prod(shape))
        places, columns = np.array(list(arrays)), varying.reshape(len(arrays), len(values))
        _apply(self._compiled.address, np.array(fixed), places, columns, np.empty(self.outputs), values)
        return values.reshape(shape)

    def evaluate(self, *arguments: float) -> Results:
        """The value and the derivatives at one point."""
        values = array("d", self._zeros + arguments)
        results, _ = values.buffer_info()
        self._function(results + self.outputs * values.itemsize, results)
        return tuple(values[: self.outputs])

    def __reduce__(self) -> str:
        return self.name


_body: Compiled = None
_INPUTS = 0


def _entry(inputs: Pointer, results: Pointer) -> None:
    values = _body(*to_fixed_tuple(numba.carray(inputs, _INPUTS), _INPUTS))
    for i in range(len(values)):
        results[i] = values[i]


def renamed(template: Callable[..., None], name: str, **names: object) -> Callable[..., None]:
    """A copy with other globals. Numba would put a closure's compiled functions into its cache key."""
    function = types.FunctionType(template.__code__, template.__globals__ | names)
    function.__name__ = function.__qualname__ = name
    return function


def _export(function: Callable[..., Results], differentiable: bool, inputs: int = 0) -> Exported:
    inputs = inputs or len(inspect.signature(function).parameters)
    entry = renamed(_entry, function.__name__, _body=scalar(function), _INPUTS=inputs)
    exported = Exported(entry, 1 + inputs * differentiable)
    exported.__module__ = function.__module__
    return exported


# The decorators that export a function. It returns its value and its derivative in each argument; or a tuple
# of its value alone; or it reads any number of inputs from one pointer, and writes its value to another.
# A function of ``*arguments`` says how many ``inputs`` it takes.
with_gradient = partial(_export, differentiable=True)
without_gradient = partial(_export, differentiable=False)
variadic = partial(Exported, outputs=1)
