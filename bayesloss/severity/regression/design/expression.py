"""One factor of a formula, such as ``log(area)``.

A formula, like a saved study, may come from anyone. So Python never runs it: its syntax is checked against a
list, and turned into calls of listed functions.
"""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.severity.regression.design import functions
from bayesloss.severity.regression.design.functions import LEARNING, PLAIN, compared, of_floats

QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""

type Covariates = Mapping[str, np.ndarray]
type Step = Callable[[Covariates], object]


def _of_conditions(function: np.ufunc, *conditions: object) -> ArrayLike:
    flags = [np.asarray(condition) for condition in conditions]
    if any(each.dtype != bool for each in flags):
        raise TypeError("&, | and ~ take conditions, each in brackets, as in (age > 20) & (age < 30)")
    return reduce(function, flags) if function.nin == 2 else function(*flags)


def _negative(x: object) -> object:
    return -x if isinstance(x, int | float) else -functions.floats(x)


_AND, _OR, _NOT = (partial(_of_conditions, f) for f in (np.logical_and, np.logical_or, np.logical_not))
_OPERATORS: dict[type, Callable[..., object]] = {
    ast.Add: of_floats(np.add),
    ast.Sub: of_floats(np.subtract),
    ast.Mult: of_floats(np.multiply),
    ast.Div: of_floats(np.divide),
    ast.FloorDiv: of_floats(np.floor_divide),
    ast.Mod: of_floats(np.mod),
    ast.Pow: of_floats(np.power),
    ast.UAdd: functions.floats,
    ast.USub: _negative,
    ast.Lt: partial(compared, np.less),
    ast.LtE: partial(compared, np.less_equal),
    ast.Gt: partial(compared, np.greater),
    ast.GtE: partial(compared, np.greater_equal),
    ast.Eq: partial(compared, np.equal),
    ast.NotEq: partial(compared, np.not_equal),
    ast.In: PLAIN["isin"],
    ast.NotIn: lambda x, among: _NOT(PLAIN["isin"](x, among)),
    **dict.fromkeys((ast.BitAnd, ast.And), _AND),
    **dict.fromkeys((ast.BitOr, ast.Or), _OR),
    **dict.fromkeys((ast.Invert, ast.Not), _NOT),
}
_CONTRASTS = {f"contr.{name}": name for name in functions.CONTRASTS}
_CONTRASTS |= {name.title(): name for name in functions.CONTRASTS}  # as Patsy spells them


def _dotted(node: ast.expr) -> str | None:
    """A name, which may be like ``veh.age``."""
    if isinstance(node, ast.Attribute) and (owner := _dotted(node.value)):
        return f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


class Expression:
    """``variables`` are its columns. What its functions learn at the first call holds for later ones."""

    def __init__(self, text: str, is_column: bool = False) -> None:
        self.text = text
        self.variables: list[str] = []
        self._quoted: dict[str, str] = {}
        try:
            node = ast.Name(text) if is_column else ast.parse(self._unquoted(), mode="eval").body
            self._whole = self._step(node)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise InputError(f"The term {text!r} is refused: {error}") from None

    def __call__(self, covariates: Covariates) -> object:
        try:
            with np.errstate(all="ignore"):
                value = self._whole(covariates)
        except Exception as error:  # Whatever NumPy or formulaic make of the arguments.
            cause = str(error).partition("\n")[0]
            raise InputError(f"The term {self.text!r} fails: {cause}") from None
        return functions.Levels(value) if isinstance(value, np.ndarray) and value.dtype.kind == "U" else value

    def _unquoted(self) -> str:
        """With a plain name for each one in backticks."""

        def plain(found: re.Match[str]) -> str:
            if not found[0].startswith("`"):
                return found[0]
            self._quoted[alias := f"_quoted_{len(self._quoted)}"] = found[0][1:-1]
            return alias

        return re.sub(QUOTED, plain, self.text)

    def _column(self, name: str) -> Step:
        name = self._quoted.get(name, name)
        self.variables += [] if name in self.variables else [name]
        return lambda covariates: covariates[name]

    def _applied(
        self,
        function: Callable[..., object],
        arguments: Sequence[ast.expr],
        options: Sequence[ast.keyword] = (),
    ) -> Step:
        if any(option.arg is None or option.arg.startswith("_") for option in options):
            raise ValueError("a formula's functions take plain arguments only.")
        step = self._argument_of_c if function is PLAIN["C"] else self._step
        steps = [*map(self._step, arguments[:1]), *map(step, arguments[1:])]
        named = {str(option.arg): step(option.value) for option in options}
        return lambda x: function(*(one(x) for one in steps), **{key: one(x) for key, one in named.items()})

    def _argument_of_c(self, node: ast.expr) -> Step:
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        if name := _CONTRASTS.get(_dotted(call.func) or ""):
            return self._applied(partial(functions.contrast, name), call.args, call.keywords)
        return self._step(node)

    def _call(self, callee: ast.expr, arguments: list[ast.expr], options: list[ast.keyword]) -> Step:
        name = re.sub(r"^(np|numpy)\.", "", _dotted(callee) or "")
        if isinstance(callee, ast.Attribute) and name != callee.attr and callee.attr in functions.METHODS:
            name, arguments = callee.attr, [callee.value, *arguments]
        if name in PLAIN:
            return self._applied(PLAIN[name], arguments, options)
        if name in LEARNING:
            if name in ("min", "max") and len(arguments) > 1:
                raise ValueError(f"for the {name}imum of two values, write {name}imum(a, b).")
            return self._applied(partial(LEARNING[name], {}), arguments, options)
        raise ValueError(
            f"it calls {ast.unparse(callee)}, and a formula may call only {', '.join([*PLAIN, *LEARNING])}."
        )

    def _step(self, node: ast.expr) -> Step:
        match node:
            case ast.Constant(int() | float() | str() | None as value):
                return lambda _: value
            case ast.Name() | ast.Attribute() if name := _dotted(node):
                is_constant = name in functions.CONSTANTS
                return (lambda _: functions.CONSTANTS[name]) if is_constant else self._column(name)
            case ast.Call(ast.Name("Q"), [ast.Constant(str() as title)], []):
                return self._column(title)
            case ast.Call(callee, arguments, options):
                return self._call(callee, arguments, options)
            case ast.List(items) | ast.Tuple(items):
                return self._applied(lambda *values: list(values), items)
            case ast.UnaryOp(sign, operand):
                return self._applied(_OPERATORS[type(sign)], [operand])
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._applied(_OPERATORS[type(operator)], [left, right])
            case ast.BoolOp(joint, conditions):
                return self._applied(_OPERATORS[type(joint)], conditions)
            case ast.Compare(left, [relation], [right]) if type(relation) in _OPERATORS:
                return self._applied(_OPERATORS[type(relation)], [left, right])
            case ast.Compare(_, [_, _, *_], _):
                raise ValueError("put each condition in brackets, as in (age > 20) & (age < 30).")
        raise ValueError(
            f"a formula holds columns, numbers, arithmetic and listed functions, and not {ast.unparse(node)}."
        )
