"""The kernels that are made at run time from formulas: the folded families, and users' own.

Each has a number from ``GENERAL``'s up, and three C functions, whose addresses are in ``ADDRESSES``. These
read ``(place, n, a, b, z...)``, and write four results for each of the n values of z:

``SHAPE``
    the log density, and its derivatives in z, log a and log b;
``BEND``
    the slope, and its derivatives in the same;
``SURVIVAL``
    the log survival function.

All else is worked out from them by ``numerical.py``.
"""

import math

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.compiling import Exported, Results, scalar
from bayesloss.engine.kernels.pointers import Lowering, Pointer, Values, call_address, on_stack
from bayesloss.engine.kernels.table import FREE_A

SHAPE, BEND, SURVIVAL, PLACES = range(4)

# A kernel's functions begin at ``PLACES`` times its number.
ADDRESSES, _SYMBOL = np.zeros(PLACES * FREE_A, np.int64), "bayesloss_addresses"
binding.add_symbol(_SYMBOL, ADDRESSES.ctypes.data)


@intrinsic
def _address(_: object, place: object) -> Lowering:
    """By the table's name, since its own address would keep the caller from being cached."""

    def generate(_: BaseContext, builder: ir.IRBuilder, __: Signature, values: Values) -> ir.Value:
        kind, module = ir.ArrayType(ir.IntType(64), len(ADDRESSES)), builder.module
        table = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, kind, _SYMBOL)
        return builder.load(builder.gep(table, [ir.Constant(ir.IntType(64), 0), values[0]]))

    return numba.int64(numba.int64), generate


def _by_place(inputs: Pointer, results: Pointer) -> None:
    results[0] = results[1] = results[2] = results[3] = math.nan
    address = _address(int(inputs[0]))
    if address:
        call_address(address, (inputs, results))


_exported = Exported(_by_place, 4)
_call = _exported.call


@scalar
def formula(kernel: int, which: int, z: float, a: float, b: float) -> Results:
    return _call((float(PLACES * kernel + which), 1.0, a, b, z))


@scalar
def formula_rows(kernel: int, z: Floats, a: float, b: float, rows: Floats) -> None:
    """``SHAPE`` at each z, from one call."""
    inputs = on_stack(4 + len(z))
    inputs[0], inputs[1], inputs[2], inputs[3] = PLACES * kernel + SHAPE, len(z), a, b
    for i in range(len(z)):
        inputs[4 + i], rows[i, 0] = z[i], math.nan
    address = _address(int(inputs[0]))
    if len(z) and address:
        call_address(address, (inputs, rows))
