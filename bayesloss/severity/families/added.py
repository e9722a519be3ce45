"""A user's own family: checked, and brought into the form of a kernel."""

import keyword
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np
from scipy import stats

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.formulas import Formulas
from bayesloss.engine.ops.operand import Formula
from bayesloss.severity.families.parameters import parameters_of
from bayesloss.severity.families.pieces import Piece
from bayesloss.severity.families.probing import Function, Probe
from bayesloss.severity.families.table import FAMILIES, FOR_TAILS, Family, enlist

_TAKEN = ("x", "share", "threshold", "tail_index", "deductible", "limit", "size", "dims", "observed")
_DOMAINS = ("positive", "real")
_MOST_PARAMETERS = 4
_TRIED = np.linspace(-3, 3, 13)  # The z at which compiled formulas are held to the given ones.


def _domains(name: str, parameters: object) -> dict[str, str]:
    names = parameters.replace(",", " ").split() if isinstance(parameters, str) else parameters
    names = list(names) if isinstance(names, Iterable) else []
    if not 0 < len(names) <= _MOST_PARAMETERS:
        raise InputError(f"{name} needs the names of 1 to {_MOST_PARAMETERS} parameters; got {parameters!r}.")
    for each in names:
        if not (isinstance(each, str) and each.isidentifier()) or keyword.iskeyword(each):
            raise InputError(f"{name}: a parameter's name must be a word such as alpha; got {each!r}.")
        if each in _TAKEN or names.count(each) > 1:
            raise InputError(f"{name}: the name {each!r} is taken. Give that parameter another.")
    domains = dict(parameters) if isinstance(parameters, Mapping) else dict.fromkeys(names, _DOMAINS[0])
    for each, domain in domains.items():
        if domain not in _DOMAINS:
            raise InputError(f"{name}: a parameter is 'positive' or 'real'; {each} is {domain!r}.")
    return domains


def _of_scipy(method: Function, x: Floats, *values: Floats) -> Floats:
    """By the hook that SciPy's subclasses define: its public wrapper costs ten times as much."""
    *shapes, scale = values
    return method(x / scale, *shapes) - (np.log(scale) if method.__name__ == "_logpdf" else 0.0)


def _of_frozen(make: Callable[..., object], method: str, x: Floats, *values: Floats) -> Floats:
    return getattr(make(*values), method)(x)


def _functions(name: str, count: int, logpdf: Any, logsf: Any) -> tuple[list[Callable[..., Any]], bool]:
    """The two, and whether they are graphs."""
    from bayesloss.engine.ops.derived import Traced

    if isinstance(logpdf, stats.rv_continuous):
        if count != logpdf.numargs + 1 or (logpdf.a, logpdf.b) != (0, np.inf):
            raise InputError(
                f"{name}: a SciPy family must cover the amounts from 0 up, and takes the names of its "
                f"{logpdf.numargs} shapes and then of a scale."
            )
        return [partial(_of_scipy, getattr(logpdf, hook)) for hook in ("_logpdf", "_logsf")], False
    if callable(logpdf) and logsf is None:
        return [partial(_of_frozen, logpdf, method) for method in ("logpdf", "logsf")], False
    if not (callable(logpdf) and callable(logsf)):
        raise InputError(f"{name} needs logpdf and logsf: functions of the amount and then the parameters.")
    try:
        return [Traced(function, 1 + count) for function in (logpdf, logsf)], True
    except Exception:  # They may be NumPy's. If they are faulty, the probe says how.
        return [logpdf, logsf], False


def _standard(function: Callable[..., Any], row: Family, is_density: bool, z: Any, *logs: Any) -> Any:
    """At the scale 1 and the power 1. A user's function takes variables, or else arrays of one shape."""
    values: list[Any] = list(parameters_of(row, Piece(0.0, logs[0], logs[1], 0.0, 0.0)).values())
    if not v.is_symbolic(z):
        _, *values = np.broadcast_arrays(z, *values)
    return function(v.exp(z), *values) + (z if is_density else 0.0)


def _is_sound(family: Family, log_density: Formula) -> bool:
    """Whether it compiles, with derivatives. Not every operation has a compiled form, or a gradient."""
    try:
        piece = Piece(float(family.code), 0.3, 0.3, 0.0, 0.0)
    except Exception:
        return False
    shapes = np.full(len(_TRIED), 0.3)
    given, compiled = np.array([log_density(_TRIED, shapes, shapes), piece.log_density(_TRIED)])
    return bool(np.allclose(compiled[given > -50], given[given > -50]))


def add_family(
    name: str,
    parameters: str | Iterable[str] | stats.rv_continuous,
    logpdf: Callable[..., object] | stats.rv_continuous | None = None,
    logsf: Callable[..., object] | None = None,
) -> None:
    """Add a family of your own. It can then be named alone and in every construction.

    It is checked first: the density must integrate to one, and agree with the survival function. A saved
    study holds its name and no code, so add it again before ``load``.

    Parameters
    ----------
    name
        In lower case, such as ``"dagum"``. An added family of that name is replaced.
    parameters
        Their names, in order; or a dictionary that says of each whether it is ``"positive"``, the default, or
        ``"real"``. One must be a scale, a rate or a log scale. Two may be any shapes, and one more a power of
        the amount, as a Weibull's shape is.
    logpdf, logsf
        Functions of the amount and then the parameters, as PyTensor expressions, for all amounts above zero.
        NumPy's functions work too, far more slowly. So does, in place of both, a family of ``scipy.stats`` or
        a function that freezes one.

    Notes
    -----
    The family must have one peak on the log scale. Its quantiles, moments and tail index are worked out
    numerically. The index is the density's slope far out, so a tail with a logarithmic factor gets an
    approximate one.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> import bayesloss as bl
    >>> bl.add_family(
    ...     "lomax",
    ...     ["alpha", "theta"],
    ...     lambda x, alpha, theta: pt.log(alpha / theta) - (alpha + 1) * pt.log1p(x / theta),
    ...     lambda x, alpha, theta: -alpha * pt.log1p(x / theta),
    ... )
    >>> round(float(bl.distribution("lomax", (3, 200)).mean()))
    100
    """
    import cloudpickle

    if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name)):
        raise InputError(f"A family's name has small letters, digits and _, such as dagum; got {name!r}.")
    if name in FAMILIES or name in (*FOR_TAILS, "all", "empirical"):
        raise InputError(f"The name {name!r} is built in. Give your family another.")
    if isinstance(parameters, stats.rv_continuous):
        logpdf, parameters = parameters, f"{parameters.shapes or ''} scale"
    domains = _domains(name, parameters)
    functions, is_symbolic = _functions(name, len(domains), logpdf, logsf)
    row = Probe(name, domains, *functions).family()
    both = [partial(_standard, function, row, function is functions[0]) for function in functions]
    packed = cloudpickle.dumps(both)

    def with_formulas(symbolic: bool) -> Family:
        key = f"{name} {symbolic} {sha256(repr(vars(row)).encode()).hexdigest()}"
        return replace(row, formulas=Formulas(key, packed, symbolic))

    family = with_formulas(is_symbolic)
    enlist(family if not is_symbolic or _is_sound(family, both[0]) else with_formulas(False))
