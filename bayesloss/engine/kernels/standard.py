"""Any kernel's standard variable z, by the kernel's number."""

import inspect
import math
from collections.abc import Callable, Sequence
from importlib import import_module

import numpy as np

from bayesloss.engine.kernels import defaults, numerical
from bayesloss.engine.kernels.compiling import Compiled, inlined, scalar
from bayesloss.engine.kernels.elementary import log1mexp
from bayesloss.engine.kernels.table import FREE_A, GENERAL, KERNELS

MODULES = [import_module(f"{__package__}.{row.module}") for row in KERNELS]
# The table's columns, by the kernel's ``row``.
SIGN, HAS_EDGE = np.array([k.sign for k in KERNELS]), np.array([k.has_edge for k in KERNELS])
DRIFT, KEEPS_LOG_B = np.array([k.drift for k in KERNELS]), np.array([k.keeps_log_b for k in KERNELS])
TILTS_TO = np.array([(row.tilts_to or row).number for row in KERNELS])
_GENERAL = GENERAL.number
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def switch(name: str, cases: Sequence[Compiled], compiler: Callable[..., Compiled] = scalar) -> Compiled:
    """A function of a kernel's number and the cases' arguments, which calls that kernel's case.

    It is written out as a chain of ifs, since Numba can neither inline nor cache a call through a list. The
    last case serves every higher number too, and is told which if it asks.
    """
    arguments = ", ".join(inspect.signature(cases[0]).parameters)
    source = f"def {name}(kernel, {arguments}):\n"
    for case in dict.fromkeys(case for case in cases if case is not cases[0]):
        numbers = [number for number, other in enumerate(cases) if other is case]
        test = " or ".join(f"kernel {'>=' if number == _GENERAL else '=='} {number}" for number in numbers)
        first = "kernel, " if "kernel" in inspect.signature(case).parameters else ""
        source += f"    if {test}: return case_{numbers[0]}({first}{arguments})\n"
    scope: dict[str, Compiled] = {f"case_{number}": case for number, case in enumerate(cases)}
    exec(f"{source}    return case_0({arguments})", {"__name__": __name__, **scope}, scope)
    return compiler(scope[name])


def _of_any(name: str, otherwise: str = "", compiler: Callable[..., Compiled] = scalar) -> Compiled:
    """For each kernel: its own function of this name, or else of the other, or else the default."""
    default = getattr(defaults, otherwise or name, None)
    cases = [getattr(module, name, getattr(module, otherwise, default)) for module in MODULES]
    return switch(f"any_{name}", cases, compiler)


log_norm, bend, inverse_slope, tilted = map(_of_any, ("log_norm", "bend", "inverse_slope", "tilted"))
inverse_tail_index, by_shapes, stride = map(_of_any, ("inverse_tail_index", "by_shapes", "stride"))
# A slope that falls steadily is steepest in the limit.
inverse_steepest = _of_any("inverse_steepest", "inverse_tail_index")
_log_tails, _room = map(_of_any, ("log_tails", "room"))
_log_shape = _of_any("log_shape", compiler=inlined)


@scalar
def row(kernel: int) -> int:
    return min(kernel, _GENERAL)


@scalar
def drift(kernel: int, a: float, b: float, in_a: bool) -> float:
    """How fast the peak moves in z as one log shape grows. It matters only where that shape is large."""
    if kernel < _GENERAL or (a if in_a else b) < 30:
        return DRIFT[row(kernel), 0 if in_a else 1]
    return numerical.inverse_slope(kernel, 0.0, a, b)[2 if in_a else 3]


@scalar
def _shape(log: float) -> float:
    """Most are fixed at 1."""
    return math.exp(log) if log else 1.0


@scalar
def unpack(code: float, log_a: float, log_b: float, log_power: float) -> tuple[int, float, float, float]:
    """The kernel's number, its two shapes and its signed power."""
    kernel = int(code) % FREE_A
    b = log_b if KEEPS_LOG_B[row(kernel)] else _shape(log_b)
    return kernel, _shape(log_a), b, SIGN[row(kernel)] * _shape(log_power)


@scalar
def interval(power: float, location: float, lower: float, upper: float) -> tuple[float, float, float]:
    """An interval of log amounts as its two ends, in order, and its width on the scale of z."""
    low, high, width = power * (lower - location), power * (upper - location), abs(power) * (upper - lower)
    return (low, high, width) if power > 0 else (high, low, width)


@scalar
def log_shape(kernel: int, z: float, a: float, b: float) -> tuple[float, float, float, float]:
    return (-math.inf, 0.0, 0.0, 0.0) if math.isinf(z) else _log_shape(kernel, z, a, b)


@scalar
def log_tails(kernel: int, z: float, a: float, b: float) -> tuple[float, float]:
    if math.isnan(z + a + b):
        return math.nan, math.nan
    if math.isinf(z):
        return (0.0, -math.inf) if z > 0 else (-math.inf, 0.0)
    return _log_tails(kernel, z, a, b)


@scalar
def _is_narrow(kernel: int, low: float, high: float, width: float, a: float, b: float) -> bool:
    if not width < 0.02 or width > 0.02 * _room(kernel, low, a, b):
        return False
    return width * max(abs(log_shape(kernel, low, a, b)[1]), abs(log_shape(kernel, high, a, b)[1])) < 0.02


@scalar
def log_between(kernel: int, low: float, high: float, width: float, a: float, b: float) -> float:
    """log P(low < z <= high). The width is given apart, since high - low may have lost its digits."""
    if _is_narrow(kernel, low, high, width, a, b):  # Two CDFs would cancel: integrate the density.
        at_low, total = log_shape(kernel, low, a, b)[0], 0.0
        for i in range(len(_NODES)):
            z = low + 0.5 * width * (1 + _NODES[i])
            total += _WEIGHTS[i] * math.exp(log_shape(kernel, z, a, b)[0] - at_low)
        return log_norm(kernel, a, b)[0] + at_low + math.log(0.5 * width * total)
    below_low, above_low = log_tails(kernel, low, a, b)
    below_high, above_high = log_tails(kernel, high, a, b)
    larger, smaller = (below_high, below_low) if below_high < above_low else (above_low, above_high)
    return larger if smaller == -math.inf else larger + log1mexp(smaller - larger)
