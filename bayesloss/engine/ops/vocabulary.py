"""The operations that constructions are written in.

Each gives numbers for numbers and a PyTensor graph for PyTensor variables, so that a formula is written once.
PyTensor is imported only when a variable turns up.
"""

import sys
from collections.abc import Sequence
from typing import Any, Protocol, overload

import numpy as np

from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.kernels import functions, moments
from bayesloss.engine.kernels import pieces as of_pieces
from bayesloss.engine.kernels.compiling import Exported
from bayesloss.engine.kernels.table import FREE_A
from bayesloss.engine.ops.operand import Condition, Expression, Operand

_PLAIN = frozenset({bool, int, float, np.bool_, np.float64, np.ndarray})


class Word(Protocol):
    """A function of the vocabulary."""

    @overload
    def __call__(self, *values: Numbers) -> Floats: ...
    @overload
    def __call__(self, *values: Expression) -> Expression: ...


def is_symbolic(*values: object) -> bool:
    graph = sys.modules.get("pytensor.graph.basic")
    if graph is None or _PLAIN.issuperset(map(type, values)):  # Far quicker than asking an abstract class.
        return False
    return any(isinstance(value, graph.Variable) for value in values)


def _elementary(name: str) -> Word:
    numeric = np.errstate(all="ignore")(getattr(np, name))

    def apply(*values: Any) -> Any:
        if is_symbolic(*values):
            import pytensor.tensor as pt

            return getattr(pt, name)(*(np.array(x) if isinstance(x, bool) else x for x in values))
        return numeric(*values)[()]

    return apply


@overload
def where(condition: bool | np.bool_ | np.ndarray, one: Numbers, other: Numbers) -> Floats: ...
@overload
def where(condition: Condition, one: Expression, other: Expression) -> Expression: ...
def where(condition: Any, one: Expression, other: Expression) -> Expression:
    if isinstance(condition, (np.bool_, bool)) and isinstance(one, float) and isinstance(other, float):
        return np.float64(one if condition else other)  # Ten times as quick.
    return _where(condition, one, other)


def plain_code(code: Operand) -> Operand:
    """A family's code without the flags that ask for costly derivatives in its shapes."""
    return code % FREE_A


def compiled(function: Exported, of_family: bool = True, alone: Exported | None = None) -> Word:
    """A kernel function as a word of the vocabulary. ``of_family``: it starts with a family's code.

    ``alone`` is a quicker one that gives only the value.
    """

    def apply(*values: Any) -> Any:
        if is_symbolic(*values):
            from bayesloss.engine.ops.kernel import apply_kernel

            return apply_kernel(function, *values)
        if of_family:  # Plain numbers need no derivatives in the shapes.
            code = values[0]
            values = (plain_code(code if isinstance(code, float) else as_value(code)), *values[1:])
        return (alone or function)(*values)

    return apply


exp, log, log1p, sinh, arcsinh = map(_elementary, ("exp", "log", "log1p", "sinh", "arcsinh"))
absolute, sqrt, expm1, maximum, _where = map(_elementary, ("abs", "sqrt", "expm1", "maximum", "where"))

log_add = compiled(functions.log_add, of_family=False)
log_norm = compiled(functions.log_norm)
log_shape = compiled(functions.log_shape)
log_probability = compiled(functions.log_probability, alone=functions.log_probability_alone)
inverse_slope = compiled(functions.inverse_slope)
inverse_tail_index = compiled(functions.inverse_tail_index)
inverse_steepest = compiled(functions.inverse_steepest)
_log_moment = compiled(moments.log_moment)
_quantile = compiled(of_pieces.quantile, of_family=False)


def log_moment(*values: Operand) -> Operand:
    """Of a family's code, logs and location, two bounds and an order. Only a graph compiles its gradient."""
    if not is_symbolic(*values):
        return _log_moment(*values)
    from bayesloss.engine.kernels.moment_gradient import log_moment_with_gradient

    return compiled(log_moment_with_gradient)(*values)


def quantile(pieces: Sequence[Sequence[Operand]], log_below: Operand, log_above: Operand) -> Operand:
    """The y that has these logs of the pieces' mass below and above it."""
    fields = (field for code, *rest in pieces for field in (plain_code(code), *rest))
    y = _quantile(len(pieces), log_below, log_above, *fields)
    if not is_symbolic(y):
        return y
    from bayesloss.engine.ops.quantile import differentiable

    return differentiable(y, pieces, log_below, log_above)


def as_value(value: Any) -> Any:
    """Lists and Series become arrays."""
    return value if is_symbolic(value) else np.asarray(value, dtype=float)


def at_least(value: Operand, floor: Operand) -> Operand:
    """Not ``maximum``, whose gradient counts both arguments when they are equal."""
    return where(value < floor, floor, value)


def at_most(value: Operand, ceiling: Operand) -> Operand:
    return where(value > ceiling, ceiling, value)


def softplus(value: Operand) -> Operand:
    return log_add(value, 0.0)


def sigmoid(value: Operand) -> Operand:
    return 1 / (1 + exp(-value))


def logit(share: Operand) -> Operand:
    """In the form that PyTensor cancels against ``sigmoid``, so that a share near 1 keeps its digits."""
    return log(share / (1 - share))
