"""A column of a design, at values that the claims need not have.

A saved study may come from anyone, so its formula is never run. Levels and plain arithmetic are worked out
here, and trusted only if they give the stored column back. Any other column is read off the claims.
"""

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import reduce

import numpy as np
import pandas as pd

from bayesloss.claims.convert import labels
from bayesloss.claims.design.matrix import Covariates, Term
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Value

_OPERATIONS: dict[object, Callable[..., Value]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
    **{ast.USub: np.negative, ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater},
    **{ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal, "I": np.asarray},
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")},
    **{"minimum": np.minimum, "maximum": np.maximum},
}


def _arithmetic(node: ast.AST, values: Covariates) -> Value:
    arguments: list[ast.expr]
    match node:
        case ast.Constant(int() | float() | str() as value):
            return value if isinstance(value, str) else np.float64(value)
        case ast.Name(name):
            return values[name]
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            operation, arguments = _OPERATIONS[type(operator)], [left, right]
        case ast.UnaryOp(ast.USub(), operand):
            operation, arguments = _OPERATIONS[ast.USub], [operand]
        case ast.Call(ast.Name(name) | ast.Attribute(ast.Name("np"), name), [*arguments], []):
            operation = _OPERATIONS[name]
        case _:
            raise LookupError
    if len(arguments) != getattr(operation, "nin", 1):
        raise LookupError
    return np.asarray(operation(*(_arithmetic(argument, values) for argument in arguments)), float)


def _factor(text: str, level: str | None, values: Covariates) -> Value:
    if level is not None:
        name = text if text in values else re.split(r"[,)]", text.removeprefix("C("))[0].strip("` ")
        return labels(values[name]) == level.removesuffix(".0" if values[name].dtype.kind == "f" else "")
    if text in values:
        return values[text]
    plain = {f"_{i}": column for i, column in enumerate(values.values())} | dict(values)
    for i, name in enumerate(values):
        text = text.replace(f"`{name}`", f"_{i}")
    return _arithmetic(ast.parse(text, mode="eval").body, plain)


@np.errstate(all="ignore")
def column_at(term: Term, known: Covariates, column: Floats, wanted: Covariates) -> Floats:
    """``column`` is the term's value under the ``known`` covariates."""
    with suppress(LookupError, SyntaxError, TypeError, ValueError, ArithmeticError, RecursionError):
        old, new = (
            reduce(
                np.multiply, (_factor(*factor, values) for factor in term.factors), np.ones(len(values[name]))
            )
            for values in (known, wanted)
            for name in term.variables[:1]
        )
        if np.allclose(old, column, 1e-9, 1e-12):
            return new
    first = term.variables[0]
    if len(term.variables) == 1 and known[first].dtype.kind == "f":
        x, rows = np.unique(known[first], return_index=True)
        found = np.interp(wanted[first], x, column[rows], np.nan, np.nan)
    else:
        old, new = (
            pd.MultiIndex.from_arrays([each[name] for name in term.variables]) for each in (known, wanted)
        )
        found = pd.Series(column, old)[~old.duplicated()].reindex(new).to_numpy()
    if np.isnan(found).any():
        raise InputError(f"The term {term.name!r} is known only within the values that the claims have.")
    return found
