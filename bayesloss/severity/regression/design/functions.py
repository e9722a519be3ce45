"""All that a formula may call. None has any effect but its value."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.types import Floats

MOST_TERMS, MOST_CELLS = 240, 30_000_000  # The second bounds claims times terms.


class Levels(NamedTuple):
    """Values that name groups, with the arguments that formulaic's ``C`` takes."""

    values: np.ndarray
    contrasts: object = None
    levels: Sequence[object] | None = None


class Basis(NamedTuple):
    """Several columns. If they add up to one, the intercept stands for the first."""

    columns: dict[str, Floats]
    adds_to_one: bool = False


def floats(x: object) -> Floats:
    """Whole numbers would overflow, and flags would not add up."""
    if isinstance(x, Levels | Basis) or np.asarray(x).dtype.kind not in "biuf":
        raise TypeError("it does arithmetic on something other than numbers")
    return np.asarray(x, float)


def of_floats(function: np.ufunc) -> Callable[..., object]:
    def call(*arguments: object) -> Floats:
        if len(arguments) != function.nin:  # NumPy would write into a further one.
            raise TypeError(f"{function.__name__} takes {function.nin} argument(s), not {len(arguments)}")
        return function(*map(floats, arguments))

    return call


def compared(function: np.ufunc, left: ArrayLike, right: ArrayLike) -> np.ndarray:
    if (np.asarray(left).dtype.kind == "U") != (np.asarray(right).dtype.kind == "U"):
        raise TypeError("it compares text with a number; write a code in quotes, and a number without")
    return function(left, right)


def _isin(x: ArrayLike, among: Iterable[ArrayLike]) -> np.ndarray:
    return reduce(np.logical_or, (compared(np.equal, x, one) for one in among))


def _clip(x: object, lower: float | None = None, upper: float | None = None) -> Floats:
    return np.clip(floats(x), lower, upper)


def _levels(x: ArrayLike, contrasts: object = None, levels: Sequence[object] | None = None) -> Levels:
    x = np.asarray(x)
    is_whole = x.dtype.kind == "f" and np.all(abs(x) < 1e15) and not np.any(x % 1)
    if levels is not None and not (is_listed := pd.Series(x).isin(levels).to_numpy()).all():
        raise ValueError(f"its levels lack {x[~is_listed][0]}")
    return Levels(x.astype(int) if is_whole else x, contrasts, levels)


_UFUNCS = (
    "log log2 log10 log1p exp exp2 expm1 sqrt cbrt square power abs sign floor ceil minimum maximum "
    "reciprocal fabs rint trunc fmin fmax sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh"
)
PLAIN: dict[str, Callable[..., object]] = {
    "I": lambda x: x,
    "C": _levels,
    **{name: of_floats(getattr(np, name)) for name in _UFUNCS.split()},
    "round": lambda x, decimals=0: np.round(floats(x), decimals),
    "clip": _clip,
    "where": lambda condition, yes, no: np.where(condition, yes, no),
    "isin": _isin,
    "digitize": lambda x, bins, right=False: np.digitize(floats(x), bins, right),
}


def _summary(function: Callable[[Floats], float], state: dict[str, float], x: object) -> float:
    return state.setdefault("value", function(floats(x)))


def _transform(name: str, state: dict[str, object], x: object, /, *more: object, **options: object) -> Any:
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS[name](floats(x), *more, **options, _state=state)


def _basis(
    name: str, state: dict[str, object], x: ArrayLike, size: int | None = None, /, *more: Any, **options: Any
) -> Basis:
    sizes = [size, *more[1:2], options.get("df"), options.get("degree")]
    knots = [*more[:1], options.get("knots")]
    widest = max(1, *(n for n in sizes if n is not None), *(len(x) for x in knots if x is not None))
    if widest > MOST_TERMS or widest * np.size(x) > MOST_CELLS:
        raise ValueError(f"{name} would have too many columns")
    found = _transform(name, state, x, *([] if size is None else [size]), *more, **options)
    matrix = np.column_stack(list(found.values())) if name != "poly" else np.asarray(found)
    columns = {str(i): column for i, column in enumerate(matrix.T, 1)}
    return Basis(columns, name != "poly" and np.allclose(matrix.sum(axis=1), 1))


# These take a dictionary first, in which they keep what they learn from the claims: a mean, or knots.
LEARNING: dict[str, Callable[..., object]] = {
    **{name: partial(_summary, getattr(np, name)) for name in ("mean", "median", "std", "min", "max")},
    **{name: partial(_transform, name) for name in ("center", "scale", "standardize")},
    **{name: partial(_basis, name) for name in ("poly", "bs", "cr", "cs", "cc")},
}
METHODS = ("mean", "median", "min", "max", "abs", "round", "clip", "isin")  # x.mean() is mean(x)
CONSTANTS = {"np.pi": np.pi, "np.e": np.e, "np.inf": np.inf}
CONTRASTS = ("treatment", "sum", "helmert", "diff", "poly", "SAS")


def contrast(name: str, /, *arguments: object, **options: object) -> object:
    from formulaic.transforms import ContrastsRegistry

    options = {"base" if key == "reference" else key: value for key, value in options.items()}
    return getattr(ContrastsRegistry, name)(*arguments, **options)
