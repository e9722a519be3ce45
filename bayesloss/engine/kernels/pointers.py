"""What compiled code does with addresses, for which Numba has no words."""

from collections.abc import Callable, Sequence
from itertools import accumulate

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.types import Array, BaseTuple, CPointer, Integer, UniTuple
from numba.core.typing import Signature
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from bayesloss.common.types import Floats

type Pointer = Floats  # To doubles. Compiled code indexes it as an array.
type Values = Sequence[ir.Value]
type Lowering = tuple[Signature, Callable[..., ir.Value]]  # What an intrinsic gives Numba.

DOUBLES, _DOUBLE = CPointer(numba.float64), ir.DoubleType()


def emit_call(builder: ir.IRBuilder, callee: str | ir.Value, arguments: Values, result: ir.Type) -> ir.Value:
    """Call the C function that has this name or address."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    if isinstance(callee, str):
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, callee), arguments)
    return builder.call(builder.inttoptr(callee, kind.as_pointer()), arguments)


@intrinsic
def doubles_at(_: object, address: Integer) -> Lowering:
    def generate(_: BaseContext, builder: ir.IRBuilder, __: Signature, values: Values) -> ir.Value:
        return builder.inttoptr(values[0], _DOUBLE.as_pointer())

    return DOUBLES(address), generate


@intrinsic
def on_stack(_: object, shape: Integer | UniTuple) -> Lowering:
    """A small array of doubles, not cleared, that lasts until the function returns. Not for use in a loop."""
    kind = Array(numba.float64, len(shape) if isinstance(shape, BaseTuple) else 1, "C")
    given = UniTuple(numba.intp, kind.ndim) if isinstance(shape, BaseTuple) else numba.intp

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Values) -> ir.Value:
        sizes = cgutils.unpack_tuple(builder, values[0]) if isinstance(shape, BaseTuple) else values
        # In bytes: the whole size, and then the step along each axis.
        size, *strides = reversed([*accumulate(reversed(sizes), builder.mul, initial=cgutils.intp_t(8))])
        memory = builder.alloca(ir.IntType(8), size)
        memory.align = 64
        empty = context.make_array(kind)(context, builder)
        data = builder.bitcast(memory, _DOUBLE.as_pointer())
        populate_array(empty, data, [*sizes], strides, itemsize=8, meminfo=None)
        return empty._getvalue()

    return kind(given), generate


@intrinsic
def call_address(_: object, address: Integer, kinds: BaseTuple) -> Lowering:
    """Call a C function with a tuple of arguments. It gets each array as a pointer."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Values) -> None:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, Array) else value
            for kind, value in zip(kinds, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        emit_call(builder, values[0], arguments, ir.VoidType())

    return numba.void(address, kinds), generate
